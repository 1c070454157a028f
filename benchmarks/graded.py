"""Time a stage on graded cells, relative to a stage on even cells between the same walls."""

import functools

from benchmarks.harness import interleaved, ratio
from benchmarks.workload import case_rate, timed_case

SECONDS, ROUNDS = 0.7, 9


def _rate(cells: tuple[int, ...], graded_axes: int) -> float:
    case = timed_case(cells, SECONDS)
    case["domain"]["walls"] = {
        f"{axis}_{side}": {"slip": True, "refine": 1.5 if index < graded_axes else 1.0}
        for index, axis in enumerate("xyz"[: len(cells)][::-1])
        for side in ("min", "max")
    }
    case["run"]["method"] = "explicit"
    return case_rate(case)


def main() -> None:
    print("| grid | one axis | every axis |\n|---|---|---|")
    for cells in (256, 256), (64, 64, 64):
        contenders = {str(n): functools.partial(_rate, cells, n) for n in (0, 1, len(cells))}
        # The first round compiles.
        even, *graded = (values[1:] for values in interleaved(ROUNDS + 1, contenders).values())
        print(f"| {cells} |", " | ".join(ratio(even, each) for each in graded), "|", flush=True)
