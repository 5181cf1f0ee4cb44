"""Which implicit methods can run algebraic equations."""

import numpy as np

from stepsmith.catalog import Record
from stepsmith.methods import NotApplicableError
from stepsmith.runtime._butcher import butcher
from stepsmith.runtime._settings import Settings

#: Growth factors this close to 1 are taken for 1, as in the Gauss methods.
MARGIN = 1e-6


def growth(record: Record) -> float:
    """Return the factor by which a step multiplies an error in an algebraic unknown or its slope.

    It is |R(∞)| for a tableau, and the largest root of σ for a multistep formula.
    """
    if record.properties.get("explicit") or record.kind not in ("multistep", "runge_kutta"):
        return 0.0
    if record.kind == "multistep":
        return float(np.abs(np.roots(record.decimals["sigma"][::-1])).max(initial=0))
    factor = butcher(record).at_infinity()
    if factor is None:
        raise NotApplicableError(
            f"Cannot run {record.name} with algebraic equations: its matrix is singular, so the "
            "stages do not determine them; use a stiffly accurate method, such as RadauIIA3."
        )
    return abs(factor)


def require_algebraic(record: Record, settings: Settings) -> None:
    """Refuse a method that amplifies errors in algebraic unknowns, unless the user insists."""
    if (factor := growth(record)) > 1 + MARGIN and not settings.force:
        raise NotApplicableError(
            f"Cannot run {record.name} with algebraic equations: it multiplies their errors by "
            f"{factor:.4g} at every step; use a stiff method, or set force to run it anyway."
        )
