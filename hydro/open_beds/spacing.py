"""Cells that follow the local scale heights of some columns, up to the highest one's lid.

They equidistribute the arc length of ln n, ln T, ln p and u.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.polynomial import Chebyshev

from closure.support.arrays import Floats
from hydro.boundaries.open_top import OpenTop
from hydro.mesh.grading import DEGREE, Grading
from hydro.model.problem import Problem
from hydro.open_beds.column import Column

WHOLE_MASS = 4.0  # counts as so many e-folds, so that a bed without gradients has cells too
IN_FREE_FLIGHT = 0.6  # the share of the cells that gas gets there
# Neighbours differ by the first, or by up to the second if the lid could not be reached otherwise.
GROWTH, MOST_GROWTH = 0.11, 0.3
CELLS_PER_DEGREE = 6
POINTS, BISECTIONS = 1000, 30


def grading_for(columns: Sequence[Column], line: Problem, lowest_lid: float = 0.0) -> Grading:
    (count,), lid = line.cells, max(lowest_lid, *(column.heights[-1] for column in columns))
    finest = min(column.heights[1] - column.heights[0] for column in columns)
    edges = finest * np.expm1(np.linspace(0, math.log1p(lid / finest), POINTS + 1))
    steps, x = np.diff(edges), (edges[:-1] + edges[1:]) / 2
    arcs = [np.diff(np.interp(edges, each.heights, _arc_length(each, line))) for each in columns]
    scale_heights = steps / (np.linalg.norm(arcs, axis=0) + 1e-9 * steps / lid)
    folds = math.log(lid / scale_heights.min())
    growth = min(max(GROWTH, folds / count), MOST_GROWTH)
    # The factor that makes them `count` cells.
    low, high = -30.0, 30.0
    for _ in range(BISECTIONS):
        middle = (low + high) / 2
        widths = _gentle(math.exp(middle) * scale_heights, x, growth)
        low, high = (middle, high) if (steps / widths).sum() > count else (low, middle)
    xi = (np.cumsum(steps / widths) - steps / widths / 2) / count
    even = (np.arange(POINTS) + 0.5) / POINTS
    degree = min(DEGREE, max(count // CELLS_PER_DEGREE, 2))
    fit = Chebyshev.fit(even, np.interp(even, xi, np.log(widths)), degree, [0, 1])
    reach = count * float(np.exp(fit(even)).mean())
    return Grading(tuple(np.real(fit.coef).tolist()), 0.0, max(reach, lowest_lid))


def _arc_length(column: Column, line: Problem) -> Floats:
    fields, plain, above = line.fields, column.plain, column.above
    n, T = plain[fields.density], plain[fields.energy]
    changes = np.diff(np.log([n / (1 - line.closure.packing * n), T, above]))
    of_flow = np.diff(plain[fields.momentum]) / np.sqrt(T[1:])
    pieces = np.linalg.norm([*changes, *of_flow, WHOLE_MASS * np.diff(above)], axis=0)
    top = line.find(OpenTop)
    assert top
    pieces *= np.clip(above[1:] / top.share_in_flight(line), IN_FREE_FLIGHT, 1)
    return np.concatenate([[0.0], np.cumsum(pieces)])


def _gentle(widths: Floats, x: Floats, growth: float) -> Floats:
    """The largest widths below those that change by no more than `growth` from cell to cell."""
    rising = np.minimum.accumulate(widths - growth * x) + growth * x
    falling = np.minimum.accumulate((widths + growth * x)[::-1])[::-1] - growth * x
    return np.asarray(np.minimum(rising, falling))
