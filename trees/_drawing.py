"""Draw a sheet of trees."""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

from stepsmith.methods import InputError, LimitError
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._figures import axes_or_new, line_style
from stepsmith.methods._tree import COLOURS, FAT, MEAGRE, Tree, children_of
from stepsmith.trees._listing import require_tree

MAX_DRAWN = 500
_INCHES = 0.26  # between neighbouring leaves, and between levels
_LETTER = 0.25  # the width of a letter of a caption, in the same units

_Point = tuple[float, float]


class _Layout:
    """Leaves stand one unit apart, and each parent below the middle of its children."""

    def __init__(self, text: str) -> None:
        self.leaves = 0
        self.vertices: list[tuple[str, _Point]] = []
        self.edges: list[tuple[_Point, _Point]] = []
        self._place(text, 0)
        self.height = max(y for _, (_, y) in self.vertices)

    def _place(self, text: str, level: int) -> _Point:
        children = [self._place(child, level + 1) for child in children_of(text)]
        point = ((children[0][0] + children[-1][0]) / 2 if children else self.leaves, level)
        self.leaves += not children
        self.vertices.append((text[0], point))
        self.edges += [(point, child) for child in children]
        return point


def _marker(colour: str) -> dict[str, Any]:
    if colour in COLOURS:
        place = COLOURS.index(colour)
        return {"color": line_style(place)["color"], "marker": "osD^v"[place % 5], "s": 30}
    if colour == MEAGRE:
        return {"color": "black", "s": 18}
    shape: dict[str, Any] = {"s": 60} if colour == FAT else {"s": 22, "marker": "s"}
    return {"facecolor": "white", "edgecolor": "black", **shape}


def draw(
    trees: Tree | str | Iterable[Tree | str],
    *,
    columns: int | None = None,
    caption: Callable[[Tree], Any] | None = str,
    ax: Any = None,
) -> Any:
    """Draw up to 500 trees in rows, roots down, and return the axes.

    Meagre vertices are black dots and fat ones white discs. `caption` gives the text under a
    tree: by default its brackets, or for example `differential`.
    """
    from matplotlib.collections import LineCollection

    given = trees if isinstance(trees, Iterable) and not isinstance(trees, str) else [trees]
    chosen = [require_tree(tree) for tree in itertools.islice(given, MAX_DRAWN + 1)]
    if not chosen:
        raise InputError("There are no trees to draw.")
    if len(chosen) > MAX_DRAWN:
        raise LimitError(f"A sheet holds at most {MAX_DRAWN} trees.")
    layouts = [_Layout(str(tree)) for tree in chosen]
    captions = [str(caption(tree)) if caption else "" for tree in chosen]
    longest = max(len(line) for text in captions for line in text.split("\n"))
    width = max(_LETTER * longest + 0.8, *(layout.leaves + 0.5 for layout in layouts))
    if columns is None:
        area = sum(layout.height + 2 for layout in layouts) * width
        columns = max(round(max(26, math.sqrt(area)) / width), 1)
    columns = min(whole_number(columns, "columns"), len(chosen))
    below = 1.2 + 0.5 * max(len(text.splitlines()) for text in captions)
    starts = range(0, len(chosen), columns)
    heights = (max(layout.height for layout in layouts[i : i + columns]) + below for i in starts)
    floors = list(itertools.accumulate(heights))

    ax = axes_or_new(ax, (_INCHES * width * columns + 0.1, _INCHES * floors[-1] + 0.1))
    edges, vertices = [], []
    for place, (layout, text) in enumerate(zip(layouts, captions, strict=True)):
        centre, base = width * (place % columns + 0.5), below - 0.5 - floors[place // columns]
        left = centre - (layout.leaves - 1) / 2
        edges += [[(left + x, base + y) for x, y in edge] for edge in layout.edges]
        vertices += [(colour, left + x, base + y) for colour, (x, y) in layout.vertices]
        ax.text(centre, base - 0.45, text, ha="center", va="top", fontsize=7.5, family="monospace")
    ax.add_collection(LineCollection(edges, colors="black", linewidths=0.9, zorder=1))
    for colour, group in itertools.groupby(sorted(vertices), key=lambda vertex: vertex[0]):
        _, xs, ys = zip(*group, strict=True)
        name = colour if colour in COLOURS else None
        ax.scatter(xs, ys, linewidths=0.9, zorder=2, label=name, **_marker(colour))
    ax.set(xlim=(0, width * columns), ylim=(-floors[-1], 0), aspect="equal")
    ax.set_axis_off()
    return ax
