"""This module estimates the order and the error of a run by Richardson extrapolation."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from closure.support.provenance import labels, stamp
from hydro.mesh.cells import Cells
from hydro.storage.dataset import is_graded
from postprocess.access.free_flight import counted_volumes
from postprocess.access.runs import cells_of, scaled_values, temperature_names, velocity_names

# These numbers are compared, if a run has them.
NUMBERS = "log_T_mean", "kinetic_ratio", "log_T_t_mean", "log_theta_frame"
FORMAL_ORDER = 4
SAFETY_FACTOR = 1.25  # This is the customary factor on Richardson's estimate.
MIN_ORDER = 0.5  # Below this order the grids are not converging.

FinalState = dict[str, Floats]


class GradedCells(NamedTuple):
    """A `GradedCells` holds a run's unevenly spaced cells, and their volumes for weighted means."""

    cells: Cells
    volumes: Floats


class GridValues(NamedTuple):
    """A `GridValues` is a quantity's final value, a number or a field, at one grid resolution."""

    values: Floats
    graded: GradedCells | None  # This is None for a number, or on even cells.


def graded_cells_of(run: xr.Dataset) -> GradedCells | None:
    """Return the cells of the run's last frame, or None if they are evenly spaced."""
    frame = run.isel(s=-1)
    return GradedCells(cells_of(frame), counted_volumes(frame)) if is_graded(run.attrs) else None


def final_state_of(run: xr.Dataset) -> FinalState:
    """Return a run's last fields and mean values, such as ln T, by name, to compare between grids.

    Each array's first axis lists its components, of which only the velocity has several.
    """
    frame = run.isel(s=-1, s_series=-1)
    final = {name: frame[name].values[None] for name in NUMBERS if name in frame}
    fields = {name: (name,) for name in ("n", *temperature_names(run))}
    if frame.get("log_theta_frame") == -math.inf:  # The grains are smooth.
        del final["log_theta_frame"], fields["T_r"]
    for name, parts in (fields | {"u": velocity_names(run)}).items():
        final[name] = np.array([scaled_values(frame, part) for part in parts])
    return final


def compare_grids(
    levels: Sequence[FinalState], own: FinalState, graded: Sequence[GradedCells | None] = ()
) -> xr.Dataset:
    """Return each quantity's order of convergence and error, from grids refined by factors of 2.

    `levels` holds the final states from coarse to fine, computed with very accurate time steps.
    `own` is the final state of the user's run. If the cells are uneven, `graded` holds the cells of
    each level, followed by the cells of the user's run.
    """
    finals = list(itertools.zip_longest([*levels, own], graded))
    table = {
        name: [
            GridValues(each[name], cells if own[name].ndim > 1 else None) for each, cells in finals
        ]
        for name in own
    }
    rows = [_compare(row[:-1], row[-1]) for row in table.values()]
    change, order, error, own_error = (np.array(column) for column in zip(*rows, strict=True))
    both = "quantity", "level"
    return xr.Dataset(
        {
            "value": ("quantity", [_value(table[q][-1]) for q in own], labels("the case's value")),
            "error": ("quantity", own_error, labels("its error, from the grid and the time steps")),
            "order": ("quantity", order, labels("observed order on the three finest grids")),
            "level_value": (
                both,
                [[_value(level) for level in table[q][:-1]] for q in own],
                labels("value on each grid"),
            ),
            "level_change": (both, change, labels("change from the next coarser grid")),
            "level_error": (both, error, labels("error on each grid")),
            "level_cells": (
                "level",
                [level["n"].shape[1] for level in levels],
                labels("cells along x"),
            ),
        },
        {
            "quantity": ("quantity", list(own), labels("quantity, at the end of the run")),
            "level": ("level", np.arange(len(levels)), labels("grid, coarsest first")),
        },
        stamp("convergence"),
    )


def _compare(
    levels: list[GridValues], own: GridValues
) -> tuple[list[float], float, list[float], float]:
    """Estimate one quantity's discretisation error from its values on ever finer grids, `levels`.

    Return the changes between grids, the order of convergence, each grid's error, and the error of
    the user's own run, `own`.
    """
    changes = [math.nan, *itertools.starmap(_distance, itertools.pairwise(levels))]
    before, last = changes[-2:]
    # Tight time steps still leave a little of the error that the user's own steps make.
    same_grid = next(level for level in levels if level.values.shape == own.values.shape)
    floor = 0.1 * _distance(own, same_grid) + 1e-13 * (1 + abs(_value(own)))
    if last <= floor:
        order, finest = math.nan, last + floor
    else:
        order = math.log2(max(before, floor) / last)
        gain = 2 ** min(order, FORMAL_ORDER) - 1
        # A change that falls faster than the scheme's order is an accident.
        last = max(last, before / 2**FORMAL_ORDER)
        finest = SAFETY_FACTOR * last / gain + floor if order >= MIN_ORDER else math.inf
    errors = [_distance(level, levels[-1]) + finest for level in levels]
    return changes, order, errors, _distance(own, levels[-1]) + finest


def _distance(first: GridValues, second: GridValues) -> float:
    """Return the rms difference between two grids' values, on the coarser grid `first`.

    The finer values are averaged onto the coarser cells, which is exact for cell averages.
    """
    coarse, fine = first.values, second.values
    if first.graded and second.graded:
        # Cells are matched by position, since below an open top each run places its own.
        edges = {index: axis.edges for index, axis in enumerate(second.graded.cells)}
        merged = np.array([first.graded.cells.regridded(part, False, edges) for part in fine])
        return math.sqrt((first.graded.volumes * (coarse - merged) ** 2).sum(axis=0).mean())
    pairs = [(a, b // a) for a, b in zip(coarse.shape, fine.shape, strict=True)]
    merged = fine.reshape(np.ravel(pairs)).mean(axis=tuple(range(1, 2 * fine.ndim, 2)))
    return math.sqrt(((coarse - merged) ** 2).sum(axis=0).mean())


def _value(given: GridValues) -> float:
    """Return a number unchanged, or the rms of a field about its mean."""
    quantity, graded = given
    if graded:
        departures = np.array([part - np.mean(graded.volumes * part) for part in quantity])
        return math.sqrt((graded.volumes * departures**2).sum(axis=0).mean())
    if quantity.ndim == 1:
        return float(quantity[0])
    return math.sqrt(quantity.reshape(len(quantity), -1).var(axis=1).sum())
