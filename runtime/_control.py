"""Taking one accepted step after another, fixed or under error control."""

import math
from typing import Any

from stepsmith.methods import InputError
from stepsmith.runtime._arithmetic import is_finite
from stepsmith.runtime._failure import Reason, StepFailure
from stepsmith.runtime._settings import EPS
from stepsmith.runtime._stepper import Stepper

DEFAULT_BUDGET = 1_000_000
_AFTER_FAILURE = 0.3
_SHORTEST = 1e-280
#: Stands for an infinite end.
FARTHEST = 1e300
_REVIEW_EVERY = 10_000  # steps
_MOST_FIXED_STEPS = 1e12


class Walk:
    """Moves a stepper across its model's stretch. `t` is the elapsed time, `h` the last step."""

    def __init__(self, stepper: Stepper) -> None:
        self.stepper, self.settings, self.span = stepper, stepper.settings, stepper.model.span
        self.t: Any = 0 * self.span
        self.h: Any = self.t
        self.accepted = self.rejected = 0
        self.finished = False
        self._direction = 1 if self.span > 0 else -1
        self._next: float | None = None
        fraction = self.settings.controller.max_step_fraction
        self._longest = min(self.settings.max_step, fraction * abs(self.span))
        self.advance = self._adaptive if self.settings.step is None else self._fixed
        self._reviewed = (0.0, 0)
        self._is_open = bool(self.settings.max_steps) or abs(self.span) > FARTHEST / 2
        if not self._is_open and abs(self.span) > _MOST_FIXED_STEPS * (
            self.settings.step or math.inf
        ):
            raise InputError(
                f"step is so small that the run needs over {_MOST_FIXED_STEPS:g} steps."
            )

    @property
    def default_budget(self) -> float:
        """Fixed steps end by themselves; those that `max_step` forces are not counted."""
        forced = abs(self.span) / self._longest
        return DEFAULT_BUDGET + forced if self.settings.step is None else math.inf

    def _fixed(self) -> None:
        h, steps = self._direction * self.settings.step, self.accepted + 1
        # A step that divides the interval but for rounding leaves no sliver.
        model = self.stepper.model
        slack = min(8 * model.arithmetic.eps * (abs(model.origin) + abs(self.span)), abs(h) / 1000)
        left = self._direction * (self.span - steps * h)
        self.h = self.span - self.t if left < -slack else h
        self.stepper.attempt(self.t, self.h)
        self.stepper.accept()
        if not is_finite(self.stepper.y):
            raise StepFailure(Reason.NOT_FINITE)
        self.finished = left <= slack
        self.accepted, self.t = steps, self.span if self.finished else steps * h

    def _require_progress(self) -> None:
        """Give up early on a run that chatters, at a pace that the budget cannot cover."""
        (t, rejected), self._reviewed = self._reviewed, (self.t, self.rejected)
        is_slow = abs(self.t - t) * self.default_budget < abs(self.span - self.t) * _REVIEW_EVERY
        if is_slow and self.rejected - rejected > _REVIEW_EVERY / 10:
            raise StepFailure(Reason.STALLED)

    def _adaptive(self) -> None:
        if self.accepted % _REVIEW_EVERY == 0 and self.accepted and not self._is_open:
            self._require_progress()
        stepper, t, size, rejections = self.stepper, self.t, self._next, 0
        if size is None:
            size = self.settings.first_step or stepper.first_step()
        left, shortest = abs(self.span - t), 4 * EPS * abs(t) or _SHORTEST
        size = min(max(size, shortest), self._longest)
        last = self.settings.controller.stretch * size >= left and (
            left <= self.settings.max_step * (1 + 1e-9)
        )
        while True:
            h = self._direction * (left if last else size)
            try:
                error = stepper.attempt(t, h)
                if error <= 1:
                    break
                if not error < math.inf:
                    raise StepFailure(Reason.NOT_FINITE)
                reason, size = Reason.TOLERANCE, abs(stepper.propose(h, error, rejections + 1))
            except StepFailure as failure:
                reason, size = failure.reason, abs(h) * _AFTER_FAILURE
            last, rejections, self.rejected = False, rejections + 1, self.rejected + 1
            if size < shortest:
                raise StepFailure(reason)
        stepper.accept()
        self.h, self.t, self.finished = h, self.span if last else t + h, last
        self.accepted += 1
        self._next = abs(stepper.propose(h, error, rejections))
