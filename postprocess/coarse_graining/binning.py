"""This module computes hydrodynamic fields from another code's grains, by binning them in cells."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import xarray as xr

from closure import InputError
from closure.gas import theory_of
from closure.particles.event_driven.step_control import Instant, clock_gain
from closure.support.arrays import Floats
from hydro.boundaries.lees_edwards import with_offset
from hydro.model.problem import Problem
from postprocess.coarse_graining.bins import FREEDOM, SPIN_FREEDOM, SPIN_HEAT, SPIN_SQUARES, Bins
from postprocess.coarse_graining.coordinates import CoordinateMap
from postprocess.coarse_graining.estimates import Estimates
from postprocess.coarse_graining.moments import moments_of
from postprocess.coarse_graining.recording import Recording
from postprocess.coarse_graining.spectra import Spectra
from postprocess.particle_files.tracks import track_warnings, with_velocities

SAME_DENSITY = 0.01  # The grains' mean density may differ from the case's by this share.


class BinnedFrames(NamedTuple):
    """`BinnedFrames` are the fields of the grains, with what the warnings about them need."""

    recording: Recording
    counts: list[int]  # These are the numbers of grains in the frames.
    density: float  # This is the first frame's mean density, over the case's.
    T_t: float  # This is the mean over the frames.


def checked_grains(grains: xr.Dataset) -> xr.Dataset:
    """Return the grains with ascending times and three axes, or raise `InputError`."""
    if missing := [name for name in ("position", "t") if name not in grains.variables]:
        raise InputError(f"grains: lacks {', '.join(missing)}; see read_particles")
    grains = grains if "t" in grains.dims else grains.expand_dims("t")
    name = "velocity" if "velocity" in grains else "position"
    if set(grains[name].dims) != {"t", "grain", "axis"} or not grains[name].size:
        raise InputError(f"grains: {name} must have the dimensions t, grain and axis, none empty")
    if "axis" not in grains.coords:
        grains = grains.assign_coords(axis=list("xyz"[: grains.sizes["axis"]]))
    if list(grains["axis"].values) != list("xyz"):
        grains = grains.reindex(axis=list("xyz"), fill_value=0)
    if not np.isfinite(t := grains["t"].values).all() or len(set(t.tolist())) < len(t):
        raise InputError("grains: each frame needs a time of its own")
    if "velocity" not in grains:
        notes = str(grains.attrs.get("warnings", "")).splitlines()
        grains = with_velocities(grains, notes).assign_attrs(warnings="\n".join(notes))
    return grains if (np.diff(grains["t"]) > 0).all() else grains.sortby("t")


def binned(
    grains: xr.Dataset,
    problem: Problem,
    coordinates: CoordinateMap,
    start_time: float,
    case: str,
    progress: Callable[[float], object] | None,
) -> BinnedFrames:
    """Return the density, velocity and temperatures of each frame, on the problem's grid.

    Its time is counted from `start_time`.
    """
    gas, times = problem.gas, grains["t"].values.astype(float) - start_time
    if grains.sizes["grain"] == 1:
        raise InputError(
            "grains: each frame holds one; for a tracer in a steady flow, give pool (--pool)"
        )
    bins = coordinates.bins()._replace(
        problem=with_offset(problem, coordinates.shear_offset(times))
    )
    recording, counts, temperatures = None, list[int](), list[float]()
    wanted = gas.number_density * gas.diameter**gas.d * bins.volume  # This is per cross-section.
    notes, s, last = coordinates.notes, 0.0, (0.0, 0.0)
    for index, t in enumerate(times.tolist()):
        configuration, masses, cross_section = coordinates.frame(index, start_time)
        count, sums = len(configuration.positions), moments_of(configuration, bins, masses)
        if not (sums[..., FREEDOM].any() and np.ptp(configuration.velocities, axis=0).any()):
            notes["rest"] = (
                f"grains: at t = {t:g} they are at rest or too few; such frames are left out"
            )
            continue
        if cross_section is None:
            notes["cross_section"] = (
                "grains: no periodic box gives the sides that the case lacks, so those are taken "
                "to be such that the first frame has the case's mean density"
            )
            cross_section = bins.cross_section if counts else count / wanted
        bins = bins._replace(cross_section=cross_section)
        counts.append(count)
        estimates = estimates_of(sums[None], bins, grains)
        log_T_t = estimates.log_T_t(0.0)
        temperatures.append(math.exp(log_T_t))
        if recording:
            temperature_ratio = math.exp(last[1]) / (gas.reduced["tau_t"] * gas.temperature)
            s += clock_gain(
                (t - last[0]) * gas.collision_frequency * math.sqrt(temperature_ratio),
                last[1] - log_T_t,
            )
        else:
            spectra = None if bins.like_the_unseen else Spectra.of(bins, count)
            shells = spectra.shells if spectra else None
            recording = Recording.starting_with(estimates, 0.0, case, shells)
        last, found = (t, log_T_t), None
        if spectra:
            measured = spectra.measure(configuration, math.exp(log_T_t) / gas.mass, masses)
            found = spectra.estimated([measured], estimates.T_t_error())
        del configuration, masses
        recording.add_sample(estimates, Instant(s, t, 0.0))
        recording.add_frame(estimates, Instant(s, t, 0.0), found)
        if progress:
            progress((index + 1) / len(times))
    if recording is None:
        raise InputError(
            "grains: no cell of any frame has enough grains that move, so there is no temperature; "
            "use fewer cells, or pool (--pool)"
        )
    density = counts[0] / (wanted * bins.cross_section)
    return BinnedFrames(recording, counts, density, float(np.average(temperatures, weights=counts)))


def estimates_of(sums: Floats, bins: Bins, grains: xr.Dataset) -> Estimates:
    """Return the fields of the cells' `sums`, with NaN for the spin of grains that lack one."""
    if not _has_spins(grains, bins.problem):
        sums[..., [SPIN_HEAT, SPIN_FREEDOM, SPIN_SQUARES]] = np.nan
    return Estimates(sums, bins)


def _has_spins(grains: xr.Dataset, problem: Problem) -> bool:
    return "spin" in grains or bool(theory_of(problem.gas).contacts.are_smooth)


def dataset_of(
    frames: BinnedFrames,
    grains: xr.Dataset,
    problem: Problem,
    notes: Iterable[str],
    units: str | None,
) -> xr.Dataset:
    """Return binned frames as a dataset, with all the warnings about them."""
    texts = [
        *str(grains.attrs.get("warnings", "")).splitlines(),
        *notes,
        *track_warnings(grains.attrs, frames.T_t / problem.gas.mass),
        *_grain_warnings(frames.counts, frames.density, _has_spins(grains, problem)),
        *frames.recording.warnings(),
    ]
    attrs = {
        "grains": frames.counts[0],
        "replicas": 1,
        "stop_reason": "completed",
        "warnings": "\n".join(texts),
    }
    return frames.recording.dataset(units, {}, attrs)


def _grain_warnings(counts: list[int], density: float, has_spins: bool) -> Iterator[str]:
    """Warn if the number of grains varies or is not the case's, or if spins are missing."""
    if min(counts) < max(counts):
        yield f"grains: their number changes, between {min(counts):,} and {max(counts):,}"
    if abs(density - 1) > SAME_DENSITY:
        yield (
            f"gas.volume_fraction: the grains' mean density is {density:.4g} times the "
            f"case's (the limit is {SAME_DENSITY:.0%} off). n is their own, but the mean free "
            "path and the clock are the case's"
        )
    if not has_spins:
        yield "grains: have no spins, so T_r, T and what follows from them are NaN; use T_t"
