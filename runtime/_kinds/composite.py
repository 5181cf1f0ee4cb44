"""Running a composite method."""

from stepsmith.catalog import Record
from stepsmith.methods import NotApplicableError
from stepsmith.runtime._adaptive_composite import AdaptiveComposite
from stepsmith.runtime._fixed_multistep import FixedMultistep
from stepsmith.runtime._kinds import require_convergent, require_differential
from stepsmith.runtime._scheme import scheme_of
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stepper import Stepper
from stepsmith.runtime._system import System


def stepper(record: Record, system: System, y0: Array, settings: Settings) -> Stepper:
    """Return a fixed-step or an adaptive stepper."""
    require_convergent(record, settings)
    scheme = scheme_of(record, system.arithmetic)
    scheme.require_applicable(system)
    if not all(row.gamma for row in scheme.rows):
        require_differential(record, system)
    if settings.step is not None:
        return FixedMultistep(record, system, y0, settings)
    if scheme.uses_jacobian:
        raise NotApplicableError(
            f"Cannot run {record.name} with step control: it uses second derivatives or the "
            "Jacobian in its formula, so give a step."
        )
    return AdaptiveComposite(record, system, y0, settings)
