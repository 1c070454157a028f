"""The dense law in the solver."""

import numpy as np
import pytest

import roughgas
from roughgas import InputError
from tests.hydro.setups import averaged_wave, mode
from tests.hydro.theory import contact_value, table
from tests.small import small

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")

DENSE = {"gas.dense": True, "gas.volume_fraction": 0.2, "domain.unit": "diameter"}
FLOWS = {"bands": ("shear-bands", [18.0]), "vortex": ("vortex", [24.0, 24.0])}


def linear_system(gas, wavelength):
    """Of (n, T, u_x, u_y), from the coefficients, which their own table has checked."""
    c = {name: float(value) for name, value in roughgas.coefficients(**gas).items()}
    d, f, heat, path = (3, 6, 5 / 4, 16 / 5 / (2 * np.pi) ** 0.5)
    if gas["shape"] == "disks":
        d, f, heat, path = 2, 3, 8 / 3, (np.pi / 2) ** 0.5
    phi = gas["volume_fraction"] * gas.get("dense", 0)
    (chi, D), K, zeta = contact_value(gas["shape"], phi), 2 * np.pi / (wavelength * path), c["zeta"]
    Z, diffusion = 1 + 2 ** (d - 2) * (1 + gas["alpha"]) * phi * chi, chi * K**2
    viscosity = 2 * (1 - 1 / d) * c["eta"] + c["eta_b"]
    matrix = np.diag([0j, -zeta / 2, zeta / 2, zeta / 2])
    matrix -= diffusion * np.diag([0, heat * c["lambda"], viscosity, c["eta"]])
    matrix[1, 0] = -zeta * (1 + D) - diffusion * heat * c["mu"]
    matrix[:2, 2] = -1j * K, -1j * K * (2 * c["tau_t"] * Z / f - c["xi"])
    matrix[2, :2] = -1j * K * (Z + (Z - 1) * (1 + D)), -1j * K * Z
    return matrix


def worst_miss(gas, wavelength):
    """Over the four branches, relative to the larger of 1 and the rate."""
    rates, vectors = np.linalg.eig(linear_system(gas, wavelength))
    names, misses = ["n", "T", "u_x", "u_y"], []
    for rate, vector, weights in zip(rates, vectors.T, np.linalg.inv(vectors), strict=True):
        s = 1 / max(abs(rate), 0.25)
        modes = [mode(name, [1], 1e-7 * part) for name, part in zip(names, vector, strict=True)]
        output = {"units": "scaled", "every": s, "series_every": s}
        case = small(
            [32], s, gas, {"length": [wavelength]}, initial={"modes": modes}, output=output
        )
        run = roughgas.run(case)
        fields = np.array([run[name] - (name in "nT") for name in names])
        first, last = weights @ (fields @ averaged_wave([1], [32]).conj())
        misses.append(abs(np.log(last / first) / s - rate) / max(1, abs(rate)))
    return max(misses)


@pytest.mark.parametrize("multiple", [1, 2])
@pytest.mark.parametrize("phi", [0.05, 0.3, 0.5])
@pytest.mark.parametrize("shape", ["spheres", "disks"])
def test_small_waves_follow_linear_theory(shape, phi, multiple):
    gas = {"shape": shape, "alpha": 0.8, "beta": 0.0, "dense": True, "volume_fraction": phi}
    assert worst_miss(gas, multiple * roughgas.Gas(**gas).critical_length) < 1e-4


@pytest.mark.parametrize("multiple", [1, 2])
@pytest.mark.parametrize("dense", [False, True], ids=["dilute", "dense"])
@pytest.mark.parametrize("friction", [0.3, 0.05], ids=["coupled", "decoupled"])
@pytest.mark.parametrize("shape", ["spheres", "disks"])
def test_small_waves_with_friction(shape, friction, dense, multiple):
    gas = {"shape": shape, "alpha": 0.9, "beta": 0.4, "friction": friction, "dense": dense}
    gas["volume_fraction"] = 0.25 if dense else 0.001
    assert worst_miss(gas, multiple * roughgas.Gas(**gas).critical_length) < 1e-4


@pytest.mark.parametrize(("shape", "phi"), [("spheres", 0.05), ("spheres", 0.5), ("disks", 0.3)])
def test_runs_find_both_critical_lengths(shape, phi):
    gas = {"shape": shape, "alpha": 0.9, "beta": 0.5, "dense": True, "volume_fraction": phi}
    found, theory = roughgas.simulate_critical_lengths(**gas), roughgas.critical_lengths(**gas)
    for name in "shear", "heat":
        assert found[name] == pytest.approx(theory[name].item(), rel=1e-4)


def test_an_eigenmode_start_grows_at_its_own_rate():
    gas = {"shape": "spheres", "alpha": 0.8, "beta": 0.0, "dense": True, "volume_fraction": 0.3}
    start = {"eigenmodes": [{"branch": "heat", "wave": [1], "amplitude": 1e-7}]}
    run = roughgas.run(small([32], 5, gas, {"length": [100]}, initial=start))
    rate = np.linalg.eigvals(linear_system(gas, 100)[:3, :3]).real.max()
    assert roughgas.growth_rate(run, "n", [1]).growth_rate == pytest.approx(rate, abs=1e-5)
    assert (run.closure, run.packing_limit) == ("Enskog", 0.64)


def flow(name, cells, until_s, **changes):
    case, sides = FLOWS[name]
    box = {"domain.length": sides, "domain.cells": [cells] * len(sides), "run.until_s": until_s}
    return roughgas.run(case, overrides=DENSE | box | changes)


@pytest.mark.parametrize("name", FLOWS)
def test_the_reference_flows(name):
    rows = [row for row in table("dense-flows.csv") if row["case"] == name]
    run = flow(name, 64, float(rows[-1]["s"]))
    for key in "log_T_mean", "kinetic_ratio":
        found = run[key].sel(s_series=[float(row["s"]) for row in rows])
        np.testing.assert_allclose(found, [float(row[key]) for row in rows], rtol=1e-4)
    np.testing.assert_allclose(run.mass, float(run.mass[0]), rtol=1e-13)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "cells", "until_s"), [("bands", 128, 40), ("vortex", 64, 5)])
def test_the_order_is_four(name, cells, until_s):
    """From half to twice the cells. T in the bands nears 4 from below: 3.7 about 64 cells."""
    case, sides = FLOWS[name]
    box = {"domain.length": sides, "domain.cells": [cells] * len(sides), "run.until_s": until_s}
    # On 256 cells the default steps' error is as large as the grid's.
    orders = roughgas.convergence(case, overrides=DENSE | box | {"run.tolerance": 1e-9}).order
    assert (orders.sel(quantity=["n", "T", "u"]) >= 3.8).all()


@pytest.mark.slow
def test_clusters_converge():
    coarse, fine = (flow("vortex", cells, 30, **{"run.tolerance": 1e-5}) for cells in (64, 128))
    for run in coarse, fine:
        assert run.log_T_mean[-1] == pytest.approx(-7.97445, rel=1e-3)
        assert run.kinetic_ratio[-1] == pytest.approx(3.3524, rel=1e-3)
        assert run.volume_fraction_max[-1] == pytest.approx(0.450, rel=0.01)
    assert fine.n_max[-1] == pytest.approx(float(coarse.n_max[-1]), rel=0.01)


PILE = {"alpha": 0.7, "beta": 0.3, "volume_fraction": 0.3, "dense": True}
LAYER = {"unit": "diameter", "gravity": [-0.5], "walls": {"x_min": {}, "x_max": {}}}


@pytest.mark.parametrize("cells", [16, 64, 200])
def test_a_pile_that_cools_to_rest_stops_cleanly(cells):
    run = roughgas.run(small([cells], 1000, PILE, LAYER))
    assert run.stop_reason == "close_packing"
    assert 0.5 < run.volume_fraction_max[-1] < 0.64
    assert run["T"].min() > 0
    assert "crystallise" in run.warnings


def test_an_elastic_column_settles_on_its_equation_of_state():
    gas = {"alpha": 1, "beta": 1, "volume_fraction": 0.3, "dense": True}
    walls = {"x_min": {"temperature": 1}, "x_max": {}}
    run = roughgas.run(small([48], 3000, gas, LAYER | {"length": [6], "walls": walls})).isel(s=-1)
    fields = roughgas.derived_fields(run)
    phi = fields.volume_fraction.values
    np.testing.assert_allclose(
        fields.pressure, run.n * (1 + 4 * phi * contact_value("spheres", phi)[0]), 1e-3
    )
    np.testing.assert_allclose(
        -np.diff(fields.pressure), 0.5 * run.n.rolling(x=2).mean()[1:] / 8, 1e-3
    )


def test_a_dense_shock_tube_keeps_its_mass_and_energy_and_does_not_ring():
    changes = {"gas.dense": True, "gas.volume_fraction": 0.25, "run.until_s": 4e6}
    run = roughgas.run("shock-tube", overrides=changes)
    energy = roughgas.energies(run).total
    for total in run.mass, energy:
        np.testing.assert_allclose(total, float(total[0]), rtol=1e-12)
    p = roughgas.derived_fields(run).pressure[-1].values
    assert abs(np.diff(p)).sum() < 1.05 * (p[0] - p[-1])


def test_a_start_past_the_packing_limit_is_refused():
    with pytest.raises(InputError, match=r"volume fraction of 0\.[67].*packing limit"):
        roughgas.run(small(gas=PILE), initial={"n": [1, 1, 1, 1, 1, 1, 1, 2.7]})


def test_a_run_stops_where_lambda_turns_negative():
    gas = {"shape": "disks", "alpha": 0.3, "beta": 0.0, "kappa": 0.14, "dense": True}
    phi = np.linspace(0.3, 0.8, 501)
    limit = phi[roughgas.coefficients(**gas, volume_fraction=phi).valid.values][-1]
    case = small([64], 100, gas | {"volume_fraction": 0.3}, LAYER)
    run = roughgas.run(case)
    assert (run.stop_reason, "lambda of these grains turns" in run.warnings) == (
        "closure_invalid",
        True,
    )
    assert run.volume_fraction_max[-1] == pytest.approx(limit, abs=0.01)
    with pytest.raises(InputError, match="lambda of these grains turns negative"):
        roughgas.run(case, initial={"n": np.where(np.arange(64), 1, 0.77 / 0.3)})
    with pytest.raises(InputError, match="lambda is negative"):
        roughgas.run(case, overrides={"gas.volume_fraction": limit + 0.01})
