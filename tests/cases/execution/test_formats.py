"""Files stored by the releases that brought each format version. They must never be made again."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cases
import postprocess
from hydro import RunWarning
from tests.hydro.layers import layer_error
from tests.hydro.theory import table

TESTS = Path(__file__).parents[2]
COARSE = 3e-4  # the error of a stored layer's 32 cells
VORTEX = {float(row["s"]): row for row in table("vortex.csv")}


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(TESTS / "format-1", tmp_path / "stored")


def assert_follows_the_reference(run, last):
    np.testing.assert_array_equal(run.s_series, np.arange(0, last + 1, 2))
    for name in "kinetic_ratio", "log_T_mean":
        expected = [float(VORTEX[s][name]) for s in run.s_series.values[1:]]
        np.testing.assert_allclose(run[name][1:], expected, rtol=1e-3)
    start = postprocess.fourier_amplitudes(postprocess.to_scaled(run), "n", [1, 1])[0]
    assert complex(start) == pytest.approx(0.05 * np.exp(1j))


@pytest.mark.parametrize(("name", "reached"), [("finished.nc", 4), ("interrupted.nc", 2)])
def test_a_stored_run_opens_and_resumes(stored, name, reached):
    with postprocess.open_result(stored / name) as run:
        assert run.format_version == 1
        assert_follows_the_reference(run, reached)
        postprocess.plot_summary(run)
    changes = {"run.until_s": 8}
    with cases.run(stored / "case.toml", stored / name, overrides=changes, resume=True) as run:
        assert_follows_the_reference(run, 8)
        np.testing.assert_array_equal(run.s, [0, 4, 8])


def test_a_stored_sweep_opens_and_resumes(stored):
    result = cases.sweep(stored / "study.toml", stored / "sweep.nc", resume=True)
    assert result.kinetic_ratio.item() == pytest.approx(float(VORTEX[4]["kinetic_ratio"]), rel=1e-3)
    xr.testing.assert_equal(result, postprocess.open_result(stored / "sweep.nc"))


@pytest.fixture
def second(tmp_path):
    return shutil.copytree(TESTS / "format-2", tmp_path / "stored")


@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
@pytest.mark.parametrize("name", ["finished.nc", "interrupted.nc"])
def test_a_stored_dense_bed_resumes_its_implicit_steps(second, name):
    with postprocess.open_result(second / name) as run:
        assert (run.format_version, run.closure, run.friction) == (2, "Enskog", 0.092)
        assert layer_error("beads", run) < COARSE
        postprocess.plot_summary(run)
    changes = {"run.until_s": 3000}
    with cases.run(second / "case.toml", second / name, overrides=changes, resume=True) as run:
        np.testing.assert_array_equal(run.s, [0, 1000, 2000, 3000])
        assert layer_error("beads", run) < COARSE
        budget = postprocess.energy_budget(run).isel(s_series=slice(2, None))
        np.testing.assert_allclose(budget.input, budget.dissipation, rtol=1e-5)


@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
def test_a_stored_steady_state_opens_and_starts_a_run(second):
    with postprocess.open_result(second / "steady.nc") as state:
        assert layer_error("beads", state) < COARSE
    run = cases.run(second / "case.toml", overrides={"initial.file": str(second / "steady.nc")})
    assert layer_error("beads", run.isel(s=[0])) < COARSE


def test_stored_modes_and_thresholds_open(second):
    wanted = [float(row["growth_rate"]) for row in table("onset.csv") if row["case"] == "shaken"]
    modes, onset = (postprocess.open_result(second / name) for name in ("modes.nc", "onset.nc"))
    np.testing.assert_allclose(modes.growth_rate, wanted, rtol=1e-3)
    assert (onset.unstable_side, 0.98 < onset.critical < 0.999) == ("below", True)
    for result in modes, onset:
        postprocess.plot_summary(result)
        assert postprocess.mode_fields(result).n.dims == ("x", "y")
    rate = pytest.approx(wanted[1], rel=1e-3)
    assert postprocess.open_result(second / "sweep.nc").fastest_growth_rate.item() == rate
    with pytest.warns(RunWarning, match="1 points are done again"):
        result = cases.sweep(second / "study.toml", second / "sweep.nc", resume=True)
    assert (result.fastest_growth_rate.item(), result.verdict.item()) == (rate, "unstable")
