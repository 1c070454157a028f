"""This module averages a shaken run over its cycles, separately at each phase of the shaking."""

import math
import numbers
import warnings
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.provenance import labels
from closure.support.ranges import Range
from hydro import RunWarning
from hydro.mesh.axes import VELOCITIES
from hydro.storage.dataset import COMPONENTS, is_of_particles, series_among
from postprocess.access.checking import CLOCKS, checked_run
from postprocess.access.driving import (
    forcing_frequency,
    highest_frequency,
    in_periods,
    ramp_warning,
    shaking_amplitudes,
)
from postprocess.access.phases import MIN_PHASES, PHASE_TOLERANCE, PhaseGroups, group_by_phase
from postprocess.access.runs import (
    bounds_of,
    cells_of,
    field_names,
    frames_of,
    grid_axes,
    has_whole_grid,
    is_scaled,
    require,
    unit_of,
)
from postprocess.access.stored_case import clock_of_case

MAX_SPREAD = 0.05  # Cycles that differ by a larger relative rms draw a warning.
_OUTPUTS = {
    "s": ("frames", "every", "phase"),
    "s_series": ("samples of the series", "series_every", "phase_series"),
}


def phase_average(run: xr.Dataset, since_s: float | None = None, *, periods: int = 1) -> xr.Dataset:
    """Return the mean cycle of a shaken run, in the run's own units.

    The fields lie along the dimension `phase`, and the series along `phase_series`.

    A phase is the time in periods of the shaking, from 0 up to `periods`; the container is
    displaced by its amplitude times sin(2π phase). Give `periods=2` for a subharmonic pattern.
    Outputs that are in step with the shaking are grouped exactly, and others are put into bins.
    Each group has the mean phase of its outputs, so the first phase need not be 0. T and u are
    means over grains, so they are weighted by n.

    The outputs from the time `since_s` (in collision times) on are used: by default the run's
    second half, or its last two periods if `stop_steady` ended it. The attribute `spread` is the
    relative rms by which n or ⟨T⟩ departs from its mean at the same phase, or u as a share of the
    container's speed. Above 5%, outputs that are in step give a warning.
    """
    result = mean_cycle(checked_run(run, in_time=True), since_s, periods)
    if warning := result.attrs["warnings_of_cycle"]:
        warnings.warn(warning, RunWarning, stacklevel=2)
    return result


def mean_cycle(run: xr.Dataset, since_s: float | None = None, periods: int = 1) -> xr.Dataset:
    """Return the `phase_average` of a run, with any warning in an attribute instead of issued.

    The run must already have passed `checked_run`.
    """
    if highest_frequency(run.attrs) and not forcing_frequency(run.attrs):
        raise InputError(
            "run: its ramps change or stop the shaking's rhythm, so it has no one cycle"
        )
    if not forcing_frequency(run.attrs):
        raise InputError("run: is not shaken, so it has no phase; see mean_profiles")
    if isinstance(periods, bool) or not isinstance(periods, numbers.Integral) or periods < 1:
        raise InputError(f"periods = {periods}: must be a whole number, at least 1")
    if not (clocks := [clock for clock in CLOCKS if run.sizes.get(clock)]):
        raise InputError("run: has one moment at most, so it shows no cycle")
    variables: dict[str, Any] = {}
    spreads, exact, starts = [0.0], [], []
    for clock in clocks:
        require(run, clock, CLOCKS[clock])
        late, grouping = _late_part(run, clock, since_s, periods)
        means, spread = (_of_frames if clock == "s" else _of_series)(late, grouping)
        phase = _OUTPUTS[clock][2]
        variables |= means | {phase: (phase, grouping.phases, labels("phase, in periods"))}
        spreads.append(spread)
        exact += [spread] * grouping.is_exact
        starts.append(float(late[clock][0]))
    warning = ramp_warning(run.attrs, *late[CLOCKS[clock]].values[[0, -1]])
    if not warning and max(exact, default=0.0) > MAX_SPREAD:
        since = _time_text(run, clocks[0], starts[0])
        warning = (
            f"the cycles from {since} on differ by {max(exact):.1%}, "
            f"and the limit is {MAX_SPREAD:.0%}: the run is not periodic yet (give a later "
            f"since_s), is subharmonic (give periods={2 * periods}), or is irregular"
        )
    own = {"kind": "phase_average", "periods": periods, "spread": max(spreads)}
    own |= {"s_start": min(starts), "s_end": max(float(run[clock][-1]) for clock in clocks)}
    own |= {"binned": int(len(exact) < len(clocks)), "warnings_of_cycle": warning}
    axes = [axis for axis in grid_axes(run) if axis in run.coords]
    coords = {axis: run[axis].variable for axis in axes}
    return xr.Dataset(variables | bounds_of(run, axes), coords, run.attrs | own)


def _time_text(run: xr.Dataset, clock: str, s: float) -> str:
    """Return a time `s`, in collision times, as text. Add t if the run's end was set in t."""
    t = np.interp(s, run[clock].values, run[CLOCKS[clock]].values)
    return f"t = {t:.6g} (s = {s:.6g})" if clock_of_case(run) == "t" else f"s = {s:.6g}"


def _late_part(
    run: xr.Dataset, clock: str, since_s: float | None, periods: int
) -> tuple[xr.Dataset, PhaseGroups]:
    """Return the outputs that are to be averaged, and their grouping by phase."""
    s, times = run[clock].values, in_periods(run, clock)
    if since_s is None:
        starts = [min((times[0] + times[-1]) / 2, times[-1] - periods)]
        if run.attrs["stop_reason"] == "steady_state":
            starts.insert(0, times[-1] - max(periods, 2))
        firsts = np.searchsorted(times, np.array(starts) - PHASE_TOLERANCE).tolist()
    else:
        allowed = Range(-np.inf, s[-1], f"at most {s[-1]:g}, the last output's", True, True)
        firsts = [np.searchsorted(s, allowed.scalar("since_s", since_s) * (1 - 1e-12))]
    for first in firsts:
        span = times[-1] - times[first]
        # Of a whole cycle's outputs, the last is one step short of the first's phase.
        step = span / max(len(times) - first - 1, 1)
        is_short = span + step < periods - PHASE_TOLERANCE
        if not is_short and (grouping := group_by_phase(times[first:], periods)):
            return run.isel({clock: slice(first, None)}), grouping
    outputs, key, _ = _OUTPUTS[clock]
    moment = _time_text(run, clock, s[first])
    if is_short:
        raise InputError(
            f"run: from {moment} its {outputs} cover {span:.3g} periods, and the cycle "
            f"needs {periods}; run longer, or give an earlier since_s"
        )
    raise InputError(
        f"run: from {moment} its {outputs} are {step:.6g} periods apart, so they alias the "
        f"period or are too few to show {MIN_PHASES} phases of it. Run with run.until_t and "
        f'without output.{key}, or leave them out with run.drop_dims("{clock}")'
    )


def _of_series(late: xr.Dataset, grouping: PhaseGroups) -> tuple[dict[str, Any], float]:
    """Return each series averaged by phase, and the rms variation of ln⟨T⟩ between cycles."""
    names = [name for name in series_among(late.variables) if name not in ("s_series", "t_series")]
    means = {name: grouping.means(late[name].values.astype(float)) for name in names}
    spread = 0.0
    if "log_T_mean" in means:
        departures = late["log_T_mean"].values - means["log_T_mean"][grouping.groups]
        noise = late["log_T_mean_error"].values ** 2 if "log_T_mean_error" in late else 0.0
        spread = math.sqrt(max(0.0, grouping.weights @ (departures**2 - noise)))
    return {name: ("phase_series", means[name], late[name].attrs) for name in names}, spread


def _of_frames(late: xr.Dataset, grouping: PhaseGroups) -> tuple[dict[str, Any], float]:
    """Return each field averaged by phase, and the relative rms variation between cycles."""
    if not (names := [name for name in field_names(late) if name in late]):
        return {}, 0.0
    require(late, "n")
    axes = [axis for axis in grid_axes(late) if axis in late.dims]
    if is_of_particles(late.attrs):
        return _of_noisy_frames(late, grouping, names, axes), 0.0
    flows = [index for index, name in enumerate(names) if name in VELOCITIES]
    sums = np.zeros((2 + len(names), len(grouping.phases), *(late.sizes[axis] for axis in axes)))
    for group, frame in zip(grouping.groups, frames_of(late), strict=True):
        if group >= 0:
            n, *others = (frame[name].transpose(*axes).values.astype(float) for name in names)
            flow = sum(others[index - 1] ** 2 for index in flows)
            for row, field in zip(sums, (1.0, *others, n, flow), strict=True):
                row[group] += n * field / grouping.counts[group]
    n, squares, sums[1:-2] = sums[0], sums[-2], sums[1:-2] / sums[0]
    volumes = cells_of(late).weighted(np.ones(1)) if has_whole_grid(late) else 1.0
    of_n = np.sum(volumes * (squares - n**2)) / np.sum(volumes * n**2)
    of_u = np.sum(volumes * (sums[-1] - n * (sums[flows] ** 2).sum(axis=0))) / np.sum(volumes * n)
    means = {
        name: (("phase", *axes), row, late[name].attrs)
        for name, row in zip(names, sums, strict=False)
    }
    return means, math.sqrt(max(of_n, of_u / _speed_of_the_container(late) ** 2, 0.0))


def _of_noisy_frames(
    late: xr.Dataset, grouping: PhaseGroups, names: list[str], axes: list[str]
) -> dict[str, Any]:
    """Return the fields of binned particles averaged by phase, skipping values that are NaN."""
    names = names + [name for name in COMPONENTS if name in late]
    sums, masses = np.zeros((2, len(names), len(grouping.phases), *(late.sizes[a] for a in axes)))
    for group, frame in zip(grouping.groups, frames_of(late), strict=True):
        for index, name in enumerate(names if group >= 0 else ()):
            values = frame[name].transpose(*axes).values
            weights = np.isfinite(values) * (frame["n"].transpose(*axes).values if index else 1.0)
            sums[index, group] += weights * np.nan_to_num(values)
            masses[index, group] += weights
    means = sums / np.where(masses > 0, masses, np.nan)
    return {name: (("phase", *axes), means[i], late[name].attrs) for i, name in enumerate(names)}


def _speed_of_the_container(run: xr.Dataset) -> float:
    """Return the container's peak speed, in the unit of the run's velocities."""
    amplitude = math.hypot(*shaking_amplitudes(run.attrs).values())
    unit = unit_of(run.isel(s=-1), "u_x") if is_scaled(run) else 1.0
    return float(math.tau * forcing_frequency(run.attrs) * amplitude / unit)
