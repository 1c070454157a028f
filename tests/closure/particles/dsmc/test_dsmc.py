import functools

import numpy as np
import pytest
import xarray as xr

from closure import dsmc
from closure.particles.dsmc import comparison, replica

pytestmark = pytest.mark.slow

QUICK = {"particles": 2000, "effort": 0.3}


def assert_within_error(result, name, expected, allowance=0.0):
    assert abs(result[name] - expected) < 3.5 * result[f"{name}_error"] + allowance


@pytest.mark.parametrize(("shape", "known"), [("spheres", 1.016), ("disks", 1.022)])
def test_elastic_smooth_grains_have_the_known_viscosity(shape, known):
    """Higher Sonine orders give these multiples of the first."""
    result = dsmc(1, -1, shape=shape)
    assert result.eta_error <= (0.005 if shape == "spheres" else 0.01)
    assert 3.5 * result.eta_error < known - 1  # or it could not tell them apart
    assert_within_error(result, "eta", known)
    assert (result.theta, result.zeta, result.shear) == (0, 0, np.inf)


@pytest.mark.parametrize("shape", ["spheres", "disks"])
def test_elastic_rough_grains_reach_equilibrium(shape):
    result = dsmc(1, 1, shape=shape, theta=3, particles=10_000, effort=0.2)
    for name, expected in {"theta": 1, "a20": 0, "a11": 0, "a02": 0}.items():
        assert result[f"{name}_error"] < 0.003
        assert_within_error(result, name, expected)


@pytest.mark.parametrize("beta", [-0.75, -0.5, 0, 0.5, 1])
def test_cumulants_are_as_small_as_the_paper_quotes(beta):
    result = dsmc(0.9, beta, particles=5000, effort=0.2)
    # The paper's bounds are rounded to one figure.
    assert abs(result.a20) < 0.025
    assert abs(result.a11) < 0.075


def test_smooth_inelastic_spheres():
    """Against the next Sonine order, from van Noije and Ernst, Granular Matter 1, 57 (1998)."""
    alpha, result = 0.8, dsmc(0.8, -1, particles=10_000, effort=0.2)
    a2 = 16 * (1 - alpha) * (1 - 2 * alpha**2) / (81 - 17 * alpha + 30 * alpha**2 * (1 - alpha))
    assert_within_error(result, "a20", a2, allowance=1e-3)
    assert_within_error(result, "zeta", 5 / 12 * (1 - alpha**2) * (1 + 3 / 16 * a2), allowance=3e-5)


@pytest.mark.parametrize("shape", ["spheres", "disks"])
def test_nearly_maxwellian_grains_follow_the_theory(shape):
    result = dsmc(0.9, 0.8, shape=shape, theta=0.2, particles=10_000, effort=0.2)
    for name in "theta", "zeta":
        assert abs(result[f"{name}_deviation"]) < 0.01
    assert abs(result.eta_deviation) < 0.08
    np.testing.assert_allclose(result.theta_curve, result.theta_curve_theory, rtol=0.02)
    np.testing.assert_allclose(result.spin_curve, result.spin_curve_theory, atol=0.006)


def test_the_stress_is_followed_for_long_enough(monkeypatch):
    """Perfectly rough grains are the slowest to give it all back."""
    usual = dsmc(0.9, 1, strain=0.6, effort=0.4)
    monkeypatch.setattr(replica, "WINDOW", 2 * replica.WINDOW)
    longer = dsmc(0.9, 1, strain=0.6, effort=0.4)
    assert abs(usual.eta - longer.eta) < 3 * np.hypot(usual.eta_error, longer.eta_error)


def test_error_bars_are_honest(monkeypatch):
    monkeypatch.setattr(comparison, "relax", functools.cache(comparison.relax))  # half the time
    runs = [dsmc(0.8, 0.5, seed=seed, particles=500, effort=0.1, strain=0.3) for seed in range(60)]
    runs = xr.concat([run.drop_dims("s") for run in runs if run.stationary], "seed")
    assert runs.sizes["seed"] >= 58
    shares = [
        float((abs(runs[name] - runs[name].mean()) < runs[f"{name}_error"]).mean())
        for name in ("theta", "zeta", "eta", "shear", "a20", "a11", "a02")
    ]
    # Each share of 60 has a spread of 0.06.
    assert shares == pytest.approx([2 / 3] * 7, abs=0.18)
    assert np.mean(shares) == pytest.approx(2 / 3, abs=0.07)


def test_a_seed_fixes_the_numbers_on_any_number_of_threads():
    first, second, other = (
        dsmc(0.8, 0, seed=s, threads=n, **QUICK) for s, n in ((1, 1), (1, 2), (2, 2))
    )
    xr.testing.assert_identical(first, second)
    assert first.eta != other.eta


@pytest.mark.parametrize(
    ("grains", "start", "words"),
    [((0.9, -0.99), 1, "forget their start"), ((1, 1, 0.001), 100, "theta still drifted")],
)
def test_a_gas_that_has_not_settled_gives_no_number(grains, start, words):
    result = dsmc(*grains, theta=start, **QUICK)
    assert not result.stationary
    assert words in result.note.item()
    assert all(result[name].isnull() for name in ("theta", "zeta", "eta", "shear", "a20"))


def test_friction_with_coupled_and_with_decoupled_spin():
    coupled, free = (dsmc(0.9, 0.4, friction=friction, **QUICK) for friction in (0.3, 0.05))
    assert abs(coupled.theta_deviation) < 0.06
    assert (free.theta, free.theta_theory, "decouples" in free.note.item()) == (
        np.inf,
        np.inf,
        True,
    )
    # Every contact slides, so the loss to a Maxwellian gas is known.
    assert free.zeta == pytest.approx(5 / 3 * (0.95 * 0.05 - (0.05 * 0.95) ** 2), rel=0.01)
    assert abs(coupled.zeta_deviation) < 0.02
    assert coupled.escape_rate < 1e-3
