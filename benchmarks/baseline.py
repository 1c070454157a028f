"""This module unpacks the last release from git, so that benchmarks can time it too."""

import atexit
import functools
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any

import xarray as xr

from benchmarks.harness import HERE, PEERS

RELEASE = "e73529339701c08d40588cff6928664e04dd496c"
# Runs the case on each line of its input, and answers with an empty one.
_SERVER = """
import json, sys, warnings
import cases
warnings.simplefilter("ignore")
for line in sys.stdin:
    call, case, options = json.loads(line)
    getattr(cases, call)(case, **options).close()
    print(flush=True)
"""


def unpacked() -> Path:
    folder = PEERS / f"roughgas-{RELEASE[:7]}"
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE.parent)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    return folder


@functools.cache
def _server(number: int) -> "subprocess.Popen[str]":
    folder = unpacked()
    process = subprocess.Popen(
        [sys.executable, "-c", _SERVER],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    atexit.register(process.communicate)
    return process


def run_released(case: Any, call: str = "run", process: int = 0, **options: Any) -> xr.Dataset:
    """Call a function of the last release on a case, in a process that is kept for reuse."""
    server = _server(process)
    assert server.stdin is not None and server.stdout is not None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "released.nc"
        print(
            json.dumps([call, case, options | {"output": str(path)}]), file=server.stdin, flush=True
        )
        if not server.stdout.readline():
            raise SystemExit("the release has failed")
        return xr.load_dataset(path)
