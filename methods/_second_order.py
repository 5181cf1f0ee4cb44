"""Schemes for M a + C v + f(d) = F(t), given by their update equations."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from stepsmith.methods._arguments import listed
from stepsmith.methods._errors import InputError, LimitError
from stepsmith.methods._method import Method
from stepsmith.methods._numbers import Number, Reader, is_zero, substitute
from stepsmith.methods._polynomial import CharacteristicPolynomial
from stepsmith.methods._update_parser import parameter_names, parse_update
from stepsmith.methods._updates import Quantity, Update, layout, written

MAX_EQUATIONS = 12
MAX_STATE = 32


@dataclass(frozen=True, init=False, repr=False)
class SecondOrder(Method):
    """A scheme for M a + C v + f(d) = F(t), with v = d' and a = d''.

    Write one equation a line, and as many as there are unknowns. `d`, `v` and `a` take an index
    n+1, n, n-1, …; further quantities are named like `d_star` or `a_aux`, and without an index
    they are stages that last for one step. `M`, `C` and `K` are the matrices, `f(x)` is the
    internal force, `F(t[n] + c h)` the load and `h` the step. Other names are parameters.
    A scheme with `K` in place of `f` is for linear models.

    >>> SecondOrder('''
    ...     v_half = v[n] + h/2 a[n]
    ...     d[n+1] = d[n] + h v_half
    ...     v[n+1] = v_half + h/2 a[n+1]
    ...     M a[n+1] + C v_half + f(d[n+1]) = F(t[n+1])
    ... ''')
    v_half = v[n] + 1/2 h a[n]
    d[n+1] = d[n] + h v_half
    v[n+1] = v_half + 1/2 h a[n+1]
    M a[n+1] + C v_half + f(d[n+1]) = F(t[n+1])
    """

    kind: ClassVar[str] = "second_order"
    equation_order: ClassVar[int] = 2

    _updates: tuple[Update, ...]

    def __init__(
        self, equations: str | Iterable[Any], *, name: str | None = None, digits: int | None = None
    ) -> None:
        if isinstance(equations, str):
            equations = [line for line in re.split(r"[\n;]", equations) if line.strip()]
        given = listed(equations, "equations")
        if len(given) > MAX_EQUATIONS:
            raise LimitError(
                f"The scheme has {len(given)} equations; the limit is {MAX_EQUATIONS}."
            )
        for line in given:
            if not isinstance(line, str | Update):
                raise InputError(f"An equation must be text, not {type(line).__name__}.")
        reader = Reader(parameter_names(" ".join(x for x in given if isinstance(x, str))))
        read = [parse_update(x, reader) if isinstance(x, str) else x for x in given]
        updates = tuple(update.mapped() for update in read)
        _check(updates)
        self._set(_updates=updates, name=name, digits=digits or reader.digits)

    @property
    def state(self) -> tuple[str, ...]:
        """The quantities that a step starts from. Matrices act on them as d, h v and h² a."""
        return tuple(quantity.label() for quantity in layout(self._updates)[0])

    @property
    def steps(self) -> int:
        """The number of past times that a step uses."""
        return 1 - min(quantity.offset or 0 for quantity in layout(self._updates)[0])

    def characteristic_polynomial(self, tolerance: float | None = None) -> CharacteristicPolynomial:
        """Return Φ(ζ, z) on y'' = λ² y at z = hλ; the undamped oscillator is z = iΩ."""
        from stepsmith.methods._oscillator import Oscillator

        return Oscillator.of(self, tolerance).phi

    def amplification_matrix(self, z: Any = None) -> Any:
        """Return the sympy matrix that advances `state` on y'' = λ² y at z = hλ."""
        import sympy

        from stepsmith.methods._oscillator import amplification, as_sympy

        return amplification(self, 0, -((sympy.Symbol("z") if z is None else as_sympy(z)) ** 2))

    def _numbers(self) -> Iterable[Number]:
        return [number for update in self._updates for number in update.numbers()]

    def _substituted(self, values: Mapping[str, Number]) -> "SecondOrder":
        updates = [update.mapped(lambda x: substitute(x, values)) for update in self._updates]
        return SecondOrder(updates, name=self.name, digits=self.digits)

    def latex(self) -> str:
        """Return the equations as LaTeX, for math mode."""
        lines = written(self._updates, self.digits, as_latex=True)
        body = r" \\ ".join(line.replace(" = ", " &= ") for line in lines)
        return rf"\begin{{aligned}} {body} \end{{aligned}}"

    def __str__(self) -> str:
        return "\n".join(written(self._updates, self.digits, as_latex=False))


def _check(updates: tuple[Update, ...]) -> None:
    for number, update in enumerate(updates, 1):
        if not any(quantity.is_unknown for quantity, _ in update.terms()):
            raise InputError(f"Equation {number} holds no unknown: nothing at n+1, and no stage.")
        if update.kinematic and update != Update(update.kinematic):
            raise InputError(f"Equation {number} adds a motion to a force: is an M missing?")
        for argument, _ in update.forces:
            if not is_zero(sum(w for q, w in argument if q.level == 0) - 1):
                raise InputError(f"In equation {number} the weights of d in f(...) must sum to 1.")
    state, unknowns = layout(updates)
    if len(state) > MAX_STATE:
        raise LimitError(f"The scheme keeps {len(state)} past values; the limit is {MAX_STATE}.")
    for name in sorted({"d", *(quantity.name for quantity in state)}):
        if Quantity(name, 1) not in unknowns:
            raise InputError(f"No equation gives {name}[n+1].")
    if len({q.name for q in unknowns}) < len(unknowns) or any(
        (q.offset or 0) > 1 for q in unknowns
    ):
        raise InputError("A quantity is a stage, or has indices up to n+1, and never both.")
    if Quantity("d", 0) not in state:
        raise InputError("No equation uses d[n], so the initial displacement would be lost.")
    if len(unknowns) != len(updates):
        labels = ", ".join(quantity.label() for quantity in unknowns)
        raise InputError(
            f"The scheme has {len(updates)} equations for {len(unknowns)} unknowns: {labels}."
        )
    for present, what in (
        (any(update.mass for update in updates), "the mass M"),
        (any(update.forces or update.stiffness for update in updates), "the force f(...) or K"),
        (any(update.loads for update in updates), "the load, such as F(t[n+1])"),
    ):
        if not present:
            raise InputError(f"No equation holds {what}.")
