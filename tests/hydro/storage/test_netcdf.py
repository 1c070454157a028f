"""These tests use threads, file systems and names that the bare netCDF library fails on."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import roughgas
from hydro.storage.netcdf import writing
from tests.small import SHEAR, small

pytestmark = pytest.mark.usefixtures("in_empty_folder")

NOISY = small((8, 8), 1.0, initial={"noise": 0.1, "noise_band": 2}, output={"every": 0.25})
NO_FLOCK = "#include <errno.h>\nint flock(int file, int how) { errno = ENOLCK; return -1; }"


def in_new_process(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


@pytest.mark.slow
def test_runs_and_reads_in_two_threads():
    done = in_new_process(f"""
import roughgas
from concurrent.futures import ThreadPoolExecutor

def flow(number):
    run = roughgas.run({NOISY}, f"{{number}}.nc" if number % 2 else None)
    roughgas.steady({small()}, f"steady-{{number}}.nc")
    return float(run.u_x.std())

print(len(set(ThreadPoolExecutor(2).map(flow, range(40)))))
""")
    assert (done.returncode, done.stdout) == (0, "1\n")


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("cc") or sys.platform != "linux", reason="needs LD_PRELOAD")
def test_a_file_system_on_which_hdf5_cannot_lock():
    Path("shim.c").write_text(NO_FLOCK)
    subprocess.run(["cc", "-shared", "-fPIC", "-o", "shim.so", "shim.c"], check=True)
    roughgas.run(small(), "a.nc").close()
    shim = {"LD_PRELOAD": str(Path("shim.so").absolute())}
    code = (
        "import roughgas; roughgas.sweep('roughness', 'b.nc'); roughgas.open_result('a.nc').load()"
    )
    assert in_new_process(code, **shim).returncode == 0
    Path("b.nc").unlink()
    assert (
        "set HDF5_USE_FILE_LOCKING=FALSE"
        in in_new_process(f"import netCDF4; {code}", **shim).stderr
    )


@pytest.mark.parametrize("name", [" run.nc", " folder/run.nc", "run.nc ", "file:run.nc"])
def test_names_that_the_library_would_change(name):
    Path(name).parent.mkdir(exist_ok=True)
    roughgas.run(small(initial=SHEAR), name).close()
    with roughgas.run(small(until_s=1, initial=SHEAR), name, resume=True) as run:
        assert run.s[-1] == 1
    roughgas.steady(small(), name, overwrite=True)
    assert [str(path) for path in Path().rglob("*") if path.is_file()] == [name]


def test_only_a_full_disk_is_called_one():
    with pytest.raises(OSError, match="has room") as failure, writing(Path("draft")):
        raise RuntimeError("NetCDF: Not a valid ID")
    assert failure.value.errno == errno.EIO
    with pytest.raises(RecursionError), writing(Path("draft")):
        raise RecursionError


@pytest.mark.parametrize(
    "picks",
    [
        {"s": 1, "y": [3, 0, 5]},
        {"s": -1, "x": [1, 0], "y": [7, 2, 2]},
        {"s": [2, 0], "y": 4},
        {"s": [1], "x": slice(None, None, -2), "y": [1, 2]},
        {"x": xr.Variable("point", [0, 3]), "y": xr.Variable("point", [5, 1])},
    ],
    ids=lambda picks: " ".join(picks),
)
def test_an_unfinished_run_is_indexed_as_an_array_is(picks):
    with pytest.raises(ZeroDivisionError):
        roughgas.run(NOISY, "run.nc", on_output=lambda frame: 1 / 0 if frame.s > 0.6 else None)
    lazy, loaded = (roughgas.open_result("run.nc").u_x for _ in range(2))
    np.testing.assert_array_equal(lazy.isel(picks), loaded.load().isel(picks))


def test_python_ends_quietly_with_a_result_open():
    roughgas.run(NOISY, "open.nc").close()
    script = "import roughgas; run = roughgas.open_result('open.nc'); run.n.values"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert done.stderr == b""
