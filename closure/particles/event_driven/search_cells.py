"""The cells in which grains look for partners. They have nothing to do with a result's cells."""

import itertools
import math

import numpy as np

from closure.particles.event_driven.neighbours import RING, Lattice
from closure.particles.event_driven.tables import (
    CELL_START,
    CELL_WIDTH,
    CELLS,
    LENGTH,
    NOBODY,
    PERIODIC,
)
from closure.support.arrays import Floats

CROWD = 0.7  # others in a grain's cell: with fewer it crosses more cells, with more it tries more
MOST_CELLS = 8.0  # for each grain
OUTLIERS = 2e-3  # of the grains, at each end of an axis, may share its last cells
NARROWEST = 1 + 1e-9


def fit_cells(axes: Floats, places: Floats, d: int) -> np.ndarray:
    """Write their sizes into `axes`, and give each grain's cell along each axis."""
    spans = axes[:d, LENGTH].copy()
    for axis in np.flatnonzero(axes[:d, PERIODIC] == 0):
        axes[axis, CELL_START], top = np.quantile(places[:, axis], [OUTLIERS, 1 - OUTLIERS])
        spans[axis] = max(top - axes[axis, CELL_START], NARROWEST)
    room = math.prod(spans.tolist()) / len(places)
    counts = np.bincount(numbers_of(axes, _cut(axes, spans, CROWD * room, places)))
    # Clusters and beds are denser than the mean.
    crowd = max(float(counts @ counts) / len(places) - 1, CROWD)
    return _cut(axes, spans, room * max(CROWD**2 / crowd, 1 / MOST_CELLS), places)


def empty_lattice(axes: Floats) -> Lattice:
    (x, y, z), (a, b, c) = axes[:, [CELLS, PERIODIC]].T.astype(int).tolist()
    shifts = np.array(list(itertools.product((-1, 0, 1), repeat=3))) * axes[:, LENGTH]
    heads = np.full(x * y * z, NOBODY, np.int32)
    return Lattice((x, y, z), (a, b, c), heads, np.zeros(RING, np.int64), shifts)


def numbers_of(axes: Floats, cells: np.ndarray) -> np.ndarray:
    return np.asarray(np.ravel_multi_index(tuple(cells.T), axes[:, CELLS].astype(int).tolist()))


def _cut(axes: Floats, spans: Floats, volume: float, places: Floats) -> np.ndarray:
    """Into cells of about that volume, as nearly cubes as a narrow box allows."""
    cells = np.zeros((len(places), 3), np.int32)
    for done, axis in enumerate(np.argsort(spans, kind="stable")):
        width = max(volume ** (1 / (len(spans) - done)), NARROWEST)
        axes[axis, CELLS] = count = max(
            min(round(spans[axis] / width), spans[axis] // NARROWEST), 1
        )
        axes[axis, CELL_WIDTH] = width = spans[axis] / count
        cells[:, axis] = np.clip((places[:, axis] - axes[axis, CELL_START]) / width, 0, count - 1)
        volume /= width
    return cells
