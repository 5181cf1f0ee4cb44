"""Run any method on a problem, in floating point or in extended precision."""

from stepsmith.runtime._failure import Reason
from stepsmith.runtime._result import DenseSolution, Result
from stepsmith.runtime._settings import Controller
from stepsmith.runtime._solve import solve

__all__ = ["Controller", "DenseSolution", "Reason", "Result", "solve"]
