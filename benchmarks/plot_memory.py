"""Measure the peak memory of `roughgas plot` on a large result, relative to the file's size."""

import tempfile
from pathlib import Path

import cases
from benchmarks.harness import ROUGHGAS, peak_bytes
from benchmarks.workload import timed_case

FILE_BYTES = 2.1e9


def main() -> None:
    print("| grid | file, MB | peak, MB | ratio |\n|---|---|---|---|")
    for cells in (512, 512), (128, 128, 128):
        frames = round(FILE_BYTES / (40 * cells[0] ** len(cells)))
        case = timed_case(cells, 1e6)
        # Weak, so that the plot also follows a mode through every frame.
        for mode in case["initial"]["modes"]:
            mode["amplitude"] *= 0.01
        case["run"]["until_s"], case["output"] = (
            1e-4 * frames,
            {"every": 1e-4, "series_every": 1e-4},
        )
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "large.nc"
            cases.run(case, path).close()
            peak, size = (
                peak_bytes(ROUGHGAS, "plot", path),
                path.stat().st_size,
            )
        print(f"| {cells} | {size / 1e6:.0f} | {peak / 1e6:.0f} | {peak / size:.2f} |")
