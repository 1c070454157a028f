"""The disk cache of compiled kernels, as later processes find it."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import cases
from closure.support.jit import cache_folder
from hydro import kernels

SCRIPT = """
import json
from numba.core import event
import cases

with event.install_recorder("numba:compile") as recorder:
    result = cases.run("shear-bands", overrides={"run.until_s": 2.0})
compiled = {item.data["dispatcher"].py_func.__name__ for _, item in recorder.buffer}
print(json.dumps([sorted(compiled), result.kinetic_ratio.values.tolist()]))
"""


@pytest.fixture
def series():
    """From this process, which fills the cache if it is empty."""
    return cases.run("shear-bands", overrides={"run.until_s": 2.0}).kinetic_ratio.values.tolist()


@pytest.fixture
def copied_cache(series, tmp_path):
    folder = cache_folder(Path(kernels.__file__).parent)
    return shutil.copytree(folder, tmp_path / "roughgas" / folder.name)


def run_in_new_process(cache):
    """The names of the functions that it compiled, and its series."""
    process = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        cwd=Path(__file__).parents[3],
        env=os.environ | {"NUMBA_CACHE_DIR": str(cache.parents[1])},
        capture_output=True,
        text=True,
    )
    assert process.returncode == 0, process.stderr
    return json.loads(process.stdout)


@pytest.mark.slow
def test_second_process_compiles_nothing(copied_cache, series):
    assert run_in_new_process(copied_cache) == [[], series]


@pytest.mark.slow
def test_damaged_cache_heals(copied_cache, series):
    """Only the two small kernels are damaged, which keeps the test short."""
    for kernel, pattern in ("combine", "*.nbi"), ("sum_errors", "*.nbc"):
        files = list(copied_cache.glob(f"{kernel}-*/**/{pattern}"))
        assert files
        for file in files:
            file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])

    compiled, healed = run_in_new_process(copied_cache)
    assert {"combine", "sum_errors"} <= set(compiled)
    assert "visit_tiles" not in compiled
    assert healed == series
    assert run_in_new_process(copied_cache) == [[], series]
