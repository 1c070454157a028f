"""This module draws what is special to a ramped run: its ramps, hysteresis, and Haff's law."""

import itertools
import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from closure import InputError
from closure.support.arrays import Floats
from hydro.model.ramp import ramps_in
from hydro.storage.dataset import source_series
from postprocess.access.driving import changing_ramps, gravity_at, ramp_times
from postprocess.access.temperatures import temperature_fields
from postprocess.plots.figures import BLUE, ORANGE, YELLOW, legend_below
from postprocess.plots.key_labels import key_label
from postprocess.plots.si_labels import label_axis

NO_POWER = 1e-6  # An input below this share of the dissipation counts as none.
MOST_MARKS = 40  # With more listed times than this, one band marks them all.


def mark_ramps(ax: Axes, run: xr.Dataset) -> None:
    """On a plot against t, shade the times in which a key changes, and draw a line at each jump."""
    limits = ax.get_xlim()
    for course in changing_ramps(run.attrs).values():
        pieces = itertools.pairwise(zip(course.times, course.values, strict=True))
        spans = [(start, end) for (start, first), (end, last) in pieces if first != last]
        for start, end in spans if len(spans) <= MOST_MARKS else [(spans[0][0], spans[-1][1])]:
            if start == end:
                ax.axvline(start, color=YELLOW, linewidth=1, zorder=0.5)
            else:
                ax.axvspan(start, end, color=YELLOW, alpha=0.1, linewidth=0, zorder=0)
        ax.set_xlim(limits)


def draw_against_a_key(ax: Axes, run: xr.Dataset, key: str, values: Floats) -> None:
    """Draw a series against a ramped key, in one colour as it rises and another as it falls."""
    if key not in ramps_in(run.attrs):
        known = ", ".join(ramps_in(run.attrs)) or "none"
        raise InputError(f"against = {key}: must be a ramped key, and this run has {known}")
    x = run[key].values
    # While the key stands still, the curve keeps the colour of its last change.
    signs = np.sign(np.diff(x))
    signs = signs[np.maximum.accumulate(np.where(signs != 0, np.arange(len(signs)), 0))]
    for is_own, label, colour in (signs >= 0, "rising", BLUE), (signs < 0, "falling", ORANGE):
        if is_own.any():
            is_drawn = np.append(is_own, False) | np.append(False, is_own)
            ax.plot(x, np.where(is_drawn, values, np.nan), color=colour, label=label)
    text, unit = key_label(run.attrs, key)
    label_axis(ax.xaxis, text, run.attrs, unit)
    legend_below(ax)


def key_with_a_loop(run: xr.Dataset) -> str | None:
    """Return a ramped key that both rises and falls smoothly, as in a study of hysteresis."""
    for key, course in changing_ramps(run.attrs).items():
        changes = np.diff(course.values)[np.diff(course.times) > 0]
        if changes.size and changes.min() < 0 < changes.max():
            return key
    return None


def is_switched_off(run: xr.Dataset) -> bool:
    """Return whether a run goes on after its ramps have ended, with no gravity and no power."""
    times, powers = ramp_times(run.attrs), [*source_series(run.attrs), "dissipation"]
    is_late = run["t_series"].values > max(times, default=math.inf)
    if np.count_nonzero(is_late) <= 2 or any(name not in run for name in powers):
        return False
    *supplied, dissipated = (run[name].values[is_late][1:] for name in powers)
    is_fed = (np.sum(supplied, axis=0) > NO_POWER * abs(dissipated)).any()
    return not (is_fed or gravity_at(run, times[-1]).any())


def draw_haffs_law(ax: Axes, run: xr.Dataset) -> None:
    """Draw T_t^(−1/2) against t, which Haff's law makes a straight line.

    T_t is relative to its value at the first sample after any ramps have ended.
    """
    attrs, t = run.attrs, run["t_series"].values
    temperatures = temperature_fields(attrs)
    log_T = run[temperatures.log_series[temperatures.translational]].values
    first = min(int(np.searchsorted(t, max(ramp_times(attrs), default=0.0))), len(t) - 1)
    with np.errstate(over="ignore"):
        ax.plot(t, np.exp((log_T[first] - log_T) / 2), color=BLUE, label="this run")
    if attrs["zeta"] and (attrs["cools_freely"] or is_switched_off(run)):
        slope = attrs["zeta"] / 2 * attrs["collision_frequency"] * math.exp(log_T[first] / 2)
        line, label = 1 + slope * (t[first:] - t[first]), "Haff's law for a uniform gas"
        ax.plot(t[first:], line, "--", color=ORANGE, label=label)
        legend_below(ax)
    label_axis(ax.xaxis, "$t$", attrs, "time")
    ax.set(ylabel=r"$(\langle T_t\rangle/T_{t0})^{-1/2}$", title="Cooling")
    ax.set_ylim(bottom=0)
    mark_ramps(ax, run)
