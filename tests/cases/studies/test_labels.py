"""Each value of a sweep stands under its own labels, and has its own units."""

import dataclasses
import json

import numpy as np
import pytest
import xarray as xr

import cases
from cases.studies.checkpoint import SweepCheckpoint
from cases.studies.collect import combine_points, reports_in
from cases.studies.study import study_of
from cases.studies.tasks import PointReport
from closure.support.provenance import labels
from hydro import RunWarning
from hydro.storage.files import save_dataset
from postprocess import plot_sweep

BASE = {
    "gas": {"alpha": 0.8, "beta": 0.0},
    "domain": {"length": [21.0], "cells": [16]},
    "initial": {"modes": [{"field": "u_y", "wave": [1], "amplitude": 0.2}]},
    "run": {"until_s": 1.0},
}
VALUES = {1: {"n": 1.0, "T": 2.0, "u": 3.0}, 2: {"n": 4.0, "T_t": 5.0, "T_r": 6.0, "u": 7.0}}
UNITS = ["diameter", "mean_free_path"]


def study(key, values):
    return study_of({"task": "convergence", "base": BASE, "vary": {key: values}}, None)


def report(values):
    point = xr.Dataset({"value": ("quantity", list(values.values()))}, {"quantity": list(values)})
    return PointReport("done", "", point.to_dict())


def wave(unit):
    point = xr.Dataset({"wavelength": ((), 5.0, labels("wavelength", unit))})
    return PointReport("done", "", point.to_dict())


def resumed(plan, result, path):
    save_dataset(result, path)
    checkpoint = SweepCheckpoint(path, plan)
    checkpoint.load(points=True)
    return checkpoint.reports


@pytest.mark.parametrize("order", [[1, 2], [2, 1]])
def test_quantities_are_stored_by_name_and_resumed_so(order, tmp_path):
    plan = study("gas.temperatures", order)
    result = combine_points(plan, {(count,): report(VALUES[count]) for count in order})
    for count, values in VALUES.items():
        found = result.value.sel({"gas.temperatures": count}).dropna("quantity")
        assert found.to_series().to_dict() == values
    xr.testing.assert_identical(
        combine_points(plan, resumed(plan, result, tmp_path / "a.nc")), result
    )


def test_several_inner_dimensions_are_each_matched():
    def point(rows, columns):
        values = xr.DataArray(np.outer(rows, columns), {"row": rows, "column": columns})
        return PointReport("done", "", values.to_dataset(name="product").to_dict())

    reports = {(1,): point([3, 1], [5, 2]), (2,): point([2, 3], [7, 5, 1])}
    result = combine_points(study("gas.temperatures", [1, 2]), reports)
    assert result["product"].count(["row", "column"]).values.tolist() == [4, 6]
    assert abs(result["product"] - result.row * result.column).max() == 0


def test_units_that_differ_are_kept_for_each_point(tmp_path):
    plan = study("domain.unit", UNITS)
    result = combine_points(plan, {(unit,): wave(unit) for unit in UNITS})
    assert result.wavelength.attrs == labels("wavelength", "see wavelength_units")
    assert result.wavelength_units.values.tolist() == UNITS
    xr.testing.assert_identical(
        combine_points(plan, resumed(plan, result, tmp_path / "a.nc")), result
    )
    ax = plot_sweep(result, "wavelength", at={"domain.unit": "diameter"})
    assert ax.get_ylabel() == "wavelength (diameter)"


def test_points_that_were_stored_by_position_are_done_again(tmp_path):
    plan = study("gas.temperatures", [1, 2])
    shifted = dict(zip(VALUES[2], [*VALUES[1].values(), np.nan], strict=True))
    old = combine_points(plan, {(1,): report(shifted), (2,): report(VALUES[2])})
    with pytest.warns(RunWarning, match="1 points are done again"):
        assert list(resumed(plan, old, tmp_path / "a.nc")) == [(2,)]
    # The checkpoint of an interrupted resumption has inherited the fault.
    rows = [[at, dataclasses.asdict(r)] for at, r in reports_in(old, ["gas.temperatures"]).items()]
    checkpoint = SweepCheckpoint(tmp_path / "b.nc", plan)
    checkpoint.path.write_text("".join(json.dumps(line) + "\n" for line in [plan.text, *rows]))
    with pytest.warns(RunWarning, match="1 points are done again"):
        checkpoint.load(points=True)


def test_points_that_were_given_one_unit_are_done_again(tmp_path):
    plan = study("domain.unit", UNITS)
    old = combine_points(plan, {(unit,): wave(UNITS[-1]) for unit in UNITS})
    with pytest.warns(RunWarning, match="2 points are done again"):
        assert not resumed(plan, old, tmp_path / "a.nc")


@pytest.mark.slow
def test_a_sweep_of_convergence_gives_what_each_case_gives_alone():
    vary = {"gas.temperatures": [1, 2]}
    swept = cases.sweep({"task": "convergence", "base": BASE, "vary": vary}, workers=1)
    for count in 1, 2:
        alone = cases.convergence(BASE, overrides={"gas.temperatures": count}, threads=1)
        point = swept.sel({"gas.temperatures": count, "quantity": alone.quantity})
        for name in alone:
            if alone[name].dtype.kind == "U":
                np.testing.assert_array_equal(point[name], alone[name])
            else:
                np.testing.assert_allclose(point[name], alone[name], rtol=1e-6)
