"""This module reads the case file that a result stores as an attribute."""

import tomllib
from typing import Any

import xarray as xr


def case_tables(run: xr.Dataset) -> dict[str, Any]:
    """Return the tables of the stored case, defaults included, or {} if the result has no case."""
    return tomllib.loads(run.attrs.get("case", ""))


def clock_of_case(run: xr.Dataset) -> str:
    """Return "s" or "t", whichever the case used to say when the run ends."""
    return "t" if "until_t" in case_tables(run).get("run", {}) else "s"


def end_time_text(run: xr.Dataset) -> str:
    """Return the time at which the run ended as text, such as "t = 2.5"."""
    clock = clock_of_case(run)
    return f"{clock} = {float(run[f'{clock}_series'][-1]):.6g}"
