"""This module chooses which variables and which points of a parameter sweep a figure shows."""

import json
import math
import numbers
import re
import reprlib
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from closure import InputError
from postprocess.plots.analyses.sweep_drawing import MAX_CURVES, draw_curves, draw_map, is_numeric
from postprocess.plots.analyses.sweep_labels import fixed_values
from postprocess.plots.figures import new_figure

# The summary of a sweep shows these variables for each task.
SUMMARY_VARIABLES = {
    "closure": ("zeta", "eta", "eta_b", "lambda", "mu", "xi"),
    "critical-length": ("critical",),
    "simulated-critical-length": ("shear", "heat"),
    "run": ("kinetic_ratio", "n_max", "cooling_rate"),
    "steady": ("T_mean", "n_max", "kinetic_ratio"),
    "modes": ("fastest_growth_rate", "fastest_wavelength"),
    "onset": ("critical", "wavelength"),
    "branches": ("critical",),
    "particles": ("T_t", "kinetic_ratio"),
    "convergence": ("order", "error"),
    "dsmc": ("theta_deviation", "zeta_deviation", "eta_deviation", "shear_deviation"),
}
# With two temperatures, the task "closure" shows one of these sets instead.
HEATED = "theta", "zeta_t", "eta", "lambda", "mu", "eta_b"  # These are for a gas in a bath.
TWO_TEMPERATURES = "zeta_t", "zeta_r", "eta", "k_tt", "k_rr", "k_tn"  # These are for any other gas.


def plot_sweep(
    sweep: xr.Dataset,
    name: str,
    ax: Axes | None = None,
    *,
    curves: bool = False,
    against: str | None = None,
    at: Mapping[str, Any] | None = None,
) -> Axes:
    """Draw one variable of a parameter sweep.

    `at` fixes parameters, as in {"gas.alpha": 0.8}. With `against`, the variable is drawn against
    that parameter, with a curve for each value of the other parameters. Otherwise at most two may
    be left free: two numeric ones with many values give a colour map, or with `curves` a few cuts
    through that map.
    """
    if name not in sweep or sweep[name].dtype.kind not in "fi":
        known = ", ".join(str(key) for key in sweep if sweep[key].dtype.kind in "fi")
        raise InputError(f"name = {name}: must be one of {known}")
    sweep = fixed_at(sweep, at or {})
    along = None if against is None else _key_named(sweep[name], against)
    sweep = sweep.squeeze([d for d in sweep[name].dims if sweep.sizes[d] == 1 and d != along])
    dims = sorted(_longest_first(sweep[name]), key=lambda dim: dim != along)
    if len(dims) > 2 and along is None:
        raise InputError(
            f"sweep: {name} has the dimensions {dims}; choose one with `against`, or fix all but "
            "two with `at`"
        )
    if cause := _why_blank(sweep, name):
        raise InputError(f"sweep: {name} {cause}")
    sweep = sweep.sortby([dim for dim in dims if is_numeric(sweep[dim])])
    if ax is None:
        ax = new_figure(5.6, 4.8).add_subplot()
        ax.set_title(textwrap.fill(", ".join(fixed_values(sweep)), 70), fontsize="small")
    if not curves and along is None and _suits_a_map(sweep[name]):
        draw_map(ax, sweep, name, dims)
    elif dims:
        draw_curves(ax, sweep, name, dims)
    else:
        draw_curves(ax, sweep.expand_dims(point=[""]), name, ["point"])
    return ax


def fixed_at(sweep: xr.Dataset, at: Mapping[str, Any]) -> xr.Dataset:
    """Return the part of a sweep in which the parameters named in `at` have the given values."""
    for given, value in at.items():
        key = _key_named(sweep, given)
        labels = sweep[key].values
        if is_numeric(sweep[key]) and isinstance(value, numbers.Real):
            matches = np.isclose(labels, float(value), rtol=1e-9, atol=1e-14 * abs(labels).max())
        else:
            matches = labels == (value if isinstance(value, str) else json.dumps(value))
        if not np.any(matches):
            raise InputError(f"at {key} = {value}: must be one of {reprlib.repr(labels.tolist())}")
        sweep = sweep.isel({key: int(np.argmax(matches))})
    return sweep


def sweep_summary(sweep: xr.Dataset) -> Figure:
    if "T_end" in sweep and (ends := sweep.sizes.keys() & {"run.until_t", "run.until_s"}):
        # Runs that end at many times trace how each gas warms or cools.
        ax = plot_sweep(sweep, "T_end", against=str(min(ends, key=str)))
        return cast(Figure, ax.figure)
    names = [name for name in _summary_variables(sweep) if name in sweep]
    if names == ["critical"] and "gas.volume_fraction" in sweep.dims:
        names = ["critical_diameters", "critical"]
    if not names:
        raise InputError("sweep: has no finished point to draw; see its variable `reason`")
    # Any further keys are fixed where the most points have a value.
    dims, filled = _longest_first(sweep[names[0]]), abs(sweep[names[0]]) < np.inf
    counts = filled.sum(dims[:2]).transpose(*dims[2:]).values
    part = sweep.isel(
        dict(zip(dims[2:], np.unravel_index(counts.argmax(), counts.shape), strict=True))
    )
    panels = [(name, False) for name in names if not _why_blank(part, name)]
    if not panels:
        raise InputError(f"sweep: {names[0]} {_why_blank(part, names[0])}")
    if len(names) == 1 and _suits_a_map(part[names[0]]):
        panels.append((names[0], True))
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    figure = new_figure(max(4.8 * columns, 6), 0.5 + 4.1 * rows)
    for index, (name, curves) in enumerate(panels, 1):
        plot_sweep(part, name, figure.add_subplot(rows, columns, index), curves=curves)
    notes = [f"Sweep: {sweep.attrs['task'].replace('-', ' ')}", ", ".join(fixed_values(part))]
    if missing := int((sweep["status"] != "done").sum()):
        notes.append(f"{missing} of {sweep['status'].size} points have no result")
    figure.suptitle(textwrap.fill("; ".join(filter(None, notes)), 65 * columns))
    return figure


def _summary_variables(sweep: xr.Dataset) -> Sequence[str]:
    """Return the names of the variables that the sweep's summary figure shows."""
    if "shear_stress" in sweep and sweep.attrs["task"] in ("run", "steady", "particles"):
        return "shear_stress", "pressure_mean", SUMMARY_VARIABLES[sweep.attrs["task"]][0]
    if "k_tt" not in sweep or "zeta" in sweep:
        return SUMMARY_VARIABLES[sweep.attrs["task"]]
    if "lambda" not in sweep:
        return TWO_TEMPERATURES
    # A dilute gas has no bulk viscosity, and shows how its spin conducts instead.
    return HEATED if (sweep["eta_b"] > 0).any() else (*HEATED[:-1], "k_rr")


def _why_blank(sweep: xr.Dataset, name: str) -> str:
    """Return why a variable has no value to draw, or "" if it has one."""
    values = sweep[name].values
    if np.isfinite(values).any():
        return ""
    if np.isinf(values).any():
        return "is infinite wherever it has a value, so there is nothing to draw"
    reasons = np.ravel(sweep["reason"].values).tolist() if "reason" in sweep else []
    return f"has no value to draw ({next(filter(None, reasons), 'no point has one')})"


def _key_named(data: xr.Dataset | xr.DataArray, given: str) -> str:
    """Return the swept parameter that the user named, as "gas.alpha" or just as "alpha"."""
    wanted = re.sub(r"\[(\d+)\]", r".\1", given)
    found = [str(dim) for dim in data.dims if f".{dim}".endswith(f".{wanted}")]
    if len(found) != 1:
        raise InputError(f"{given}: must be one of the keys {', '.join(map(str, data.dims))}")
    return found[0]


def _longest_first(values: xr.DataArray) -> list[str]:
    """Return the dimensions with the numeric ones first, and the longer before the shorter."""
    dims = (str(dim) for dim in reversed(values.dims))
    return sorted(dims, key=lambda dim: (not is_numeric(values[dim]), -values.sizes[dim]))


def _suits_a_map(values: xr.DataArray) -> bool:
    """Return whether exactly two numeric dimensions have too many values for separate curves."""
    long = [
        dim for dim in values.dims if is_numeric(values[dim]) and values.sizes[dim] > MAX_CURVES
    ]
    return len(long) == 2
