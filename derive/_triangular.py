"""Real solutions of polynomial equations, one equation at a time, with free parameters kept.

This is Wu's elimination. Wherever it divides, the case that the divisor vanishes becomes a branch
of its own, so a system with no branch left has no real solution. Algebraic numbers are
polynomials in one last variable θ, which generates the field of all that were met so far.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import flint

from stepsmith.methods import LimitError
from stepsmith.methods._balls import ball, from_fmpq, real_root, real_roots, to_fmpq
from stepsmith.methods._field import Element, Field, embed, enclosure, unembed
from stepsmith.methods._numbers import Number, from_sympy, to_sympy

MAX_TERMS = 4_000
MAX_WORK = 20_000_000  # products of short terms
_COST_OF_FACTORING = 60


class Ring:
    """Polynomials in unknowns, listed from the first to solve for to the last."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self.context = flint.fmpq_mpoly_ctx.get((*names, "theta"), "lex")
        *self.unknowns, self.theta = self.context.gens()
        self.one = self.context.constant(1)
        self._work = 0

    def __getitem__(self, name: str) -> Any:
        return self.unknowns[self.names.index(name)]

    def charge(self, products: int, polynomial: Any) -> None:
        """Count work on a polynomial, which grows with the length of its numbers."""
        bits = polynomial.coefficient(len(polynomial) - 1).height_bits() if polynomial else 0
        self._work += 100 + products * (1 + bits // 128)
        if self._work > MAX_WORK or len(polynomial) > MAX_TERMS:
            raise LimitError(
                "The conditions are too large to solve in general: give values to the nodes "
                "or to other unknowns."
            )

    def occurring(self, polynomial: Any) -> list[int]:
        return [i for i, degree in enumerate(polynomial.degrees()[:-1]) if degree > 0]

    def leading(self, polynomial: Any, i: int) -> tuple[Any, Any]:
        """Return the leading coefficient in unknown i, and the power that it multiplies."""
        power = self.unknowns[i] ** polynomial.degrees()[i]
        return polynomial // power, power

    def remainder(self, polynomial: Any, divisor: Any, i: int) -> Any:
        """Return the pseudo-remainder in unknown i."""
        if polynomial.degrees()[i] <= 0:
            return polynomial
        initial, lowest = self.leading(divisor, i)
        while polynomial.degrees()[i] >= divisor.degrees()[i]:
            self.charge(len(polynomial) * len(divisor), polynomial)
            top, power = self.leading(polynomial, i)
            common = top.gcd(initial)
            polynomial = initial / common * polynomial - top / common * (power / lowest) * divisor
        return polynomial

    def in_theta(self, value: Any) -> Any:
        coefficients = value.coeffs() if isinstance(value, flint.fmpq_poly) else [value]
        return sum((c * self.theta**k for k, c in enumerate(coefficients)), 0 * self.one)


@dataclass(frozen=True)
class Branch:
    """The points where `solved` and `pending` vanish and no member of `nonzero` does.

    `solved` holds, by unknown, an equation that is linear in it and free of the other solved ones.
    """

    ring: Ring
    nonzero: tuple[Any, ...] = ()
    solved: tuple[tuple[int, Any], ...] = ()
    pending: tuple[Any, ...] = ()
    numbers: tuple[Number, ...] = ()
    field: Field | None = None

    def meeting(self, equation: Any) -> Iterator["Branch"]:
        """Yield the parts of this branch on which a polynomial vanishes, generic ones first."""
        equation = self._reduced(equation)
        if equation.is_zero():
            yield self
            return
        rest = self
        for factor in self._factors(equation):
            if factor not in self.nonzero:
                yield from rest._meeting_factor(factor)
                rest = rest._assuming(factor)

    def with_value(self, name: str, value: Number) -> Iterator["Branch"]:
        """Yield the parts of this branch on which an unknown has an algebraic value."""
        ring, branch, (*_, member) = self.ring, self, embed([*self.numbers, value])
        if isinstance(member, Element):
            if member.field is not self.field:
                branch = self._moved_to(member.field, value)
            member = member.poly
        return branch.meeting(ring[name] - ring.in_theta(member))

    @property
    def free(self) -> list[str]:
        """The unknowns that are not solved for."""
        solved = dict(self.solved)
        return [name for i, name in enumerate(self.ring.names) if i not in solved]

    @property
    def entangled(self) -> list[str]:
        """The unknowns of an equation that is linear in none of them, if there is one."""
        return [self.ring.names[i] for p in self.pending[:1] for i in self.ring.occurring(p)]

    def is_untangled_by(self, name: str, value: Fraction) -> bool:
        """Whether that equation becomes linear in some unknown when another has a value."""
        return 1 in self.pending[0].subs({name: to_fmpq(value)}).degrees()[:-1]

    def values(self) -> dict[str, Number]:
        """Return each solved unknown in terms of the free ones."""
        import sympy

        if self.pending:
            names = ", ".join(self.entangled)
            raise LimitError(
                f"The solutions are not rational in the unknowns {names}: give a value to one."
            )
        found = {}
        for i, equation in self.solved:
            initial, power = self.ring.leading(equation, i)
            value = self.expression(initial * power - equation) / self.expression(initial)
            value = value if initial.is_constant() else sympy.factor(value)
            found[self.ring.names[i]] = from_sympy(value)
        return found

    def expression(self, polynomial: Any) -> Any:
        """Return a polynomial as a sympy expression."""
        import sympy

        symbols = [sympy.Symbol(name) for name in self.ring.names]
        return sympy.Add(
            *(
                to_sympy(unembed(c))
                * math.prod(x**k for x, k in zip(symbols, powers, strict=True) if k)
                for powers, c in self._terms(polynomial).items()
            )
        )

    def _terms(self, polynomial: Any) -> dict[tuple[int, ...], Any]:
        """Return the coefficients as members of the field, by the powers of the unknowns."""
        terms: dict[tuple[int, ...], Any] = {}
        for (*powers, k), c in polynomial.terms():
            key = tuple(map(int, powers))
            part = Element(self.field, flint.fmpq_poly([0] * int(k) + [c])) if self.field else c
            terms[key] = terms.get(key, 0) + part
        return terms

    def _in_field(self, polynomial: Any) -> Any:
        """Reduce the powers of θ."""
        if self.field is None:
            return polynomial
        self.ring.charge(len(polynomial) * self.field.degree, polynomial)
        return polynomial % self.ring.in_theta(self.field.modulus)

    def _normal(self, polynomial: Any) -> Any:
        """Return the multiple of a polynomial whose first coefficient in the field is 1."""
        polynomial = self._in_field(polynomial)
        if polynomial.degrees()[-1] <= 0:
            return polynomial
        first = polynomial // self.ring.context.term(1, (*polynomial.monomial(0)[:-1], 0))
        (coefficient,) = self._terms(first).values()
        return self._in_field(polynomial * self.ring.in_theta((1 / coefficient).poly))

    def _reduced(self, polynomial: Any) -> Any:
        for i, equation in self.solved:
            if polynomial.degrees()[i] > 0:
                polynomial = self._in_field(self.ring.remainder(polynomial, equation, i))
        return self._normal(polynomial)

    def _factors(self, polynomial: Any) -> list[Any]:
        """Return the distinct factors that hold an unknown, those in the first unknowns first."""
        self.ring.charge(_COST_OF_FACTORING * len(polynomial), polynomial)
        factors = (factor for factor, _ in polynomial.factor()[1])
        return sorted(filter(self.ring.occurring, factors), key=self.ring.occurring)

    def _assuming(self, polynomial: Any) -> "Branch":
        new = (factor for factor in self._factors(polynomial) if factor not in self.nonzero)
        return replace(self, nonzero=(*self.nonzero, *new))

    def _meeting_factor(self, equation: Any) -> Iterator["Branch"]:
        ring, degrees = self.ring, equation.degrees()
        occurring = ring.occurring(equation)
        linear = [i for i in occurring if degrees[i] == 1]
        if not linear and len(occurring) == 1:
            for root in self._roots(equation, occurring[0]):
                for branch in self.with_value(ring.names[occurring[0]], root):
                    yield from branch.meeting(self._carried(equation, branch))
            return
        i = (linear or occurring)[0]
        rivals = [] if linear else [p for p in self.pending if ring.occurring(p)[0] == i]
        if not linear and not rivals:
            yield replace(self, pending=(*self.pending, equation))
            return
        lowest, *others = sorted([equation, *rivals], key=lambda p: p.degrees()[i])
        rest = replace(self, pending=tuple(p for p in self.pending if p not in rivals))
        initial, power = ring.leading(lowest, i)
        generic = rest._assuming(initial)
        if linear:
            yield from generic._eliminating(i, equation)
        else:
            generic = replace(generic, pending=(*rest.pending, lowest))
            yield from generic.meeting(ring.remainder(others[0], lowest, i))
        yield from rest._meeting_all([initial, lowest - initial * power, *others])

    def _meeting_all(self, equations: Sequence[Any]) -> Iterator["Branch"]:
        """Meet several equations whose θ is that of this branch."""
        if not equations:
            yield self
            return
        for branch in self.meeting(equations[0]):
            yield from branch._meeting_all([self._carried(p, branch) for p in equations[1:]])

    def _eliminating(self, i: int, equation: Any) -> Iterator["Branch"]:
        ring = self.ring

        def without(polynomial: Any) -> Any:
            return self._normal(ring.remainder(polynomial, equation, i))

        def cancelled(j: int, old: Any) -> Any:
            if old.degrees()[i] <= 0:
                return old
            new = without(old)
            return self._normal(new / new.gcd(ring.leading(new, j)[0]))

        changed = [without(p) for p in self.nonzero if p.degrees()[i] > 0]
        if any(p.is_zero() for p in changed):
            return
        branch = replace(
            self,
            nonzero=tuple(p for p in self.nonzero if p.degrees()[i] <= 0),
            solved=(*((j, cancelled(j, old)) for j, old in self.solved), (i, equation)),
            pending=(),
        )
        for polynomial in changed:
            branch = branch._assuming(polynomial)
        yield from branch._meeting_all(self.pending)

    def _roots(self, equation: Any, i: int) -> Iterator[Number]:
        """Yield the real roots of an equation in one unknown, largest first."""
        norm = equation
        if self.field is not None and equation.degrees()[-1] > 0:
            norm = equation.resultant(self.ring.in_theta(self.field.modulus), "theta")
        rational = {int(powers[i]): c for powers, c in norm.terms()}
        coefficients = [rational.get(k, flint.fmpq(0)) for k in range(max(rational) + 1)]
        for index in reversed(range(len(real_roots(flint.fmpq_poly(coefficients).numer())))):
            root = real_root(map(from_fmpq, coefficients), index)
            with flint.ctx.workprec(256):
                terms = self._terms(equation).items()
                residual = sum(enclosure(c, 256) * ball(root, 256) ** k[i] for k, c in terms)
            if not abs(residual) > 0:  # the others belong to conjugates of θ
                yield root

    def _carried(self, polynomial: Any, other: "Branch") -> Any:
        """Write a polynomial in the θ of a branch with a larger field."""
        if self.field is None or other.field is None or other.field is self.field:
            return polynomial
        ring = self.ring
        if polynomial.degrees()[-1] <= 0:
            return polynomial
        theta = other.field.element(unembed(Element(self.field, flint.fmpq_poly([0, 1]))))
        return other._normal(polynomial.compose(*ring.unknowns, ring.in_theta(theta.poly)))

    def _moved_to(self, field: Field, value: Number) -> "Branch":
        new = replace(self, numbers=(*self.numbers, value), field=field)
        return replace(
            new,
            nonzero=tuple(self._carried(p, new) for p in self.nonzero),
            solved=tuple((i, self._carried(p, new)) for i, p in self.solved),
            pending=tuple(self._carried(p, new) for p in self.pending),
        )
