"""From the command to the first step of a small run, beside loading its libraries."""

import subprocess
import sys
import tempfile
import time

from benchmarks.harness import ROUGHGAS, command_seconds, interleaved, ratio, spread


def until_first_step() -> float:
    """The first line of progress comes just before it."""
    with tempfile.TemporaryDirectory() as folder:
        start, command = time.perf_counter(), [str(ROUGHGAS), "run", "vortex"]
        with subprocess.Popen(
            command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
        ) as run:
            assert run.stderr is not None
            run.stderr.readline()
            return time.perf_counter() - start


def libraries() -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", "import netCDF4, numba, xarray"], check=True)
    return time.perf_counter() - start


def main() -> None:
    command_seconds("run", "haff-cooling")  # compile
    times = interleaved(5, {"run": until_first_step, "libraries": libraries})
    print(
        f"{spread(times['run'])} s, which is {ratio(times['run'], times['libraries'])} times theirs"
    )
