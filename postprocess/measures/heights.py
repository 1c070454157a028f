"""This module measures the height of a run's centre of mass."""

import math
import warnings

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from closure.support.provenance import labels
from hydro import RunWarning
from hydro.storage.dataset import is_of_particles
from hydro.storage.si_units import units_in
from postprocess.access.checking import checked_run
from postprocess.access.driving import gravity_of, has_potential_energy
from postprocess.access.free_flight import free_flight_at, open_axis
from postprocess.access.runs import (
    cells_of,
    frames_of,
    grid_axes,
    require,
    require_whole_grid,
    scaled_values,
    spans_the_box,
    stored_unit_of,
)

MAX_LID_EFFECT = 0.005  # Doubling the lid's height may raise the centre of mass by this share.


def centre_of_mass(run: xr.Dataset) -> xr.DataArray:
    """Return the height of the centre of mass against time, in the case's units.

    The height is measured from the box's lowest point, and in a shaken run it is in the container's
    frame. It counts every grain, unlike the series `height`, which leaves out any that fly too high
    to collide. Below an open top, a warning says if the result depends on the height of the distant
    lid by which the solver imitates an open top. For an older result that did not record this
    height, it is NaN at the samples that have no frame.
    """
    run = checked_run(run, in_time=True)
    require(run, "s_series", "t_series")
    if not downward(run):
        raise InputError("run: has no gravity across its walls, so no direction is up")
    values = heights_of_all(run)
    if (effect := _lid_effect(run, values)) > MAX_LID_EFFECT:
        warnings.warn(
            "the centre of mass depends on the lid that stands for the open top: a lid twice as "
            f"high would raise it by about {effect:.2%}, and the limit is "
            f"{MAX_LID_EFFECT:.1%}. Check it with `roughgas particles`, or use the series "
            "`height`, which leaves out the grains in free flight",
            RunWarning,
            stacklevel=2,
        )
    return xr.DataArray(
        values * run.attrs["mean_free_path"],
        {"s_series": run["s_series"].variable, "t": run["t_series"].variable},
        run["s_series"].dims,
        name="height",
        attrs=labels("height of the centre of mass", units_in(run.attrs, "length")),
    )


def heights(run: xr.Dataset) -> Floats:
    """Return the centre of mass's height in time, in mean free paths, without airborne grains.

    Grains count as airborne if they are too high to collide, in a box with an open top.
    """
    return np.asarray(run["height"].values, dtype=float) if "height" in run else _at_frames(run)


def heights_of_all(run: xr.Dataset) -> Floats:
    """Return the height of the centre of mass of all the grains, in mean free paths."""
    if not open_axis(run.attrs):
        return heights(run)
    if "height_of_all" in run:
        return np.asarray(run["height_of_all"].values, dtype=float)
    has_energies = {"total_energy", "kinetic_energy", "spin_energy", "mass"} <= set(run.variables)
    if has_energies and has_potential_energy(run.attrs):
        # Particles record their potential energy exactly, which their widest cells would not give.
        each = run["total_energy"] / run["mass"] * run.attrs["grain_mass"]
        potential = (each - run["kinetic_energy"] - run["spin_energy"]).values
        if np.isfinite(potential).all():
            return np.asarray(potential / (weight_of_a_grain(run) * run.attrs["mean_free_path"]))
    return _at_frames(run)


def downward(run: xr.Dataset) -> dict[str, float]:
    """Return the components of gravity that are normal to walls, by the name of the axis."""
    gravity = dict(zip("xyz", gravity_of(run).tolist(), strict=True))
    return {axis: gravity[axis] for axis in run.attrs["wall_axes"] if gravity[axis]}


def weight_of_a_grain(run: xr.Dataset) -> float:
    """Return a grain's weight m|g|, counting only the gravity along axes that have walls."""
    return float(run.attrs["grain_mass"] * math.hypot(*downward(run).values()))


def _at_frames(run: xr.Dataset) -> Floats:
    """Return the centre of mass's height from the density, or NaN at times that have no frame."""
    require_whole_grid(run)
    require(run, "s")
    pulls, axes, grid = downward(run), grid_axes(run), cells_of(run)

    def height(frame: xr.Dataset) -> float:
        n, total = scaled_values(frame, "n"), 0.0
        for axis, g in pulls.items():
            along = grid[index := axes.index(axis)]
            weighted = np.moveaxis(np.moveaxis(n, index, -1) * along.heights(g), -1, index)
            total += abs(g) * along.length * grid.mean(weighted) / grid.mean(n)
        return total / math.hypot(*pulls.values())

    known = dict(zip(np.atleast_1d(run["s"]).tolist(), map(height, frames_of(run)), strict=True))
    samples = run["s_series"].values
    return np.reshape([known.get(s, math.nan) for s in samples.flat], samples.shape)


def _lid_effect(run: xr.Dataset, values: Floats) -> float:
    """Estimate the relative rise of the centre of mass if the box's lid were twice as high.

    The solver imitates an open top by a distant lid. Raising it from the height L by dL admits n(L)
    dL grains, which adds n(L) L² d ln L to ∫ n y dy. The density n is averaged over the run's
    second half. Particle simulations have no lid, and give 0.
    """
    axis = open_axis(run.attrs)
    has_top = axis and "n" in run and spans_the_box(run, axis) and run["n"].size
    if not has_top or is_of_particles(run.attrs) or np.isnan(values).all():
        return 0.0
    cells, up = cells_of(run)[grid_axes(run).index(axis)], free_flight_at(run.attrs, 0.0).up
    n = run["n"].isel({axis: -1 if up > 0 else 0})
    n = n.isel(s=slice(n.sizes["s"] // 2, None)) if "s" in n.dims else n
    at_the_lid = float(n.mean()) / stored_unit_of(run, "n")
    known = values[np.isfinite(values)]
    rise = math.log(2) * at_the_lid * np.ptp(cells.edges) ** 2 * cells.length
    return float(rise / known[known.size // 2 :].mean())
