"""This module lists weighted collisions of two species, over which any rate is an exact sum.

The grains have Maxwellian velocities and spins. Every collision has the normal k along x, and its
slip along y. So a quantity must be contracted to a scalar before it is summed.
"""

import math
from typing import NamedTuple

import numpy as np

from closure.mixture.cubature import gaussian_rule, impact_rule
from closure.mixture.species import Mixture, Species
from closure.support.arrays import Floats

NORMAL = np.array([1.0, 0.0, 0.0])  # This is k, which points from the first grain to the second.


class Grains(NamedTuple):
    """`Grains` are the states of one partner in each collision. Disks have three components too."""

    species: Species
    velocity: Floats
    spin: Floats  # This is the angular velocity times the radius.

    @property
    def energies(self) -> Floats:
        """Return the energies of translation and of rotation, along the last axis."""
        squares = (self.velocity**2).sum(axis=1), self.species.kappa * (self.spin**2).sum(axis=1)
        return np.asarray(self.species.mass / 2 * np.column_stack(squares))

    def kicked(self, impulse: Floats, side: int) -> "Grains":
        """Return the grains after they get the `impulse`, on their surface along `side` times k."""
        mass, _, kappa = self.species
        turn = side * np.cross(NORMAL, impulse) / (kappa * mass)
        return Grains(self.species, self.velocity + impulse / mass, self.spin + turn)


class Collisions(NamedTuple):
    """`Collisions` hold both partners before they collide, and the impulse J on the second."""

    rates: Floats  # Each collision happens so often, per volume and time, over n_i n_j χ_ij.
    first: Grains
    second: Grains
    impulse: Floats

    @property
    def first_after(self) -> Grains:
        return self.first.kicked(-self.impulse, 1)

    @property
    def second_after(self) -> Grains:
        return self.second.kicked(self.impulse, -1)


def collisions_of(
    mixture: Mixture, i: int, j: int, temperatures: Floats, degree: int
) -> Collisions:
    """Return the collisions of species i with species j.

    `temperatures` has a row for each species, with T_t and, unless the mixture is smooth, T_r. The
    sum is exact for polynomials up to `degree`, 3 or 5, in the variables that J does not depend on.
    """
    from scipy.linalg import null_space

    d, pair = mixture.shape.d, (mixture.species[i], mixture.species[j])
    alpha, beta, friction = mixture.contact(i, j)
    # Each of these matrices turns the standard normal variables into a velocity or a spin.
    v_i, w_i, v_j, w_j = _velocities_and_spins(mixture, (i, j), temperatures)
    relative = v_i - v_j + np.cross(w_i + w_j, NORMAL)
    spreads = np.linalg.norm(relative[:, :d], axis=0)
    directions = (relative[:, :d] / spreads).T

    reduced_mass = 1 / sum(1 / each.mass for each in pair)
    grip = (1 + beta) / (1 + sum(reduced_mass / (each.kappa * each.mass) for each in pair))
    # A contact slides where its slip exceeds its normal speed times this ratio.
    ratio = friction * (1 + alpha) / grip if grip else math.inf
    impacts = impact_rule(d, math.atan(ratio * spreads[0] / spreads[1]))
    others = gaussian_rule(len(relative) - d, degree)
    normals = (impacts.points @ directions[:2])[:, None] + others.points @ null_space(directions).T
    normals = normals.reshape(-1, len(relative))

    approach, slip = (normals @ relative[:, :2]).T
    tangential = np.minimum(grip * slip, friction * (1 + alpha) * approach)
    impulse = reduced_mass * np.column_stack([(1 + alpha) * approach, tangential, 0 * slip])
    cross_section = mixture.solid_angle * mixture.distances[i, j] ** (d - 1)
    return Collisions(
        cross_section * spreads[0] * np.outer(impacts.weights, others.weights).ravel(),
        Grains(pair[0], normals @ v_i, normals @ w_i),
        Grains(pair[1], normals @ v_j, normals @ w_j),
        impulse,
    )


def _velocities_and_spins(mixture: Mixture, pair: tuple[int, int], temperatures: Floats) -> Floats:
    """Return four matrices, each with a row for every standard normal variable of the pair."""
    spreads = np.zeros((2, 2))
    for at, index in enumerate(pair):
        mass, _, kappa = mixture.species[index]
        own = temperatures[index]
        spreads[at, : len(own)] = np.sqrt(own / [mass, kappa * mass][: len(own)])
    # Disks move along x and y, and turn about z.
    is_free = [True] * 6 if mixture.shape.d == 3 else [True, True, False, False, False, True]
    rows = np.diag(np.repeat(spreads.ravel(), 3))[is_free * 2]
    return rows.reshape(-1, 4, 3).transpose(1, 0, 2)
