"""Time whole commands with an empty and a full kernel cache, beside the last release."""

import functools
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.baseline import unpacked
from benchmarks.harness import HERE, interleaved

FIRST_ROUNDS, WARM_ROUNDS = 3, 15
COMMANDS = "run haff-cooling", "run shear-instability", "steady vibrated-bed"


def seconds_of(source: Path, command: str, cache: str | None) -> float:
    """Time a command with the given kernel cache, or with an empty cache if that is None."""
    with tempfile.TemporaryDirectory() as folder:
        paths = {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": cache or f"{folder}/cache"}
        line, start = [sys.executable, "-m", "roughgas", *command.split()], time.perf_counter()
        subprocess.run(line, cwd=folder, env=os.environ | paths, check=True, capture_output=True)
        return time.perf_counter() - start


def main() -> None:
    sources = HERE.parent, unpacked()
    for source in sources:  # as pip does when it installs
        packages = [source / name for name in ("closure", "hydro", "postprocess", "cases")]
        subprocess.run([sys.executable, "-m", "compileall", "-q", *packages], check=True)
    print("| command | cache | best seconds | the release's | over those |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as kept:
        for state, cache, rounds in ("empty", None, FIRST_ROUNDS), ("full", kept, WARM_ROUNDS):
            for command in COMMANDS:
                timed = {s: functools.partial(seconds_of, s, command, cache) for s in sources}
                now, then = map(min, interleaved(rounds, timed).values())
                row = f"{command} | {state} | {now:.3g} | {then:.3g} | {now / then:.2f}"
                print(f"| {row} |", flush=True)
