"""Known Maxwellians, binned without a bias."""

import numpy as np
import pytest

import roughgas

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
COUNT = 100_000


def sheared(cells, rate, random):
    """T_t = 2 and T_r = 0.5, in unit cells, with a mean spin and a shear along each axis."""
    sides = np.array([*cells, *[10] * (3 - len(cells))], dtype=float)
    places = random.random((COUNT, 3)) * sides
    flow = rate * (places - sides / 2)[:, [2, 0, 1]] * (np.array([2, 0, 1]) < len(cells))
    arrays = {
        "position": places,
        "velocity": flow + np.sqrt(2 / 3) * random.standard_normal((COUNT, 3)),
        "spin": 4.0 + np.sqrt(0.5 / (3 * 0.4 * 0.1**2 / 4)) * random.standard_normal((COUNT, 3)),
    }
    walls = {f"{axis}_{side}": {} for axis in "xyz"[: len(cells)] for side in ("min", "max")}
    gas = {"alpha": 0.9, "beta": 0.0, "mass": 3.0, "diameter": 0.1}
    domain = {
        "unit": "absolute",
        "length": list(sides[: len(cells)]),
        "cells": list(cells),
        "walls": walls,
    }
    return arrays, {"gas": gas, "domain": domain}


@pytest.mark.parametrize("cells", [(33_333,), (183, 183), (32, 32, 32)])
def test_a_sheared_maxwellian_at_three_grains_a_cell(cells):
    # Within a cell, the shear alone would add over a third to T_t.
    run = roughgas.bin_particles(*sheared(cells, 3.0, np.random.default_rng(0)))
    assert run.T_mean * run.tau_t == pytest.approx(2.0, rel=0.01)
    assert run.theta == pytest.approx(0.25, rel=0.015)
    assert run.T_t.min() >= 0


def test_the_errors_of_one_frame_are_those_of_counting():
    run = roughgas.bin_particles(*sheared((1000,), 0.0, np.random.default_rng(1)))
    for name, exact in ("T_t", 2.0), ("T_r", 0.5), ("T_xx", 2.0), ("u_z", 0.0), ("n", run.n.mean()):
        assert ((run[name] - exact) / run[f"{name}_error"]).std() == pytest.approx(1, abs=0.1), name


def test_grains_of_a_shaken_container_are_brought_into_its_frame():
    arrays, case = sheared((8,), 0.0, np.random.default_rng(2))
    case["domain"]["shaking"] = {"amplitude": [3.0], "frequency": 0.5}
    phase, rest = (
        np.pi * (1.0 - 0.8),
        roughgas.bin_particles(
            arrays, case | {"domain": {k: v for k, v in case["domain"].items() if k != "shaking"}}
        ),
    )
    arrays["position"][:, 0] += 3 * np.sin(phase)
    arrays["velocity"][:, 0] += 3 * np.pi * np.cos(phase)
    run = roughgas.bin_particles(arrays | {"t": 1.0}, case, start_time=0.8)
    for name in "n", "u_x":
        np.testing.assert_allclose(run[name], rest[name], atol=1e-10)
