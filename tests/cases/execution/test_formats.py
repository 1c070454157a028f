"""Files of each old format must still open and resume. Never regenerate these stored files."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cases
import postprocess
from hydro import RunWarning
from tests.hydro import spinning
from tests.hydro.beds import exact_lowest_T, lowest_T
from tests.hydro.layers import layer_error
from tests.hydro.theory import table

TESTS = Path(__file__).parents[2]
COARSE = 3e-4  # the error of a stored layer's 32 cells
RATES = [float(row["growth_rate"]) for row in table("onset.csv") if row["case"] == "shaken"]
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


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
def test_a_stored_steady_state_opens_and_starts_a_run(second):
    with postprocess.open_result(second / "steady.nc") as state:
        assert layer_error("beads", state) < COARSE
    run = cases.run(second / "case.toml", overrides={"initial.file": str(second / "steady.nc")})
    assert layer_error("beads", run.isel(s=[0])) < COARSE


@pytest.mark.parametrize("folder", ["format-2", "format-3"])
def test_stored_modes_and_thresholds_open(folder):
    modes, onset = (postprocess.open_result(TESTS / folder / n) for n in ("modes.nc", "onset.nc"))
    np.testing.assert_allclose(modes.growth_rate, RATES, rtol=1e-3)
    assert (onset.unstable_side, 0.98 < onset.critical < 0.999) == ("below", True)
    for result in modes, onset:
        postprocess.plot_summary(result)
        assert postprocess.mode_fields(result).n.dims == ("x", "y")


@pytest.mark.slow
def test_a_stored_sweep_without_verdicts_is_done_again(second):
    rate = pytest.approx(RATES[1], rel=1e-3)
    assert postprocess.open_result(second / "sweep.nc").fastest_growth_rate.item() == rate
    with pytest.warns(RunWarning, match="1 points are done again"):
        result = cases.sweep(second / "study.toml", second / "sweep.nc", resume=True)
    assert (result.fastest_growth_rate.item(), result.verdict.item()) == (rate, "unstable")


@pytest.fixture
def third(tmp_path):
    return shutil.copytree(TESTS / "format-3", tmp_path / "stored")


def test_a_stored_sweep_with_verdicts_resumes(third):
    result = cases.sweep(third / "study.toml", third / "sweep.nc", resume=True)
    assert result.fastest_growth_rate.item() == pytest.approx(RATES[1], rel=1e-3)
    assert result.verdict.item() == "unstable"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
@pytest.mark.parametrize("name", ["finished.nc", "interrupted.nc"])
def test_a_stored_layer_of_two_temperatures_resumes(third, name):
    for stored in name, "steady.nc":
        with postprocess.open_result(third / stored) as result:
            assert (result.format_version, result.temperatures) == (3, 2)
            assert spinning.layer_error("bath", result) < COARSE
    changes = {"run.until_s": 3000}
    with cases.run(third / "case.toml", third / name, overrides=changes, resume=True) as run:
        np.testing.assert_array_equal(run.s, [0, 1000, 2000, 3000])
        assert spinning.layer_error("bath", run) < COARSE


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
def test_a_stored_open_bed_resumes(third):
    changes = {"run.until_s": 1500}
    with cases.run(third / "open.toml", third / "open.nc", overrides=changes, resume=True) as run:
        np.testing.assert_array_equal(run.s, [0, 500, 1000, 1500])
        assert lowest_T(run)[0] == pytest.approx(exact_lowest_T(run), rel=2e-3)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
def test_a_stored_shaken_bed_resumes_in_phase_and_its_particles_open(third):
    wanted = [float(row["height"]) for row in table("shaken.csv") if row["case"] == "slow"]
    case, changes = third / "shaken.toml", {"run.until_t": 31 / 0.06}
    with cases.run(case, third / "shaken.nc", overrides=changes, resume=True) as run:
        assert run.sizes["s_series"] == 31 * 6 + 1
        np.testing.assert_allclose(run.height[-6:] * run.mean_free_path, wanted, 0.025)
    with postprocess.open_result(third / "particles.nc") as grains:
        heights = grains.height.values[-90:].reshape(-1, 6).mean(axis=0) * grains.mean_free_path
        np.testing.assert_allclose(heights, wanted, 0.025)
