"""This module decides what each column of a dump or a table means, from its name or the user's.

A column's *meaning* is one of our own names, such as x, vx, mass or t.
"""

import re
from collections.abc import Iterable, Mapping, Sequence

from closure import InputError
from postprocess.tables.cells import UNIT, plain_name

# These are the names of each meaning, in lower case and without units, spaces or underscores.
# An earlier name is preferred to a later one.
_SPELLINGS = {
    **{
        a: f"{a} {a}u {a}s {a}su pos{a} position{a} {a}pos {a}position points:{i} position:{i}"
        for i, a in enumerate("xyz")
    },
    **{
        f"v{a}": f"v{a} vel{a} velocity{a} {a}velocity u{a} v:{i} {'uvw'[i]} velocity:{i} "
        f"vel:{i} u:{i}"
        for i, a in enumerate("xyz")
    },
    **{
        f"omega{a}": f"omega{a} w{a} spin{a} angularvelocity{a} omega:{i} angularvelocity:{i} "
        f"spin:{i}"
        for i, a in enumerate("xyz")
    },
    "mass": "mass",
    "diameter": "diameter radius",
    "type": "type typelabel particletype",
    "id": "id particle particleid trackid track grain particleidentifier",
    "t": "t time positiont",
    "step": "step timestep frame",
}
_SPELLINGS["omegaz"] += " omega spin"
_MEANINGS = {
    spelling: (meaning, rank)
    for meaning, spellings in _SPELLINGS.items()
    for rank, spelling in enumerate(spellings.split())
}
# The user may also name a column by these, which stand for the meaning beside them.
_SYNONYMS = {"radius": "diameter", "frame": "step", "time": "t"}
# LAMMPS gives these prefixes to the user's variables, computes, fixes and properties.
USER_DEFINED = re.compile(r"(v|c|f|[di]2?)_")
ADVICE = "name the columns with --column NAME=THEIRS (in Python, columns=)"


def guesses(names: Iterable[object]) -> dict[str, list[int]]:
    """Guess from the columns' names which hold each quantity, such as x, vx or mass.

    The result maps each quantity to the indices of its possible columns, the likeliest first.
    """
    texts = [str(name).strip() for name in names]
    plain = [plain_name(re.sub(r"[_ ]([012])$", r":\1", text)) for text in texts]
    found: dict[str, list[int]] = {}
    for at, name in enumerate(plain):
        # Without a u, a w is more likely a spin. Components that count from 1 are not ParaView's.
        is_doubtful = (name in ("v", "w") and "u" not in plain) or (
            ":" in name and ":" not in texts[at] and f"{name[:-1]}0" not in plain
        )
        if name in _MEANINGS and not is_doubtful:
            found.setdefault(_MEANINGS[name][0], []).append(at)

    def rank(at: int) -> tuple[bool, int, bool]:
        # A capital T is as often a temperature.
        is_capital_t = re.sub(UNIT, "", texts[at]) == "T"
        return is_capital_t, _MEANINGS[plain[at]][1], bool(USER_DEFINED.match(texts[at]))

    return {meaning: sorted(places, key=rank) for meaning, places in found.items()}


class GivenColumns:
    """A `GivenColumns` holds the user's choice of a column for each quantity, as in {"x": "p_x"}.

    None in place of a column's name says that no column holds that quantity. This class is the
    `ColumnFinder` of tables of grains.
    """

    fewest_numbers, fewest_names = 3, 4
    advice = f"It needs a line such as t,x,y,z,vx,vy,vz; if it has other names, {ADVICE}"

    def __init__(self, columns: Mapping[str, str | None] | None) -> None:
        if not isinstance(columns, Mapping | None):
            raise InputError(f'columns = {columns!r}: must be a dict, such as {{"x": "p_x"}}')
        self.names: dict[str, str | None] = {}
        self.is_radius = False
        for key, theirs in (columns or {}).items():
            ours = str(key).strip().lower()
            meaning = _SYNONYMS.get(ours, ours)
            if meaning not in _SPELLINGS:
                allowed = ", ".join([*_SPELLINGS, *_SYNONYMS])
                raise InputError(
                    f"columns (--column): {key} is not one of {allowed}. Our name comes first, and "
                    "the source's second, as in x=p_x"
                )
            if meaning in self.names:
                raise InputError(f"columns (--column): gives the {meaning} twice; keep one")
            self.names[meaning] = None if theirs is None else str(theirs).strip() or None
            self.is_radius |= ours == "radius"

    def found_in(self, names: Sequence[object]) -> dict[str, list[int]]:
        """Map each quantity, such as x or vx, to the indices of the columns that may hold it.

        A column that the user named replaces the guesses. If `names` lacks that column, the
        quantity is left out.
        """
        given = {
            meaning: _indices_of(theirs, names) for meaning, theirs in self.names.items() if theirs
        }
        taken = {at for places in given.values() for at in places}
        guessed = {
            meaning: [at for at in places if at not in taken]
            for meaning, places in guesses(names).items()
            if meaning not in self.names
        }
        return {meaning: places for meaning, places in (guessed | given).items() if places}

    def candidates(self, names: Sequence[object], source: str) -> dict[str, list[int]]:
        """Map each quantity to its possible columns, and refuse a user's choice that is missing."""
        found, owners = self.found_in(names), dict[int, str]()
        for meaning, theirs in self.names.items():
            if theirs and meaning not in found:
                raise InputError(
                    f"{source}: has no column {theirs}, which columns (--column) gives for "
                    f"{meaning}; its columns are {', '.join(map(str, names))}"
                )
            if theirs and (first := owners.setdefault(found[meaning][0], meaning)) != meaning:
                raise InputError(f"columns (--column): gives {theirs} for {first} and {meaning}")
        return found


def _indices_of(wanted: str, names: Sequence[object]) -> list[int]:
    """Return where `wanted` is in `names`, ignoring units and case if nothing matches exactly."""
    texts = [str(name).strip().strip("\"'") for name in names]
    return [at for at, text in enumerate(texts) if text == wanted] or [
        at for at, text in enumerate(texts) if re.sub(UNIT, "", text).lower() == wanted.lower()
    ]
