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
from hydro.problem import AXES
from hydro.problem.fields import Fields
from hydro.storage.migration import current_progress
from hydro.storage.netcdf import opened

GROUP = "checkpoint"
SLAB_VALUES = 2**20  # how many numbers are held at once when a file is copied
_MEANINGS = {
    "state": "cell averages of density, energy and momentum, in the solver's units",
    "anchor": "the state whose Jacobian the implicit steps use",
}


@dataclass
class ExplicitMemory:
    """The steps that each method's accuracy allows."""

    ssp_step: float
    chebyshev_step: float


@dataclass
class ImplicitMemory:
    step: float  # that the tolerance allows
    faint_step: float = 0.0  # that has too small an error to hide a faint wave
    is_in_use: bool = False  # whether the last step that was tried was implicit
    jacobian_uses: int = 0  # the steps that have been taken with it
    factored_weight: float = 0.0  # h in 1 − hJ
    count: int = 0  # how many steps there have been


@dataclass
class Account:
    """Whether implicit steps have paid, in evaluations of the right-hand side."""

    credit: float = 0.0  # what the latest have saved
    next_trial: int = 0  # the count before which none is tried


@dataclass
class Position:
    """With the state, all that the next step depends on."""

    explicit: ExplicitMemory
    implicit: ImplicitMemory
    account: Account = field(default_factory=Account)
    s: float = 0.0
    age: float = 0.0
    spin_halvings: int = 0  # how often the state's n T_r has been halved, to keep it in range


@dataclass
class Spell:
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
    position: Position
    reached: float = 0.0  # the last output's time, on the schedule's clock
    frames: int = 0
    samples: int = 0
    rhs_evaluations: int = 0
    stepping_seconds: float = 0.0
    warnings: dict[str, str] = field(default_factory=dict)
    stop_reason: str = ""
    spells: dict[str, Spell] = field(default_factory=dict)
    start: list[list[float]] | None = None  # the signature of a start from a file or arrays
    first_theta: float = 0.0  # with two temperatures, where `first_temperature` is ⟨T_t⟩
    cycle: Cycle = field(default_factory=Cycle)


def write_checkpoint(file: Any, checkpoint: Checkpoint, source: Any, anchor: Any = None) -> None:
    """Into an open netCDF file. The state, and any `anchor`, are read in slabs."""
    group = file.createGroup(GROUP)
    group.progress = json.dumps(
        dataclasses.asdict(checkpoint) | {"fields": checkpoint.fields.names}
    )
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
    kinds = {"explicit": ExplicitMemory, "implicit": ImplicitMemory, "account": Account}
    parts = {name: kind(**position[name]) for name, kind in kinds.items()}
    values["position"] = Position(**position | parts)
    values["spells"] = {kind: Spell(**spell) for kind, spell in values.get("spells", {}).items()}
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
