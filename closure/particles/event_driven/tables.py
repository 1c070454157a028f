"""This module lays out the arrays of one box of grains. Only this package may index them.

The kernels work in the laboratory's frame, where grains fly on parabolas and the walls move. A
vector takes three columns, of which only the first has a name. Checkpoints store these arrays as
they are, so no column may move. A side of a box or a cell has the number 2 · axis + end, where the
end is 0 for the lower side and 1 for the upper.
"""

from typing import Any, NamedTuple

import numpy as np

from closure.particles.event_driven.container import Shear, Vector
from closure.particles.event_driven.results import Tallies
from closure.support.arrays import Floats

# `motion` has a row for each grain. A row is all that the search for partners reads, and it fills
# exactly one line of the processor's cache.
POSITION = 0
VELOCITY = 3
TIME = 6  # The position and velocity hold at this time, which is that of the grain's last event.
NEXT = 7  # This is the number of the next grain in the same cell, or NO_GRAIN, as a float.
MOTION_COLUMNS = 8
NO_GRAIN = -1

# `extras` has the other floats of each grain.
SPIN = 0
LAST_IMPACT = 3  # The grain last hit a grain or a wall at this time.
PAIR_TIME = 4  # The grain is predicted to hit its PARTNER at this time.
WALL_TIME = 5  # The grain will hit its WALL no sooner than this time.
EXTRAS_COLUMNS = 6

# `indices` has the integers of each grain.
CELL = 0  # This is the index of the grain's cell along each axis.
COUNTER = 3  # This goes up whenever the grain changes course.
PARTNER = 4
PARTNER_COUNTER = 5  # The predicted collision is void once the partner's COUNTER differs from this.
EVENT = 6  # This is the kind of the grain's next event.
WALL = 7  # This is the side of the wall that the grain will reach first.
INDICES_COLUMNS = 8

# An EVENT from 0 to 5 means that the grain leaves its cell by that side. The others are these.
PAIR_COLLISION = 6
WALL_COLLISION = 7
PREDICTION = 8  # The grain has no valid predictions, and must make them.

# `axes` has a row for each of x, y and z, even for disks.
LENGTH = 0
PERIODIC = 1  # This is 1 or 0. If it is 0, the first and last cells reach outwards without end.
AMPLITUDE = 2  # The container is shaken with this amplitude.
CELLS = 3  # This is the number of cells of the cell list.
CELL_START = 4
CELL_WIDTH = 5
AXES_COLUMNS = 6

# `walls` has a row for each side. After EXISTS, its columns are the fields of `HardWall` in order.
EXISTS, RESTITUTION, ACCOMMODATION, VIBRATION, EMISSION, SLIDING = range(6)
WALLS_COLUMNS = 8

# `tallies` has the sums that `Tallies` describes, and the number of EVENTS of all kinds. From
# AT_WALLS on, each side has four entries: the energy, and then the three components of momentum.
COLLISIONS, IMPACTS, GUARDED, EVENTS, DISSIPATED, VIRIAL, FROM_NOISE, FROM_DRAG, AT_WALLS = range(9)
FROM_JUMPS = AT_WALLS + 6 * 4
SHEAR_STRESS, NORMAL_STRESS = FROM_JUMPS + 1, FROM_JUMPS + 2
TALLY_COUNT = NORMAL_STRESS + 3
# Each tally is proportional to this power of the unit of speed.
SPEED_POWERS = np.zeros(TALLY_COUNT)
SPEED_POWERS[[DISSIPATED, FROM_NOISE, FROM_DRAG, FROM_JUMPS]] = 2
SPEED_POWERS[VIRIAL] = SPEED_POWERS[SHEAR_STRESS:] = 1
SPEED_POWERS[AT_WALLS:FROM_JUMPS] = [2, 1, 1, 1] * 6


class SystemArrays(NamedTuple):
    """`SystemArrays` hold the state of one box of grains, which the event loop changes in place."""

    motion: Floats
    extras: Floats
    indices: Any  # This is of int32.
    times: Floats  # This and `winners`, which is of int32, are the tree of `event_queue`.
    winners: Any
    axes: Floats
    walls: Floats
    tallies: Floats


class EventParameters(NamedTuple):
    """`EventParameters` hold the driving and the thermal speed for a batch of collisions."""

    gravity: Vector
    angular_frequency: float
    phase: float  # The shaking has this phase at time 0.
    speed: float  # This recent thermal speed scales the thresholds for slow and early impacts.
    shear: Shear


def with_all_tallies(saved: Any) -> Floats:
    """Return saved running totals, with zeros for those that an earlier release did not keep."""
    tallies = np.zeros((*np.shape(saved)[:-1], TALLY_COUNT))
    tallies[..., : np.shape(saved)[-1]] = saved
    return tallies


def named_tallies(tallies: Floats) -> Tallies:
    """Split an array of running totals into named parts, such as `collisions` and `dissipated`."""
    columns = COLLISIONS, IMPACTS, GUARDED, DISSIPATED, VIRIAL, FROM_NOISE, FROM_DRAG, FROM_JUMPS
    sums = [tallies[..., column] for column in (*columns, SHEAR_STRESS)]
    walls = tallies[..., AT_WALLS:FROM_JUMPS].reshape(*tallies.shape[:-1], 3, 2, 4)
    return Tallies._make([*sums, tallies[..., NORMAL_STRESS:], walls[..., 0], walls[..., 1:]])
