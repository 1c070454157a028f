"""This module defines the simulation's outputs: the grains' states, and totals over collisions."""

from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats


class Configuration(NamedTuple):
    """A `Configuration` holds the positions, velocities and spins, with one row for each grain."""

    positions: Floats  # These are in diameters.
    velocities: Floats
    spins: Floats  # A spin is σω/2, the speed of the grain's surface. Disks spin about z.

    @classmethod
    def zeros(cls, count: int) -> "Configuration":
        return cls(np.zeros((count, 3)), np.zeros((count, 3)), np.zeros((count, 3)))


class Tallies(NamedTuple):
    """`Tallies` are the totals of collisions, energy and momentum in an interval of time.

    Grains have unit mass. The arrays may have leading axes, such as for intervals and for boxes.
    """

    collisions: Floats  # This counts the collisions between two grains.
    impacts: Floats  # This counts the collisions with walls too.
    guarded: Floats  # This counts the impacts that were changed to prevent an inelastic collapse.
    dissipated: Floats  # The collisions between grains lost this energy.
    virial: Floats  # This is the sum of the normal impulses between grains.
    from_noise: Floats  # The bath's noise gave this energy.
    from_drag: Floats  # The bath's drag gave this energy, which is usually negative.
    from_jumps: Floats  # Jumps of the container's velocity gave this energy, in its frame.
    # In a shear, these are the time integrals of the volume times the mean stress. Otherwise 0.
    shear_stress: Floats
    normal_stresses: Floats  # The last index is the axis.
    wall_energy: Floats  # Each wall gave this energy. The last indices are its axis and its end.
    wall_impulse: Floats  # Each wall took this momentum. A further index is the component.
