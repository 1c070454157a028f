"""This module draws grains that have a given density, flow and temperatures."""

import functools
import math
from typing import NamedTuple

import numpy as np

from closure.particles.collision import Grains
from closure.particles.event_driven.container import Container, HardWall
from closure.particles.event_driven.overlaps import remove_overlaps
from closure.particles.event_driven.particle_system import ParticleSystem, axes_of
from closure.particles.event_driven.results import Configuration
from closure.support.arrays import Floats


class Equilibration(NamedTuple):
    """An `Equilibration` is a series of short elastic runs that randomises the positions."""

    flight: float  # Each run lasts the time to fly so many diameters at the thermal speed.
    most_flights: int


FULL_EQUILIBRATION = Equilibration(0.15, 40)
# Longer runs would blur a density that varies. A dense start therefore keeps some near contacts.
BRIEF_EQUILIBRATION = Equilibration(0.04, 8)
UNIFORM = 1e-3  # A density is uniform if it varies by less than this share.
SETTLED = 0.98  # Stop once a run has this share of the collisions of the run before the last.


class PiecewiseFields(NamedTuple):
    """`PiecewiseFields` are uniform within each box of a rectangular grid."""

    edges: list[Floats]  # Nothing varies along any further axis of the container.
    shares: Floats  # Each box holds this share of the grains.
    velocity: Floats  # The first index is the component, x, y or z.
    T_t: Floats
    T_r: Floats
    # This is S(0): the variance of the number of grains in a large volume, over its mean.
    number_variance: float = 0.0


def draw_configuration(
    fields: PiecewiseFields,
    count: int,
    grains: Grains,
    container: Container,
    random: np.random.Generator,
) -> Configuration:
    """Draw `count` random grains, adjusted so that their momentum and energies match the `fields`.

    The grains lie within the container's lengths, even towards an open side.
    """
    d, equilibration = grains.d, FULL_EQUILIBRATION if _is_uniform(fields) else BRIEF_EQUILIBRATION
    start = _equilibrated(
        _draw_positions(fields, count, container, random), equilibration, container, random
    )
    along = zip(fields.edges, start.positions.T, strict=False)
    boxes = tuple(np.searchsorted(edges[1:-1], x) for edges, x in along)
    _draw_maxwellian(start.velocities[:, :d], fields.T_t[boxes], random)
    for axis in range(d):
        flow = fields.velocity[axis][boxes]
        start.velocities[:, axis] += flow + (
            np.vdot(fields.shares, fields.velocity[axis]) - flow.mean()
        )
    if fields.T_r.any():
        _draw_maxwellian(
            start.spins[:, 0 if d == 3 else 2 :], fields.T_r[boxes] / grains.kappa, random
        )
    return start


def _draw_positions(
    fields: PiecewiseFields, count: int, container: Container, random: np.random.Generator
) -> Floats:
    """Return positions that follow the density of the `fields` and do not overlap."""
    from scipy.stats.qmc import Halton

    # Unlike random points, these have no lumps, whose pressure would stir a dense gas.
    d, positions = len(container.lengths), np.zeros((count, 3))
    # A share of random ones gives a uniform gas the long waves of density that it has in
    # equilibrium, which would take a long time to form.
    scattered = round(fields.number_variance * count) if _is_uniform(fields) else 0
    positions[:scattered, :d] = random.random((scattered, d))
    positions[scattered:, :d] = Halton(d, rng=random).random(count - scattered)
    rows = np.zeros(count, int)
    for axis, edges in enumerate(fields.edges):
        # Along each axis in turn, by the shares within the row of boxes that is chosen so far.
        shares = fields.shares.reshape(-1, len(edges) - 1, fields.shares[(0,) * (axis + 1)].size)
        shares = shares.sum(axis=2) + np.finfo(float).tiny
        running = np.append(0, np.cumsum(shares / shares.sum(axis=1, keepdims=True)))
        at = np.interp(rows + positions[:, axis], running, np.arange(len(running)))
        at = np.clip(at - rows * (len(edges) - 1), 0, len(edges) - 1 - 1e-9)
        positions[:, axis] = np.interp(at, np.arange(len(edges)), edges)
        rows = rows * (len(edges) - 1) + at.astype(int)
    positions[:, len(fields.edges) : d] *= container.lengths[len(fields.edges) :]
    remove_overlaps(positions, axes_of(container), d, random)
    return positions


def _equilibrated(
    positions: Floats,
    equilibration: Equilibration,
    container: Container,
    random: np.random.Generator,
) -> Configuration:
    """Return the grains after short elastic runs, which separate pairs that start almost touching.

    Velocities are drawn anew for each run, so that sound waves cannot flatten the density profile.
    """
    start, d, still = Configuration.zeros(len(positions)), len(container.lengths), HardWall()
    start.positions[:], counts = positions, [math.inf] * 2
    del positions
    elastic, box = (
        Grains(1.0, -1.0, 0.0, d),
        Container(container.lengths, dict.fromkeys(container.walls, (still, still))),
    )
    for _ in range(equilibration.most_flights):
        start.velocities[:, :d] = random.standard_normal((len(start.velocities), d))
        gas = ParticleSystem(elastic, box, start, random)
        del start
        gas.advance(equilibration.flight)
        start, counts = gas.configuration(), [*counts, float(gas.tallies.collisions)]
        del gas
        if counts[-1] >= SETTLED * counts[-3]:
            break
    return start


def _is_uniform(fields: PiecewiseFields) -> bool:
    volumes = functools.reduce(np.multiply.outer, map(np.diff, fields.edges))
    densities = fields.shares / volumes
    return bool(np.ptp(densities) < UNIFORM * densities.max())


def _draw_maxwellian(values: Floats, variances: Floats, random: np.random.Generator) -> None:
    """Fill each column with Gaussian numbers that sum to zero and have the given variances.

    With N rows, the zero sum leaves N − 1 free values, so the sum of squares is set to (N − 1)/N of
    the summed variances.
    """
    sizes = np.sqrt(variances)
    for column in values.T:
        draws = random.standard_normal(len(sizes))
        column[:] = sizes * (draws - (sizes @ draws) / (sizes.sum() or 1.0))
        column *= math.sqrt(variances.sum() * (1 - 1 / len(sizes)) / (column @ column or 1.0))
