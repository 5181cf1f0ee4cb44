"""Counting roots outside a circle, in floating point and in batches."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def count_outside(coefficients: NDArray[Any], radius: Any) -> NDArray[Any]:
    """Count the roots beyond `radius` by the Schur–Cohn recursion, far faster than finding them.

    The coefficients of each polynomial run along axis 0, lowest first.
    """
    poly = np.array([value * radius**j for j, value in enumerate(coefficients)], dtype=complex)
    count, sign = np.zeros(poly.shape[1:], dtype=int), np.ones(poly.shape[1:])
    with np.errstate(all="ignore"):
        while len(poly) > 1:
            poly /= np.max(np.abs(poly), axis=0)
            poly = poly[-1].conj() * poly[1:] - poly[0] * poly[-2::-1].conj()
            flipped = ~(poly[-1].real > 0)
            sign = np.where(flipped, -sign, sign)
            count += sign < 0
    return count
