"""Order, error constants, stability properties and their plots, for any kind of method."""

from stepsmith.stability._a_stable_range import a_stable_range
from stepsmith.stability._accuracy import error_bound, error_constant, order, scaled_error_constant
from stepsmith.stability._amplification import (
    Amplification,
    MultistepForm,
    amplification,
    multistep_form,
    undamped_order,
)
from stepsmith.stability._limit_roots import roots_at_infinity
from stepsmith.stability._local_error import LocalError, local_error
from stepsmith.stability._measures import (
    abscissa,
    amplification_matrix,
    angle,
    asymptotic_limit,
    boundary_locus,
    characteristic_polynomial,
    damping,
    half_width,
    imaginary_interval,
    is_a_stable,
    is_i_stable,
    is_l_stable,
    is_stable,
    is_strongly_stable,
    is_zero_stable,
    real_interval,
    rho_infinity,
    spectral_radius,
    tolerance_used,
)
from stepsmith.stability._pencil import Pencil, pencil, pencil_amplification
from stepsmith.stability._plots import plot_damping, plot_order_star, plot_region
from stepsmith.stability._runge_kutta import (
    is_algebraically_stable,
    is_stiffly_accurate,
    is_symplectic,
    stability_function,
)
from stepsmith.stability._spectrum import Spectrum, bifurcation_frequency, spectrum
from stepsmith.stability._spectrum_plots import (
    plot_algorithmic_damping,
    plot_period_error,
    plot_spectral_radius,
)
from stepsmith.stability._ssp import ssp_coefficient
from stepsmith.stability._study import Optimum, Scan, optimize, plot_scan, scan
from stepsmith.stability._tangent import angle_tangent
from stepsmith.stability._unconditional import unconditional_range
from stepsmith.stability._vibration import critical_frequency, is_unconditionally_stable

__all__ = [
    "Amplification",
    "LocalError",
    "MultistepForm",
    "Optimum",
    "Pencil",
    "Scan",
    "Spectrum",
    "a_stable_range",
    "abscissa",
    "amplification",
    "amplification_matrix",
    "angle",
    "angle_tangent",
    "asymptotic_limit",
    "bifurcation_frequency",
    "boundary_locus",
    "characteristic_polynomial",
    "critical_frequency",
    "damping",
    "error_bound",
    "error_constant",
    "half_width",
    "imaginary_interval",
    "is_a_stable",
    "is_algebraically_stable",
    "is_i_stable",
    "is_l_stable",
    "is_stable",
    "is_stiffly_accurate",
    "is_strongly_stable",
    "is_symplectic",
    "is_unconditionally_stable",
    "is_zero_stable",
    "local_error",
    "multistep_form",
    "optimize",
    "order",
    "pencil",
    "pencil_amplification",
    "plot_algorithmic_damping",
    "plot_damping",
    "plot_order_star",
    "plot_period_error",
    "plot_region",
    "plot_scan",
    "plot_spectral_radius",
    "real_interval",
    "rho_infinity",
    "roots_at_infinity",
    "scaled_error_constant",
    "scan",
    "spectral_radius",
    "spectrum",
    "ssp_coefficient",
    "stability_function",
    "tolerance_used",
    "unconditional_range",
    "undamped_order",
]
