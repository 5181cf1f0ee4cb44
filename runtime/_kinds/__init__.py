"""One module for each kind of method, named after the kind.

Each has a function `stepper(record, system, y0, settings)` that returns a Stepper, or raises
NotApplicableError with the reason that this method cannot run this problem.
"""

import importlib

from stepsmith.catalog import Record
from stepsmith.methods import NotApplicableError
from stepsmith.runtime._algebraic import require_algebraic
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stepper import Stepper
from stepsmith.runtime._system import System


def make_stepper(record: Record, system: System, y0: Array, settings: Settings) -> Stepper:
    """Return the stepper of a method of any kind."""
    module = importlib.import_module(f"{__name__}.{record.kind}")
    y0 = system.start(y0, settings)
    if system.is_algebraic:
        require_algebraic(record, settings)
    stepper: Stepper = module.stepper(record, system, y0, settings)
    return stepper


def require_convergent(record: Record, settings: Settings) -> None:
    """Refuse a method that cannot converge, unless the user insists."""
    if record.properties["order"] == 0:
        cause = "is inconsistent (order 0)"
    elif record.properties.get("zero_stable") is False:
        cause = "is not zero-stable"
    else:
        return
    if not settings.force:
        raise NotApplicableError(
            f"Cannot run {record.name}: it {cause}, so it cannot converge; "
            "set force to run it anyway."
        )


def require_differential(record: Record, system: System) -> None:
    """Refuse algebraic equations on behalf of an explicit method."""
    if system.is_algebraic:
        raise NotApplicableError(
            f"Cannot run {record.name}: it is explicit, and the problem has algebraic equations "
            "or is in implicit form; use an implicit method."
        )
