"""This module reads the file that a case names as its `gas.closure_table`."""

from pathlib import Path
from typing import Any

from closure import InputError
from closure.errors import warn
from closure.kinetic.labels import LABELS
from closure.models.coefficient_table import COLUMNS, KEY, TAU_T_COLUMN

# A table was made for one kind of grain, which these keys describe.
GRAIN_KEYS = "gas.alpha", "gas.beta", "gas.kappa", "gas.friction"
NOT_IN_TABLE = f"changes none of the coefficients that gas.{KEY} gives"

_OTHER_NAMES = {
    "phi": "volume_fraction",
    "φ": "volume_fraction",
    "χ": "chi",
    "ζ": "zeta",
    "η": "eta",
    "ηb": "eta_b",
    "λ": "lambda",
    "μ": "mu",
    "ξ": "xi",
}


def read_closure_table(path: Path) -> dict[str, Any]:
    """Return the columns of a table of coefficients. An error's message begins with the key."""
    from postprocess.tables.cells import plain_name
    from postprocess.tables.named_columns import Vocabulary, named_columns

    meanings = {plain_name(name): name for name in (*COLUMNS, TAU_T_COLUMN)} | _OTHER_NAMES
    advice = f"It needs the columns {', '.join(COLUMNS)}"
    vocabulary = Vocabulary(
        lambda name, _: meanings.get(plain_name(name).rstrip("*")), advice, 3, 4
    )
    notes: list[str] = []
    try:
        table = named_columns(path, vocabulary, str(path), notes)
    except InputError as error:
        raise InputError(f"{KEY} = {error}") from None
    for name, unit in table.units.items():
        if unit not in ("", "1", "-"):
            raise InputError(
                f"{KEY} = {path}: gives {name} in {unit}, but every column must be dimensionless, "
                "as `roughgas closure --dense` prints it"
            )
    # A table that `coefficients` made has further columns, which follow from those that are read.
    if unknown := [name for name in table.unused if name not in LABELS]:
        notes.append(f"{path.name}: the columns {', '.join(unknown)} are not used")
    for note in notes:
        warn(note, stacklevel=2)
    return table.values
