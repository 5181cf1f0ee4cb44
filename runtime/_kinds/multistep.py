"""Running a linear multistep formula."""

from stepsmith.catalog import Record
from stepsmith.methods import NotApplicableError
from stepsmith.runtime._adaptive_multistep import AdaptiveMultistep
from stepsmith.runtime._fixed_multistep import FixedMultistep
from stepsmith.runtime._kinds import require_convergent, require_differential
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stepper import Stepper
from stepsmith.runtime._system import System


def stepper(record: Record, system: System, y0: Array, settings: Settings) -> Stepper:
    """Return a fixed-step or an adaptive stepper."""
    formula = record.decimals
    if any(offset % 1 for offset in formula["offsets"]):
        raise NotApplicableError(f"Cannot run {record.name}: it has fractional offsets.")
    beyond = formula["offsets"].index(1) + 1
    if any(any(formula.get(key, [])[beyond:]) for key in ("rho", "sigma", "delta")):
        raise NotApplicableError(
            f"Cannot run {record.name} alone: it uses a point beyond the new one, "
            "so compose it with predictors."
        )
    require_convergent(record, settings)
    if record.properties["explicit"]:
        require_differential(record, system)
    if settings.step is None:
        if "delta" in formula or record.properties["scaled_error_constant"] is None:
            cause = "uses second derivatives" if "delta" in formula else "has no error constant"
            raise NotApplicableError(
                f"Cannot run {record.name} with step control: it {cause}, so give a step."
            )
        return AdaptiveMultistep(record, system, y0, settings)
    return FixedMultistep(record, system, y0, settings)
