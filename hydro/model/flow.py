"""Define `Flow`, the gas at a set of points in the user's units, as closures and sources see it."""

from collections.abc import Callable
from typing import NamedTuple

from closure.support.arrays import Floats

# This takes a field and returns its d derivatives, along a new first axis.
Gradient = Callable[[Floats], Floats]


class Flow(NamedTuple):
    """A `Flow` holds the fields at some points and at one time. All its arrays broadcast."""

    time: float
    position: tuple[Floats, ...]  # There is one coordinate for each axis of the grid.
    n: Floats  # This is the number density,
    rho: Floats  # and this the mass density.
    u: Floats  # The d components of the velocity lie along the first axis.
    T: Floats  # This is the temperature that the closure solves for.
    energy: Floats  # This is E, the thermal and the flow energy per volume.
    scalars: Floats  # The value per grain of each of the closure's scalars is on the first axis.
