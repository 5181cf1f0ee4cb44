"""The local error of a step, term by term, and the accuracy of composite methods."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from stepsmith.methods import Composite, Method, Multistep, NotApplicableError, Order
from stepsmith.methods._composite_order import Differential, leading_error
from stepsmith.methods._method import require_method
from stepsmith.methods._numbers import Number, is_zero, tidy
from stepsmith.methods._printing import combination
from stepsmith.stability._accuracy import Accuracy, accuracy


@dataclass(frozen=True, repr=False)
class LocalError:
    """After one step from exact data, exact − computed ≈ h^(order+1) Σ terms[name] × name.

    In the names, J is ∂f/∂y, f_yy the second derivative, and ^(q) the q-th derivative by time
    along the solution.
    """

    order: Order
    terms: dict[str, Number]

    @property
    def corrector(self) -> Number:
        """The coefficient of y^(p+1): the truncation error of the last formula."""
        return self.terms.get(str(Differential(self.order + 1)), Fraction(0))

    @property
    def jacobian(self) -> Number:
        """The coefficient of J y^(p), which the predictors or a blend bring in."""
        return self.terms.get(str(Differential(0, (Differential(int(self.order)),))), Fraction(0))

    def __repr__(self) -> str:
        pairs = [(value, name) for name, value in self.terms.items()]
        return f"h^{self.order + 1} ({combination(pairs)})"


def local_error(method: Method, tolerance: float | None = None) -> LocalError:
    """Return the leading error of a formula or a composite method, on any smooth problem.

    Most predictor–corrector schemes have two terms, C y^(p+1) + C_J J y^(p). On y' = λy they
    merge into the error constant.

    >>> from stepsmith import derive
    >>> local_error(derive.ebdf(2))
    h^4 (17/138 y^(4) + 56/621 J y^(3))
    """
    if not isinstance(require_method(method), Multistep | Composite):
        raise NotApplicableError("local_error takes a multistep formula or a composite method.")
    order = accuracy(method, tolerance).order
    if not order:
        raise NotApplicableError("The method is inconsistent, so it has no local error to expand.")
    terms: dict[Differential, Any]
    if isinstance(method, Composite):
        terms = leading_error(method, tolerance)[1]
    else:
        terms = {Differential(order + 1): accuracy(method, tolerance).error_constant}
    return LocalError(order, {str(key): value for key, value in terms.items()})


@accuracy.register
def _of_composite(method: Composite, tolerance: float | None = None) -> Accuracy:
    order, terms = leading_error(method, tolerance)
    if not order:
        return Accuracy(order, None, None)
    constant = tidy(sum((value for key, value in terms.items() if key.is_linear), Fraction(0)))
    rho = [row[0] for row in method.characteristic_polynomial(tolerance).coefficients]
    slope = sum(j * value for j, value in enumerate(rho))
    return Accuracy(order, constant, None if is_zero(slope) else tidy(constant / slope))
