"""Compile the closure with separate translational and rotational temperatures, T_t and T_r.

Here T means T_t, the extra scalar field is T_r, and the energy E leaves out the spin. The
coefficients are costly, so they are found once at each cell's centre, and then interpolated.
"""

from typing import Any

from closure.support.jit import inline
from hydro.kernels.laws.dense import ExcludedVolume
from hydro.kernels.laws.law import FaceValues, LawWithScalar
from hydro.kernels.laws.stress_and_heat_flux import TransportCoefficients
from hydro.kernels.laws.two_temperature_coefficients import (
    LocalClosure,
    TwoTemperatureConstants,
    local_closure,
)
from hydro.kernels.layout import (
    FIELD,
    FLUX_POINTS,
    LAW_FIELD_COUNT,
    LAW_FIELDS,
    N_BAR,
    NT,
    NT_BAR,
    S_BAR,
    S_PER_GRAIN,
    SCALAR_SOURCE,
    SOUND,
    SOURCE,
    SPEED,
    N,
    P,
)
from hydro.kernels.records import Scheme, Tile, WallRecord
from hydro.kernels.simd.elementary import log
from hydro.kernels.simd.vector_type import Pointer, Vec, anywhere, load, sqrt, store, where
from hydro.kernels.stencils.centred import cell_list, face_difference, face_value
from hydro.kernels.stencils.one_sided import WallCells, positive_at_wall, read

# This has the field of the work array in which each coefficient is kept.
AT: Any = LocalClosure(*range(LAW_FIELDS, LAW_FIELDS + LAW_FIELD_COUNT * FIELD, FIELD))

LARGEST_WALL_RATIO = 4.0  # T_r at a wall may differ by this factor from T_r in the first cell.
RESOLVED_JUMP = 0.1  # In a resolved layer, ln T_t differs less between the wall and the gas.
LEAST_SHARE = 0.01  # The translation keeps this share of a held mean T, however hot the spin is.


class TwoTemperatureLaw(TwoTemperatureConstants, ExcludedVolume, LawWithScalar):
    """A `TwoTemperatureLaw` is the compiled two-temperature closure, for dilute or dense gases."""

    def has_scalar(self) -> bool:
        return self.roughness > 0.0

    def scalar_energy(self) -> float:
        return self.spin_capacity

    def sound_ratio(self, n: Vec) -> Vec:
        """Return the speed of sound over √T_t, without the effect of compression on cooling.

        `find_coefficients` adds that effect later.
        """
        return self.sound_ratio_with(n, 0.0)

    def find_coefficients(self, tile: Tile, scheme: Scheme) -> None:
        w = tile.work
        for c in cell_list(tile, FLUX_POINTS):
            n, sqrt_T, T_r = load(w, N + c), load(w, SPEED + c), load(w, S_PER_GRAIN + c)
            local = local_closure(self, scheme, self.contact_at(n), n, sqrt_T, T_r)
            for index in range(len(local)):
                store(w, AT[index] + c, local[index])
            if anywhere(-local.xi_t > 0.0):
                # Hot spins heat a gas that is compressed, which speeds its sound.
                sound, extra = load(w, SOUND + c), max(0.0, -local.xi_t) * load(w, P + c) / n
                store(w, SOUND + c, sqrt(sound * sound + extra))

    def validity_margin(self, w: Pointer, c: int) -> Vec:
        margin: Vec = load(w, AT.margin + c)
        return margin

    def transport_on_face(self, w: Pointer, c: int, h: int) -> TransportCoefficients:
        def of(field: int) -> Vec:
            return face_value(w, field + c, h)

        return TransportCoefficients(
            of(AT.viscosity), of(AT.second_viscosity), of(AT.k_tt), of(AT.k_tn)
        )

    def transport_between(self, w: Pointer, c: int, h: int, n: Vec) -> TransportCoefficients:
        def of(field: int) -> Vec:
            mean: Vec = 0.5 * (load(w, field + c - h) + load(w, field + c))
            return mean

        return TransportCoefficients(
            of(AT.viscosity), of(AT.second_viscosity), of(AT.k_tt), of(AT.k_tn)
        )

    def scalar_diffusion(self, w: Pointer, c: int, h: int, face: FaceValues) -> tuple[Vec, Vec]:
        rise, weight = face_difference(w, S_PER_GRAIN + c, h), face.per_length * face.sqrt_T
        others = face_value(w, AT.k_rt + c, h) * face.potential_rise
        others += face_value(w, AT.k_rn + c, h) * face.log_n_rise
        drive = face_value(w, AT.k_rr + c, h) * rise + face.sqrt_T * face.sqrt_T * others
        of_spin = -weight * (1.0 / self.spin_capacity) * drive
        return of_spin, -weight * face_value(w, AT.k_tr + c, h) * rise

    def robust_scalar_diffusion(
        self, w: Pointer, c: int, h: int, per_length: Vec, sqrt_T: Vec
    ) -> tuple[Vec, Vec]:
        def between(field: int, left: Vec, right: Vec) -> Vec:
            return _harmonic_mean(left * load(w, field + c - h), right * load(w, field + c))

        n_left, n_right = load(w, N_BAR + c - h), load(w, N_BAR + c)
        rise = load(w, S_BAR + c) / n_right - load(w, S_BAR + c - h) / n_left
        T_left, T_right = load(w, NT_BAR + c - h) / n_left, load(w, NT_BAR + c) / n_right
        # The spin's own diffusivity vanishes with θ, so a cold cell must not bar the way.
        drive = 0.5 * (load(w, AT.k_rr + c - h) + load(w, AT.k_rr + c)) * rise
        drive += between(AT.k_rt, T_left, T_right) * log(T_right / T_left)
        drive += between(AT.k_rn, T_left, T_right) * log(n_right / n_left)
        weight = -per_length * sqrt_T
        return weight / self.spin_capacity * drive, weight * between(AT.k_tr, 1.0, 1.0) * rise

    def energy_source_at(self, w: Pointer, scheme: Scheme, c: int, div_u: Vec) -> Vec:
        rate: Vec = load(w, AT.xi_t + c) * div_u - load(w, AT.loss_t + c)
        return self.thermal_energy(load(w, NT + c)) * rate

    def scalar_source_at(self, w: Pointer, c: int, div_u: Vec) -> Vec:
        source: Vec = load(w, NT + c) * (load(w, AT.xi_r + c) * div_u - load(w, AT.loss_r + c))
        return source

    def robust_energy_source(self, w: Pointer, scheme: Scheme, c: int) -> Vec:
        return _capped_source(w, SOURCE, c)

    def robust_scalar_source(self, w: Pointer, c: int) -> Vec:
        return _capped_source(w, SCALAR_SOURCE, c)

    def fastest_rates(
        self, w: Pointer, scheme: Scheme, c: int, densest: Vec, hottest: Vec
    ) -> tuple[Vec, Vec, Vec]:
        own = most = _diffusion(self, w, c)
        for axis in range(scheme.dimensions):
            h = scheme.tile_strides[axis]
            most = max(most, max(_diffusion(self, w, c - h), _diffusion(self, w, c + h)))
        diffusivity = 0.5 * (own + most) * hottest / load(w, N + c)
        return _viscosity(w, c), diffusivity, load(w, AT.decay + c)

    def transport_at_wall(
        self, scheme: Scheme, beside: WallCells, n: Vec, sqrt_T: Vec, is_accurate: bool
    ) -> TransportCoefficients:
        """Return the transport coefficients at a wall, where the flux of spin energy is zero.

        That condition fixes the gradient of T_r, whose effect is folded into the conductivities.
        """
        T_r = _spin_at_wall(beside, is_accurate)
        k = local_closure(self, scheme, self.contact_at(n), n, sqrt_T, T_r)
        share = k.k_tr / (k.k_rr + (1.0 - self.roughness))
        conductivity, dufour = k.k_tt - share * k.k_rt, k.k_tn - share * k.k_rn
        return TransportCoefficients(k.viscosity, k.second_viscosity, conductivity, dufour)

    def dissipation_at_wall(
        self, scheme: Scheme, beside: WallCells, state: tuple[Vec, Vec, Vec], is_accurate: bool
    ) -> Vec:
        n, p, sqrt_T = state
        T_r = _spin_at_wall(beside, is_accurate)
        k = local_closure(self, scheme, self.contact_at(n), n, sqrt_T, T_r)
        loss = self.heat_capacity * k.loss_t + self.roughness * self.spin_capacity * k.loss_r
        return p / self.compressibility(n) * loss

    def held_temperature(self, wall: WallRecord, beside: WallCells, is_accurate: bool) -> Vec:
        of_spin = wall.scalar_weight * _spin_at_wall(beside, is_accurate)
        held: Vec = max(LEAST_SHARE * wall.temperature, wall.temperature - of_spin)
        return held

    def density_at_held_wall(self, beside: WallCells, n: Vec, held: Vec) -> Vec:
        """Return the density at which to take the coefficients on a wall of fixed temperature.

        If T jumps between the wall and the cells, this density gives the wall the cells' pressure.
        With the cells' density, a heat bath would outweigh collisions at a cold wall, and the
        conductivity there would vanish.
        """
        jump = 2.0 * log(positive_at_wall(beside, SPEED)) - log(held)
        unresolved = jump - min(RESOLVED_JUMP, max(-RESOLVED_JUMP, jump))
        return self.density_from_log(self.log_density(n) + unresolved)


@inline
def _harmonic_mean(left: Vec, right: Vec) -> Vec:
    """Return the harmonic mean of two values, or 0 unless they have the same sign."""
    mean: Vec = where(left * right > 0.0, 2.0 * left * (right / (left + right)), 0.0)
    return mean


@inline
def _capped_source(w: Pointer, field: int, c: int) -> Vec:
    """Return a source at a cell's centre, scaled down if n T there exceeds the cell's average."""
    source: Vec = load(w, field + c) * min(1.0, load(w, NT_BAR + c) / load(w, NT + c))
    return source


@inline
def _viscosity(w: Pointer, c: int) -> Vec:
    viscosity: Vec = abs(2.0 * load(w, AT.viscosity + c) + load(w, AT.second_viscosity + c))
    return viscosity


@inline
def _diffusion(law: TwoTemperatureLaw, w: Pointer, c: int) -> Vec:
    """Return a bound on the diffusivities of momentum, T_t and T_r, times n/√T_t."""
    per_t, per_r = 1.0 / law.heat_capacity, 1.0 / law.spin_capacity
    own = max(per_t * abs(load(w, AT.k_tt + c)), per_r * abs(load(w, AT.k_rr + c)))
    coupling = sqrt(per_t * per_r * abs(load(w, AT.k_tr + c) * load(w, AT.k_rt + c)))
    bound: Vec = max(_viscosity(w, c), own + coupling)
    return bound


@inline
def _spin_at_wall(beside: WallCells, is_accurate: bool) -> Vec:
    """Return T_r at a wall: extrapolated if `is_accurate`, or else that of the nearest cell."""
    first = read(beside, S_PER_GRAIN, 0)
    if not is_accurate:
        return first
    extrapolated = positive_at_wall(beside, S_PER_GRAIN)
    return min(max(extrapolated, first * (1 / LARGEST_WALL_RATIO)), LARGEST_WALL_RATIO * first)
