"""A comparison names each physical difference between two cases, and no other."""

import copy
import math
import tomllib
import warnings

import numpy as np
import pytest
import tomli_w
import xarray as xr

import roughgas
from cases.files.library import open_document
from cases.files.schema import WallTable
from cases.planning.plan import plan_of
from closure import Gas
from hydro.storage.description import describe_run
from postprocess.summaries.case_differences import (
    NOT_PHYSICAL,
    differences_in_problem,
    differences_in_start,
    matched_settings,
)

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
GAS = {"alpha": 0.9, "beta": 0.2, "volume_fraction": 0.05}
SIDE, FLOOR = {"restitution": 0.5}, {"vibration_speed": 1.0, "accommodation": 0.3}
BOX = {
    "gas": GAS,
    "domain": {
        "unit": "diameter",
        "length": [20.0, 40.0, 10.0],
        "cells": [8, 8, 8],
        "gravity": [0.0, -0.1, 0.0],
        "shaking": {"amplitude": [0.0, 1.0, 0.0], "frequency": 0.1},
        "walls": {"x_min": SIDE, "x_max": {"slip": True}, "y_min": FLOOR, "y_max": {}},
    },
}
SPEED, FREE_PATH = Gas(**GAS).thermal_speed, Gas(**GAS).mean_free_path
TAU_T = Gas(**GAS).reduced["tau_t"]
WAVE = {"field": "u_y", "wave": [1], "amplitude": 0.1}
COOLING = {"gas": GAS, "domain": {"length": [20.0], "cells": [16]}, "run": {"until_s": 1.0}}


def described(case, changes=None):
    """Return the attributes of the case's result, without a run."""
    plan = plan_of(open_document(copy.deepcopy(case)), changes, needs_end=False)
    gas = plan.problem.gas
    header = describe_run(plan.problem, gas.temperature, gas.theta, "scaled", plan.text)
    return xr.Dataset(attrs=header.attrs)


def differences(first, second):
    set_ups = matched_settings(first, second)
    return differences_in_problem(*set_ups) + [key for key, _ in differences_in_start(*set_ups)]


@pytest.mark.parametrize(
    ("key", "value", "text"),
    [
        ("gas.alpha", 0.900001, "gas.alpha (0.9 and 0.900001)"),
        ("gas.kappa", 0.6, "gas.kappa (0.4 and 0.6)"),
        ("gas.friction", 0.1, "gas.friction (inf and 0.1)"),
        ("gas.mass", 2.0, "gas.mass (1 and 2)"),
        ("gas.volume_fraction", 0.06, "gas.volume_fraction (0.05 and 0.06)"),
        ("gas.bath", {"power": 0.2}, "gas.bath.power (0 and 0.2)"),
        ("gas.temperature", 2.0, "the start's T_t"),
        ("domain.length[0]", 30.0, "the length along x (20 and 30)"),
        ("domain.length[2]", 30.0, "the length along z (10 and 30)"),
        ("domain.gravity[2]", 0.001, "the gravity along z (0 and 0.001)"),
        ("domain.shaking.amplitude", [1.0, 0.0, 0.0], "amplitude along x (0 and 1)"),
        ("domain.shaking.amplitude[1]", -1.0, "amplitude along y (1 and -1)"),
        ("domain.walls.x_min.restitution", 0.5001, "x_min.restitution: 0.5 and 0.5001"),
        ("domain.walls.y_min.vibration_speed", 1.002, "y_min.vibration_speed: 1 and 1.002"),
        ("domain.walls.y_max.velocity", [0.1], "y_max.velocity.x: not set and 0.1"),
        ("domain.walls.y_max.open", True, "y_max.open: not set and true"),
        ("initial.noise", 0.1, "initial.noise"),
    ],
)
def test_a_physical_difference_is_named(key, value, text):
    assert text in "\n".join(differences(described(BOX), described(BOX, {key: value})))


@pytest.mark.parametrize(
    "changes",
    [
        {"domain.cells": [8, 32, 4], "domain.walls.y_min.refine": 2.0, "run.tolerance": 1e-4},
        {"gas.dense": True, "gas.packing_limit": 0.6, "output.units": "scaled"},
        {"gas.temperatures": 2},
        {"gas.reference_state": "driven", "gas.coefficients": {"eta": 2.0}},
        {"gas.translational_temperature": TAU_T, "initial.seed": 3},
        {"gas.rms_speed": math.sqrt(3) * SPEED},
        {"gas.layers": 40 * 0.05 * 6 / math.pi},
        {"domain.unit": "mean_free_path", "domain.length": np.array([20, 40, 10]) / FREE_PATH},
        {"domain.reduced_gravity": [0.0, -0.1 * FREE_PATH / SPEED**2, 0.0]},
        {"domain.walls.x_max": {"restitution": 1.0}},
        {"domain.walls.y_min.reduced_vibration_speed": 1 / SPEED},
        {
            "domain.walls.y_min.vibration_amplitude": 1 / math.tau,
            "domain.walls.y_min.vibration_frequency": 1.0,
        },
        {"domain.length": [20.0, 40.0], "domain.cells": [8, 8]},
    ],
)
def test_the_same_problem_in_other_words_is_the_same(changes):
    assert not differences(described(BOX), described(BOX, changes))


def test_a_layer_is_the_same_along_any_axis():
    def layer(axis, velocity, wall, wave, **domain):
        walls = {f"{axis}_min": wall | {"velocity": velocity}, f"{axis}_max": {}}
        initial = {"modes": [{"field": f"u_{axis}", "wave": wave, "amplitude": 0.1}]}
        return described({"gas": GAS, "domain": domain | {"walls": walls}, "initial": initial})

    line = layer("x", [0, 1], {"temperature": 2.0}, [1], length=[9.0], cells=[8])
    wall = {"translational_temperature": 2 * TAU_T}
    box = layer("z", [1, 0, 0], wall, [0, 0, 1], length=[4.0, 5.0, 9.0], cells=[8, 8, 8])
    assert differences(line, box) == differences(box, line) == []


@pytest.mark.parametrize("table", ["gas", "domain", "domain.walls.x_min", "initial", "a_new_table"])
def test_a_key_that_is_added_later_counts(table):
    first = described(BOX)
    inner = tables = tomllib.loads(first.attrs["case"])
    for name in table.split("."):
        inner = inner.setdefault(name, {})
    inner["new_key"] = 2.0
    (text,) = differences(first, first.assign_attrs(case=tomli_w.dumps(tables)))
    assert "new_key" in text


def test_only_the_grading_of_a_wall_is_passed_over():
    assert NOT_PHYSICAL & set(WallTable.model_fields) == {"refine"}


def said(first, second):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return roughgas.compare(first, second).attrs["warnings"]


@pytest.mark.slow
def test_a_cooling_gas_remembers_its_start():
    def run(changes=None, **fields):
        return roughgas.run(COOLING, overrides=changes, initial=fields or None)

    def wave(number):
        return lambda x: 0.1 * np.cos(2 * np.pi * number * x / 20)

    first = run({"initial.modes": [WAVE]})
    other = run({"initial.modes": [WAVE | {"amplitude": 0.2}]})
    assert "initial.modes.0.amplitude (0.1 and 0.2)" in said(first, other)
    assert "the start's T_t" in said(run(), run({"gas.temperature": 1.01}))
    assert not said(first, run({"domain.cells": [24]}, u_y=wave(1)))
    assert "the start's field u_y" in said(first, run(u_y=wave(2)))
    grains = roughgas.particles(
        COOLING, overrides={"initial.modes": [WAVE]}, grains=300, replicas=2
    )
    assert not said(first, grains)
    assert not said(run(u_y=wave(1)), grains)


@pytest.mark.slow
def test_a_driven_gas_forgets_its_start():
    case = COOLING | {"gas": GAS | {"bath": {"power": 0.1}}}

    def pair(call, end):
        changes = ({"gas.temperature": T, "run.until_s": end} for T in (1.0, 3.0))
        return [call(case, overrides=each) for each in changes]

    assert "the start's T_t" in said(*pair(roughgas.run, 2.0))
    assert not said(*pair(roughgas.run, 100.0))
    assert not said(*pair(roughgas.steady, 1.0))


@pytest.mark.slow
def test_a_gas_that_has_not_settled_is_told_so_in_its_own_clock():
    case = COOLING | {"gas": GAS | {"bath": {"power": 1.0}}, "run": {"until_t": 2.0}}
    text = said(roughgas.steady(case), roughgas.run(case))
    assert "From t = 1 to 2 " in text
    assert "the limit is 2%" in text
