"""This module reads the case file that a result stores as an attribute."""

import tomllib
from typing import Any

import xarray as xr


def case_tables(run: xr.Dataset) -> dict[str, Any]:
    """Return the settings of the result's case file, with defaults, or {} if it stores none."""
    return tomllib.loads(run.attrs.get("case", ""))


def clock_of_case(run: xr.Dataset) -> str:
    """Return "t" if the run's end was given as a time, or "s" if as a count of collisions."""
    return "t" if "until_t" in case_tables(run).get("run", {}) else "s"


def end_time_text(run: xr.Dataset) -> str:
    """Return the time at which the run ended as text, such as "t = 2.5"."""
    clock = clock_of_case(run)
    return f"{clock} = {float(run[f'{clock}_series'][-1]):.6g}"
