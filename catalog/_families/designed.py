"""Formulas of orders 4 to 9 with the least error bound at a wide angle."""

from collections.abc import Iterator

from stepsmith import derive
from stepsmith.catalog._families import Entry, derived

_ANGLES = {4: 85, 5: 80, 6: 60, 7: 45, 8: 45, 9: 30}


def entries() -> Iterator[Entry]:
    """Yield the methods, each with twice as many steps as its order."""
    for order, angle in _ANGLES.items():
        yield derived(f"OPT{order}", derive.design, order=order, steps=2 * order, angle=angle)
