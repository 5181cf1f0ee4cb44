"""The standard schemes of structural dynamics."""

from collections.abc import Iterator

from stepsmith import derive
from stepsmith.catalog._families import Entry, derived


def entries() -> Iterator[Entry]:
    """Yield the methods."""
    yield derived("Newmark", derive.newmark, "1/4")
    yield derived("LinearAcceleration", derive.newmark, "1/6")
    yield derived("FoxGoodwin", derive.newmark, "1/12")
    yield derived("CentralDifference", derive.newmark, 0)
    yield derived("DampedNewmark", derive.newmark, "121/400", "3/5")
    for name, family in (
        ("GeneralizedAlpha", derive.generalized_alpha),
        ("HHT", derive.hht),
        ("WBZ", derive.wbz),
        ("EDMC1", derive.edmc1),
        ("BDF-alpha", derive.bdf_alpha),
    ):
        yield derived(name, family, rho_infinity="4/5")
    yield derived("Houbolt", derive.houbolt)
    yield derived("Wilson", derive.wilson, "7/5")
    yield derived("Collocation", derive.collocation_scheme, "4/25", "1514951/1000000")
    yield derived("EnergyMomentum", derive.edmc1, 0)
    yield derived("EDMC2", derive.edmc2, "1/8")
    yield derived("Park", derive.park)
    yield derived("Stormer", derive.stormer)
    yield derived("Numerov", derive.numerov)
