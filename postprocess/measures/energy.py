"""This module measures where a run's energy is, where it comes from and where it goes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from closure import InputError
from closure.kinetic.shapes import shape_named
from closure.support.arrays import Floats
from closure.support.provenance import labels
from hydro.sources.shaking import shaking_in
from hydro.storage.dataset import is_shaken, source_series
from hydro.storage.si_units import POWER, with_named_units
from postprocess.access.boundaries import has_fixed_volume
from postprocess.access.checking import checked_run
from postprocess.access.driving import (
    has_energy_source,
    has_potential_energy,
    highest_frequency,
    ramp_times,
)
from postprocess.access.phases import MAX_PHASE_GAP
from postprocess.access.runs import grid_axes, require
from postprocess.access.temperatures import log_temperatures, temperature_fields
from postprocess.measures.heights import heights, weight_of_a_grain


def energies(run: xr.Dataset) -> xr.Dataset:
    """Return the `translational`, `rotational`, `flow`, `potential` and `total` energy in time.

    Each is a mean for one grain, in the case's units. `grains` is the number of grains, per unit
    extent of any axis that the grid lacks. The potential energy is 0 at the box's lowest point. To
    index by time, use `swap_dims(s_series="t")`.

    With one temperature T, the translational one is T_t = τ_t T, with the ratio τ_t from kinetic
    theory. A spin that is decoupled from the translation is not followed, so `rotational` is then
    NaN and is left out of `total`. Below an open top the means leave out the grains that fly too
    high to collide. A gravity that is ramped has no potential energy, and in uniform shear `flow`
    leaves out the mean flow.
    """
    run = checked_run(run, in_time=True)
    require(run, "s_series", "t_series", "log_T_mean", "kinetic_ratio")
    attrs, shape = run.attrs, shape_named(run.attrs["shape"])
    means = {name: np.exp(log_T) for name, log_T in log_temperatures(run).items()}
    T = means["T"]
    means |= {name: factor * T for name, factor in temperature_fields(attrs).implied.items()}
    weight = weight_of_a_grain(run) * has_potential_energy(attrs)
    parts = {
        "translational": shape.d / 2 * means["T_t"],
        "rotational": shape.d_r / 2 * means["T_r"],
        "flow": shape.f / 2 * T * run["kinetic_ratio"].values,
        "potential": weight * attrs["mean_free_path"] * heights(run) if weight else 0 * T,
    }
    parts["total"] = np.sum(list(parts.values()), axis=0)
    if attrs["decoupled"]:
        parts["rotational"] = math.nan * T
    dims, sides = run["s_series"].dims, [attrs[f"length_{axis}"] for axis in grid_axes(run)]
    grains = attrs["n_mean"] * math.prod(side * attrs["mean_free_path"] for side in sides)
    result = xr.Dataset(
        {
            name: (dims, e, labels(f"{name} energy of a grain", "energy"))
            for name, e in parts.items()
        },
        {"s_series": run["s_series"].variable, "t": run["t_series"].variable},
    )
    result = result.assign(grains=((), grains, labels("number of grains")))
    return with_named_units(result, attrs)


def energy_budget(run: xr.Dataset) -> xr.Dataset:
    """Return the powers of a run with walls or sources in time: input − dissipation = storage.

    `input` is the sum of the `energy_input_…` of each wall and source, and of any `shaking_work`
    and `gravity_work`. `storage` is the rate at which the total energy grows. It comes from
    differences between samples, so it checks the balance where the series is dense enough, and is
    NaN where a shaken run has fewer than 8 samples a period. All powers are for the whole box, with
    any grains in free flight, in the case's units.

    No difference is taken across a listed time of a ramp. Where the shaking jumps, the energy also
    jumps, by the change of `jump_energy`.
    """
    run = checked_run(run, in_time=True)
    if not (run.attrs["wall_axes"] or has_energy_source(run.attrs)):
        raise InputError("run: has no walls and no bath, so nothing feeds it; see cooling_rate")
    sources = source_series(run.attrs)
    require(run, "dissipation", *sources)
    stored, t = energies(run), run["t_series"].values.astype(float)
    total = (stored["total"] * stored["grains"]).values
    if not has_fixed_volume(run.attrs):
        require(run, "total_energy")
        total = run["total_energy"].values.astype(float)
    storage = np.full(t.size, math.nan)
    for part in np.split(np.arange(t.size), np.searchsorted(t, ramp_times(run.attrs))):
        storage[part] = _growth_of(total[part], t[part], _frequency_during(run.attrs, t[part]))
    kicks = ["jump_energy"] * ("jump_energy" in run)
    dims = run["s_series"].dims
    supplied = np.sum([run[name].values for name in sources], axis=0)
    budget = xr.Dataset(
        {
            "input": (dims, supplied, labels("energy put in", POWER)),
            "storage": (dims, storage, labels("growth of the total energy", POWER)),
            **{name: run[name].variable for name in ("dissipation", *sources, *kicks)},
        },
        stored.coords,
    )
    return with_named_units(budget, run.attrs)


def _frequency_during(attrs: Mapping[Any, Any], t: Floats) -> float:
    """Return the highest frequency of any shaking at the times `t`, or 0 if it is switched off."""
    is_on = is_shaken(attrs) and any(
        any(shaking_in(attrs, time).amplitude) for time in (*t[:1], *t[-1:])
    )
    return highest_frequency(attrs) * is_on


def _growth_of(energy: Floats, t: Floats, frequency: float) -> Floats:
    """Return the time derivative of a series, or NaN where it has too few samples."""
    if t.size <= 2:
        return math.nan * energy
    if not frequency:
        with np.errstate(all="ignore"):
            return np.asarray(np.gradient(energy, t, edge_order=2))
    from scipy.interpolate import CubicSpline

    # Samples that skip part of a cycle say nothing of the slope within it.
    growth, skips = math.nan * energy, np.flatnonzero(np.diff(t) * frequency > MAX_PHASE_GAP)
    for part in np.split(np.arange(t.size), skips + 1):
        if part.size > 2:
            growth[part] = CubicSpline(t[part], energy[part])(t[part], 1)
    return growth
