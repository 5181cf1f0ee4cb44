"""Running a variable-order ladder."""

from stepsmith.catalog import Record
from stepsmith.methods import NotApplicableError
from stepsmith.runtime._adaptive_multistep import AdaptiveMultistep
from stepsmith.runtime._kinds import require_convergent, require_differential
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stepper import Stepper
from stepsmith.runtime._system import System


def stepper(record: Record, system: System, y0: Array, settings: Settings) -> Stepper:
    """Return the stepper that chooses both the step and the order."""
    if settings.step is not None:
        raise NotApplicableError(
            f"Cannot run {record.name} at a fixed step: it is a ladder, which chooses its own "
            "step and order; name one method, such as BDF4 or RadauIIA3."
        )
    require_convergent(record, settings)
    if record.properties["explicit"]:
        require_differential(record, system)
    return AdaptiveMultistep(record, system, y0, settings)
