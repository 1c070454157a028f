"""Two threads and two ranks over one, and what ranks pay to talk."""

import functools
import math
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import tomli_w
import xarray as xr

from benchmarks.harness import HERE, ROUGHGAS, interleaved, ratio
from benchmarks.workload import cell_rate, rate_of, timed_case

GRIDS = (32, 32), (64, 64), (128, 128), (16, 16, 16), (32, 32, 32), (512, 512), (128, 128, 128)
FEWEST_CELLS_FOR_RANKS = 512**2


def mpiexec() -> str:
    path = shutil.which("mpiexec", path=f"{ROUGHGAS.parent}{os.pathsep}{os.environ['PATH']}")
    if path is None:
        raise SystemExit("mpiexec is missing; run pip install '.[dev]'")
    return path


def rank_rate(cells: tuple[int, ...], ranks: int, seconds: float) -> float:
    with tempfile.TemporaryDirectory() as folder:
        (Path(folder) / "case.toml").write_text(tomli_w.dumps(timed_case(cells, seconds)))
        command = [mpiexec(), "-n", str(ranks), str(ROUGHGAS), "run", "case.toml", "--quiet"]
        subprocess.run(command, cwd=folder, check=True)
        with xr.open_dataset(Path(folder) / "case.nc") as result:
            return rate_of(result)


def main() -> None:
    cell_rate((32, 32), seconds=0.1)  # compile
    print("| grid | two threads | two ranks |\n|---|---|---|")
    for cells in GRIDS:
        large = math.prod(cells) >= FEWEST_CELLS_FOR_RANKS
        seconds = 6.0 if large else 1.0
        contenders = {str(n): functools.partial(cell_rate, cells, n, seconds) for n in (1, 2)}
        if large:
            contenders["ranks"] = functools.partial(rank_rate, cells, 2, seconds)
        rates = interleaved(5, contenders)
        ranks = ratio(rates["ranks"], rates["1"]) if large else ""
        print(f"| {cells} | {ratio(rates['2'], rates['1'])} | {ranks} |", flush=True)
    subprocess.run(
        [mpiexec(), "-n", "2", sys.executable, "-m", "benchmarks.messages"],
        cwd=HERE.parent,
        check=True,
    )
