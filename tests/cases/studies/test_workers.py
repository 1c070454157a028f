"""These tests run sweeps on real processes, some of which are killed."""

import contextlib
import json
import re
import signal
from pathlib import Path

import pytest
import xarray as xr
from distributed import Client

import cases
from cases.studies.local_workers import final_report
from tests.processes import started, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("workers")]  # so that `alone` is made once

STUDY = """
task = "run"
case = "shear-bands"
[vary]
"gas.alpha" = [0.8, 0.85]
"gas.beta" = { start = -0.5, stop = 0.5, count = 4 }
"""


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "study.toml"
    path.write_text(STUDY)
    return path


@pytest.fixture(scope="module")
def alone(study):
    result = cases.sweep(study, workers=1)
    assert (result.status == "done").all()
    return result.drop_vars("reason")


def finished_points(output):
    with contextlib.suppress(FileNotFoundError):
        return Path(f"{output}.points").read_text().count("\n") - 1
    return 0


def workers_of(process):
    return [child for child in process.children() if "LokyProcess" in " ".join(child.cmdline())]


def test_two_workers_agree_with_one_though_one_is_killed(study, alone, tmp_path):
    output = tmp_path / "out.nc"
    # The workers must not import a user's own folder of this name.
    (tmp_path / "cases").mkdir()
    (tmp_path / "cases" / "__init__.py").write_text("raise SystemExit(9)")
    with started("roughgas", "sweep", study, "-o", output, "--workers", 2, cwd=tmp_path) as sweep:
        wait_until(lambda: finished_points(output) >= 2)
        worker = workers_of(sweep)[0]
        assert worker.environ()["OMP_NUM_THREADS"] == "1"
        worker.kill()
        assert sweep.wait() == 0
    result = xr.load_dataset(output)
    xr.testing.assert_equal(result.drop_vars("reason"), alone)
    assert sum("worker died" in reason for reason in result.reason.values.flat) == 1


def test_a_point_that_kills_two_workers_is_given_up():
    assert final_report(None, ["SIGKILL"]) is None
    report = final_report(None, ["SIGKILL", "SIGSEGV"])
    assert (report.status, "SIGSEGV" in report.reason) == ("failed", True)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_finished_points_survive_an_interruption(study, alone, tmp_path, how):
    output, checkpoint = tmp_path / "out.nc", tmp_path / "out.nc.points"
    with started("roughgas", "sweep", study, "-o", output, "--workers", 1) as sweep:
        wait_until(lambda: finished_points(output) >= 3)
        (worker,) = workers_of(sweep)
        sweep.send_signal(how)
        assert sweep.wait() != 0
    wait_until(lambda: not worker.is_running() or worker.status() == "zombie")
    # A mark shows that these are not run again, and a torn line must do no harm.
    count = finished_points(output)
    checkpoint.write_text(
        re.sub(r'"reason": "[^"]*"', '"reason": "old"', checkpoint.read_text()) + "[[0.8"
    )
    result = cases.sweep(study, output, resume=True)
    xr.testing.assert_equal(result.drop_vars("reason"), alone)
    assert (result.reason == "old").sum() == count
    assert [path.name for path in tmp_path.iterdir()] == ["out.nc"]


def test_a_dask_cluster_agrees_though_a_worker_is_killed(study, alone, tmp_path):
    contact, output = tmp_path / "scheduler.json", tmp_path / "out.nc"
    private = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"
    with contextlib.ExitStack() as stack:

        def start(*command):
            return stack.enter_context(started(*command, cwd=tmp_path))

        start("dask", "scheduler", *private, "--port", 0, "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().strip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        single = "--nthreads", 1, "--no-nanny"
        workers = [start("dask", "worker", address, *private, *single) for _ in range(2)]
        with Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        sweep = start("roughgas", "sweep", study, "-o", output, "--scheduler", address)
        wait_until(lambda: finished_points(output) >= 2)
        workers[0].kill()
        assert sweep.wait(timeout=180) == 0
    xr.testing.assert_equal(xr.load_dataset(output).drop_vars("reason"), alone)
