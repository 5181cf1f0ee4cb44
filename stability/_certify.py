"""Turn a floating-point guess of a boundary into a certified value on a decimal grid."""

import math
from collections.abc import Callable


def last_true(holds: Callable[[int], bool], guess: float, low: int, high: int) -> int:
    """Return the largest n in [low, high) for which a monotone test holds.

    It is taken to hold at `low` and to fail at `high`. A good guess costs two tests, and the
    result does not depend on the guess.
    """
    probe = math.floor(guess) if low < guess < high else (high if guess >= high else low)
    probe, stride = min(max(probe, low + 1), high - 1), 1
    while high - low > 1:
        if not low < probe < high:
            probe, stride = (low + high) // 2, high - low
        if holds(probe):
            low, probe = probe, probe + stride
        else:
            high, probe = probe, probe - stride
        stride *= 8
    return low
