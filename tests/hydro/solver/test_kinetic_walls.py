import functools

import numpy as np
import pytest

import roughgas
from tests.hydro.layers import LAYERS, emits, layer, layer_error, point_values
from tests.restarts import assert_begins
from tests.small import ELASTIC, said, small

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")

SETTLE = {"run": {"until_s": 5000, "stop_steady": 1e-8}}


def between(lower, upper=None, gas=ELASTIC, cells=(16,), until_s=20, gravity=0.0, **tables):
    walls = {"x_min": lower, "x_max": lower if upper is None else upper}
    domain = {"walls": walls, "reduced_gravity": [gravity, 0, 0]}
    return small(cells, until_s, gas, domain, **tables)


@functools.cache
def settled(name, cells=64):
    return roughgas.run(LAYERS[name] | SETTLE, overrides={"domain.cells": cells})


@pytest.mark.slow
@pytest.mark.parametrize("name", LAYERS)
def test_runs_settle_on_the_reference_layers(name):
    coarse, fine = (layer_error(name, settled(name, cells)) for cells in (32, 64))
    assert fine < 1e-4
    assert np.log2(coarse / fine) > 3


@pytest.mark.slow
@pytest.mark.parametrize("name", LAYERS)
def test_walls_supply_the_dissipation_and_carry_the_weight(name):
    last = settled(name).isel(s_series=-1)
    supplied = last.energy_input_x_min + last.energy_input_x_max
    assert float(supplied) == pytest.approx(float(last.dissipation), rel=1e-4)
    carried = last.normal_force_x_max - last.mass * last.gravity_x
    assert float(last.normal_force_x_min) == pytest.approx(float(carried), rel=1e-4)


def test_the_series_are_the_laws_at_the_reference_values():
    """The sheared layer at x = 0, from layers.csv; Z is that of the contact value."""
    phi, T_t, slip, e, a = 0.1029239, 0.2421374, 3 - 2.0758407, 0.85, 0.5
    closure = roughgas.coefficients(0.9, 0.4, friction=0.3, dense=True, volume_fraction=phi)
    p = 6 / np.pi * phi * T_t * float(closure.Z)
    strikes = np.sqrt(2 / np.pi) * p / ((1 + e) * np.sqrt(T_t))
    stress = 2 * a / (2 - a) * strikes * slip
    last = settled("sheared").isel(s_series=-1)
    found = last.normal_force_x_min, last.shear_force_x_min_y, last.energy_input_x_min
    np.testing.assert_allclose(found, [p, stress, 3 * stress - strikes * (1 - e * e) * T_t], 1e-4)
    assert float(last.shear_force_x_max_y) == pytest.approx(-stress, rel=1e-4)


@pytest.mark.parametrize("gas", [ELASTIC, ELASTIC | {"dense": True, "volume_fraction": 0.3}])
@pytest.mark.parametrize("wall", [{"restitution": 1.0}, {"accommodation": 0.6}])
def test_elastic_walls_keep_the_energy(gas, wall):
    run = roughgas.run(between(wall, gas=gas, cells=(16, 12), initial={"noise": 0.3}))
    total = roughgas.energies(run).total
    # A thousand stages, each good to a few units in the last place.
    np.testing.assert_allclose(total, float(total[0]), rtol=1e-13)


@pytest.mark.parametrize(("shape", "beta"), [("spheres", 1.0), ("spheres", -1.0), ("disks", 1.0)])
def test_between_emitting_walls_an_elastic_gas_comes_to_rest_at_their_temperature(shape, beta):
    gas = {"shape": shape, "alpha": 1.0, "beta": beta}
    run = roughgas.run(between(emits(0.7), gas=gas, until_s=3000, initial={"noise": 0.2}))
    np.testing.assert_allclose(run.tau_t * run["T"][-1], 0.7, rtol=1e-7)
    assert run.kinetic_ratio[-1] < 1e-15


@pytest.mark.parametrize(("alpha", "measured"), [(0.99, 0.613), (0.96, 0.488), (0.9, 0.331)])
def test_smooth_layers_are_within_a_tenth_of_molecular_dynamics(alpha, measured):
    case = layer({"alpha": alpha, "beta": -1}, 0.025, 35, emits(2 / 3), emits(2 / 3), cells=32)
    run = roughgas.run(case | SETTLE)
    assert point_values(run.tau_t * run["T"][-1].values, 35, 17.5) == pytest.approx(measured, 0.1)


@pytest.mark.parametrize("temperature", [1e-8, 1e4])
def test_a_start_far_from_the_walls_balance_finds_the_same_layer(temperature):
    overrides = {"gas.temperature": temperature, "run.tolerance": 1e-5}
    assert layer_error("beads", roughgas.run(LAYERS["beads"] | SETTLE, overrides=overrides)) < 1e-4


def test_inelastic_walls_cool_an_elastic_gas_for_ever_at_the_rate_of_their_law():
    case = between({"restitution": 0.9}, cells=(8,), until_s=1.2e4)
    run = roughgas.run(case, overrides={"domain.length": 0.5, "run.tolerance": 1e-3})
    # So short a box stays uniform: 3 n T L falls by 2 √(2/π) (1 − e) n T v.
    rate = 2 * np.sqrt(2 / np.pi) * 0.1 / (3 * 0.5 * 16 / 5 / np.sqrt(2 * np.pi))
    assert float(run.log_T_mean[-1]) == pytest.approx(-rate * 1.2e4, rel=0.01)


CHUTE = {"reduced_gravity": [-0.05, 0.02, 0], "length": [8.0, 5.0]}


@pytest.mark.parametrize(
    ("lower", "upper", "domain"),
    [
        ({"temperature": 1.2, "reduced_velocity": [0, 0.3]}, {"heat_flux": 1e-5}, {}),
        ({"vibration_speed": 0.6, "accommodation": 0.4}, {"restitution": 0.8}, CHUTE),
        ({"restitution": 0.5}, {"accommodation": 1.0}, {}),
    ],
)
def test_the_budget_closes_while_the_gas_changes(lower, upper, domain):
    gas = {"alpha": 0.95, "beta": 0.5, "mass": 3.0, "diameter": 0.7, "temperature": 1.3}
    case = between(lower, upper, gas, (32, 4), 10, initial={"noise": 0.05, "noise_band": 1})
    case["domain"] |= domain
    budget = roughgas.energy_budget(roughgas.run(case)).isel(s_series=slice(60, None))
    miss = budget.input - budget.dissipation - budget.storage
    assert abs(miss).max() < 2e-3 * budget.dissipation.max()


def test_a_run_between_kinetic_walls_resumes_to_the_same_bits(tmp_path):
    case = LAYERS["vibrated"] | {"output": {"every": 2.0, "series_every": 1.0}}
    roughgas.run(case, tmp_path / "a.nc", overrides={"run.until_s": 4}).close()
    with roughgas.run(case, tmp_path / "a.nc", overrides={"run.until_s": 8}, resume=True) as run:
        assert run.s[-1] == 8
        assert_begins(run, roughgas.run(case, overrides={"run.until_s": 8}))


def test_an_amplitude_and_a_frequency_are_a_speed():
    shaker = {"vibration_amplitude": 0.25, "vibration_frequency": 2 / np.pi}
    first = roughgas.run(between(shaker, until_s=2))
    overrides = {f"domain.walls.x_{end}.reduced_vibration_speed": 1.0 for end in ("min", "max")}
    second = roughgas.run(between(shaker, until_s=2), overrides=overrides)
    np.testing.assert_allclose(first["T"], second["T"], rtol=1e-9)
    assert first.log_T_mean[-1] > 0.01


ROUGH = {"alpha": 0.9, "beta": 0.5}


@pytest.mark.parametrize(
    ("case", "text"),
    [
        (between({"vibration_amplitude": 40.0, "vibration_frequency": 0.003}), "is too large"),
        (between({"vibration_amplitude": 1.0, "vibration_frequency": 1e-3}), "is too low"),
        (between({"vibration_speed": 0.1, "restitution": 0.7}), "x_max.restitution is below 0.8"),
        (between({"restitution": 0.9, "velocity": [0, 1]}), "x_min.velocity: has no effect"),
        (between({"vibration_speed": 0.5}, gas=ROUGH), "gas.reference_state"),
        (between({"temperature": 1.0}, gas=ROUGH), "gas.reference_state"),
        (between({"restitution": 0.9}, gas=ROUGH | {"reference_state": "driven"}), "nothing feeds"),
        (between(emits(3.0), cells=(8,), until_s=0.3), "layer on the wall x_min is not resolved"),
    ],
)
def test_where_the_laws_stop_holding_the_run_says_so(case, text):
    run, heard = said(roughgas.run, case)
    assert text in heard
    assert text in run.warnings


def test_a_gentle_vibration_draws_no_warning():
    wall = {"vibration_amplitude": 0.5, "vibration_frequency": 0.1, "restitution": 0.95}
    gas = ROUGH | {"alpha": 0.99, "beta": 1.0}
    assert not said(roughgas.run, between(wall, gas=gas, cells=(64,), output={"series_every": 5}))[
        1
    ]


@pytest.mark.parametrize(
    ("wall", "key"),
    [
        ({"restitution": 1.1}, "restitution"),
        ({"accommodation": -0.1}, "accommodation"),
        ({"vibration_speed": float("nan")}, "vibration_speed"),
        ({"vibration_speed": 1e20}, "vibration_speed"),
        ({"emitting_temperature": 0}, "emitting_temperature"),
        ({"restitution": 0.9, "slip": True}, "slip"),
        ({"accommodation": 0.0, "temperature": 1}, "temperature"),
        ({"vibration_speed": 0.0, "heat_flux": 0}, "heat_flux"),
        ({"emitting_temperature": 1, "accommodation": 1}, "accommodation"),
        ({"vibration_amplitude": 1}, "vibration_amplitude"),
        ({"vibration_frequency": 1}, "vibration_frequency"),
        ({"vibration_speed": 1, "vibration_frequency": 1}, "vibration_frequency"),
        ({"vibration_speed": 1, "reduced_vibration_speed": 1}, "reduced_vibration_speed"),
        ({"accommodation": 1, "velocity": [1, 0]}, "velocity"),
        ({"specularity": 0.1}, "specularity"),
    ],
)
def test_a_bad_wall_is_named_with_its_key(wall, key):
    with pytest.raises(roughgas.InputError, match=f"domain.walls.x_max.{key}"):
        roughgas.run(between({"slip": False, "restitution": 1}, wall))
