"""This module corrects the velocities of a saved frame for a change in the container's motion.

Velocities are stored relative to the container, which is shaken with the velocity A ω cos ωt, and a
new run restarts at t = 0. The grains keep their places in the container and their velocities in the
laboratory.
"""

import math

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from hydro.initial import KEY
from hydro.model.problem import Problem
from hydro.sources.shaking import Shaking, shaking_in
from hydro.storage.dataset import is_shaken

SAME_PHASE = 1e-6  # A time within this share of a period counts as a whole period.


def velocity_change(frame: xr.Dataset, problem: Problem) -> tuple[Floats, list[str]]:
    """Return the old container's velocity minus the new container's, and any warnings.

    Adding it to the velocities of a saved frame makes them relative to the new run's container. It
    is not scaled by the thermal speed, and is 0 for fields that roughgas did not write.
    """
    new = _velocity(problem.at(0.0).find(Shaking), 0.0)
    if not is_shaken(frame.attrs):
        return -new * ("T_mean" in frame.attrs) + 0.0, []  # Every result has that attribute.
    if _is_a_mean_over_time(frame):
        note = (
            f"{KEY}: it seems to be a mean over frames of a shaken run, so the old container is "
            "taken to be at rest, as it is in the mean over whole periods"
        )
        return -new, [note]
    if (time := _time_of(frame)) is None:
        note = (
            f"{KEY}: it is of a shaken container but has lost its t, so its phase is unknown; "
            "its velocities are taken to be those at a whole period"
        )
        return _velocity(shaking_in(frame.attrs, 0.0), 0.0) - new, [note]
    old = shaking_in(frame.attrs, time)
    change = _velocity(old, phase := _phase_of(old, time)) - new
    note = (
        f"{KEY}: its frame is {phase:.3g} of the way through a period, but the shaking begins "
        "anew. The grains keep their velocity in the laboratory, while the container's jumps by "
        f"{np.linalg.norm(change):.3g}; to avoid that, take a frame at a whole period, or resume"
    )
    notes = [note] * bool(phase and any(old.amplitude) and new.any())
    has_series = {"t_series", "log_T_mean", "log_T_frame"} <= set(frame.variables)
    if ("t" in frame and not has_series) or "phase" in frame.dims:
        notes.append(
            f"{KEY}: it is taken to be one frame of a shaken run, and gains the velocity that the "
            "container had then. If it is a mean over time, take it with `mean`, or keep all of "
            "the run's variables, which show that"
        )
    return change, notes


def _is_a_mean_over_time(frame: xr.Dataset) -> bool:
    """Return whether a frame seems to be an average over several frames.

    The mean temperature of such an average differs from the one that the run recorded at that time,
    and its coordinate s (the time in units of 1/ν) is usually missing.
    """
    if (misses := _differences_from_series(frame)) is not None:
        return bool(misses.min() > 1e-9)
    return not {"s", "phase"} & set(frame.variables)


def _differences_from_series(frame: xr.Dataset) -> Floats | None:
    """Return how far ln of a frame's mean temperature is from the time series at the same time.

    The result is None if the time series has no sample at that time.
    """
    if not {"t", "t_series", "log_T_mean", "log_T_frame"} <= set(frame.variables):
        return None
    if frame["t"].size != 1:
        return None
    is_then = np.isclose(frame["t_series"], frame["t"].item(), rtol=1e-12, atol=0)
    misses = np.abs(frame["log_T_mean"].values[is_then] - frame["log_T_frame"].item())
    return misses if is_then.any() else None


def _time_of(frame: xr.Dataset) -> float | None:
    """Return a frame's time, or for a mean cycle a time with its phase, or None if unknown."""
    for name, unit in ("t", 1.0), ("phase", 1 / frame.attrs["shaking_frequency"]):
        if name in frame and frame[name].size == 1 and math.isfinite(frame[name].item()):
            return float(frame[name].item()) * unit
    return None


def _phase_of(shaking: Shaking, time: float) -> float:
    """Return the phase of the shaking at a time, from 0 to 1."""
    phase = shaking.phase(time) / math.tau
    return phase if abs(phase - round(phase)) > SAME_PHASE else 0.0


def _velocity(shaking: Shaking | None, phase: float) -> Floats:
    """Return the container's velocity at a phase from 0 to 1."""
    return np.array(shaking.velocity_at_phase(math.tau * phase)) if shaking else np.zeros(3)
