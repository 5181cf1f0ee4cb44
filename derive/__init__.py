"""Engines that make methods, in exact arithmetic."""

from stepsmith.derive._forms import (
    DifferentiationForm,
    NordsieckMatrices,
    differentiation_form,
    nordsieck,
)
from stepsmith.derive._stencil import (
    adams_bashforth,
    adams_moulton,
    bdf,
    milne_simpson,
    multistep,
    nystrom,
)

__all__ = [
    "DifferentiationForm",
    "NordsieckMatrices",
    "adams_bashforth",
    "adams_moulton",
    "bdf",
    "differentiation_form",
    "milne_simpson",
    "multistep",
    "nordsieck",
    "nystrom",
]
