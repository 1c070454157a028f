import csv
import itertools
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.optimize import linear_sum_assignment

import cases
import hydro
from closure import Gas, InputError, critical_lengths
from hydro.assembly import assemble
from hydro.discretization.equations import Equations
from hydro.model.scales import Scales
from postprocess import growth_rate

with (Path(__file__).parents[2] / "reference" / "stability.csv").open() as file:
    ROWS = list(csv.DictReader(file))
GRAINS = [(0.8, 0, None, "spheres"), (0.3, 0, None, "spheres"), (0.7, 0.5, None, "disks")]
ODD_GRAINS = [(0.99, 1, None, "spheres"), (0.9, -0.9, None, "spheres"), (0.2, 0, None, "disks")]


def rates_of(theory):
    return (theory.growth_rate + 1j * theory.frequency).values


@pytest.mark.parametrize("row", ROWS, ids=lambda row: "-".join(list(row.values())[:3]))
def test_rates_match_the_reference(row):
    grains = *(float(row[name]) for name in ("alpha", "beta", "kappa")), row["shape"]
    shear, *others = rates_of(hydro.dispersion(2 * np.pi / float(row["length"]), *grains))
    found = shear.real, max(np.real(others)), min(np.real(others)), max(np.imag(others))
    names = "shear_rate", "longitudinal_max_real", "longitudinal_min_real", "longitudinal_max_imag"
    assert found == pytest.approx([float(row[name]) for name in names], rel=1e-10, abs=1e-13)


@pytest.mark.parametrize("grains", GRAINS + ODD_GRAINS)
def test_branches_are_continuous(grains):
    k = np.geomspace(1e-5, 30, 20_000)
    rates = rates_of(hydro.dispersion(k, *grains))[:, 1:]
    # The range must hold a place where the sound pair forms.
    assert not rates[0].imag.any()
    assert rates.imag.any()
    # No other naming of the roots would make any step shorter.
    step = np.abs(np.diff(rates, axis=0)).sum(axis=1)
    for order in itertools.permutations(range(3)):
        other = np.abs(rates[1:, order] - rates[:-1]).sum(axis=1)
        assert (step <= 1.2 * other).all()


@pytest.mark.parametrize("grains", GRAINS)
def test_each_named_branch_is_marginal_at_its_own_critical_length(grains):
    lengths = critical_lengths(*grains)
    for branch in "shear", "heat":
        theory = hydro.dispersion(2 * np.pi / lengths[branch], *grains)
        assert abs(theory.growth_rate.sel(branch=branch)) < 1e-14


def test_nothing_grows_below_the_critical_length():
    random = np.random.default_rng(0)
    alpha, beta, kappa = random.uniform([0.05, -0.999, 0.01], [1, 1, 2 / 3], (400, 3)).T[..., None]
    for shape in "spheres", "disks":
        critical = critical_lengths(alpha, beta, kappa, shape).critical.values
        k = 2 * np.pi / np.where(critical > 0, critical, 1) * np.geomspace(1.001, 100, 12)
        rates = hydro.dispersion(k, alpha, beta, kappa, shape).growth_rate.values
        assert (rates[critical[:, 0] > 0] < 0).all()


def test_labelled_arguments_broadcast_and_the_result_saves(tmp_path):
    k, beta = xr.DataArray([0.1, 0.5, 2], dims="k"), xr.DataArray([-0.5, 0.5], dims="beta")
    theory = hydro.dispersion(k, 0.8, beta)
    xr.testing.assert_allclose(theory.isel(k=1, beta=0), hydro.dispersion(0.5, 0.8, -0.5))
    theory.to_netcdf(tmp_path / "theory.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "theory.nc"), theory)


@pytest.mark.parametrize("branch", ["shear", "heat", "sound_plus", "sound_minus"])
def test_an_eigenmode_is_one_exponential_from_the_start(branch):
    mode = {"branch": branch, "wave": [1, -1], "amplitude": 1e-7, "phase": 0.3}
    case = {
        "gas": {"alpha": 0.8, "beta": 0},
        "domain": {"length": [24, 32], "cells": [32, 32]},
        "initial": {"eigenmodes": [mode]},
        "run": {"until_s": 4},
    }
    fit = growth_rate(cases.run(case), "u_x", [1, -1])
    theory = hydro.dispersion(2 * np.pi * np.hypot(1 / 24, 1 / 32), 0.8, 0).sel(branch=branch)
    assert rates_of(fit) == pytest.approx(rates_of(theory), abs=1e-4)


def test_unstable_modes_of_a_box():
    # L_shear = 14.095 and L_heat = 16.282; the wave [1, ±1] is 16.64 long, and [2, 0] is 15.
    modes = hydro.unstable_modes([30, 20], 0.8, 0)
    found = {(b, *w) for b, w in zip(modes.branch.values, modes.wave.values.tolist(), strict=True)}
    both = itertools.product(["shear", "heat"], [(1, 0), (0, 1), (1, 1), (1, -1)])
    assert found == {(branch, *wave) for branch, wave in both} | {("shear", 2, 0)}
    assert (modes.branch[0], modes.wavelength[0]) == ("shear", pytest.approx(30))
    assert hydro.unstable_modes(14, 0.8, 0).sizes["mode"] == 0
    with pytest.raises(InputError, match="highest_wave"):
        hydro.unstable_modes(14, 0.2, 0, shape="disks")


def jacobian_eigenvalues(gas, lengths, cells):
    problem = assemble(gas, tuple(length * gas.mean_free_path for length in lengths), cells)
    equations = Equations(problem, Scales(problem, gas.temperature), gas.d)
    state, rate = equations.new_state(), equations.new_state()
    fields = equations.block.interior(state)
    fields[0], fields[1] = 1, equations.heat_capacity

    def rate_with(index, change):
        before = fields[index]
        fields[index] = before + change
        equations.rate(state, rate)
        fields[index] = before
        return equations.block.interior(rate).flatten()

    columns = [(rate_with(i, 1e-6) - rate_with(i, -1e-6)) / 2e-6 for i in np.ndindex(fields.shape)]
    return np.linalg.eigvals(np.transpose(columns))


@pytest.mark.parametrize("grains", GRAINS)
def test_the_solvers_jacobian_converges_to_the_theory(grains):
    theory = rates_of(hydro.dispersion(2 * np.pi / 20 * np.array([1, 2]), *grains)).ravel()
    errors = []
    for cells in 16, 32, 64:
        distances = np.abs(theory[:, None] - jacobian_eigenvalues(Gas(*grains), [20], (cells,)))
        errors.append(distances[linear_sum_assignment(distances)].max())
    assert np.log2(np.divide(errors[:-1], errors[1:])).min() > 3.8


@pytest.mark.parametrize("cells", [(32,), (10, 8), (5, 4, 6)])
@pytest.mark.parametrize("grains", GRAINS[:2] + ODD_GRAINS[:2])
def test_below_the_critical_length_only_the_net_momentum_grows(grains, cells):
    gas, side = Gas(*grains), 0.95 * float(critical_lengths(*grains).critical)
    rates = np.sort(jacobian_eigenvalues(gas, [side] * len(cells), cells).real)[::-1]
    np.testing.assert_allclose(rates[:4], [gas.reduced["zeta"] / 2] * 3 + [0], atol=1e-7)
    assert rates[4] < -1e-5
