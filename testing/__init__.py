"""Assertions about methods, for the test suites of other projects."""

from stepsmith.testing._observed import ObservedOrder, assert_observed_order, observed_order
from stepsmith.testing._orders import assert_dae_order, assert_order
from stepsmith.testing._stability import assert_stability

__all__ = [
    "ObservedOrder",
    "assert_dae_order",
    "assert_observed_order",
    "assert_order",
    "assert_stability",
    "observed_order",
]
