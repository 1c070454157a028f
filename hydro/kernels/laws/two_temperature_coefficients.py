"""Compile `closure.two_temperatures`, to give the coefficients at each point of a flow."""

from typing import Any, NamedTuple

from closure.kinetic.brackets import (
    disk_rates,
    disk_spin_parts,
    disk_transfers,
    sphere_rates,
    sphere_spin_parts,
    sphere_transfers,
)
from closure.support.arrays import Floats
from closure.support.jit import inline
from closure.two_temperatures import transport
from closure.two_temperatures.cooling_rates import BathRates
from closure.two_temperatures.transport import (
    Brackets,
    Crowding,
    System,
    conductivities,
    viscosities,
)
from hydro.kernels.laws.contact_values import ContactValue
from hydro.kernels.records import Scheme
from hydro.kernels.simd.vector_type import Pointer, Vec, pointer_to, splat, sqrt

# The closure counts as invalid this near to a pole, where it is a thousand times too large.
LEAST_DETERMINANT = 1e-3

for _formula in (
    *(sphere_rates, sphere_transfers, sphere_spin_parts),
    *(disk_rates, disk_transfers, disk_spin_parts),
    *(transport.system_of, transport.solved, viscosities, conductivities),
):
    inline(_formula)

Six = tuple[Vec, Vec, Vec, Vec, Vec, Vec]


class TwoTemperatureConstants(NamedTuple):
    heat_capacity: float  # This is d/2,
    spin_capacity: float  # and this is d_r/2.
    roughness: float  # This is 1, or 0 for smooth grains, whose states have no row for the spin.
    cooling_factor: float  # This is `Shape.cooling_factor`.
    A: float  # This is (1 + α)/2,
    normal_loss: float  # and this is A (1 − A).
    kappa: float
    grip: float  # This is `Contacts.grip`.
    # `closure.two_temperatures.sliding_fits` explains the next three.
    per_reach: float
    stretch: float
    fits: Floats
    # `ExcludedVolume` needs the rest. In a dilute gas the fraction, packing and radius are 0.
    Z_slope: float
    mean_phi: float
    phi_over_limit: float
    contact: ContactValue
    mean_chi: float
    radius: float


class LocalClosure(NamedTuple):
    """A `LocalClosure` holds the two-temperature transport and cooling coefficients at one point.

    The viscosities are divided by √T, where T is T_t. For i = t (translation) and i = r (rotation),
    the heat flux is q_i = −√T (k_it T ∇ln T + k_ir ∇T_r + k_in T ∇ln n), which holds at T_r = 0
    too.
    """

    viscosity: Vec
    second_viscosity: Vec
    k_tt: Vec
    k_tr: Vec
    k_tn: Vec
    k_rt: Vec
    k_rr: Vec
    k_rn: Vec
    # Collisions change T_t by T_t (xi_t ∇·u − loss_t), and T_r by T_t (xi_r ∇·u − loss_r).
    loss_t: Vec
    loss_r: Vec
    xi_t: Vec
    xi_r: Vec
    decay: Vec  # This bounds the rates at which collisions and the bath relax T_t and T_r.
    margin: Vec  # This is positive where the closure is valid.


class _Mean(NamedTuple):
    """A `_Mean` holds one average over collisions of the tangential impulse, and related values.

    `closure.kinetic.impulse_averages` defines these values, and the two indices in a name like m02.
    """

    kappa: float
    grip: Vec
    square: Vec
    b: Vec
    c: Vec
    c_over_spin: Vec
    delta: Vec
    epsilon: Vec


@inline
def _horner(six: Six, z: Vec, fits: Pointer, at: int) -> Six:
    """Take one step of Horner's rule in each of six polynomials."""
    a, b, c = six[0] * z + fits[at], six[1] * z + fits[at + 1], six[2] * z + fits[at + 2]
    return a, b, c, six[3] * z + fits[at + 3], six[4] * z + fits[at + 4], six[5] * z + fits[at + 5]


@inline
def _fitted(law: TwoTemperatureConstants, z: Vec) -> tuple[Six, Six]:
    """Evaluate twelve polynomials at z, which are fits to averages of the frictional impulse.

    One loop does them all, so that the processor can overlap their multiplications.
    """
    fits, zero = pointer_to(law.fits), splat(0.0)
    firsts = seconds = zero, zero, zero, zero, zero, zero
    for at in range(0, law.fits.size, 12):
        firsts, seconds = _horner(firsts, z, fits, at), _horner(seconds, z, fits, at + 6)
    return firsts, seconds


@inline
def _brackets(law: TwoTemperatureConstants, theta: Vec, per_theta: Vec) -> tuple[Brackets, Any]:
    """Return the collision integrals at T_r/T_t = `theta`, and the mean tangential impulse."""
    kappa, A, u = law.kappa, law.A, splat(1.0)
    if law.per_reach:
        u = 1.0 / (1.0 + law.per_reach * sqrt(1.0 + theta * (1.0 / kappa)))
    firsts, seconds = _fitted(law, law.stretch * u - 1.0)
    unit, both, per_both = law.grip * u, kappa * (kappa + theta), 1.0 + kappa * per_theta

    def mean(index: int) -> Any:
        grip, square = unit * firsts[index], unit * unit * seconds[index]
        b, c, c_over_spin = kappa * grip, both * square, per_both * square
        return _Mean(kappa, grip, square, b, c, c_over_spin, b - c, grip - c_over_spin)

    m02, m04, m22, m12, m14, m32 = mean(0), mean(1), mean(2), mean(3), mean(4), mean(5)
    per_sum = 1.0 / (kappa + theta)
    t, rest = theta * per_sum, kappa * per_sum
    if law.contact.d_minus_2:
        rates = sphere_rates(A, t, rest, m02, m04, m22)
        transfers = sphere_transfers(A, 0.0, m02, m12, m14, m32)
        spin = sphere_spin_parts(A, t, theta, m02, m12, m14)
    else:
        rates = disk_rates(A, t, rest, m02, m04, m22)
        transfers = disk_transfers(A, 0.0, m02, m12, m14, m32)
        spin = disk_spin_parts(A, t, theta, m02, m12, m14)
    C, ratio = law.cooling_factor, law.spin_capacity / law.heat_capacity
    zeta_t, zeta_r = C * (law.normal_loss + ratio * m02.delta), C * m02.epsilon
    return Brackets(theta, zeta_t, zeta_r, rates, transfers, spin, law.roughness), m02


@inline
def _margin_of(system: System) -> Vec:
    size: Vec = (1.0 + abs(system.of_t)) * (1.0 + abs(system.of_r))
    margin: Vec = system.determinant - LEAST_DETERMINANT * size
    return margin


@inline
def local_closure(
    law: TwoTemperatureConstants,
    scheme: Scheme,
    contact: tuple[Vec, Vec, Vec],
    n: Vec,
    sqrt_T: Vec,
    T_r: Vec,
) -> LocalClosure:
    """Return the transport and cooling coefficients at one point, where T_r must be positive.

    `contact` holds φχ, 1/χ and d ln χ/d ln φ, for the volume fraction φ and pair correlation χ.
    """
    (x, per_chi, D), forcing = contact, scheme.forcing
    T, per_speed, per_T_r = sqrt_T * sqrt_T, 1.0 / sqrt_T, 1.0 / T_r
    per_nu = law.mean_chi * per_chi * per_speed / n
    theta, per_theta, nu = T_r * per_speed * per_speed, T * per_T_r, 1.0 / per_nu
    H_t = forcing.heating / law.heat_capacity * per_nu * per_speed * per_speed
    H_r = forcing.scalar_heating * per_nu * per_T_r
    bath = BathRates(H_t, H_r, forcing.drag * per_nu, forcing.scalar_drag * per_nu)

    (own, m02), crowding = _brackets(law, theta, per_theta), Crowding(x, per_chi, D, x * per_chi)
    d, d_r, unit = 2.0 * law.heat_capacity, 2.0 * law.spin_capacity, law.mean_chi
    eta, eta_b, relaxation = viscosities(own, bath, crowding)
    k, systems = conductivities(own, bath, crowding, d, d_r)
    k_tr, k_rr = k.k_tr * per_theta, k.k_rr * per_theta

    diffuses = min(k.k_tt * d_r + k_rr * d, k.k_tt * k_rr - k_tr * k.k_rt + (1.0 - law.roughness))
    poles = min(_margin_of(systems[0]), min(_margin_of(systems[1]), _margin_of(systems[2])))
    exchange = law.normal_loss + d_r / d * (m02.b + m02.c) + m02.grip
    return LocalClosure(
        unit * eta,
        unit * (eta_b - 2.0 / d * eta),
        unit * k.k_tt,
        unit * k_tr,
        unit * k.k_tn,
        unit * k.k_rt,
        unit * k_rr,
        unit * k.k_rn,
        scheme.cooling_share * nu * own.zeta_t,
        scheme.cooling_share * nu * own.zeta_r * theta,
        own.transfers.w_t * x,
        own.transfers.w_r * x * theta,
        1.5 * law.cooling_factor * nu * exchange + 2.0 * max(forcing.drag, forcing.scalar_drag),
        min(min(poles, diffuses), min(eta, relaxation - LEAST_DETERMINANT)),
    )
