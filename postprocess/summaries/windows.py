"""A result over a stretch of time: the means of its series and its profiles, with their errors."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from hydro.storage.dataset import LEFT_OUT, has_two, is_of_particles, is_shaken
from postprocess.access.replicas import jackknife_error, jackknife_name
from postprocess.access.units import to_physical, to_scaled
from postprocess.cycles.folding import SAME_PHASE, folded
from postprocess.measures.profiles import mean_profiles

BLOCKS, FEWEST_IN_A_BLOCK = 5, 2  # of time, whose means give an error where there are no replicas
EDGE = 1e-9  # an output this near to the end of a window is in it
QUANTITIES = {
    "T_t": ("mean translational temperature", "energy"),
    "T_r": ("mean rotational temperature", "energy"),
    "theta": ("T_r over T_t", "1"),
    "kinetic_ratio": ("flow energy over thermal energy", "1"),
    "height": ("height of the centre of mass, without any grains in free flight", "length"),
    "t": ("time that it takes to reach that s", "time"),
}
LOGARITHMIC = "T_t", "T_r", "t"  # in a gas that cools, these span many decades


class Window(NamedTuple):
    clock: str  # "s" or "t"
    start: float
    end: float

    def holds(self, times: Floats) -> np.ndarray:
        start, end = self.start - EDGE * abs(self.start), self.end + EDGE * abs(self.end)
        return (times >= start) & (times <= end)


def is_steady(run: xr.Dataset) -> bool:
    return run.attrs["stop_reason"] in ("steady", "steady_state") or run.sizes["s_series"] == 1


def histories_of(run: xr.Dataset, in_logarithms: bool) -> dict[str, Floats]:
    """Absolute. The first row is the result's own, and any others each leave a replica out."""
    attrs = run.attrs

    def rows(name: str) -> Floats:
        left_out = run.get(jackknife_name(name))
        others = [] if left_out is None else list(left_out.transpose(LEFT_OUT, ...).values)
        return np.array([run[name].values, *others], dtype=float)

    log_T_t = math.log(attrs["T_mean"] * attrs["tau_t"]) + rows(
        "log_T_t_mean" if has_two(attrs) else "log_T_mean"
    )
    theta = rows("theta_mean") if has_two(attrs) else np.full(log_T_t.shape, attrs["theta"])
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
    if not ((theta > 0) & (theta < math.inf)).any():
        del found["T_r"], found["theta"]
    return {name: values for name, values in found.items() if not np.isnan(values[0]).all()}


def _times_of(run: xr.Dataset, log_T_t: Floats) -> Floats:
    """Replicas share one clock. Without one, the others would have had their own ν."""
    t = run["t_series"].values.astype(float)
    slowness = np.exp((log_T_t[0] - log_T_t) / 2)
    with np.errstate(invalid="ignore"):
        delays = np.diff(t) * ((slowness[:, 1:] + slowness[:, :-1]) / 2 - 1)
    return np.asarray(t + np.pad(np.cumsum(np.nan_to_num(delays), axis=1), ((0, 0), (1, 0))))


def mean_and_error(run: xr.Dataset, rows: Floats, window: Window) -> tuple[float, float]:
    weights = _weights(run, window)
    used = weights > 0
    means = rows[:, used] @ weights[used]
    if len(rows) > 1:
        return float(means[0]), float(jackknife_error(means[1:]))
    if not is_of_particles(run.attrs):
        return float(means[0]), 0.0
    if run.attrs["cools_freely"]:
        return float(means[0]), math.nan  # its blocks would differ by its cooling
    edges = np.linspace(window.start, window.end, BLOCKS + 1)
    if is_shaken(run.attrs):
        # A part of a period would differ by its phase.
        period = 1 / run.attrs["shaking_frequency"]
        edges = window.end - period * ((window.end - window.start) / period // BLOCKS) * np.arange(
            BLOCKS, -1, -1
        )
    if np.count_nonzero(used) < BLOCKS * FEWEST_IN_A_BLOCK or not np.ptp(edges):
        return float(means[0]), math.nan
    blocks = [_weights(run, Window(window.clock, *ends)) for ends in itertools.pairwise(edges)]
    each = [rows[0, own > 0] @ own[own > 0] for own in blocks]
    return float(means[0]), float(np.std(each, ddof=1) / math.sqrt(BLOCKS))


def _weights(run: xr.Dataset, window: Window) -> Floats:
    """Of the samples, in the mean of the line through them. A shaken run's phases count alike."""
    times = run[f"{window.clock}_series"].values.astype(float)
    weights, inside = np.zeros(len(times)), window.holds(times)
    if is_shaken(run.attrs) and inside.any():
        periods = run["t_series"].values[inside] * run.attrs["shaking_frequency"]
        if np.ptp(periods) >= 1 - SAME_PHASE and (folding := folded(periods)):
            weights[inside] = folding.weights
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


def profiles_in(run: xr.Dataset, window: Window, is_scaled: bool) -> xr.Dataset:
    """Of the frames in the window, or if there is none, of the nearest."""
    if "s" in run.dims:
        times = run[window.clock].values
        nearest = [np.abs(times - (window.start + window.end) / 2).argmin()]
        run = run.isel(s=np.flatnonzero(window.holds(times)).tolist() or nearest)
    return mean_profiles(
        (to_scaled if is_scaled else to_physical)(run), since_s=float(run["s"].min())
    )
