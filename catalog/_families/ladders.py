"""NDF1–4, and the variable-order ladders."""

from collections.abc import Iterator

from stepsmith import derive
from stepsmith.catalog._families import Entry, derived
from stepsmith.methods import Ladder, Multistep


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
