"""This module defines one frame of grains, and how a source's columns are copied into it."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from closure import InputError
from closure.support.arrays import Floats
from postprocess.particle_files.column_names import ADVICE, GivenColumns, plain_name

# A frame is an array with a row for each grain, and these columns. What is not known is NaN.
COLUMNS = (
    *("x", "y", "z", "vx", "vy", "vz", "omegax", "omegay", "omegaz"),
    *("mass", "diameter", "type", "id"),
)
COLUMN_INDEX = {name: index for index, name in enumerate(COLUMNS)}
POSITIONS, VELOCITIES, SPINS = COLUMNS[:3], COLUMNS[3:6], COLUMNS[6:9]


class Box(NamedTuple):
    """A `Box` is a dump's domain, with the edges (lx, 0, 0), (xy, ly, 0) and (xz, yz, lz)."""

    lower: Floats
    upper: Floats
    tilt: Floats  # xy, xz and yz
    periodic: tuple[bool, ...]

    @property
    def edges(self) -> Floats:
        edges = np.diag(self.upper - self.lower)
        edges[[1, 2, 2], [0, 0, 1]] = self.tilt
        return edges


class ParticleFrame(NamedTuple):
    """A `ParticleFrame` describes the grains at one time, and can load their rows on demand."""

    t: float  # NaN if it is not given, as `step` may be too
    step: float
    rows: int
    box: Box | None
    known: frozenset[str]  # of COLUMNS
    load: Callable[[], Floats]
    file: str = ""


class TextIds:
    """A `TextIds` numbers the ids that are words, alike in all the files of a source."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def numbers_of(self, ids: pd.Series) -> Floats:
        for name in sorted(ids.dropna().unique()):
            self._numbers.setdefault(name, len(self._numbers))
        return np.array([self._numbers.get(name, np.nan) for name in ids], float)


class TypeLabels:
    """A `TypeLabels` gives each type that is a word a number, since a frame holds only numbers."""

    _FIRST = -1e15  # far from any type that is a number, and still exact

    def __init__(self) -> None:
        self.codes: dict[str, float] = {}

    def code(self, label: str) -> float:
        """Return the number that stands for a label. A type that is a number stands for itself."""
        if label in self.codes:
            return self.codes[label]
        if is_number(label):
            return float(label)
        return self.codes.setdefault(label, self._FIRST - len(self.codes))

    def decode_text(self, codes: Floats) -> Any:
        """Return the label of each code, or an empty label where there is no grain."""
        names = {code: label for label, code in self.codes.items()}
        values, places = np.unique(codes.ravel(), return_inverse=True)
        labels = ["" if np.isnan(value) else names.get(value, f"{value:g}") for value in values]
        return np.array(labels, object)[places].reshape(codes.shape)


@dataclasses.dataclass
class ReadContext:
    """A `ReadContext` holds the options, labels and warnings that one source's files share."""

    given: GivenColumns
    wants_labels: bool  # whether the user selects types by label
    labels: TypeLabels = dataclasses.field(default_factory=TypeLabels)
    ids: TextIds = dataclasses.field(default_factory=TextIds)
    notes: list[str] = dataclasses.field(default_factory=list)

    def candidates(self, names: Sequence[object], source: str) -> dict[str, list[int]]:
        """Map each meaning to the indices of its possible columns, the likeliest first."""
        found = self.given.candidates(names, source)
        if self.wants_labels and "type" in found:
            found["type"].sort(key=lambda at: plain_name(names[at]) != "typelabel")
        return found


def is_number(text: str | bytes) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


class ColumnMap:
    """A `ColumnMap` says which of a source's columns supplies each of our `COLUMNS`.

    It refuses a source that lacks needed columns. `remedy` tells the user how to add them.
    """

    def __init__(
        self,
        names: Sequence[object],
        places: Mapping[str, int],
        given: GivenColumns,
        source: str,
        remedy: str,
    ) -> None:
        self.places = {name: at for name, at in places.items() if name in COLUMNS}
        self.known = frozenset(self.places)
        plain = {meaning: plain_name(names[at]) for meaning, at in self.places.items()}
        self._is_radius = (
            given.is_radius if "diameter" in given.names else plain.get("diameter") == "radius"
        )
        self.scaled = [a for a in POSITIONS if plain.get(a) in (f"{a}s", f"{a}su")]
        ending = f"its columns are {', '.join(map(str, names))}. {remedy}, or {ADVICE}"
        if not self.known & set(POSITIONS):
            raise InputError(f"{source}: has no positions (x, y, z); {ending}")
        if len(missing := [name for name in VELOCITIES if name not in self.known]) > 1:
            raise InputError(
                f"{source}: has no velocities ({', '.join(missing)}), and so no temperature; "
                f"{ending}"
            )
        # In a plane grains turn about its normal. A dump of one may have a vz that is 0.
        normal = f"omega{missing[0][1]}" if missing else "omegaz"
        if self.known & set(SPINS) not in (set(), {normal}, set(SPINS)):
            raise InputError(
                f"{source}: has only some components of the spin ({', '.join(SPINS)}); {ending}"
            )

    def arrange(self, given: Floats, box: Box | None, out: Floats) -> None:
        """Copy the source's columns into `out`, converting any scaled positions with the box."""
        for name, index in COLUMN_INDEX.items():
            out[:, index] = given[:, self.places[name]] if name in self.known else np.nan
        if self._is_radius:
            out[:, COLUMN_INDEX["diameter"]] *= 2
        if box is not None and (scaled := [COLUMN_INDEX[a] for a in self.scaled]):
            if box.tilt.any() and len(scaled) < len(self.known & set(POSITIONS)):
                raise InputError(
                    f"source: only some positions in its tilted box are scaled; {ADVICE}"
                )
            out[:, scaled] = (box.lower + np.nan_to_num(out[:, :3]) @ box.edges)[:, scaled]
