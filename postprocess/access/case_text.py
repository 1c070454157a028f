"""What a result's stored case says about it."""

import tomllib
from typing import Any

import xarray as xr


def case_tables(run: xr.Dataset) -> dict[str, Any]:
    """Return the tables of the case, with its defaults filled in; a result may have none."""
    return tomllib.loads(run.attrs.get("case", ""))


def own_clock(run: xr.Dataset) -> str:
    """Return the clock by which the user ended the run, "s" or "t"."""
    return "t" if "until_t" in case_tables(run).get("run", {}) else "s"


def last_moment(run: xr.Dataset) -> str:
    """Return the time of the run's end in the user's own clock, as in "t = 2.5"."""
    clock = own_clock(run)
    return f"{clock} = {float(run[f'{clock}_series'][-1]):.6g}"
