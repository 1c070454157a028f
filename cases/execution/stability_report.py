"""This module writes the lines that `modes`, `onset` and `branches` print about their results."""

import math
from typing import Any

import numpy as np
import xarray as xr

from postprocess.access.diagrams import SPECIAL_POINTS, path_of, stretches_of

SAME_PHASE = 1e-3  # A multiplier whose phase is within this of 0 or π is real.


def course_of(attrs: dict[Any, Any]) -> str:
    """Return words for the direction in which the waves run."""
    return (
        f"at {attrs['angle']:g} degrees to {attrs['direction']}"
        if "angle" in attrs
        else f"along {attrs['direction']}"
    )


def kind_of_wave(phase: float) -> str:
    """Return what a neutral Floquet multiplier of this phase means."""
    if abs(phase) < SAME_PHASE:
        return "+1: the wave is harmonic, and repeats in each period"
    if math.pi - abs(phase) < SAME_PHASE:
        return "-1: the wave is subharmonic, and repeats after two periods"
    return f"complex: the wave turns by {phase:.4g} radians in each period"


def modes_summary(modes: xr.Dataset) -> list[str]:
    """Return the table of growth rates of a layer or of a 2D state, and the verdict on it."""
    attrs, unit = modes.attrs, modes.attrs["domain_unit"].replace("_", " ")
    columns = {
        "wavelength": (f"wavelength ({unit})", ".6g"),
        "growth_rate": ("growth rate", ".6g"),
        "frequency": ("frequency", ".6g"),
        "error": ("error", ".1e"),
        "growth_rate_per_time": ("growth per time", ".4g"),
        "multiplier": ("multiplier", ".6g"),
        "multiplier_phase": ("phase", ".4f"),
        "cells": ("cells", "d"),
        "verdict": ("verdict", "s"),
    }
    state = (
        f"It is the one found from the case's start, with n/n_mean from {attrs['n_min']:.4g} to "
        f"{attrs['n_max']:.4g}; other starts may give others."
    )
    neutral = f"That leaves out {attrs['discarded']}, which can neither grow nor decay."
    if "direction" not in attrs:
        del columns["wavelength"], columns["cells"]
        heading = (
            f"The box's fastest mode, on a state with <T> = {attrs['T_mean']:.7g}; per unit s:"
        )
        return [
            heading,
            *_table(modes, columns),
            neutral,
            state.replace("It", "The state", 1),
            f"Verdict: {attrs['verdict']}.",
        ]
    fastest = modes["verdict"].isel(mode=0, missing_dims="ignore")
    growing, undecided = (int((fastest == verdict).sum()) for verdict in ("unstable", "undecided"))
    count = f"{growing or 'None'} of these {fastest.size} grow"
    if undecided:
        count = f"Of these {fastest.size}, {growing} grow and {undecided} are undecided"
    return [
        f"Waves {course_of(attrs)}, on a layer with <T> = {attrs['T_mean']:.7g}; per unit s:",
        *_table(modes, columns),
        f"{count}. The layer itself is {attrs['layer_verdict']}, with a rate of "
        f"{attrs['layer_growth_rate']:.3g}. {neutral}",
        state.replace("It", "The layer", 1),
        f"Verdict: {attrs['verdict']}.",
    ]


def _table(modes: xr.Dataset, columns: dict[str, tuple[str, str]]) -> list[str]:
    """Return aligned lines with the title and the values of each column that the dataset has."""
    texts = [
        [
            title,
            *(
                format(value, style)
                for value in modes[name]
                .broadcast_like(modes["verdict"])
                .transpose(*modes["verdict"].dims)
                .values.ravel()
                .tolist()
            ),
        ]
        for name, (title, style) in columns.items()
        if name in modes
    ]
    padded = ([text.rjust(max(map(len, column))) for text in column] for column in texts)
    return ["  " + "  ".join(row) for row in zip(*padded, strict=True)]


def branches_summary(diagram: xr.Dataset) -> list[str]:
    """Return lines with each branch's stable stretches, its special points and its ends."""
    lines, values = [f"Steady states against {diagram.attrs['vary']}:"], diagram["value"].values
    for number in np.unique(diagram["branch"]).tolist():
        own = np.flatnonzero(diagram["branch"].values == number)
        first, last = diagram["ending"].values[own[[0, -1]]]
        lines.append(f"Branch {number}, with {len(own)} points")
        if first and len(own) > 1:
            lines.append(f"  ends at {values[own[0]]:.7g}, since {first}")
        path = path_of(diagram, number)
        for verdict, stretch in stretches_of(diagram, path):
            if stretch[0] == path[0]:
                lines += _special_point(diagram, stretch[0])
            lines.append(f"  {verdict} from {values[stretch[0]]:.7g} to {values[stretch[-1]]:.7g}")
            lines += _special_point(diagram, stretch[-1])
        if last:
            lines.append(f"  ends at {values[own[-1]]:.7g}, since {last}")
    return lines


def _special_point(diagram: xr.Dataset, index: int) -> list[str]:
    """Return a line about a point if it is a special one."""
    point = diagram.isel(point=index)
    if (kind := point["kind"].item()) == "point":
        return []
    value, error = float(point["value"]), float(point["value_error"])
    line = f"  {SPECIAL_POINTS[kind]} at {value:.7g} +/- {error:.1e}"
    if kind == "hopf":
        return [f"{line}, with a frequency of {float(point['frequency']):.5g} per unit s"]
    criticality = point["criticality"].item().replace("undecided", "of undecided type")
    return [f"{line}, {criticality}" if criticality else line]
