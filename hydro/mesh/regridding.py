"""This module transfers cell averages from one grid to another, and conserves their integral."""

import numpy as np

from closure.support.arrays import Floats

DEGREE = 5  # A spline of this degree through the running integral gives fifth-order averages.
# A spline overshoots a smooth extremum by less than this fraction of the range, and a jump by more.
MAX_OVERSHOOT = 0.1
EDGE_TOLERANCE = 1e-12  # Edges this close differ only by the round-off of a change of units.
MIN_OVERLAP = 1e-6  # An overlap below this fraction of a new cell is too thin to average over.
NEWTON_STEPS = 5


def regridded_along(old: Floats, count: int, walled: bool, positive: bool) -> Floats:
    """Return the averages on `count` uniform cells along the first axis of the array.

    A spline is used, unless it would overshoot; then minmod-limited slopes are used.
    """
    new = _spline_averages(old, count, walled)
    return _limited_averages(old, count, walled) if _overshoots(old, new, positive) else new


def regridded_between(old: Floats, edges: Floats, new_edges: Floats, positive: bool) -> Floats:
    """Return the averages on the cells between `new_edges`, along the first axis of the array.

    A spline is used, or limited slopes if it would overshoot. A new cell that old cells cover
    partly takes the mean of that part, and one beyond them all takes the value of the nearest.
    """
    if same_edges(edges, new_edges):
        return old
    within, lines = np.clip(new_edges, edges[0], edges[-1]), old.reshape(len(old), -1)
    widths = np.diff(within)
    covered = widths > MIN_OVERLAP * np.diff(new_edges)
    new = lines[np.where(within[1:] - edges[0] < edges[-1] - within[:-1], 0, -1)]
    for integrals in _spline_integrals, _limited_integrals:
        new[covered] = integrals(lines, edges, within)[covered] / widths[covered, None]
        if not _overshoots(lines, new, positive):
            break
    return new.reshape(len(new), *old.shape[1:])


def same_edges(edges: Floats, others: Floats) -> bool:
    """Return whether two grids have the same edges, to round-off."""
    return len(edges) == len(others) and bool(
        np.allclose(edges, others, EDGE_TOLERANCE, EDGE_TOLERANCE)
    )


def _overshoots(old: Floats, new: Floats, positive: bool) -> bool:
    """Return whether `new` leaves the range of `old` by too much, or nears 0 if it must not."""
    margin = MAX_OVERSHOOT * np.ptp(old)
    lowest = max(old.min() - margin, 0.5 * old.min() if positive else -np.inf)
    return bool(new.min() < lowest or new.max() > old.max() + margin)


def _spline_integrals(old: Floats, edges: Floats, new_edges: Floats) -> Floats:
    """Return the integral over each new cell, from a spline of the cumulative integral.

    The spline is a function of the old cells' index, in which a stretched grid's fields are
    smoothest.
    """
    from scipy.interpolate import make_interp_spline

    numbers, degree, least = np.arange(len(edges)), min(DEGREE, len(old) - 1), old.min(axis=0)
    place, at = make_interp_spline(numbers, edges, degree), np.interp(new_edges, edges, numbers)
    for _ in range(NEWTON_STEPS):
        at = np.clip(at - (place(at) - new_edges) / place(at, 1), 0, len(old))
    running = np.cumsum((old - least) * np.diff(edges)[:, None], axis=0)
    integral = make_interp_spline(numbers, np.concatenate([0 * old[:1], running]), degree)
    return np.asarray(np.diff(integral(at), axis=0) + np.outer(np.diff(new_edges), least))


def _limited_integrals(old: Floats, edges: Floats, new_edges: Floats) -> Floats:
    """Return the integral over each new cell, from a minmod-limited line in each old cell."""
    centres, slope = (edges[:-1] + edges[1:]) / 2, np.zeros(old.shape)
    rises = np.diff(old, axis=0) / np.diff(centres)[:, None]
    slope[1:-1] = _minmod(rises[:-1], rises[1:])
    cuts = np.union1d(np.clip(edges, new_edges[0], new_edges[-1]), new_edges)
    middles = (cuts[:-1] + cuts[1:]) / 2
    source, target = (np.searchsorted(each[1:-1], middles) for each in (edges, new_edges))
    values = old[source] + slope[source] * (middles - centres[source])[:, None]
    integrals = np.zeros((len(new_edges) - 1, old.shape[1]))
    np.add.at(integrals, target, values * np.diff(cuts)[:, None])
    return integrals


def _minmod(back: Floats, forward: Floats) -> Floats:
    return np.where(back * forward > 0, np.where(abs(back) < abs(forward), back, forward), 0.0)


def _spline_averages(old: Floats, count: int, walled: bool) -> Floats:
    """Return the averages on `count` uniform cells, from a spline of the cumulative integral."""
    from scipy.interpolate import make_interp_spline

    mean = old.mean(axis=0)
    integral = np.concatenate([0 * old[:1], np.cumsum(old - mean, axis=0)]) / len(old)
    integral[-1] = 0
    edges, degree = np.linspace(0, 1, len(old) + 1), min(DEGREE, len(old) - 1)
    spline = make_interp_spline(edges, integral, degree, bc_type=None if walled else "periodic")
    return np.asarray(mean + count * np.diff(spline(np.linspace(0, 1, count + 1)), axis=0))


def _limited_averages(old: Floats, count: int, walled: bool) -> Floats:
    """Return the averages on `count` uniform cells, from a minmod-limited line in each old cell."""
    from scipy.sparse import coo_array

    back, forward = old - np.roll(old, 1, axis=0), np.roll(old, -1, axis=0) - old
    slope = _minmod(back, forward)
    if walled:
        slope[[0, -1]] = 0
    # In these whole numbers an old cell is `count` wide, and a new one `len(old)`.
    edges = np.union1d(np.arange(len(old) + 1) * count, np.arange(count + 1) * len(old))
    source, target = edges[:-1] // count, edges[:-1] // len(old)
    share, offset = np.diff(edges) / len(old), (edges[:-1] + edges[1:]) / (2 * count) - source - 0.5
    parts = (share, old), (share * offset, slope)
    total = sum(coo_array((w, (target, source))) @ v.reshape(len(old), -1) for w, v in parts)
    return np.reshape(total, (count, *old.shape[1:]))


def fill_gaps(values: Floats) -> Floats:
    """Return the values with each NaN replaced by the value of the nearest cell that has one.

    Fields that are averaged from particles have NaN in cells with too few particles.
    """
    gaps = np.isnan(values)
    if not gaps.any() or gaps.all():
        return values
    from scipy.ndimage import distance_transform_edt

    nearest = distance_transform_edt(gaps, return_distances=False, return_indices=True)
    return np.asarray(values[tuple(nearest)])
