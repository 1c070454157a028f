"""Cell averages on other cells, with the same integral over every stretch that both grids share."""

import numpy as np

from closure.support.arrays import Floats

DEGREE = 5  # of the spline through the running integral, so that the averages are of fifth order
OVERSHOOT = 0.1  # of the field's range: more than a resolved extremum gains, less than a jump does


def regridded_along(old: Floats, count: int, walled: bool, positive: bool) -> Floats:
    """Along the first axis: by a spline, or by limited slopes if that would overshoot."""
    new, margin = _smooth(old, count, walled), OVERSHOOT * np.ptp(old)
    lowest = max(old.min() - margin, 0.5 * old.min() if positive else -np.inf)
    if new.min() < lowest or new.max() > old.max() + margin:
        return _limited(old, count, walled)
    return new


def _smooth(old: Floats, count: int, walled: bool) -> Floats:
    from scipy.interpolate import make_interp_spline

    mean = old.mean(axis=0)
    integral = np.concatenate([0 * old[:1], np.cumsum(old - mean, axis=0)]) / len(old)
    integral[-1] = 0
    edges, degree = np.linspace(0, 1, len(old) + 1), min(DEGREE, len(old) - 1)
    spline = make_interp_spline(edges, integral, degree, bc_type=None if walled else "periodic")
    return np.asarray(mean + count * np.diff(spline(np.linspace(0, 1, count + 1)), axis=0))


def _limited(old: Floats, count: int, walled: bool) -> Floats:
    """From a line in each cell, with the minmod slope, which makes no new extremum."""
    from scipy.sparse import coo_array

    back, forward = old - np.roll(old, 1, axis=0), np.roll(old, -1, axis=0) - old
    slope = np.where(back * forward > 0, np.where(abs(back) < abs(forward), back, forward), 0.0)
    if walled:
        slope[[0, -1]] = 0
    # In these whole numbers an old cell is `count` wide, and a new one `len(old)`.
    edges = np.union1d(np.arange(len(old) + 1) * count, np.arange(count + 1) * len(old))
    source, target = edges[:-1] // count, edges[:-1] // len(old)
    share, offset = np.diff(edges) / len(old), (edges[:-1] + edges[1:]) / (2 * count) - source - 0.5
    parts = (share, old), (share * offset, slope)
    total = sum(coo_array((w, (target, source))) @ v.reshape(len(old), -1) for w, v in parts)
    return np.reshape(total, (count, *old.shape[1:]))
