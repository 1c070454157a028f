"""A result on disk is where it was asked for, and stays what it was when it was opened."""

import os
import pickle
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cases
import postprocess
from closure import InputError
from hydro import RunFailed
from tests.small import GRAINS, SHEAR, small, wave

pytestmark = pytest.mark.usefixtures("in_empty_folder")

STUDY = {"task": "closure", "base": {"gas": GRAINS}, "vary": {"gas.shape": ["spheres", "disks"]}}


@pytest.mark.slow
def test_everything_lazy_pickles():
    run = cases.run(small(initial=SHEAR), "run.nc")
    scaled = postprocess.to_scaled(run)
    for result in run, scaled, postprocess.to_physical(scaled), postprocess.derived_fields(run):
        xr.testing.assert_identical(pickle.loads(pickle.dumps(result)).load(), result.compute())


def test_every_measurement_saves_and_reopens():
    run = cases.run(small(until_s=10, initial=SHEAR))
    results = [postprocess.growth_rate(run, "u_y", [1])]
    results.append(postprocess.fourier_amplitudes(run, "u_y").to_dataset())
    for name in "structure_factors", "cooling_rate", "energies", "derived_fields", "to_scaled":
        results.append(getattr(postprocess, name)(run))
    for index, result in enumerate(results):
        result.to_netcdf(f"{index}.nc", auto_complex=True)
        xr.testing.assert_equal(xr.load_dataset(f"{index}.nc", auto_complex=True), result)


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["run haff-cooling", "sweep roughness", "relax --alpha 0.8 --beta 0"]
)
def test_a_link_is_followed(roughgas, command):
    Path("disk").mkdir()
    for name in "out.nc", "out.png":
        Path(name).symlink_to(f"disk/{name}")
    for flags in [], ["--overwrite"]:
        assert roughgas(*command.split(), "-o", "out.nc", *flags).status == 0
    assert roughgas("plot", "out.nc").status == 0
    assert sorted(path.name for path in Path("disk").iterdir()) == ["out.nc", "out.png"]
    assert all(path.is_symlink() for path in Path().glob("out*"))


def test_a_link_shares_its_targets_lock():
    Path("link.nc").symlink_to("run.nc")

    def intrude(_):
        cases.run(small(), "link.nc", overwrite=True)

    with pytest.raises(InputError, match="another run is writing it"):
        cases.run(small(), "run.nc", on_output=intrude)


def test_an_open_run_never_gives_its_successors_numbers():
    with xr.set_options(file_cache_maxsize=1):
        old = cases.run(small(), "run.nc", initial={"u_y": wave([8])})
        cases.run(small(), "run.nc", overwrite=True)
        with pytest.raises(InputError, match="has been replaced"):
            old.u_y.load()


@pytest.mark.slow
def test_text_survives_a_file_that_is_open_twice():
    cases.sweep(STUDY, "new.nc")
    shutil.copy(Path(__file__).parents[2] / "format-1" / "sweep.nc", "old.nc")
    script = """import postprocess, xarray
for opener, name in (xarray.open_dataset, "new.nc"), (postprocess.open_result, "old.nc"):
    held = opener(name)
    for _ in range(4):
        with opener(name) as again:
            assert set(again.load()["status"].values) == {"done"}
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_folder_is_synced_after_the_rename(monkeypatch):
    seen, fsync = [], os.fsync

    def spy(descriptor):
        seen.append((stat.S_ISDIR(os.fstat(descriptor).st_mode), Path("out.nc").exists()))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", spy)
    cases.sweep(STUDY, "out.nc")
    assert seen == [(False, False), (True, True)]


@pytest.mark.parametrize("name", ["a\\b.nc", os.fsdecode(b"\xe9.nc")], ids=["backslash", "latin-1"])
def test_a_name_that_netcdf_cannot_use_is_refused(name):
    for function, source in (cases.run, small()), (cases.sweep, STUDY):
        with pytest.raises(InputError, match="netCDF cannot use"):
            function(source, name)
    assert not list(Path().iterdir())


@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
def test_a_failure_in_memory_names_no_file():
    walls = {"x_min": {}, "x_max": {"heat_flux": -0.02}}
    with pytest.raises(RunFailed, match="Give an output file") as failure:
        cases.run(small(until_s=50, domain={"walls": walls}))
    assert ".nc" not in str(failure.value)


def test_times_are_the_decimals_that_were_asked_for():
    run = cases.run(small(output={"every": 0.01}) | {"run": {"until_t": 0.2}})
    assert run.t.values.tolist() == [count / 100 for count in range(21)]
    assert run.t_series.values.tolist() == [count / 1000 for count in range(201)]


@pytest.mark.parametrize("route", ["arrays", "function", "dataset", "file"])
def test_resuming_tells_one_start_from_another(route):
    def run(size, end, **options):
        fields = {"u_y": wave([8], size=size)}
        if route == "function":
            fields = {"u_y": lambda x: size * np.sin(np.pi * x / 10)}
        elif route != "arrays":
            fields = cases.run(small(), "start.nc", initial=fields, overwrite=True)
        case = small(until_s=end, initial={"file": "start.nc"} if route == "file" else {})
        return cases.run(case, "run.nc", initial=None if route == "file" else fields, **options)

    run(1e-6, 1).close()
    for end in 1, 2:
        with pytest.raises(InputError, match="initial: these fields are not those"):
            run(1.001e-6, end, resume=True)
    assert run(1e-6, 2, resume=True).s[-1] == 2


def test_resuming_needs_the_start_file_no_longer():
    cases.run(small(initial=SHEAR), "start.nc").close()
    cases.run(small(initial={"file": "start.nc"}), "run.nc").close()
    Path("start.nc").unlink()
    assert (
        cases.run(small(until_s=1, initial={"file": "start.nc"}), "run.nc", resume=True).s[-1] == 1
    )


def test_a_result_may_be_named_like_an_unfinished_one():
    cases.run(small(), "run.nc")
    assert cases.run(small(), "run.nc.parts", overrides={"gas.alpha": 0.7}).alpha == 0.7
