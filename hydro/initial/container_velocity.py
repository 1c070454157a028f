"""This module corrects the velocities of a saved frame for a change in the container's motion.

Velocities are stored relative to the container, which is shaken with the velocity A ω cos ωt, and a
new run restarts at t = 0. The grains keep their places in the container and their velocities in the
laboratory.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from hydro.initial import KEY
from hydro.mesh.axes import AXES
from hydro.model.problem import Problem
from hydro.sources.shaking import Shaking
from hydro.storage.dataset import is_shaken

SAME_PHASE = 1e-6  # A time within this share of a period counts as a whole period.


def velocity_change(frame: xr.Dataset, problem: Problem) -> tuple[Floats, list[str]]:
    """Return the old container's velocity minus the new container's, and any warnings.

    Adding it to the velocities of a saved frame makes them relative to the new run's container. It
    is not scaled by the thermal speed, and is 0 for fields that roughgas did not write.
    """
    old, new = _shaking_of(frame.attrs), _velocity(problem.find(Shaking), 0.0)
    if "T_mean" not in frame.attrs and old is None:  # Every result has that attribute.
        return np.zeros(3), []
    if old is None:
        return -new, []
    if _is_a_mean_over_time(frame):
        note = (
            f"{KEY}: it seems to be a mean over frames of a shaken run, so the old container is "
            "taken to be at rest, as it is in the mean over whole periods"
        )
        return -new, [note]
    if (phase := _phase_of(frame, old)) is None:
        note = (
            f"{KEY}: it is of a shaken container but has lost its t, so its phase is unknown; "
            "its velocities are taken to be those at a whole period"
        )
        return _velocity(old, 0.0) - new, [note]
    change = _velocity(old, phase) - new
    note = (
        f"{KEY}: its frame is {phase:.3g} of the way through a period, but the shaking begins "
        "anew. The grains keep their velocity in the laboratory, while the container's jumps by "
        f"{np.linalg.norm(change):.3g}; to avoid that, take a frame at a whole period, or resume"
    )
    notes = [note] * bool(phase and problem.find(Shaking))
    has_series = {"t_series", "log_T_mean", "log_T_frame"} <= set(frame.variables)
    if ("t" in frame and not has_series) or "phase" in frame.dims:
        notes.append(
            f"{KEY}: it is taken to be one frame of a shaken run, and gains the velocity that the "
            "container had then. If it is a mean over time, take it with `mean`, or keep all of "
            "the run's variables, which show that"
        )
    return change, notes


def _shaking_of(attrs: Mapping[Any, Any]) -> Shaking | None:
    if not is_shaken(attrs):
        return None
    x, y, z = (float(attrs[f"shaking_amplitude_{axis}"]) for axis in AXES)
    return Shaking((x, y, z), float(attrs["shaking_frequency"]))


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


def _phase_of(frame: xr.Dataset, shaking: Shaking) -> float | None:
    """Return a frame's phase of the shaking, from 0 to 1, or None if that is unknown."""
    for name, per_unit in ("t", shaking.frequency), ("phase", 1.0):
        if name in frame and frame[name].size == 1 and math.isfinite(frame[name].item()):
            periods = float(frame[name].item()) * per_unit
            return periods % 1 if abs(periods - round(periods)) > SAME_PHASE else 0.0
    return None


def _velocity(shaking: Shaking | None, phase: float) -> Floats:
    """Return the container's velocity at a phase from 0 to 1."""
    if shaking is None:
        return np.zeros(3)
    return np.multiply(shaking.amplitude, shaking.angular_frequency * math.cos(math.tau * phase))
