"""BDF, Adams, and the three best stiffly stable stencils of order 6."""

from collections.abc import Iterator

from stepsmith import derive
from stepsmith.catalog._families import Entry, derived

_STIFFLY_STABLE = {
    "SS6a": [0, -1, -2, -3, -7, -8],
    "SS6b": [0, -1, -2, -3, -6, -9],
    "SS6c": [0, -1, -2, -3, -5, -10],
}


def entries() -> Iterator[Entry]:
    """Yield the methods."""
    for steps in range(1, 7):
        yield derived(f"BDF{steps}", derive.bdf, steps)
    for order in range(1, 9):
        yield derived(f"AB{order}", derive.adams_bashforth, order)
        yield derived(f"AM{order}", derive.adams_moulton, order)
    for name, states in _STIFFLY_STABLE.items():
        yield derived(name, derive.multistep, states=states, derivatives=[1])
