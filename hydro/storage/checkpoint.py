"""All that a run needs to go on to the same bits. It is a netCDF group of numbers and text."""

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
STORED_TIME = "age"  # Files keep the scaled time under this key.
SLAB_VALUES = 2**20  # how many numbers are held at once when a file is copied
_MEANINGS = {
    "state": "cell averages of density, energy and momentum, in the solver's units",
    "anchor": "the state whose Jacobian the implicit steps use",
}


@dataclass
class Episode:
    """When a warning held, and how large its value was."""

    what: str
    why: str
    first: float
    last: float
    holds: bool = True
    has_paused: bool = False
    clock: str = "s"  # or "t"
    # For each stretch in which the time doubles: its beginning, and the largest value in it.
    peaks: list[list[float]] = field(default_factory=list)


@dataclass
class Cycle:
    """What tells whether a shaken run repeats itself. The latest period's end comes first."""

    clocks: list[float] = field(default_factory=list)  # s
    sketches: list[list[list[float]]] = field(default_factory=list)  # of the state
    closes_at: float = 0.0  # once it does repeat, the time up to which one cycle is recorded


@dataclass
class Checkpoint:
    """What is kept beside the state."""

    unit_temperature: float
    first_temperature: float  # ⟨T⟩ at the start, in that unit
    fields: Fields  # in the rows of the state
    position: IntegratorState
    reached: float = 0.0  # the last output's time, on the schedule's clock
    frames: int = 0
    samples: int = 0
    rhs_evaluations: int = 0
    stepping_seconds: float = 0.0
    warnings: dict[str, str] = field(default_factory=dict)
    stop_reason: str = ""
    spells: dict[str, Episode] = field(default_factory=dict)
    start: list[list[float]] | None = None  # the signature of a start from a file or arrays
    first_theta: float = 0.0  # with two temperatures, where `first_temperature` is ⟨T_t⟩
    cycle: Cycle = field(default_factory=Cycle)


def write_checkpoint(file: Any, checkpoint: Checkpoint, source: Any, anchor: Any = None) -> None:
    """Into an open netCDF file. The state, and any `anchor`, are read in slabs."""
    group = file.createGroup(GROUP)
    values: dict[str, Any] = dataclasses.asdict(checkpoint) | {"fields": checkpoint.fields.names}
    values["position"][STORED_TIME] = values["position"].pop("scaled_time")
    group.progress = json.dumps(values)
    sizes = {"row": len(checkpoint.fields), **dict(zip(AXES, source.shape[1:], strict=False))}
    for name, size in sizes.items():
        group.createDimension(name, size)
    for name, values in ("state", source), ("anchor", anchor):
        if values is not None:
            variable = group.createVariable(name, "f8", tuple(sizes), fill_value=False)
            variable.long_name, variable.units = _MEANINGS[name], "1"
            for row in range(len(checkpoint.fields)):
                write_slabs(variable, row, slabs_of(values, row))


def read_anchor(file: Any) -> Any:
    return file.groups[GROUP].variables.get("anchor")


def read_checkpoint(file: Any) -> tuple[Checkpoint, Any]:
    """Also the state, as a netCDF variable that is read when it is indexed."""
    group = file.groups[GROUP]
    values = current_progress(json.loads(group.progress))
    group.set_auto_mask(False)
    values["fields"] = Fields(tuple(values["fields"]))
    position = values["position"]
    position["scaled_time"] = position.pop(STORED_TIME)
    kinds = {"explicit": ExplicitState, "implicit": ImplicitState, "account": CostBalance}
    parts = {name: kind(**position[name]) for name, kind in kinds.items()}
    values["position"] = IntegratorState(**position | parts)
    values["spells"] = {kind: Episode(**spell) for kind, spell in values.get("spells", {}).items()}
    values["cycle"] = Cycle(**values.get("cycle", {}))
    return Checkpoint(**values), group["state"]


def load_checkpoint(path: Path, cells: tuple[int, ...]) -> Checkpoint:
    """Without the state, from a file that may have been damaged since it was written."""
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
    write_checkpoint(target, *read_checkpoint(source), read_anchor(source))


def write_slabs(variable: Any, index: int, slabs: Iterable[Floats]) -> None:
    start = 0
    for slab in slabs:
        variable[index, start : start + len(slab)] = slab
        start += len(slab)


def slabs_of(variable: Any, index: int) -> Iterable[Floats]:
    """variable[index], in pieces along its first axis that need little memory."""
    count, *rest = variable.shape[1:]
    step = max(1, SLAB_VALUES // int(np.prod(rest)))
    return (np.asarray(variable[index, start : start + step]) for start in range(0, count, step))
