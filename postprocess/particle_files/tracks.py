"""This module finds the grains' velocities from their positions, by differences along each track.

A velocity is the difference over one interval between frames. A central difference would span two,
and so twice as many collisions, each of which shortens the distance that a grain gets. Even frames
look forwards and odd frames backwards, so that the velocities lean to neither side on average.
"""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Flags, Floats
from closure.support.provenance import labels
from postprocess.particle_files.column_names import ADVICE

LONGEST_GAP = 3.5  # A difference may span this many usual intervals, if there is no shorter one.
SIMILAR = 1.5  # Intervals that differ by less than this factor are equally good.
JUMP = 6.0  # A step across a periodic box is over half of it, and this many times the usual step.
LARGEST_BIAS = 0.05  # The differences may change the temperature by this share without a warning.
UNRELATED = 0.5  # Successive velocities are hardly related if they differ by this share of T/m.
# A dataset keeps half the mean square of a velocity's change over one and over two intervals.
CHANGES = "velocity_change_1", "velocity_change_2"
NO_IDS = (
    "source: has no velocities, and no ids that say which positions belong to one grain. Link the "
    "positions into tracks first, or name the column with --column id=THEIRS (in Python, columns=)"
)


def with_velocities(grains: xr.Dataset, notes: list[str]) -> xr.Dataset:
    """Return the grains with a `velocity`, which is NaN where a position has no near neighbour.

    Without an `id`, each place along the dimension `grain` is one track. Any warnings are added to
    `notes`.
    """
    if grains.sizes.get("t", 1) < 2:
        raise InputError(
            "source: has no velocities, and only one frame from which to find them. LAMMPS writes "
            f"them with `dump custom`; if they are there under other names, {ADVICE}"
        )
    grains = grains.sortby("t")
    positions = grains["position"].transpose("t", "grain", "axis").values.astype(float)
    ids = np.broadcast_to(np.arange(grains.sizes["grain"]), positions.shape[:2])
    if "id" in grains:
        ids = grains["id"].broadcast_like(grains["t"]).transpose("t", "grain").values
    is_seen = np.isfinite(positions).all(axis=-1)
    frames, places = np.nonzero(is_seen & np.isfinite(ids))
    order = np.lexsort((frames, ids[frames, places]))
    frames, places = frames[order], places[order]
    x, is_one_track = positions[frames, places], np.diff(ids[frames, places]) == 0
    if not is_one_track.any():
        raise InputError(NO_IDS)

    intervals = np.where(is_one_track, np.diff(grains["t"].values[frames]), np.inf)
    usual = float(np.median(intervals[is_one_track]))
    steps = np.diff(x, axis=0)
    intervals[intervals > LONGEST_GAP * usual] = np.inf
    is_jump = _are_jumps(steps, np.ptp(x, axis=0), np.isfinite(intervals))
    intervals[is_jump] = np.inf
    # A chord's velocity is the displacement between two sightings over the time between them.
    chords = steps / np.where(np.isfinite(intervals), intervals, np.nan)[:, None]

    velocities = np.full(positions.shape, np.nan)
    velocities[frames, places] = _chosen(chords, intervals, frames % 2 == 0)
    if is_jump.any() and not np.any(grains.get("periodic", False)):
        notes.append(
            f"source: {is_jump.sum():,} steps jump over half of the region, as across a periodic "
            "boundary or by a wrong link; they give no velocity"
        )
    if alone := np.count_nonzero(is_seen & np.isnan(velocities[..., 0])):
        notes.append(
            f"source: {alone:,} positions ({alone / is_seen.sum():.2%}) have no neighbour in their "
            "track, and so no velocity. They are left out, which lowers the density"
        )
    label = labels("velocity of the grain, from its track", "length/time")
    changes = _changes(np.where((intervals < SIMILAR * usual)[:, None], chords, np.nan))
    grains = grains.assign(velocity=(("t", "grain", "axis"), velocities, label))
    return grains.assign_attrs(dict(zip(CHANGES, changes, strict=True)))


def _are_jumps(steps: Floats, extent: Floats, is_step: Flags) -> Flags:
    lengths = np.linalg.norm(steps, axis=1)
    is_far = (abs(steps) > extent / 2) & (abs(steps) > JUMP * np.median(lengths[is_step]))
    return np.asarray(is_step & is_far.any(axis=1))


def _chosen(chords: Floats, intervals: Floats, prefers_later: Flags) -> Floats:
    """Return for each position the velocity over the interval after it, or over that before it."""
    before, after = np.append(np.inf, intervals), np.append(intervals, np.inf)
    is_later = np.where(prefers_later, after < SIMILAR * before, SIMILAR * after < before)
    padded = np.pad(chords, ((1, 1), (0, 0)), constant_values=np.nan)
    return np.asarray(padded[np.arange(len(is_later)) + is_later])


def _changes(chords: Floats) -> Iterator[float]:
    """Yield half the mean square change of a velocity's component, over one and two intervals."""
    moving = chords[:, np.nan_to_num(chords).any(axis=0)]
    once = np.diff(moving, axis=0)
    for change in once, once[1:] + once[:-1]:
        # A change that all the grains share, as in free fall, is not a collision's.
        known = change[np.isfinite(change).all(axis=1)]
        yield float(known.var(axis=0).mean() / 2) if known.size else math.nan


def track_warnings(attrs: Mapping[Any, Any], variance: float) -> Iterator[str]:
    """Warn if velocities from tracks give a wrong temperature. `variance` is the T_t/m they give.

    Let the velocity's autocorrelation fall by the share ε from one frame to the next. The variance
    is then too low by the loss L = εT/(3m). Errors of the positions make it too high by the noise
    N. The two `CHANGES` are 2L + 3N/2 and 5L + N, and these two equations are solved for L and N.
    """
    if CHANGES[0] not in attrs:
        return
    once, twice = (attrs[name] / variance for name in CHANGES)
    loss, noise = (3 * twice - 2 * once) / 11, (10 * once - 4 * twice) / 11
    if math.isnan(twice):
        yield (
            "grains: no track has four frames in a row, so it is not checked whether the frames "
            "are close enough together; if they are too far apart, T is too low"
        )
    elif once > UNRELATED:
        yield (
            "grains: their velocities are hardly related from frame to frame. So the frames are "
            "too far apart for the time between collisions, and T is far too low; or else the "
            "steps are mostly errors of the positions, and T is far too high"
        )
    elif noise > max(LARGEST_BIAS, loss):
        yield (
            f"grains: errors of their positions or links make up about {noise:.0%} of T, and the "
            f"limit is {LARGEST_BIAS:.0%}; locate them better, or keep only every second frame"
        )
    elif loss > LARGEST_BIAS:
        yield (
            "grains: the frames are too far apart for the time between collisions, so T is too "
            f"low, by at least {loss / (1 + loss):.0%}; film about ten frames between a grain's "
            "collisions"
        )
