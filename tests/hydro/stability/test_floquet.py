"""Shaken layers, against a Chebyshev solver's multipliers and against runs."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import roughgas
from benchmarks.verdicts import faint_wave_run, floquet_trial
from hydro.discretization.jacobian import Stencil
from hydro.steady.bordered import Border
from hydro.steady.monodromy import Monodromy
from tests.hydro.diagrams import reference_case, rows_of

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
slow = pytest.mark.slow

TABLE_ERROR = 1e-4


def shaken(name, cells=48):
    case = reference_case(name, cells)
    if name == "faraday":
        case["domain"]["walls"]["x_min"]["refine"] = 4.0
    return case


def test_the_monodromy_of_mathieus_equation_is_of_fourth_order():
    def matrix(time):
        return np.array([[0.0, 1.0], [-0.25 - 0.4 * math.cos(time), -0.1]])

    def rate(time, y):
        return (matrix(time) @ y.reshape(2, 2)).ravel()

    exact = solve_ivp(rate, (0, math.tau), np.eye(2).ravel(), rtol=1e-12, atol=1e-12).y[:, -1]
    errors = []
    for steps in 16, 32:
        times = np.linspace(0, math.tau, steps + 1)
        entries = np.array([matrix(time).ravel() for time in times[:-1]])
        free = Border(np.zeros((0, 2)), np.zeros((0, 2)))
        grid = Stencil((1,), (), 2), np.zeros(1, int)
        monodromy = Monodromy(*grid, times, entries, np.ones((steps, 2)), free)
        errors.append(abs(monodromy(np.eye(2)).ravel() - exact).max())
    assert 13 < errors[0] / errors[1] < 20


@slow
@pytest.mark.parametrize("name", ["stable", "harmonic", "faraday"])
def test_the_reference_multipliers(name):
    rows, case = rows_of("floquet.csv", name), shaken(name)
    found = roughgas.modes(case, wavelength=[float(row["wavelength"]) for row in rows])
    period = 1 / case["domain"]["shaking"]["frequency"]
    for index, row in enumerate(rows):
        mode, along_z = found.isel(wavelength=index), float(row["modulus_u_z"] or 0)
        modulus = max(float(row["modulus"]), along_z)
        phase = 0.0 if modulus == along_z else float(row["phase"])
        assert float(mode.multiplier) == pytest.approx(modulus, rel=3e-3)
        assert float(mode.multiplier_phase) == pytest.approx(phase, rel=3e-3, abs=1e-9)
        assert float(mode.growth_rate_per_time) * period == pytest.approx(np.log(mode.multiplier))
        error = float(mode.error * np.log(mode.multiplier) / mode.growth_rate)
        miss = math.hypot(np.log(mode.multiplier / modulus), mode.multiplier_phase - phase)
        assert miss < error + TABLE_ERROR
        assert mode["verdict"] == ("unstable" if modulus > 1 else "stable")


@slow
@pytest.mark.parametrize("name", ["stable", "faraday"])
def test_the_periodic_state_has_the_reference_means_and_repeats_in_a_run(name):
    case, row = shaken(name, 96), rows_of("floquet.csv", name)[0]
    cycle = roughgas.steady(case)
    T_t = cycle.tau_t * cycle.T_mean * np.exp(cycle.log_T_mean.values[:-1]).mean()
    assert T_t == pytest.approx(float(row["mean_T_t"]), rel=1e-3)
    height = cycle.height.values[:-1].mean() * cycle.mean_free_path
    assert height == pytest.approx(float(row["mean_centre_of_mass"]), rel=1e-3)
    period = 1 / case["domain"]["shaking"]["frequency"]
    assert float(cycle.t[-1]) == pytest.approx(period)
    run = roughgas.run(case | {"run": {"until_t": 3 * period}}, initial=cycle)
    np.testing.assert_allclose(run.n[-1], cycle.n[0], rtol=1e-3)
    roughgas.plot_summary(cycle).draw_without_rendering()


@slow
def test_runs_on_either_side_of_a_faraday_threshold():
    case, key = shaken("faraday", 64), "gas.alpha"
    found = roughgas.onset(case, vary=key, between=(0.8, 0.92), wavelength=30, neutral_curve=False)
    assert found.attrs["unstable_side"] == "below"
    assert float(found.multiplier_phase) == pytest.approx(math.pi)
    assert found.error < 1e-3
    multipliers = []
    for change in 0.003, -0.003:
        case["gas"]["alpha"] = float(found.critical) + change
        run = faint_wave_run(case, 30.0, 16, initial=roughgas.steady(case))
        fit = roughgas.growth_rate(run, "n", [1])
        assert float(fit.multiplier_phase) == pytest.approx(math.pi, abs=1e-3)
        multipliers.append(float(fit.multiplier))
    assert multipliers[0] < 1 < multipliers[1]


@slow
def test_growth_rate_measures_a_shaken_run_from_period_to_period():
    """The expected rate is the ratio of the wave in one period to that in the period before."""
    walls = {"y_min": {"restitution": 0.9, "refine": 3.0}, "y_max": {"slip": True}}
    box = {"unit": "diameter", "length": [200.0, 40.0], "cells": [8, 32], "walls": walls}
    case = {
        "gas": {"alpha": 0.9, "beta": -1.0, "dense": True, "volume_fraction": 0.05},
        "domain": box | {"gravity": [0, -0.1], "shaking": {"amplitude": [0, 2], "frequency": 0.06}},
        "initial": {"modes": [{"field": "u_z", "wave": [1, 0], "amplitude": 1e-5}]},
        "run": {"until_t": 24 / 0.06, "tolerance": 1e-5},
        "output": {"every": 1 / 0.06 / 12},
    }
    run = roughgas.run(case)
    before, last = (run.isel(s=frame) for frame in (-13, -1))
    ratio = float(abs(last.u_z).max() / abs(before.u_z).max())
    fit = roughgas.growth_rate(run, "u_z", [1])
    assert float(fit.multiplier) == pytest.approx(ratio, rel=1e-3)
    assert float(fit.growth_rate) == pytest.approx(
        math.log(ratio) / float(last.s - before.s), rel=0.01
    )
    with pytest.raises(roughgas.NoLinearWindow, match="only 3 of its frames share a phase"):
        roughgas.growth_rate(run.isel(s=slice(30)), "u_z", [1])


@slow
def test_a_run_agrees_on_a_random_layer():
    trial = floquet_trial(2)
    assert trial.tried
    assert not trial.wrong


def test_only_a_layer_has_a_periodic_state():
    sides = {f"domain.walls.x_{end}": {} for end in ("min", "max")}
    for command in roughgas.steady, roughgas.modes:
        with pytest.raises(roughgas.InputError, match="only for a layer"):
            command("faraday", overrides=sides)
