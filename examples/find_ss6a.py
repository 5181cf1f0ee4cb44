"""Search the order-6 stencils, store the winner, plot it, and solve a stiff problem with it."""

import math
import sys
from pathlib import Path

import matplotlib

from stepsmith import catalog, derive, problems, runtime, stability


def main(folder: Path) -> None:
    """Write the catalog and the picture into a folder."""
    result = derive.search(order=6, depth=12)
    print(result, end="\n\n")
    published = {catalog.load(name): name for name in ("SS6a", "SS6b", "SS6c")}
    for place, found in enumerate(result.found[:3], 1):
        print(f"{place}. {published.get(found.method, 'new')}: states {list(found.states)}")

    best = result.found[0].method
    store = catalog.Catalog(folder / "catalog")
    path = store.add(best, name=published.get(best, "winner"), replace=True)
    winner = catalog.load(path)
    print(f"\n{winner!r}\nStored {path}; {catalog.verify(path)}")

    matplotlib.use("agg")
    picture = folder / "regions.png"
    axes = stability.plot_region(winner, catalog.load("BDF6"))
    axes.figure.savefig(picture, dpi=150, bbox_inches="tight")
    print(f"Wrote {picture}")

    kaps, previous = problems.load("kaps"), None
    print(f"\nKaps's problem, stiffness 1e6, solved from {path}\n  steps     error   order")
    for steps in (20, 40, 80):
        run = runtime.solve(kaps.f, kaps.t_span, kaps.y0, method=path, step=1 / steps, jac=kaps.jac)
        error = kaps.error(run.y[:, -1])
        order = "" if previous is None else f"{math.log2(previous / error):8.1f}"
        print(f"{steps:7}{error:10.1e}{order}")
        previous = error


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "demo-output"))
