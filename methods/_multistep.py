"""Linear multistep formulas."""

import functools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

from stepsmith.methods._errors import InputError, LimitError, NotApplicableError
from stepsmith.methods._method import Method
from stepsmith.methods._numbers import (
    Number,
    Reader,
    exact,
    free_symbols,
    is_zero,
    substitute,
    tidy,
    to_float,
    tolerance_for,
)
from stepsmith.methods._polynomial import CharacteristicPolynomial
from stepsmith.methods._printing import combination, shown

MAX_STEPS = 200

_ZERO = Fraction(0)


@dataclass(frozen=True, init=False, repr=False)
class Multistep(Method):
    """The formula Σ rho[j] y(s_j) = h Σ sigma[j] f(s_j) + h² Σ delta[j] g(s_j), where g = y''.

    Lists run oldest first. The `offsets` s_j count steps from the current point: 0 is the
    current point and 1 the new one. By default they are consecutive, and the last nonzero
    `rho` is at 1. The formula is scaled so that the coefficient of y(1) is 1.

    >>> Multistep(rho=["1/2", -2, "3/2"], sigma=[0, 0, 1])
    y[n+1] = 4/3 y[n] - 1/3 y[n-1] + 2/3 h f[n+1]
    """

    kind: ClassVar[str] = "multistep"

    rho: tuple[Number, ...]
    sigma: tuple[Number, ...]
    delta: tuple[Number, ...]
    offsets: tuple[Number, ...]

    def __init__(
        self,
        rho: Iterable[Any],
        sigma: Iterable[Any],
        delta: Iterable[Any] | None = None,
        *,
        offsets: Iterable[Any] | None = None,
        name: str | None = None,
        digits: int | None = None,
    ) -> None:
        reader = Reader()
        rows = {"rho": reader.vector(rho, "rho"), "sigma": reader.vector(sigma, "sigma")}
        size = len(rows["rho"])
        rows["delta"] = (_ZERO,) * size if delta is None else reader.vector(delta, "delta")
        places = None if offsets is None else Reader().vector(offsets, "offsets")
        for key, row in {**rows, "offsets": places}.items():
            if row is not None and len(row) != size:
                raise InputError(f"rho has {size} entries but {key} has {len(row)}.")
        if size < 2:
            raise InputError("A multistep formula needs at least two points.")
        require_steps(size - 1)
        nonzero = [j for j, value in enumerate(rows["rho"]) if not is_zero(value)]
        if not nonzero:
            raise InputError("rho is zero, so the formula determines nothing.")
        if places is None:
            places = tuple(Fraction(j - nonzero[-1] + 1) for j in range(size))
        if len(set(places)) < size:
            raise InputError("An offset is listed twice.")
        if 1 not in places or places.index(1) not in nonzero:
            raise InputError("The coefficient of the new state, at offset 1, must not be zero.")
        scale = rows["rho"][places.index(1)]
        grid = _grid(places)
        for key, row in rows.items():
            scaled = row if scale == 1 else [tidy(value / scale) for value in row]
            if any(isinstance(value, Fraction) and abs(value) > 1e300 for value in scaled):
                raise LimitError(f"An entry of {key} is too large to fit a double.")
            by_offset = dict(zip(places, scaled, strict=True))
            self._set(**{key: tuple(by_offset.get(offset, _ZERO) for offset in grid)})
        self._set(offsets=grid, name=name, digits=digits or reader.digits)

    @property
    def steps(self) -> int:
        """The number of points, less one."""
        return len(self.rho) - 1

    @property
    def has_whole_offsets(self) -> bool:
        """Whether every point lies on the grid of steps."""
        return _whole(self.offsets)

    @property
    def is_super_future(self) -> bool:
        """Whether the formula uses a point beyond the new one."""
        return any(
            not free_symbols([offset]) and to_float(offset) > 1 and any(c != 0 for c in weights)
            for offset, *weights in zip(self.offsets, self.rho, self.sigma, self.delta, strict=True)
        )

    @property
    def uses_second_derivatives(self) -> bool:
        """Whether g = y'' appears."""
        return any(value != 0 for value in self.delta)

    @property
    def is_explicit(self) -> bool:
        """Whether the new state follows from the past without solving an equation."""
        new = self.offsets.index(1)
        return bool(self.sigma[new] == 0 and self.delta[new] == 0 and not self.is_super_future)

    def characteristic_polynomial(self, tolerance: float | None = None) -> CharacteristicPolynomial:
        """Return Φ(ζ, z) = ρ(ζ) − z σ(ζ) − z² δ(ζ).

        Rounded coefficients are first moved onto the order conditions that they nearly meet.
        """
        if not self.has_whole_offsets:
            raise NotApplicableError(
                "A formula with fractional or symbolic offsets is no recurrence on its own, "
                "so it has an order and error constants but no stability properties."
            )
        from stepsmith.methods._conditions import restored

        formula = restored(self, tolerance)
        rows = zip(formula.rho, formula.sigma, formula.delta, strict=True)
        margin = None if formula.free_symbols else tolerance_for(self.digits, tolerance)
        return CharacteristicPolynomial([(r, -s, -d) for r, s, d in rows], margin)

    def _numbers(self) -> Iterable[Number]:
        return self.rho + self.sigma + self.delta + self.offsets

    def _substituted(self, values: Mapping[str, Number]) -> "Multistep":
        rho, sigma, delta, offsets = (
            [substitute(value, values) for value in row]
            for row in (self.rho, self.sigma, self.delta, self.offsets)
        )
        return Multistep(rho, sigma, delta, offsets=offsets, name=self.name, digits=self.digits)

    def _equation(self, *, as_latex: bool) -> str:
        label = functools.partial(point_label, as_latex=as_latex)
        past = [_ZERO if s == 1 else -r for s, r in zip(self.offsets, self.rho, strict=True)]
        terms = [
            (value, label(letter, offset))
            for letter, row in (("y", past), ("h f", self.sigma), ("h^2 g", self.delta))
            for offset, value in zip(self.offsets[::-1], row[::-1], strict=True)
        ]
        return f"{label('y', Fraction(1))} = {combination(terms, self.digits, as_latex=as_latex)}"

    def latex(self) -> str:
        """Return the formula as LaTeX, for math mode."""
        return self._equation(as_latex=True)

    def __str__(self) -> str:
        return self._equation(as_latex=False)


def point_label(letter: str, offset: Number, *, as_latex: bool) -> str:
    index = shown(offset, as_latex=as_latex)
    index = "n" if offset == 0 else "n" + index if index[0] == "-" else "n+" + index
    return f"{letter}_{{{index}}}" if as_latex else f"{letter}[{index}]"


def require_steps(steps: Number) -> None:
    if steps > MAX_STEPS:
        raise LimitError(f"The formula spans more than {MAX_STEPS} steps, which is the limit.")


def _whole(offsets: Iterable[Number]) -> bool:
    return all(isinstance(s, Fraction) and s.denominator == 1 for s in offsets)


def _grid(offsets: tuple[Number, ...]) -> tuple[Number, ...]:
    """Sort offsets, oldest first, and fill the gaps between whole ones."""
    if _whole(offsets):
        require_steps(max(offsets) - min(offsets))
        return tuple(map(Fraction, range(int(min(offsets)), int(max(offsets)) + 1)))
    # Symbols are usually step ratios, so a value near 1 puts them in their natural place.
    typical = dict.fromkeys(free_symbols(offsets), exact("1009/1000"))
    return tuple(sorted(offsets, key=lambda offset: to_float(substitute(offset, typical))))
