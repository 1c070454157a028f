"""Beds below an open top, against the exact solution and against closed boxes."""

import itertools

import numpy as np
import pytest
import xarray as xr

import roughgas
from benchmarks.open_beds import change_on_twice_the_cells, random_bed
from tests.hydro.beds import (
    edges_of,
    exact_lowest_T,
    lowest_T,
    open_bed,
    running_integral,
    shaken_bed,
)

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::hydro.RunWarning")]

GAS = {"alpha": 0.9, "beta": -1.0, "layers": 3.0}
BEDS = [
    {"shape": shape, "alpha": alpha, "beta": beta, "layers": layers}
    for shape, alphas, depths in [
        ("spheres", (0.8, 0.9, 0.99), (1, 3, 5)),
        ("disks", (0.9, 0.99), (2, 5)),
    ]
    for alpha, layers, beta in itertools.product(alphas, depths, (-1.0, 0.5, 1.0))
]


@pytest.mark.parametrize("gas", BEDS, ids=lambda gas: "-".join(map(str, gas.values())))
def test_the_exact_layer(gas):
    state = roughgas.steady(open_bed(gas))
    assert state.normal_force_x_max.item() < 1e-4 * 0.1 * state.mass.item()
    if (exact := exact_lowest_T(state)) > 0.01:
        assert lowest_T(state)[0] == pytest.approx(exact, 2e-3)
        taller = roughgas.steady(open_bed(gas, length=80.0))
        assert lowest_T(taller) == pytest.approx(lowest_T(state), 2e-3)
        assert state.knudsen_max.item() < 1  # free flight does not count


def test_means_leave_out_a_mean_free_path_of_grains():
    state = roughgas.steady(open_bed(GAS))
    top, mass = state.free_flight_height.item() * state.mean_free_path, running_integral(state, "n")
    assert 3 - mass(top) == pytest.approx(1 / (np.sqrt(2) * np.pi), 2e-3)
    x = np.linspace(0, top, 4000)
    n, T = mass(x, 1), running_integral(state, "T")(x, 1)
    assert state.height.item() * state.mean_free_path == pytest.approx(n @ x / n.sum(), 2e-3)
    assert state.T_mean == pytest.approx(n @ T / n.sum(), 2e-3)


def test_a_bed_upside_down_and_on_another_axis_is_the_same():
    case, state = open_bed(GAS), roughgas.steady(open_bed(GAS))
    walls = {"y_max": {"temperature": 1.0}, "y_min": {"open": True}}
    case["domain"] |= {"length": [5.0, 40.0], "cells": [4, 96], "gravity": [0, 0.1], "walls": walls}
    turned = roughgas.steady(case)
    np.testing.assert_allclose(turned["T"][0, 1, ::-1], state["T"][0], 1e-6)
    np.testing.assert_allclose(40 - edges_of(turned, "y")[::-1], edges_of(state), 1e-6, 1e-12)
    for name in "height", "free_flight_height":
        assert turned[name].item() == pytest.approx(state[name].item(), 1e-6)


def test_a_run_ends_in_the_steady_state_and_resumes_to_the_same_bits(tmp_path):
    case = open_bed(GAS) | {
        "run": {"until_s": 600.0, "tolerance": 1e-5},
        "output": {"every": 100.0, "series_every": 5.0},
    }
    run = roughgas.run(case)
    assert lowest_T(run)[0] == pytest.approx(exact_lowest_T(run), 3e-3)
    np.testing.assert_allclose(run.n.values @ np.diff(edges_of(run)), 3.0, 1e-12)
    assert "outgrown" not in run.warnings
    roughgas.run(case, tmp_path / "a.nc", overrides={"run.until_s": 100.0}).close()
    with roughgas.run(case, tmp_path / "a.nc", resume=True) as resumed:
        xr.testing.assert_equal(resumed, run)
    further = roughgas.run(
        case, overrides={"run.until_s": 1.0, "domain.length": [90.0]}, initial=run
    )
    assert lowest_T(further.isel(s=[0])) == pytest.approx(lowest_T(run), 2e-3)
    assert "initial" not in further.warnings


def test_a_gas_that_heats_for_ever_outgrows_its_cells():
    case = open_bed({"alpha": 1.0, "beta": -1.0, "layers": 3.0}, {"heat_flux": 0.1}, cells=48)
    assert (
        "outgrown" in roughgas.run(case | {"run": {"until_t": 3000.0, "tolerance": 1e-4}}).warnings
    )
    with pytest.raises(roughgas.RunFailed, match="heats for ever"):
        roughgas.steady(case)


def test_a_shaken_open_bed_is_one_in_a_tall_box():
    case = shaken_bed("slow", 128, periods=15, tolerance=1e-5)
    case["gas"] = {"alpha": 0.9, "beta": -1.0, "dense": True, "layers": 4.0}
    case["domain"] |= {"length": [20.0], "walls": {"x_min": {}, "x_max": {"open": True}}}
    opened = roughgas.run(case)
    assert "outgrown" not in opened.warnings
    case["domain"] |= {"length": [300.0], "walls": {"x_min": {"refine": 60}, "x_max": {}}}
    closed = roughgas.run(case, overrides={"run.method": "implicit"}, initial=opened.isel(s=[0]))
    np.testing.assert_allclose(opened.dissipation[-48:], closed.dissipation[-48:], 0.02)


def test_modes_and_onset_are_those_of_a_tall_box():
    gas = {"shape": "disks", "alpha": 0.97, "beta": -1.0, "layers": 12.0}
    case, tall = open_bed(gas, gravity=0.01, cells=48), open_bed(gas, length=600.0, gravity=0.01)
    tall["domain"]["walls"] = {"x_min": {"temperature": 1.0, "refine": 10}, "x_max": {"slip": True}}
    found, wanted = (roughgas.modes(each, wavelength=400.0) for each in (case, tall))
    assert found.growth_rate_per_time.item() == pytest.approx(
        wanted.growth_rate_per_time.item(), 0.02
    )
    search = {
        "vary": "gas.alpha",
        "between": (0.97, 0.999),
        "wavelength": 400.0,
        "neutral_curve": False,
    }
    critical = roughgas.onset(case, **search).critical.item()
    for alpha, verdict in (critical - 5e-4, "unstable"), (critical + 5e-4, "stable"):
        beside = roughgas.modes(case, wavelength=400.0, overrides={"gas.alpha": alpha})
        assert beside.verdict.item() == verdict


@pytest.mark.parametrize("seed", range(20))
def test_a_random_bed_is_right_or_warns(seed):
    state = roughgas.steady(random_bed(seed))
    assert (
        change_on_twice_the_cells(random_bed(seed), state) < 0.01 or "more cells" in state.warnings
    )


def test_gentle_shaking_leaves_a_heated_beds_cells_as_they_are():
    case = open_bed(GAS, cells=48) | {"run": {"until_t": 1.0, "tolerance": 1e-4}}
    shaking = {"domain.shaking": {"amplitude": [0.01], "frequency": 0.01}}
    still, shaken = (edges_of(roughgas.run(case, overrides=each)) for each in ({}, shaking))
    assert shaken[1] == pytest.approx(still[1], 0.3)


def test_a_bed_on_a_grid_takes_the_steps_that_it_takes_on_a_line():
    case = open_bed(GAS, cells=48) | {"run": {"until_s": 10.0, "tolerance": 1e-4}}
    line = roughgas.run(case)
    box = {"domain.length": [40.0, 30.0], "domain.cells": [48, 12], "domain.gravity": [-0.1, 0.0]}
    grid = roughgas.run(case, overrides=box)
    assert grid.implicit_steps < 3 * line.implicit_steps
    np.testing.assert_allclose(grid.height, line.height, 2e-3)
    arrays = roughgas.run(case, initial={"T": np.linspace(1, 2, 48)})
    assert "even cells up to domain.length" in arrays.warnings


@pytest.mark.slow
@pytest.mark.parametrize("cells", [32, 48])
def test_a_region_up_to_the_open_top_moves_every_grain(cells):
    case = open_bed({"alpha": 0.9, "beta": -1.0, "layers": 4.0}, {"temperature": 1, "slip": True})
    case["domain"]["cells"] = [cells]
    stream = {"regions": [{"lower": [0.0], "upper": [40.0], "u_z": 1.0}]}
    run = roughgas.run(case | {"initial": stream, "run": {"until_t": 1e-3}})
    np.testing.assert_allclose(run.u_z[0], run.thermal_speed, rtol=1e-4)


@pytest.mark.slow
def test_steps_follow_a_front_that_fills_the_thin_gas():
    """With the Jacobian of the gas before the front came, the first was off by over 10%."""
    short = {"domain.cells": [8, 40], "run.until_t": 20.0}
    loose, tight = (
        roughgas.run("chute", overrides=short | {"run.tolerance": tolerance}).u_x[-1, :, :16]
        for tolerance in (1e-5, 1e-6)
    )
    assert abs(loose - tight).max() < 0.02 * abs(tight).max()


@pytest.mark.slow
def test_a_sweep_over_layers_gives_the_unit_of_its_heights():
    study = {"task": "steady", "case": "open-bed", "vary": {"gas.layers": [2.0, 3.0]}}
    free_paths = roughgas.sweep(study, workers=1).mean_free_path
    np.testing.assert_allclose(free_paths, 100 / (2**0.5 * np.pi * np.array([2, 3])))
