"""This module times programs in turns, and installs the solvers that roughgas is compared with."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

Key = TypeVar("Key")

HERE = Path(__file__).parent
PEERS = Path(os.environ.get("ROUGHGAS_PEERS", HERE.parent / ".venv-peers")).absolute()
ROUGHGAS = Path(sys.executable).with_name("roughgas")
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "NUMEXPR_MAX_THREADS": "1"}


def interleaved(
    rounds: int, contenders: Mapping[Key, Callable[[], float]]
) -> dict[Key, list[float]]:
    """Run each measurement once in every round, so that a slow spell affects them all alike."""
    results: dict[Key, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, measure in contenders.items():
            results[name].append(measure())
    return results


def spread(values: Iterable[float]) -> str:
    """Format the median of the values, with their range in brackets."""
    values = list(values)
    return f"{statistics.median(values):.3g} ({min(values):.3g} to {max(values):.3g})"


def ratio(numerators: list[float], denominators: list[float]) -> str:
    return spread(a / b for a, b in zip(numerators, denominators, strict=True))


def install_peer(package: str) -> None:
    python = PEERS / "bin" / "python"
    if not python.exists():
        subprocess.run([sys.executable, "-m", "venv", PEERS], check=True)
    if subprocess.run([python, "-m", "pip", "show", "-q", package], capture_output=True).returncode:
        compiler = {"CC": "mpicc"} if package == "dedalus" else {}
        command = [str(python), "-m", "pip", "install", "-q", "numpy", package]
        if subprocess.run(command, env=os.environ | compiler).returncode:
            raise SystemExit(
                f"cannot build {package}; docs/theory/performance.md lists what it needs"
            )


def run_peer(script: str, *arguments: object) -> dict[str, Any]:
    """Run another solver's script, and return the JSON on the last line of its output."""
    command = [str(PEERS / "bin" / "python"), str(HERE / "peers" / script), *map(str, arguments)]
    with tempfile.TemporaryDirectory() as folder:  # peers leave logs where they run
        output = subprocess.check_output(
            command, cwd=folder, env=os.environ | ONE_THREAD, text=True
        )
    result: dict[str, Any] = json.loads(output.splitlines()[-1])
    return result


def peak_bytes(*command: object) -> int:
    """Run a command, and return the most memory that it held, in bytes."""
    # A child starts with its parent's peak, so a small process stands between.
    go_between = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = int(subprocess.check_output([sys.executable, "-c", go_between, *map(str, command)]))
    return peak if sys.platform == "darwin" else 1024 * peak


def command_seconds(*arguments: str) -> float:
    """Time a whole `roughgas` command, run in an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        subprocess.run([ROUGHGAS, *arguments], cwd=folder, check=True, capture_output=True)
        return time.perf_counter() - start
