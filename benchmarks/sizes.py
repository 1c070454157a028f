"""Measure the time and memory for each cell on grids of many sizes, on one thread."""

import functools
import math
import statistics
import tempfile
from pathlib import Path

import tomli_w

from benchmarks import limits
from benchmarks.harness import ROUGHGAS, interleaved, peak_bytes, ratio, spread
from benchmarks.workload import Keys, cell_rate, timed_case

SIDES = {2: (32, 64, 128, 256, 512, 1024, 2048), 3: (32, 64, 128, 256)}


def bytes_per_cell(cells: tuple[int, ...], dense: bool = False, gas: Keys = None) -> float:
    """Return a run's peak memory for each cell, including Python itself and the output."""
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder) / "case.toml"
        case.write_text(tomli_w.dumps(timed_case(cells, seconds_for(cells), dense, gas)))
        return peak_bytes(ROUGHGAS, "run", case, "-o", case.with_suffix(".nc")) / math.prod(cells)


def seconds_for(cells: tuple[int, ...]) -> float:
    """Return a time limit that lets a grid of this size take a few steps."""
    return 1.0 + 3e-6 * math.prod(cells)


def main() -> None:
    cell_rate((32, 32), seconds=0.1)  # compile
    flops, bandwidth = limits.peak_flops(), limits.memory_bandwidth()
    print(f"One core: {flops / 1e9:.0f} GFLOP/s, and {bandwidth / 1e9:.0f} GB/s from main memory\n")
    print("| grid | ns per cell and stage | over the best | of peak flops | of bandwidth |")
    print("|---|---|---|---|---|")
    for dimensions, sides in SIDES.items():
        grids = [(side,) * dimensions for side in sides]
        rates = interleaved(
            3, {c: functools.partial(cell_rate, c, 1, seconds_for(c)) for c in grids}
        )
        best = max(rates.values(), key=statistics.median)
        for cells, values in rates.items():
            rate = statistics.median(values)
            arithmetic = rate * sum(limits.FLOPS[dimensions].values()) / flops
            traffic = rate * limits.least_bytes(dimensions) / bandwidth
            cost = f"{spread(1e9 / value for value in values)} | {ratio(best, values)}"
            print(f"| {cells} | {cost} | {arithmetic:.0%} | {traffic:.0%} |", flush=True)
    for side in 128, 256:
        print(f"\nPeak memory at {side}^3: {bytes_per_cell((side,) * 3):.0f} bytes a cell")
