"""This module finds the grains that are too high to collide, in a box with an open top.

It uses the same rule as the continuum solver. The argument `counts` holds the number of grains in
each cell, with a leading axis for the jackknife estimates.
"""

import numpy as np

from closure.support.arrays import Floats
from hydro.boundaries.free_flight import flight_height, flying_shares
from hydro.boundaries.open_top import OpenTop
from hydro.model.problem import Problem
from postprocess.coarse_graining.bins import Bins


def colliding_shares(counts: Floats, problem: Problem) -> Floats | float:
    """Return the share of each cell's grains that are low enough to collide: 1 in a closed box."""
    if not (top := problem.find(OpenTop)):
        return 1.0
    flying = flying_shares(_layer_shares(counts, top), top.share_in_flight(problem))
    return np.expand_dims(1 - flying[:, :: 1 - 2 * top.end], _other_axes(counts, top))


def free_flight_height(counts: Floats, top: OpenTop, bins: Bins) -> Floats:
    """Return the height above which grains fly without colliding, in diameters from the floor."""
    edges, share = bins.edges[top.axis], top.share_in_flight(bins.problem)
    heights = edges[::-1] if top.end else edges[-1] - edges
    return np.array([flight_height(each, share, heights) for each in _layer_shares(counts, top)])


def _layer_shares(counts: Floats, top: OpenTop) -> Floats:
    """Return the share of the grains in each layer of cells, from the top down."""
    layers = counts.sum(axis=_other_axes(counts, top))
    return np.asarray((layers / layers.sum(axis=1, keepdims=True))[:, :: 1 - 2 * top.end])


def _other_axes(counts: Floats, top: OpenTop) -> tuple[int, ...]:
    return tuple(axis for axis in range(1, counts.ndim) if axis != 1 + top.axis)
