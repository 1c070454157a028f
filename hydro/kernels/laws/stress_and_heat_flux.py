"""Compile the Newtonian stress, and the heat flux q = −λ ∇T − μ ∇n.

Each `Law` gives the coefficients. `hydro.closures.stress_and_heat_flux` has the NumPy form.
"""

from typing import NamedTuple

from closure.support.jit import inline
from hydro.kernels.simd.vector_type import Vec


class TransportCoefficients(NamedTuple):
    """`TransportCoefficients` are the viscosities and conductivities, divided by powers of T."""

    viscosity: float  # This is η/√T.
    second_viscosity: float  # This is (η_b − 2η/d)/√T.
    conductivity: float  # This is λ/√T.
    dufour: float  # This is μ n/T^(3/2).


@inline
def shear_stress(transport: TransportCoefficients, sqrt_T: Vec, strain: Vec) -> Vec:
    """Return the viscous shear stress −P_ij, where `strain` is ∂_i u_j + ∂_j u_i and i ≠ j."""
    return transport.viscosity * sqrt_T * strain


@inline
def normal_stress(
    transport: TransportCoefficients, sqrt_T: Vec, normal_strain: Vec, div_u: Vec
) -> Vec:
    """Return the viscous normal stress p − P_ii, where `normal_strain` is ∂_i u_i."""
    return sqrt_T * (2.0 * transport.viscosity * normal_strain + transport.second_viscosity * div_u)


@inline
def heat_flux(sqrt_T: Vec, T: Vec, drive: Vec) -> Vec:
    """Return the heat flux q = −λ ∇T − μ ∇n, given `drive` = (λ ∇T + μ ∇n)/T^(3/2)."""
    return -sqrt_T * T * drive


@inline
def heat_drive(transport: TransportCoefficients, of_log_T: Vec, of_log_n: Vec) -> Vec:
    """Return the heat flux q in the form −q/T^(3/2), from the gradients of ln T and of ln n."""
    return transport.conductivity * of_log_T + transport.dufour * of_log_n
