"""Why a step or a run fails, and what to try."""

import enum


class Reason(enum.Enum):
    """The cause of a failed run. Each value is the cause and a next action."""

    NOT_FINITE = (
        "a value overflowed or is NaN",
        "check that f is defined there, or try an implicit method if the problem is stiff",
    )
    SINGULAR = (
        "a matrix or a denominator of the step is singular",
        "check the Jacobian, the mass matrix and the index of the problem",
    )
    NEWTON = (
        "Newton's iteration does not converge",
        "check the Jacobian, or that a solution exists beyond that time",
    )
    TOLERANCE = (
        "the tolerance cannot be met with any step that the arithmetic can resolve",
        "the solution may blow up or jump there; add a break point or loosen rtol and atol",
    )
    STALLED = (
        "the steps stay so short, with so many rejections, that the end is out of reach",
        "use a stiff method; if f switches back and forth, smooth it or stop at an event; "
        "or set max_steps to go on",
    )
    BUDGET = (
        "the budget of steps is used up",
        "raise max_steps, loosen the tolerances, or use a stiff method",
    )


class StepFailure(Exception):
    """An attempt at a step gave no result. The driver shortens the step or ends the run."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(reason.value[0])
        self.reason = reason
