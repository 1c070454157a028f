"""These tests check the keys of shaking, graded cells and open tops, without any kernel."""

import math

import pytest

import roughgas
from cases.files.library import open_document
from cases.planning.plan import plan_of
from tests.hydro.beds import open_bed, shaken_bed

OPEN = open_bed({"alpha": 0.9, "beta": -1.0, "layers": 3.0}) | {"run": {"until_s": 1.0}}
SHAKEN = shaken_bed("slow")
BESIDE_A_HEATER = {
    "domain.length": [40, 40],
    "domain.cells": [16, 16],
    "domain.gravity": [-0.1, 0],
    "domain.walls.y_min.heat_flux": 1e-4,
    "domain.walls.y_max.slip": True,
}
SLIPPING = {"x_min": {"slip": True}, "x_max": {"slip": True}}


@pytest.mark.parametrize(
    ("case", "changes", "cause"),
    [
        (OPEN, {"domain.gravity": [0.1]}, "points away"),
        (OPEN, {"domain.gravity": None, "gas.layers": None}, "points away"),
        (OPEN, {"domain.walls.x_max.temperature": 1.0}, "together with open"),
        (OPEN, {"domain.walls.x_min.refine": 2}, "places the cells"),
        (OPEN, {"domain.unit": "mean_free_path"}, "gas.layers = 3: needs domain.unit"),
        (OPEN, {"domain.gravity": None}, "needs a floor"),
        (OPEN, {"gas.dense": True, "domain.length": [2.0]}, "does not suit domain.length"),
        (OPEN, BESIDE_A_HEATER, "has no end"),
        (SHAKEN, {"domain.walls": None, "domain.gravity": None}, "no wall would shake"),
        (SHAKEN, {"domain.walls": SLIPPING, "domain.shaking.amplitude": [0, 1]}, "along y"),
        (SHAKEN, {"domain.shaking.frequency": 0}, "frequency"),
        (SHAKEN, {"run.until_s": 5, "run.stop_steady": 1e-4}, "needs run.until_t"),
        (SHAKEN, {"domain.walls.x_min.refine": 1e5}, "use 83 cells or more"),
        (SHAKEN, {"domain.walls.x_min.refine": 0.5}, "refine"),
    ],
)
def test_bad_input_is_refused_with_its_cause(case, changes, cause):
    with pytest.raises(roughgas.InputError, match=cause):
        roughgas.run(case, overrides=changes)


def test_a_shaken_case_has_no_branches_of_steady_states():
    with pytest.raises(roughgas.InputError, match="periodic states"):
        roughgas.branches(SHAKEN, vary="gas.alpha", between=(0.8, 0.9))


@pytest.mark.parametrize(("shape", "share"), [("spheres", math.pi / 6), ("disks", math.pi / 4)])
def test_layers_count_the_grains_over_the_floor(shape, share):
    changes = {"gas.shape": shape, "gas.diameter": 2e-3, "domain.unit": "absolute"}
    plan = plan_of(open_document(OPEN), changes | {"domain.length": [0.1]})
    assert plan.problem.gas.volume_fraction == pytest.approx(3 * share * 2e-3 / 0.1)
    assert plan_of(open_document(plan.tables)).problem == plan.problem
