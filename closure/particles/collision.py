"""This module gives the rule for one collision between two rough grains.

See Section II A of Kremer, Santos and Garzó, Phys. Rev. E 90, 022205 (2014). A grain has mass 1, a
velocity v, and a spin w = σω/2, so its energy is (v² + κ w²)/2. A disk is treated as a sphere that
moves in the x-y plane and turns about z.
"""

import math
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats
from closure.support.jit import inline

Vector = tuple[float, float, float]


class Grains(NamedTuple):
    """A `Grains` holds the parameters of the collision rule, and the dimension `d`."""

    alpha: float
    beta: float
    kappa: float
    d: int
    friction: float = math.inf  # Coulomb's coefficient


@inline
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def plus(a: Vector, factor: float, b: Vector) -> Vector:
    """Return the vector a + factor · b."""
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@inline
def times(factor: float, a: Vector) -> Vector:
    return factor * a[0], factor * a[1], factor * a[2]


@inline
def vector(table: Floats, row: int, column: int) -> Vector:
    """Return three consecutive entries of a table's `row`, from `column` on, as a vector."""
    return table[row, column], table[row, column + 1], table[row, column + 2]


@inline
def put(table: Floats, row: int, column: int, values: Vector) -> None:
    """Write a vector into three columns of a table."""
    table[row, column], table[row, column + 1], table[row, column + 2] = values


@inline
def collide(
    grains: Grains, k: Vector, v: Vector, w: Vector, v1: Vector, w1: Vector
) -> tuple[Vector, Vector, Vector, Vector]:
    """Return the velocities and spins v, w, v1 and w1 of two grains after they collide.

    The unit vector k points from the grain with v and w to the grain with v1 and w1.
    """
    g = plus(v, -1.0, v1)
    approach = dot(k, g)
    sliding = plus(plus(g, -approach, k), -1.0, cross(k, plus(w, 1.0, w1)))
    grip = (1.0 + grains.beta) / (2.0 * (1.0 + grains.kappa))
    push = 0.5 * (1.0 + grains.alpha) * approach
    # Walton's rule: a contact that would need more than friction allows slides throughout.
    needed_squared, allowed = (
        (grip * grains.kappa) ** 2 * dot(sliding, sliding),
        grains.friction * push,
    )
    if needed_squared > allowed * allowed:
        grip *= abs(allowed) / math.sqrt(needed_squared)
    impulse = plus(times(push, k), grip * grains.kappa, sliding)
    turn = times(grip, cross(k, sliding))
    return plus(v, -1.0, impulse), plus(w, -1.0, turn), plus(v1, 1.0, impulse), plus(w1, -1.0, turn)


@inline
def contact_direction(d: int, g: Vector, random: np.random.Generator) -> Vector:
    """Draw the unit vector k between colliding centres, weighted by the approach speed k·g > 0."""
    heading = times(1.0 / math.sqrt(dot(g, g)), g)
    if d == 2:
        offset = 2.0 * random.random() - 1.0
        return plus(
            times(math.sqrt(1.0 - offset**2), heading), offset, (-heading[1], heading[0], 0.0)
        )
    while True:
        # The sum of the heading and a point on the unit sphere has just that distribution.
        a, b = 2.0 * random.random() - 1.0, 2.0 * random.random() - 1.0
        square = a * a + b * b
        if square < 1.0:
            root = 2.0 * math.sqrt(1.0 - square)
            k = plus(heading, 1.0, (a * root, b * root, 1.0 - 2.0 * square))
            if dot(k, k) > 1e-12:
                return times(1.0 / math.sqrt(dot(k, k)), k)
