"""These tests run studies of a uniform gas with two temperatures, or in a bath."""

import math

import numpy as np
import pytest

from cases import sweep
from closure import InputError
from hydro import RunWarning
from postprocess import plot_summary
from tests.hydro.theory import table

pytestmark = pytest.mark.filterwarnings("error::hydro.RunWarning")

HEATED = table("heated.csv")
GRAINS = {"alpha": 0.8, "beta": 0.0}


def study(task, gas, **vary):
    varied = {f"gas.{key.replace('__', '.')}": values for key, values in vary.items()}
    return {"task": task, "base": {"gas": GRAINS | gas}, "vary": varied}


def assert_meets(point, row):
    for name in "theta", "zeta_t", "eta", "k_tt", "k_rn":
        assert float(point[name]) == pytest.approx(float(row[name]), rel=1e-7)


def test_a_bath_of_noise_alone():
    found = sweep(study("closure", {}, shape=["spheres", "disks"], bath__spin_share=[0, 0.5]))
    for place, row in zip(np.ndindex(2, 2), (0, 1, 9, 10), strict=True):
        assert_meets(found.isel(dict(zip(found.theta.dims, place, strict=True))), HEATED[row])
    empty = sweep(study("closure", {"bath": {}}))
    k = {name: float(value) for name, value in HEATED[0].items() if name.startswith("k_")}
    assert float(empty.mu) == pytest.approx(18 / 11 * (k["k_tn"] + k["k_rn"]) / 3.75)


def test_absolute_drags_are_taken_over_the_steady_collision_frequency():
    phi, T_t = 0.25, 4.0
    chi = (1 - phi / 2) / (1 - phi) ** 3
    nu = chi * 16 / 5 * (6 * phi / math.pi) * math.sqrt(math.pi * T_t)
    bath = {"steady_temperature": T_t, "spin_share": 0.2, "drag": 0.1 * nu, "spin_drag": 0.3 * nu}
    gas = {"dense": True, "volume_fraction": phi, "bath": bath}
    found = sweep(study("closure", gas, mass=[1.0, 4.0]))
    assert_meets(found.isel({"gas.mass": 0}), HEATED[2])
    np.testing.assert_allclose(found.drag, [0.1, 0.2])


def test_a_point_without_a_steady_state_is_invalid():
    cooling = sweep(study("closure", {"bath": {"drag": 0.01}}, bath__power=[0.0, 0.1]))
    stuck = sweep(study("closure", {"friction": 0.01}, bath__spin_share=[1.0, 0.0]))
    for found, cause in (cooling, "no power"), (stuck, "cannot pass on"):
        assert found.status.values.tolist() == ["invalid", "done"]
        assert cause in found.reason.values[0]
        assert found.eta.isnull().values.tolist() == [True, False]


def test_theta_and_the_number_of_temperatures():
    row = table("two-closure.csv")[0]
    found = sweep(study("closure", {"temperatures": 2}, theta=[float(row["theta"]), 1]))
    assert_meets(found.isel({"gas.theta": 0}), row)
    both = sweep(study("closure", {}, temperatures=[1, 2]))
    assert float(both.eta[0]) == pytest.approx(float(both.eta[1]))
    assert both.k_tt.isnull().values.tolist() == [True, False]
    lengths = sweep(study("critical-length", {}, temperatures=[1, 2]))
    np.testing.assert_allclose(lengths.heat, [16.281544, 17.280948], rtol=1e-7)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (study("critical-length", {"temperatures": 2}, theta=[0.1, 1.0]), "gas.theta: is only a"),
        (study("closure", {"bath": {}, "theta": 0.1}), "gas.theta: is only a"),
        (study("closure", {"bath": {"power": 0.1}}), "gas.bath.power: changes no"),
    ],
)
def test_a_key_that_changes_nothing_is_warned_of(given, words):
    with pytest.warns(RunWarning, match=words):
        assert (sweep(given).status == "done").all()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        (study("critical-length", {"bath": {}}), "gas.bath: .* no critical length"),
        (study("critical-length", {}, bath__drag=[0.1]), "gas.bath: .* no critical length"),
        (study("simulated-critical-length", {"bath": {}}), "gas.bath: .* freely cooling"),
        (study("closure", {"theta": 1.0}), "gas.theta: needs temperatures = 2"),
        (study("closure", {"bath": {}}, temperatures=[1, 2]), "gas.temperatures = 1"),
        (study("closure", {}, bath__spin_share=[2.0]), "gas.bath.spin_share = 2"),
        (study("closure", {}, bath__drag=[-1.0]), "gas.bath.drag = -1"),
        (study("dsmc", {"bath": {"drag": 1.0}}), "gas.bath.drag = .* for DSMC"),
    ],
)
def test_a_key_that_cannot_be_used_is_refused(given, words):
    with pytest.raises(InputError, match=words):
        sweep(given)


@pytest.mark.slow
def test_the_bundled_map():
    found = sweep("heated-coefficients")
    assert_meets(found.sel({"gas.alpha": 0.8, "gas.beta": 0}, method="nearest"), HEATED[0])
    titles = {ax.get_ylabel() for ax in plot_summary(found).axes}
    assert {r"$\theta$", r"$\eta^*$", r"$\lambda^*$", r"$\mu^*$"} <= titles
    curves = plot_summary(sweep(study("closure", {"temperatures": 2}, theta=[0.0, 0.5, 1.0])))
    assert "$k_{tt}$" in {ax.get_ylabel() for ax in curves.axes}


@pytest.mark.slow
def test_dsmc_in_a_bath():
    given = study("dsmc", {}, bath__spin_share=[0.5])
    found = sweep(given | {"options": {"particles": 500, "effort": 0.1}}, workers=1)
    np.testing.assert_allclose(found.theta, float(HEATED[1]["theta"]), rtol=0.05)
    assert len(plot_summary(found).axes) == 3
