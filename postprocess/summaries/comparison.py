"""This module compares two results, each of which is a run, a steady state or particles."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from closure.support.provenance import labels, stamp
from closure.support.ranges import Range
from hydro import RunWarning
from hydro.mesh.axes import AXES
from hydro.storage.dataset import is_of_particles
from hydro.storage.si_units import is_si, with_named_units
from postprocess.access.checking import checked_history
from postprocess.access.driving import forcing_frequency
from postprocess.access.jackknife import jackknife_error
from postprocess.access.runs import require
from postprocess.measures.profiles import vertical_axis
from postprocess.summaries.case_differences import CaseSettings, matched_settings
from postprocess.summaries.comparison_warnings import (
    ComparedRun,
    warnings_about,
    warnings_about_one,
)
from postprocess.summaries.measured_profile import is_a_profile, measured_profile
from postprocess.summaries.paired_flows import paired_cycles, paired_maps
from postprocess.summaries.paired_profiles import SIDES, paired_profiles
from postprocess.summaries.profile_comparison import ProfileComparison, unit_warnings
from postprocess.summaries.windows import (
    LOGARITHMIC,
    QUANTITIES,
    Window,
    histories_of,
    is_steady,
    mean_and_error,
)


def compare(first: xr.Dataset, second: Any, *, since_s: float | None = None) -> xr.Dataset:
    """Compare two results, each of which may be a run, a steady state or particles.

    Along `quantity`, `first` and `second` are means over time, and `difference` is first/second −
    1. Each has a standard error (`first_error`, `second_error` and `error`), which is the
    particles' statistical error and includes no error of a grid. The means are from the time
    `since_s` (in collision times) on; by default they are of the second half of the time that
    both cover. Gases that cool freely are compared at equal times in units of 1/ν (s), and
    their temperatures have geometric means. Others are compared at equal times t.

    `first_profile` and `second_profile` are along `field` and `place`, and `first_series` and
    `second_series` along `quantity` and `clock`. They have errors too. `plot_summary` draws it all.

    A warning names each physical difference between the two cases. Two 2D results also have
    `first_map` and `second_map`, and two shaken ones `first_cycle` and `second_cycle`.

    `second` may instead be a measured profile: the path of a table, a DataFrame, a dict, or a
    result of `mean_profiles`. It has one coordinate, any of volume_fraction, n, T_t, T_r, T_xx, u_x
    and so on, and their errors, such as T_t_error, in the case's absolute units. The means are then
    over its places.
    """
    if is_a_profile(first):
        raise InputError("first: must be a run, a steady state or particles; give a profile second")
    notes: list[str] = []
    compared = _with_a_profile if is_a_profile(second) else _with_a_result
    result = compared(first, second, since_s, notes)
    for text in notes:
        warnings.warn(text, RunWarning, stacklevel=2)
    return with_named_units(result.assign_attrs(warnings="\n".join(notes)), result.attrs)


def _with_a_profile(
    first: xr.Dataset, second: Any, since_s: float | None, notes: list[str]
) -> xr.Dataset:
    run = _checked(first, "first")
    (window,), measured = _windows([run], "t", since_s), measured_profile(second, run, notes)
    comparison = ProfileComparison(run, window, measured, notes)
    notes += warnings_about_one(ComparedRun("first", run, window, CaseSettings(run)))
    notes += unit_warnings(means := comparison.means())
    rows = [(*each, *_relative_difference(*each, name)) for name, each in means.items()]
    attrs = _attributes(run, window, False) | {"axis": measured.axis}
    attrs |= {"first": _description(run), "second": "measurement"}
    return xr.Dataset(
        _mean_variables(rows) | comparison.variables(), {"quantity": list(means)}, attrs
    )


def _attributes(run: xr.Dataset, window: Window, is_scaled: bool) -> dict[str, Any]:
    """Return the comparison's attributes, which its figure needs. `run` gives the axes."""
    of_the_box = ("si", "shape", "wall_axes", "mean_free_path", *(f"gravity_{a}" for a in AXES))
    return stamp("comparison") | {
        "clock": window.clock,
        "start": window.start,
        "end": window.end,
        "axis": vertical_axis(run),
        "thermal_speed": 1.0 if is_scaled else run.attrs["thermal_speed"],
        "field_units": "scaled" if is_scaled else "physical",
        **{name: run.attrs[name] for name in of_the_box if name in run.attrs},
    }


def _with_a_result(
    first: xr.Dataset, second: xr.Dataset, since_s: float | None, notes: list[str]
) -> xr.Dataset:
    runs = [_checked(run, side) for run, side in zip((first, second), SIDES, strict=True)]
    # Steady states have no past, and the clock of a dump may have started late.
    by_s = all(run.attrs["cools_freely"] and not run["t_series"].values[0] for run in runs)
    windows = _windows(runs, "s" if by_s else "t", since_s)
    histories = [histories_of(run, by_s) for run in runs]
    names = [name for name in QUANTITIES if all(name in each for each in histories)]
    if by_s and any(map(is_steady, runs)):
        names = [name for name in names if name not in LOGARITHMIC]
    if not names:
        raise InputError(
            "the two results have no quantity in common; a single frame of a gas that cools has "
            "no history to compare, so bin several frames"
        )
    variables = _means(runs, histories, windows, names, by_s)
    variables |= _series(runs, histories, windows[0].clock, names, by_s)
    is_scaled = all(run.attrs["cools_freely"] for run in runs)
    settings = matched_settings(*runs)
    permutations = [each.permutation for each in settings]
    variables |= paired_profiles(runs, windows, permutations, _reference(runs), is_scaled)
    variables |= paired_maps(runs, windows, is_scaled) | paired_cycles(runs, histories, windows)
    notes += warnings_about(*map(ComparedRun, SIDES, runs, windows, settings))
    window = windows[_reference(runs, prefers_history=True)]
    attrs = _attributes(runs[_reference(runs)], window, is_scaled)
    attrs |= {side: _description(run) for side, run in zip(SIDES, runs, strict=True)}
    attrs |= {"si": 1} if any(is_si(run.attrs) for run in runs) else {}
    return xr.Dataset(variables, {"quantity": names}, attrs)


def _checked(run: xr.Dataset, side: str) -> xr.Dataset:
    """Return a result sorted by time, or raise `InputError` if it cannot be compared.

    The message calls the result "first" or "second", as `side` says.
    """
    try:
        run = checked_history(run)
        require(run, "s_series", "t_series", "s", "t", "log_T_mean", "kinetic_ratio")
    except InputError as error:
        raise InputError(str(error).replace("run:", f"{side}:", 1)) from None
    return run


def _reference(runs: list[xr.Dataset], prefers_history: bool = False) -> int:
    """Return the index of the result that supplies the cells and the times of the comparison.

    A particle simulation is preferred, and otherwise the second result is used. With
    `prefers_history`, a result that changes in time is preferred above all.
    """
    ranks = [
        (prefers_history and not is_steady(r), is_of_particles(r.attrs), i)
        for i, r in enumerate(runs)
    ]
    return max(ranks)[-1]


def _description(run: xr.Dataset) -> str:
    if is_of_particles(run.attrs):
        return "particles"
    return "steady state" if run.attrs["stop_reason"] == "steady" else "run"


def _windows(runs: list[xr.Dataset], clock: str, since_s: float | None) -> list[Window]:
    """Return the interval of time over which each result is averaged.

    Results that evolve share one interval. A steady result uses its last moment, or its last cycles
    if it is shaken.
    """
    times = [run[f"{clock}_series"].values for run in runs]
    moving = [t for t, run in zip(times, runs, strict=True) if not is_steady(run)]
    first, end = max((t[0] for t in moving), default=0.0), min((t[-1] for t in moving), default=0.0)
    if first > end:
        raise InputError(f"first, second: have no time in common; one ends at {clock} = {end:g}")
    start = (first + end) / 2
    if since_s is not None and moving:
        own = _reference(runs, prefers_history=True)
        s = runs[own]["s_series"].values
        last = float(np.interp(end, times[own], s))
        allowed = Range(-np.inf, last * (1 + 1e-9), f"at most {last:g}, where one ends", True, True)
        start = max(
            min(float(np.interp(allowed.scalar("since_s", since_s), s, times[own])), end), first
        )
    elif since_s is not None:
        raise InputError(
            f"since_s = {since_s}: nothing here changes in time, so there is no interval to choose"
        )

    def last_cycle(run: xr.Dataset, end: float) -> Window:
        return Window(clock, end - _steady_duration(run), end)

    return [
        last_cycle(run, float(t[-1])) if is_steady(run) else Window(clock, float(start), float(end))
        for run, t in zip(runs, times, strict=True)
    ]


def _steady_duration(run: xr.Dataset) -> float:
    """Return how long to average a steady state: two periods if it is shaken, and otherwise 0."""
    return 2 / frequency if (frequency := forcing_frequency(run.attrs)) else 0.0


def _means(
    runs: list[xr.Dataset],
    histories: list[dict[str, Floats]],
    windows: list[Window],
    names: list[str],
    by_s: bool,
) -> dict[str, Any]:
    """Return each quantity's time average in both results, their relative difference and errors."""
    rows = []
    for name in names:
        along = zip(runs, histories, windows, strict=True)
        (a, of_a), (b, of_b) = (mean_and_error(r, h[name], w) for r, h, w in along)
        if by_s and name in LOGARITHMIC:
            with np.errstate(all="ignore"):
                ratio, a, b = np.exp([a - b, a, b]).tolist()
            rows.append((a, a * of_a, b, b * of_b, ratio - 1, ratio * math.hypot(of_a, of_b)))
        else:
            rows.append((a, of_a, b, of_b, *_relative_difference(a, of_a, b, of_b, name)))
    return _mean_variables(rows)


def _relative_difference(
    a: float, of_a: float, b: float, of_b: float, name: str
) -> tuple[float, float]:
    """Return a/b − 1 and its error. It has no meaning, and is NaN, if the mean b may be 0."""
    if not abs(b) > 2 * np.nan_to_num(of_b) + 1e-12 * (name == "kinetic_ratio"):
        return math.nan, math.nan
    return a / b - 1, math.hypot(of_a, of_b * a / b) / abs(b)


def _mean_variables(rows: Sequence[tuple[float, ...]]) -> dict[str, Any]:
    texts = {
        "first": "mean of the first",
        "first_error": "its standard error",
        "second": "mean of the second",
        "second_error": "its standard error",
        "difference": "first over second, less 1",
        "error": "its standard error",
    }
    return {
        name: (
            "quantity",
            np.array(rows)[:, at],
            labels(text, "1" if at > 3 else "as the quantity's"),
        )
        for at, (name, text) in enumerate(texts.items())
    }


def _series(
    runs: list[xr.Dataset],
    histories: list[dict[str, Floats]],
    clock: str,
    names: list[str],
    by_s: bool,
) -> dict[str, Any]:
    """Return both results' time series at common times, with ln T for a freely cooling gas."""
    times = runs[_reference(runs, prefers_history=True)][f"{clock}_series"].values
    variables: dict[str, Any] = {"clock": ("clock", times, labels(clock, "1" if by_s else "time"))}
    for side, run, history in zip(SIDES, runs, histories, strict=True):
        own, at = run[f"{clock}_series"].values, times
        if is_steady(run) and (cycle := _steady_duration(run)):
            at = np.where(times > own[-1], own[-1] - (own[-1] - times) % cycle, times)
        ends: Any = (None, None) if is_steady(run) else (np.nan, np.nan)
        with np.errstate(invalid="ignore"):
            values = [np.interp(at, own, history[name][0], *ends) for name in names]
            errors = [np.interp(at, own, _error_of(history[name], run)) for name in names]
        label = "ln of T_t, T_r and t; the others as they are" if by_s else "along the clock"
        variables[f"{side}_series"] = ("quantity", "clock"), np.array(values), labels(label)
        variables[f"{side}_series_error"] = (
            ("quantity", "clock"),
            np.array(errors),
            labels("its standard error"),
        )
    return variables


def _error_of(rows: Floats, run: xr.Dataset) -> Floats:
    """Return a time series' standard error at each time, from the jackknife values `rows[1:]`."""
    if len(rows) > 1:
        return jackknife_error(rows[1:])
    return np.full(rows.shape[1], math.nan if is_of_particles(run.attrs) else 0.0)
