"""A container that shakes: against particles, exact balances, and its own shorter steps."""

import functools
import math

import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import CubicSpline

import roughgas
from hydro.model.schedule import stroboscopic_spacing
from tests.hydro.beds import SHAKEN, shaken_bed
from tests.hydro.theory import table

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
slow = pytest.mark.slow


@pytest.mark.parametrize("periods", [3, 200, 201, 1e4])
def test_outputs_go_through_every_phase(periods):
    spacing = stroboscopic_spacing(0.3, 0.3 * periods, 12, 2400) / 0.3
    assert spacing % 2 == pytest.approx(1 / 12)
    assert min(periods / 3, 1000) <= periods / spacing <= 2400


@functools.cache
def periodic(name):
    return roughgas.run(shaken_bed(name, refine=5.0, periods=200, tolerance=1e-5, stop_steady=1e-4))


@slow
@pytest.mark.parametrize("name", ["slow", "fast", "landing"])
def test_heights_follow_those_of_particles(name):
    run = periodic(name)
    assert run.stop_reason == "steady_state"
    wanted = np.array([float(row["height"]) for row in table("shaken.csv") if row["case"] == name])
    found = run.height.values[-41::8] * run.mean_free_path
    if name == "landing":
        found, wanted = found.mean(), wanted.mean()
    np.testing.assert_allclose(found, wanted, 0.025)


@slow
@pytest.mark.parametrize("name", ["slow", "fast", "landing"])
def test_force_and_energy_balance_over_a_period(name):
    _, _, amplitude, frequency, _ = SHAKEN[name]
    case, count = shaken_bed(name, 128, 5.0, periods=3, tolerance=1e-7), 1000
    run = roughgas.run(
        case | {"output": {"series_every": 1 / frequency / count}}, initial=periodic(name)
    )
    last, mass, omega = (
        run.isel(s_series=slice(-count - 1, None)),
        float(run.mass[0]),
        math.tau * frequency,
    )
    t, z = last.t_series.values, last.height.values * run.mean_free_path

    energy = (
        1.5 * run.tau_t * run.T_mean * np.exp(last.log_T_mean) * (1 + last.kinetic_ratio) + 0.1 * z
    )
    given = last.shaking_work + last.energy_input_x_min + last.energy_input_x_max
    stored = mass * float(energy[-1] - energy[0]) * frequency
    assert float(given[1:].mean()) - stored == pytest.approx(
        float(last.dissipation[1:].mean()), 1e-4
    )

    # Twice integrated, the force on the walls is M (g(t) − z''); differences would magnify noise.
    force = (last.normal_force_x_max - last.normal_force_x_min).values
    acceleration = -0.1 + amplitude * omega**2 * np.sin(omega * t) - force / mass
    path = CubicSpline(t, acceleration).antiderivative(2)(t)
    miss = z - path - np.polyval(np.polyfit(t, z - path, 1), t)
    assert abs(miss).max() < 1e-4 * z.mean()


@slow
def test_a_bed_that_leaves_the_floor_at_ten_g_stays_positive():
    case = shaken_bed("landing", refine=3.0, periods=6, tolerance=1e-5)
    case["domain"]["shaking"] = {"amplitude": [3.0], "frequency": math.sqrt(1 / 3) / math.tau}
    case["domain"] |= {"length": [80.0]}
    run = roughgas.run(case)
    assert run.stop_reason == "completed"
    assert min(float(run.n.min()), float(run["T"].min())) > 0
    assert float(run.normal_force_x_min[-96:].min()) < 0.05 * 0.1 * float(run.mass[0])


@slow
def test_a_shaken_wall_drags_a_viscous_layer_as_stokes_found():
    """In the container's frame u = −Aω Re[(1 − cosh kx/cosh kh) exp(iωt)], with k² = iωρ/η."""
    gas, amplitude, omega, half = {"alpha": 1.0, "beta": -1.0}, 1e-3, 1e-3, 2000.0
    shaking = {"amplitude": [0.0, amplitude], "frequency": omega / math.tau}
    box = {"unit": "diameter", "length": [2 * half], "cells": [96], "shaking": shaking}
    box["walls"] = {"x_min": {}, "x_max": {}}
    run = roughgas.run({"gas": gas, "domain": box, "run": {"until_t": 30 * math.tau / omega}})
    viscosity = run.eta * run.thermal_speed**2 / run.collision_frequency
    k, width = np.sqrt(1j * omega / viscosity), 2 * half / 96
    averaged = np.cosh(k * (run.x.values - half)) * np.sinh(k * width / 2) / (k * width / 2)
    wanted = -amplitude * omega * (1 - averaged / np.cosh(k * half)).real
    np.testing.assert_allclose(run.u_y[-1], wanted, 0, 1e-4 * amplitude * omega)


def fixed_steps(method, count):
    """The outputs set the steps, since the tolerance is loose and the cells are wide.

    It is shaken along its walls: across them, the upwinding has a kink wherever u changes sign.
    """
    gas, walls = {"alpha": 0.95, "beta": -1.0}, {"x_min": {}, "x_max": {}}
    box = {"length": [400.0], "cells": [16], "walls": walls}
    box["shaking"] = {"amplitude": [0.0, 200.0], "frequency": 2e-4}
    case = {
        "gas": gas,
        "domain": box,
        "run": {"until_t": 4000.0, "tolerance": 1e-2, "method": method},
    }
    return roughgas.run(case | {"output": {"every": 4000.0, "series_every": 4000.0 / count}})


@slow
@pytest.mark.parametrize(("method", "least"), [("explicit", 1.9), ("implicit", 2.8)])
def test_steps_keep_their_order(method, least):
    """Explicit steps may be of either of two methods, the poorer of which is of second order."""
    fine = fixed_steps(method, 2048).u_y[-1]
    errors = [float(abs(fixed_steps(method, count).u_y[-1] - fine).max()) for count in (128, 256)]
    assert math.log2(errors[0] / errors[1]) > least


@slow
@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_a_resumed_run_has_the_same_bits_and_the_same_end(method, tmp_path):
    case = shaken_bed("slow", 24, 2.0, periods=60, tolerance=1e-4, stop_steady=1e-3, method=method)
    whole = roughgas.run(case)
    assert whole.stop_reason == "steady_state"
    stop = float(whole.t[-20])
    roughgas.run(case, tmp_path / "a.nc", on_output=lambda frame: bool(frame.t >= stop)).close()
    with roughgas.run(case, tmp_path / "a.nc", resume=True) as resumed:
        xr.testing.assert_equal(resumed, whole)


@slow
def test_faint_shaking_is_not_called_periodic_too_soon():
    walls = {"x_min": {"temperature": 1.0}, "x_max": {"slip": True}}
    box = {"unit": "diameter", "length": [100.0], "cells": [48], "gravity": [-0.02], "walls": walls}
    case = {"gas": {"alpha": 0.9, "beta": -1.0, "layers": 3.0}, "domain": box}
    start = roughgas.steady(case)
    box["shaking"] = {"amplitude": [1e-2], "frequency": 0.01}
    long, stopped = (
        roughgas.run(case | {"run": {"until_t": 2000.0} | stop}, initial=start)
        for stop in ({}, {"stop_steady": 1e-4})
    )
    assert stopped.stop_reason == "steady_state"
    work = [float(run.shaking_work[-48:].mean()) for run in (stopped, long)]
    assert work[0] == pytest.approx(work[1], 0.02)
    jolted = roughgas.run(case | {"run": {"until_t": 1.0}}, initial=long.isel(s=[-3]))
    assert "through a period" in jolted.warnings


@pytest.mark.slow
def test_a_flow_along_the_walls_that_has_not_settled_is_no_cycle():
    walls = {"x_min": {"temperature": 1.0}, "x_max": {"temperature": 1.0}}
    shaking = {"amplitude": [0, 0.05], "frequency": 0.002}
    run = roughgas.run(
        {
            "gas": {"shape": "disks", "alpha": 1.0, "beta": -1.0, "volume_fraction": 0.02},
            "domain": {"length": [40.0], "cells": [48], "shaking": shaking, "walls": walls},
            "run": {"until_t": 5000.0, "tolerance": 1e-6},
        }
    )
    with pytest.warns(roughgas.RunWarning, match="not periodic yet"):
        roughgas.phase_average(run)
