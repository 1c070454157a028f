"""`particles` against other codes' tables, and its standard errors against chance."""

import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roughgas
from benchmarks.cooling_grains import measured
from benchmarks.models import layer_case
from benchmarks.particle_speed import lammps_bed
from tests.hydro.beds import SHAKEN, shaken_bed

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::hydro.RunWarning")]


def table(name):
    return pd.read_csv(Path(__file__).parents[2] / "reference" / f"{name}.csv")


def means_of(profiles):
    weights = np.asarray(profiles["volume_fraction"])
    return [np.average(profiles[name], weights=weights) for name in ("T_t", "T_r", "T_xx")]


@pytest.mark.parametrize("index", [1, 2, 6, 10, 14, 15])
def test_a_cooling_gas(index):
    row = table("particles").iloc[index]
    gas = {name: row[name] for name in row.index[:4] if math.isfinite(row[name])}
    assert measured(gas) == pytest.approx(tuple(row.iloc[4:]), rel=0.03)


@pytest.mark.parametrize("name", ["beads", "rough", "emitting"])
def test_a_steady_layer(name):
    case = layer_case(name, {}, cells=16) | {"run": {"until_s": 300}, "output": {"every": 2}}
    found = roughgas.mean_profiles(roughgas.particles(case, grains=500))
    assert means_of(found) == pytest.approx(
        means_of(table("particle-layers").query("case == @name")), rel=0.04
    )


@pytest.mark.parametrize("name", SHAKEN)
def test_a_shaken_bed(name):
    case = shaken_bed(name, cells=16, periods={"fast": 80}.get(name, 24))
    cycle = roughgas.phase_average(roughgas.particles(case, grains=600))
    heights = np.roll(cycle.height.values[::8], -1) * cycle.mean_free_path
    np.testing.assert_allclose(heights, table("shaken").query("case == @name").height, rtol=0.02)


@pytest.mark.parametrize("name", ["A", "B"])
def test_a_bed_of_soft_spheres(name):
    found = roughgas.mean_profiles(roughgas.particles(lammps_bed(name), grains=1200, replicas=4))
    assert means_of(found)[0] == pytest.approx(
        means_of(table("lammps-beds").query("case == @name"))[0], rel=0.12
    )


def test_two_thirds_of_the_results_are_within_one_error():
    case = layer_case("rough", {}, cells=8) | {"run": {"until_s": 40}}
    case["output"] = {"every": 1, "series_every": 1}
    runs = [roughgas.particles(case, grains=120, seed=seed) for seed in range(40)]
    means = [roughgas.compare(run, run).sel(quantity=["T_t", "height"]) for run in runs]
    profiles = [roughgas.mean_profiles(run) for run in runs]
    for pairs in (
        [(each["first"], each["first_error"]) for each in means],
        [(each["T_t"], each["T_t_error"]) for each in profiles],
        [(each["n"], each["n_error"]) for each in profiles],
        [(run["T_r"][-1], run["T_r_error"][-1]) for run in runs],
    ):
        values, errors = np.array(pairs).swapaxes(0, 1)
        within = np.mean(abs(values - values.mean(axis=0)) < errors)
        # With 8 replicas Student's law gives 0.65, and 40 seeds scatter that by up to 0.075.
        assert 0.5 < within < 0.8


def cooling_box(alpha, **domain):
    gas = {"alpha": alpha, "beta": -1.0, "shape": "disks", "volume_fraction": 0.25}
    return {
        "gas": gas,
        "domain": {"unit": "diameter", "length": [60, 60], "cells": [8, 8]} | domain,
    }


def test_a_pile_that_cools_under_gravity_ends_with_a_warning():
    walls = {"y_min": {"restitution": 0.8}, "y_max": {"restitution": 0.8}}
    case = cooling_box(0.8, length=[20, 30], gravity=[0, -1], walls=walls) | {
        "run": {"until_t": 1e4}
    }
    with pytest.warns(roughgas.RunWarning, match="lasting contact"):
        run = roughgas.particles(case, replicas=2)
    assert run.stop_reason == "collapsed"
    assert run.height[-1] < 0.4 * run.height[0]


def test_very_inelastic_clusters_end_with_a_warning():
    with pytest.warns(roughgas.RunWarning, match="inelastic collapse"):
        run = roughgas.particles(cooling_box(0.3) | {"run": {"until_s": 100}}, replicas=2)
    assert run.log_T_t_mean[-1] < -3
