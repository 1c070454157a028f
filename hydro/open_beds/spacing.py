"""This module chooses the widths of the cells across an open bed.

Each cell spans an equal change of ln n, ln T, ln p and u together, so cells are narrow where the
fields vary fast.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Chebyshev

from closure.support.arrays import Floats
from hydro.boundaries.open_top import OpenTop
from hydro.mesh.grading import DEGREE, Grading
from hydro.model.problem import Problem
from hydro.open_beds.bed_profile import BedProfile

MASS_WEIGHT = 4.0  # The whole mass counts as so many e-folds, so that a uniform bed has cells too.
FREE_FLIGHT_WEIGHT = 0.6  # Gas in free flight gets this share of the usual cells.
GROWTH = 0.11  # The widths of neighbouring cells differ by at most this share,
MOST_GROWTH = 0.3  # or by up to this if the lid could not be reached otherwise.
CELLS_PER_DEGREE = 6
POINTS, BISECTIONS = 1000, 30


def grading_for(profiles: Sequence[BedProfile], line: Problem, lowest_lid: float = 0.0) -> Grading:
    """Return a cell spacing that resolves every profile, up to at least the height `lowest_lid`."""
    (count,), lid = line.cells, max(lowest_lid, *(profile.heights[-1] for profile in profiles))
    finest = min(profile.heights[1] - profile.heights[0] for profile in profiles)
    edges = finest * np.expm1(np.linspace(0, math.log1p(lid / finest), POINTS + 1))
    steps, x = np.diff(edges), (edges[:-1] + edges[1:]) / 2
    arcs = [np.diff(np.interp(edges, each.heights, _arc_length(each, line))) for each in profiles]
    scale_heights = steps / (np.linalg.norm(arcs, axis=0) + 1e-9 * steps / lid)
    folds = math.log(lid / scale_heights.min())
    growth = min(max(GROWTH, folds / count), MOST_GROWTH)
    # Bisection finds the factor on the widths that gives `count` cells.
    low, high = -30.0, 30.0
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        widths = _with_bounded_growth(math.exp(middle) * scale_heights, x, growth)
        low, high = (middle, high) if (steps / widths).sum() > count else (low, middle)
    xi = (np.cumsum(steps / widths) - steps / widths / 2) / count
    even = (np.arange(POINTS) + 0.5) / POINTS
    degree = min(DEGREE, max(count // CELLS_PER_DEGREE, 2))
    fit = Chebyshev.fit(even, np.interp(even, xi, np.log(widths)), degree, [0, 1])
    reach = count * float(np.exp(fit(even)).mean())
    return Grading(tuple(np.real(fit.coef).tolist()), 0.0, max(reach, lowest_lid))


def _arc_length(profile: BedProfile, line: Problem) -> Floats:
    """Return the accumulated change of ln n, ln T, ln p and u, from the floor up to each point."""
    fields, primitive, above = line.fields, profile.primitive, profile.above
    n, T = primitive[fields.density], primitive[fields.energy]
    changes = np.diff(np.log([n / (1 - line.closure.phi_over_limit * n), T, above]))
    of_flow = np.diff(primitive[fields.momentum]) / np.sqrt(T[1:])
    pieces = np.linalg.norm([*changes, *of_flow, MASS_WEIGHT * np.diff(above)], axis=0)
    top = line.find(OpenTop)
    assert top
    pieces *= np.clip(above[1:] / top.share_in_flight(line), FREE_FLIGHT_WEIGHT, 1)
    return np.concatenate([[0.0], np.cumsum(pieces)])


def _with_bounded_growth(widths: Floats, x: Floats, growth: float) -> Floats:
    """Return the widths, reduced until neighbours differ by no more than the fraction `growth`."""
    rising = np.minimum.accumulate(widths - growth * x) + growth * x
    falling = np.minimum.accumulate((widths + growth * x)[::-1])[::-1] - growth * x
    return np.asarray(np.minimum(rising, falling))
