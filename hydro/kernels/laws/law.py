"""Define the interface of a law: a closure (stress, heat flux, cooling) in compiled form.

A law is a named tuple of constants in the solver's units, whose methods work on numbers and on SIMD
vectors alike. Throughout, `w` points to the kernels' work array, `c` is a cell's index, and `h` is
the index step to the next cell along an axis.
"""

from typing import TYPE_CHECKING, ClassVar, NamedTuple

from closure.support.jit import Record, inline
from hydro.kernels.laws.stress_and_heat_flux import TransportCoefficients, heat_drive
from hydro.kernels.layout import DIVERGENCE, FLUX_POINTS, N_BAR, NT, NT_BAR, SOUND, SPEED, N, P
from hydro.kernels.records import Scheme, Tile, WallRecord
from hydro.kernels.simd.elementary import exp, log
from hydro.kernels.simd.vector_type import Pointer, Vec, load, splat, sqrt, store
from hydro.kernels.stencils.centred import cell_list, face_value
from hydro.kernels.stencils.one_sided import WallCells
from hydro.state_layout import FIRST_SCALAR


class Law(Record):
    """A `Law` gives the compiled kernels the pressure, transport coefficients and cooling rate.

    If these depend on the density alone, a subclass defines the methods from `compressibility` to
    `distance_to_bounds`. If it stores them cell by cell, it also overrides those from
    `find_pressure` on.
    """

    __slots__ = ()

    # In an ideal gas p is n T, sound goes as √T, and q is one gradient, which spares three fields.
    is_ideal: ClassVar[bool] = False

    if TYPE_CHECKING:

        @property
        def heat_capacity(self) -> float:
            """Return c in E = n u²/2 + c n T. Every law has a constant of this name."""

    # Each law defines these. It may skip `transport_at` and `cooling_terms` if it overrides the
    # methods of the last group, which call them.

    def compressibility(self, n: Vec) -> Vec:
        """Return Z = p/(n T)."""
        raise NotImplementedError

    def sound_ratio(self, n: Vec) -> Vec:
        """Return an upper bound on the speed of sound, over √T."""
        raise NotImplementedError

    def transport_at(self, n: Vec) -> TransportCoefficients:
        raise NotImplementedError

    def cooling_terms(self, n: Vec) -> tuple[Vec, Vec]:
        """Return ζ/√T and ξ, where collisions change the temperature at the rate T (ξ ∇·u − ζ)."""
        raise NotImplementedError

    def free_path(self, n: Vec) -> Vec:
        """Return the length in the Knudsen number, over the mean free path at the mean density."""
        raise NotImplementedError

    def distance_to_bounds(self, n: Vec) -> Vec:
        """Return how far the density is from 0 or from the packing limit, whichever is nearer."""
        raise NotImplementedError

    # These methods have defaults that suit most laws.

    def log_density(self, n: Vec) -> Vec:
        """Return ln n, or a like function that also diverges at the packing limit.

        Extrapolating this function can never give an impossible density.
        """
        return log(n)

    def density_from_log(self, logarithm: Vec) -> Vec:
        """Return the density whose `log_density` is given."""
        return exp(logarithm)

    def heat_potential(self, log_n: Vec, log_T: Vec) -> Vec:
        """Return the field ψ for which the heat flux is a sum of ∇ψ and ∇ln n terms: here ln T."""
        return log_T

    def heat_drive(self, transport: TransportCoefficients, of_potential: Vec, of_log_n: Vec) -> Vec:
        """Return the heat flux as −q/T^(3/2), from the gradients of `heat_potential` and ln n."""
        return heat_drive(transport, of_potential, of_log_n)

    def has_scalar(self) -> bool:
        """Return whether the flow carries an extra scalar field, such as the spin temperature."""
        return False

    def momentum_row(self) -> int:
        """Return the index of the first momentum component among the fields of a state."""
        return FIRST_SCALAR + self.has_scalar()

    def nT_from(self, thermal_energy: Vec) -> Vec:
        return thermal_energy * (1.0 / self.heat_capacity)

    def thermal_energy(self, nT: Vec) -> Vec:
        return self.heat_capacity * nT

    def nT_field(self) -> int:
        """Return the offset in the work array at which n T at the cell centres is stored."""
        return P if self.is_ideal else NT

    def sound_speed(self, n: Vec, sqrt_T: Vec) -> Vec:
        return self.sound_ratio(n) * sqrt_T

    def sound_at(self, w: Pointer, c: int) -> Vec:
        if self.is_ideal:
            return self.sound_speed(load(w, N + c), load(w, SPEED + c))
        sound: Vec = load(w, SOUND + c)
        return sound

    def energy_source(self, scheme: Scheme, n: Vec, nT: Vec, sqrt_T: Vec, div_u: Vec) -> Vec:
        """Return the rate at which collisions change the energy density: c n T (ξ ∇·u − ζ).

        Here c is the heat capacity, ζ the cooling rate, and ξ the effect of compression on cooling.
        """
        cooling, xi = self.cooling_terms(n)
        return self.thermal_energy(nT) * (xi * div_u - scheme.cooling_share * cooling * sqrt_T)

    # The passes ask for the coefficients through these.

    def find_pressure(self, tile: Tile) -> None:
        """Store p and the speed of sound in each cell. An ideal gas does without this."""
        w = tile.work
        for c in cell_list(tile, FLUX_POINTS):
            n = load(w, N + c)
            store_pressure(w, c, self.compressibility(n), self.sound_ratio(n))

    def find_coefficients(self, tile: Tile, scheme: Scheme) -> None:
        """Compute and store any coefficients that need the other fields too. By default none."""

    def transport_on_face(self, w: Pointer, c: int, h: int) -> TransportCoefficients:
        """Return the transport coefficients on a cell's lower face, to fourth order."""
        return self.transport_at(face_value(w, N + c, h))

    def transport_between(self, w: Pointer, c: int, h: int, n: Vec) -> TransportCoefficients:
        """Return the transport coefficients between two cells, for the second-order shock flux."""
        return self.transport_at(n)

    def energy_source_at(self, w: Pointer, scheme: Scheme, c: int, div_u: Vec) -> Vec:
        """Return the energy that collisions add at the centre of a cell."""
        n, nT = load(w, N + c), load(w, self.nT_field() + c)
        return self.energy_source(scheme, n, nT, load(w, SPEED + c), div_u)

    def robust_energy_source(self, w: Pointer, scheme: Scheme, c: int) -> Vec:
        """Return the collisional energy source from cell averages, for use near shocks.

        It is proportional to the cell's own thermal energy, so it cannot make that energy negative.
        """
        n, nT = load(w, N_BAR + c), load(w, NT_BAR + c)
        return self.energy_source(scheme, n, nT, sqrt(nT / n), load(w, DIVERGENCE + c))

    def fastest_rates(
        self, w: Pointer, scheme: Scheme, c: int, densest: Vec, hottest: Vec
    ) -> tuple[Vec, Vec, Vec]:
        """Return the longitudinal viscosity over √T, and bounds on diffusivities and decay rates.

        `densest` and `hottest` are the largest n and √T on the faces of the cell.
        """
        n = load(w, N + c)
        own, most = self.transport_at(n), self.transport_at(densest)
        diffusion = max(
            2.0 * most.viscosity + most.second_viscosity, most.conductivity / self.heat_capacity
        )
        decay = 1.5 * scheme.cooling_share * self.cooling_terms(n)[0] * load(w, SPEED + c)
        return 2.0 * own.viscosity + own.second_viscosity, diffusion * hottest / n, decay

    def transport_at_wall(
        self, scheme: Scheme, beside: WallCells, n: Vec, sqrt_T: Vec, is_accurate: bool
    ) -> TransportCoefficients:
        """Return the transport coefficients on a wall, to fourth order if `is_accurate`."""
        return self.transport_at(n)

    def dissipation_at_wall(
        self, scheme: Scheme, beside: WallCells, state: tuple[Vec, Vec, Vec], is_accurate: bool
    ) -> Vec:
        """Return the energy that collisions take per volume and time, given n, p and √T on a wall.

        It is found from p, which unlike n T χ is smooth where the gas is nearly packed.
        """
        n, p, sqrt_T = state
        return -self.energy_source(scheme, n, p / self.compressibility(n), sqrt_T, splat(0.0))

    def held_temperature(self, wall: WallRecord, beside: WallCells, is_accurate: bool) -> Vec:
        """Return the temperature of the gas at a wall that is kept at a fixed temperature."""
        held: Vec = splat(wall.temperature)
        return held

    def density_at_held_wall(self, beside: WallCells, n: Vec, held: Vec) -> Vec:
        """Return the density at which to take the coefficients on a wall of fixed temperature.

        By default this is `n`, the density extrapolated to the wall.
        """
        return n


@inline
def store_pressure(w: Pointer, c: int, Z: Vec, sound_ratio: Vec) -> None:
    store(w, P + c, Z * load(w, NT + c))
    store(w, SOUND + c, sound_ratio * load(w, SPEED + c))


class FaceValues(NamedTuple):
    """`FaceValues` hold the values on a cell face that the diffusion of a scalar like T_r needs."""

    per_length: Vec  # This turns a difference into a derivative.
    sqrt_T: Vec
    potential_rise: Vec  # These are the differences of the heat potential and of ln n.
    log_n_rise: Vec


class LawWithScalar(Law):
    """A `LawWithScalar` is a compiled closure with one more field, such as the spin temperature.

    It gives the diffusion and the source of S, which is n times that scalar.
    `hydro.kernels.passes.scalar` does the rest, and is compiled only for such a law.
    """

    __slots__ = ()

    def has_scalar(self) -> bool:
        return True

    def scalar_energy(self) -> float:
        """Return a grain's energy per unit of the scalar: for T_r, half its rotational freedoms."""
        raise NotImplementedError

    def scalar_source_at(self, w: Pointer, c: int, div_u: Vec) -> Vec:
        """Return the rate at which collisions change n times the scalar, at a cell's centre."""
        raise NotImplementedError

    def robust_scalar_source(self, w: Pointer, c: int) -> Vec:
        """Return the collisional source of n times the scalar, in the form used near shocks."""
        raise NotImplementedError

    def scalar_diffusion(self, w: Pointer, c: int, h: int, face: FaceValues) -> tuple[Vec, Vec]:
        """Return the diffusive flux of n times the scalar, and the heat flux that it drives."""
        raise NotImplementedError

    def robust_scalar_diffusion(
        self, w: Pointer, c: int, h: int, per_length: Vec, sqrt_T: Vec
    ) -> tuple[Vec, Vec]:
        """Return the scalar's diffusive flux and the heat flux it drives, at second order."""
        raise NotImplementedError

    def validity_margin(self, w: Pointer, c: int) -> Vec:
        """Return a number that is positive where the closure is valid."""
        raise NotImplementedError
