"""Containers, batch systems and file systems other than this machine's."""

import errno
import fcntl
import math
import os
import subprocess
import sys

import pytest

import cases
from cases.cli.launch import launch_of
from closure.support import cgroups
from hydro import RunWarning
from tests.processes import BIN
from tests.small import said, small

V2 = "0::/slurm/job/step\n", "30 1 0:26 / {0} rw - cgroup2 cgroup2 rw\n"
V1 = (
    "4:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n",
    "31 1 0:27 /docker/abc {0}/memory rw shared:9 - cgroup cgroup rw,memory\n"
    "32 1 0:28 / {0}/cpu rw - cgroup cgroup rw,cpu,cpuacct\n",
)


@pytest.mark.parametrize(
    ("system", "files", "memory", "cores"),
    [
        (
            V2,
            {"slurm/job/step/memory.max": "max", "slurm/job/step/cpu.max": "max 100000"},
            math.inf,
            math.inf,
        ),
        (
            V2,
            {
                "slurm/job/step/memory.max": "max",
                "slurm/job/memory.max": "1000",
                "slurm/job/memory.current": "700",
                "slurm/job/memory.stat": "anon 500\ninactive_file 150\nactive_file 50",
                "slurm/cpu.max": "150000 100000",
            },
            500,
            1.5,
        ),
        (
            V1,
            {
                "memory/memory.limit_in_bytes": "1000",
                "memory/memory.usage_in_bytes": "400",
                "memory/memory.stat": "total_inactive_file 100",
                "cpu/docker/abc/cpu.cfs_quota_us": "-1",
                "cpu/docker/abc/cpu.cfs_period_us": "100000",
                "cpu/docker/cpu.cfs_quota_us": "300000",
                "cpu/docker/cpu.cfs_period_us": "100000",
            },
            700,
            3,
        ),
    ],
    ids=["unlimited", "nested v2", "v1"],
)
def test_the_limits_of_a_control_group(tmp_path, monkeypatch, system, files, memory, cores):
    for name, text in (
        files | {"cgroup": system[0], "mountinfo": system[1].format(tmp_path)}
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(cgroups, "PROCESS", tmp_path)
    assert (cgroups.memory_headroom(), cgroups.cpu_quota()) == (memory, cores)


SRUN = {"SLURM_STEP_NUM_TASKS": "4", "SLURM_PROCID": "0"}
SHELL = SRUN | {"SLURM_PTY_PORT": "4000", "SLURM_TASK_PID": "1", "PMIX_RANK": "0"}


@pytest.mark.parametrize(
    ("environment", "is_mpi"),
    [
        ({}, False),
        (SRUN, False),
        (SHELL, False),
        (SHELL | {"OMPI_COMM_WORLD_RANK": "0", "OMPI_COMM_WORLD_SIZE": "2"}, True),
        (SHELL | {"SLURM_TASK_PID": None}, True),
        (SRUN | {"PMI_RANK": "0", "PMI_SIZE": "4"}, True),
        ({"PMI_RANK": "0", "PMI_SIZE": "1"}, False),
        ({"PMIX_RANK": "1"}, True),
        ({"PALS_RANKID": "0"}, True),
        ({"PMIX_RANK": "1", "ROUGHGAS_MPI": "0"}, False),
        ({"ROUGHGAS_MPI": "1"}, True),
    ],
)
def test_which_launches_share_a_run(environment, is_mpi):
    """None stands for this process, as when srun has started it itself."""
    environment = {name: value or str(os.getpid()) for name, value in environment.items()}
    assert (launch_of(environment) is not None) == is_mpi


@pytest.mark.parametrize("number", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, 524])
def test_a_file_system_without_locks(tmp_path, monkeypatch, number):
    def flock(*_):
        raise OSError(number, "no locks here")

    monkeypatch.setattr(fcntl, "flock", flock)
    with pytest.warns(RunWarning, match="nothing stops a second run"):
        assert cases.run(small(), tmp_path / "run.nc").stop_reason == "completed"
    assert "second run" not in said(cases.run, small())[1]


def test_compiling_that_is_switched_off_is_named(tmp_path):
    command, environment = [BIN / "roughgas", "run", "haff-cooling"], {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | environment, capture_output=True)
    assert (done.returncode, b"NUMBA_DISABLE_JIT is set" in done.stderr) == (2, True)


@pytest.mark.slow
def test_a_sweep_inside_the_callers_pool():
    script = f"""import multiprocessing, cases
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.apply(cases.sweep, [{{"task": "run", "base": {small()!r}}}]).status.item())
"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"done"]
