"""Test the binning of a box that LAMMPS tilts.

The dump is of 128 smooth spheres with α = 0.9, under `fix deform 1 xy erate 1 remap v`.
"""

import math
from pathlib import Path

import numpy as np
import pytest

import roughgas
from tests.hydro.sheared import sheared

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
GAS = {"alpha": 0.9, "beta": -1.0, "dense": True, "volume_fraction": 128 * math.pi / 6 / 336}
LINE, PLANE = ([7.0], [4]), ([8.0, 7.0], [2, 4])


@pytest.fixture(scope="module")
def grains():
    path = Path(__file__).parent / "data" / "fix_deform.dump"
    return roughgas.read_particles(path, time_step=5e-5).load()


@pytest.mark.parametrize("grid", [LINE, PLANE], ids=["line", "plane"])
def test_the_temperature_is_that_about_the_mean_flow(grains, grid):
    result = roughgas.bin_particles(grains, sheared(GAS, *grid))
    velocities = grains.velocity.values.copy()
    velocities[..., 0] -= grains.position.values[..., 1]
    velocities -= velocities.mean(axis=1, keepdims=True)
    np.testing.assert_allclose(result.kinetic_energy, 1.5 * (velocities**2).mean((1, 2)), rtol=1e-4)
    flow = result[result.shear_field].mean(set(result.n.dims) - {result.shear_axis})
    np.testing.assert_allclose(flow, [-2.625, -0.875, 0.875, 2.625], atol=0.3)
    assert result.shear_offset == pytest.approx(0.25)  # LAMMPS had sheared it by 30 × 7/8 sides.
    assert not result.attrs["warnings"]


@pytest.mark.parametrize(
    ("rate", "words"), [(1.05, "does not tilt at this rate"), (-1.0, "grows at a rate of")]
)
def test_another_rate_draws_a_warning(grains, rate, words):
    assert words in roughgas.bin_particles(grains, sheared(GAS, *PLANE, rate)).attrs["warnings"]


def test_a_case_without_shear_is_told_that_it_needs_one(grains):
    case = sheared(GAS, *PLANE)
    del case["domain"]["shear"]
    assert "needs [domain.shear]" in roughgas.bin_particles(grains, case).attrs["warnings"]


def test_unwrapped_positions_draw_a_warning(grains):
    far = grains.assign(position=grains.position + np.array([0.0, 14.0, 0.0]))
    assert "are unwrapped" in roughgas.bin_particles(far, sheared(GAS, *LINE)).attrs["warnings"]
