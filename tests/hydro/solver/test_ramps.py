"""Ramps, against exact integrals, joined runs and the folds of a diagram."""

import math

import numpy as np
import pytest
from scipy.integrate import simpson

import roughgas
from cases.files.library import open_document
from cases.planning.plan import plan_of
from hydro.initial.first_state import first_stepper, starting_fields
from hydro.model.ramp import PiecewiseLinear
from hydro.parallel.ranks import Ranks
from hydro.time_stepping.explicit import ExplicitPlan
from tests.hydro.diagrams import reference_case
from tests.restarts import assert_same
from tests.small import ELASTIC, GRAINS, said

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
slow = pytest.mark.slow
methods = pytest.mark.parametrize("method", ["explicit", "implicit"])
FLOOR, AMPLITUDE = "domain.walls.x_min.", "domain.shaking.amplitude[0]"
DENSE = {"dense": True, "volume_fraction": 0.1}


def ramp(*pairs):
    times, values = zip(*pairs, strict=True)
    return {"times": list(times), "values": list(values)}


def layer(until_t, ramps=(), gas=GRAINS, method="auto", floor=(), cells=24, **domain):
    walls = {"x_min": dict(floor), "x_max": {}}
    box = {"unit": "diameter", "length": [12.0], "cells": [cells], "walls": walls} | domain
    run = {"until_t": until_t, "tolerance": 1e-8, "method": method}
    return {"gas": gas | DENSE, "domain": box, "ramps": dict(ramps), "run": run}


def total_energy(run):
    energies = roughgas.energies(run)
    return (energies.total * energies.grains).values


def assert_alike(frame, other, tolerance=1e-6):
    for name in "n", "T", "u_x", "u_y":
        scale = max(abs(other[name]).max().item(), other.thermal_speed * name.startswith("u"))
        np.testing.assert_allclose(frame[name], other[name], atol=tolerance * scale, err_msg=name)


def test_a_course_is_linear_between_its_times_and_constant_beyond():
    course = PiecewiseLinear((1.0, 3.0, 3.0, 4.0), (2.0, 6.0, -8.0, 0.0))
    assert [course.evaluate(t) for t in (0.5, 2, 3, 9)] == [
        (2, 0, 1),
        (4, 2, 5),
        (-8, 8, 10),
        (0, 0, 6),
    ]
    assert course.evaluate(3, since=1) == (6, 2, 10)
    assert course.peak == -8


COURSE = ramp((1, 0.0), (3, 0.04), (3, -0.002), (4, 0.01))
TIMES, INTEGRALS = [1, 2, 3, 4, 5], [0, 0.01, 0.04, 0.044, 0.054]


@methods
def test_an_elastic_gas_gains_the_integral_of_a_heat_flux(method):
    case = layer(5.0, {FLOOR + "heat_flux": COURSE}, ELASTIC, method)
    run = roughgas.run(case, overrides={"output.series_every": 1.0})
    np.testing.assert_allclose(np.diff(total_energy(run)).cumsum(), INTEGRALS, atol=1e-9)
    np.testing.assert_allclose(run[FLOOR + "heat_flux"], [0, 0, 0.02, -0.002, 0.01, 0.01])
    np.testing.assert_allclose(run.energy_input_x_min, run[FLOOR + "heat_flux"], atol=1e-14)


@slow
@methods
def test_an_elastic_gas_gains_the_integral_of_a_baths_power(method):
    course, gas = ramp((1, 0.0), (3, 0.4), (3, 0.1), (4, 0.0)), ELASTIC | {"temperatures": 2}
    case = layer(5.0, {"gas.bath.power": course}, gas, method, walls={})
    run = roughgas.run(case, overrides={"output.series_every": 1.0, "gas.bath.spin_share": 0.3})
    gains = np.diff(roughgas.energies(run).total).cumsum()
    np.testing.assert_allclose(gains, [0, 0.1, 0.4, 0.45, 0.45], atol=1e-8)


SHAKEN = {"shaking": {"amplitude": [0.4], "frequency": 0.3}}
# Each key has two values, and what else its case needs.
KEYS = {
    FLOOR + "temperature": (2.0, 0.7, {}),
    FLOOR + "translational_temperature": (0.7, 2.0, {}),
    FLOOR + "emitting_temperature": (2.0, 0.7, {}),
    FLOOR + "heat_flux": (0.0, 0.05, {}),
    FLOOR + "velocity[1]": (0.5, -1.0, {"floor": {"velocity": [0.0, 0.0]}}),
    FLOOR + "vibration_speed": (1.0, 0.0, {"floor": {"restitution": 0.9}}),
    FLOOR + "vibration_amplitude": (0.0, 0.1, {"floor": {"vibration_frequency": 2.0}}),
    FLOOR + "vibration_frequency": (1.0, 2.0, {"floor": {"vibration_amplitude": 0.1}}),
    "domain.gravity[0]": (-0.05, 0.02, {"gravity": [0.0]}),
    AMPLITUDE: (0.4, 0.0, SHAKEN),
    "domain.shaking.frequency": (0.5, 0.2, SHAKEN),
    "gas.bath.power": (0.0, 0.5, {"gas": GRAINS | {"temperatures": 2, "theta": 0.5}}),
}
REDUCED_KEYS = {
    FLOOR + "reduced_velocity[1]": (0.5, 0, {"floor": {"reduced_velocity": [0.0, 0.0]}}),
    FLOOR + "reduced_vibration_speed": (1.0, 0, {}),
    "domain.reduced_gravity[0]": (-0.05, 0, {"reduced_gravity": [0.0]}),
}


@slow
@pytest.mark.parametrize("key", KEYS | REDUCED_KEYS)
def test_a_constant_ramp_changes_nothing(key):
    first, second, others = (KEYS | REDUCED_KEYS)[key]
    value = first or second
    plain = roughgas.run(layer(2.0, **others), overrides={key: value})
    constant = roughgas.run(layer(2.0, {key: ramp((0.5, value), (1, value))}, **others))
    np.testing.assert_array_equal(constant["T"], plain["T"])
    # This one changes only after the run has ended.
    late = roughgas.run(layer(2.0, {key: ramp((3, value), (4, 2 * value))}, **others))
    assert_alike(late.isel(s=-1), plain.isel(s=-1))
    assert (late[key] == value).all()


@slow
@pytest.mark.parametrize("method", ["explicit", pytest.param("implicit", marks=slow)])
@pytest.mark.parametrize("key", KEYS)
def test_a_jump_equals_two_runs_joined(key, method):
    before, after, others = KEYS[key]
    # At t = 2 the frequency's shaking has the phase 0, with which the second run starts.
    jump = {key: ramp((2, before), (2, after))}
    wave = {"initial.modes": [{"field": "T", "wave": [0.5], "amplitude": 0.2}]}
    whole = roughgas.run(layer(3.5, jump, method=method, cells=48, **others), overrides=wave)
    case = layer(2.0, method=method, cells=48, **others)
    first = roughgas.run(case, overrides=wave | {key: before})
    case = layer(1.5, method=method, cells=48, **others)
    case["gas"].pop("theta", None)
    second = roughgas.run(case, overrides={key: after}, initial=first)
    assert_alike(whole.isel(s=-1), second.isel(s=-1))


def test_a_run_goes_on_from_a_frame_of_ramped_shaking():
    ramps = {
        AMPLITUDE: ramp((0, 0.0), (3, 0.4)),
        "domain.shaking.frequency": ramp((0, 0.2), (3, 0.5)),
    }
    first = roughgas.run(layer(2.0, ramps, **SHAKEN))
    stopped = {AMPLITUDE: ramp((0, 0.0), (2, 0.8 / 3), (2, 0.0))}
    whole = roughgas.run(layer(3.0, ramps | stopped, **SHAKEN))
    assert_alike(whole.isel(s=-1), roughgas.run(layer(1.0), initial=first).isel(s=-1))


def test_ramped_shaking_moves_the_container_at_its_stated_velocity():
    """Far from the walls the gas stays at rest in the laboratory, until sound arrives."""
    ramps = {AMPLITUDE: ramp((0.5, 0.01), (2, 0.04), (2, 0.02))}
    ramps["domain.shaking.frequency"] = ramp((0, 0.2), (3, 0.8))
    run = roughgas.run(layer(3.0, ramps, length=[200.0], cells=100, **SHAKEN))
    t = run.t.values
    amplitude = np.where(t < 2, np.interp(t, [0.5, 2], [0.01, 0.04]), 0.02)
    velocity = amplitude * math.tau * (0.2 + 0.2 * t) * np.cos(math.tau * (0.2 * t + 0.1 * t**2))
    np.testing.assert_allclose(run.u_x[:, 50], velocity[0] - velocity, atol=1e-8)


@slow
def test_the_budget_closes_across_jumps():
    ramps = {AMPLITUDE: ramp((0, 0.0), (1, 0.1), (1, 0.02))}
    ramps["domain.gravity[0]"] = ramp((0, -0.05), (1, 0.0), (1, 0.03))
    case = layer(2.0, ramps, cells=192, **SHAKEN) | {"output": {"series_every": 0.002}}
    run = roughgas.run(case)
    budget, t = roughgas.energy_budget(run), run.t_series.values
    net = (budget.input - budget.dissipation).values
    assert float(run.jump_energy[-1]) != 0
    np.testing.assert_allclose(budget.storage[5:], net[5:], atol=1e-4 * abs(net).max())
    # The sample at the jump has the later power, so the earlier one is extrapolated.
    before = simpson([*net[:500], 2 * net[499] - net[498]], x=t[:501])
    gain = np.diff(total_energy(run)[[0, -1]]).item()
    work = before + simpson(net[500:], x=t[500:]) + float(run.jump_energy[-1])
    assert gain == pytest.approx(work, rel=1e-6)


def smooth_case(kind, method):
    """A case whose solution never meets the limiter, whose kinks would hide the order."""
    if kind == "walls":
        ramps = {FLOOR + "heat_flux": ramp((0, 0.0), (1, 0.02))}
        case = layer(1.0, ramps, ELASTIC, method, cells=12)
        return case | {"initial": {"modes": [{"field": "n", "wave": [0.5], "amplitude": 0.2}]}}
    ramps = {"gas.bath.power": ramp((0, 0.0), (1, 2.0)), AMPLITUDE: ramp((0, 0), (1, 0.2))}
    ramps["domain.gravity[0]"] = ramp((0, 0.0), (1, -0.5))
    case = layer(
        1.0, ramps, ELASTIC | {"bath": {"power": 1.0, "drag": 0.5}}, method, walls={}, **SHAKEN
    )
    return case | {"initial": {"modes": [{"field": "n", "wave": [1], "amplitude": 0.2}]}}


def stepped(case, method, count):
    """The state after equal steps through one piece of the ramps."""
    plan = plan_of(open_document(case))
    start = starting_fields(plan.problem, plan.initial, Ranks())
    stepper = first_stepper(plan.problem, start, plan.schedule, Ranks(), 1)
    stepper._explicit._tolerance = stepper._implicit._tolerance = math.inf
    stepper._implicit._of_change, step = math.inf, 0.9 * start.scales.frequency / count
    for number in range(1, count + 1):
        if method == "explicit":
            assert stepper._explicit.attempt(ExplicitPlan(step), number * step)
        else:
            assert stepper._implicit.attempt(step, number * step)
    return stepper.equations.block.interior(stepper.state).copy()


@slow
@pytest.mark.parametrize("kind", ["walls", "sources"])
@pytest.mark.parametrize(("method", "order"), [("explicit", 4), ("implicit", 3)])
def test_steps_keep_their_order(kind, method, order):
    case = smooth_case(kind, method)
    coarse, middle, fine = (stepped(case, method, count) for count in (16, 32, 64))
    found = math.log2(abs(coarse - middle).max() / abs(middle - fine).max())
    assert found > order - 0.2


@slow
@methods
def test_a_gas_that_is_switched_off_follows_haffs_law_for_ten_decades(method):
    gas = {"alpha": 0.8, "beta": -1.0, "temperatures": 2}
    held = roughgas.Gas(**gas | DENSE, bath={})
    ramps = {"gas.bath.power": ramp((1, held.bath["power"]), (1, 0.0))}
    rate = held.reduced["zeta"] * held.collision_frequency
    case = layer(1 + 2e5 / rate, ramps, gas, method, walls={}, length=[5.0], cells=8)
    run = roughgas.run(case, overrides={"run.tolerance": 1e-7})
    wanted = -2 * np.log1p(0.5 * rate * np.maximum(run.t_series - 1, 0))
    assert wanted[-1] < math.log(1e-10)
    np.testing.assert_allclose(run.log_T_t_mean, wanted, atol=1e-7)


@slow
def test_a_box_that_stops_shaking_keeps_its_tolerance():
    ramps = {AMPLITUDE: ramp((5, 0.4), (5, 0.0))}
    case = layer(1e7, ramps, length=[8.0], **SHAKEN) | {
        "output": {"every": 1e7, "series_every": 1e6}
    }
    loose, tight = (roughgas.run(case, overrides={"run.tolerance": each}) for each in (1e-7, 1e-11))
    assert loose.log_T_mean[-1] < math.log(1e-10)
    assert loose.rhs_evaluations < 1e5
    np.testing.assert_allclose(loose.log_T_mean, tight.log_T_mean, atol=2e-6)


@slow
@methods
@pytest.mark.parametrize("pause", [0.75, 1.0, 1.5])
def test_a_resumed_run_is_the_same(tmp_path, method, pause):
    ramps = {FLOOR + "temperature": ramp((0, 1.0), (2, 3.0)), AMPLITUDE: ramp((1, 0.4), (1, 0.1))}
    ramps["domain.gravity"] = ramp((0, [0.0, 0.0]), (2, [-0.05, 0.02]))
    case = layer(2.0, ramps, method=method, **SHAKEN) | {
        "output": {"every": 0.25, "series_every": 0.25}
    }
    roughgas.run(case, tmp_path / "run.nc", overrides={"run.until_t": pause}).close()
    with pytest.raises(roughgas.InputError, match="the run to resume has"):
        changed = {f'ramps."{AMPLITUDE}".values[1]': 0.2}
        roughgas.run(case, tmp_path / "run.nc", resume=True, overrides=changed)
    roughgas.run(case, tmp_path / "run.nc", resume=True).close()
    assert_same(tmp_path / "run.nc", roughgas.run(case))


@slow
def test_a_steady_run_does_not_stop_before_its_ramp():
    ramps = {FLOOR + "temperature": ramp((1000, 1.0), (1001, 2.0))}
    run = roughgas.run(layer(1e4, ramps), overrides={"run.stop_steady": 1e-6})
    assert run.stop_reason == "steady_state"
    steady = roughgas.steady(layer(1.0, floor={"temperature": 2.0}))
    assert_alike(run.isel(s=-1), steady.isel(s=0), 1e-4)


@slow
def test_an_open_bed_has_room_for_its_weakest_gravity():
    plain = open_document("open-bed").tables
    weight = plain["domain"]["gravity"][0]
    state = roughgas.steady("open-bed", overrides={"domain.gravity[0]": weight / 30})
    end = 18000 / state.collision_frequency
    ramps = {"domain.gravity[0]": ramp((0, weight), (end / 10, weight / 30))}
    run, heard = said(roughgas.run, "open-bed", overrides={"ramps": ramps, "run.until_t": end})
    assert "outgrown" not in heard
    assert float(run.height[-1]) == pytest.approx(state.height.item(), rel=5e-3)


@slow
def test_a_slow_ramp_jumps_just_beyond_each_fold():
    fold, key, lags = 0.0005419926, "domain.gravity[0]", []
    case = reference_case("tilted", 64)
    start = roughgas.steady(case)
    for duration in 1e5, 1e6, 1e7:
        course = ramp((0, -0.001), (duration, 0.001), (2 * duration, -0.001))
        ends = {"run": {"until_t": 2 * duration, "method": "implicit", "tolerance": 1e-5}}
        ends["output"] = {"series_every": duration / 4000}
        run = roughgas.run(case | ends | {"ramps": {key: course}}, initial=start)
        # The dense layer changes sides as the centre of mass passes the middle.
        middle = np.flatnonzero(np.diff(np.sign(run.height.values * run.mean_free_path - 7)))
        up, down = run[key].values[middle]
        lags.append([up - fold, -fold - down])
    assert np.min(lags) > 0
    # The delay at a fold goes as the ramp's speed to the power 2/3.
    np.testing.assert_allclose(np.log10(np.divide(lags[1], lags[2])), 2 / 3, atol=0.1)
    assert (np.diff(lags, axis=0) < 0).all()


@pytest.mark.parametrize(
    ("ramps", "cause"),
    [
        ({FLOOR + "temperature": ramp((2, 1.0), (1, 2.0))}, "go back from 2 to 1"),
        ({FLOOR + "temperature": ramp((1, 1.0), (1, 2.0), (1, 3.0))}, "has 1 3 times"),
        ({FLOOR + "temperature": ramp((-1, 1.0))}, "times"),
        ({FLOOR + "temperature": {"times": [0, 1], "values": [1.0]}}, "one entry for each"),
        (
            {FLOOR + "temperature": ramp((0, 1.0), (2, -0.5), (3, 1.0))},
            "at t = 2, .*greater than 0",
        ),
        ({FLOOR + "temperature": ramp((0, 1.0), (2, 1e-20))}, "at t = 2, .*must be within"),
        ({FLOOR + "temperature": 2.0}, "must be a table"),
        ({FLOOR + "velocity[0]": ramp((0, 0.0), (2, 1.0))}, "at t = 2, .*tangential"),
        ({FLOOR + "restitution": ramp((0, 1.0), (1, 0.9))}, "cannot be ramped"),
        ({"gas.alpha": ramp((0, 1.0), (1, 0.9))}, "cannot be ramped"),
        ({"domain.gravity": ramp((0, 1.0)), "domain.gravity[0]": ramp((0, 1.0))}, "twice"),
        ({"domain.gravity": ramp((0, [1.0]), (1, [1.0, 2.0]))}, "as many components"),
        ({"gas.bath.power": ramp((0, 1.0), (1, -1.0))}, "at t = 1, .*power"),
    ],
)
def test_bad_ramps_are_refused(ramps, cause):
    with pytest.raises(roughgas.InputError, match=cause):
        roughgas.run(layer(1.0, ramps))


def test_what_cannot_go_with_a_ramp_is_refused():
    case = layer(1.0, {FLOOR + "temperature": ramp((0, 1.0), (1, 2.0))})
    varied = {"vary": "gas.alpha", "between": (0.7, 0.9)}
    assert "needs run.until_t" in said(roughgas.run, case, overrides={"run.until_s": 1})[1]
    assert (
        "replaced by its ramp" in said(roughgas.run, case, overrides={FLOOR + "temperature": 3})[1]
    )
    for command, options in [
        ("steady", {}),
        ("modes", {}),
        ("onset", varied),
        ("branches", varied),
    ]:
        assert "Use `run`" in said(getattr(roughgas, command), case, **options)[1]
    assert roughgas.steady(case, overrides={"ramps": {}, FLOOR + "temperature": 2}).residual < 1e-9


@pytest.mark.parametrize(
    "key", ['ramps."domain.gravity[0]".values', "Ramps.domain.gravity.0.values"]
)
def test_a_ramp_can_be_set_in_any_spelling(key):
    case = layer(1.0) | {"ramps": {"domain": {"gravity[0]": ramp((0, 0.0), (1, -0.1))}}}
    run = roughgas.run(case, overrides={key: [0.0, -0.2]})
    assert float(run["domain.gravity[0]"][-1]) == -0.2
