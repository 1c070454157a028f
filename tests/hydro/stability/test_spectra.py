"""Several modes of a wavelength, oblique waves, states in a plane, and the search for modes."""

import copy
import math

import numpy as np
import pytest

import roughgas
from hydro.stability.arnoldi import rightmost_eigenvalues
from hydro.steady import sparse_lu
from hydro.steady.bordered import Border, BorderedSystem, ConstrainedJacobian
from tests.hydro.layers import LAYERS
from tests.hydro.theory import SPHERES
from tests.small import SLIP, said, small

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
slow = pytest.mark.slow


def uniform_rates(length):
    rates = SPHERES.shear_rate(length), *np.linalg.eigvals(SPHERES.longitudinal_matrix(length))
    return [rate for rate in np.array(rates) if rate.imag > -1e-9]


def test_a_sound_wave_shows_behind_the_slower_modes():
    found = roughgas.modes(small(domain={"length": 2.0}), wavelength=20.0, count=3)
    wanted = sorted(uniform_rates(20.0), key=lambda rate: -rate.real)
    assert found.growth_rate.dims == ("wavelength", "mode")
    np.testing.assert_allclose((found.growth_rate + 1j * found.frequency)[0], wanted, atol=1e-6)
    assert found["verdict"].values.tolist() == [["unstable", "unstable", "stable"]]
    roughgas.plot_summary(found).draw_without_rendering()
    assert abs(roughgas.mode_fields(found.isel(mode=2)).u_y).max() > 1e-4
    assert "mode" not in roughgas.modes(small(domain={"length": 2.0}), wavelength=20.0).dims


def sheared(*velocity):
    case = copy.deepcopy(LAYERS["sheared"])
    case["domain"] |= {"cells": [24], "gravity": None}
    for side, share in ("x_min", -0.5), ("x_max", 1.0):
        case["domain"]["walls"][side]["velocity"] = [0.0, *(share * u for u in velocity)]
    return case


def test_turning_the_waves_is_like_turning_the_walls():
    angle = math.radians(30)
    turned = roughgas.modes(sheared(4 * math.cos(angle), -4 * math.sin(angle)), wavelength=40)
    oblique = roughgas.modes(sheared(4, 0), wavelength=40, angle=30)
    along = roughgas.modes(sheared(4, 0), wavelength=40)
    for name in "growth_rate", "frequency":
        assert oblique[name].item() == pytest.approx(turned[name].item(), rel=1e-6)
    assert abs(oblique.growth_rate - along.growth_rate) > 10 * along.error
    np.testing.assert_allclose(oblique.u_y, along.u_y, atol=1e-9)
    across = roughgas.modes(sheared(4, 0), wavelength=40, direction="z")
    square = roughgas.modes(sheared(4, 0), wavelength=40, angle=90)
    assert square.growth_rate.item() == pytest.approx(across.growth_rate.item(), rel=1e-6)


@slow
def test_an_oblique_wave_grows_at_its_rate_in_a_run():
    case = sheared(4, 0)
    case["domain"] |= {"length": [14, 50, 37.5], "cells": [24, 16, 16]}
    found = roughgas.modes(case, wavelength=30, angle=math.degrees(math.atan2(4, 3)))
    seed = roughgas.mode_fields(found, amplitude=1e-5)
    run = roughgas.run(case | {"run": {"until_s": 30}, "output": {"every": 1}}, initial=seed)
    fit = roughgas.growth_rate(run, "n", [1, 1])
    assert float(fit.growth_rate) == pytest.approx(found.growth_rate.item(), rel=0.02)


@pytest.mark.parametrize(
    ("case", "options", "text"),
    [
        ("shaken-convection", {"angle": 20}, "disks has only one direction"),
        ("couette", {"angle": math.nan}, "angle"),
        ("couette", {"count": 0}, "count"),
        ("vortex", {"count": 2}, "walls on one axis"),
    ],
)
def test_bad_input(case, options, text):
    with pytest.raises(roughgas.InputError, match=text):
        roughgas.modes(case, **options)


def test_a_periodic_box_is_judged_as_a_whole():
    found = roughgas.modes(small((16, 12), domain={"length": [12.0, 16.0]}))
    assert found.attrs["verdict"] == "unstable"
    assert abs(found.growth_rate.item() - SPHERES.shear_rate(16)) < found.error.item() < 1e-3
    assert found.eigenfunction_real.dims == ("wavelength", "component", "x", "y")
    roughgas.plot_summary(found).draw_without_rendering()


@slow
def test_a_box_with_slip_walls_all_round_holds_half_a_wave_along_each_axis():
    walls = {f"{axis}_{side}": SLIP for axis in "xy" for side in ("min", "max")}
    case = small((16, 16), domain={"length": [12.0, 10.0], "walls": walls})
    found = roughgas.modes(case)
    assert abs(found.growth_rate.item() - SPHERES.shear_rate(24)) < found.error.item() < 1e-3


@slow
def test_steady_rolls_are_stable_although_their_layer_is_not():
    changes = {"domain.cells": [24, 24], "gas.alpha": 0.987, "initial.noise": 0}
    layer = roughgas.modes("shaken-convection", wavelength=160, overrides=changes)
    seed = roughgas.mode_fields(layer, amplitude=0.1)
    rolls = roughgas.steady("shaken-convection", initial=seed, overrides=changes)
    found = roughgas.modes("shaken-convection", initial=rolls, overrides=changes)
    assert (layer.attrs["verdict"], found.attrs["verdict"]) == ("unstable", "stable")
    assert found.kinetic_ratio == pytest.approx(rolls.kinetic_ratio.item(), rel=1e-6)
    end = {"run.until_s": 1 / abs(found.growth_rate.item())}
    start = roughgas.mode_fields(found, amplitude=1e-4)
    run = roughgas.run("shaken-convection", initial=start, overrides=changes | end)
    # The mode is a mean flow, which also carries the rolls along.
    first, last = (float((run.n * run.u_x)[frame].mean()) for frame in (0, -1))
    assert last / first == pytest.approx(1 / math.e, rel=0.03)
    _, heard = said(
        roughgas.modes, "shaken-convection", initial=seed, wavelength=160, overrides=changes
    )
    assert "averaged out" in heard


def with_eigenvalues(special):
    """A sparse matrix with these eigenvalues, among those of diffusion and a crowd near -1e-3."""
    from scipy.sparse import block_diag, eye_array

    values = [*-0.01 * np.arange(1, 101) ** 2, *(-1e-3 - 1e-4 / np.arange(1, 51))]
    blocks = [[[value]] for value in values]
    blocks += [[[z.real, z.imag], [-z.imag, z.real]] if z.imag else [[z.real]] for z in special]
    matrix = block_diag(blocks)
    size = matrix.shape[0]
    # A triangular part makes it far from symmetric, and keeps the eigenvalues.
    matrix = matrix + 1e-3 * eye_array(size, k=2)
    return ConstrainedJacobian(matrix, Border(*np.zeros((2, 0, size))), np.arange(size))


@pytest.mark.parametrize(
    "special", [[1e-7], [-1e-6], [1e-5 + 0.5j], [0.3, 1e-6, 1e-4 + 0.02j], [-1e-4 + 0.05j]], ids=str
)
def test_the_search_finds_faint_and_oscillating_modes_beside_a_crowd(special):
    found = rightmost_eigenvalues(with_eigenvalues(np.array(special, complex)), 1.0).values
    fastest = found[np.argsort(-found.real)][: len(special)]
    wanted = sorted(special, key=lambda value: -value.real)
    np.testing.assert_allclose(fastest.real, np.real(wanted), rtol=1e-3)
    np.testing.assert_allclose(fastest.imag, np.imag(wanted), atol=1e-8)


@pytest.mark.parametrize("most_band_entries", [math.inf, 0])
def test_both_factorisations_solve_a_periodic_grid(monkeypatch, most_band_entries):
    from scipy.sparse import coo_array

    monkeypatch.setattr(sparse_lu, "MOST_BAND_ENTRIES", most_band_entries)
    random, cells = np.random.default_rng(0), np.arange(7 * 5).reshape(7, 5)
    dense = np.zeros((35, 35))
    for axis, shift in (0, 1), (0, -1), (1, 1), (1, -1):
        dense[cells, np.roll(cells, shift, axis)] = random.normal(size=cells.shape)
    order = sparse_lu.banded_order(cells.shape, ())
    jacobian = ConstrainedJacobian(coo_array(dense), Border(*np.zeros((2, 0, 35))), order)
    for shift in 3.0, 3.0 + 1j:
        given = random.normal(size=35)
        solution = BorderedSystem(jacobian, shift).solve(given)[0]
        np.testing.assert_allclose(shift * solution - dense @ solution, given, atol=1e-11)
