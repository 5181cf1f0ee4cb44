"""NDF1–4, and the variable-order ladders."""

from collections.abc import Iterator

from stepsmith import derive
from stepsmith.catalog._families import Entry, derived
from stepsmith.methods import Ladder, Multistep

# Order, steps and angle. Of two with one order, the first has the small error constant; the
# second is the reserve for eigenvalues far from the real axis.
_DESIGNS = ((4, 8, 86), (5, 12, 82), (6, 9, 42), (6, 14, 75), (7, 12, 35), (7, 16, 65), (8, 14, 25))


def _ladder(name: str, rungs: list[Entry]) -> Entry:
    formulas = [method for method, _ in rungs if isinstance(method, Multistep)]
    calls = ", ".join(provenance["derivation"] for _, provenance in rungs)
    return Ladder(formulas, name=name), {"derivation": f"Ladder([{calls}])"}


def entries() -> Iterator[Entry]:
    """Yield the methods."""
    bdf = [derived(f"BDF{order}", derive.bdf, order) for order in range(1, 6)]
    ndf = [derived(f"NDF{order}", derive.ndf, order) for order in range(1, 5)]
    yield from ndf
    yield _ladder("BDF", bdf)
    yield _ladder("NDF", ndf + bdf[4:])
    four, five, *higher = (
        derived(f"DDF{order}-{angle}", derive.design, order=order, steps=steps, angle=angle)
        for order, steps, angle in _DESIGNS
    )
    yield _ladder("DDF", [*ndf[:3], bdf[2], ndf[3], four, bdf[4], five, *higher])
