"""This module averages a result's series and profiles over an interval of time, with errors."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from hydro.storage.dataset import LEFT_OUT, NORMAL_STRESSES, SERIES, is_of_particles
from postprocess.access.driving import forcing_frequency, in_periods
from postprocess.access.jackknife import jackknife_error, jackknife_name
from postprocess.access.phases import group_by_phase, spans_a_period
from postprocess.access.temperatures import temperature_fields
from postprocess.access.units import to_physical, to_scaled
from postprocess.measures.profiles import mean_profiles

BLOCKS = 5  # Without replicas, the error comes from the means over this many blocks of time.
MIN_BLOCK_SIZE = 2  # A block needs at least so many samples.
END_TOLERANCE = 1e-9  # An output this near to the end of a window is in it.
STRESSES = "shear_stress", "pressure_mean", *NORMAL_STRESSES
QUANTITIES = {
    "T_t": ("mean translational temperature", "energy"),
    "T_r": ("mean rotational temperature", "energy"),
    "theta": ("T_r over T_t", "1"),
    "kinetic_ratio": ("flow energy over thermal energy", "1"),
    "height": ("height of the centre of mass, without any grains in free flight", "length"),
    **{name: SERIES[name] for name in STRESSES},
    "t": ("time that it takes to reach that s", "time"),
}
LOGARITHMIC = "T_t", "T_r", "t"  # In a gas that cools, these span many decades.


class Window(NamedTuple):
    """A `Window` is an interval of time, in collision times ("s") or in physical time ("t")."""

    clock: str  # This is "s" or "t".
    start: float
    end: float

    def holds(self, times: Floats) -> np.ndarray:
        """Return which of the times lie in the interval, allowing for round-off at its ends."""
        start, end = (
            self.start - END_TOLERANCE * abs(self.start),
            self.end + END_TOLERANCE * abs(self.end),
        )
        return (times >= start) & (times <= end)


def is_steady(run: xr.Dataset) -> bool:
    """Return whether a result is a steady state, or has only one moment."""
    return run.attrs["stop_reason"] in ("steady", "steady_state") or run.sizes["s_series"] == 1


def histories_of(run: xr.Dataset, in_logarithms: bool) -> dict[str, Floats]:
    """Return the time series that can be compared, such as the temperatures, in physical units.

    Row 0 of each array is the series itself. Any further rows are jackknife values, which each
    leave out one of several particle simulations. With `in_logarithms`, the temperatures are
    logarithms, and ln of the time t is included.
    """
    attrs, temperatures = run.attrs, temperature_fields(run.attrs)

    def rows(name: str) -> Floats:
        left_out = run.get(jackknife_name(name))
        others = [] if left_out is None else list(left_out.transpose(LEFT_OUT, ...).values)
        return np.array([run[name].values, *others], dtype=float)

    log_change = rows(temperatures.log_series[temperatures.translational])
    log_T_t = math.log(attrs["T_mean"] * attrs["tau_t"]) + log_change
    is_fixed = "T_r" in temperatures.implied
    theta = np.full(log_T_t.shape, attrs["theta"]) if is_fixed else rows("theta_mean")
    with np.errstate(divide="ignore"):
        logs = {"T_t": log_T_t, "T_r": log_T_t + np.log(theta)}
        found = (
            logs | {"t": np.log(_times_of(run, log_T_t))}
            if in_logarithms
            else {n: np.exp(v) for n, v in logs.items()}
        )
    found |= {"theta": theta, "kinetic_ratio": rows("kinetic_ratio")}
    if "height" in run:
        found["height"] = attrs["mean_free_path"] * rows("height")
    if "shear_stress" in run:
        found |= {name: rows(name) for name in STRESSES if name in run}
    if not ((theta > 0) & (theta < math.inf)).any():
        del found["T_r"], found["theta"]
    return {name: values for name, values in found.items() if not np.isnan(values[0]).all()}


def _times_of(run: xr.Dataset, log_T_t: Floats) -> Floats:
    """Return the time t of each sample, for each jackknife estimate of ln T_t in `log_T_t`.

    Samples are taken at fixed counts of collisions. A different temperature changes the collision
    frequency, and so the time that it takes to reach each count.
    """
    t = run["t_series"].values.astype(float)
    slowness = np.exp((log_T_t[0] - log_T_t) / 2)
    with np.errstate(invalid="ignore"):
        delays = np.diff(t) * ((slowness[:, 1:] + slowness[:, :-1]) / 2 - 1)
    return np.asarray(t + np.pad(np.cumsum(np.nan_to_num(delays), axis=1), ((0, 0), (1, 0))))


def mean_and_error(run: xr.Dataset, rows: Floats, window: Window) -> tuple[float, float]:
    """Return the average of a time series over the `window`, and its standard error.

    `rows[0]` is the series, and any further rows are its jackknife values.
    """
    weights = _weights(run, window)
    used = weights > 0
    means = rows[:, used] @ weights[used]
    if len(rows) > 1:
        return float(means[0]), float(jackknife_error(means[1:]))
    if not is_of_particles(run.attrs):
        return float(means[0]), 0.0
    if run.attrs["cools_freely"]:
        return float(means[0]), math.nan  # Blocks of time would differ by the cooling.
    edges = np.linspace(window.start, window.end, BLOCKS + 1)
    if frequency := forcing_frequency(run.attrs):
        # A part of a period would differ by its phase.
        period = 1 / frequency
        block = period * ((window.end - window.start) / period // BLOCKS)
        edges = window.end - block * np.arange(BLOCKS, -1, -1)
    if np.count_nonzero(used) < BLOCKS * MIN_BLOCK_SIZE or not np.ptp(edges):
        return float(means[0]), math.nan
    blocks = [_weights(run, Window(window.clock, *ends)) for ends in itertools.pairwise(edges)]
    each = [rows[0, own > 0] @ own[own > 0] for own in blocks]
    return float(means[0]), float(np.std(each, ddof=1) / math.sqrt(BLOCKS))


def _weights(run: xr.Dataset, window: Window) -> Floats:
    """Return each sample's weight in a time average over the window.

    The average is that of straight lines between the samples. In a shaken run, every phase has the
    same weight instead.
    """
    times = run[f"{window.clock}_series"].values.astype(float)
    weights, inside = np.zeros(len(times)), window.holds(times)
    periods = in_periods(run, "s_series")[inside]
    if spans_a_period(periods) and (grouping := group_by_phase(periods)):
        weights[inside] = grouping.weights
        return weights
    knots = np.array(
        [window.start, *times[(times > window.start) & (times < window.end)], window.end]
    )
    halves = np.diff(knots) / (2 * np.ptp(knots)) if np.ptp(knots) else np.array([0.5])
    shares, places = (
        np.append(halves, 0) + np.append(0, halves),
        np.interp(knots, times, np.arange(len(times))),
    )
    below = np.floor(places).astype(int)
    np.add.at(weights, below, shares * (1 - (places - below)))
    np.add.at(weights, np.minimum(below + 1, len(times) - 1), shares * (places - below))
    return weights


def frames_in(run: xr.Dataset, window: Window) -> xr.Dataset:
    """Return the run with only the frames in the window, or with the nearest if it has none."""
    if "s" not in run.dims:
        return run
    times = run[window.clock].values
    nearest = [np.abs(times - (window.start + window.end) / 2).argmin()]
    return run.isel(s=np.flatnonzero(window.holds(times)).tolist() or nearest)


def profiles_in(
    run: xr.Dataset, window: Window, is_scaled: bool, axis: str | None = None
) -> xr.Dataset:
    """Return the mean profiles of `frames_in` the window."""
    run = (to_scaled if is_scaled else to_physical)(frames_in(run, window))
    return mean_profiles(run, axis, since_s=float(run["s"].min()))
