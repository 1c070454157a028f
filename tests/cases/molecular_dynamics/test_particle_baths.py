"""Elastic grains in a bath, against the Ornstein–Uhlenbeck process that each component follows."""

import numpy as np
import pytest

import roughgas
from tests.cases.molecular_dynamics.test_particles import between, case_of

pytestmark = [pytest.mark.filterwarnings("ignore::hydro.RunWarning"), pytest.mark.slow]
NOISE = 0.08  # four standard errors of the T_t of 1,600 spheres


def bathed(bath, T_t, until, gas=None, clock="t", **domain):
    gas = {"alpha": 1.0, "translational_temperature": T_t, "bath": bath} | (gas or {})
    run = roughgas.particles(case_of(until, gas, clock=clock, **domain), grains=400, replicas=4)
    return run, run.t_series.values, run.T_mean * run.tau_t * np.exp(run.log_T_t_mean.values)


@pytest.mark.parametrize("clock", ["s", "t"])
def test_a_cold_start_is_heated_at_the_baths_power_and_keeps_its_clock(clock):
    run, t, T_t = bathed({"power": 0.3}, 1e-8, 5.0, clock=clock)
    np.testing.assert_allclose(T_t, 1e-8 + 0.2 * t, rtol=NOISE)
    s = run.collision_frequency / 1e-4 * ((1e-8 + 0.2 * t) ** 1.5 - 1e-12) / 0.3
    np.testing.assert_allclose(run.s_series, s, rtol=NOISE / 2, atol=1e-9)


def test_cold_spins_get_their_share_of_the_power():
    run, t, _ = bathed({"power": 0.3, "spin_share": 0.6}, 1e-6, 5.0, {"beta": 1.0, "theta": 0.0})
    np.testing.assert_allclose(run.kinetic_energy + run.spin_energy, 1.5e-6 + 0.3 * t, rtol=NOISE)


def test_a_strong_drag_cools_a_hot_start_exponentially():
    _, t, T_t = bathed({"power": 300.0, "drag": 100.0}, 1e6, 0.1)
    np.testing.assert_allclose(T_t, 1 + (1e6 - 1) * np.exp(-200 * t), rtol=NOISE)


def test_beads_that_settle_through_a_drag_are_not_heated_by_it():
    beads = {"mass": 1e-5, "diameter": 1e-3}
    run, _, T_t = bathed({"power": 3e-9, "drag": 10.0}, 1e-10, 0.3, beads, gravity=[0, 9.81])
    np.testing.assert_allclose(T_t, 1e-10, rtol=NOISE)
    # They fall at 300 thermal speeds. The splitting's error is (drag · interval)²/24 < 5e-4.
    exact = 0.981 * -np.expm1(-10 * run.t)
    np.testing.assert_allclose(run.u_y.mean("x"), exact, atol=1e-3)


def test_a_shaken_drag_makes_no_heat():
    shaking, omega = {"amplitude": [0, 3.0], "frequency": 2.0}, 4 * np.pi
    bath, walls = {"power": 3.0, "drag": 1.0}, between({"restitution": 1.0})
    run, _, T_t = bathed(bath, 1.0, 8.0, shaking=shaking, walls=walls)
    np.testing.assert_allclose(T_t, 1.0, rtol=NOISE)
    # In the container's frame, du/dt = −u + A ω² sin ωt.
    wave = 3 * omega**2 * (np.exp(1j * omega * run.t) - np.exp(-run.t)) / (1 + 1j * omega)
    np.testing.assert_allclose(run.u_y.mean("x"), wave.imag, atol=0.3)
