"""This module defines a frame (all grains at one time), and copies a file's columns into one."""

import dataclasses
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from closure import InputError
from closure.support.arrays import Floats
from postprocess.particle_files.column_names import ADVICE, GivenColumns
from postprocess.tables.cells import plain_name

# A frame is an array with a row for each grain, and these columns. What is not known is NaN.
COLUMNS = (
    *("x", "y", "z", "vx", "vy", "vz", "omegax", "omegay", "omegaz"),
    *("mass", "diameter", "type", "id"),
)
COLUMN_INDEX = {name: index for index, name in enumerate(COLUMNS)}
POSITIONS, VELOCITIES, SPINS = COLUMNS[:3], COLUMNS[3:6], COLUMNS[6:9]


class Box(NamedTuple):
    """A `Box` is the simulation box of a LAMMPS dump, which may be tilted (triclinic).

    Its edges are (lx, 0, 0), (xy, ly, 0) and (xz, yz, lz), where `tilt` holds xy, xz and yz.
    """

    lower: Floats
    upper: Floats
    tilt: Floats
    periodic: tuple[bool, ...]

    @property
    def edges(self) -> Floats:
        edges = np.diag(self.upper - self.lower)
        edges[[1, 2, 2], [0, 0, 1]] = self.tilt
        return edges


class ParticleFrame(NamedTuple):
    """A `ParticleFrame` describes the grains at one time, and loads their data on demand."""

    t: float  # This and `step` are NaN if they are not given.
    step: float
    rows: int
    box: Box | None
    known: frozenset[str]  # The file gives these of the COLUMNS.
    load: Callable[[], Floats]
    file: str = ""


class TextIds:
    """A `TextIds` gives each grain id that is a word a number, the same in all the files read."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def numbers_of(self, ids: pd.Series) -> Floats:
        for name in sorted(ids.dropna().unique()):
            self._numbers.setdefault(name, len(self._numbers))
        return np.array([self._numbers.get(name, np.nan) for name in ids], float)


class TypeLabels:
    """A `TypeLabels` encodes named grain types, such as "glass", as numbers for a float array."""

    _FIRST = -1e15  # This is far from any numeric type, and still exact in a double.

    def __init__(self) -> None:
        self.codes: dict[str, float] = {}

    def code(self, label: str) -> float:
        """Return the number that encodes a grain type. A numeric type is its own code."""
        if label in self.codes:
            return self.codes[label]
        if is_number(label):
            return float(label)
        return self.codes.setdefault(label, self._FIRST - len(self.codes))

    def decode_text(self, codes: Floats) -> Any:
        """Turn numeric codes back into the names of grain types, and NaN into ""."""
        names = {code: label for label, code in self.codes.items()}
        values, places = np.unique(codes.ravel(), return_inverse=True)
        labels = ["" if np.isnan(value) else names.get(value, f"{value:g}") for value in values]
        return np.array(labels, object)[places].reshape(codes.shape)


@dataclasses.dataclass
class ReadContext:
    """A `ReadContext` holds the options, labels and warnings of one call of `read_particles`."""

    given: GivenColumns
    wants_labels: bool  # This says whether the user selects types by label.
    is_scaled: bool = False  # This says whether the user gives the size of the unit of length.
    labels: TypeLabels = dataclasses.field(default_factory=TypeLabels)
    ids: TextIds = dataclasses.field(default_factory=TextIds)
    notes: list[str] = dataclasses.field(default_factory=list)

    def candidates(self, names: Sequence[object], source: str) -> dict[str, list[int]]:
        """Map each quantity, such as x or vx, to its possible columns' indices, likeliest first."""
        found = self.given.candidates(names, source)
        if self.wants_labels and "type" in found:
            found["type"].sort(key=lambda at: plain_name(names[at]) != "typelabel")
        if "id" in found and not found.keys() & set(VELOCITIES):
            # A tracking program may number every spot too.
            found["id"].sort(key=lambda at: plain_name(names[at]) == "id")
        return found


def moving_axes(known: Collection[str]) -> list[str]:
    """Return the axes along which velocities are given, or else can be found from positions."""
    given = [axis for axis in POSITIONS if f"v{axis}" in known]
    return given or [axis for axis in POSITIONS if axis in known]


def is_number(text: str | bytes) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return True


class ColumnMap:
    """A `ColumnMap` says which column of a file holds each quantity, such as x, vx or mass.

    It refuses a file that lacks needed columns. `remedy` tells the user how to add them.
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
        if len(missing := [axis for axis in POSITIONS if axis not in moving_axes(self.known)]) > 1:
            prefix, what = (
                ("v", "velocities")
                if self.known & set(VELOCITIES)
                else ("", "velocities or places")
            )
            raise InputError(
                f"{source}: has no {what} ({', '.join(prefix + axis for axis in missing)}), and so "
                f"no temperature; {ending}"
            )
        # In a plane grains turn about its normal. A dump of one may have a vz that is 0.
        normal = f"omega{missing[0]}" if missing else "omegaz"
        if self.known & set(SPINS) not in (set(), {normal}, set(SPINS)):
            raise InputError(
                f"{source}: has only some components of the spin ({', '.join(SPINS)}); {ending}"
            )

    def arrange(self, given: Floats, box: Box | None, out: Floats) -> None:
        """Copy a file's columns, `given`, into `out` in the standard order x, y, z, vx and so on.

        Positions that are fractions of the `box` become lengths, and radii become diameters.
        """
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
