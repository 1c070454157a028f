"""One thread's stage: over the first release's, and dense over dilute."""

import functools

from benchmarks.baseline import run_released
from benchmarks.harness import interleaved, ratio, spread
from benchmarks.workload import cell_rate, rate_of, timed_case

SECONDS = 1.0


def released_rate(cells: tuple[int, ...]) -> float:
    return rate_of(run_released(timed_case(cells, SECONDS), threads=1))


def main() -> None:
    print(
        "| grid | ns per cell | over the release's speed | dense over dilute |\n|---|---|---|---|"
    )
    for cells in (256, 256), (64, 64, 64):
        contenders = {
            "released": functools.partial(released_rate, cells),
            "dilute": functools.partial(cell_rate, cells, 1, SECONDS),
            "dense": functools.partial(cell_rate, cells, 1, SECONDS, dense=True),
        }
        rates = {
            name: values[1:] for name, values in interleaved(6, contenders).items()
        }  # compiled
        cost, dilute = spread(1e9 / rate for rate in rates["dilute"]), rates["dilute"]
        gains = ratio(dilute, rates["released"]), ratio(dilute, rates["dense"])
        print(f"| {cells} | {cost} | {gains[0]} | {gains[1]} |", flush=True)
