"""The arrays of one replica, and the meaning of their columns.

The kernels work in the laboratory's frame, where grains fly on parabolas and the walls move. Each
grain's place and velocity are those at its own TIME, the last at which anything happened to it.
"""

from typing import Any, NamedTuple

from closure.particles.event_driven.apparatus import Vector
from closure.support.arrays import Floats

# `motion`: all that a search for partners reads, in one line of the cache. NEXT shares its cell.
PLACE, VELOCITY, TIME, NEXT, MOTION = 0, 3, 6, 7, 8
# `diary`
SPIN, LAST_HIT, PAIR_TIME, WALL_TIME, DIARY = 0, 3, 4, 5, 6
# `marks`. A grain's VERSION counts its changes of course, so that a stale plan can be told.
CELL, VERSION, PARTNER, PARTNER_VERSION, EVENT, WALL, MARKS = 0, 3, 4, 5, 6, 7, 8
# An EVENT. Below these, it is to leave the cell by that side, which is 2 axis + end.
MEETING, BOUNCE, FIRST_PLAN = 6, 7, 8
# `axes`. Unless an axis is PERIODIC, its first and last cells have no outer end.
LENGTH, PERIODIC, AMPLITUDE, CELLS, CELL_START, CELL_WIDTH, AXIS = range(7)
# `walls`, by side
EXISTS, RESTITUTION, ACCOMMODATION, VIBRATION, EMISSION, SLIDING, SIDE = 0, 1, 2, 3, 4, 5, 8
# `tallies`. GUARDED are the HITS, on grains or walls, that were changed to prevent a collapse.
COLLISIONS, HITS, GUARDED, EVENTS, DISSIPATED, VIRIAL, FROM_NOISE, FROM_DRAG, AT_WALLS = range(9)
TALLIES = AT_WALLS + 6 * 4  # for each side, the energy that it gave and the momentum that it took
NOBODY = -1


class World(NamedTuple):
    motion: Floats
    diary: Floats
    marks: Any
    times: Floats  # the calendar
    winners: Any
    axes: Floats
    walls: Floats
    tallies: Floats


class Drive(NamedTuple):
    gravity: Vector
    angular_frequency: float
    phase: float  # of the shaking, at time 0
    speed: float  # the spread of the grains' velocities, which says what is slow and what is soon
