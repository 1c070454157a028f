"""Graded cells: their order, what they conserve, and that they solve what even ones do."""

import functools
import itertools
import math

import numpy as np
import pytest

import roughgas
from hydro.mesh.cells import CellAxis, Cells
from hydro.mesh.grading import Grading
from hydro.storage.dataset import grid_of
from tests.hydro.beds import edges_of, running_integral

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
slow = pytest.mark.slow

REFINES = (6.0, 1.0), (1.0, 3.0), (4.0, 4.0), (6.0, 2.0)


@pytest.mark.parametrize("refine", REFINES, ids=str)
def test_a_walls_cells_are_so_many_times_narrower(refine):
    grading = Grading.refined(*refine)
    widths = np.diff(grading.edges(1000))
    np.testing.assert_allclose(widths.max() / widths[[0, -1]], refine, 5e-3)
    np.testing.assert_allclose(grading.edges(64), grading.edges(128)[::2], 0, 1e-14)
    assert Grading.from_text(grading.text) == grading


def averages_of_a_wave(edges):
    return 2 + np.diff(np.sin(5 * edges)) / (5 * np.diff(edges))


@pytest.mark.parametrize(("old", "new"), list(itertools.permutations(REFINES[:3], 2)), ids=str)
def test_regridding_keeps_the_total_and_the_profile(old, new):
    edges, cells = (
        Grading.refined(*old).edges(64),
        Cells((CellAxis(1.0, 40, True, Grading.refined(*new)),)),
    )
    found = cells.regridded(averages_of_a_wave(edges), True, {0: edges})
    np.testing.assert_allclose(found, averages_of_a_wave(cells[0].edges), 1e-5)
    assert cells.mean(found) == pytest.approx(2 + np.sin(5) / 5, 1e-13)
    step = cells.regridded(np.where(edges[1:] < 0.5, 1.0, 1e-9), True, {0: edges})
    assert 0.99e-9 < step.min() <= step.max() < 1 + 1e-12
    assert cells.mean(step) == pytest.approx(edges[edges < 0.5][-1], 1e-8)


def test_the_centre_of_mass_is_of_fourth_order():
    exact, errors = 1 + np.sin(5) / 5 + (np.cos(5) - 1) / 25, []
    for count in 32, 64:
        axis = CellAxis(1.0, count, True, Grading.refined(5, 1))
        errors.append((averages_of_a_wave(axis.edges) * axis.widths) @ axis.heights(-1) - exact)
    assert np.log2(errors[0] / errors[1]) > 3.7


def box(cells, gas=None, refine=(3.0, 1.0, 2.0, 2.0), **run):
    sides = "x_min", "x_max", "y_min", "y_max"
    walls = {side: {"slip": True, "refine": each} for side, each in zip(sides, refine, strict=True)}
    modes = [
        {"field": "n", "wave": [0.5, 0.0], "amplitude": 0.2},
        {"field": "T", "wave": [0.0, 0.5], "amplitude": 0.2},
        {"field": "n", "wave": [0.0, 1.0], "amplitude": 0.1},
    ]
    return {
        "gas": gas or {"alpha": 0.9, "beta": 0.5},
        "domain": {"length": [20.0, 16.0], "cells": [cells, cells], "walls": walls},
        "initial": {"modes": modes},
        "run": {"until_s": 6.0, "tolerance": 1e-9, "method": "explicit"} | run,
    }


def on_cells_of(result, other, name):
    own, its = (grid_of(each.attrs, each.n.shape[1:]) for each in (result, other))
    return own.regridded(other[name].values[-1], False, dict(enumerate(a.edges for a in its)))


@functools.cache
def flow_on(cells):
    return roughgas.run(box(cells, until_s=3.0))


@slow
@pytest.mark.xdist_group("graded flow")
@pytest.mark.parametrize(("name", "order"), [("n", 3.7), ("T", 3.55), ("u_x", 3.8), ("u_y", 3.8)])
def test_a_flow_converges_at_nearly_fourth_order(name, order):
    """On these grids the order is 3.73 for n, and 3.58 for T."""
    pairs = itertools.pairwise(map(flow_on, (28, 56, 112)))
    errors = [np.std(run[name].values[-1] - on_cells_of(run, finer, name)) for run, finer in pairs]
    assert np.log2(errors[0] / errors[1]) > order


@slow
@pytest.mark.xdist_group("graded flow")
def test_a_flow_is_that_on_even_cells():
    graded, even = flow_on(112), roughgas.run(box(64, refine=(1.0,) * 4, until_s=3.0))
    for name in "log_T_mean", "kinetic_ratio", "dissipation", "normal_force_y_min":
        np.testing.assert_allclose(graded[name], even[name], 0, 1e-5 * float(abs(even[name]).max()))


@slow
@pytest.mark.parametrize("method", ["explicit", "implicit"])
def test_mass_and_elastic_energy_are_kept(method):
    run = roughgas.run(box(24, {"alpha": 1.0, "beta": 1.0}, method=method, tolerance=1e-5))
    areas = np.outer(*(np.diff(edges_of(run, axis)) for axis in "xy"))
    masses = (run.n.values * areas).sum(axis=(1, 2))
    np.testing.assert_allclose(masses, float(run.mass[0]), 1e-13)
    energy = np.exp(run.log_T_mean) * (1 + run.kinetic_ratio)
    np.testing.assert_allclose(energy, float(energy[0]), 1e-12)


@slow
def test_a_uniform_gas_stays_uniform():
    run = roughgas.run(box(24) | {"initial": {}})
    assert float(run.n_max.max() - run.n_min.min()) < 1e-13
    assert float(run.kinetic_ratio.max()) < 1e-26
    assert float(run.log_T_mean[-1]) == pytest.approx(-6 * run.zeta, 1e-12)


@slow
def test_threads_give_the_same_bits():
    one, two = (roughgas.run(box(140, until_s=0.02), threads=threads) for threads in (1, 2))
    np.testing.assert_array_equal(one["T"], two["T"])


def heated_bed(cells, refine, gas=None):
    changes = {"domain.cells": [cells], "domain.walls.x_min.refine": refine}
    return roughgas.steady("heated-bed", overrides=changes | (gas or {}))


def error_of(state, fine):
    return max(
        abs(state[name].values[0] - on_cells_of(state, fine, name)).max() / float(fine[name].max())
        for name in ("n", "T")
    )


@slow
def test_a_heated_beds_height_needs_half_the_cells():
    exact, even, graded = (
        heated_bed(*cells).height.item() for cells in [(1024, 1.0), (128, 1.0), (64, 5.0)]
    )
    assert abs(graded - exact) < abs(even - exact)


@slow
@pytest.mark.parametrize("even_cells", [64, 128])
def test_a_heated_beds_fields_need_two_thirds_of_the_cells(even_cells):
    fine, graded = heated_bed(1024, 1.0), heated_bed(math.ceil(2 / 3 * even_cells), 5.0)
    assert error_of(graded, fine) < error_of(heated_bed(even_cells, 1.0), fine)


@slow
@pytest.mark.parametrize(
    ("gas", "order"),
    [
        ({}, 3.8),
        ({"gas.dense": True, "gas.volume_fraction": 0.05}, 3.8),
        ({"gas.temperatures": 2}, 3.75),  # It is 3.78.
    ],
    ids=str,
)
def test_each_law_is_of_fourth_order_beside_a_hot_floor(gas, order):
    fine = heated_bed(1024, 4.0, gas)
    errors = [error_of(heated_bed(cells, 4.0, gas), fine) for cells in (128, 256)]
    assert np.log2(errors[0] / errors[1]) > order


@slow
def test_a_start_from_other_cells_is_laid_by_position():
    graded = heated_bed(64, 5.0)
    changes = {"domain.cells": [64], "run.until_s": 1e-3}
    for start in graded, graded.drop_vars("x_bounds"), graded.drop_attrs():
        even = roughgas.run("heated-bed", overrides=changes, initial=start)
        edges = np.linspace(0, edges_of(graded)[-1], 65)
        wanted = np.diff(running_integral(graded, "n")(edges)) / np.diff(edges)
        np.testing.assert_allclose(even.n[0], wanted, 1e-4)
    back = roughgas.run(
        "heated-bed", overrides=changes | {"domain.walls.x_min.refine": 5}, initial=even
    )
    np.testing.assert_allclose(back["T"][0], graded["T"][0], 5e-3)


@slow
def test_modes_agree_with_those_on_even_cells():
    even, graded = (
        roughgas.modes("convection", wavelength=50.0, overrides={"domain.walls.y_min.refine": each})
        for each in (1.0, 3.0)
    )
    assert graded.growth_rate.item() == pytest.approx(even.growth_rate.item(), 5e-3)
