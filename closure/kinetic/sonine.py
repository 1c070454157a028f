"""This module gives the reduced coefficients of a dilute gas in the first Sonine approximation.

For spheres they are Table I of Kremer, Santos and Garzó, Phys. Rev. E 90, 022205 (2014). Disks have
the same collision rule and approximation, and docs/theory/closure.md lists their formulas.
"""

import numpy as np

from closure.kinetic.brackets import Rates, rates_of
from closure.kinetic.cooling_state import CoolingState
from closure.kinetic.shapes import Shape
from closure.support.arrays import Flags, Floats


def reduced_values(state: CoolingState) -> dict[str, Floats]:
    """Return every reduced coefficient, with NaN where the approximation fails or overflows."""
    shape, zeta = state.shape, state.zeta
    rates = rates_of(state)
    tau_t, tau_r = temperature_ratios(state.share_t, state.share_r, shape)

    weight_t = (shape.d + 2) / (2 * shape.conductivity_ratio)
    weight_r = shape.d_r / (2 * shape.conductivity_ratio)
    gamma_At, gamma_Ar = heat_response(state, rates, 2 * zeta, 1.0, 1.0)
    # Beside its pole λ is negative although the denominator is positive. Heat would then flow
    # uphill and the equations be ill-posed, so that is invalid too.
    conducts = weight_t * tau_t * gamma_At + weight_r * tau_r * gamma_Ar > 0
    gamma_At, gamma_Ar = np.where(conducts, [gamma_At, gamma_Ar], np.nan)
    gamma_Bt, gamma_Br = heat_response(state, rates, 1.5 * zeta, zeta * gamma_At, zeta * gamma_Ar)
    lambda_t, lambda_r = weight_t * gamma_At, weight_r * gamma_Ar
    mu_t, mu_r = weight_t * tau_t * gamma_Bt, weight_r * tau_r * gamma_Br
    eta_b, xi = _bulk_response(state)

    return {
        "theta": np.where(state.decoupled, np.inf, state.theta),
        "tau_t": tau_t,
        "tau_r": tau_r,
        "zeta": zeta,
        "eta": _divide(1.0, rates.nu_eta - zeta / 2),
        "eta_b": eta_b,
        "lambda": tau_t * lambda_t + tau_r * lambda_r,
        "lambda_t": lambda_t,
        "lambda_r": lambda_r,
        "mu": mu_t + mu_r,
        "mu_t": mu_t,
        "mu_r": mu_r,
        "xi": xi,
    }


def temperature_ratios(share_t: Floats, share_r: Floats, shape: Shape) -> tuple[Floats, Floats]:
    """Return τ_t = T_t/T and τ_r = T_r/T, from the shares of the thermal energy."""
    return shape.f / shape.d * share_t, shape.f / shape.d_r * share_r


def is_valid(values: dict[str, Floats]) -> Flags:
    """Return a boolean array that is true where none of the values is NaN."""
    return np.asarray(~np.any([np.isnan(value) for value in values.values()], axis=0))


def heat_response(
    state: CoolingState,
    rates: Rates,
    shift: Floats,
    source_t: Floats | float,
    source_r: Floats | float,
) -> tuple[Floats, Floats]:
    """Return the sizes of the translational and rotational heat fluxes that a gradient drives.

    The gradient drives them by `source_t` and `source_r`, and collisions relax them at the `rates`.
    `shift` is subtracted from each flux's own decay rate, to allow for the cooling of the gas.
    """
    Y_t = rates.Y_t - shift
    # Smooth grains have no rotational equation. Left in, it would put a spurious zero in the
    # determinant (at α = 1/2 for spheres), so it becomes γ_r = 0.
    Z_r = np.where(state.spinless, 1.0, rates.Z_r - shift)
    source_r = np.where(state.spinless, 0.0, source_r)
    determinant = Y_t * Z_r - rates.Y_r * rates.Z_t
    return (
        _divide(source_t * Z_r - source_r * rates.Z_t, determinant),
        _divide(source_r * Y_t - source_t * rates.Y_r, determinant),
    )


def _bulk_response(state: CoolingState) -> tuple[Floats, Floats]:
    """Return the reduced bulk viscosity, and the coefficient ξ of −∇·u in the cooling rate."""
    shape = state.shape
    eta_b = _divide(2 / shape.d * state.share_r, state.theta_relaxation + state.zeta / 2)
    xi = eta_b * state.xi_over_eta_b
    return np.where(state.spinless, 0.0, eta_b), np.where(state.spinless, 0.0, xi)


def _divide(numerator: Floats | float, denominator: Floats) -> Floats:
    """Return the quotient, with NaN where it is infinite or the denominator is not positive."""
    with np.errstate(all="ignore"):
        quotient = numerator / denominator
    return np.where((denominator > 0) & np.isfinite(quotient), quotient, np.nan)
