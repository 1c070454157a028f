"""Measure the speed-up on two threads and on two MPI ranks, and the cost of their messages."""

import functools
import math
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import tomli_w
import xarray as xr

from benchmarks.harness import HERE, ROUGHGAS, interleaved, ratio
from benchmarks.workload import cell_rate, rate_of, timed_case

GRIDS = (32, 32), (64, 64), (128, 128), (16, 16, 16), (32, 32, 32), (512, 512), (128, 128, 128)
FEWEST_CELLS_FOR_RANKS = 512**2
_NETCDF = threading.Lock()


def mpiexec() -> str:
    path = shutil.which("mpiexec", path=f"{ROUGHGAS.parent}{os.pathsep}{os.environ['PATH']}")
    if path is None:
        raise SystemExit("mpiexec is missing; run pip install '.[dev]'")
    return path


def rank_rate(cells: tuple[int, ...], ranks: int, seconds: float) -> float:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "case.toml").write_text(tomli_w.dumps(timed_case(cells, seconds)))
        command = [mpiexec(), "-n", str(ranks), str(ROUGHGAS), "run", "case.toml", "--quiet"]
        command.append("--threads=1")
        subprocess.run(command, cwd=folder, check=True)
        with _NETCDF, xr.open_dataset(Path(folder) / "case.nc") as result:
            return rate_of(result)


def separate_rate(cells: tuple[int, ...], seconds: float) -> float:
    """Return the summed speed of two independent runs, which is the most that two cores give."""
    with ThreadPoolExecutor(2) as pool:
        return sum(pool.map(lambda _: rank_rate(cells, 1, seconds), range(2)))


def main() -> None:
    cell_rate((32, 32), seconds=0.1)  # compile
    print("| grid | two threads | two ranks | two separate runs | threads over those |")
    print("|---|---|---|---|---|")
    for cells in GRIDS:
        large = math.prod(cells) >= FEWEST_CELLS_FOR_RANKS
        seconds = 1.5 + 2e-6 * math.prod(cells) if large else 0.4
        contenders = {str(n): functools.partial(cell_rate, cells, n, seconds) for n in (1, 2)}
        if large:
            contenders["ranks"] = functools.partial(rank_rate, cells, 2, seconds)
            contenders["separate"] = functools.partial(separate_rate, cells, seconds)
        rates = interleaved(5, contenders)
        gains = (
            ratio(rates[n], rates["1"]) if n in rates else "" for n in ("2", "ranks", "separate")
        )
        share = ratio(rates["2"], rates["separate"]) if large else ""
        print(f"| {cells} | {' | '.join(gains)} | {share} |", flush=True)
    subprocess.run(
        [mpiexec(), "-n", "2", sys.executable, "-m", "benchmarks.messages"],
        cwd=HERE.parent,
        check=True,
    )
