"""Grains that have a given density, flow and temperatures."""

import functools
import math
from typing import NamedTuple

import numpy as np

from closure.particles.collision import Grains
from closure.particles.event_driven.apparatus import Apparatus, Boundary
from closure.particles.event_driven.assembly import Assembly, axes_of
from closure.particles.event_driven.spreading import spread
from closure.particles.event_driven.tables import COLLISIONS
from closure.support.arrays import Floats


class Melting(NamedTuple):
    flight: float  # the time to fly so many diameters at the thermal speed
    most_flights: int


# A density that varies would be blurred by more, and so keeps a trace of the pushing if it is high.
THOROUGH, GENTLE = Melting(0.15, 40), Melting(0.04, 8)
UNIFORM = 1e-3
SETTLED = 0.98  # of the collisions two flights before


class Patches(NamedTuple):
    """Values that are uniform within boxes. Along later axes than its `edges`, nothing varies."""

    edges: list[Floats]
    shares: Floats  # of the grains, in each box
    velocity: Floats  # with its three components first
    T_t: Floats
    T_r: Floats
    # The variance of the number of grains in a large part of a uniform gas, over its mean.
    number_variance: float = 0.0


def drawn_start(
    patches: Patches, count: int, grains: Grains, apparatus: Apparatus, random: np.random.Generator
) -> Floats:
    """As `Assembly.look` gives them. The total momentum, heat and spin have no sampling noise.

    They lie within the apparatus's lengths, even towards an open side.
    """
    d, melting = grains.d, THOROUGH if _is_uniform(patches) else GENTLE
    start = _melted(_drawn_places(patches, count, apparatus, random), melting, apparatus, random)
    along = zip(patches.edges, start.T, strict=False)
    boxes = tuple(np.searchsorted(edges[1:-1], x) for edges, x in along)
    _fill_with_heat(start[:, 3 : 3 + d], patches.T_t[boxes], random)
    for axis in range(d):
        flow = patches.velocity[axis][boxes]
        start[:, 3 + axis] += flow + (np.vdot(patches.shares, patches.velocity[axis]) - flow.mean())
    if patches.T_r.any():
        _fill_with_heat(start[:, 6 if d == 3 else 8 :], patches.T_r[boxes] / grains.kappa, random)
    return start


def _drawn_places(
    patches: Patches, count: int, apparatus: Apparatus, random: np.random.Generator
) -> Floats:
    from scipy.stats.qmc import Halton

    # Unlike random points, these have no lumps, whose pressure would stir a dense gas.
    d, places = len(apparatus.lengths), np.zeros((count, 3))
    # A share of random ones gives a uniform gas the long waves of density that it has in
    # equilibrium, which would take a long time to form.
    scattered = round(patches.number_variance * count) if _is_uniform(patches) else 0
    places[:scattered, :d] = random.random((scattered, d))
    places[scattered:, :d] = Halton(d, rng=random).random(count - scattered)
    rows = np.zeros(count, int)
    for axis, edges in enumerate(patches.edges):
        # Along each axis in turn, by the shares within the row of boxes that is chosen so far.
        shares = patches.shares.reshape(-1, len(edges) - 1, patches.shares[(0,) * (axis + 1)].size)
        shares = shares.sum(axis=2) + np.finfo(float).tiny
        running = np.append(0, np.cumsum(shares / shares.sum(axis=1, keepdims=True)))
        at = np.interp(rows + places[:, axis], running, np.arange(len(running)))
        at = np.clip(at - rows * (len(edges) - 1), 0, len(edges) - 1 - 1e-9)
        places[:, axis] = np.interp(at, np.arange(len(edges)), edges)
        rows = rows * (len(edges) - 1) + at.astype(int)
    places[:, len(patches.edges) : d] *= apparatus.lengths[len(patches.edges) :]
    spread(places, axes_of(apparatus), d, random)
    return places


def _melted(
    places: Floats, melting: Melting, apparatus: Apparatus, random: np.random.Generator
) -> Floats:
    """Grains that were pushed apart nearly touch. Elastic collisions make them forget that.

    Their velocities are drawn anew for each flight, so that no sound carries the density away.
    """
    start, d, still = np.zeros((len(places), 9)), len(apparatus.lengths), Boundary()
    start[:, :3], counts = places, [math.inf] * 2
    del places
    elastic, box = (
        Grains(1.0, -1.0, 0.0, d),
        Apparatus(apparatus.lengths, dict.fromkeys(apparatus.walls, (still, still))),
    )
    for _ in range(melting.most_flights):
        start[:, 3 : 3 + d] = random.standard_normal((len(start), d))
        gas = Assembly(elastic, box, start, random)
        del start
        gas.advance(melting.flight)
        start, counts = gas.look(), [*counts, gas.tallies[COLLISIONS]]
        del gas
        if counts[-1] >= SETTLED * counts[-3]:
            break
    return start


def _is_uniform(patches: Patches) -> bool:
    volumes = functools.reduce(np.multiply.outer, map(np.diff, patches.edges))
    densities = patches.shares / volumes
    return bool(np.ptp(densities) < UNIFORM * densities.max())


def _fill_with_heat(values: Floats, variances: Floats, random: np.random.Generator) -> None:
    """A gas with no net momentum has one grain's freedom less, so it gets that much less heat."""
    sizes = np.sqrt(variances)
    for column in values.T:
        draws = random.standard_normal(len(sizes))
        column[:] = sizes * (draws - (sizes @ draws) / (sizes.sum() or 1.0))
        column *= math.sqrt(variances.sum() * (1 - 1 / len(sizes)) / (column @ column or 1.0))
