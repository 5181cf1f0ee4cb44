"""Immutable method values, exact numbers, errors, and plain descriptions of problems."""

from stepsmith.methods._constrained import ConstrainedProblem, Multibody
from stepsmith.methods._errors import (
    CatalogError,
    InputError,
    LimitError,
    MissingExtraError,
    NotApplicableError,
    SingularStencilError,
    StepsmithError,
    UnknownMethodError,
    VerificationError,
)
from stepsmith.methods._method import Method
from stepsmith.methods._multistep import Multistep
from stepsmith.methods._numbers import exact
from stepsmith.methods._order import Failure, Order
from stepsmith.methods._polynomial import CharacteristicPolynomial
from stepsmith.methods._problem import Problem

__all__ = [
    "CatalogError",
    "CharacteristicPolynomial",
    "ConstrainedProblem",
    "Failure",
    "InputError",
    "LimitError",
    "Method",
    "MissingExtraError",
    "Multibody",
    "Multistep",
    "NotApplicableError",
    "Order",
    "Problem",
    "SingularStencilError",
    "StepsmithError",
    "UnknownMethodError",
    "VerificationError",
    "exact",
]
