"""Test hard grains whose driving changes in time."""

import math

import numpy as np
import pytest

import roughgas
from tests.hydro.solver.test_ramps import AMPLITUDE, FLOOR, layer, ramp, total_energy
from tests.small import ELASTIC

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
FEW = {"grains": 200, "replicas": 2}
# Without a drag, a periodic gas may not be pushed.
HELD = ELASTIC | {"bath": {"power": 0.0, "drag": 1e-12}}
SHAKEN = {"shaking": {"amplitude": [0.1], "frequency": 0.5}}


def sampled(case, every):
    return case | {"output": {"every": every, "series_every": every}}


def mean_velocity(run):
    return ((run.n * run.u_x).sum("x") / run.n.sum("x")).values


def test_a_constant_ramp_changes_nothing():
    key = FLOOR + "vibration_speed"
    plain = roughgas.particles(layer(3.0, floor={"vibration_speed": 0.7}, cells=8), **FEW)
    ramped = roughgas.particles(layer(3.0, {key: ramp((1, 0.7), (2, 0.7))}, cells=8), **FEW)
    np.testing.assert_array_equal(ramped.T_t, plain.T_t)
    assert (ramped[key] == 0.7).all()


def test_a_periodic_gas_gains_the_integral_of_gravity():
    ramps = {"domain.gravity[0]": ramp((1, 0.0), (2, 0.4), (2, -0.2), (3, 0.0))}
    run = roughgas.particles(sampled(layer(4.0, ramps, HELD, cells=4, walls={}), 0.5), **FEW)
    np.testing.assert_allclose(
        mean_velocity(run), [0, 0, 0, 0.05, 0.2, 0.125, 0.1, 0.1, 0.1], atol=1e-10
    )
    np.testing.assert_allclose(run.gravity_work[3], run.mass[3] * 0.2 * 0.05)


def test_free_grains_keep_their_velocity_in_the_laboratory():
    ramps = {AMPLITUDE: ramp((0.5, 0.1), (2, 0.4), (2, 0.2))}
    ramps["domain.shaking.frequency"] = ramp((0, 0.2), (3, 0.8))
    case = layer(3.0, ramps, HELD, cells=4, walls={}, **SHAKEN)
    run = roughgas.particles(sampled(case, 0.1), **FEW)
    t = run.t.values
    amplitude = np.where(t < 2, np.interp(t, [0.5, 2], [0.1, 0.4]), 0.2)
    velocity = amplitude * math.tau * (0.2 + 0.2 * t) * np.cos(math.tau * (0.2 * t + 0.1 * t**2))
    # Each of the two ramps is off by at most half a step of 0.5%, both now and at the start.
    expected = velocity[0] - velocity
    np.testing.assert_allclose(mean_velocity(run), expected, atol=0.01 * abs(velocity).max())


def test_the_work_of_a_jump_closes_the_budget():
    ramps = {AMPLITUDE: ramp((1.1, 0.3), (1.1, 0.0), (2.3, 0.0), (2.3, 0.1))}
    case = layer(3.0, ramps, ELASTIC, cells=8, **SHAKEN)
    run = roughgas.particles(sampled(case, 0.1) | {"output": {"series_every": 0.002}}, **FEW)
    t, gain = (
        run.t_series.values,
        run.mass[0].item() * (run.kinetic_energy + run.spin_energy).values,
    )
    work = np.trapezoid(run.shaking_work, t) + run.jump_energy.values[-1]
    assert abs(run.jump_energy[-1]) > 0.3 * abs(work)
    assert gain[-1] - gain[0] == pytest.approx(work, rel=0.005)


def test_an_elastic_gas_gains_the_integral_of_a_baths_power():
    ramps = {"gas.bath.power": ramp((1, 0.0), (3, 20.0), (3, 0.0))}
    case = layer(4.0, ramps, ELASTIC | {"bath": {"power": 1.0}}, cells=2, walls={})
    run = roughgas.particles(sampled(case, 1.0), grains=2000, replicas=4)
    gain = (total_energy(run) - total_energy(run)[0]) / run.mass.values
    # The noise's own work scatters by 1% for this many grains.
    np.testing.assert_allclose(gain, [0, 0, 5, 20, 20], rtol=0.04, atol=0.01)


def test_a_gas_that_a_drag_has_all_but_stopped_is_heated_again():
    ramps = {"gas.bath.power": ramp((20, 0.0), (20, 3.0))}
    gas = {"alpha": 1.0, "beta": -1.0, "bath": {"power": 1.0, "drag": 1.0}}
    run = roughgas.particles(sampled(layer(24.0, ramps, gas, cells=1, walls={}), 4.0), **FEW)
    assert run.stop_reason == "completed"
    assert run.T_t[-2] < 1e-16
    assert run.T_t[-1].item() == pytest.approx(1.0, rel=0.15)


def test_a_ramped_heat_flux_is_refused():
    with pytest.raises(roughgas.InputError, match="no wall gives particles a fixed power"):
        roughgas.particles(layer(1.0, {FLOOR + "heat_flux": ramp((0, 0.0), (1, 1.0))}))


@pytest.mark.slow
def test_the_drop_tower_cools_as_its_equations_say():
    run, grains = roughgas.run("drop-tower"), roughgas.particles("drop-tower")
    roots = (np.sqrt(roughgas.energies(each).translational.values) for each in (run, grains))
    slopes = [np.polyfit(run.t_series[200:], 1 / root[200:], 1)[0] for root in roots]
    assert slopes[0] == pytest.approx(slopes[1], rel=0.1)
