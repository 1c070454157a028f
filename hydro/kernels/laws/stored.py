"""Let a law with costly coefficients find them once for each cell, and interpolate to the faces."""

from closure.support.jit import inline
from hydro.kernels.laws.law import Law, store_pressure
from hydro.kernels.laws.stress_and_heat_flux import TransportCoefficients
from hydro.kernels.layout import FIELD, FLUX_POINTS, LAW_FIELDS, NT, SPEED, N
from hydro.kernels.records import Scheme, Tile
from hydro.kernels.simd.vector_type import Pointer, Vec, larger, load, store
from hydro.kernels.stencils.centred import cell_list, face_value

STORED_FIELDS = 6
# LONGITUDINAL holds twice the viscosity plus the second viscosity, which is positive.
VISCOSITY, LONGITUDINAL, CONDUCTIVITY, DUFOUR, COOLING, XI = (
    LAW_FIELDS + index * FIELD for index in range(STORED_FIELDS)
)


class StoredLaw(Law):
    """A `StoredLaw` keeps the results of `transport_at` and `cooling_terms` in the work array."""

    __slots__ = ()

    def find_pressure(self, tile: Tile) -> None:
        w = tile.work
        for c in cell_list(tile, FLUX_POINTS):
            n = load(w, N + c)
            store_pressure(w, c, self.compressibility(n), self.sound_ratio(n))
            store_coefficients(w, c, self.transport_at(n), self.cooling_terms(n))

    def transport_on_face(self, w: Pointer, c: int, h: int) -> TransportCoefficients:
        viscosity = _positive_on_face(w, VISCOSITY + c, h)
        return TransportCoefficients(
            viscosity,
            _positive_on_face(w, LONGITUDINAL + c, h) - 2.0 * viscosity,
            _positive_on_face(w, CONDUCTIVITY + c, h),
            face_value(w, DUFOUR + c, h),
        )

    def energy_source_at(self, w: Pointer, scheme: Scheme, c: int, div_u: Vec) -> Vec:
        cooling = scheme.cooling_share * load(w, COOLING + c) * load(w, SPEED + c)
        rate: Vec = load(w, XI + c) * div_u - cooling
        return self.thermal_energy(load(w, NT + c)) * rate

    def fastest_rates(
        self, w: Pointer, scheme: Scheme, c: int, densest: Vec, hottest: Vec
    ) -> tuple[Vec, Vec, Vec]:
        # The faces' diffusivity is bounded by the mean of this cell's and the largest nearby.
        own = most = _diffusion(self, w, c)
        for axis in range(scheme.dimensions):
            h = scheme.tile_strides[axis]
            most = max(most, max(_diffusion(self, w, c - h), _diffusion(self, w, c + h)))
        # The loss goes as T^(3/2), so a small change of T decays 3/2 times as fast as T.
        decay = 1.5 * scheme.cooling_share * load(w, COOLING + c) * load(w, SPEED + c)
        return load(w, LONGITUDINAL + c), 0.5 * (own + most) * hottest / load(w, N + c), decay


@inline
def store_coefficients(
    w: Pointer, c: int, transport: TransportCoefficients, cooling_terms: tuple[Vec, Vec]
) -> None:
    store(w, VISCOSITY + c, transport.viscosity)
    store(w, LONGITUDINAL + c, 2.0 * transport.viscosity + transport.second_viscosity)
    store(w, CONDUCTIVITY + c, transport.conductivity)
    store(w, DUFOUR + c, transport.dufour)
    store(w, COOLING + c, cooling_terms[0])
    store(w, XI + c, cooling_terms[1])


@inline
def _positive_on_face(w: Pointer, at: int, h: int) -> Vec:
    """Interpolate a coefficient to a face, but give at least half of the two cells' mean.

    Near a packed cell, a cubic may be negative.
    """
    return larger(0.25 * (load(w, at - h) + load(w, at)), face_value(w, at, h))


@inline
def _diffusion(law: StoredLaw, w: Pointer, c: int) -> Vec:
    """Return the larger of the diffusivities of momentum and heat, times n/√T."""
    bound: Vec = max(load(w, LONGITUDINAL + c), load(w, CONDUCTIVITY + c) / law.heat_capacity)
    return bound
