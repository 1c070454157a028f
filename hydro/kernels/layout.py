"""Where things lie in the arrays that Python and the kernels share.

A state has the shape (fields, *padded cells). The kernels copy it tile by tile into a work array
that stays in cache, in which field F of cell c is at F + c and its neighbours at F + c ± stride.
"""

import math
from typing import Any, NamedTuple

from closure.support.arrays import Floats
from hydro.state_layout import DENSITY, ENERGY, GHOSTS

# Rows of the work array. The spin's holds n T_r, and only two temperatures have it. In a state it
# follows the energy's, and momentum comes last, so that components that stay zero can be left out.
MOMENTUM, SPIN = 2, 5
MOST_ROWS = SPIN + 1
# Spins at rest count as having this θ, since some brackets go as 1/θ.
LEAST_THETA = 1e-60

# The largest tile, without its ghosts, on 1D and 2D grids, and in two shapes on 3D ones. Long rows
# repeat less work in their ghosts, and gain 10%; but half empty, they lose 25%.
TILE_CELLS = (1024,), (32, 128), (16, 16, 32), (16, 16, 64)
_PADDED = [[count + 2 * GHOSTS for count in cells] for cells in TILE_CELLS]
STRIDES = tuple(
    tuple(math.prod(padded[axis + 1 :]) * (axis < len(padded)) for axis in range(3))
    for padded in _PADDED
)

# The distance between fields of the work array: the largest tile with its ghosts, and a little
# more so that the fields fall in different cache sets. A constant, so that it costs no register.
FIELD = math.prod(_PADDED[-1]) + 104
TALLEST = 162  # of a narrow 2D tile


class _Shelf:
    """Hands out the work array's fields in turn, so that no two overlap."""

    size = 0

    def take(self, fields: int = 1) -> int:
        start, self.size = self.size, self.size + fields * FIELD
        return start


_work = _Shelf()
_work.take()  # a margin, into which the first field's stencils may reach
AVERAGE = _work.take(MOST_ROWS)  # cell averages, by row
N_BAR, E_BAR, M_BAR, S_BAR = (AVERAGE + row * FIELD for row in (DENSITY, ENERGY, MOMENTUM, SPIN))
HEAT_BAR = _work.take()  # the n T that the averages imply, to second order
TROUBLE = _work.take()  # 0 in smooth flow, 1 where the robust flux takes over
N, P, SPEED, PSI = (_work.take() for _ in range(4))  # point values; SPEED is √T
U = _work.take(3)
FACE_U = _work.take(3)  # at the centre of a cell's lower face, along the axis in hand
FLUX = _work.take(MOST_ROWS)  # at that place
# Once the fluxes are used up:
SOURCE, KINETIC, DIVERGENCE, SPIN_SOURCE = (FLUX + row * FIELD for row in range(4))
DISSIPATION = FACE_U  # the factor of the fifth difference, once those velocities are used up
FACE = _work.take(3 * MOST_ROWS)  # the flux averaged over that face, by axis and row
# Point values of n T, ln n and the speed of sound, which an ideal gas has no need of.
HEAT, LOG_N, SOUND = (_work.take() for _ in range(3))
# With two temperatures: point values of n T_r and of T_r, and then those of `LocalClosure`.
S, T_R = (_work.take() for _ in range(2))
SHEAR, DILATATION, K_TT, K_TR, K_TN, K_RT, K_RR, K_RN = (_work.take() for _ in range(8))
LOSS_T, LOSS_R, XI_T, XI_R, DECAY, MARGIN = (_work.take() for _ in range(6))
# On graded cells, for each axis and over the values of even ones: 1 over the metric at the lower
# face and at the centre, 1 over the width, and the width. Then `Metric.tilt`, and below an open top
# how far each cell counts as a gas.
PER_FACE, PER_CENTRE, PER_WIDTH, WIDTHS, TILT, COUNTED, METRIC_ROWS = range(7)
METRIC = _work.take(3 * METRIC_ROWS)
_work.take()  # and a margin for the last
WORK_SIZE = _work.size

# Lists of places in a tile, each the first cell of a vector.
HALO, HALO_IN_STATE = 0, 1  # every ghost included
POINTS = 2  # 3 ghosts
WATCHED = 3  # 2 ghosts
RING = 4  # 1 ghost
INTERIOR, INTERIOR_IN_STATE = 5, 6
LANES = 7  # not places: how many cells of each interior vector exist
FACE_VELOCITIES, FACE_POINTS, FACES = 8, 11, 14  # one list for each axis
WALL_POINTS, WALL_FACES = 17, 20  # the same, but of every cell, in the tile's first layer
FLUX_POINTS = 23  # those of POINTS of which more than the velocity is read
LISTS = 24

# Columns of the table of tiles.
TILE_ORIGIN, TILE_KIND, TILE_WALLS = 0, 1, 2  # bit 2 * axis + side is set at a wall
TILE_FIRST = 3  # its first cell in the block, along each axis

# What a visit to the tiles does.
RATE, RATE_AND_SURVEY, PRIMITIVES = 0, 1, 2

# Columns of a tile's totals: sums, then maxima.
THERMAL, FLOW, MASS, LIMITED = 0, 1, 2, 3
SPIN_HEAT, ENERGY_RISE, SPIN_RISE = 4, 5, 6  # of n T_r, and of two rows' rates
KNUDSEN_MASS, SUMS = 7, 8
DIFFUSIVITY, OSCILLATION, DAMPING, N_MAX, MINUS_N_MIN, MINUS_P_MIN, KNUDSEN_SQUARED = range(8, 15)
MINUS_S_MIN, MINUS_MARGIN, TROUBLE_MAX = 15, 16, 17
SURVEYED = 18
# Then more sums: the energy's sources, and the flux through each wall, a column for each row.
HEATING, WALL_FLUXES = SURVEYED, SURVEYED + 1
TOTALS = WALL_FLUXES + 6 * MOST_ROWS

# Columns of the table of walls.
WALL_SLIP, WALL_TEMPERATURE, WALL_HEAT_FLUX = 0, 1, 2  # temperature 0: not held
WALL_IS_KINETIC, WALL_RESTITUTION, WALL_GRIP = 3, 4, 5  # the grip is 2a/(2 − a)
WALL_VIBRATION = 6  # the mean square speed
WALL_EMITTED, WALL_EMISSION = 7, 8  # T_w, and d + 1; both 0 unless it emits
WALL_SPIN_WEIGHT = 9  # with two temperatures, what is held is T_t + this times T_r
WALL_VELOCITY = 10


Quadratic = tuple[float, float, float]  # lowest power first


class DiluteLaw(NamedTuple):
    """The closure in the solver's units: n̄, a reference T, its thermal speed v, and 1/ν."""

    heat_capacity: float  # f/(2 τ_t), so that E = n u²/2 + heat_capacity * n T
    shear: float  # η/√T
    dilatation: float  # (η_b − 2η/d)/√T
    conduction: float  # λ/√T
    dufour: float  # μ n/T^(3/2)
    cooling: float  # ζ*
    xi: float
    sound: float  # the speed of sound over √T


class DenseLaw(NamedTuple):
    """The same, where each coefficient is a polynomial in x = φχ, over χ."""

    heat_capacity: float
    shear: Quadratic
    dilatation: Quadratic
    conduction: Quadratic
    dufour: Quadratic
    dufour_slope: Quadratic  # its part in D = d ln χ/d ln φ
    cooling: float  # ζ* over the mean χ
    xi: tuple[float, float]
    excess: float  # (Z − 1)/x
    fraction: float  # the mean φ
    packing: float  # that, over the packing limit
    contact_slope: float  # a in χ = (1 − aφ)/(1 − φ)^d
    third_axis: float  # d − 2
    contact: float  # the mean χ
    radius: float  # σ/2, in mean free paths


class SpinLaw(NamedTuple):
    """Two temperatures, dilute or dense, in a bath or not. Its T is T_t, and its E has no spin."""

    heat_capacity: float  # d/2
    spin_capacity: float  # d_r/2
    turns: float  # 1, or 0 for smooth grains, whose states have no row for the spin
    cooling: float  # the share of the collisions' losses and of the bath that acts
    cooling_factor: float  # the shape's C
    A: float  # (1 + α)/2
    normal_loss: float  # A (1 − A)
    kappa: float
    grip: float  # B0/κ
    # See `closure.two_temperatures.sliding_fits`.
    per_reach: float
    stretch: float
    fits: Floats
    # As in `DenseLaw`. A dilute gas has no fraction, packing or radius.
    excess: float
    fraction: float
    packing: float
    contact_slope: float
    third_axis: float
    contact: float
    radius: float
    # The bath: the rates at which its noise raises T_t and T_r, and its two drags.
    warming: float = 0.0
    spin_warming: float = 0.0
    drag: float = 0.0
    spin_drag: float = 0.0


Law = DiluteLaw | DenseLaw | SpinLaw


class Medium(NamedTuple):
    """The transport coefficients at one density, in the terms of `DiluteLaw`."""

    shear: float
    dilatation: float
    conduction: float
    dufour: float


class Scheme(NamedTuple):
    """Everything else about a run that the kernels need."""

    axes: tuple[int, ...]  # its length is part of its type, so each dimension is compiled apart
    tiling: tuple[int, ...]  # likewise: its length counts the TILE_CELLS up to those in use
    components: int  # of the velocity
    inverse_spacing: tuple[float, float, float]
    gravity: tuple[float, float, float]
    rescaling: float  # the rate at which the reference temperature falls
    leniency: float = 0.0  # roughness that the limiter overlooks
    graded: tuple[bool, bool, bool] = (False, False, False)  # by axis
    open_axis: int = -1


class GradedScheme(Scheme):
    """A scheme with graded cells along some axis. Only its kernels read the cells' widths."""


class Tile(NamedTuple):
    """The tile in hand."""

    work: Any
    places: Any  # all the lists, end to end
    starts: Any  # where each list starts
    size: tuple[int, int, int]
    origin: int  # in a row of the state
    row_size: int  # of the state
