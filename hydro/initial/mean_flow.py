"""This module takes the mean flow of uniform shear out of given fields.

A start is described relative to that flow, which is added last. A result's velocity includes it,
and the user's own arrays may or may not.
"""

import dataclasses
from typing import TYPE_CHECKING

from closure.support.arrays import Floats
from hydro.initial import KEY
from hydro.initial.conditions import InitialCondition
from hydro.mesh.axes import AXES, VELOCITIES
from hydro.model.problem import Problem
from hydro.model.uniform_shear import UniformShear
from hydro.parallel.block import Block
from hydro.storage.dataset import scale_of

if TYPE_CHECKING:
    import xarray as xr


def relative_to_the_shear(
    frame: "xr.Dataset", is_scaled: bool, problem: Problem, notes: list[str]
) -> tuple["xr.Dataset", float]:
    """Return a frame without its mean flow, and the `UniformShear.offset` of its images.

    A frame that is not sheared as the problem is comes back as it is. Warnings go into `notes`.
    """
    old, new, attrs = UniformShear.of_result(frame.attrs), problem.shear, frame.attrs
    name, axis = VELOCITIES[old.flow], AXES[old.gradient]
    if not (old and {name, axis} <= frame.variables.keys()):
        return frame, 0.0
    if not new or (old.flow, old.gradient) != (new.flow, new.gradient):
        notes.append(
            f"{KEY}: it has the mean flow of a shear that this case lacks, so its {name} jumps at "
            f"the ends of {axis}"
        )
        return frame, 0.0
    free_path, offset = attrs["mean_free_path"], 0.0
    lengths = [free_path * attrs[f"length_{each}"] for each in AXES if f"length_{each}" in attrs]
    places = frame[axis].variable * (free_path if is_scaled else 1.0)
    mean_flow = old.rate * (places - lengths[old.gradient] / 2)
    mean_flow = mean_flow / scale_of(name, attrs, frame.variables) if is_scaled else mean_flow
    if "t" in frame and frame["t"].size == 1:
        offset = old.offset_at(float(frame["t"].item()), lengths)
    elif new.has_cells_along_flow(problem.cells):
        notes.append(
            f"{KEY}: it is of a sheared box but has lost its t, so a pattern along the flow will "
            f"not join up at the ends of {axis}"
        )
    relative = (frame[name] - mean_flow).assign_attrs(frame[name].attrs)
    return frame.assign({name: relative}), offset


def without_mean_flow(start: InitialCondition, speed: float, problem: Problem) -> InitialCondition:
    """Return a `start` whose given velocity, in units of `speed`, is relative to any mean flow.

    That velocity has the mean flow if it rises across the box by over half as much.
    """
    shear, name = problem.shear, VELOCITIES[problem.shear.flow]
    if not shear or name not in start.base or (count := problem.cells[shear.gradient]) == 1:
        return start

    def in_layer(layer: int) -> float:
        axes = range(problem.dimensions)
        first = tuple(layer * (axis == shear.gradient) for axis in axes)
        cells = tuple(1 if axis == shear.gradient else problem.cells[axis] for axis in axes)
        return float(start.base[name](Block(first, cells)).mean())

    wanted = shear.velocities(problem.grid).ravel() / speed
    if (in_layer(count - 1) - in_layer(0)) / (wanted[-1] - wanted[0]) <= 0.5:
        note = f"initial: its {name} lacks the mean flow of the shear, so that is added"
        return dataclasses.replace(start, notes=(*start.notes, note))

    def relative(block: Block) -> Floats:
        return start.base[name](block) - shear.velocities(problem.grid, block.in_grid) / speed

    return dataclasses.replace(start, base={**start.base, name: relative})
