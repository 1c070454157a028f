"""These tests check what --resume and --overwrite do to each kind of earlier result."""

import contextlib
import errno
import tomllib
import tracemalloc
from pathlib import Path

import netCDF4
import numpy as np
import pytest

import cases
from closure import InputError
from hydro import RunFailed
from hydro.running.recorder import Recorder
from hydro.storage import packing
from postprocess import open_result
from tests.restarts import CASE, assert_begins, assert_same, case_file

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")


@pytest.fixture(scope="module")
def unbroken():
    return cases.run(CASE)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "case.nc"


@contextlib.contextmanager
def failing(method, call=1):
    """Make the enclosed run fail with a full disk at the given call of the recorder."""
    original, calls = getattr(Recorder, method), []

    def full(*arguments, **options):
        calls.append(None)
        if len(calls) == call:
            raise OSError(errno.ENOSPC, "No space left on device")
        return original(*arguments, **options)

    with pytest.MonkeyPatch.context() as patch, pytest.raises(RunFailed, match="No space"):
        patch.setattr(Recorder, method, full)
        yield


def test_resume_starts_a_run_and_then_leaves_it_alone(roughgas, unbroken, path):
    case_file(".")
    assert roughgas("run", "case.toml", "--resume").status == 0
    assert_same(path, unbroken)
    before = path.stat()
    for more in [], ["--set", "run.stop_wall_seconds=3000"]:
        assert roughgas("run", "case.toml", "--resume", *more).status == 0
        assert (path.stat().st_ino, path.stat().st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


@pytest.mark.parametrize(
    ("stop", "reason"),
    [
        ({"run.stop_steady": 0.3}, "steady_state"),
        ({"run.stop_density_contrast": 1.001}, "density_contrast"),
    ],
)
def test_a_run_that_met_its_stop_takes_no_further_step(path, stop, reason):
    whole = cases.run(CASE, overrides=stop)
    assert whole.stop_reason == reason
    with failing("finish"):
        cases.run(CASE, path, overrides=stop)
    for _ in range(2):
        cases.run(CASE, path, overrides=stop, resume=True).close()
        assert_same(path, whole)


@pytest.mark.parametrize("clock", ["run.until_s", "run.until_t"])
def test_an_extension_equals_the_longer_run(path, clock):
    with cases.run(CASE, path, overrides={clock: 3.0}) as old:
        new = cases.run(CASE, path, overrides={clock: 8.0}, resume=True)
        whole = cases.run(CASE, overrides={clock: 8.0})
        assert (old.sizes["s"], new.sizes["s"]) == (7, 17)
        assert_begins(new, whole)
        assert_begins(old, whole)
        assert_same(path, whole)


def test_an_extension_keeps_an_odd_end_and_the_spacing(path):
    cases.run(CASE, path, overrides={"run.until_s": 1.2}).close()
    later = {"run.until_s": 2.0, "output.every": None}
    with cases.run(CASE, path, overrides=later, resume=True) as result:
        assert result.s.values.tolist() == [0, 0.5, 1, 1.2, 1.5, 2]


def test_jobs_that_run_out_of_time_add_up(path, unbroken):
    for _ in range(3):
        with cases.run(CASE, path, overrides={"run.stop_wall_seconds": 1e-9}, resume=True) as part:
            assert part.stop_reason == "wall_clock"
            assert 0 < part.s[-1] < 8
    cases.run(CASE, path, resume=True).close()
    assert_same(path, unbroken)


@pytest.mark.parametrize("finished", [True, False])
def test_a_changed_case_is_refused_by_its_key(roughgas, path, unbroken, finished):
    with contextlib.nullcontext() if finished else failing("finish"):
        cases.run(case_file("."), path).close()
    for setting in (
        "gas.alpha=0.9",
        "gas.kappa=0.3",
        "domain.cells=[12, 16]",
        "domain.length=[21.0, 22.0]",
        "initial.seed=1",
        "run.until_s=2",
        "run.until_t=50",
    ):
        outcome = roughgas("run", "case.toml", "--resume", "--set", setting)
        assert outcome.status == 2
        assert f"error: {setting.replace('=', ' = ')}:" in outcome.err
    assert roughgas("run", "case.toml", "--resume").status == 0
    assert_same(path, unbroken)


def test_an_overwrite_gives_the_new_numbers_while_the_old_are_open(path, unbroken):
    changed = {"gas.alpha": 0.9}
    with (
        cases.run(CASE, path) as old,
        cases.run(CASE, path, overrides=changed, overwrite=True) as new,
    ):
        assert new.alpha == 0.9
        assert_begins(new, cases.run(CASE, overrides=changed))
        assert_begins(old, unbroken)


def test_an_unfinished_run_that_is_open_never_shows_its_successor(path):
    with failing("write", 9):
        cases.run(CASE, path)
    old = open_result(path)
    with failing("finish"):
        cases.run(CASE, path, overrides={"gas.alpha": 0.9}, overwrite=True)
    with pytest.raises(InputError, match="open it again"):
        old.n.load()


@pytest.mark.parametrize("from_its_own_case", [False, True])
def test_a_run_from_arrays_resumes(path, from_its_own_case):
    fields = {"T": 1 + 0.01 * np.random.default_rng(1).random((12, 12))}
    whole = cases.run(CASE, initial=fields)
    with failing("write", 2):
        cases.run(CASE, path, initial=fields)
    if from_its_own_case:
        cases.run(tomllib.loads(open_result(path).case), path, resume=True).close()
    else:
        cases.run(CASE, path, initial=fields, resume=True).close()
    assert_same(path, whole)


@pytest.mark.parametrize("name", ["frames.bin", "series.bin", "checkpoint.nc", "header.json"])
def test_a_half_copied_run_is_refused(path, name):
    with failing("finish"):
        cases.run(CASE, path)
    file = Path(f"{path}.parts", name)
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    with pytest.raises(InputError, match=r"cut short|damaged"):
        cases.run(CASE, path, resume=True)


def test_a_checkpoint_is_not_executed(path, tmp_path):
    cases.run(CASE, path).close()
    with netCDF4.Dataset(path, "a") as file:
        file["checkpoint"].progress = f"open({str(tmp_path / 'ran')!r}, 'w')"
    with pytest.raises(InputError, match="damaged"):
        cases.run(CASE, path, overrides={"run.until_s": 9}, resume=True)
    assert not (tmp_path / "ran").exists()


@pytest.mark.slow
def test_memory_does_not_grow_with_the_outputs(tmp_path, monkeypatch, unbroken):
    # Both runs then fill the buffer that files are copied through.
    monkeypatch.setattr(packing, "SLAB_VALUES", 2**13)

    def peak(frames):
        spacing = {"output.every": 8 / frames, "output.series_every": 8 / frames}
        tracemalloc.start()
        try:
            for end in 4, 8:
                changes = spacing | {"run.until_s": end}
                cases.run(CASE, tmp_path / f"{frames}.nc", overrides=changes, resume=True).close()
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    few, many = peak(20), peak(420)
    assert many - few < 0.1 * 400 * 5 * unbroken.n[0].nbytes
