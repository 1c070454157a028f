"""This module reads and writes checkpoints, from which a run resumes bit for bit.

A checkpoint is a netCDF group that holds the solver's fields, and this module's dataclasses as
JSON. If you rename an attribute of one, map the new name to the old in the dictionary
`STORED_KEYS`, so that old files can still be read.
"""

import dataclasses
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.mesh.axes import AXES
from hydro.model.fields import Fields
from hydro.storage.migration import current_progress
from hydro.storage.netcdf import opened
from hydro.time_stepping.state import CostBalance, ExplicitState, ImplicitState, IntegratorState

GROUP = "checkpoint"
# Files keep these fields of a `Checkpoint`, and of the records in it, under other keys.
STORED_KEYS = {
    "integrator": "position",
    "scaled_time": "age",
    "cost_balance": "account",
    "scalar_halvings": "spin_halvings",
    "episodes": "spells",
    "projections": "sketches",
}
SLAB_VALUES = 2**20  # A file is copied in slabs of about this many numbers.
_MEANINGS = {
    "state": "cell averages of density, energy and momentum, in the solver's units",
    "anchor": "the state whose Jacobian the implicit steps use",
}


@dataclass
class Episode:
    """An `Episode` records when a warning applied, and the worst values of the checked quantity."""

    what: str
    why: str
    first: float
    last: float
    holds: bool = True
    has_paused: bool = False
    clock: str = "s"  # The times are on this clock, "s" or "t".
    # Each pair is the beginning of an interval in which the time doubles, and its largest value.
    peaks: list[list[float]] = field(default_factory=list)


@dataclass
class PeriodHistory:
    """A `PeriodHistory` summarises the fields at the ends of the last few periods of shaking.

    It keeps their dot products with fixed patterns, latest first, to tell when the flow repeats.
    """

    clocks: list[float] = field(default_factory=list)  # These are values of s.
    projections: list[list[list[float]]] = field(default_factory=list)
    closes_at: float = 0.0  # A run that repeats itself records one more cycle, up to this time.


@dataclass
class Checkpoint:
    """A `Checkpoint` holds all that a run needs in order to resume, except the fields' values."""

    unit_temperature: float
    first_temperature: float  # This is the solved temperature's first mean, in that unit.
    fields: Fields
    integrator: IntegratorState
    reached: float = 0.0  # This is the last output's time, on the schedule's clock.
    frames: int = 0
    samples: int = 0
    rhs_evaluations: int = 0
    stepping_seconds: float = 0.0
    warnings: dict[str, str] = field(default_factory=dict)
    stop_reason: str = ""
    episodes: dict[str, Episode] = field(default_factory=dict)
    start: list[list[float]] | None = None  # A start from a file or arrays has this signature.
    first_theta: float = 0.0  # This is `Diagnostics.theta` at the start.
    cycle: PeriodHistory = field(default_factory=PeriodHistory)


def write_checkpoint(
    file: Any, checkpoint: Checkpoint, source: Any, jacobian_state: Any = None
) -> None:
    """Write a checkpoint and the solver's fields, `source`, into an open netCDF file.

    `jacobian_state` holds the fields at which implicit time steps last computed their Jacobian.
    """
    group = file.createGroup(GROUP)
    values: dict[str, Any] = dataclasses.asdict(checkpoint) | {"fields": checkpoint.fields.names}
    group.progress = json.dumps(_renamed(values, STORED_KEYS))
    sizes = {"row": len(checkpoint.fields), **dict(zip(AXES, source.shape[1:], strict=False))}
    for name, size in sizes.items():
        group.createDimension(name, size)
    for name, values in ("state", source), ("anchor", jacobian_state):
        if values is not None:
            variable = group.createVariable(name, "f8", tuple(sizes), fill_value=False)
            variable.long_name, variable.units = _MEANINGS[name], "1"
            for row in range(len(checkpoint.fields)):
                write_slabs(variable, row, slabs_of(values, row))


def _renamed(values: Any, names: dict[str, str]) -> Any:
    """Return nested dicts with some of their keys replaced."""
    if not isinstance(values, dict):
        return values
    return {names.get(key, key): _renamed(value, names) for key, value in values.items()}


def read_jacobian_state(file: Any) -> Any:
    """Return the saved fields at which implicit steps last computed their Jacobian, or None."""
    return file.groups[GROUP].variables.get("anchor")


def read_checkpoint(file: Any) -> tuple[Checkpoint, Any]:
    """Return an open file's `Checkpoint`, and the netCDF variable with the solver's fields."""
    group = file.groups[GROUP]
    stored = current_progress(json.loads(group.progress))
    values = _renamed(stored, {key: name for name, key in STORED_KEYS.items()})
    group.set_auto_mask(False)
    values["fields"] = Fields(tuple(values["fields"]))
    integrator, cycle = values["integrator"], values.get("cycle", {})
    kinds = {"explicit": ExplicitState, "implicit": ImplicitState, "cost_balance": CostBalance}
    parts = {name: kind(**integrator[name]) for name, kind in kinds.items()}
    values["integrator"] = IntegratorState(**integrator | parts)
    values["episodes"] = {kind: Episode(**e) for kind, e in values.get("episodes", {}).items()}
    values["cycle"] = PeriodHistory(**cycle)
    return Checkpoint(**values), group["state"]


def load_checkpoint(path: Path, cells: tuple[int, ...]) -> Checkpoint:
    """Return a file's `Checkpoint`, or raise `InputError` if that is missing or damaged."""
    try:
        with opened(path) as file:
            checkpoint, state = read_checkpoint(file)
            if state.shape == (len(checkpoint.fields), *cells):
                return checkpoint
    except (OSError, RuntimeError, ValueError, LookupError, TypeError, AttributeError):
        pass
    raise InputError(
        f"{path}: the checkpoint is missing or damaged, so the run cannot be resumed; "
        "to start a new run from its last frame, set initial.file"
    )


def copy_checkpoint(source: Any, target: Any) -> None:
    write_checkpoint(target, *read_checkpoint(source), read_jacobian_state(source))


def write_slabs(variable: Any, index: int, slabs: Iterable[Floats]) -> None:
    """Fill `variable[index]` from `slabs`, its consecutive slices along the first axis."""
    start = 0
    for slab in slabs:
        variable[index, start : start + len(slab)] = slab
        start += len(slab)


def slabs_of(variable: Any, index: int) -> Iterable[Floats]:
    """Return `variable[index]` as consecutive slices along its first axis, to save memory."""
    count, *rest = variable.shape[1:]
    step = max(1, SLAB_VALUES // int(np.prod(rest)))
    return (np.asarray(variable[index, start : start + step]) for start in range(0, count, step))
