"""What the columns of a dump or a table mean, and one frame of them."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from closure import InputError
from closure.support.arrays import Floats

# A frame is an array with a row for each grain, and these columns. What is not known is NaN.
COLUMNS = (
    *("x", "y", "z", "vx", "vy", "vz", "omegax", "omegay", "omegaz"),
    *("mass", "diameter", "type", "id"),
)
AT = {name: index for index, name in enumerate(COLUMNS)}
PLACES, VELOCITIES, SPINS = COLUMNS[:3], COLUMNS[3:6], COLUMNS[6:9]
# Other names, in small letters and without units, spaces or underscores. The first found counts.
_SPELLINGS = {
    **{
        a: f"{a} {a}u {a}s {a}su pos{a} position{a} {a}pos {a}position points:{i}"
        for i, a in enumerate("xyz")
    },
    **{
        f"v{a}": f"v{a} vel{a} velocity{a} {a}velocity u{a} v:{i} {'uvw'[i]}"
        for i, a in enumerate("xyz")
    },
    **{
        f"omega{a}": f"omega{a} w{a} spin{a} angularvelocity{a} omega:{i}"
        for i, a in enumerate("xyz")
    },
    "mass": "mass",
    "diameter": "diameter radius",
    "type": "type",
    "id": "id particle particleid trackid track grain",
    "t": "t time",
    "step": "step timestep frame",
}
_SPELLINGS["omegaz"] += " omega spin"
UNIT = r"\s*[(\[](.*)[)\]]\s*$|\s+/\s*(.*)$"


class Box(NamedTuple):
    """A dump's cell. Its edges are (lx, 0, 0), (xy, ly, 0) and (xz, yz, lz)."""

    lower: Floats
    upper: Floats
    tilt: Floats  # xy, xz and yz
    periodic: tuple[bool, ...]

    @property
    def edges(self) -> Floats:
        edges = np.diag(self.upper - self.lower)
        edges[[1, 2, 2], [0, 0, 1]] = self.tilt
        return edges


class Frame(NamedTuple):
    t: float  # NaN if it is not given, as `step` may be too
    step: float
    rows: int
    box: Box | None
    known: frozenset[str]  # of COLUMNS
    load: Callable[[], Floats]


def plain_name(name: object) -> str:
    return re.sub(r"""[\s_\-.#"']""", "", re.sub(UNIT, "", str(name).strip().strip("\"'")).lower())


def recognised(names: Iterable[object]) -> dict[str, int]:
    """The place of each meaning among those names."""
    plain, found = list(map(plain_name, names)), {}
    # Without a u, a w is more likely a spin.
    plain = [name if "u" in plain or name not in ("v", "w") else "" for name in plain]
    for meaning, spellings in _SPELLINGS.items():
        if own := [plain.index(name) for name in spellings.split() if name in plain]:
            found[meaning] = own[0]
    return found


class Layout:
    def __init__(self, names: Sequence[object], source: str) -> None:
        self.places = recognised(names)
        self._names = {meaning: plain_name(names[at]) for meaning, at in self.places.items()}
        self.known, listed = frozenset(self.places) & set(COLUMNS), ", ".join(map(str, names))
        if not self.known & set(PLACES):
            raise InputError(f"{source}: has no positions (x, y, z); its columns are {listed}")
        if len(missing := [name for name in VELOCITIES if name not in self.known]) > 1:
            raise InputError(
                f"{source}: has no velocities ({', '.join(missing)}), and so no temperature; its "
                f"columns are {listed}. In LAMMPS use dump custom, with vx vy vz"
            )
        # In a plane grains turn about its normal. A dump of one may have a vz that is 0.
        normal = f"omega{missing[0][1]}" if missing else "omegaz"
        if self.known & set(SPINS) not in (set(), {normal}, set(SPINS)):
            raise InputError(
                f"{source}: has only some components of the spin; its columns are {listed}"
            )

    def arranged(self, given: Floats, box: Box | None, out: Floats) -> None:
        """Into the COLUMNS of `out`."""
        for name, index in AT.items():
            out[:, index] = given[:, self.places[name]] if name in self.known else np.nan
        if self._names.get("diameter") == "radius":
            out[:, AT["diameter"]] *= 2
        if scaled := [AT[a] for a in PLACES if self._names.get(a) in (f"{a}s", f"{a}su")]:
            if box is None or (box.tilt.any() and len(scaled) < len(self.known & set(PLACES))):
                raise InputError(
                    "source: has scaled positions, but no box or not all of them scaled"
                )
            out[:, scaled] = (box.lower + np.nan_to_num(out[:, :3]) @ box.edges)[:, scaled]
