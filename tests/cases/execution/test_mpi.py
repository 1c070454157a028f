import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cases
from closure import InputError
from hydro.parallel.decomposition import decompose
from tests.processes import BIN, started, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::hydro.RunWarning")]

# Shared memory and loopback only.
LOCAL = {"UCX_TLS": "self,sm", "FI_PROVIDER": "sockets", "FI_SOCKETS_IFACE": "lo"}
LOCAL["MPIR_CVAR_ENABLE_HEAVY_YIELD"] = "1"  # there may be more ranks than cores
LAUNCH = "-launcher", "fork", "-localhost", "127.0.0.1", "-hosts", "127.0.0.1"
NOISE = {"noise": 0.1, "noise_band": 2, "seed": 3}
WALLS = {
    "x_min": {"temperature": 1.5},
    "x_max": {"reduced_velocity": [0, 0.4, 0]},
    "y_min": {"slip": True, "heat_flux": 1e-4},
    "y_max": {},
}
BLOB = {"lower": [4, 5], "upper": [13, 12], "n": 4, "T": 0.5}
CASES = {
    "line": ({"length": 21, "cells": 37}, NOISE),
    "periodic": ({"length": [30, 25], "cells": [23, 21]}, NOISE),
    "walls": (
        {"length": [20, 20], "cells": [19, 22], "walls": WALLS, "reduced_gravity": [-0.05, 0]},
        NOISE | {"regions": [BLOB]},
    ),
    "box": (
        {"length": [20, 20, 20], "cells": [11, 16, 13], "walls": {"z_min": {}, "z_max": {}}},
        NOISE,
    ),
}


KINETIC = {
    "x_min": {"restitution": 0.9, "vibration_amplitude": 0.1, "vibration_frequency": 1.0},
    "x_max": {"emitting_temperature": 1.0},
    "y_min": {"accommodation": 0.5, "reduced_velocity": [0.4, 0, 0.2]},
    "y_max": {"restitution": 0.7},
}
CASES["dense"] = CASES["walls"][0] | {"walls": KINETIC}, CASES["walls"][1]
CASES["spinning"] = CASES["walls"]
GRADED = {
    "x_min": {"refine": 2, "temperature": 1.5},
    "x_max": {},
    "y_min": {},
    "y_max": {"refine": 3},
}
CASES["graded"] = (
    CASES["walls"][0] | {"walls": GRADED, "shaking": {"amplitude": [20, 10], "frequency": 2e-3}},
    NOISE,
)
CASES["sheared"] = CASES["periodic"][0] | {"shear": {"rate": 5e-4}}, NOISE
CASES["sheared box"] = (
    {"length": [20, 20, 20], "cells": [11, 16, 13], "shear": {"rate": -3e-4, "axis": "z"}},
    NOISE,
)
CASES["ramped"] = CASES["graded"]
RAMPS = {
    "domain.shaking.amplitude[0]": {"times": [0, 20, 20], "values": [5, 20, 0]},
    "domain.walls.x_min.temperature": {"times": [5, 40], "values": [1.5, 0.8]},
}
GASES = {
    "dense": {"dense": True, "volume_fraction": 0.15},
    "spinning": {"friction": 0.2, "theta": 0.0, "bath": {"drag": 0.01, "spin_share": 0.3}},
}


def case_named(name, until_s=1):
    domain, initial = CASES[name]
    gas = {"alpha": 0.8, "beta": 0} | GASES.get(name, {})
    tables = {"gas": gas, "domain": domain, "initial": initial}
    if name == "ramped":
        run = {"until_t": 60 * until_s, "tolerance": 1e-5, "method": "explicit"}
        return tables | {"ramps": RAMPS, "run": run, "output": {"every": 30, "series_every": 15}}
    return tables | {
        "run": {"until_s": until_s, "tolerance": 1e-5, "method": "explicit"},
        "output": {"every": 0.5, "series_every": 0.25},
    }


def mpiexec(ranks, *command, **options):
    arguments = [BIN / "mpiexec", *LAUNCH, "-n", str(ranks), *command]
    settings = {"env": os.environ | LOCAL, "capture_output": True, "text": True, "timeout": 400}
    return subprocess.run(arguments, **settings | options)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Run every case on 2, 3 and 4 ranks, and also begin it on 4 but finish it on 3."""
    folder = tmp_path_factory.mktemp("ranks")
    # First, so that no ranks spin while one of them compiles.
    for name in CASES:
        cases.run(case_named(name), folder / f"{name}-1.nc").close()
    for ranks in 2, 3, 4:
        jobs = [(ranks, case_named(name), f"{name}-{ranks}.nc", {}) for name in CASES]
        if ranks == 4:
            for name in CASES:
                jobs.append((4, case_named(name, 0.5), f"{name}-resumed.nc", {}))
                jobs.append((3, case_named(name), f"{name}-resumed.nc", {"resume": True}))
        (folder / "jobs.json").write_text(json.dumps(jobs))
        script = Path(__file__).parents[2] / "mpi_script.py"
        done = mpiexec(ranks, sys.executable, "-m", "mpi4py", script, "jobs.json", cwd=folder)
        assert done.returncode == 0, done.stderr
    return folder


@pytest.mark.xdist_group("ranks")
@pytest.mark.parametrize("name", CASES)
def test_any_number_of_ranks_agrees_with_one(results, name):
    alone = xr.load_dataset(results / f"{name}-1.nc")
    # On one rank, a change in the last bit of the start moves that case by 1.2e-12.
    round_off = 2e-11 if name == "spinning" else 1e-12
    for suffix in 2, 3, 4, "resumed":
        shared = xr.load_dataset(results / f"{name}-{suffix}.nc")
        for key, values in alone.variables.items():
            limit = round_off * float(abs(values).max())
            np.testing.assert_allclose(shared[key], values, rtol=0, atol=limit, err_msg=key)


def test_ranks_share_the_free_flight_below_an_open_top(tmp_path):
    settings = {"domain.cells": [32], "run.until_s": 0.3, "run.method": "explicit"}
    alone = cases.run("open-bed", overrides=settings)
    flags = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    done = mpiexec(2, BIN / "roughgas", "run", "open-bed", *flags, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    shared = xr.load_dataset(tmp_path / "open-bed.nc")
    for name in "free_flight_height", "height", "log_T_mean", "total_energy", "x_bounds", "T":
        # The stiff, thin gas magnifies round-off. This is a hundredth of the steps' tolerance.
        limit = 1e-7 * float(abs(alone[name]).max())
        np.testing.assert_allclose(shared[name], alone[name], rtol=0, atol=limit, err_msg=name)


def test_blocks_tile_the_grid_along_several_axes():
    assert decompose((64, 64), 4).pieces == (2, 2)
    assert decompose((1024,) * 3, 512).pieces == (8, 8, 8)
    layout, covered = decompose((23, 17, 11), 12), np.zeros((23, 17, 11))
    for rank in range(12):
        covered[layout.block(rank).in_grid] += 1
    assert (covered == 1).all()
    with pytest.raises(InputError, match="cannot be cut into 7 blocks"):
        decompose((16, 16), 7)


def test_the_command_speaks_once(tmp_path):
    command = BIN / "roughgas", "run", "vortex", "--set", "run.until_s=1"
    done = mpiexec(2, *command, cwd=tmp_path)
    assert (done.returncode, done.stdout.count("Completed")) == (0, 1)
    again = mpiexec(2, *command, cwd=tmp_path)
    assert (again.returncode, len(again.stderr.splitlines())) == (2, 1)


def test_an_error_on_one_rank_ends_all_with_one_message(tmp_path):
    command = BIN / "roughgas", "run", "vortex"
    done = mpiexec(2, *command, ":", "-n", "1", *command, "--set", "gas.alpha=2", cwd=tmp_path)
    assert done.returncode != 0
    assert done.stderr.count("error: gas.alpha = 2") == 1
    assert "Traceback" not in done.stderr


def test_a_run_that_fails_on_one_rank_says_where(tmp_path):
    drain = "--set", "domain.walls.x_max.heat_flux=-1e-2", "--set", "domain.cells=16"
    done = mpiexec(2, BIN / "roughgas", "run", "heated-bed", *drain, cwd=tmp_path)
    assert (done.returncode, done.stderr.count("Near x = 7.75")) == (1, 1)
    assert xr.load_dataset(tmp_path / "heated-bed.nc").stop_reason == "failed"


def test_a_signal_to_one_rank_stops_all_at_a_checkpoint(tmp_path):
    command = *LAUNCH, "-n", 2, BIN / "roughgas", "run", "shear-stable", "--set", "run.until_s=1e6"
    options = {"cwd": tmp_path, "env": os.environ | LOCAL, "stderr": subprocess.PIPE, "text": True}
    with started("mpiexec", *command, **options) as launcher:
        wait_until((tmp_path / "shear-stable.nc.parts" / "header.json").exists)
        launcher.children(recursive=True)[-1].send_signal(signal.SIGTERM)
        assert launcher.stderr.read().count("--resume continues") == 1
        assert launcher.wait() == 1


def test_without_mpi4py_a_launch_says_what_to_install(tmp_path):
    (tmp_path / "mpi4py.py").write_text("raise ImportError")
    hidden = os.environ | LOCAL | {"PYTHONPATH": str(tmp_path), "PYTHONDONTWRITEBYTECODE": "1"}
    done = mpiexec(3, BIN / "roughgas", "run", "vortex", cwd=tmp_path, env=hidden)
    assert (done.returncode, done.stderr.count("pip install '.[mpi]'")) == (2, 1)
    assert [path.name for path in tmp_path.iterdir()] == ["mpi4py.py"]
