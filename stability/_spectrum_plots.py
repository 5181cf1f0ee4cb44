"""The three standard plots of structural dynamics, for methods of any kind."""

from typing import Any

import numpy as np

from stepsmith.methods import InputError, Method
from stepsmith.methods._figures import axes_or_new, finish, label_of, line_style
from stepsmith.stability._floating import Array
from stepsmith.stability._plots import plotted
from stepsmith.stability._spectrum import spectrum

_HIGHEST_RADIUS = 1.5


def _plot(
    methods: tuple[Method, ...], field: str, label: str, h_over_t: Any, xi: Any, ax: Any
) -> Any:
    subjects = plotted(methods)
    spectra = [spectrum(method, h_over_t, xi=xi) for method in subjects]
    steps: Array = np.asarray(spectra[0].h_over_t)
    if steps.ndim != 1 or len(np.unique(steps)) < 2:
        raise InputError("h_over_t must be a list of at least two different values.")
    ax = axes_or_new(ax)
    for method, found in zip(subjects, spectra, strict=True):
        index = len(ax.lines)  # curves added to used axes get new colours
        ax.plot(steps, getattr(found, field), label=label_of(method, index), **line_style(index))
    ax.margins(x=0)
    return finish(ax, "$h/T$", label)


def plot_spectral_radius(
    *methods: Method, h_over_t: Any = None, xi: Any = 0, ax: Any = None
) -> Any:
    """Plot the spectral radius against h/T, by default from 0.01 to 100, and return the axes."""
    steps = np.geomspace(0.01, 100, 601) if h_over_t is None else h_over_t
    ax = _plot(methods, "radius", r"spectral radius $\varrho$", steps, xi, ax)
    highest = max(np.max(line.get_ydata()) for line in ax.lines)
    ax.set(xscale="log", ylim=(0, min(max(highest, 1) + 0.05, _HIGHEST_RADIUS)))
    return ax


def plot_algorithmic_damping(
    *methods: Method, h_over_t: Any = None, xi: Any = 0, ax: Any = None
) -> Any:
    """Plot the algorithmic damping ratio against h/T, by default up to 0.4; return the axes."""
    steps = np.linspace(0, 0.4, 401) if h_over_t is None else h_over_t
    return _plot(methods, "damping", r"algorithmic damping $\bar\xi$", steps, xi, ax)


def plot_period_error(*methods: Method, h_over_t: Any = None, xi: Any = 0, ax: Any = None) -> Any:
    """Plot the relative period error against h/T, by default up to 0.4, and return the axes."""
    steps = np.linspace(0, 0.4, 401) if h_over_t is None else h_over_t
    return _plot(methods, "period_error", r"period error $(\bar T - T)/T$", steps, xi, ax)
