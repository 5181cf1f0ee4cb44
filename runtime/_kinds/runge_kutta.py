"""Running a Runge–Kutta tableau."""

from stepsmith.catalog import Record
from stepsmith.methods import NotApplicableError
from stepsmith.runtime._butcher import Butcher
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
    tableau = Butcher(record, system.arithmetic)
    system.looks_ahead = tableau.leaves_step
    if record.properties["explicit"]:
        require_differential(record, system)
        return ExplicitRungeKutta(tableau, system, y0, settings)
    if system.is_algebraic:
        _require_algebraic(tableau, settings)
    is_radau = tableau.stage_order >= tableau.stages and tableau.ends_at_y and tableau.c.all()
    is_radau = is_radau and len(tableau.blocks()) == 1
    if is_radau and settings.step is None and tableau.error is None:
        return Radau(tableau, system, y0, settings)
    return ImplicitRungeKutta(tableau, system, y0, settings)


def _require_algebraic(tableau: Butcher, settings: Settings) -> None:
    factor = tableau.at_infinity()
    if factor is None:
        raise NotApplicableError(
            f"Cannot run {tableau.name} with algebraic equations: its matrix is singular, so the "
            "stages do not determine them; use a stiffly accurate method, such as RadauIIA3."
        )
    if abs(factor) > 1 + 1e-6 and not settings.force:
        raise NotApplicableError(
            f"Cannot run {tableau.name} with algebraic equations: R(∞) = {factor:.4g}, so their "
            "errors grow at every step; set force to run it anyway."
        )
