"""Engines that make methods, in exact arithmetic."""

from stepsmith.derive._collocation import (
    collocation,
    gauss,
    lobatto_iiia,
    lobatto_iiib,
    lobatto_iiic,
    radau_ia,
    radau_iia,
)
from stepsmith.derive._composite import blend, composite
from stepsmith.derive._composition import adjoint, compose, extrapolate
from stepsmith.derive._design import design
from stepsmith.derive._families import a_bdf, enright, ndf, sdbdf
from stepsmith.derive._forms import (
    DifferentiationForm,
    NordsieckMatrices,
    differentiation_form,
    nordsieck,
)
from stepsmith.derive._free import formula
from stepsmith.derive._grk import grk, grk_family
from stepsmith.derive._grk_conditions import GRKCondition, grk_conditions
from stepsmith.derive._grk_rational import grk_from_oscillator, grk_from_stages, grk_rational
from stepsmith.derive._grk_stable import grk_from_stability, grk_lw, grk_pade, grk_single_pole
from stepsmith.derive._half_explicit import half_explicit_4
from stepsmith.derive._pantelides import pantelides
from stepsmith.derive._pattern import Solution, runge_kutta
from stepsmith.derive._reduction import Reduction
from stepsmith.derive._schemes import a_ebdf, abm, blended, e2bd, ebdf, mebdf, sdmm
from stepsmith.derive._search import search
from stepsmith.derive._search_result import SearchResult, Survivor
from stepsmith.derive._stencil import (
    adams_bashforth,
    adams_moulton,
    bdf,
    milne_simpson,
    multistep,
    nystrom,
)
from stepsmith.derive._structural import (
    bdf_alpha,
    collocation_scheme,
    edmc1,
    edmc2,
    generalized_alpha,
    hht,
    houbolt,
    newmark,
    numerov,
    park,
    second_order_multistep,
    stormer,
    wbz,
    wilson,
)
from stepsmith.derive._trade_off import TradeOff, trade_off

__all__ = [
    "DifferentiationForm",
    "GRKCondition",
    "NordsieckMatrices",
    "Reduction",
    "SearchResult",
    "Solution",
    "Survivor",
    "TradeOff",
    "a_bdf",
    "a_ebdf",
    "abm",
    "adams_bashforth",
    "adams_moulton",
    "adjoint",
    "bdf",
    "bdf_alpha",
    "blend",
    "blended",
    "collocation",
    "collocation_scheme",
    "compose",
    "composite",
    "design",
    "differentiation_form",
    "e2bd",
    "ebdf",
    "edmc1",
    "edmc2",
    "enright",
    "extrapolate",
    "formula",
    "gauss",
    "generalized_alpha",
    "grk",
    "grk_conditions",
    "grk_family",
    "grk_from_oscillator",
    "grk_from_stability",
    "grk_from_stages",
    "grk_lw",
    "grk_pade",
    "grk_rational",
    "grk_single_pole",
    "half_explicit_4",
    "hht",
    "houbolt",
    "lobatto_iiia",
    "lobatto_iiib",
    "lobatto_iiic",
    "mebdf",
    "milne_simpson",
    "multistep",
    "ndf",
    "newmark",
    "nordsieck",
    "numerov",
    "nystrom",
    "pantelides",
    "park",
    "radau_ia",
    "radau_iia",
    "runge_kutta",
    "sdbdf",
    "sdmm",
    "search",
    "second_order_multistep",
    "stormer",
    "trade_off",
    "wbz",
    "wilson",
]
