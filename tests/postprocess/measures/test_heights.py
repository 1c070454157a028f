"""These tests check the centre of mass of an open bed."""

from pathlib import Path

import numpy as np
import pytest

import roughgas
from tests.small import said

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")

GRAVITY = 0.05


def bed(alpha, layers, floor="x_min", lid="x_max"):
    walls = {floor: {"emitting_temperature": 1.0}, lid: {"open": True}}
    gravity = [-GRAVITY if floor == "x_min" else GRAVITY]
    box = {"unit": "diameter", "length": [40.0], "cells": [96], "gravity": gravity, "walls": walls}
    return {"gas": {"alpha": alpha, "beta": -1.0, "layers": layers}, "domain": box}


@pytest.mark.slow
@pytest.mark.parametrize("sides", [("x_min", "x_max"), ("x_max", "x_min")])
def test_a_barometric_gas_is_one_scale_height_high(sides):
    state = roughgas.steady(bed(1.0, 0.5, *sides))
    for result in state, roughgas.to_scaled(state), state.drop_vars("height_of_all"):
        height, heard = said(roughgas.centre_of_mass, result)
        assert (height.item(), heard) == (pytest.approx(1 / GRAVITY, rel=1e-3), "")
    assert state.height.item() * state.mean_free_path < 0.5 / GRAVITY


@pytest.mark.slow
def test_so_are_its_particles():
    """The mean over 4000 grains and some 30 falls has a noise of 0.5%."""
    case = bed(1.0, 0.5) | {"run": {"until_t": 3000.0}}
    heights = roughgas.centre_of_mass(roughgas.particles(case, grains=500))
    assert float(heights[100:].mean()) == pytest.approx(1 / GRAVITY, rel=0.03)


@pytest.mark.slow
def test_a_bed_whose_first_moment_diverges_names_the_lid():
    """n falls as x^(−λ*/μ*), so the moment diverges for λ* < 2 μ*."""
    case = bed(0.5, 0.5)
    reduced = roughgas.Gas(0.5, -1.0).reduced
    assert reduced["lambda"] < 2 * reduced["mu"]
    assert "depends on the lid" in said(roughgas.centre_of_mass, roughgas.steady(case))[1]


def test_a_stored_bed_has_it_at_its_frames():
    with roughgas.open_result(Path(__file__).parents[2] / "format-3" / "open.nc") as run:
        last = roughgas.to_physical(run).isel(s=-1)
        grains = last.n.values * np.diff(last.x_bounds.values).ravel()
        moment = np.average(last.x.values, weights=grains)
        assert float(roughgas.centre_of_mass(run)[-1]) == pytest.approx(moment, rel=5e-3)
