"""Running a Runge–Kutta tableau."""

from stepsmith.catalog import Record
from stepsmith.runtime._butcher import butcher
from stepsmith.runtime._explicit_runge_kutta import ExplicitRungeKutta
from stepsmith.runtime._implicit_runge_kutta import ImplicitRungeKutta
from stepsmith.runtime._kinds import require_convergent, require_differential
from stepsmith.runtime._radau import Radau
from stepsmith.runtime._settings import Array, Settings
from stepsmith.runtime._stepper import Stepper
from stepsmith.runtime._system import System


def stepper(record: Record, system: System, y0: Array, settings: Settings) -> Stepper:
    """Return the stepper that suits the shape of the tableau."""
    require_convergent(record, settings)
    tableau = butcher(record, system.arithmetic.digits)
    system.looks_ahead = tableau.leaves_step
    if record.properties["explicit"]:
        require_differential(record, system)
        return ExplicitRungeKutta(tableau, system, y0, settings)
    is_radau = tableau.stage_order >= tableau.stages and tableau.ends_at_y and tableau.c.all()
    is_radau = is_radau and len(tableau.blocks()) == 1
    if is_radau and settings.step is None and tableau.error is None:
        return Radau(tableau, system, y0, settings)
    return ImplicitRungeKutta(tableau, system, y0, settings)
