"""This module chooses the columns of a table that tell its frames apart and give their times."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from closure import InputError
from closure.support.arrays import Floats
from postprocess.particle_files.column_names import ADVICE
from postprocess.particle_files.columns import ReadContext
from postprocess.tables.cells import plain_name

JITTER = 0.25  # A camera's times within a frame may differ by this share of the frame interval.


def time_columns(
    values: Floats,
    names: Sequence[str],
    candidates: Mapping[str, list[int]],
    source: str,
    context: ReadContext,
) -> dict[str, int]:
    """Return the indices of a table's columns of time ("t") and of step number ("step"), if any.

    If there is a step number, it decides which rows form one frame.
    """
    given, notes = context.given.names, context.notes
    times, steps = candidates.get("t", []), candidates.get("step", [])
    ids = values[:, candidates["id"][0]] if "id" in candidates else np.full(len(values), np.nan)
    if "step" not in given:
        # A fraction is the length of a step, unless it varies and nothing else can be the clock.
        counts = [at for at in steps if not (values[:, at] % 1 > 0).any()]
        steps = counts or [at for at in steps if _varies(values[:, at]) and not times]
        if steps and not counts and plain_name(names[steps[0]]) == "timestep":
            _check_fractional_steps(values[:, steps[0]], ids, names[steps[0]], source, notes)
    time_keys = {
        clock: next((at for at in places if _varies(values[:, at])), places[0])
        for clock, places in (("t", times), ("step", steps))
        if places
    }
    for clock, places in ("t", times), ("step", [] if times else steps):
        for at in places:
            own, other = values[:, time_keys[clock]], values[:, at]
            if _varies(other) and not np.array_equal(own, other, equal_nan=True):
                notes.append(
                    f"{source}: {names[time_keys[clock]]} and {names[at]} differ, and the first is "
                    f"taken as {clock}; to change that, {ADVICE}"
                )
    if len(time_keys) < 2:
        return time_keys
    rows = pd.DataFrame({name: values[:, at] for name, at in time_keys.items()} | {"id": ids})
    rows = rows.dropna(subset=["t", "step"])
    time, step = (names[time_keys[clock]] for clock in ("t", "step"))
    # TrackMate's time counts frames unless the film was calibrated.
    is_trackmate = plain_name(time) == "positiont" and "t" not in given
    if is_trackmate and rows["t"].equals(rows["step"]) and rows["t"].any():
        return {"step": time_keys["step"]}
    are_frames = _steps_are_frames(rows)
    if are_frames and "step" not in given and _could_hold_several_frames(rows):
        are_frames = not _are_equal_blocks(rows["t"])
        notes.append(
            f"{source}: one {step} has several times, and no ids tell whether each is a frame. The "
            f"frames go by {step if are_frames else time}; to settle it, give columns (--column "
            f"step={step} for the steps, or --column step= for the times)"
        )
        return time_keys if are_frames else {"t": time_keys["t"]}
    if are_frames:
        if rows["step"].nunique() == 1 < rows["t"].nunique() and "step" not in given:
            notes.append(
                f"{source}: its {time} varies, but it has one {step} and is taken as one frame; if "
                "it is not, say that there is no step with columns (--column step=)"
            )
        return time_keys
    if "step" in given and "t" not in given:
        return {"step": time_keys["step"]}
    if "t" not in given and _has_own_times(rows) and rows["step"].nunique() > 1:
        raise InputError(
            f"{source}: its columns {time} and {step} disagree on which rows are one frame; "
            f"{ADVICE}, as in t={time} or step={step}"
        )
    if rows["step"].nunique() > 1:
        notes.append(f"{source}: one {step} has several times, so the frames go by {time} alone")
    return {"t": time_keys["t"]}


def _check_fractional_steps(
    steps: Floats, ids: Floats, name: str, source: str, notes: list[str]
) -> None:
    """Warn of a column "timestep" with fractions, and refuse it if it ever decreases.

    Such a column may be the length of an adaptive step, rather than a count of steps.
    """
    if (pd.Series(steps).groupby(ids, dropna=False).diff() < 0).any():
        raise InputError(
            f"{source}: its {name} holds fractions and goes back, so it seems to be the length of "
            "a step, and nothing tells the time. Add a column t; or if it is the clock, say so "
            f"with columns (--column step={name})"
        )
    notes.append(
        f"{source}: its {name} holds fractions, but is taken to count the steps; if it is the "
        "length of a step, add a column t"
    )


def _could_hold_several_frames(rows: pd.DataFrame) -> bool:
    """Return whether rows with one step number have several times, which may be separate frames.

    The answer is False if the grains' ids, or a different time in most rows, settle the question.
    """
    if rows["id"].dropna().duplicated().any() or _has_own_times(rows):
        return False
    return bool((rows.groupby("step")["t"].nunique() > 1).any())


def _are_equal_blocks(times: pd.Series) -> bool:
    """Return whether each time has one block of rows, and all the blocks are equally long."""
    return bool((times.diff() != 0).sum() == times.nunique() and np.ptp(times.value_counts()) == 0)


def _varies(column: Floats) -> bool:
    known = column[np.isfinite(column)]
    return bool(known.size and known.min() < known.max())


def _has_own_times(rows: pd.DataFrame) -> bool:
    """Return whether most rows have a time that few others share, as with a rolling shutter."""
    return bool(2 * rows["t"].nunique() > len(rows))


def _steps_are_frames(rows: pd.DataFrame) -> bool:
    """Return whether rows with the same step number form one frame, even if their times vary."""
    spans = rows.groupby("step")["t"].agg(["min", "median", "max"]).sort_values("median")
    if not (spread := (spans["max"] - spans["min"]).max()) > 0:
        return True
    tracked = rows.dropna()
    if tracked.duplicated(["step", "id"]).any() and not tracked.duplicated(["t", "id"]).any():
        return False
    if (spans["min"].to_numpy()[1:] < spans["max"].to_numpy()[:-1]).any():
        return False
    is_small = spread < JITTER * spans["median"].diff().min()
    return bool(is_small or tracked["id"].duplicated().any() or _has_own_times(rows))
