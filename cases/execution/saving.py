"""This module saves the result of an analysis, which is written whole, unlike that of a run."""

from os import PathLike

import xarray as xr

from cases.execution.first_guess import Start
from cases.execution.running import with_initial_file
from cases.planning.plan import Plan
from hydro.storage.files import expand_user, save_dataset
from hydro.storage.journal import Journal, check_new_result
from hydro.storage.si_units import with_named_units

Output = str | PathLike[str] | None


def case_text(plan: Plan, initial: Start, own_file: Output) -> str:
    """Return the case as TOML. If it began from arrays, its `initial.file` is `own_file`."""
    if initial is None:
        return plan.text
    return with_initial_file(plan, None if own_file is None else expand_user(own_file)).text


def check_output(output: Output, overwrite: bool) -> None:
    if output is not None:
        check_new_result(expand_user(output), overwrite)


def saved(result: xr.Dataset, output: Output) -> xr.Dataset:
    """Write the result to `output` if that is given, and return it with its units named."""
    result = with_named_units(result, result.attrs)
    if output is not None:
        with Journal(expand_user(output)).locked() as journal:
            save_dataset(result, journal.result)
            journal.discard()
    return result
