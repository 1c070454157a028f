"""Compile the boundary conditions of ideal and kinetic walls. docs/theory/walls.md derives them.

Each takes the wall's constants and the gas at the wall. It returns the shear stress as a fraction
of the stress without slip, and the flux of energy from the wall, in the wall's own frame.
"""

import math
from typing import NamedTuple

from closure.support.jit import inline
from hydro.kernels.laws.stress_and_heat_flux import TransportCoefficients
from hydro.kernels.records import WallRecord
from hydro.kernels.simd.elementary import exp
from hydro.kernels.simd.vector_type import Vec, splat, sqrt

LARGEST_LOG_RATIO = 60.0  # Beyond this ln(T/T_in), the corrected flux has reached its limit.
TINY = 1e-300  # A gas may have no viscosity or no conduction.


class GasAtWall(NamedTuple):
    """A `GasAtWall` holds the gas's state at a wall, and its fluxes if it had no slip or T jump."""

    transport: TransportCoefficients
    p: Vec
    sqrt_T: Vec  # This is √T, as the wall holds it or else as the cells suggest it.
    conducted: Vec  # This heat flux would enter the gas if it had that temperature on the wall.
    stresses: tuple[Vec, Vec, Vec]  # These shear stresses would act if it did not slip.
    per_gap: Vec  # A gradient falls by this much when the value on the wall rises by 1.
    spared: Vec  # This much is not dissipated beside a unit area of the wall, and so heats the gas.


@inline
def apply_wall_law(wall: WallRecord, gas: GasAtWall) -> tuple[Vec, Vec]:
    """Return the shear stress over the no-slip one, and the energy flux into the gas."""
    # One kernel serves every kind of wall, since the walls are a small part of the work.
    share, energy = kinetic_wall_law(wall, gas) if wall.is_kinetic else ideal_wall_law(wall, gas)
    # The law holds in the wall's frame, so the work of a sliding wall is added.
    for j in range(3):
        energy -= wall.velocity[j] * (share * gas.stresses[j])
    return share, energy


@inline
def ideal_wall_law(wall: WallRecord, gas: GasAtWall) -> tuple[Vec, Vec]:
    """Apply slip or no slip, and a given temperature or else a given heat flux."""
    energy = gas.conducted if wall.temperature > 0.0 else splat(wall.heat_flux)
    return splat(1.0 - wall.slip), energy


@inline
def _collision_rate(wall: WallRecord, p: Vec, sqrt_T: Vec) -> Vec:
    """Return the number of grains that strike a unit of the wall's area in a unit of time."""
    rate: Vec = math.sqrt(2 / math.pi) * p / ((1.0 + wall.restitution) * sqrt_T)
    return rate


@inline
def _energy_exchange(
    wall: WallRecord, rate: Vec, sqrt_T: Vec, slip_squared: Vec
) -> tuple[Vec, Vec]:
    """Return a gain and a loss, such that the flux of energy into the gas is gain − loss · T."""
    if wall.emission_factor:
        loss = rate * wall.emission_factor
        return loss * wall.emitted_temperature - rate * slip_squared, loss
    e, W2 = wall.restitution, wall.mean_square_speed
    kick = 0.5 * (1.0 + 3.0 * e) * W2 / sqrt(1.0 + 1.5 * W2 / (sqrt_T * sqrt_T))
    return rate * (1.0 + e) * kick, rate * (1.0 + e) * (1.0 - e)


@inline
def _corrected_exchange(wall: WallRecord, gas: GasAtWall, flux: Vec) -> tuple[Vec, Vec]:
    """Return `_energy_exchange` at the T of the incoming grains, given the uncorrected `flux`."""
    log_ratio = min(LARGEST_LOG_RATIO, wall.incoming_cooling * flux / (gas.p * gas.sqrt_T))
    speed_ratio = exp(-0.5 * log_ratio)
    sqrt_T = speed_ratio * gas.sqrt_T
    gain, loss = _energy_exchange(wall, _collision_rate(wall, gas.p, sqrt_T), sqrt_T, splat(0.0))
    return gain, loss * speed_ratio * speed_ratio


@inline
def kinetic_wall_law(wall: WallRecord, gas: GasAtWall) -> tuple[Vec, Vec]:
    """Return the shear stress over the no-slip one, and the energy flux, at a wall that grains hit.

    The slip velocity and the gas's temperature at the wall are unknown. They are chosen so that
    viscosity and conduction carry off what the collisions with the wall supply. The coefficients
    are taken at values extrapolated from the cells, which keeps the scheme's order and needs no
    shorter time steps than an ideal wall.
    """
    sqrt_T, stresses = gas.sqrt_T, gas.stresses
    rate = _collision_rate(wall, gas.p, sqrt_T)
    drag = wall.slip_drag * rate  # This is the shear stress over the slip velocity.
    per_stress = 1.0 / (gas.transport.viscosity * sqrt_T * gas.per_gap + drag + TINY)
    x, y, z = stresses[0] * per_stress, stresses[1] * per_stress, stresses[2] * per_stress
    slip_squared = x * x + y * y + z * z
    gain, loss = _energy_exchange(wall, rate, sqrt_T, slip_squared)
    if wall.incoming_cooling:
        gain, loss = _corrected_exchange(wall, gas, gain - loss * sqrt_T * sqrt_T)
    given = gain - loss * sqrt_T * sqrt_T
    surplus = given + gas.spared + drag * slip_squared - gas.conducted
    warming = surplus / (gas.transport.conductivity * sqrt_T * gas.per_gap + loss + TINY)
    return drag * per_stress, given - loss * warming
