"""Engines that make methods, in exact arithmetic."""

from stepsmith.derive._families import a_bdf, enright, ndf, sdbdf
from stepsmith.derive._forms import (
    DifferentiationForm,
    NordsieckMatrices,
    differentiation_form,
    nordsieck,
)
from stepsmith.derive._free import formula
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
    "a_bdf",
    "adams_bashforth",
    "adams_moulton",
    "bdf",
    "differentiation_form",
    "enright",
    "formula",
    "milne_simpson",
    "multistep",
    "ndf",
    "nordsieck",
    "nystrom",
    "sdbdf",
]
