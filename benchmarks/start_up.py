"""Time short commands, beside the time that importing their libraries takes."""

import functools
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.harness import command_seconds, interleaved, ratio, spread

LEAST_RUN = """
import numba, numpy, xarray

@numba.njit(cache=True)
def doubled(values):
    return 2 * values

xarray.Dataset({"n": ("x", doubled(numpy.ones(8)))}).to_netcdf("least.nc")
"""


def python_seconds(folder: str, *arguments: str) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], cwd=folder, check=True)
    return time.perf_counter() - start


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "least.py").write_text(LEAST_RUN)
        yardsticks = {"--help": ("-c", "import numpy"), "run haff-cooling": ("least.py",)}
        print("| command | seconds | over its yardstick |\n|---|---|---|")
        for command, yardstick in yardsticks.items():
            contenders = {
                "ours": functools.partial(command_seconds, *command.split()),
                "least": functools.partial(python_seconds, folder, *yardstick),
            }
            ours, least = (times[1:] for times in interleaved(10, contenders).values())  # compiled
            print(f"| {command} | {spread(ours)} | {ratio(ours, least)} |", flush=True)
