"""Immutable method values, exact numbers, errors, and plain descriptions of problems."""

from stepsmith.methods._central_force import CentralForce
from stepsmith.methods._composite import Composite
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
from stepsmith.methods._grk import GRK, GRKN
from stepsmith.methods._grk_weight import GRKWeight
from stepsmith.methods._ladder import Ladder
from stepsmith.methods._method import Method
from stepsmith.methods._modes import Modes
from stepsmith.methods._multistep import Multistep
from stepsmith.methods._numbers import exact
from stepsmith.methods._order import Failure, Order
from stepsmith.methods._polynomial import CharacteristicPolynomial
from stepsmith.methods._problem import Problem
from stepsmith.methods._runge_kutta import RungeKutta
from stepsmith.methods._second_order import SecondOrder
from stepsmith.methods._separated import Separated
from stepsmith.methods._stage import Stage
from stepsmith.methods._structure import StructuralProblem, Structure

__all__ = [
    "GRK",
    "GRKN",
    "CatalogError",
    "CentralForce",
    "CharacteristicPolynomial",
    "Composite",
    "ConstrainedProblem",
    "Failure",
    "GRKWeight",
    "InputError",
    "Ladder",
    "LimitError",
    "Method",
    "MissingExtraError",
    "Modes",
    "Multibody",
    "Multistep",
    "NotApplicableError",
    "Order",
    "Problem",
    "RungeKutta",
    "SecondOrder",
    "Separated",
    "SingularStencilError",
    "Stage",
    "StepsmithError",
    "StructuralProblem",
    "Structure",
    "UnknownMethodError",
    "VerificationError",
    "exact",
]
