"""DSMC in a bath, against exact states and published results."""

import json
import subprocess
import sys

import numpy as np
import pytest

from closure import InputError, dsmc
from closure.particles.collision import Grains
from closure.particles.dsmc.heated_replica import HeatedReplica
from closure.particles.dsmc.replica import HOMOGENEOUS
from closure.particles.dsmc.settings import DsmcSettings, Heating
from tests.hydro.theory import table

QUICK = {"heated": True, "particles": 500, "effort": 0.1, "threads": 1}


def settled_gas(grains, heating, particles, theta, until_s):
    """One large replica costs far less than a whole measurement, with its warming up."""
    settings = DsmcSettings(0, 2000 / particles, particles, 0.0, theta, 0.0, 1)
    gas = HeatedReplica(grains, settings, heating, np.random.SeedSequence(0), lambda _: None)
    gas.relax(np.array([until_s]))
    return gas


@pytest.mark.slow
@pytest.mark.parametrize(("d", "d_r"), [(3, 3), (2, 1)])
def test_elastic_grains_are_in_equilibrium_with_a_fluid(d, d_r):
    fluid = Heating(0.3 * d_r / (0.1 * d + 0.3 * d_r), 0.1, 0.3)
    gas = settled_gas(Grains(1.0, 1.0, 0.4, d), fluid, 30_000, 3.0, 12)
    np.testing.assert_allclose(gas.homogeneous(30)[:5], [1, 0, 0, 0, 0], atol=0.012)


@pytest.mark.slow
def test_a_drag_relaxes_the_stress_at_twice_its_rate():
    """So η* is 1/(1 + 2γ), to the 1.6% of higher Sonine orders."""
    gas = settled_gas(Grains(1.0, -1.0, 0.4, 3), Heating(0.0, 0.5, 0.0), 100_000, 0.0, 0)
    assert gas.viscosity(20, 0.6, 0.0) == pytest.approx(0.5, rel=0.06)


@pytest.mark.slow
def test_heated_smooth_spheres():
    """The cumulant is van Noije and Ernst's, Granular Matter 1, 57 (1998)."""
    alpha = 0.5
    gas = settled_gas(Grains(alpha, -1.0, 0.4, 3), Heating(0.0, 0.0, 0.0), 100_000, 0.0, 8)
    found = dict(zip(HOMOGENEOUS, gas.homogeneous(20), strict=True))
    a2 = 16 * (1 - alpha) * (1 - 2 * alpha**2)
    a2 /= 241 - 177 * alpha + 30 * alpha**2 * (1 - alpha)
    assert found["a20"] == pytest.approx(a2, abs=0.003)
    assert found["zeta"] == pytest.approx(5 / 12 * (1 - alpha**2) * (1 + 3 / 16 * a2), rel=0.004)
    # The weight of a cooling gas would lower it by 14%.
    eta = gas.viscosity(20, 0.6, found["zeta"])
    assert eta == pytest.approx(1 / (1 - (1 - alpha) ** 2 / 4), rel=0.06)


@pytest.mark.slow
def test_sliding_grains_relax_to_the_steady_theta():
    row, result = (
        table("heated.csv")[7],
        dsmc(0.9, 0.4, friction=0.3, spin_share=0.5, theta=4, **QUICK),
    )
    theta, zeta_t, zeta_r = (float(row[name]) for name in ("theta", "zeta_t", "zeta_r"))
    assert result.theta_theory == pytest.approx(theta)
    assert result.zeta_theory == pytest.approx((zeta_t + theta * zeta_r) / (1 + theta))
    assert result.theta_curve_theory[-1] == pytest.approx(theta)
    # The Maxwellian theory is good to a few per cent.
    allowed = 0.03 * result.theta_curve_theory + 3.5 * result.theta_curve_error
    assert (abs(result.theta_curve - result.theta_curve_theory) < allowed).all()
    assert abs(result.zeta_deviation) < 0.02


@pytest.mark.slow
def test_spins_that_friction_hardly_reaches_are_not_called_stationary():
    result = dsmc(0.9, 0.4, friction=1e-3, **QUICK)
    assert (bool(result.stationary), "forget" in result.note.item()) == (False, True)


@pytest.mark.slow
def test_the_command(roughgas):
    flags = "--alpha", 0.8, "--beta", 0, "--heated", "--particles", 500, "--effort", 0.1, "-q"
    found = json.loads(roughgas("dsmc", *flags, "--spin-share", 0.5, "--json", "-o", "a.nc").out)
    assert found["theta"]["value"] == pytest.approx(0.9389, rel=0.05)
    assert found["shear"] == {"value": None, "error": None, "theory": None}
    assert roughgas("plot", "a.nc").status == 0
    assert "drag = 0.1 nu" in roughgas("dsmc", *flags, "--drag", 0.1).out


@pytest.mark.parametrize(
    ("bad", "words"),
    [
        ({"drag": -1}, "^drag = -1"),
        ({"spin_drag": 11}, "^spin_drag = 11"),
        ({"spin_share": [0.1, 0.2]}, "a single number"),
        ({"spin": 0.5}, "without mean spin"),
        ({"heated": False, "drag": 0.1}, "needs heated"),
        ({"beta": -1, "spin_share": 0.1}, "smooth grains have no spin"),
        ({"friction": 0.01, "spin_share": 1}, "cannot pass on so much"),
    ],
)
def test_bad_input(bad, words):
    with pytest.raises(InputError, match=words):
        dsmc(**{"alpha": 0.8, "beta": 0, "heated": True} | bad)


@pytest.mark.slow
def test_bad_input_does_not_wait_for_numba():
    code = """
import sys, closure
try:
    closure.dsmc(0.8, 0, heated=True, drag=0.1, spin=0.5)
except closure.InputError:
    print("numba" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
