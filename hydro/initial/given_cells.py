"""The edges of the cells that a start is given on, where they are not even ones of the same box."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import xarray as xr

from closure import InputError
from closure.support.arrays import Floats
from hydro.boundaries.open_top import OpenTop
from hydro.initial.file_temperatures import KEY
from hydro.mesh.axes import AXES
from hydro.mesh.grading import Grading
from hydro.model.problem import Problem
from hydro.storage.dataset import bounds_name, grading_of

Edges = Mapping[int, Floats]  # by axis, in shares of the case's length
TOLERANCE = 1e-2  # of a cell; coordinates may have been rounded, or saved in single precision
SAME_LENGTH = 1e-5  # of the box, for the same reason


def own_edges(field: xr.DataArray, problem: Problem, units: Sequence[float]) -> Edges:
    """Along each axis on which its coordinates are the centres of the case's graded cells."""
    found = {}
    for index in problem.gradings:
        axis, name = problem.grid[index], AXES[index]
        if name in field.coords and field[name].shape == (axis.count,):
            shares = (np.sort(field[name].values) * unit / axis.length for unit in units)
            if any((abs(x - axis.centres) < TOLERANCE * axis.widths).all() for x in shares):
                found[index] = axis.edges
    return found


def edges_in(
    frame: xr.Dataset, problem: Problem, units: Sequence[float], notes: list[str]
) -> Edges:
    """`units` are those that its coordinates may have, the likeliest first.

    A box is stretched to fit. But towards an open side, the file's or the case's, heights are kept.
    """
    found = dict(own_edges(frame["n"], problem, units))
    own, its = (
        top.name if (top := problem.find(OpenTop)) else "",
        frame.attrs.get("open_side", ""),
    )
    for index, name in enumerate(AXES[: problem.dimensions]):
        length, sides = problem.lengths[index], {s for s in (own, its) if s.startswith(name)}
        if (edges := _edges(frame, name, is_needed=bool(sides))) is None:
            continue
        if len(sides) > 1:
            raise InputError(f"{KEY}: it is open at {its}, and the case at {own}")
        if not sides:
            found[index] = (edges - edges[0]) / np.ptp(edges)
            notes += _stretched(name, float(np.ptp(edges)) / length, units)
            continue
        edges = edges * _absolute_unit(frame, units) / length
        found[index] = edges - edges[0] if f"{name}_max" in sides else edges - edges[-1] + 1
        if own not in sides:
            notes.append(f"{KEY}: is open at {its}; the gas beyond the case's wall is left out")
    return found


def _stretched(name: str, ratio: float, units: Sequence[float]) -> Iterator[str]:
    if not any(math.isclose(ratio * unit, 1, rel_tol=SAME_LENGTH) for unit in units):
        times = ratio * units[0]
        yield f"{KEY}: its box is {times:.6g} times the case's along {name}; stretched to fit"


def open_cells(frame: xr.Dataset, edges: Edges, problem: Problem) -> tuple[float, Grading | None]:
    """How high it fills an open case, and its own grading if it is open too."""
    if not (side := problem.find(OpenTop)) or side.axis not in edges:
        return 1.0, None
    own, grading = edges[side.axis], grading_of(frame.attrs, AXES[side.axis])
    if not grading or frame.attrs.get("open_side") != side.name:
        return float(np.ptp(own)), None
    return float(np.ptp(own)), Grading(grading.log_widths, float(own[0]), float(own[-1]))


def _absolute_unit(frame: xr.Dataset, units: Sequence[float]) -> float:
    if "mean_free_path" not in frame.attrs:
        return units[0]
    return (
        float(frame.attrs["mean_free_path"]) if frame.attrs.get("field_units") == "scaled" else 1.0
    )


def _edges(frame: xr.Dataset, name: str, is_needed: bool) -> Floats | None:
    """From its bounds or its grading. If they are needed, from evenly spaced centres too."""
    if name not in frame.coords or frame[name].size < 2:
        return None
    centres = np.sort(frame[name].values.astype(float))
    if bounds_name(name) in frame:
        pairs = np.sort(frame[bounds_name(name)].transpose(name, ...).values, axis=1)
        pairs = pairs[np.argsort(pairs[:, 0])]
        edges, widths = np.append(pairs[:, 0], pairs[-1, -1]), pairs[:, -1] - pairs[:, 0]
        if pairs.shape[1:] != (2,) or not (abs(np.diff(edges) - widths) < TOLERANCE * widths).all():
            raise InputError(f"{KEY}: {name}_bounds must be each cell's two edges, with no gaps")
        return np.asarray(edges, dtype=float)
    grading = grading_of(frame.attrs, name)
    if not (grading or is_needed):
        return None
    shares = grading.edges(len(centres)) if grading else np.linspace(0, 1, len(centres) + 1)
    middles = (shares[:-1] + shares[1:]) / 2
    edges = centres[0] + (shares - middles[0]) * np.ptp(centres) / np.ptp(middles)
    fits = abs((edges[:-1] + edges[1:]) / 2 - centres) < TOLERANCE * np.diff(edges)
    return edges if fits.all() else None
