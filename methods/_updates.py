"""The update equations of a scheme for M a + C v + f(d) = F(t), as data and as text.

Weights belong to the scaled quantities d, h v and h² a, so no equation holds the step h.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

from stepsmith.methods._errors import InputError
from stepsmith.methods._numbers import Number, is_zero, tidy
from stepsmith.methods._printing import combination

NAME = re.compile(r"[dva](?:_[A-Za-z0-9]+)?")
LINEAR_PARTS = ("kinematic", "mass", "damping", "stiffness")
_LABEL = re.compile(rf"({NAME.pattern})(\[n([-+][1-9][0-9]{{0,2}})?\])?")
_GREEK = ("alpha", "beta", "gamma", "theta", "tau")


class Quantity(NamedTuple):
    """A displacement, velocity or acceleration at step n + offset; a stage has no offset."""

    name: str
    offset: int | None

    @classmethod
    def from_label(cls, label: str) -> "Quantity":
        match = _LABEL.fullmatch(label)
        if match is None:
            raise InputError(f"{label!r} is no quantity such as d[n+1], v[n], a[n-1] or d_star.")
        return cls(match[1], int(match[3] or 0) if match[2] else None)

    @property
    def level(self) -> int:
        """The number of time derivatives."""
        return "dva".index(self.name[0])

    @property
    def is_unknown(self) -> bool:
        return self.offset is None or self.offset > 0

    @property
    def rank(self) -> tuple[int, str, int]:
        """Sorts d before v before a, and newest first."""
        return self.level, self.name, 0 if self.offset is None else -self.offset

    def label(self, *, as_latex: bool = False) -> str:
        index = "" if self.offset is None else f"n{self.offset:+}" if self.offset else "n"
        if not as_latex:
            return f"{self.name}[{index}]" if index else self.name
        suffix = self.name[2:]
        suffix = "\\" + suffix if suffix in _GREEK else rf"\mathrm{{{suffix}}}" if suffix else ""
        return f"{self.name[0]}_{{{','.join(filter(None, [suffix, index]))}}}"


Weights: TypeAlias = tuple[tuple[Quantity, Number], ...]


def weights_of(pairs: Iterable[tuple[Quantity, Number]]) -> Weights:
    """Return a linear combination in its one canonical form."""
    return tuple(sorted(_merged(pairs), key=lambda pair: pair[0].rank))


def _merged(pairs: Iterable[tuple[Any, Number]]) -> list[tuple[Any, Number]]:
    totals: dict[Any, Number] = {}
    for key, weight in pairs:
        totals[key] = totals.get(key, 0) + weight
    return [(key, tidy(total)) for key, total in totals.items() if not is_zero(total)]


@dataclass(frozen=True)
class Update:
    """One equation: `kinematic` = 0, or the balance of forces

        M mass + h C damping + h² K stiffness + h² Σ w f(x) = h² Σ u F(t[n] + c h)

    over the pairs (x, w) of `forces` and (c, u) of `loads`.
    """

    kinematic: Weights = ()
    mass: Weights = ()
    damping: Weights = ()
    stiffness: Weights = ()
    forces: tuple[tuple[Weights, Number], ...] = ()
    loads: tuple[tuple[Number, Number], ...] = ()

    def mapped(self, change: Callable[[Number], Number] = tidy) -> "Update":
        """Return the equation, in canonical form, with `change` applied to every number."""

        def changed(weights: Weights) -> Weights:
            return weights_of((quantity, change(weight)) for quantity, weight in weights)

        return Update(
            **{part: changed(getattr(self, part)) for part in LINEAR_PARTS},
            forces=tuple(_merged((changed(x), change(w)) for x, w in self.forces)),
            loads=tuple(_merged((change(c), change(u)) for c, u in self.loads)),
        )

    def terms(self) -> Iterator[tuple[Quantity, Number]]:
        for part in LINEAR_PARTS:
            yield from getattr(self, part)
        for argument, _ in self.forces:
            yield from argument

    def numbers(self) -> list[Number]:
        times = [number for load in self.loads for number in load]
        return [weight for _, weight in (*self.terms(), *self.forces)] + times

    def to_tree(self) -> dict[str, Any]:
        """Return the equation as it stands in a record."""

        def labelled(weights: Weights) -> dict[str, Number]:
            return {quantity.label(): weight for quantity, weight in weights}

        tree: dict[str, Any] = {part: labelled(getattr(self, part)) for part in LINEAR_PARTS}
        tree["forces"] = [{"weight": w, "at": labelled(x)} for x, w in self.forces]
        tree["loads"] = [{"weight": u, "time": c} for c, u in self.loads]
        return {key: value for key, value in tree.items() if value}

    @classmethod
    def from_tree(cls, tree: Mapping[str, Any], read: Callable[[Any], Number]) -> "Update":
        def weights(labelled: Mapping[str, Any]) -> Weights:
            pairs = [(Quantity.from_label(label), read(w)) for label, w in labelled.items()]
            return tuple(sorted(pairs, key=lambda pair: pair[0].rank))

        return cls(
            **{part: weights(tree.get(part, {})) for part in LINEAR_PARTS},
            forces=tuple((weights(f["at"]), read(f["weight"])) for f in tree.get("forces", ())),
            loads=tuple((read(f["time"]), read(f["weight"])) for f in tree.get("loads", ())),
        )


def layout(updates: Iterable[Update]) -> tuple[list[Quantity], list[Quantity]]:
    """Return the state that a step starts from, and the unknowns that it finds."""
    seen = {quantity for update in updates for quantity, _ in update.terms()}
    state = {Quantity(name, j) for name, at in seen if at is not None for j in range(at, 1)}
    unknowns = {quantity for quantity in seen if quantity.is_unknown}
    return sorted(state, key=lambda q: q.rank), sorted(unknowns, key=lambda q: q.rank)


def written(updates: Iterable[Update], digits: int | None, *, as_latex: bool) -> list[str]:
    """Write the equations with h in its places. The plain text reads back as the same scheme."""
    writer, defined, lines = _Writer(digits, as_latex), set(), []
    for update in updates:
        if not update.kinematic:
            lines.append(writer.balance(update))
            continue
        subject, scale = min(
            update.kinematic, key=lambda t: (not t[0].is_unknown, t[0] in defined, t[1] != 1)
        )
        defined.add(subject)
        rest = tuple((q, tidy(-w / scale)) for q, w in update.kinematic if q != subject)
        lines.append(f"{subject.label(as_latex=as_latex)} = {writer.sum(rest, subject.level)}")
    return lines


class _Writer:
    def __init__(self, digits: int | None, as_latex: bool) -> None:
        self._digits, self._as_latex = digits, as_latex

    def _join(self, terms: Iterable[tuple[Number, str]]) -> str:
        return combination(terms, self._digits, as_latex=self._as_latex)

    def _times_h(self, label: str, power: int) -> str:
        step = "h" if abs(power) == 1 else f"h^{abs(power)}"
        return label if power == 0 else f"{step} {label}" if power > 0 else f"{label}/{step}"

    def sum(self, weights: Weights, level: int) -> str:
        """Write a combination in the units of derivative number `level`."""
        return self._join(
            (w, self._times_h(q.label(as_latex=self._as_latex), q.level - level))
            for q, w in weights
        )

    def _time(self, time: Number) -> str:
        whole = isinstance(time, Fraction) and time.denominator == 1
        start = Quantity("t", int(time) if whole else 0).label(as_latex=self._as_latex)
        return start if whole else self._join([(Fraction(1), start), (time, "h")])

    def balance(self, update: Update) -> str:
        left: list[tuple[Number, str]] = []
        for level, letter, weights in (
            (2, "M", update.mass),
            (1, "C", update.damping),
            (0, "K", update.stiffness),
        ):
            if weights:
                inner = self.sum(weights, level)
                bare = len(weights) == 1 and weights[0][1] == 1
                left.append((Fraction(1), f"{letter} {inner}" if bare else f"{letter} ({inner})"))
        left += [(weight, f"f({self.sum(x, 0)})") for x, weight in update.forces]
        right = [(weight, f"F({self._time(time)})") for time, weight in update.loads]
        return f"{self._join(left)} = {self._join(right)}"
