"""This module puts the mean profiles of two results on the same cells, for comparison."""

import math
from typing import Any

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from closure.support.provenance import labels
from hydro.mesh.axes import VELOCITIES
from hydro.mesh.regridding import fill_gaps, regridded_between, same_edges
from hydro.storage.dataset import is_of_particles
from postprocess.access.boundaries import solid_walls
from postprocess.access.runs import edges_in_free_paths
from postprocess.access.temperatures import temperature_fields
from postprocess.measures.profiles import vertical_axis
from postprocess.summaries.case_differences import AxisPermutation
from postprocess.summaries.windows import Window, profiles_in

SIDES = "first", "second"
PROFILES = "volume_fraction", "T_t", "T_r", *VELOCITIES


def _edges(run: xr.Dataset) -> Floats:
    return edges_in_free_paths(run, vertical_axis(run)) * float(run.attrs["mean_free_path"])


def paired_profiles(
    runs: list[xr.Dataset],
    windows: list[Window],
    permutations: list[AxisPermutation],
    own_cells: int,
    is_scaled: bool,
) -> dict[str, Any]:
    """Return both results' mean profiles, on the cells and the axes of `runs[own_cells]`."""
    reference = runs[own_cells]
    back = {turned: axis for axis, turned in permutations[own_cells].items()}
    found = [
        _permuted(
            with_implied_temperatures(profiles_in(r, w, is_scaled), r, is_scaled),
            {a: back[permutation[a]] for a in permutation},
        )
        for r, w, permutation in zip(runs, windows, permutations, strict=True)
    ]
    names = [
        name
        for name in PROFILES
        if all(name in each and each[name].notnull().any() for each in found)
    ]
    edges = _edges(reference)
    variables: dict[str, Any] = {
        "field": ("field", names),
        "place": (
            "place",
            (edges[:-1] + edges[1:]) / 2,
            labels("height, or place along the axis", "length"),
        ),
    }
    for side, run, own in zip(SIDES, runs, found, strict=True):
        absent = xr.full_like(own["n"], math.nan if is_of_particles(run.attrs) else 0.0)
        for ending, text in ("", "mean profile"), ("_error", "its standard error"):
            rows = [
                _regridded(
                    own.get(name + ending, absent).values,
                    None if name == "volume_fraction" else own["n"].values,
                    _edges(run),
                    edges,
                )
                for name in names
            ]
            variables[f"{side}_profile{ending}"] = (
                ("field", "place"),
                np.array(rows),
                labels(text, "as the field's"),
            )
    if heights := [
        each.attrs["free_flight_height"] * r.attrs["mean_free_path"]
        for each, r in zip(found, runs, strict=True)
        if "free_flight_height" in each.attrs
    ]:
        axis = vertical_axis(reference)
        floor = edges[-1] if solid_walls(reference.attrs, axis) == [f"{axis}_max"] else edges[0]
        counts = abs(variables["place"][1] - floor) <= max(heights)
        variables["is_colliding"] = "place", counts, labels("whether it is below free flight")
    return variables


def with_implied_temperatures(profiles: xr.Dataset, run: xr.Dataset, is_scaled: bool) -> xr.Dataset:
    """Give the profiles of a run with one temperature the T_t and T_r that follow from it."""
    for name, factor in temperature_fields(run.attrs).implied.items():
        if name == "T_t" or 0 < run.attrs["theta"] < math.inf:
            profiles = profiles.assign({name: (1.0 if is_scaled else factor) * profiles["T"]})
    if "T_r" in profiles and not (profiles["T_r"] > 0).any():
        profiles = profiles.drop_vars("T_r")
    return profiles


def _permuted(profiles: xr.Dataset, permutation: AxisPermutation) -> xr.Dataset:
    """Return the profiles with the velocities' axes permuted."""
    names = {
        f"u_{old}{ending}": f"u_{new}{ending}"
        for old, new in permutation.items()
        for ending in ("", "_error")
    }
    return profiles.rename_vars({old: new for old, new in names.items() if old in profiles})


def _regridded(values: Floats, n: Floats | None, edges: Floats, new_edges: Floats) -> Floats:
    """Average a profile from cells with `edges` onto cells with `new_edges`, with NaN outside it.

    If the density `n` is given, the average is weighted by it.
    """
    if (
        same_edges(edges / np.ptp(new_edges), new_edges / np.ptp(new_edges))
        or np.isnan(values).all()
    ):
        return values if len(values) == len(new_edges) - 1 else np.full(len(new_edges) - 1, np.nan)
    weights = np.ones(len(values)) if n is None else n
    products, masses = (
        regridded_between(each, edges, new_edges, each.min() > 0)
        for each in (weights * fill_gaps(values), weights)
    )
    is_known = (new_edges[1:] > edges[0]) & (new_edges[:-1] < edges[-1]) & (masses > 0)
    return np.asarray(products / np.where(is_known, masses, np.nan))
