"""The differences between any two of runs, steady states and particles."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from closure.support.ranges import Range
from closure.support.stamp import labels, stamp
from hydro import RunWarning
from hydro.problem import AXES, SIDES as ENDS
from hydro.storage.dataset import is_of_particles, is_shaken
from postprocess.access.checking import checked_history
from postprocess.access.replicas import jackknife_error
from postprocess.access.runs import gravity_of, require
from postprocess.cycles.folding import ALIASED, aliases
from postprocess.digests.paired_profiles import SIDES, paired_profiles
from postprocess.digests.windows import (
    LOGARITHMIC,
    QUANTITIES,
    Window,
    histories_of,
    mean_and_error,
)
from postprocess.measures.profiles import upright_axis

_SET_UP = (
    *("shape", "alpha", "beta", "kappa", "friction", "grain_mass", "grain_diameter"),
    *("shaking_frequency", "bath_power", "bath_drag", "bath_spin_drag", "bath_spin_share"),
)
SAME, SAME_START = 1e-4, 0.03  # particles have their start only to within their noise
DRIFT, LEAST_DRIFT = 4.0, 0.02  # standard errors, and a share, between the halves of a window


def compare(first: xr.Dataset, second: xr.Dataset, *, since_s: float | None = None) -> xr.Dataset:
    """Any two of runs, steady states and particles, side by side.

    Along `quantity`, `first` and `second` are means over time, and `difference` is first/second −
    1. Each has a standard error (`first_error`, `second_error` and `error`), which is the
    particles' and holds no error of a grid. The means are from `since_s` on; by default they are of
    the second half of the time that both cover. Gases that cool freely are matched by s, and their
    temperatures have geometric means. Others are matched by t.

    `first_profile` and `second_profile` are along `field` and `place`, and `first_series` and
    `second_series` along `quantity` and `clock`. They have errors too. `plot_summary` draws it all.
    """
    runs = [_checked(run, side) for run, side in zip((first, second), SIDES, strict=True)]
    # Steady states have no past, and the clock of a dump may have started late.
    by_s = all(run.attrs["cools_freely"] and not run["t_series"].values[0] for run in runs)
    windows = _windows(runs, "s" if by_s else "t", since_s)
    histories = [histories_of(run, by_s) for run in runs]
    names = [name for name in QUANTITIES if all(name in each for each in histories)]
    if by_s and any(map(_is_steady, runs)):
        names = [name for name in names if name not in LOGARITHMIC]
    variables = _means(runs, histories, windows, names, by_s)
    variables |= _series(runs, histories, windows[0].clock, names, by_s)
    is_scaled = all(run.attrs["cools_freely"] for run in runs)
    variables |= paired_profiles(runs, windows, _reference(runs), is_scaled)
    texts = [
        *_differences_in_set_up(runs, by_s),
        *_aliasing(runs, windows),
        *_drifts(runs, histories, windows, by_s),
    ]
    for text in texts:
        warnings.warn(text, RunWarning, stacklevel=2)
    window = windows[_reference(runs, prefers_history=True)]
    attrs = stamp("comparison") | {
        **{side: _description(run) for side, run in zip(SIDES, runs, strict=True)},
        "clock": window.clock,
        "start": window.start,
        "end": window.end,
        "axis": upright_axis(runs[_reference(runs)]),
        "thermal_speed": 1.0 if is_scaled else runs[0].attrs["thermal_speed"],
        "field_units": "scaled" if is_scaled else "physical",
        "warnings": "\n".join(texts),
    }
    return xr.Dataset(variables, {"quantity": names}, attrs)


def _checked(run: xr.Dataset, side: str) -> xr.Dataset:
    try:
        run = checked_history(run)
        require(run, "s_series", "t_series", "s", "t", "log_T_mean", "kinetic_ratio")
    except InputError as error:
        raise InputError(str(error).replace("run:", f"{side}:", 1)) from None
    return run


def _is_steady(run: xr.Dataset) -> bool:
    return run.attrs["stop_reason"] in ("steady", "steady_state") or run.sizes["s_series"] == 1


def _reference(runs: list[xr.Dataset], prefers_history: bool = False) -> int:
    """Whose cells and outputs are used: the particles', or else the second's."""
    ranks = [
        (prefers_history and not _is_steady(r), is_of_particles(r.attrs), i)
        for i, r in enumerate(runs)
    ]
    return max(ranks)[-1]


def _description(run: xr.Dataset) -> str:
    if is_of_particles(run.attrs):
        return "particles"
    return "steady state" if run.attrs["stop_reason"] == "steady" else "run"


def _windows(runs: list[xr.Dataset], clock: str, since_s: float | None) -> list[Window]:
    """The same for both, but that a steady result has its last moment, or its last cycle."""
    times = [run[f"{clock}_series"].values for run in runs]
    moving = [t for t, run in zip(times, runs, strict=True) if not _is_steady(run)]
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
        raise InputError(f"since_s = {since_s}: both results are steady, so they have no times")

    def last_cycle(run: xr.Dataset, end: float) -> Window:
        return Window(
            clock, end - (2 / run.attrs["shaking_frequency"] if is_shaken(run.attrs) else 0), end
        )

    return [
        last_cycle(run, float(t[-1]))
        if _is_steady(run)
        else Window(clock, float(start), float(end))
        for run, t in zip(runs, times, strict=True)
    ]


def _means(
    runs: list[xr.Dataset],
    histories: list[dict[str, Floats]],
    windows: list[Window],
    names: list[str],
    by_s: bool,
) -> dict[str, Any]:
    rows = np.empty((len(names), 6))
    for row, name in zip(rows, names, strict=True):
        along = zip(runs, histories, windows, strict=True)
        (a, of_a), (b, of_b) = np.array([mean_and_error(r, h[name], w) for r, h, w in along])
        with np.errstate(all="ignore"):
            if by_s and name in LOGARITHMIC:
                ratio, (a, b) = np.exp(a - b), np.exp([a, b])
                row[:] = a, a * of_a, b, b * of_b, ratio - 1, ratio * np.hypot(of_a, of_b)
            else:
                row[:] = a, of_a, b, of_b, a / b - 1, np.hypot(of_a, of_b * a / b) / abs(b)
                # Nothing is a share of what may be 0.
                row[4:] *= (
                    1.0
                    if abs(b) > 2 * np.nan_to_num(of_b) + 1e-12 * (name == "kinetic_ratio")
                    else np.nan
                )
    texts = {
        "first": "mean of the first",
        "first_error": "its standard error",
        "second": "mean of the second",
        "second_error": "its standard error",
        "difference": "first over second, less 1",
        "error": "its standard error",
    }
    return {
        name: ("quantity", rows[:, at], labels(text, "1" if at > 3 else "as the quantity's"))
        for at, (name, text) in enumerate(texts.items())
    }


def _series(
    runs: list[xr.Dataset],
    histories: list[dict[str, Floats]],
    clock: str,
    names: list[str],
    by_s: bool,
) -> dict[str, Any]:
    """At the reference's samples. Those of a gas that cools are logarithms."""
    times = runs[_reference(runs, prefers_history=True)][f"{clock}_series"].values
    variables: dict[str, Any] = {"clock": ("clock", times, labels(clock, "1" if by_s else "time"))}
    for side, run, history in zip(SIDES, runs, histories, strict=True):
        own, at = run[f"{clock}_series"].values, times
        if _is_steady(run) and is_shaken(run.attrs):
            cycle = 2 / run.attrs["shaking_frequency"]
            at = np.where(times > own[-1], own[-1] - (own[-1] - times) % cycle, times)
        ends: Any = (None, None) if _is_steady(run) else (np.nan, np.nan)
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
    if len(rows) > 1:
        return jackknife_error(rows[1:])
    return np.full(rows.shape[1], math.nan if is_of_particles(run.attrs) else 0.0)


def _set_up(run: xr.Dataset) -> dict[str, Any]:
    """Told from its upright axis, so that a layer is the same on any grid."""
    attrs, axis = run.attrs, upright_axis(run)
    length = attrs[f"length_{axis}"] * attrs["mean_free_path"]
    values = {name: attrs.get(name, 0) for name in _SET_UP} | {
        "gravity": math.hypot(*gravity_of(run)),
        "gravity across the walls": attrs[f"gravity_{axis}"],
        "amplitude": math.hypot(*(attrs.get(f"shaking_amplitude_{a}", 0) for a in AXES)),
        "grains over the floor": attrs["n_mean"] * length,
        "length": math.inf if "open_side" in attrs else length,
    }
    sides = [attrs[f"wall_{a}_{end}"] for a in attrs["wall_axes"] if a != axis for end in ENDS]
    values["the side walls"] = "; ".join(sides) or "none"
    return values | {
        f"the wall at the {end}": attrs.get(f"wall_{axis}_{end}", "none") for end in ENDS
    }


def _aliasing(runs: list[xr.Dataset], windows: list[Window]) -> Iterator[str]:
    for side, run, window in zip(SIDES, runs, windows, strict=True):
        times = run["t_series"].values[window.holds(run[f"{window.clock}_series"].values)]
        if is_shaken(run.attrs) and aliases(times * run.attrs["shaking_frequency"]):
            yield f"{side}: {ALIASED}"


def _differences_in_set_up(runs: list[xr.Dataset], by_s: bool) -> Iterator[str]:
    a, b = map(_set_up, runs)
    first, second = (run.attrs["T_mean"] * run.attrs["tau_t"] for run in runs)
    if by_s and not any(map(_is_steady, runs)) and abs(first / second - 1) > SAME_START:
        yield f"first, second: cool from different T_t, {first:.4g} and {second:.4g}"
    differing = [
        f"{name} ({a[name]} and {b[name]})"
        if isinstance(a[name], str)
        else f"{name} ({a[name]:.5g} and {b[name]:.5g})"
        for name in a
        if not (
            a[name] == b[name]
            if isinstance(a[name], str)
            else math.isclose(a[name], b[name], rel_tol=SAME)
        )
    ]
    if differing:
        yield f"first, second: are not of one case; they differ in {', '.join(differing)}"


def _drifts(
    runs: list[xr.Dataset], histories: list[dict[str, Floats]], windows: list[Window], by_s: bool
) -> Iterator[str]:
    """Beside a steady state, the other must have settled."""
    for side, run, history, (clock, start, end) in zip(
        SIDES, runs, histories, windows, strict=True
    ):
        if by_s or _is_steady(run) or not any(map(_is_steady, runs)):
            continue
        middle = (start + end) / 2
        halves = Window(clock, start, middle), Window(clock, middle, end)
        (early, of_early), (late, of_late) = (
            mean_and_error(run, history["T_t"], w) for w in halves
        )
        if abs(late - early) > max(
            DRIFT * np.nan_to_num(math.hypot(of_early, of_late)), LEAST_DRIFT * late
        ):
            yield (
                f"{side}: has not settled: its T_t changes by {late / early - 1:+.0%} within the "
                "time that is compared with a steady state; run it for longer"
            )
