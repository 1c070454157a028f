"""This module gives each frame a time, joins the parts from MPI ranks, and sorts the frames."""

import functools
import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from postprocess.particle_files.columns import COLUMN_INDEX, ParticleFrame
from postprocess.particle_files.file_names import (
    file_patterns,
    have_distinct_ranks,
    missing_ranks,
    steps_in_names,
)


def in_order(
    frames: list[ParticleFrame], time_step: float | None, notes: list[str]
) -> list[ParticleFrame]:
    """Return one frame for each time, sorted by time, joining any parts that MPI ranks wrote.

    `frames` must be in the order in which they were read, since the last of a repeat is kept.
    """
    if not frames:
        raise InputError("source: has no whole frame" + "".join(f"; {note}" for note in notes))
    if time_step is not None:
        frames = _numbered(frames, notes)
    frames = _timed(frames, time_step, notes)
    times, groups = (
        defaultdict[str, list[float]](list),
        defaultdict[float, dict[str, ParticleFrame]](dict),
    )
    for frame in frames:
        times[frame.file].append(frame.t)
        groups[frame.t][frame.file] = frame
    ranks = _RankJoiner(file_patterns(times), notes)
    parts = [ranks.parts_among(list(groups[t].values())) for t in sorted(groups)]
    if repeats := len(frames) - sum(map(len, parts)):
        notes.append(
            f"source: {repeats} frames have the time of another, as after a restart; the last of "
            "each is kept. Files that each hold part of a frame are joined if their ids differ"
        )
    whole = [_joined(each) for each in ranks.complete(parts)]
    followers = {part.file for each in parts for part in each[1:]}
    dumps = {frame.file for frame in frames if frame.box} - followers
    written = [t for span in sorted(times[file] for file in dumps) for t in span]
    if (np.diff(written) < 0).any() or (np.diff([frame.step for frame in whole]) < 0).any():
        notes.append(
            "source: its times or steps go back, as after a restart. The frames are put in the "
            "order of their times, which may mix the runs; read each by itself"
        )
    return whole


def _numbered(frames: list[ParticleFrame], notes: list[str]) -> list[ParticleFrame]:
    """Give each frame that has no time or step number the step number in its file's name."""
    files = [f.file for f in frames if f.file and math.isnan(f.t) and math.isnan(f.step)]
    if not files or (steps := steps_in_names(files, notes)) is None:
        return frames
    named = dict(zip(files, steps, strict=True))
    first = [frame for frame in frames if frame.file in named and "id" in frame.known][:2]
    if len({named[frame.file] for frame in first}) == 2 == len(_with_distinct_ids(first)[0]):
        notes.append(
            "source: the numbers in its files' names are taken as steps, but the first two files "
            "share no id. If they are parts of one frame, give them a column t"
        )
    return [frame._replace(step=named.get(frame.file, frame.step)) for frame in frames]


def _timed(
    frames: list[ParticleFrame], time_step: float | None, notes: list[str]
) -> list[ParticleFrame]:
    """Give each frame a time, from its step and `time_step` if it has no usable time of its own."""
    t, steps = np.array([(frame.t, frame.step) for frame in frames]).T
    has_times, has_steps = not np.isnan(t).any(), not np.isnan(steps).any()
    cause = "has no times"
    # A dump's time is exact, and rightly stands still while LAMMPS minimises the energy.
    may_be_rounded = frames[0].box is None or not np.ptp(t)
    if has_times and has_steps and may_be_rounded and _time_stalls(t, steps):
        has_times, cause = False, "has the same time at different steps"
        notes.append(f"source: {cause}, so its times are taken from the steps and time_step")
    if has_times:
        if time_step is not None and not (
            has_steps and np.allclose(np.diff(t - steps * time_step), 0, 0, time_step / 2)
        ):
            notes.append(
                f"time_step = {time_step:g}: is not used, since the source has its own times"
            )
        return frames
    if has_steps and time_step is not None:
        return [frame._replace(t=frame.step * time_step) for frame in frames]
    is_one_step = has_steps and not np.ptp(steps) and all(frame.box for frame in frames)
    if len(frames) == 1 or is_one_step:
        notes.append("source: has no times, so it is taken as one frame at t = 0")
        return [frame._replace(t=0.0) for frame in frames]
    if has_steps:
        raise InputError(f"source: {cause}; give time_step (--time-step)")
    raise InputError(
        "source: has no times; give each table a column t, or name its own with columns (--column "
        "t=THEIRS), or number the files and give time_step (--time-step)"
    )


def _time_stalls(t: Floats, steps: Floats) -> bool:
    """Return whether the time is constant, or is rounded so coarsely that some steps share one."""
    gains = np.diff(np.unique(np.column_stack([steps, t]), axis=0), axis=0)
    return bool((gains[:, 0] > 0).all() and (gains[:, 1] >= 0).all() and (gains[:, 1] == 0).any())


class _RankJoiner:
    """A `_RankJoiner` decides whether files with the same time are parts of one frame, or repeats.

    Parts come from the ranks of an MPI run, and repeats from a restarted run.
    """

    def __init__(self, series: dict[str, str], notes: list[str]) -> None:
        self._series, self._notes = series, notes
        # Each set of files is read and judged only once. An id that is repeated in a later frame
        # is still refused when that frame is used.
        self._are_parts: dict[tuple[str, ...], bool] = {}
        self._has_warned = False

    def parts_among(self, frames: list[ParticleFrame]) -> list[ParticleFrame]:
        """Of `frames` with the same time, return the last and any that hold its other grains."""
        frames = [frame for frame in frames if _have_one_box(frame, frames[-1])]
        filled = [frame for frame in frames if frame.rows]
        if len(filled) < 2:
            return frames
        key = tuple(self._series[frame.file] for frame in filled)
        if key in self._are_parts:
            return frames if self._are_parts[key] else filled[-1:]
        if all("id" in frame.known for frame in filled):
            parts, ids = _with_distinct_ids(filled)
        else:
            parts, ids = filled if _are_separate_regions(filled) else filled[-1:], np.empty(0)
        if len(parts) in (1, len(filled)):
            self._are_parts[key] = len(parts) > 1
        if len(parts) < len(filled):
            return parts
        self._look_for_a_missing_file(frames, ids)
        return frames

    def _look_for_a_missing_file(self, frames: list[ParticleFrame], ids: Floats) -> None:
        if self._has_warned:
            return
        series = {self._series[frame.file] for frame in frames}
        if len(series) < len(set(self._series.values())):
            return  # `complete` compares this frame with the others.
        if missing := missing_ranks(sorted(series)):
            cause = f"their names skip the number {missing[0]}"
        elif ids.max(initial=0) > len(ids):
            cause = f"they hold {len(ids):,} grains, whose ids run to {ids.max():,.0f}"
        else:
            return
        self._has_warned = True
        self._notes.append(
            f"source: {len(frames)} files are joined as the parts of each frame, but {cause}; a "
            "rank's file may be missing"
        )

    def complete(self, groups: list[list[ParticleFrame]]) -> list[list[ParticleFrame]]:
        """Drop each frame that misses grains because the file of some MPI rank is absent.

        Each of the `groups` lists the parts of one frame.
        """
        series = [frozenset(self._series[part.file] for part in parts) for parts in groups]
        counts = [sum(part.rows for part in parts) for parts in groups]
        holders = defaultdict[str, list[int]](list)  # Each file is part of these frames.
        for index, own in enumerate(series):
            for name in own if len(own) > 1 else ():
                holders[name].append(index)
        fuller = {
            own: np.array([at for at in holders[min(own)] if own < series[at]], int)
            for own in set(series)
        }
        kept, lacking = [], []
        for index, own in enumerate(series):
            others = fuller[own]
            nearest = others[abs(others - index).argmin()] if others.size else index
            if counts[index] < counts[nearest]:
                lacking.append((groups[index][0].t, min(series[nearest] - own)))
            else:
                kept.append(groups[index])
        if lacking:
            self._notes.append(
                f"source: {len(lacking)} frames lack the part of some rank, and are left out. The "
                f"first, at t = {lacking[0][0]:g}, is missing from {Path(lacking[0][1]).name}"
            )
        self._look_for_unequal_ranks(
            [own for own in fuller if len(own) > 1 and not fuller[own].size]
        )
        return kept

    def _look_for_unequal_ranks(self, fullest: list[frozenset[str]]) -> None:
        """Warn if even the most complete frames each lack the file of some MPI rank."""
        for first, second in itertools.combinations(sorted(fullest, key=sorted), 2):
            if first & second:
                self._notes.append(
                    "source: no frame has the parts of all ranks, so each may lack grains, which "
                    f"lowers the density. One is missing from {Path(min(second - first)).name}; "
                    "give the files of every rank"
                )
                return


def _have_one_box(first: ParticleFrame, second: ParticleFrame) -> bool:
    if first is second or first.box is None or second.box is None:
        return first.box is second.box
    return all(
        np.array_equal(np.asarray(a), np.asarray(b))
        for a, b in zip(first.box, second.box, strict=True)
    )


def _with_distinct_ids(frames: list[ParticleFrame]) -> tuple[list[ParticleFrame], Floats]:
    """Return the frames that share no grain id with a later kept frame, and all the ids in them."""
    columns = (frame.load()[:, COLUMN_INDEX["id"]] for frame in frames)
    ids = [column[np.isfinite(column)] for column in columns]
    if len(seen := np.unique(np.concatenate(ids))) == sum(map(len, ids)):
        return frames, seen
    parts, seen = [], np.empty(0)
    for frame, own in zip(frames[::-1], ids[::-1], strict=True):
        if not np.isin(own, seen).any():
            parts.append(frame)
            seen = np.append(seen, own)
    return parts[::-1], seen


def _are_separate_regions(frames: list[ParticleFrame]) -> bool:
    """Return whether frames without grain ids are parts of one snapshot, from different MPI ranks.

    They are if their file names give different ranks, or their grains lie in different regions.
    """
    if have_distinct_ranks([frame.file for frame in frames]):
        return True
    if frames[0].box is None:
        return False
    places = (np.nan_to_num(frame.load()[:, :3]) for frame in frames)
    extents = [(each.min(axis=0), each.mean(axis=0), each.max(axis=0)) for each in places]
    return all(
        ((centre < low) | (centre > high)).any()
        for (_, centre, _), (low, _, high) in itertools.permutations(extents, 2)
    )


def _joined(parts: list[ParticleFrame]) -> ParticleFrame:
    if len(parts) == 1:
        return parts[0]
    return parts[-1]._replace(
        known=frozenset.intersection(*(part.known for part in parts)),
        rows=sum(part.rows for part in parts),
        load=functools.partial(_stacked, parts),
    )


def _stacked(parts: Sequence[ParticleFrame]) -> Floats:
    return np.concatenate([part.load() for part in parts])
