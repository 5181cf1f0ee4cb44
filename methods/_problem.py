"""The plain description of an initial value problem."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from stepsmith.methods._errors import NotApplicableError


@dataclass(frozen=True, eq=False)
class Problem:
    """M y' = f(t, y) on `t_span`, with what is known of its solution.

    `reference` is the solution at the end, good to `trusted_digits`, and `exact(t)` the whole
    solution where it has a closed form. Run with atol = `scale` × rtol.
    """

    name: str
    f: Callable[..., Any]
    t_span: tuple[float, float]
    y0: Any
    jac: Any = None
    mass: Any = None
    jac_sparsity: Any = None
    reference: Any = None
    exact: Callable[[Any], Any] | None = None
    scale: float = 1.0
    trusted_digits: int = 16
    description: str = ""

    def error(self, y_end: Any) -> float:
        """Return max |y − reference| / (scale + |reference|) for a solution at the end."""
        if self.reference is None and self.exact is None:
            raise NotApplicableError(f"The problem {self.name} has no reference solution.")
        wanted = self.reference
        if wanted is None and self.exact is not None:
            wanted = self.exact(self.t_span[1])
        wanted = np.asarray(wanted)
        return float(np.max(np.abs(y_end - wanted) / (self.scale + np.abs(wanted))))

    def digits(self, y_end: Any) -> float:
        """Return the correct digits of a solution at the end, up to those that are trusted."""
        return float(-np.log10(max(self.error(y_end), 10.0**-self.trusted_digits)))
