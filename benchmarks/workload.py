"""This module defines the flow that is timed: the case `vortex`, with a third axis in 3D."""

import math
import tempfile
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

import cases

Keys = Mapping[str, Any] | None


def timed_case(
    cells: tuple[int, ...], seconds: float, dense: bool = False, gas: Keys = None
) -> dict[str, Any]:
    """Return a case that stops after the given seconds, and writes no frame on the way."""
    case = tomllib.loads(cases.bundled()["vortex"])
    case["domain"] = {"length": [30.0] * len(cells), "cells": list(cells)}
    if len(cells) == 3:
        for mode in case["initial"]["modes"]:
            mode["wave"].append(1 if mode["field"] == "n" else 0)
        case["initial"]["modes"].append({"field": "u_z", "wave": [1, 1, 0], "amplitude": 0.1})
    if dense:
        case["gas"] |= {"dense": True, "volume_fraction": 0.2}
    case["gas"] |= gas or {}
    case["run"]["stop_wall_seconds"] = seconds
    case["output"] = {"every": 10.0, "series_every": 10.0}
    return case


def cell_rate(
    cells: tuple[int, ...],
    threads: int = 1,
    seconds: float = 2.0,
    dense: bool = False,
    gas: Keys = None,
) -> float:
    return case_rate(timed_case(cells, seconds, dense, gas), threads)


def case_rate(case: dict[str, Any], threads: int = 1) -> float:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "timed.nc"
        with cases.run(case, path, threads=threads) as result:
            return rate_of(result)


def rate_of(result: xr.Dataset) -> float:
    """Return a run's cells per second in a stage, counting all the work of its time steps."""
    # One evaluation comes before the first step.
    stages: int = result.attrs["rhs_evaluations"] - 1
    return math.prod(result["n"].shape[1:]) * stages / float(result.attrs["stepping_seconds"])
