"""Second-derivative formulas, and schemes composed of predictors and a corrector."""

from collections.abc import Iterator

from stepsmith import derive
from stepsmith.catalog._families import Entry, derived

_WITH_NDF = {"BNDF": ("BDF", "NDF"), "NBDF": ("NDF", "BDF"), "NDF": ("NDF", "NDF")}


def entries() -> Iterator[Entry]:
    """Yield the methods."""
    for steps in range(1, 9):
        yield derived(f"EBDF{steps}", derive.ebdf, steps)
        yield derived(f"MEBDF{steps}", derive.mebdf, steps)
    for steps in range(1, 5):
        for stem, pair in _WITH_NDF.items():
            yield derived(f"E{stem}{steps}", derive.ebdf, steps, predictors=pair)
            yield derived(f"ME{stem}{steps}", derive.mebdf, steps, predictors=pair)
    for steps in range(1, 8):
        yield derived(f"Enright{steps}", derive.enright, steps)
    for steps in range(1, 11):
        yield derived(f"SDBDF{steps}", derive.sdbdf, steps)
    yield derived("ABM3", derive.abm, 3)
    # The winners of the studies in notebooks/extended-multistep.ipynb.
    yield derived("MENDF4-shared", derive.ebdf, 4, predictors="NDF", mode="shared")
    yield derived("A-EBDF2", derive.a_ebdf, 2, "-1/2", mode="shared")
    yield derived("A-EBDF9", derive.a_ebdf, 9, "-19/10", mode="shared")
    yield derived("SDMM4-NDF", derive.sdmm, 4, predictors="NDF")
    blend = derive.blend(derive.adams_moulton(3), derive.bdf_alpha("-3/10"), "1/4")
    call = "derive.blend(derive.adams_moulton(3), derive.bdf_alpha('-3/10'), '1/4')"
    yield blend.named("AM3-BDF-alpha"), {"derivation": call}
