"""A second-order scheme cannot run y' = f(t, y), and says what it does run."""

from stepsmith.catalog import Record
from stepsmith.methods import NotApplicableError
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stepper import Stepper
from stepsmith.runtime._system import System


def stepper(record: Record, system: System, y0: Array, settings: Settings) -> Stepper:
    """Refuse, since the system does not show which components are velocities."""
    raise NotApplicableError(
        f"Cannot run {record.name} on y' = f(t, y): it is a scheme for M a + C v + f(d) = F(t), "
        "so give a methods.Structure to runtime.solve_structure."
    )
