"""Time a stage of the solver with each other closure, relative to one with the Enskog closure."""

import functools
from typing import Any

import numpy as np

import roughgas
from benchmarks.harness import interleaved
from benchmarks.stage_timer import best_seconds, stage_of
from benchmarks.workload import timed_case

ROUNDS = 30
GRIDS = (256, 256), (64, 64, 64)
SMOOTH: dict[str, Any] = {"alpha": 0.8, "beta": -1.0}


def _own_table() -> Any:
    phi = np.linspace(0, 0.48, 200)
    found = roughgas.coefficients(**SMOOTH, dense=True, volume_fraction=phi)
    return found.to_dataframe().assign(volume_fraction=phi)


def main() -> None:
    gases: dict[str, dict[str, Any]] = {
        "Enskog": {},
        "Enskog again": {},
        "lun": {"closure": "lun"},
        "lun-savage": {"closure": "lun", "contact_value": "lun-savage"},
        "sinclair-jackson": {"closure": "gidaspow", "contact_value": "sinclair-jackson"},
        "a table": {"closure_table": _own_table()},
    }
    print(f"| cells | {' | '.join(list(gases)[1:])} |\n" + "|---" * len(gases) + "|")
    for cells in GRIDS:
        cases = (timed_case(cells, 60.0, True, SMOOTH | gas) for gas in gases.values())
        timers = {i: functools.partial(best_seconds, stage_of(c)) for i, c in enumerate(cases)}
        own, *others = map(min, interleaved(ROUNDS, timers).values())
        ratios = " | ".join(f"{other / own:.2f}" for other in others)
        print(f"| {' × '.join(map(str, cells))} | {ratios} |", flush=True)
