"""Angle against error bound: the survivors of a search, and the curve of the best designs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from stepsmith import stability
from stepsmith.derive._search_pool import Array
from stepsmith.methods import InputError, Multistep
from stepsmith.methods._figures import axes_or_new, finish, label_of, line_style

_MARKERS = "*Ds^vP"
_MANY = 2000  # points; beyond this they are drawn small, and as an image in a PDF
_CURVE = "designs"


def plot_survivors(
    rows: Array, kept: Array, front: Array, methods: Sequence[Multistep], title: str, ax: Any
) -> Any:
    ax = axes_or_new(ax)
    many, blue = len(rows) > _MANY, line_style(0)
    groups = (np.delete(rows, kept), "0.8", "filtered out"), (rows[kept], "0.5", "stencils")
    for group, colour, label in groups:
        if len(group):
            style = {"s": 3 if many else 10, "linewidths": 0, "rasterized": many, "c": colour}
            label = f"{len(group):,} {label}"
            ax.scatter(group["error_bound"], group["angle"], label=label, **style)
    if len(front):
        points = rows["error_bound"][front], rows["angle"][front]
        ax.step(*points, where="post", marker="o", markersize=3, label="Pareto front", **blue)
    ax.set_title(title)
    return _finished(ax, methods)


def plot_curve(
    bounds: Sequence[float],
    angles: Sequence[float],
    methods: Sequence[Multistep],
    label: str,
    ax: Any,
) -> Any:
    ax = axes_or_new(ax)
    drawn = sum(line.get_gid() == _CURVE for line in ax.lines)
    ax.plot(bounds, angles, label=label, gid=_CURVE, **line_style(1 + drawn))
    return _finished(ax, methods)


def _finished(ax: Any, methods: Sequence[Multistep]) -> Any:
    from matplotlib.ticker import LogLocator, NullFormatter

    drawn = sum(line.get_markeredgecolor() == "white" for line in ax.lines)
    for index, method in enumerate(methods, drawn):
        bound, angle = stability.error_bound(method), stability.angle(method)
        if angle is None or bound is None:
            raise InputError(f"{label_of(method, index)} has no stable sector, so no place here.")
        marker = _MARKERS[index % len(_MARKERS)]
        style = {"markersize": 13 if marker == "*" else 7, "markeredgecolor": "white", "zorder": 3}
        ax.plot(bound, angle, marker, color="black", label=label_of(method, index), **style)
    ax.set_xscale("log")
    ax.autoscale()
    ax.set_ylim(0, min(ax.get_ylim()[1], 92) if ax.has_data() else 90)
    low, high = ax.get_xlim()
    if high < 1e3 * low:
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 5 * low else "all"))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter(NullFormatter())
    return finish(ax, "error bound", "stability angle α (degrees)")
