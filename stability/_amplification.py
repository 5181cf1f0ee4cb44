"""A second-order scheme on the oscillator u'' + 2ξω u' + ω² u = 0, in symbols."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from stepsmith.methods import Method, Multistep, NotApplicableError, Order, SecondOrder
from stepsmith.methods._arguments import whole_number
from stepsmith.methods._conditions import taylor_weight
from stepsmith.methods._numbers import Number, is_zero, tidy
from stepsmith.methods._updates import layout
from stepsmith.stability._accuracy import Accuracy, accuracy


def oscillator_of(scheme: Any, tolerance: float | None = None) -> Any:
    """Return the scheme's `Oscillator`, whose module needs sympy."""
    from stepsmith.methods._oscillator import Oscillator

    return Oscillator.of(scheme, tolerance)


@dataclass(frozen=True)
class Amplification:
    """One step on the oscillator: `left` · unknowns = `right` · state, and new = `matrix` · state.

    The quantities named in `state` and `unknowns` are scaled as d, h v and h² a. `polynomial` is
    a multiple of det(rI − matrix), without roots that are always zero.
    """

    state: tuple[str, ...]
    unknowns: tuple[str, ...]
    left: Any
    right: Any
    matrix: Any
    polynomial: Any

    @property
    def invariants(self) -> tuple[Any, ...]:
        """A₁, A₂, … such that det(rI − A) = rⁿ − 2A₁ rⁿ⁻¹ + A₂ rⁿ⁻² − A₃ rⁿ⁻³ + …"""
        import sympy

        top, *lower = sympy.Poly(self.polynomial, sympy.Symbol("r")).all_coeffs()
        lower += [0] * (len(self.state) - len(lower))
        values = [(-1) ** i * value / top for i, value in enumerate(lower, 1)]
        return tuple(sympy.cancel(value) for value in (values[0] / 2, *values[1:]))


def amplification(scheme: SecondOrder, omega: Any = None, xi: Any = None) -> Amplification:
    """Derive a scheme's amplification matrix at Ω = ωh and damping ratio ξ.

    By default they are the symbols `Omega` and `xi`; the polynomial is in the symbol `r`.

    >>> from stepsmith import derive
    >>> amplification(derive.newmark(0), xi=0).invariants
    (1 - Omega**2/2, 1, 0)
    """
    import sympy

    from stepsmith.methods import _oscillator

    found = oscillator_of(scheme)
    omega = sympy.Symbol("Omega") if omega is None else _oscillator.as_sympy(omega)
    xi = sympy.Symbol("xi") if xi is None else _oscillator.as_sympy(xi)
    r, c, k = sympy.Symbol("r"), 2 * xi * omega, omega**2
    if r in {*scheme.free_symbols, *c.free_symbols, *k.free_symbols}:
        raise NotApplicableError("The symbol r is the root here: give the parameter another name.")
    state, unknowns = (tuple(q.label() for q in part) for part in layout(scheme._updates))
    terms = [
        _oscillator.as_sympy(value) * r**j * c**m * k**n for (j, m, n), value in found.table.items()
    ]
    left, right = _oscillator.pencil(scheme, c, k)
    matrix = _oscillator.amplification(scheme, c, k).as_immutable()
    return Amplification(state, unknowns, left, right, matrix, sympy.expand(sum(terms)))


@dataclass(frozen=True)
class MultistepForm:
    """The recurrence ρ(r) + 2ξΩ τ(r) + Ω² σ(r) of the displacements; lists run oldest first.

    Without damping it is the formula Σ rho[j] y[n+j] = h² Σ sigma[j] y''[n+j].
    """

    rho: tuple[Number, ...]
    tau: tuple[Number, ...]
    sigma: tuple[Number, ...]

    def condition(self, q: int) -> Number:
        """Return C_q = Σ j^q ρ_j/q! − Σ j^(q−2) σ_j/(q−2)!. Order p needs C_0 … C_(p+1) = 0."""
        return self._residual(self.rho, q, 2)

    def damping_condition(self, q: int) -> Number:
        """Return D_q = Σ j^q τ_j/q! − Σ j^(q−1) σ_j/(q−1)!. Damping adds D_0 … D_p = 0."""
        return self._residual(self.tau, q, 1)

    def _residual(self, row: tuple[Number, ...], q: int, derivative: int) -> Number:
        whole_number(q, "q", 0, 1000)
        terms = (
            a * taylor_weight(q, 0, j) - b * taylor_weight(q, derivative, j)
            for j, (a, b) in enumerate(zip(row, self.sigma, strict=True))
        )
        return tidy(sum(terms))


def multistep_form(method: Method) -> MultistepForm:
    """Return the recurrence, scaled to σ(1) = 1, of a scheme or of a formula applied to (d, v).

    >>> from stepsmith import derive
    >>> form = multistep_form(derive.houbolt())
    >>> print(*form.rho, "and", form.condition(4))
    -1 4 -5 2 and -11/12
    """
    if isinstance(method, Multistep) and method.has_whole_offsets and not any(method.delta):
        scale = 1 if is_zero(sum(method.sigma)) else sum(method.sigma) ** 2
        pairs = (method.rho, method.rho), (method.rho, method.sigma), (method.sigma, method.sigma)
        return MultistepForm(*(_product(a, b, scale) for a, b in pairs))
    found = oscillator_of(method)
    if any(c + k > 1 for _, c, k in found.table):
        raise NotApplicableError(
            "The scheme solves several balances a step, so it is no linear multistep formula; "
            "amplification() gives its polynomial."
        )
    return MultistepForm(found.part(0, 0), found.part(1, 0), found.part(0, 1))


def _product(a: tuple[Number, ...], b: tuple[Number, ...], divisor: Number) -> tuple[Number, ...]:
    result = [Fraction(0)] * (len(a) + len(b) - 1)
    for i, x in enumerate(a):
        for j, y in enumerate(b):
            result[i + j] += x * y
    return tuple(tidy(value / divisor) for value in result)


def undamped_order(scheme: SecondOrder, tolerance: float | None = None) -> Order:
    """Return the order of the principal root on the free, undamped oscillator.

    It can exceed `order`, which also asks for damping, a load and the velocity. The error
    constants of a scheme are C_(p+2) for this p, over the newest ρ or over σ(1).

    >>> from stepsmith import derive, stability
    >>> fox_goodwin = derive.newmark("1/12")
    >>> int(stability.order(fox_goodwin)), int(undamped_order(fox_goodwin))
    (2, 4)
    """
    order: Order = oscillator_of(scheme, tolerance).undamped_order
    return order


@accuracy.register
def _of_scheme(method: SecondOrder, tolerance: float | None = None) -> Accuracy:
    found = oscillator_of(method, tolerance)
    if not found.undamped_order or is_zero(sum(found.part(0, 1))):
        return Accuracy(found.order, None, None)
    scaled, newest = found.undamped_order.failures[0].residual, found.part(0, 0)[-1]
    return Accuracy(found.order, None if newest == 0 else tidy(scaled / newest), scaled)
