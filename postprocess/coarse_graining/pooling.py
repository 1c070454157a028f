"""This module counts all the frames of a steady flow as one, as a single tracer needs.

The frames are gathered into a few blocks of time. Leaving out one block at a time gives the errors,
since the samples within a block are not independent.
"""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from closure import InputError
from closure.particles.event_driven.results import Configuration
from closure.particles.event_driven.step_control import Instant
from closure.support.arrays import Floats, Integers
from hydro.model.problem import Problem
from postprocess.coarse_graining.binning import BinnedFrames, estimates_of
from postprocess.coarse_graining.coordinates import CoordinateMap
from postprocess.coarse_graining.estimates import Estimates
from postprocess.coarse_graining.moments import moments_of
from postprocess.coarse_graining.recording import Recording

BLOCKS = 8
LONGEST_INTERVAL = 30.0  # A gap of more usual intervals than this is a pause, which does not count.
FEW_PAUSES = 0.02  # Pauses may take this share of the time without a warning.
FEWEST_SHARE = 0.5  # If a frame holds less than this share of the case's grains, they are tracers.
LARGEST_DRIFT = 0.1  # The two halves of the time may differ by this share in T_t,
SIGNIFICANT = 6.0  # or by this many standard errors of the whole.


def in_blocks(grains: xr.Dataset) -> xr.Dataset:
    """Return grains whose few frames each hold the samples of a block of time, with their `time`.

    The attribute `frames_in_a_block` says how many frames those are.
    """
    for name in "box_lower", "box_upper", "box_tilt":
        if (
            name in grains
            and "t" in grains[name].dims
            and np.ptp(grains[name].values, axis=0).any()
        ):
            raise InputError("pool: needs a box that stays the same; see mean_profiles instead")
    grains = grains.compute()
    # The time of a sighting that has no velocity goes to its neighbours.
    if (has_velocity := grains["velocity"].notnull().any(("grain", "axis")).values).any():
        grains = grains.isel(t=has_velocity)
    chosen, paused = _evenly_in_time(grains["t"].values)
    notes = str(grains.attrs.get("warnings", "")).splitlines()
    if paused > FEW_PAUSES:
        notes.append(
            f"pool: {paused:.0%} of the time lies in long gaps, and is left out. If the grains are "
            "lost more often in some places, the density there is too low"
        )
    size = len(chosen) // (blocks := min(BLOCKS, len(chosen)))
    # The last few frames may not fill a block.
    chosen = chosen[: blocks * size]
    grains = grains.assign(time=grains["t"].broadcast_like(grains["position"].count("axis")))
    variables = {}
    for key, values in grains.items():
        if "grain" in values.dims:
            samples = values.broadcast_like(grains["time"]).transpose("t", "grain", ...)
            shape = blocks, -1, *samples.shape[2:]
            variables[key] = samples.dims, samples.values[chosen].reshape(shape)
        else:
            own = values.isel(t=chosen[::size], missing_dims="ignore")
            variables[key] = own.dims, own.values
    coords = {"t": grains["t"].values[chosen[size - 1 :: size]], "axis": grains["axis"].values}
    return xr.Dataset(
        variables, coords, grains.attrs | {"frames_in_a_block": size, "warnings": "\n".join(notes)}
    )


def _evenly_in_time(t: Floats) -> tuple[Integers, float]:
    """Return the frame nearest to each of some even times, and the share of time in pauses.

    A tracer may be located more often in some places than in others, which must not weigh more.
    """
    if len(t) < 2:
        return np.zeros(1, np.int64), 0.0
    intervals = np.diff(t)
    usual = np.median(intervals)
    clock = np.append(
        0.0, np.cumsum(np.where(intervals > LONGEST_INTERVAL * usual, usual, intervals))
    )
    ticks = usual * np.arange(round(clock[-1] / usual) + 1)
    return np.searchsorted((clock[1:] + clock[:-1]) / 2, ticks), 1 - clock[-1] / np.ptp(t)


def pooled(
    blocks: xr.Dataset, problem: Problem, coordinates: CoordinateMap, start_time: float, case: str
) -> BinnedFrames:
    """Return one frame of fields from the result of `in_blocks`."""
    gas, times, notes = problem.gas, blocks["t"].values - start_time, coordinates.notes
    if problem.ramp_times:
        raise InputError("pool: needs a steady flow, but the case has ramps")
    if problem.frequency or problem.conservation.must_cool:
        notes["pool"] = (
            "pool: needs a steady flow. Here it mixes all the phases of the shaking, or all the "
            "stages of the cooling, and counts the changes of the flow as heat"
        )
    parts = (coordinates.frame(index, start_time) for index in range(len(times)))
    configurations, masses, cross_sections = zip(*parts, strict=True)
    masses = tuple(
        np.ones(len(each.positions)) if own is None else own
        for each, own in zip(configurations, masses, strict=True)
    )
    frames = len(times) * blocks.attrs["frames_in_a_block"]
    count, bins = sum(len(each.positions) for each in configurations), coordinates.bins()
    # All the frames lie side by side. This total cross-section would give the case's density.
    for_mean_density = count / (gas.number_density * gas.diameter**gas.d * bins.volume)
    of_all_frames = None if cross_sections[0] is None else frames * cross_sections[0]
    if of_all_frames is None or for_mean_density < FEWEST_SHARE * of_all_frames:
        notes["cross_section"] = (
            "pool: the grains are taken to be a fair sample of the gas, so their density is scaled "
            "to the case's mean"
        )
        of_all_frames = for_mean_density
    bins = bins._replace(cross_section=of_all_frames)

    def sums_of(kept: list[int]) -> Floats:
        vectors = zip(*(configurations[index] for index in kept), strict=True)
        own = np.concatenate([masses[index] for index in kept])
        configuration = Configuration(*map(np.concatenate, vectors))
        return moments_of(configuration, bins, own) * (count / max(len(configuration.positions), 1))

    every = list(range(len(times)))
    jackknife = [every[:index] + every[index + 1 :] for index in every] if len(every) > 1 else []
    sums = np.array([sums_of(kept) for kept in (every, *jackknife)])
    estimates = estimates_of(sums, bins, blocks)
    if jackknife:
        notes.update(("drift", text) for text in _drift_warnings(estimates))
    recording = Recording.starting_with(estimates, 0.0, case, None)
    recording.add_sample(estimates, Instant(0.0, times[-1], 0.0))
    recording.add_frame(estimates, Instant(0.0, times[-1], 0.0), None)
    return BinnedFrames(
        recording,
        [max(round(count / frames), 1)],
        for_mean_density / of_all_frames,
        math.exp(estimates.log_T_t(0.0)),
    )


def _drift_warnings(estimates: Estimates) -> Iterator[str]:
    """Warn if the first half of the blocks is much hotter or colder than the second."""
    whole, *without = estimates.mean(estimates.T_t)
    # Leaving out a block changes the mean by its own departure over the number of the others.
    early, late = np.array_split((1 - np.array(without) / whole) * (len(without) - 1), 2)
    error = math.sqrt((early.var() + late.var()) / (2 * len(without)))
    if abs(drift := late.mean() - early.mean()) > max(LARGEST_DRIFT, SIGNIFICANT * error):
        yield (
            f"pool: needs a steady flow, but T_t changes by {drift:+.0%} from the first half of "
            f"the time to the second, and the limit is {LARGEST_DRIFT:.0%}; leave out the start"
        )
