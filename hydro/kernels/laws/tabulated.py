"""Compile a closure whose coefficients are read from a table of cubic polynomials.

The table's intervals are even in `Law.log_density`, so they are fine both near vacuum and near the
packing limit. Beyond the table's ends, the coefficients keep their values at those ends.
"""

from typing import NamedTuple

from closure.support.arrays import Floats
from closure.support.jit import inline
from hydro.kernels.laws.dense import DenseLaw
from hydro.kernels.laws.law import store_pressure
from hydro.kernels.laws.stored import STORED_FIELDS, StoredLaw, store_coefficients
from hydro.kernels.laws.stress_and_heat_flux import TransportCoefficients
from hydro.kernels.layout import FIELD, FLUX_POINTS, LAW_FIELDS, N
from hydro.kernels.records import Tile
from hydro.kernels.simd.vector_type import Vec, floor, gather_four, larger, load, pointer_to, store
from hydro.kernels.stencils.centred import cell_list

# The table holds the cooling rate divided by n √T, and the free path multiplied by n.
COLUMNS = (
    *("Z", "sound", "viscosity", "second_viscosity", "conductivity", "dufour"),
    *("cooling", "xi", "free_path"),
)
Z, SOUND, VISCOSITY, SECOND_VISCOSITY, CONDUCTIVITY, DUFOUR, COOLING, XI, FREE_PATH = range(9)
ROW = 4 * len(COLUMNS)  # An interval has this many numbers.
POSITION = LAW_FIELDS + STORED_FIELDS * FIELD  # This field holds each cell's `_position`.


class _TabulatedConstants(NamedTuple):
    heat_capacity: float
    cubics: Floats  # The indices are the interval, the column and the power.
    least_n: float  # The table runs from this density
    greatest_n: float  # to this.
    first_log: float  # This is the log density at which the first interval begins,
    per_step: float  # and this is 1 over an interval's length.
    phi_over_limit: float
    radius: float  # This is a grain's radius, in mean free paths.


class TabulatedLaw(_TabulatedConstants, StoredLaw, DenseLaw):
    def compressibility(self, n: Vec) -> Vec:
        return _value(self, _position(self, n), Z)

    def sound_ratio(self, n: Vec) -> Vec:
        return _value(self, _position(self, n), SOUND)

    def transport_at(self, n: Vec) -> TransportCoefficients:
        return _transport(self, _position(self, n))

    def cooling_terms(self, n: Vec) -> tuple[Vec, Vec]:
        return _cooling_terms(self, _position(self, n), n)

    def free_path(self, n: Vec) -> Vec:
        return max(_value(self, _position(self, n), FREE_PATH) / n, self.radius)

    def find_pressure(self, tile: Tile) -> None:
        # With two loops, reading the table need not wait for the logarithms.
        w = tile.work
        for c in cell_list(tile, FLUX_POINTS):
            store(w, POSITION + c, _position(self, load(w, N + c)))
        for c in cell_list(tile, FLUX_POINTS):
            at, n = load(w, POSITION + c), load(w, N + c)
            store_pressure(w, c, _value(self, at, Z), _value(self, at, SOUND))
            store_coefficients(w, c, _transport(self, at), _cooling_terms(self, at, n))


@inline
def _position(law: TabulatedLaw, n: Vec) -> Vec:
    """Return how many intervals lie between the start of the table and a density."""
    log_n = law.log_density(min(law.greatest_n, max(law.least_n, n)))
    return (log_n - law.first_log) * law.per_step


@inline
def _transport(law: TabulatedLaw, position: Vec) -> TransportCoefficients:
    return TransportCoefficients(
        _value(law, position, VISCOSITY),
        _value(law, position, SECOND_VISCOSITY),
        _value(law, position, CONDUCTIVITY),
        _value(law, position, DUFOUR),
    )


@inline
def _cooling_terms(law: TabulatedLaw, position: Vec, n: Vec) -> tuple[Vec, Vec]:
    return n * _value(law, position, COOLING), _value(law, position, XI)


@inline
def _value(law: TabulatedLaw, position: Vec, column: int) -> Vec:
    # `larger` turns NaN into 0, so that even a failed stage reads only within the table.
    interval = floor(min(len(law.cubics) - 1.0, larger(position, 0.0)))
    a, b, c, d = gather_four(pointer_to(law.cubics), interval * ROW, 4 * column)
    x = position - interval
    value: Vec = a + x * (b + x * (c + x * d))
    return value
