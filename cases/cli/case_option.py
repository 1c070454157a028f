"""This module reads the gas and the box of the `--case` that the theory's commands take."""

from typing import Any

from cases.cli import options
from cases.files.library import TABLE_KEY, open_document, with_resolved_paths
from cases.files.overrides import overridden
from cases.files.schema import GasTable
from cases.planning.domain import gas_of
from cases.planning.plan import plan_of
from closure import Gas, InputError


def gas_of_the_case(case: str, overrides: dict[str, Any]) -> Gas:
    """Return the gas of a case, or of a file that has only the table [gas]."""
    document = open_document(case)
    if document.tables.keys() != {"gas"}:
        return plan_of(document, overrides, needs_end=False).problem.gas
    tables = overridden(
        with_resolved_paths(document.tables, document.folder, [TABLE_KEY]), overrides
    )
    for name in tables.keys() - {"gas"}:
        raise InputError(f"--set {name}: {case} has only the table [gas]")
    if (table := GasTable.checked(tables["gas"], "gas.")).layers:
        raise InputError("gas.layers: needs a [domain], which gives the bed's height")
    return gas_of(table)


def sides_of(case: str | None, settings: list[str] | None) -> list[float]:
    """Return the sides of a case's periodic box, in mean free paths."""
    if case is None or "domain" not in (document := open_document(case)).tables:
        raise InputError("--length: is missing; give it, or a --case with a periodic box")
    problem = plan_of(document, options.overrides(settings), needs_end=False).problem
    if problem.walls or problem.shear or problem.ramps:
        raise InputError(
            f"--case {case}: has walls, shear or ramps, so its own stability is found by `roughgas "
            "modes` or a run; give --length for a periodic box of its gas"
        )
    return [length / problem.gas.mean_free_path for length in problem.lengths]
