"""The releases, unpacked from the history, to be timed beside this checkout."""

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

FIRST = "b1640560c967bd76cf7abd5976c34d72799921aa"
SECOND = "344bd660e4c85360bc791680b4cc6a83a9f7c5c8"
# Runs the case on each line of its input, and answers with an empty one.
_SERVER = """
import json, sys, warnings
import cases
warnings.simplefilter("ignore")
for line in sys.stdin:
    case, options = json.loads(line)
    cases.run(case, **options).close()
    print(flush=True)
"""


@functools.cache
def _server(commit: str) -> "subprocess.Popen[str]":
    folder = PEERS / f"roughgas-{commit[:7]}"
    if not folder.exists():
        archive = subprocess.check_output(["git", "archive", commit], cwd=HERE.parent)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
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


def run_released(case: Any, commit: str = FIRST, **options: Any) -> xr.Dataset:
    """As `roughgas.run` without an output, in a process that stays for the next."""
    server = _server(commit)
    assert server.stdin is not None and server.stdout is not None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "released.nc"
        print(json.dumps([case, options | {"output": str(path)}]), file=server.stdin, flush=True)
        if not server.stdout.readline():
            raise SystemExit("the release has failed")
        return xr.load_dataset(path)
