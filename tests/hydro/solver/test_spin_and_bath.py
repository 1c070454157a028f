"""Runs with two temperatures, against reference tables, exact solutions and conservation laws."""

import itertools
import math

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import roughgas
from tests.hydro.spinning import LAYERS, MODES, TWO, flow, mean_temperatures
from tests.hydro.theory import table
from tests.small import ELASTIC, GRAINS, SMOOTH_ELASTIC, small

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::hydro.RunWarning")]

BEADS = {"alpha": 0.9, "beta": 0.4, "friction": 0.1}
DECOUPLED = {"alpha": 0.9, "beta": 0.4, "friction": 0.05}


def uniform(gas, until_s, cells=(1,), **tables):
    return small(cells, until_s, gas | TWO, **tables)


@pytest.mark.parametrize("name", ["beads", "bath"])
def test_the_reference_flows(name):
    run = roughgas.run(flow(name))
    (T_t, T_r), f = mean_temperatures(run), 6 if name == "beads" else 3
    heat = f / 2 * run.T_mean * np.exp(run.log_T_mean.values)
    for row in (row for row in table("two-flows.csv") if row["case"] == name):
        at = round(float(row["t"]) / 2)
        found = T_t[at], T_r[at], heat[at] * float(run.kinetic_ratio[at])
        assert found == pytest.approx([float(row[k]) for k in ("T_t", "T_r", "flow_energy")], 2e-4)
        assert float(run.n[at].std()) / run.n_mean == pytest.approx(float(row["n_rms"]), 1e-3)


@pytest.mark.parametrize("name", ["beads", "bath"])
def test_the_order_is_four(name):
    ends = [
        roughgas.run(flow(name, cells, 1.0), overrides={"run.tolerance": 1e-10}).isel(s=-1)
        for cells in (32, 64, 128)
    ]
    for field in "n", "T_t", "T_r", "u_x":
        coarse, fine = (
            np.std(a[field].values - b[field].coarsen(x=2, y=2).mean().values)
            for a, b in itertools.pairwise(ends)
        )
        assert np.log2(coarse / fine) > 3.8, field


@pytest.mark.parametrize("name", LAYERS)
def test_a_long_run_ends_on_the_steady_layer(name):
    run = roughgas.run(LAYERS[name] | {"run": {"until_s": 6000, "stop_steady": 1e-9}})
    assert run.stop_reason == "steady_state"
    steady = roughgas.steady(LAYERS[name]).isel(s=0)
    for field in "n", "T_t", "T_r", "u_y":
        np.testing.assert_allclose(run[field][-1], steady[field], rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("theta", [0.0, 0.05, 3.0])
@pytest.mark.parametrize(
    "grains",
    [GRAINS, BEADS, DECOUPLED, ELASTIC, {"shape": "disks", "friction": 0.6, **GRAINS}],
    ids=str,
)
def test_a_uniform_gas_follows_relax(grains, theta):
    run = roughgas.run(uniform(grains | {"theta": theta}, 40.0, output={"series_every": 4.0}))
    theory = roughgas.relax(**grains, theta=theta, until_s=40.0).sel(
        s=run.s_series, method="nearest"
    )
    np.testing.assert_allclose(theory.s, run.s_series, atol=1e-9)
    for found, name in zip(mean_temperatures(run), ("T_t", "T_r"), strict=True):
        np.testing.assert_allclose(found, theory[name], rtol=1e-6)
    np.testing.assert_allclose(run.log_T_mean, theory.log_T, atol=1e-6)


@pytest.mark.parametrize("first", [0, 4, 8])
def test_heated_disks_relax_as_in_published_simulations(first):
    rows = table("mpemba.csv")[first : first + 4]
    grains = {"shape": "disks", "alpha": float(rows[0]["alpha"]), "beta": float(rows[0]["beta"])}
    bath = {"spin_share": float(rows[0]["spin_share"])}
    steady = roughgas.Gas(**grains, bath=bath)
    gas = grains | {"theta": 1.0, "temperature": 1.5, "bath": dict(steady.bath)}
    times = np.array([float(row["nu_t"]) for row in rows]) / steady.collision_frequency
    run = roughgas.run(uniform(gas, 1.0) | {"run": {"until_t": times[-1]}})
    for found, key in (np.exp(run.log_T_mean), "T_over_start"), (run.theta_mean, "theta"):
        wanted = [float(row[key]) for row in rows]
        np.testing.assert_allclose(CubicSpline(run.t_series, found)(times), wanted, rtol=0.035)


@pytest.mark.parametrize("method", ["explicit", "implicit"])
@pytest.mark.parametrize("start", ["smooth", "jump"])
@pytest.mark.parametrize("kind", [{}, {"dense": True, "volume_fraction": 0.3, "shape": "disks"}])
def test_elastic_rough_grains_keep_their_energy(kind, start, method):
    blob = {"lower": [4, 5], "upper": [13, 12], "n": 1.5, "T_t": 4.0, "T_r": 0.0}
    initial = {"modes": MODES} if start == "smooth" else {"regions": [blob]}
    case = uniform(ELASTIC | kind | {"theta": 0.2}, 10.0, (16, 16), initial=initial)
    run = roughgas.run(case, overrides={"run.method": method, "run.tolerance": 1e-5})
    total = np.exp(run.log_T_mean) * (1 + run.kinetic_ratio)
    # Each of some thousand stages rounds at 1e-16. Factors in single precision are mended too.
    np.testing.assert_allclose(total, float(total[0]), rtol=1e-12)
    assert float(run.theta_mean[-1]) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_a_decoupled_spin_never_overflows(method):
    until_s, tolerance = (20_000.0, 1e-7) if method == "explicit" else (3000.0, 1e-4)
    case = uniform(DECOUPLED | {"theta": 1.0}, until_s, (4,), output={"series_every": 1000.0})
    run = roughgas.run(case, overrides={"run.method": method, "run.tolerance": tolerance})
    early = roughgas.relax(**DECOUPLED, theta=1.0, until_s=1000.0).isel(s=-1)
    # By then T_t falls at the rate of the gas whose spin only kicks it, and T_r has come to rest.
    rate = float(roughgas.coefficients(**DECOUPLED).zeta)
    wanted = math.log(early.T_t) - rate * (run.s_series[1:] - 1000)
    np.testing.assert_allclose(run.log_T_t_mean[1:], wanted, rtol=1e-6)
    np.testing.assert_allclose(run.log_T_mean[1:], float(early.log_T), atol=2e-3)
    assert run.field_units == ("scaled" if method == "explicit" else "physical")
    assert all(np.isfinite(run[name]).all() for name in ("T", "T_t", "T_r", "log_theta_frame"))


@pytest.mark.parametrize(
    "changes",
    [{}, {"gas.theta": 0.0}, {"gas.friction": 0.1, "gas.dense": True, "gas.volume_fraction": 0.1}],
    ids=str,
)
def test_a_shock_leaves_both_temperatures_positive(changes):
    rough = {"gas.alpha": 0.9, "gas.beta": 0.5, "gas.temperatures": 2, "domain.cells": [200]}
    run = roughgas.run("shock-tube", overrides=rough | changes)
    assert (run.stop_reason, bool(run.limited_fraction.max())) == ("completed", True)
    assert min(run.T_t.min(), run.T_r[1:].min()) > 0


@pytest.mark.parametrize("dense", [False, True])
def test_smooth_grains_are_the_same_gas_with_one_temperature_or_two(dense):
    gas = {"alpha": 0.8, "beta": -1.0, "dense": dense, "volume_fraction": 0.1}
    walls = {"x_min": {"temperature": 1.0}, "x_max": {"restitution": 0.8, "accommodation": 0.4}}
    start = {"modes": [{"field": "u_y", "wave": [1], "amplitude": 0.3}]}
    case = small((96,), 5.0, gas, {"walls": walls}, initial=start)
    one, two = (roughgas.run(case, overrides={"gas.temperatures": n}) for n in (1, 2))
    for name in "n", "T", "u_x", "u_y", "dissipation", "energy_input_x_min":
        np.testing.assert_allclose(two[name], one[name], rtol=1e-4, atol=1e-5, err_msg=name)
    assert not two.T_r.any()


def test_a_fluid_brings_elastic_grains_to_rest_and_to_its_temperature():
    """Without losses the drag and the noise give T and u exactly, in real time."""
    drag, T_b = 0.02, 3.0
    gas = SMOOTH_ELASTIC | {"translational_temperature": 1.0}
    case = uniform(gas | {"bath": {"drag": drag, "power": 3 * drag * T_b}}, 1.0, (4,))
    run = roughgas.run(
        case | {"run": {"until_t": 100.0, "tolerance": 1e-9}}, initial={"u_y": 0.7}
    ).isel(x=0)
    np.testing.assert_allclose(run.u_y, 0.7 * np.exp(-drag * run.t), rtol=1e-6)
    np.testing.assert_allclose(run.T_t, T_b - 2 * np.exp(-2 * drag * run.t), rtol=1e-6)


def test_noise_alone_keeps_a_stream_and_a_drag_holds_against_gravity():
    run, text = roughgas.run(uniform(GRAINS | {"bath": {}}, 20.0), initial={"u_y": 0.5}), "removed"
    np.testing.assert_allclose(run.u_y, 0.5 * run.thermal_speed, rtol=1e-12)
    assert text not in run.warnings
    falling = small((4,), 1.0, GRAINS | {"bath": {"drag": 0.01}}, {"gravity": [-0.002]})
    np.testing.assert_allclose(roughgas.steady(falling).u_x, -0.2, rtol=1e-9)


@pytest.mark.parametrize("gravity", [0.0, -0.002])
def test_a_drag_alone_ends_a_run_that_would_never_reach_its_s(gravity):
    gas = GRAINS | {"bath": {"power": 0.0, "drag": 0.01, "spin_drag": 0.02}}
    assert roughgas.run(small((4,), 50.0, gas, {"gravity": [gravity]})).stop_reason == "frozen"


def test_an_invalid_closure_stops_the_run():
    """These very inelastic grains cool towards a θ at which it fails."""
    grains = {"alpha": 0.1, "beta": -0.5}
    run = roughgas.run(uniform(grains | {"theta": 0.01}, 200.0, (4,)))
    assert run.stop_reason == "closure_invalid"
    last = float(run.theta_mean[-1])
    valid = roughgas.coefficients(**grains, **TWO, theta=[0.8 * last, 1.2 * last]).valid
    assert valid.values.tolist() == [True, False]


def test_a_wall_holds_the_mean_temperature_or_the_translations():
    walls = {"x_min": {"temperature": 2.0}, "x_max": {"translational_temperature": 1.0}}
    case = small((128,), 1.0, GRAINS | TWO, {"walls": walls, "length": [8.0]})
    state = roughgas.steady(case).isel(s=0)
    cubic = np.array([25, -23, 13, -3]) / 12
    assert cubic @ state["T"].values[:4] == pytest.approx(2, rel=1e-5)
    assert cubic @ state["T_t"].values[:-5:-1] == pytest.approx(1, rel=1e-5)


def test_a_wall_that_cannot_hold_its_mean_temperature_says_so():
    walls = {"x_min": {"temperature": 0.1}, "x_max": {}}
    gas = {"alpha": 0.9, "beta": -0.9, "theta": 20.0}
    run = roughgas.run(small((16,), 0.5, gas | TWO, {"walls": walls}))
    assert "x_min cannot hold its temperature" in run.warnings


def test_a_third_axis_and_more_threads_change_nothing():
    flat = flow("beads", 24, 0.5) | {"run": {"until_t": 0.5, "tolerance": 1e-9}}
    modes = [mode | {"wave": [mode["wave"][0], 0, mode["wave"][1]]} for mode in MODES]
    modes[1]["field"] = "u_z"
    deep = {"domain.cells": [24, 30, 24], "domain.length": [24, 240, 24], "initial.modes": modes}
    one, two = (roughgas.run(flat, overrides=deep, threads=count) for count in (1, 2))
    np.testing.assert_array_equal(one.T_r, two.T_r)
    np.testing.assert_allclose(one.T_r.isel(y=7), roughgas.run(flat).T_r, rtol=1e-7)
