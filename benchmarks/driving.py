"""Time a stage of the solver in uniform shear, relative to one in a plain periodic box."""

import functools
import statistics
from typing import Any

from benchmarks.harness import interleaved
from benchmarks.stage_timer import best_seconds, stage_of
from benchmarks.workload import timed_case

ROUNDS = 30
GRIDS = (64, 64), (256, 256), (64, 64, 64)


def _case(cells: tuple[int, ...], is_sheared: bool) -> dict[str, Any]:
    case = timed_case(cells, 60.0, dense=True)
    case["domain"] |= {"shear": {"rate": 0.1}} if is_sheared else {}
    case["run"]["method"] = "explicit"
    return case


def main() -> None:
    print("| cells | best over the plain one's | median ratio | the plain one's own best |")
    print("|---|---|---|---|")
    for cells in GRIDS:
        stages = (stage_of(_case(cells, is_sheared)) for is_sheared in (True, False, False))
        timers = {i: functools.partial(best_seconds, stage) for i, stage in enumerate(stages)}
        own, plain, again = interleaved(ROUNDS, timers).values()
        median = statistics.median(a / b for a, b in zip(own, plain, strict=True))
        grid, best = " × ".join(map(str, cells)), min(plain)
        print(f"| {grid} | {min(own) / best:.2f} | {median:.2f} | {min(again) / best:.2f} |")
