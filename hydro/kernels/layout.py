"""Say where things lie in the arrays that Python and the kernels share.

The kernels copy the grid, one small box of cells (a tile) at a time, into a flat work array that
stays in the CPU cache. There a field with the offset F has its value for cell c at F + c, and the
neighbouring values at F + c ± stride. This module gives each field its offset, and names the
entries of the tables that describe the tiles.
"""

import math

from hydro.state_layout import DENSITY, ENERGY, GHOSTS

# These are the rows of the work array. Unlike a state, it keeps the scalar after the momentum, so
# that every row is at a constant place. It has room for one scalar.
MOMENTUM, SCALAR = 2, 5
MAX_ROWS = SCALAR + 1
LEAST_SCALAR = 1e-60  # A scalar counts as at least this share of T, since a law may divide by it.

# These are the largest tiles, without their ghosts: in 1D, in 2D, and of two shapes in 3D. Long
# rows repeat less work in their ghosts, and gain 10%; but half empty, they lose 25%.
TILE_CELLS = (1024,), (32, 128), (16, 16, 32), (16, 16, 64)
MAX_NARROW_ROWS = 162  # A narrow 2D tile may have this many rows.
_PADDED = [[count + 2 * GHOSTS for count in cells] for cells in TILE_CELLS]
STRIDES = tuple(
    tuple(math.prod(padded[axis + 1 :]) * (axis < len(padded)) for axis in range(3))
    for padded in _PADDED
)

# Fields lie this far apart: the largest tile with its ghosts, and a little more so that they fall
# in different cache sets. It is a constant, so that it costs no register.
FIELD = math.prod(_PADDED[-1]) + 104


class _Allocator:
    """An `_Allocator` gives each field an offset in the work array, so that no two overlap."""

    def __init__(self, start: int) -> None:
        self.end = start

    def take(self, fields: int = 1) -> int:
        start, self.end = self.end, self.end + fields * FIELD
        return start


_work = _Allocator(FIELD)  # The first field's stencils may reach into the margin before it.

# These fields keep their values until the tile is done. A bar marks a cell average.
AVERAGE = _work.take(MAX_ROWS)
N_BAR, E_BAR, M_BAR, S_BAR = (AVERAGE + row * FIELD for row in (DENSITY, ENERGY, MOMENTUM, SCALAR))
NT_BAR = _work.take()  # This is the n T that the averages imply, to second order.
LIMITER = _work.take()  # This is 0 in smooth flow, and 1 where the robust flux takes over.
N, P, SPEED, PSI = (_work.take() for _ in range(4))  # These are n, p, √T and the heat potential.
U = _work.take(3)
_SCRATCH = _work.take(3 + MAX_ROWS)
FACE = _work.take(3 * MAX_ROWS)  # This is the mean flux through each lower face, by axis and row.
NT, LOG_N, SOUND = (_work.take() for _ in range(3))  # An ideal gas does without these three.
S, S_PER_GRAIN = (_work.take() for _ in range(2))  # These are n times the scalar, and the scalar.
LAW_FIELD_COUNT = 14
LAW_FIELDS = _work.take(LAW_FIELD_COUNT)  # A law may keep coefficients of its own here.

# The scratch fields serve one pass after another, so that they stay in the cache. Each group below
# overwrites the others, and is valid only from the pass that writes it to the pass that reads it.
# `find_point_fluxes` writes these for `average_over_faces`, and the walls use FLUX likewise.
_scratch = _Allocator(_SCRATCH)
FACE_U, FLUX = _scratch.take(3), _scratch.take(MAX_ROWS)
# `average_over_faces` keeps the factor of its fifth difference here, while it still reads FLUX.
DISSIPATION = FACE_U
# `find_wall_points` writes the dissipation that a wall prevents here, for `set_wall_fluxes`.
SPARED = FACE_U
# `find_point_sources` writes these for `write_rate`, once all the fluxes are in FACE.
_scratch = _Allocator(FLUX)
SOURCE, KINETIC, DIVERGENCE, SCALAR_SOURCE = (_scratch.take() for _ in range(4))
# `write_primitives` keeps point values here. No flux is found in that task.
POINT_VALUE = FLUX

# A graded axis has these fields, each over its value for even cells: 1 over dx/dξ at the lower face
# and at the centre, 1 over the width, the width, and `Metric.tilt`.
PER_FACE, PER_CENTRE, PER_WIDTH, WIDTHS, TILT, METRIC_ROWS = range(6)
METRIC = _work.take(3 * METRIC_ROWS)
WORK_SIZE = _work.end + FIELD  # The last field has a margin too.

# These are the lists of a tile's cells. An entry is the first cell of a vector.
HALO, HALO_IN_STATE = 0, 1  # These have four layers of ghosts, less the unread corners.
POINTS = 2  # This has three layers of ghosts.
LIMITER_CELLS = 3  # This has two layers of ghosts.
RING = 4  # This has one layer of ghosts.
INTERIOR, INTERIOR_IN_STATE = 5, 6
LANES = 7  # This list says how many cells of each interior vector exist.
FACE_VELOCITIES, FACE_POINTS, FACES = 8, 11, 14  # Each stands for three lists, one per axis.
WALL_POINTS, WALL_FACES = 17, 20  # These have each cell of the tile's first layer, per axis.
FLUX_POINTS = 23  # These are the POINTS at which more than the velocity is read.
LISTS = 24

# These are the columns of the table of tiles.
TILE_ORIGIN, TILE_KIND = 0, 1
TILE_WALLS = 2  # The bit 2 * axis + side is set if a wall or a sheared end bounds the tile there.
TILE_FIRST = 3  # From here on is the tile's first cell in the block, along each axis.

# These are the tasks that a visit to the tiles can do.
RATE, RATE_AND_DIAGNOSTICS, PRIMITIVES, POINT_VALUES = range(4)
FLUXES = 4  # This stands for three tasks, one for each axis.

# These are the columns of a tile's totals. The first SUMS of them are added up over the tiles.
THERMAL, FLOW, MASS, LIMITED, SCALAR_TOTAL, ENERGY_RATE, SCALAR_RATE, KNUDSEN_MASS, SUMS = range(9)
# Of the next columns the largest is taken, so a minimum is stored with a minus sign.
DIFFUSIVITY, OSCILLATION, DAMPING, N_MAX, MINUS_N_MIN, MINUS_NT_MIN, KNUDSEN_SQUARED = range(8, 15)
MINUS_SCALAR_MIN, MINUS_MARGIN, LIMITER_MAX, DIAGNOSTICS = range(15, 19)
# The last are added up again: the energy from collisions, and each row's flux through each wall.
COLLISION_POWER, WALL_FLUXES = DIAGNOSTICS, DIAGNOSTICS + 1
SIDE_DENSITIES = WALL_FLUXES + 6 * MAX_ROWS  # These two sum n over the ends of a sheared box.
TOTALS = SIDE_DENSITIES + 2
