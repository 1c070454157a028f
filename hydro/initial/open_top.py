"""This module sets up the initial gas in a box that has an open top.

The gas starts below a *fill height*, which is a fraction of the box's nominal height. The cells
above that hold a trace of gas, because the solver allows no empty cell.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.boundaries.open_top import OpenTop
from hydro.initial import KEY
from hydro.mesh.axes import AXES
from hydro.mesh.grading import Grading
from hydro.model.problem import Problem
from hydro.parallel.block import Block
from hydro.storage.dataset import bounds_name, grading_of

if TYPE_CHECKING:
    import xarray as xr

ATMOSPHERE = 1e-4  # At most this share of the grains starts above the fill height.
THINNING_HEIGHT = 100.0  # Above this many fill heights, the trace in a cell falls as 1/height.

Attrs = Mapping[Any, Any]


def with_atmosphere(n: Floats, problem: Problem, block: Block, fill_height: float) -> Floats:
    """Return the density `n`, made almost 0 above `fill_height` if the box has an open top."""
    if not (top := problem.find(OpenTop)):
        return n
    axis, part = problem.grid[top.axis], block.in_grid[top.axis]
    if top.end:
        filled = np.round(axis.shares_below(fill_height, part), 10)
    else:
        filled = np.round(1 - axis.shares_below(1 - fill_height, part), 10)
    # The trace thins with height, so that it holds next to no potential energy.
    heights = np.abs(axis.centres[part] - (1 - top.end))
    thinning = np.minimum(THINNING_HEIGHT * fill_height / heights, 1)
    trace = ATMOSPHERE * thinning / (axis.count * axis.widths[part])
    return np.moveaxis(np.moveaxis(n, top.axis, -1) * filled + (1 - filled) * trace, -1, top.axis)


def shares_of_the_gas(
    lower: float, upper: float, problem: Problem, block: Block, fill_height: float
) -> Floats:
    """Return the share of each cell's gas between the heights `lower` and `upper`."""
    top = problem.find(OpenTop)
    assert top
    axis, part = problem.grid[top.axis], block.in_grid[top.axis]
    low, high = (0.0, fill_height) if top.end else (1 - fill_height, 1.0)
    filled = np.round(axis.shares_below(high, part) - axis.shares_below(low, part), 10)
    own = axis.shares_below(min(upper, high), part) - axis.shares_below(max(lower, low), part)
    # The trace of gas above goes with the highest grains.
    on_top = float(upper >= high if top.end else lower <= low)
    shares = np.divide(own, filled, out=np.full(len(own), on_top), where=filled > 0)
    return np.asarray(shares.clip(0, 1))


def array_warnings(name: str, shape: Sequence[int], problem: Problem) -> Iterator[str]:
    """Warn that an initial array is taken to have evenly spaced cells up to the box's open top."""
    for axis in problem.vacuum_axes:
        if shape[axis] > 1:
            yield (
                f"initial: {name} is taken to be on even cells up to domain.length along the open "
                f"{AXES[axis]}; to keep the cells of a result, give the Dataset itself"
            )


def open_sides(axis: str, attrs: Attrs, problem: Problem) -> set[str]:
    """Return the sides of an axis, such as "y_max", at which the case or a dataset is open."""
    sides = _open_side(problem), attrs.get("open_side", "")
    return {side for side in sides if side.startswith(axis)}


def edges_from_the_floor(
    edges: Floats, axis: str, attrs: Attrs, problem: Problem, notes: list[str]
) -> Floats:
    """Shift a dataset's vertical cell edges so that its floor lies at the new run's floor."""
    sides, of_case = open_sides(axis, attrs, problem), _open_side(problem)
    of_file = attrs.get("open_side")
    if len(sides) > 1:
        raise InputError(f"{KEY}: it is open at {of_file}, and the case at {of_case}")
    if of_case not in sides:
        notes.append(f"{KEY}: is open at {of_file}; the gas beyond the case's wall is left out")
    return np.asarray(edges - edges[0] if f"{axis}_max" in sides else edges - edges[-1] + 1)


def fill_height_and_grading(
    attrs: Attrs, edges: Mapping[int, Floats], problem: Problem
) -> tuple[float, Grading | None]:
    """Return the height that a dataset's cells span, and their uneven spacing or None.

    The spacing is returned only if the dataset and the new run are open at the same side.
    """
    if not (top := problem.find(OpenTop)) or top.axis not in edges:
        return 1.0, None
    own, grading = edges[top.axis], grading_of(attrs, AXES[top.axis])
    if not grading or attrs.get("open_side") != top.name:
        return float(np.ptp(own)), None
    return float(np.ptp(own)), Grading(grading.log_widths, float(own[0]), float(own[-1]))


def length_ratio(attrs: Attrs, problem: Problem) -> float:
    """Return the height of a result's box over that of the new run's, or 1 if neither is open.

    Each height is the nominal one, by which the mean density of a box with an open top is defined.
    """
    axis = (_open_side(problem) or attrs.get("open_side", " "))[0]
    if axis not in AXES[: problem.dimensions] or f"length_{axis}" not in attrs:
        return 1.0
    length = attrs[f"length_{axis}"] * attrs["mean_free_path"]
    return float(length / problem.lengths[AXES.index(axis)])


def lowest_density(frame: "xr.Dataset", share: float) -> Floats | None:
    """Return a small density for each cell of a box with an open top, or None for a closed box.

    At that density a cell holds `share` times the grains of the emptiest occupied cell. Cells grow
    with height, so the same density in all of them would add many grains.
    """
    if "open_side" not in frame.attrs:
        return None
    n = frame["n"]
    widths = frame[bounds_name(frame.attrs["open_side"][0])].diff("bound").squeeze("bound")
    grains = (n * widths).where(n > 0).min()
    return np.asarray((share * grains / widths).broadcast_like(n).transpose(*n.dims).values)


def _open_side(problem: Problem) -> str:
    return top.name if (top := problem.find(OpenTop)) else ""
