"""The methods of Álvarez López, Métodos GRK para ecuaciones diferenciales ordinarias (2002)."""

from collections.abc import Iterator

from stepsmith import derive
from stepsmith.catalog._families import Entry, derived

_SOURCE = "J. Álvarez López, Métodos GRK para ecuaciones diferenciales ordinarias, 2002"


def entries() -> Iterator[Entry]:
    """Yield the methods."""
    for method, provenance in _derivations():
        yield method, provenance | {"source": _SOURCE}


def _derivations() -> Iterator[Entry]:
    yield derived("GRK2-H2", derive.grk_from_stages, ["k1", "2*k1*k2/(k1 + k2)"])
    yield derived("GRK2-R2", derive.grk_from_stages, ["2*k1/3", "4*k1*k2/(3*k1 + k2)"])
    for prefix, stages, order, setting in (
        ("GRK2", 2, 3, "separated"),
        ("GRK3", 3, 5, "scalar"),
        ("GRKN2", 2, 4, "second_order"),
    ):
        name = f"{prefix}-P{order}"
        yield derived(name, derive.grk, stages, order, setting=setting)
        yield derived(f"{name}M", derive.grk, stages, order, setting=setting, minimal_error=True)
    for k, j in ((2, 2), (1, 2), (1, 3)):
        yield derived(f"GRK2-Pade{k}{j}", derive.grk_pade, k, j)
    for k, j in ((2, 3), (2, 4), (3, 3)):
        yield derived(f"GRK3-M{k}{j}", derive.grk_pade, k, j, stages=3, setting="scalar")
    for stages in (2, 3):
        order, engine = stages + 1, derive.grk_single_pole
        yield derived(f"GRK{stages}-A{order}", engine, order - 1, l_stable=False, stages=stages)
        yield derived(f"GRK{stages}-L{order}", engine, order, stages=stages)
        yield derived(f"GRK{stages}-L{order}M", engine, order + 1, stages=stages)
    yield derived("GRK2-EXP", derive.grk_from_stability, "exp")
    yield derived("GRKN2-T4", derive.grk_from_oscillator, "exact")
