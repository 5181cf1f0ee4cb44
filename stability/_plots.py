"""Stability regions, damping and order stars, for any kind of method."""

import contextlib
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from stepsmith.methods import InputError, LimitError, NotApplicableError
from stepsmith.methods._arguments import positive_float
from stepsmith.methods._figures import axes_or_new, finish, label_of, line_style
from stepsmith.methods._ladder import expanded
from stepsmith.stability._analysis import analysis
from stepsmith.stability._floating import Array
from stepsmith.stability._measures import Subject, boundary_locus, damping, spectral_radius

Window: TypeAlias = tuple[float, float, float, float]

_PIXELS = 500
_LOCUS_POINTS = 4001
# Lets a root that lies on the circle count as inside, despite rounding.
_SLACK = 1 + 1e-7
_RE, _IM = r"Re $h\lambda$", r"Im $h\lambda$"


def plot_region(
    *methods: Subject,
    ax: Any = None,
    window: Sequence[float] | None = None,
    sector: bool = True,
) -> Any:
    """Draw stability regions with the stable side shaded, and return the axes.

    A boundary is solid, loops of the locus that bound nothing are dotted, and the edges of the
    widest stable sector are dashed. `window` is (left, right, bottom, top); by default it
    holds every boundary. A ladder shows each of its formulas.
    """
    from matplotlib.colors import to_rgba
    from matplotlib.patches import Patch

    subjects = _first_order(plotted(methods))
    loci = [_split_locus(method) for method in subjects]
    view = _checked(window) if window is not None else _window_around(loci)
    ax, z, handles = axes_or_new(ax), _grid(view), []
    reach = math.hypot(max(map(abs, view[:2])), max(map(abs, view[2:])))
    opacity = 0.22 / len(subjects) ** 0.7
    for index, (method, (boundary, idle)) in enumerate(zip(subjects, loci, strict=True)):
        style, label = line_style(index), label_of(method, index)
        colour, fill = style["color"], to_rgba(style["color"], opacity)
        stable = analysis(method).count_outside(z, _SLACK) == 0
        ax.contourf(z.real, z.imag, stable.astype(float), levels=[0.5, 1.5], colors=[fill])
        ax.plot(*_broken_at_poles(boundary, reach), **style)
        ax.plot(*_broken_at_poles(idle, reach), color=colour, linestyle=":", linewidth=0.8)
        if sector and (angle := _angle(method)) is not None:
            label += ", A-stable" if angle == 90 else f", α = {_degrees(angle)}"
            if angle < 90:
                edge = -reach * np.exp(1j * math.radians(angle))
                points = np.array([edge, 0, edge.conjugate()])
                ax.plot(points.real, points.imag, color=colour, linestyle="--", linewidth=0.8)
        handles.append(Patch(fc=fill, ec=colour, lw=1.2, ls=style["linestyle"], label=label))
    _finish_plane(ax, view)
    ax.legend(
        handles=handles,
        title="stable where shaded",
        fontsize="small",
        title_fontsize="small",
        loc="upper left",
        bbox_to_anchor=(1.02, 1),
        borderaxespad=0,
        frameon=False,
    )
    return ax


def plot_damping(
    *methods: Subject, ax: Any = None, log: bool = False, limit: float | None = None
) -> Any:
    """Draw −log max|ζ| along the negative real axis beside the exact −z, and return the axes.

    −z runs up to `limit`: by default 5, or a million on the logarithmic axis.
    """
    subjects = _first_order(plotted(methods))
    end = (1e6 if log else 5.0) if limit is None else positive_float(limit, "limit")
    x = np.geomspace(min(1e-2, end / 100), end, 1500) if log else np.linspace(0, end, 1500)
    curves = [damping(method, -x) for method in subjects]
    ax = axes_or_new(ax)
    ax.plot(x, x, color="0.35", linestyle=":", linewidth=1.2, label="exact")
    for index, (method, curve) in enumerate(zip(subjects, curves, strict=True)):
        ax.plot(x, curve, label=label_of(method, index), **line_style(index))
    # A zero of R(z) is a spike of infinite damping, which must not set the scale.
    finite = [curve[np.isfinite(curve)] for curve in curves]
    top = 1.3 * max([0.2, *(np.quantile(curve, 0.97) for curve in finite if len(curve))])
    bottom = max(min([0.0, *(curve.min() for curve in finite if len(curve))]), -top / 2)
    ax.axhline(0, color="0.5", linewidth=0.6)
    ax.set(xscale="log" if log else "linear", xlim=(x[0], end), ylim=(bottom - top / 30, top))
    return finish(ax, r"$-h\lambda$", r"damping, $-\log\,\max|\zeta|$")


def plot_order_star(
    method: Subject, *, ax: Any = None, window: Sequence[float] | None = None
) -> Any:
    """Shade where a root outgrows the exact solution, |ζ| > |e^z|, and return the axes.

    A method of order p has p + 1 shaded fingers at the origin. The shade deepens with the
    number of such roots. Source: Wanner, Hairer and Nørsett, BIT 18 (1978).
    """
    from matplotlib.colors import to_rgba

    found = analysis(method)
    if window is None:
        # The fingers of a multistep formula soon vanish under its parasitic roots.
        half = 5.0 if found.roots(0.1).shape[-1] == 1 else 2.0
        window = (-half, half, -half, half)
    view = _checked(window)
    ax, z, colour = axes_or_new(ax, (5.0, 4.8)), _grid(view), line_style(0)["color"]
    growth = np.exp(np.clip(z.real, -30, 30))
    count = found.count_outside(z, growth * (1 + 1e-14))
    most = max(int(count.max()), 1)
    levels = np.arange(most + 1) + 0.5
    shades = [to_rgba(colour, 0.3 + 0.5 * level / most) for level in range(most)]
    ax.contourf(z.real, z.imag, count, levels=levels, colors=shades)
    ax.contour(z.real, z.imag, count, levels=levels, colors=colour, linewidths=0.9)
    ax.set_title(rf"{label_of(method)}: $|\zeta| > |e^{{h\lambda}}|$ where shaded")
    return _finish_plane(ax, view)


def plotted(methods: Sequence[Any]) -> list[Subject]:
    listed = [one for m in methods for one in (m if isinstance(m, list | tuple) else [m])]
    if not listed:
        raise InputError("Give at least one method to plot.")
    return expanded(listed)


def _first_order(subjects: list[Subject]) -> list[Subject]:
    for index, method in enumerate(subjects):
        if getattr(method, "equation_order", 1) == 2:
            raise NotApplicableError(
                f"{label_of(method, index)} is for second-order equations, where only oscillations "
                "can be stable: plot its spectral radius, algorithmic damping or period error."
            )
    return subjects


def _angle(method: Subject) -> float | None:
    with contextlib.suppress(LimitError):  # the region can still be drawn
        return analysis(method).angle
    return None


def _degrees(angle: float) -> str:
    """Never let 89.999° read as 90°."""
    return f"{min(angle, 89.99):.2f}°"


def _split_locus(method: Subject) -> tuple[Array, Array]:
    """Return the parts of the locus that bound the region and that do not, a branch a column."""
    z = boundary_locus(method, _LOCUS_POINTS).reshape(_LOCUS_POINTS, -1)
    known = np.isfinite(z)
    bounds = known & (spectral_radius(method, np.where(known, z, 0)) <= 1 + 1e-6)
    return np.where(bounds, z, np.nan), np.where(bounds, np.nan, z)


def _broken_at_poles(curves: Array, reach: float) -> tuple[Array, Array]:
    z = curves.copy()
    z[1:][np.abs(np.diff(curves, axis=0)) > reach / 4] = np.nan
    z[~np.isfinite(z)] = complex(np.nan, np.nan)
    return z.real, z.imag


def _window_around(loci: list[tuple[Array, Array]]) -> Window:
    shown = [np.zeros(1, dtype=complex)]
    for boundary, idle in loci:
        z = boundary[np.isfinite(boundary)]
        if not len(z) or np.abs(z).max() < 1e-3:
            z = idle[np.isfinite(idle)]
        if len(z):
            # A locus that runs off to a pole spends few of its points far away.
            most = np.quantile(np.abs(z), 0.75)
            shown.append(z[np.abs(z) <= (1.2 if np.abs(z).max() > 20 * most else 20) * most])
    z = np.concatenate(shown)
    left, right, top = z.real.min(), z.real.max(), np.abs(z.imag).max()
    size = max(right - left, 2 * top) or 2.0
    # The left half-plane is where the problems are.
    left, right = min(left - 0.1 * size, -0.45 * size), right + 0.1 * size
    right, top = max(right, left + 0.8 * size), max(top + 0.08 * size, 0.3 * size)
    return float(left), float(right), -float(top), float(top)


def _checked(window: Sequence[float]) -> Window:
    with contextlib.suppress(TypeError, ValueError):
        left, right, bottom, top = map(float, window)
        if -math.inf < left < right < math.inf and -math.inf < bottom < top < math.inf:
            return left, right, bottom, top
    raise InputError(f"window must be four numbers (left, right, bottom, top), not {window!r}.")


def _grid(view: Window) -> Array:
    left, right, bottom, top = view
    return np.linspace(left, right, _PIXELS) + 1j * np.linspace(bottom, top, _PIXELS)[:, None]


def _finish_plane(ax: Any, view: Window) -> Any:
    ax.axhline(0, color="0.5", linewidth=0.6, zorder=1)
    ax.axvline(0, color="0.5", linewidth=0.6, zorder=1)
    ax.set(xlim=view[:2], ylim=view[2:])
    if 0.2 < (view[1] - view[0]) / (view[3] - view[2]) < 5:
        ax.set_aspect("equal")
    return finish(ax, _RE, _IM, legend=False)
