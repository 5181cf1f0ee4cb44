"""Run any method on a problem, in floating point or in extended precision."""

from stepsmith.runtime._constrained import ConstrainedResult, solve_constrained, solve_multibody
from stepsmith.runtime._failure import Reason
from stepsmith.runtime._implicit import consistent_values, solve_implicit
from stepsmith.runtime._ode_solver import ode_solver
from stepsmith.runtime._problems import solve_problem
from stepsmith.runtime._result import DenseSolution, Result
from stepsmith.runtime._settings import Controller
from stepsmith.runtime._solve import solve
from stepsmith.runtime._solve_structure import Motion, solve_quasi_static, solve_structure
from stepsmith.runtime._studies import convergence, work_precision
from stepsmith.runtime._study_results import Convergence, WorkPrecision

__all__ = [
    "ConstrainedResult",
    "Controller",
    "Convergence",
    "DenseSolution",
    "Motion",
    "Reason",
    "Result",
    "WorkPrecision",
    "consistent_values",
    "convergence",
    "ode_solver",
    "solve",
    "solve_constrained",
    "solve_implicit",
    "solve_multibody",
    "solve_problem",
    "solve_quasi_static",
    "solve_structure",
    "work_precision",
]
