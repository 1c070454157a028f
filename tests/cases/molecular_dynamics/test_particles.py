"""`particles` and `compare`, against exact results."""

import math
import os
import signal
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import roughgas
from roughgas import InputError, RunWarning

# One worker runs them all, so that only one compiles the engine.
pytestmark = [
    pytest.mark.filterwarnings("ignore::hydro.RunWarning"),
    pytest.mark.xdist_group("particles"),
]
slow = pytest.mark.slow


def case_of(until=4.0, gas=None, initial=None, clock="s", **domain):
    return {
        "gas": {"alpha": 0.9, "beta": -1.0, "volume_fraction": 0.1, "dense": True} | (gas or {}),
        "domain": {"unit": "diameter", "length": [12.0], "cells": [8]} | domain,
        "initial": initial or {},
        "run": {f"until_{clock}": until},
        "output": {"every": until / 10, "series_every": until / 20},
    }


def between(lower, upper=None):
    return {"x_min": lower, "x_max": lower if upper is None else upper}


def late_mean(series):
    return float(series[len(series) // 2 :].mean())


def test_a_seed_gives_the_same_numbers_on_any_number_of_threads():
    case = case_of(gas={"beta": 0.2, "bath": {}}, walls=between({"vibration_speed": 1.0}))
    one, two, other = (
        roughgas.particles(case, grains=200, replicas=3, seed=seed, threads=threads)
        for seed, threads in ((5, 1), (5, 2), (6, 2))
    )
    xr.testing.assert_equal(one, two)
    assert not one.T_t.equals(other.T_t)


def test_a_gas_cools_by_haffs_law_on_the_runs_clock():
    case = case_of(20.0, {"mass": 3.0, "diameter": 0.01, "temperature": 7.0})
    found, run = roughgas.particles(case, grains=400), roughgas.run(case)
    np.testing.assert_array_equal(found.s, run.s)
    result = roughgas.compare(run, found)
    # The Maxwellian's cooling rate is good to 2% here, and ln T falls by 1.2.
    assert (abs(result.difference.sel(quantity=["T_t", "t"])) < 0.04).all()
    assert found.collisions[-1] == pytest.approx(1.25 * 20, rel=0.02)
    np.testing.assert_allclose(found.mass, run.mass.values, rtol=1e-12)


@slow
def test_a_gas_that_cools_out_of_a_doubles_range_is_written_scaled():
    run = roughgas.particles(
        case_of(4000.0, {"alpha": 0.7, "volume_fraction": 0.02}, cells=[1]), grains=40, replicas=1
    )
    assert (run.field_units, run.stop_reason) == ("scaled", "completed")
    assert run.log_T_t_mean[-1] / 4000 == pytest.approx(-5 / 12 * (1 - 0.7**2), rel=0.05)


@slow
def test_the_start_has_the_cases_fields():
    waves = [{"field": name, "wave": [1], "amplitude": 0.3} for name in ("n", "T_r", "u_y")]
    gas = {"beta": 0.0, "temperatures": 2, "theta": 0.5, "volume_fraction": 0.05}
    case = case_of(0.01, gas, {"modes": waves}, length=[80.0])
    found, run = roughgas.particles(case, grains=3000).isel(s=0), roughgas.run(case).isel(s=0)
    for name in "n", "T_t", "T_r", "u_y":
        assert (
            abs(found[name] - run[name]) < 6 * found[f"{name}_error"].mean() + 0.01 * abs(run[name])
        ).all(), name


def test_emitting_walls_bring_an_elastic_gas_to_their_temperature_and_carry_its_weight():
    gas = {"alpha": 1.0, "mass": 2.0, "volume_fraction": 0.01}
    walls = between({"emitting_temperature": 3.0}, {"restitution": 1.0})
    run = roughgas.particles(
        case_of(40.0, gas, length=[20.0], gravity=[-0.1], walls=walls), grains=150
    )
    profiles = roughgas.mean_profiles(run)
    assert np.average(profiles.T_t, weights=profiles.n) == pytest.approx(3.0, rel=0.04)
    scale = 3.0 / (2.0 * 0.1)
    assert late_mean(roughgas.centre_of_mass(run)) == pytest.approx(
        scale - 20 / math.expm1(20 / scale), rel=0.03
    )
    load = late_mean(run.normal_force_x_min - run.normal_force_x_max)
    assert load == pytest.approx(0.1 * float(run.mass[0]), rel=0.03)


@slow
@pytest.mark.parametrize("side", ["x_min", "x_max"])
def test_an_open_gas_is_barometric(side):
    walls = {"x_min": {"emitting_temperature": 1.0}, "x_max": {"emitting_temperature": 1.0}}
    case = case_of(150.0, {"alpha": 1.0, "volume_fraction": 0.01}, length=[60.0], cells=[24])
    case["domain"] |= {
        "walls": walls | {side: {"open": True}},
        "gravity": [0.02 if side == "x_min" else -0.02],
    }
    run = roughgas.particles(case, grains=300)
    assert late_mean(run.total_energy / run.mass) == pytest.approx(1.5 + 1.0, rel=0.04)
    assert (
        abs(roughgas.compare(roughgas.steady(case), run).difference.sel(quantity="height")) < 0.04
    )


@pytest.mark.parametrize("shape", ["spheres", "disks"])
def test_a_bath_holds_elastic_grains_where_its_noise_and_drag_balance(shape):
    bath = {"power": 0.9, "spin_share": 0.3, "drag": 0.2, "spin_drag": 0.2}
    case = case_of(
        30.0, {"shape": shape, "alpha": 1.0, "beta": 1.0, "mass": 2.0, "bath": bath}, clock="t"
    )
    run = roughgas.particles(case, grains=200, replicas=4)
    assert late_mean(run.kinetic_energy + run.spin_energy) == pytest.approx(
        0.9 / (2 * 0.2), rel=0.03
    )
    assert late_mean(run.energy_input_drag) == pytest.approx(
        -late_mean(run.energy_input_bath), rel=0.03
    )


def test_the_budget_of_a_sheared_and_shaken_gas_closes():
    grip = {"restitution": 0.9, "accommodation": 0.5}
    walls = between(
        grip | {"velocity": [0, -2]}, grip | {"velocity": [0, 2], "vibration_speed": 1.0}
    )
    shaking = {"amplitude": [1.0, 0.5], "frequency": 0.1}
    case = case_of(80.0, {"beta": 0.3}, clock="t", walls=walls, shaking=shaking) | {"output": {}}
    run = roughgas.particles(case, grains=150, replicas=4)
    budget = roughgas.energy_budget(run).isel(s_series=slice(-4 * 48 - 1, -1)).mean()
    assert budget["input"] - budget["storage"] == pytest.approx(
        float(budget["dissipation"]), rel=0.02
    )
    assert late_mean(run.shear_force_x_min_y) > 0 > late_mean(run.shear_force_x_max_y)


def test_an_ideal_wall_becomes_the_nearest_real_one():
    case = case_of(150.0, {"alpha": 1.0}, walls=between({"temperature": 2.0, "slip": True}))
    with pytest.warns(RunWarning, match="nearest real wall, which emits at T_t = 4"):
        run = roughgas.particles(case, grains=150, replicas=4)
    assert roughgas.mean_profiles(run).T_t.mean() == pytest.approx(4.0, rel=0.08)
    assert not run.shear_force_x_min_y.any()


@pytest.mark.parametrize(
    ("changes", "options", "cause"),
    [
        ({"walls": between({"heat_flux": 0.1})}, {}, "heat_flux: no wall"),
        ({"length": [1e4] * 3, "cells": [8] * 3}, {}, "need about .* TB"),
        ({"length": [9.0] * 3, "cells": [2] * 3}, {"grains": 100}, "box is whole"),
        ({"length": [500.0]}, {"grains": 100}, "diameters wide"),
        ({}, {"replicas": 0}, "replicas = 0"),
        ({}, {"seed": -1}, "seed = -1"),
    ],
)
def test_what_particles_cannot_do_is_refused(changes, options, cause):
    with pytest.raises(InputError, match=cause):
        roughgas.particles(case_of(**changes), **options)


def test_an_interrupted_run_keeps_what_it_has(tmp_path):
    def interrupt(share):
        if share > 0.3 and not sent:
            sent.append(os.kill(os.getpid(), signal.SIGINT))

    sent, path = [], tmp_path / "cut.nc"
    with pytest.raises(KeyboardInterrupt, match="so far is in"):
        roughgas.particles(case_of(), path, grains=100, replicas=2, progress=interrupt)
    whole, cut = roughgas.particles(case_of(), grains=100, replicas=2), roughgas.open_result(path)
    assert cut.stop_reason == "interrupted"
    xr.testing.assert_equal(cut.T_t[:3], whole.T_t[:3])


@pytest.fixture(scope="module")
def sparse():
    """With gaps: under one grain a cell."""
    wave = {"modes": [{"field": "u_y", "wave": [1, 0], "amplitude": 0.1}]}
    case = case_of(2.0, {"shape": "disks", "beta": 0.0}, wave, length=[40.0, 40.0], cells=[16, 16])
    return case, roughgas.particles(case, replicas=2)


def test_a_cell_without_two_grains_has_no_temperature(sparse):
    run = sparse[1]
    assert run.T_t.where(run.n * 2.5**2 * 2 < 1.5).isnull().all()
    assert "too few for a temperature" in run.warnings


@pytest.mark.parametrize(
    "name", ["cooling_rate", "energies", "mean_profiles", "structure_factors", "to_scaled"]
)
def test_measurements_take_particles(sparse, name):
    result = getattr(roughgas, name)(sparse[1]).load()
    # No pattern of these few grains stands above their noise, so there is no length.
    unknown = {name for name in result if name == "knudsen_max" or "_length" in name}
    assert {name for name in result if result[name].isnull().all()} == unknown


def test_errors_and_components_change_their_units_with_their_fields(sparse):
    run = sparse[1]
    scaled = roughgas.to_scaled(run)
    for name in "T_t_error", "T_xx":
        np.testing.assert_allclose(scaled[name] / scaled.T_t, run[name] / run.T_t)
    np.testing.assert_allclose((run.T_xx + run.T_yy) / 2, run.T_t)


@slow
def test_a_run_starts_from_particles_with_gaps(sparse):
    case, found = sparse
    with pytest.warns(RunWarning, match="hold too few grains"):
        run = roughgas.run(
            case,
            initial=found,
            overrides={"run.until_s": 0.01, "initial.modes": None, "domain.cells": [4, 4]},
        )
    assert run.T_mean == pytest.approx(found.T_mean * math.exp(found.log_T_mean[-1]), rel=0.1)


@slow
def test_pictures_take_particles(sparse, tmp_path):
    case, run = sparse
    for result in run, roughgas.compare(roughgas.run(case), run):
        roughgas.plot_summary(result).savefig(tmp_path / "summary.png")
    for field in "T_xx", "vorticity", "pressure":
        assert roughgas.plot_field(run, field).images
    roughgas.animate(run, tmp_path / "film.gif", "T_t")


def test_two_runs_differ_by_their_known_ratio_on_any_cells():
    def layer(T, cells, refine):
        walls = between({"temperature": T, "refine": refine}, {"temperature": T})
        return roughgas.steady(case_of(gas={"beta": 0.5}, walls=walls, cells=[cells]))

    with pytest.warns(RunWarning, match="differ in the wall at the min"):
        result = roughgas.compare(layer(3.0, 48, 2.0), layer(2.0, 64, 1.0))
    # Without gravity a steady layer is the same at every temperature.
    assert result.difference.sel(quantity="T_t") == pytest.approx(0.5, abs=1e-4)
    ratios = (result.first_profile / result.second_profile).sel(field=["volume_fraction", "T_t"])
    np.testing.assert_allclose(ratios, np.outer([1, 1.5], np.ones(64)), rtol=3e-3)


def test_particles_that_have_not_settled_are_not_passed_off_as_steady():
    case = case_of(3.0, {"temperature": 0.01}, walls=between({"emitting_temperature": 1.0}))
    with pytest.warns(RunWarning, match="second: has not settled"):
        roughgas.compare(
            roughgas.steady(case),
            roughgas.particles(case, grains=1000),
        )


@slow
def test_the_commands(roughgas):
    short = "--set", "run.until_t=0.6"
    assert roughgas("particles", "vibrated-bed", "--grains", 300, *short).status == 0
    assert roughgas("steady", "vibrated-bed").status == 0
    done = roughgas("compare", "vibrated-bed-steady.nc", "vibrated-bed-particles.nc")
    assert "+/-" in done.out
    assert Path("vibrated-bed-steady-vs-vibrated-bed-particles.png").exists()
    assert roughgas("plot", "vibrated-bed-particles.nc").status == 0
    assert roughgas("particles", "vibrated-bed").status == 2


@slow
def test_a_study_of_particles():
    base = case_of(10.0, cells=[1])
    study = {
        "task": "particles",
        "base": base,
        "options": {"grains": 300},
        "vary": {"gas.alpha": [0.9, 1.0]},
    }
    result = roughgas.sweep(study, workers=1)
    expected = 2.0 * np.exp(-5 / 12 * (1 - np.array([0.9, 1.0]) ** 2) * 10)
    np.testing.assert_allclose(result.T_t, expected, rtol=0.03)
    assert len(set(result.seed.values)) == 2


@pytest.mark.parametrize("clock", ["s", "t"])
def test_a_drag_alone_freezes_the_gas(clock):
    case = case_of(100.0, {"alpha": 1.0, "bath": {"power": 0, "drag": 1.0}}, clock=clock)
    run = roughgas.particles(case, grains=100, replicas=2)
    assert run.stop_reason == "frozen"
    assert run.log_T_t_mean[-1] == pytest.approx(-2 * float(run.t[-1]), rel=0.01)


def test_samples_that_alias_the_shaking_are_named():
    shaking = {"amplitude": [1.0], "frequency": 0.2}
    case = case_of(100.0, clock="t", walls=between({"restitution": 1.0}), shaking=shaking)
    run = roughgas.particles(case, grains=60, replicas=2)
    assert "too few phases" in run.warnings
    assert "first: the samples show too few phases" in roughgas.compare(run, run).warnings


def test_a_shear_wave_decays_at_the_theorys_rate():
    wave = {"modes": [{"field": "u_y", "wave": [1], "amplitude": 0.25}]}
    case = case_of(20.0, {"alpha": 0.98}, wave, length=[24.0]) | {"output": {}}
    fit = roughgas.growth_rate(roughgas.particles(case, grains=2500, replicas=12), "u_y", [1])
    gas = roughgas.Gas(**case["gas"])
    k = 2 * math.pi * gas.mean_free_path / 24
    theory = roughgas.dispersion(k, **case["gas"]).growth_rate.sel(branch="shear").item()
    assert fit.error < 0.25 * abs(theory)
    assert abs(fit.growth_rate - theory) < 3 * fit.error


def test_the_time_of_a_cooling_gas_has_the_error_of_its_temperature():
    run = roughgas.particles(case_of(20.0), grains=300)
    result = roughgas.compare(run.isel(s=-1), run).second_error.sel(quantity=["t", "T_t"])
    shares = result / roughgas.compare(run, run).second.sel(quantity=["t", "T_t"])
    assert 0.1 < shares[0] / shares[1] < 0.6  # t goes as the integral of 1/√T


@pytest.mark.parametrize(
    ("changes", "remark"),
    [({"domain.gravity": [0.01]}, "gravity across the walls"), ({"gas.alpha": 0.8}, "alpha")],
)
def test_results_of_different_cases_are_named(changes, remark):
    case = case_of(1.0, walls=between({"restitution": 0.9}), gravity=[-0.01])
    runs = (roughgas.particles(case, overrides=o, grains=100, replicas=2) for o in ({}, changes))
    assert remark in roughgas.compare(*runs).warnings
