"""Running a generalised Runge–Kutta method."""

from stepsmith.catalog import Record
from stepsmith.methods import NotApplicableError, Separated
from stepsmith.methods._grk import SCALAR, SECOND_ORDER
from stepsmith.runtime._grk_scalar import ScalarGRK, SecondOrderGRK
from stepsmith.runtime._grk_separated import SeparatedGRK
from stepsmith.runtime._kinds import require_convergent
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stepper import Stepper
from stepsmith.runtime._system import System


def stepper(record: Record, system: System, y0: Array, settings: Settings) -> Stepper:
    """Return the stepper of the method's setting, if the problem belongs to it."""
    require_convergent(record, settings)
    setting, given = record.decimals["setting"], system.function
    forced = isinstance(given, Separated) and given.forcing is not None
    if system.mass is not None or type(system) is not System:
        cause = "takes no mass matrix and no implicit equation"
    elif setting == SECOND_ORDER:
        if len(y0) == 2:
            return SecondOrderGRK(record, system, y0, settings)
        cause = f"is for one equation y'' = f(y), so y0 must be (y, y'), not {len(y0)} numbers"
    elif len(y0) == 1 and not forced:
        return ScalarGRK(record, system, y0, settings)
    elif setting == SCALAR:
        cause = (
            "is for scalar autonomous equations only, and this is a system or has forcing; "
            "use a separated method such as GRK3-L4"
        )
    elif isinstance(given, Separated):
        return SeparatedGRK(record, system, y0, settings)
    else:
        cause = (
            "needs a system term by term, not as a vector; give f as a methods.Separated, "
            "which Separated.from_sympy makes"
        )
    raise NotApplicableError(f"Cannot run {record.name}: it {cause}.")
