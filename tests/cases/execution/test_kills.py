"""These tests kill or interrupt real processes, or let them run out of disk."""

import json
import math
import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest

import cases
from hydro.storage.journal import Journal
from postprocess import open_result
from tests.processes import started, wait_until
from tests.restarts import assert_begins, assert_same, case_file, frames_on_disk

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::hydro.RunWarning")]

LONG = {"run": {"until_s": 50.0}, "output": {"every": 0.1, "series_every": 0.05}}

BEFORE_FRAME = "hydro.running.recorder:frame_record"
IN_FRAME = "hydro.running.sampling:scale_of"
IN_CHECKPOINT = "hydro.storage.checkpoint:write_slabs"
BEFORE_HEADER = "hydro.storage.journal:Journal:write_header"
IN_PACKING = "hydro.storage.packing:_copy"
BEFORE_CLEANING = "hydro.storage.journal:Journal:discard"


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return cases.run(case_file(tmp_path_factory.mktemp("unbroken"), **LONG))


@pytest.fixture(scope="module")
def launcher(unbroken):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with started("python", Path(__file__).parents[2] / "pausing.py", **pipes) as process:
        yield process


def launch(launcher, place, call):
    print(json.dumps([str(Path.cwd()), place, call]), file=launcher.stdin, flush=True)
    return psutil.Process(int(launcher.stdout.readline()))


def exit_status(launcher):
    return int(launcher.stdout.readline())


def is_stopped(process):
    return process.status() == psutil.STATUS_STOPPED


def paused_run(launcher):
    """Provide a run that is in the middle of writing its eleventh frame."""
    case_file(".", **LONG)
    process = launch(launcher, IN_FRAME, 52)
    wait_until(lambda: is_stopped(process))
    return process


def test_twenty_kills_change_no_bit(roughgas, launcher, unbroken):
    case_file(".", **LONG)
    journal, chance = Journal(Path("case.nc")), random.Random(5)
    # None: at whatever the run is doing, a seeded delay after it has written new frames.
    moments = [IN_FRAME, IN_CHECKPOINT, BEFORE_HEADER] * 3 + [None] * 7
    chance.shuffle(moments)
    plan = [(IN_CHECKPOINT, 1), *((moment, chance.randint(7, 25)) for moment in moments)]
    plan += [(IN_PACKING, chance.randint(2, 8)), (IN_PACKING, 18), (BEFORE_CLEANING, 1)]
    assert len(plan) == 20

    seen = 0
    for moment, count in plan:
        if moment == BEFORE_HEADER:
            count = 2 + count % 3
        # The pause also keeps a free run from finishing while this process waits for a core.
        process = launch(launcher, *((moment, count) if moment else (BEFORE_FRAME, 40)))
        goal = math.inf if moment else seen + count
        wait_until(lambda p=process, goal=goal: is_stopped(p) or frames_on_disk("case.nc") >= goal)
        time.sleep(chance.uniform(0, 0.01))
        process.kill()
        assert exit_status(launcher) == -signal.SIGKILL
        if moment in (IN_CHECKPOINT, IN_PACKING):
            assert (journal.folder / "draft").exists()
        if not seen and not journal.exists():
            assert (moment, count) == plan[0]
            continue
        with open_result("case.nc") as result:
            assert result.sizes["s"] >= max(seen, 1)
            assert_begins(result, unbroken)
            seen = result.sizes["s"]
    assert seen == unbroken.sizes["s"]
    assert roughgas("run", "case.toml", "--resume").status == 0
    assert_same("case.nc", unbroken)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_saves_its_place(roughgas, launcher, unbroken, number):
    process = paused_run(launcher)
    process.send_signal(number)
    process.resume()
    assert exit_status(launcher) == 1
    assert "interrupted at s = 1; --resume continues case.nc" in Path("errors").read_text()
    with open_result("case.nc") as result:
        assert (result.stop_reason, result.sizes["s"]) == ("unfinished", 11)
    assert "has an unfinished run" in roughgas("run", "case.toml").err
    assert roughgas("run", "case.toml", "--resume").status == 0
    assert_same("case.nc", unbroken)


def test_a_running_run_is_read_and_plotted_but_not_written(roughgas, launcher, unbroken):
    process = paused_run(launcher)
    try:
        for flag in "--resume", "--overwrite":
            outcome = roughgas("run", "case.toml", flag)
            assert outcome.status == 2
            assert "another run is writing it" in outcome.err
        assert roughgas("plot", "case.nc", "-o", "now.png").status == 0
        assert Path("now.png").read_bytes().startswith(b"\x89PNG")
        early = open_result("case.nc")
    finally:
        process.resume()
    assert exit_status(launcher) == 0
    assert_same("case.nc", unbroken)
    # It was opened while the run went on, and is read only now.
    assert early.sizes["s"] == 10
    assert_begins(early, unbroken)


# From the given call on, files cannot grow past a size, so the real libraries meet the failure.
FULL_DISK = """
import itertools, resource, sys
from cases.cli import main
from hydro.running.recorder import Recorder

original, calls = getattr(Recorder, sys.argv[1]), itertools.count(1)

def filling(*arguments, **options):
    if next(calls) == int(sys.argv[2]):
        resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[3]),) * 2)
    return original(*arguments, **options)

setattr(Recorder, sys.argv[1], filling)
main(["run", "case.toml", "--quiet", *sys.argv[4:]])
"""


def run_out_of_disk(*arguments):
    command = [sys.executable, "-c", FULL_DISK, *map(str, arguments)]
    process = subprocess.run(command, capture_output=True, text=True)
    assert process.returncode == 1, process.stderr
    assert process.stderr.splitlines()[-1].startswith("error: cannot write case.nc")


@pytest.mark.parametrize(
    ("method", "call", "size", "frames"),
    [("write", 3, 30_000, 5), ("save_checkpoint", 2, 4000, 1), ("finish", 1, 50_000, 17)],
)
def test_a_full_disk_loses_nothing(roughgas, method, call, size, frames):
    whole = cases.run(case_file("."))
    run_out_of_disk(method, call, size)
    with open_result("case.nc") as result:
        assert result.sizes["s"] >= frames
        assert_begins(result, whole)
    assert roughgas("run", "case.toml", "--resume").status == 0
    assert_same("case.nc", whole)


def test_a_failed_overwrite_spares_a_file_that_is_open(roughgas):
    old = cases.run(case_file("."))
    with cases.run("case.toml", "case.nc") as notebook:
        before = Path("case.nc").read_bytes()
        run_out_of_disk("finish", 1, 50_000, "--overwrite", "--set", "gas.alpha=0.9")
        assert Path("case.nc").read_bytes() == before
        assert_begins(notebook, old)


SMALL_KERNEL = """
import numpy as np
from hydro.kernels.work_queue import wait_for
counter = np.zeros(1, np.int64)
print(wait_for(counter, 1, 5, counter), counter[0])
"""


def test_kernels_run_without_a_cache(tmp_path):
    (tmp_path / "file").touch()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")}
    process = subprocess.run(
        [sys.executable, "-c", SMALL_KERNEL], env=environment, capture_output=True, text=True
    )
    assert process.stdout.split() == ["True", "1"]
    assert "set NUMBA_CACHE_DIR" in process.stderr
