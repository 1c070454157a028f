"""A gas in a bath: its θ, its power and its steady state, against balances solved by hand."""

import dataclasses
import math
import pickle

import pytest

from closure import Gas, InputError, coefficients, relax
from closure.gas import (
    bath_of,
    energy_balance_of,
    theory_of,
)
from tests.hydro.theory import table

pytestmark = pytest.mark.filterwarnings("error", "ignore::closure.errors.RunWarning")

UNITS = {"volume_fraction": 0.02, "temperature": 3e-8, "mass": 1e-6, "diameter": 1e-3}


def sphere_frequency(gas, T_t):
    return 16 / 5 * gas.number_density * gas.diameter**2 * math.sqrt(math.pi * T_t / gas.mass)


def test_an_empty_bath_holds_the_start():
    gas, row = Gas(0.8, 0, bath={}, **UNITS), table("heated.csv")[0]
    T_t = 2 * gas.temperature / (1 + 2 / 9)
    power = 1.5 * T_t * float(row["zeta_t"]) * sphere_frequency(gas, T_t)
    assert (gas.temperatures, gas.theta) == (2, pytest.approx(2 / 9, rel=1e-12))
    assert energy_balance_of(gas).steady() == pytest.approx((2 / 9, T_t, power), rel=1e-9, abs=0)
    assert gas.reduced["k_tt"] == pytest.approx(float(row["k_tt"]), rel=1e-9)


def test_it_holds_the_starts_translation_when_theta_is_given():
    gas = Gas(0.8, 0, theta=0, bath={"spin_share": 0.5})
    steady = energy_balance_of(gas).steady()
    assert (gas.theta, steady.theta, steady.T_t) == pytest.approx((0, 0.9389090909, 2), rel=1e-9)


def test_smooth_spheres_settle_where_the_power_meets_their_losses():
    T_t, drag, plain = 5e-8, 2.0, Gas(0.7, -1, **UNITS)
    nu = sphere_frequency(plain, T_t)
    power = 1.5 * T_t * (5 / 12 * (1 - 0.7**2) * nu + 2 * drag)
    gas = dataclasses.replace(plain, temperatures=2, bath={"power": power, "drag": drag})
    assert energy_balance_of(gas).steady() == pytest.approx((0, T_t, power), rel=1e-12, abs=0)
    assert energy_balance_of(gas).reduced_bath()["drag"] == pytest.approx(drag / nu, rel=1e-12)
    assert not theory_of(gas).model.follows_spin


@pytest.mark.parametrize(("shape", "d", "d_r"), [("spheres", 3, 3), ("disks", 2, 1)])
def test_elastic_grains_take_the_temperature_of_a_fluid(shape, d, d_r):
    T, of_t, of_r = 7.0, d * 0.01, d_r * 0.03
    bath = {"power": (of_t + of_r) * T, "spin_share": of_r / (of_t + of_r)}
    gas = Gas(1, 1, shape=shape, bath=bath | {"drag": 0.01, "spin_drag": 0.03})
    assert energy_balance_of(gas).steady()[:2] == pytest.approx((1, T), rel=1e-12)


def test_a_steady_state_is_found_where_a_hotter_spin_would_let_the_translation_freeze():
    """With friction, kicks from the spin are bounded, and the drag wins again at a large θ."""
    gas = Gas(0.95, 0.4, friction=0.3, bath={"power": 1e-3, "spin_share": 1, "drag": 1e-5})
    theta, T_t, _ = energy_balance_of(gas).steady()
    rates = relax(0.95, 0.4, friction=0.3, theta=theta, until_s=1).isel(s=0)
    nu = sphere_frequency(gas, T_t)
    assert float(rates.zeta_t) * nu == pytest.approx(-2e-5, rel=1e-8)
    assert 1.5 * theta * T_t * float(rates.zeta_r) * nu == pytest.approx(1e-3, rel=1e-8)


def test_baths_that_hold_nothing_steady():
    dragged = Gas(0.8, 0, bath={"power": 0, "drag": 0.1})
    assert (bath_of(dragged).acts, energy_balance_of(dragged).steady()) == (True, None)
    assert dragged.theta == pytest.approx(float(coefficients(0.8, 0).theta))
    assert energy_balance_of(Gas(1, 1, bath={"power": 0.1})).steady() is None
    assert not bath_of(Gas(1, 1, bath={})).acts


def test_a_copy_is_the_same_gas():
    gas = Gas(0.9, 0.4, friction=0.1, bath={"steady_temperature": 4, "spin_drag": 0.01})
    assert dataclasses.replace(gas) == pickle.loads(pickle.dumps(gas)) == gas


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"bath": {"power": -1}}, "bath.power = -1"),
        ({"bath": {"power": 1e-300, "drag": 0.01}}, "bath.power = 1e-300.*its units"),
        ({"bath": {"drag": 1e20}}, "bath.drag.*its units"),
        ({"bath": {"power": 1, "steady_temperature": 1}}, "keep one"),
        ({"bath": {"heat": 1}}, "bath.heat: must be one of"),
        ({"bath": 1.0}, "must map names"),
        ({"bath": {}, "temperatures": 1}, "a gas in a bath has two"),
        ({"bath": {}, "reference_state": "driven"}, "keep one"),
        ({"bath": {}, "temperature": 1e-150, "volume_fraction": 1e-100}, "power out of a"),
        ({"bath": {"spin_share": 0.1}, "beta": -1}, "smooth grains have no spin"),
        ({"bath": {"spin_share": 1}, "friction": 0.01}, "cannot pass on so much"),
        ({"bath": {"steady_temperature": 2}, "alpha": 1, "beta": 1}, "lose no energy"),
        ({"theta": 1}, "needs temperatures = 2"),
    ],
)
def test_bad_input_is_named(given, words):
    with pytest.raises(InputError, match=words):
        Gas(**{"alpha": 0.8, "beta": 0} | given)
