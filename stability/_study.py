"""Scan or optimise a property over one parameter of a family of methods."""

import contextlib
import inspect
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from stepsmith.methods import InputError, LimitError, Method, NotApplicableError, exact
from stepsmith.methods._arguments import listed, nearest_names, positive_float, whole_number
from stepsmith.methods._figures import axes_or_new, finish, label_of, line_style
from stepsmith.methods._method import require_method
from stepsmith.methods._numbers import Number, approximation, to_float
from stepsmith.stability import _accuracy, _measures

#: A method with one free symbol, or a function from a number to a method.
Family: TypeAlias = Method | Callable[[Any], Method]
Measure: TypeAlias = str | Callable[[Method], Any]

_MAX_SAMPLES = 100_000
_MEASURES: dict[str, Callable[[Any], Any]] = {
    function.__name__.removeprefix("is_"): function
    for function in (
        _accuracy.order,
        _accuracy.error_constant,
        _accuracy.scaled_error_constant,
        _accuracy.error_bound,
        _measures.is_zero_stable,
        _measures.is_strongly_stable,
        _measures.is_a_stable,
        _measures.is_l_stable,
        _measures.angle,
        _measures.abscissa,
        _measures.half_width,
        _measures.asymptotic_limit,
        _measures.rho_infinity,
        _measures.real_interval,
        _measures.imaginary_interval,
    )
}
_AXIS_LABELS = {"angle": "stability angle (degrees)", "rho_infinity": r"$\rho_\infty$"}


@dataclass(frozen=True)
class Scan:
    """`results[i]` is the `measure` at `values[i]`; None where it or the method does not exist."""

    name: str | None
    parameter: str
    measure: str
    values: tuple[Number, ...]
    results: tuple[Any, ...]


class Optimum(NamedTuple):
    """The best value of the parameter that was found, the measure there, and that method."""

    value: Fraction
    result: Any
    method: Method


def only_symbol(method: Method) -> Any:
    symbols = require_method(method).free_symbols
    if len(symbols) != 1:
        raise NotApplicableError(
            f"A study needs exactly one free parameter, and the method has {len(symbols)}: "
            "use a sympy symbol for it, and subs() for any others."
        )
    return next(iter(symbols))


class _Members:
    """Makes and measures the members of a family, and passes over values that have none."""

    def __init__(self, family: Family, measure: Measure) -> None:
        self.make: Callable[[Any], Method]
        if callable(family):
            self.make, self.parameter = family, "parameter"
            with contextlib.suppress(ValueError, StopIteration):
                self.parameter = next(iter(inspect.signature(family).parameters))
        else:
            symbol = only_symbol(family)
            self.make, self.parameter = lambda value: family.subs({symbol: value}), str(symbol)
        if not callable(measure) and str(measure) not in _MEASURES:
            hint = nearest_names(str(measure), _MEASURES)
            raise InputError(f"There is no measure {measure!r}; {hint}.")
        self._measure = measure if callable(measure) else _MEASURES[measure]

    def results(
        self, values: Iterable[Number], where: Callable[[Method], Any] | None = None
    ) -> list[Any]:
        found: list[Any] = []
        refusals = []
        for value in values:
            try:
                method = self.make(value)
            except LimitError:
                raise
            except InputError as error:
                refusals.append(error)
                found.append(None)
            else:
                allowed = where is None or where(require_method(method))
                found.append(self._measure(require_method(method)) if allowed else None)
        if len(refusals) == len(found) > 2:
            raise refusals[0]
        return found


def scan(family: Family, measure: Measure, values: Iterable[Any]) -> Scan:
    """Measure a family at each value of its parameter.

    `family` is a method with one free symbol, or a function from a number to a method.
    `measure` is a key of the properties, such as "angle", or any function of a method.

    >>> from stepsmith import derive
    >>> scan(lambda a: derive.a_bdf(2, a), "rho_infinity", [0, "1/2", 1]).results
    (0.0, 0.5, None)
    """
    members, given = _Members(family, measure), tuple(map(exact, listed(values, "values")))
    whole_number(len(given), "The number of values", 1, _MAX_SAMPLES)
    label = measure if isinstance(measure, str) else getattr(measure, "__name__", "")
    label = label if label.isidentifier() else "measure"
    name = family.name if isinstance(family, Method) else None
    return Scan(name, members.parameter, label, given, tuple(members.results(given)))


def optimize(
    family: Family,
    measure: Measure,
    bounds: tuple[Any, Any],
    *,
    minimize: bool = False,
    where: Callable[[Method], Any] | None = None,
    samples: int = 21,
    resolution: float = 1e-6,
) -> Optimum:
    """Find the value within `bounds` at which a measure is largest, or least with `minimize`.

    Only methods that pass the test `where` count. The best of `samples` equally spaced values
    is refined to `resolution` times the width of the bounds. That needs no smoothness, so it
    finds an optimum at the edge of stability, but a peak between two samples can be missed.

    >>> from stepsmith import derive
    >>> best = optimize(lambda a: derive.a_bdf(3, a), "angle", (0, "1/2"))
    >>> best.value, round(best.result, 2)
    (Fraction(1, 2), 88.15)
    """
    members, (low, high) = _Members(family, measure), read_bounds(bounds)
    count = whole_number(samples, "samples", 3, _MAX_SAMPLES)
    finest = max(positive_float(resolution, "resolution"), 1e-30) * (high - low)
    results: dict[Fraction, Any] = {}

    def best_with(values: list[Fraction]) -> Fraction:
        found = zip(values, members.results(values, where), strict=True)
        results.update(pair for pair in found if not math.isnan(_as_float(pair[1])))
        if not results:
            raise NotApplicableError(
                f"At none of {count} values from {low} to {high} is there an allowed method "
                "with that measure: change the bounds, or raise samples."
            )
        return (min if minimize else max)(results, key=lambda value: _as_float(results[value]))

    spacing = (high - low) / (count - 1)
    best = best_with([low + i * spacing for i in range(count)])
    while spacing > finest:
        spacing /= 2
        best = best_with([x for x in (best - spacing, best + spacing) if low <= x <= high])
    return Optimum(best, results[best], members.make(best))


def read_bounds(bounds: Any) -> tuple[Fraction, Fraction]:
    ends = [approximation(exact(end), 30) for end in listed(bounds, "bounds")]
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise InputError(f"bounds must be two numbers, the lower one first, not {bounds!r}.")
    return ends[0], ends[1]


def _as_float(result: Any) -> float:
    with contextlib.suppress(TypeError, ValueError):
        return math.nan if result is None else float(result)
    raise InputError(f"The measure must give one real number, not {result!r}.")


def plot_scan(*scans: Scan, labels: Iterable[str] | None = None, ax: Any = None) -> Any:
    """Plot scans side by side, with gaps where a measure does not exist, and return the axes."""
    if not scans or not all(isinstance(one, Scan) for one in scans):
        raise InputError("plot_scan takes one or more results of scan().")
    names = [label_of(one, i) for i, one in enumerate(scans)]
    names = names if labels is None else listed(labels, "labels")
    if len(names) != len(scans):
        raise InputError(f"There are {len(scans)} scans, but {len(names)} labels.")
    ax = axes_or_new(ax)
    for index, (one, name) in enumerate(zip(scans, names, strict=True)):
        pairs = zip(map(to_float, one.values), map(_as_float, one.results), strict=True)
        x, y = np.array(sorted(pairs)).T
        y[np.isinf(y)] = np.nan
        ax.plot(x, y, marker=".", markersize=4, label=name, **line_style(index))
    ax.locator_params(axis="x", nbins=6)
    measures = dict.fromkeys(one.measure for one in scans)
    y_label = ", ".join(_AXIS_LABELS.get(name, name.replace("_", " ")) for name in measures)
    has_names = labels is not None or len(scans) > 1 or scans[0].name is not None
    return finish(ax, scans[0].parameter, y_label, legend=has_names)
