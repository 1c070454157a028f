"""A sweep never reports stale or timed-out points as done, and warns of keys without effect."""

import multiprocessing

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import cases
from cases.files.overrides import parse_settings
from closure import InputError
from tests.small import GRAINS, SHEAR, said, small, wave

pytestmark = pytest.mark.usefixtures("in_empty_folder")

LENGTHS = {"task": "critical-length", "base": {"gas": GRAINS}}


@pytest.fixture(autouse=True)
def without_workers(monkeypatch):
    """Run sweeps in this process, as inside a caller's pool, to save starting workers."""
    monkeypatch.setitem(multiprocessing.current_process()._config, "daemon", True)


def runs(case, **tables):
    return {"task": "run", "base": case, "vary": {"gas.alpha": [0.8]}} | tables


def test_a_changed_start_file_is_never_answered_with_the_old_runs():
    study, energies = runs(small(initial={"file": "start.nc"}), options={"keep_runs": True}), []
    for size in 0.01, 0.03:
        cases.run(
            small(), "start.nc", initial={"u_y": wave([8], size=size)}, overwrite=True
        ).close()
        if energies:
            with pytest.raises(InputError, match="has changed since"):
                cases.sweep(study, "out.nc", resume=True)
        energies.append(cases.sweep(study, "out.nc", overwrite=True).kinetic_ratio.item())
    assert energies[1] / energies[0] == pytest.approx(9, rel=1e-2)


def test_a_point_out_of_time_has_failed_until_it_is_resumed():
    study = runs(small(initial=SHEAR), options={"keep_runs": True})
    cut, _ = said(cases.sweep, study, "out.nc", overrides={"run.stop_wall_seconds": 1e-9})
    assert (cut.status.item(), "cut it off" in cut.reason.item()) == ("failed", True)
    whole = cases.sweep(study, "out.nc", resume=True)
    assert (whole.status.item(), whole.s_end.item()) == ("done", 0.5)


@pytest.mark.parametrize(
    "study",
    [
        runs(small()),
        runs(small(initial=SHEAR, output={"every": 0.25})),
        runs(small(domain={"walls": {"x_min": {}, "x_max": {}}})),
        runs(small(), task="convergence"),
    ],
)
def test_every_missing_value_is_named_in_the_reason(study):
    point = cases.sweep(study)
    missing = [
        name for name in ("growth_rate", "order") if name in point and point[name].isnull().any()
    ]
    assert missing
    assert all(f"no {name}" in point.reason.item() for name in missing)


@pytest.mark.parametrize(
    ("study", "overrides", "words", "is_refused"),
    [
        (LENGTHS, {"kappa": 0.1}, "kappa is no table", True),
        (runs(small()), {"base.gas.kappa": 0.1}, "base is no table", True),
        (LENGTHS | {"base": {"gas": GRAINS, "gass": {"kappa": 0.1}}}, {}, "did you mean gas", True),
        (LENGTHS, {"domain.cells": 8}, "domain.cells: changes nothing", False),
        (LENGTHS, {"gas.mass": 8}, "gas.mass: changes nothing", False),
        (runs(small(), vary={"initial.seed": [1]}), {}, "no initial.noise", False),
        (runs(small(), vary={"domain.length": [9]}), {"domain.length[0]": 5}, "is undone", False),
        (runs(small(), vary={"domain.length[0]": [9]}), {"domain.length": [5]}, "partly", False),
        (runs(small(), vary={"run.until_s": [1]}), {"run.until_t": 5}, "is undone", False),
        (runs(small(), vary={"domain.length[0]": [5], "domain.length": [9]}), {}, "undone", True),
    ],
)
def test_a_key_that_reaches_nothing_is_named(study, overrides, words, is_refused):
    result, text = said(cases.sweep, study, overrides=overrides)
    assert (words in text, result is None) == (True, is_refused)


def test_a_setting_that_a_later_one_undoes_is_named():
    overrides = {"domain.length[0]": 5, "domain.length": [9]}
    assert "is undone by domain.length" in said(cases.run, small(), overrides=overrides)[1]
    assert "set twice" in said(parse_settings, ["gas.beta=1", "gas.beta=0"])[1]


def test_bare_decimal_points_are_numbers_in_lists_too():
    assert parse_settings(["a=[30., -.5, 1.e2]", "b=run.1.nc"]) == {
        "a": [30, -0.5, 100],
        "b": "run.1.nc",
    }


@pytest.mark.parametrize(
    "kind", [tuple, np.array, xr.DataArray, pd.Series, pd.Index, iter, lambda _: range(2)]
)
def test_any_sequence_is_an_axis(kind):
    result = cases.sweep(LENGTHS | {"vary": {"gas.beta": kind([0, 1])}})
    assert result["gas.beta"].values.tolist() == [0, 1]
