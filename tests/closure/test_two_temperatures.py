"""The closure with two temperatures, against independent tables and its known limits."""

import json
import math

import numpy as np
import pytest
import xarray as xr

from closure import InputError, coefficients, relax
from tests.hydro.theory import table

pytestmark = pytest.mark.filterwarnings("error", "ignore::closure.errors.RunWarning")

HEAT = "k_tt", "k_tr", "k_tn", "k_rt", "k_rr", "k_rn"
COLUMNS = "theta", "zeta_t", "zeta_r", "xi_t", "xi_r", "eta", "eta_b", *HEAT
KINDS = [{}, {"friction": 0.4}, {"dense": True, "volume_fraction": 0.3, "friction": 0.4}]


def of_row(row, *keys, **more):
    phi, friction = float(row["volume_fraction"]), float(row["friction"])
    more |= {key: float(row[key]) for key in keys}
    more |= {"dense": True, "volume_fraction": phi} if phi else {}
    more |= {"friction": friction} if friction < math.inf else {}
    return coefficients(*(float(row[k]) for k in ("alpha", "beta", "kappa")), row["shape"], **more)


def assert_meets(found, row):
    for name in COLUMNS:
        assert float(found[name]) == pytest.approx(float(row[name]), rel=1e-7, abs=1e-12), name


@pytest.mark.parametrize("row", table("two-closure.csv"))
def test_at_a_given_theta(row):
    assert_meets(of_row(row, "theta", temperatures=2), row)


@pytest.mark.parametrize("row", table("heated.csv"))
def test_steady_in_a_bath(row):
    assert_meets(of_row(row, "spin_share", "drag", "spin_drag", heated=True), row)


@pytest.mark.parametrize("shape", ["spheres", "disks"])
@pytest.mark.parametrize("kind", KINDS)
def test_at_the_cooling_theta_they_add_up_to_one_temperature(shape, kind):
    alpha = xr.DataArray([0.8, 0.9, 0.99], dims="alpha")
    beta = xr.DataArray([-1, 0, 0.5, 1], dims="beta")
    one = coefficients(alpha, beta, shape=shape, **kind)
    two = coefficients(alpha, beta, shape=shape, temperatures=2, **kind)
    weight = one.tau_t / (15 / 4 if shape == "spheres" else 4)
    np.testing.assert_allclose(two.eta, one.eta, rtol=1e-12)
    conduction = two.k_tt + two.k_tr + two.k_rt + two.k_rr
    np.testing.assert_allclose(weight * conduction, one["lambda"], rtol=1e-12)
    np.testing.assert_allclose(weight * (two.k_tn + two.k_rn), one.mu, rtol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_spins_at_rest_are_the_limit_of_cold_ones(kind):
    still, cold = (coefficients(0.9, 0.4, temperatures=2, theta=t, **kind) for t in (0, 1e-10))
    assert (bool(still.valid), float(still.zeta_r)) == (True, -math.inf)
    for name in "zeta_t", "xi_t", "eta", *HEAT:
        assert float(still[name]) == pytest.approx(float(cold[name]), abs=1e-7)


def test_decoupled_grains_get_the_theta_at_which_collisions_leave_the_spin_alone():
    found = coefficients(0.9, 0.4, friction=0.05, temperatures=2)
    assert abs(found.zeta_r) < 1e-12 < found.theta < 1
    start = relax(0.9, 0.4, friction=0.05, theta=float(found.theta), until_s=1).isel(s=0)
    assert float(found.zeta_t) == pytest.approx(float(start.zeta_t), rel=1e-12)


def test_a_fluid_at_one_temperature_gives_elastic_grains_equipartition():
    found = coefficients(1.0, 1.0, heated=True, drag=0.3, spin_drag=0.1, spin_share=0.25)
    assert float(found.theta) == pytest.approx(1, rel=1e-12)


def test_heated_smooth_spheres_have_the_known_viscosity():
    """Noise leaves the stress alone, so η* is 1/ν_η, with ν_η = 1 − (1 − α)²/4."""
    found = coefficients(0.7, -1, heated=True)
    assert float(found.eta) == pytest.approx(1 / (1 - 0.3**2 / 4), rel=1e-12)
    assert float(found.theta) == float(found.k_rr) == 0


@pytest.mark.parametrize(
    ("beta", "given", "words"),
    [
        (0, {"theta": 1}, "needs temperatures = 2"),
        (0, {"temperatures": 3}, "must be 1 or 2"),
        (0, {"temperatures": 2, "theta": -1}, "theta = -1"),
        (0, {"temperatures": 2, "coefficients": {"eta": 1}}, "cannot go with two"),
        (0, {"temperatures": 1, "heated": True}, "a heated gas has two"),
        (0, {"heated": True, "theta": 1}, "the bath sets it"),
        (0, {"heated": True, "reference_state": "driven"}, "keep one"),
        (0, {"heated": True, "drag": -1}, "drag = -1"),
        (0, {"drag": 0.1}, "needs heated"),
        (-1, {"heated": True, "spin_share": 0.2}, "smooth grains have no spin"),
        (-1, {"temperatures": 2, "theta": 1}, "smooth grains have no spin"),
    ],
)
def test_bad_input_is_named(beta, given, words):
    with pytest.raises(InputError, match=words):
        coefficients(0.8, beta, **given)


def test_the_command(roughgas):
    grains = "closure", "--alpha", 0.8, "--beta", 0
    given = json.loads(roughgas(*grains, "--temperatures", 2, "--theta", 0.02, "--json").out)
    assert given.keys() == {*COLUMNS, "chi", "Z"}
    assert_meets(given, table("two-closure.csv")[0])
    heated = json.loads(roughgas(*grains, "--heated", "--json").out)
    assert heated.keys() - given.keys() == {"lambda", "mu"}
    assert_meets(heated, table("heated.csv")[0])
    assert "k_tr" in roughgas(*grains, "--heated").out
    stuck = roughgas(*grains, "--friction", 0.01, "--heated", "--spin-share", 1)
    assert (stuck.status, "cannot pass on so much" in stuck.err) == (2, True)
