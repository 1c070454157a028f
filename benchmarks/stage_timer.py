"""Time single stages on request. `stage` runs this script in this checkout and in the release.

A line of input that holds a case sets that case up. An empty line asks for the seconds of a stage.
"""

import importlib
import json
import sys
import time
import warnings
from collections.abc import Callable
from typing import Any
from unittest.mock import patch

import cases

try:
    from hydro.discretization.equations import Equations
except ModuleNotFoundError:  # The release has the class in another module.
    Equations = importlib.import_module("hydro.scheme.equations").Equations  # type: ignore[misc]

SECONDS = 0.004  # for which stages are repeated, to answer with the quickest


class _FirstStage(BaseException):
    """This exception stops a run at its first stage, and carries that stage's arguments."""


def stage_of(case: Any) -> Callable[[], None]:
    """Return a function that computes the first stage of a case's run."""

    def stop(*arguments: Any) -> None:
        raise _FirstStage(*arguments)

    try:
        with patch.object(Equations, "rate", stop):
            cases.run(case, threads=1)
    except _FirstStage as first:
        equations, state, rate = first.args
    new = equations.new_state()

    def stage() -> None:
        equations.rate(state, rate)
        equations.combine(new, (state, state, state, rate, rate), (1.0, 0.0, 1e-3, 0.0))

    return stage


def best_seconds(stage: Callable[[], None]) -> float:
    stage()  # The other processes have had the cache in the meantime.
    times: list[float] = []
    while sum(times) < SECONDS:
        start = time.perf_counter()
        stage()
        times.append(time.perf_counter() - start)
    return min(times)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        if line.strip():
            stage = stage_of(json.loads(line))
        print(best_seconds(stage), flush=True)
