"""This module takes the mean flow of uniform shear out of given fields.

A start is described relative to that flow, which is added last. A result's velocity includes it,
and the user's own arrays may or may not.
"""

import dataclasses
from collections.abc import Collection
from typing import TYPE_CHECKING

from hydro.initial import KEY
from hydro.initial.conditions import InitialCondition
from hydro.mesh.axes import AXES, VELOCITIES
from hydro.model.problem import Problem
from hydro.model.uniform_shear import UniformShear
from hydro.parallel.block import Block

if TYPE_CHECKING:
    import xarray as xr


def from_sheared_frame(
    start: InitialCondition,
    frame: "xr.Dataset",
    read: Collection[str],
    speed: float,
    problem: Problem,
) -> InitialCondition:
    """Return a `start` from a frame, relative to the mean flow and with the frame's images.

    `read` names the fields that came from the frame, and `speed` is the unit of their velocities.
    """
    old, new, attrs = UniformShear.of_result(frame.attrs), problem.shear, frame.attrs
    if not (old and new and (old.flow, old.gradient) == (new.flow, new.gradient)):
        if old:
            note = (
                f"{KEY}: it has the mean flow of a shear that this case lacks, so its "
                f"{VELOCITIES[old.flow]} jumps at the ends of {AXES[old.gradient]}"
            )
            start = dataclasses.replace(start, notes=(*start.notes, note))
        return without_mean_flow(start, speed, problem) if VELOCITIES[new.flow] in read else start
    lengths = [
        attrs["mean_free_path"] * attrs[f"length_{a}"] for a in AXES if f"length_{a}" in attrs
    ]
    if VELOCITIES[new.flow] in read:
        share = old.rate * lengths[old.gradient] / (new.rate * problem.lengths[new.gradient])
        start = _less_the_mean_flow(start, share / speed, problem)
    if "t" in frame and frame["t"].size == 1:
        offset = old.offset_at(float(frame["t"].item()), lengths)
        return dataclasses.replace(start, image_offset=offset)
    note = (
        f"{KEY}: it is of a sheared box but has lost its t, so a pattern along the flow will not "
        f"join up at the ends of {AXES[new.gradient]}"
    )
    return dataclasses.replace(
        start, notes=(*start.notes, *[note] * new.carries_patterns(problem.cells))
    )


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
    if (in_layer(count - 1) - in_layer(0)) / (wanted[-1] - wanted[0]) > 0.5:
        return _less_the_mean_flow(start, 1 / speed, problem)
    note = f"initial: its {name} lacks the mean flow of the shear, so that is added"
    return dataclasses.replace(start, notes=(*start.notes, note))


def _less_the_mean_flow(
    start: InitialCondition, factor: float, problem: Problem
) -> InitialCondition:
    """Return a `start` whose velocity along the flow is less by `factor` times the mean flow."""
    shear = problem.shear
    given = start.base[name := VELOCITIES[shear.flow]]
    relative = {
        name: lambda block: given(block) - factor * shear.velocities(problem.grid, block.in_grid)
    }
    return dataclasses.replace(start, base={**start.base, **relative})
