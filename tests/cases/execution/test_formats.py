"""Files stored by the release that brought format version 1. They must never be made again."""

import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import cases
import postprocess
from tests.hydro.theory import table

VORTEX = {float(row["s"]): row for row in table("vortex.csv")}


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(Path(__file__).parents[2] / "format-1", tmp_path / "stored")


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
