"""What a user asks of a run, checked once."""

import math
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from stepsmith.methods import InputError
from stepsmith.methods._arguments import positive_float, whole_number

Array: TypeAlias = NDArray[Any]

EPS = float(np.finfo(float).eps)
_CHOICES = {
    "norm": ("rms", "max", "euclidean"),
    "weights": ("sum", "max"),
    "first_step_rule": ("probe", "classic"),
}


@dataclass(frozen=True)
class Controller:
    """The constants of step control. A step is accepted when its weighted error is at most 1."""

    #: "rms", "max" or "euclidean".
    norm: str = "rms"
    #: "sum" divides an error by atol + rtol·|y|, and "max" by the larger of the two.
    weights: str = "sum"
    #: "probe" takes a trial Euler step; "classic" is the rule of Shampine and Reichelt.
    first_step_rule: str = "probe"
    #: The longest step, as a fraction of the interval.
    max_step_fraction: float = 1.0
    #: A step this many times too short to reach the end is stretched to it.
    stretch: float = 1.05
    #: Bounds on the ratio of successive steps, and the ratio after a repeated rejection.
    min_factor: float = 0.1
    max_factor: float = 10.0
    repeat_factor: float = 0.5
    #: One-step methods take this fraction of the step that would just meet the tolerance.
    safety: float = 0.9
    #: Multistep methods divide that step by these, for the same, a lower and a higher order.
    order_safety: tuple[float, float, float] = (1.45, 1.55, 1.4)
    #: After a rejection they multiply it by these, for the same and a lower order.
    rejection_safety: tuple[float, float] = (0.75, 0.7)
    #: They keep a step for order + `hold` steps, and then change it only to gain `min_growth`.
    hold: int = 2
    min_growth: float = 1.1
    #: A longer leap extrapolates so wildly that a tiny concentration can turn negative.
    max_factor_multistep: float = 4.0
    #: They shorten the step when the next error is expected to be above this.
    shrink_above: float = 0.9
    #: After this many changes of step in quick succession, one more cut lowers the order.
    descend_after: float = 2
    max_order: int | None = None
    #: When the step stalls they look for an oscillation that the formula fails to damp.
    watch_stability: bool = True
    #: Newton's iteration stops when its remaining weighted error is below this.
    newton_tolerance: float = 0.03
    newton_iterations: int = 4

    def __post_init__(self) -> None:
        for key, choices in _CHOICES.items():
            if getattr(self, key) not in choices:
                raise InputError(f"{key} must be one of {choices}, not {getattr(self, key)!r}.")
        for key in (
            "max_step_fraction",
            "safety",
            "shrink_above",
            "descend_after",
            "newton_tolerance",
        ):
            positive_float(getattr(self, key), key, infinite=True)
        for key in ("min_factor", "repeat_factor"):
            if not positive_float(getattr(self, key), key) < 1:
                raise InputError(f"{key} must be below 1, or a rejected step would not shrink.")
        for key in ("stretch", "max_factor", "max_factor_multistep", "min_growth"):
            if positive_float(getattr(self, key), key) < 1:
                raise InputError(f"{key} must be at least 1.")
        if np.shape(self.order_safety) != (3,) or not min(self.order_safety) >= 1:
            raise InputError("order_safety must be three numbers of at least 1.")
        safety = self.rejection_safety
        if np.shape(safety) != (2,) or not 0 < min(safety) <= max(safety) <= 1:
            raise InputError("rejection_safety must be two numbers between 0 and 1.")
        whole_number(self.hold, "hold", 0)
        whole_number(self.newton_iterations, "newton_iterations", 2)
        if self.max_order is not None:
            whole_number(self.max_order, "max_order")

    def _multistep_factor(self, error: float, order: int, safety: float) -> float:
        """Return the ratio of the next step to one in which a formula made this error."""
        inverse: float = safety * error ** (1 / (order + 1))
        return max(1 / max(inverse, 1 / self.max_factor_multistep), self.min_factor)

    @classmethod
    def classic(cls, **changes: Any) -> "Controller":
        """Return the rules of ode45 and ode15s (Shampine and Reichelt, 1997), with any changes."""
        rules: dict[str, Any] = {
            "norm": "max",
            "weights": "max",
            "first_step_rule": "classic",
            "max_step_fraction": 0.1,
            "stretch": 1.1,
            "safety": 0.8,
            "max_factor": 5.0,
            "max_factor_multistep": 10.0,
            "order_safety": (1.2, 1.3, 1.4),
            "rejection_safety": (0.833, 0.769),
            "min_growth": 1.0,
            "shrink_above": math.inf,
            "descend_after": math.inf,
            "watch_stability": False,
        }
        return cls(**(rules | changes))


@dataclass(eq=False)
class Settings:
    """The options of `solve` that steppers and the driver read. `step` is None when adaptive."""

    size: int
    rtol: Any = 1e-3
    atol: Any = 1e-6
    step: Any = None
    first_step: float | None = None
    max_step: float = math.inf
    max_steps: int | None = None
    controller: Controller = field(default_factory=Controller)
    force: bool = False
    start: Any = "accurate"

    def __post_init__(self) -> None:
        self.rtol = np.maximum(self._tolerance(self.rtol, "rtol"), 0.0)
        self.atol = self._tolerance(self.atol, "atol")
        if np.any((self.rtol == 0) & (self.atol == 0)):
            raise InputError("rtol and atol must not both be zero.")
        # Below these an error estimate is rounding noise, or a weight is infinite.
        self.rtol, self.atol = np.maximum(self.rtol, 10 * EPS), np.maximum(self.atol, 1e-140)
        self.max_step = positive_float(self.max_step, "max_step", infinite=True)
        if self.first_step is not None:
            self.first_step = positive_float(self.first_step, "first_step")
        if self.max_steps is not None:
            whole_number(self.max_steps, "max_steps")
        if self.step is None and not (isinstance(self.start, str) and self.start == "accurate"):
            raise InputError("start applies to a run at a fixed step: give step too.")
        if not isinstance(self.controller, Controller):
            raise InputError("controller must be a runtime.Controller.")
        self._scale = 1 / max(self.size, 1) if self.controller.norm == "rms" else 1.0
        self._max_norm = self.controller.norm == "max"
        self._combine = np.maximum if self.controller.weights == "max" else np.add

    def _tolerance(self, value: Any, what: str) -> Array:
        try:
            array = np.array(value, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{what} must be a number or a list of them, not {value!r}.") from None
        if array.shape not in ((), (self.size,)):
            raise InputError(f"{what} has shape {array.shape}, but y0 has {self.size} components.")
        if not np.all(np.isfinite(array) & (array >= 0)):
            raise InputError(f"{what} must be finite and not negative.")
        return np.broadcast_to(array, (self.size,))

    def scale(self, magnitude: Array) -> Array:
        """Return the error allowed in each component of a state with these moduli."""
        allowed: Array = self._combine(self.atol, self.rtol * magnitude)
        return allowed

    def norm(self, weighted: Array) -> float:
        """Return the norm of an error that is already divided by its `scale`."""
        if self._max_norm:
            return float(np.abs(weighted).max())
        if weighted.ndim == 1 and weighted.dtype.kind == "f":
            return math.sqrt(weighted.dot(weighted) * self._scale)
        return math.sqrt(np.vdot(weighted, weighted).real * self._scale * self.size / weighted.size)
