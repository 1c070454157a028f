"""Walton's rule in the closure, and the user's own coefficients."""

import json
import tomllib

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad

import roughgas as package
from closure.kinetic.friction import Contacts, partial_rates, sliding_mean
from closure.kinetic.shapes import shape_named
from roughgas import Gas, InputError, RunWarning, coefficients, critical_lengths, relax
from tests.hydro.theory import SPHERES
from tests.small import GRAINS, said, small

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore:friction is near the fold")

SHAPES = ["spheres", "disks"]
NAMES = "theta", "zeta", "eta", "eta_b", "lambda", "mu", "xi"


@pytest.mark.parametrize("seed", range(20))
def test_the_means_against_quadrature(seed):
    """g_n and g_t/√Q are the sides of a Maxwellian pair, whose angle alone decides B."""
    random = np.random.default_rng(seed)
    shape = shape_named(SHAPES[seed % 2])
    alpha, beta, kappa = random.uniform([0.1, -1, 0.01], [1, 1, shape.max_kappa])
    friction, theta = 10 ** random.uniform([-2, -2], [1, 3])
    Q, sticking = 1 + theta / kappa, kappa * (1 + beta) / (2 * (1 + kappa))
    reach = friction * (1 + alpha) / 2 / np.sqrt(Q)
    contacts = Contacts(*map(np.array, (alpha, beta, kappa, friction)))
    for p, m in (0, 2), (0, 4), (1, 2), (1, 4), (2, 2), (3, 2):

        def moment(angle, j, p=p, m=m):
            weight = np.cos(angle) ** (p + 1) * np.sin(angle) ** (m + shape.d - 2)
            return weight * min(sticking, reach / np.tan(angle)) ** j

        options = {"points": [np.arctan(reach / sticking)], "epsabs": 0, "epsrel": 1e-11}
        norm, first, second = (quad(moment, 0, np.pi / 2, (j,), **options)[0] for j in range(3))
        mean = sliding_mean(contacts, np.array(theta), shape, p, m)[0]
        assert [mean.b, mean.c] == pytest.approx([first / norm, Q * second / norm], rel=1e-9)


@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("dense", [False, True])
def test_the_whole_range_is_finite_or_marked_and_has_the_smallest_root(shape, dense):
    random, grain, count = np.random.default_rng(3), shape_named(shape), 1500

    def draw(plain, *special):
        return np.where(random.random(count) < 0.7, plain, random.choice(special, count))

    contacts = Contacts(
        draw(random.uniform(0, 1, count), 1e-9, 1, 1 - 1e-12),
        draw(random.uniform(-1, 1, count), -1, 1, -1 + 1e-9),
        draw(random.uniform(0, grain.max_kappa, count), 0, 1e-9, grain.max_kappa),
        draw(10 ** random.uniform(-2, 1, count), 0, 1e-300, 1e-9, 1e9, 1e300),
    )
    options = {"friction": contacts.friction, "dense": dense}
    options["volume_fraction"] = random.uniform(0, grain.close_packing, count)
    found = coefficients(*contacts[:3], shape, **options)
    valid = found.isel(dim_0=found.valid)
    assert valid.sizes["dim_0"] > 0.9 * count
    assert all(np.isfinite(values).all() for values in valid.drop_vars("theta").values())
    assert min(valid[name].min() for name in NAMES[:5]) >= 0
    assert (np.isinf(valid.theta) == valid.decoupled).all()
    assert (
        critical_lengths(*contacts[:3], shape, **options).critical.isnull() != found.valid
    ).all()

    usual = (
        (contacts.kappa > 1e-3)
        & (contacts.beta > -0.999)
        & (abs(np.log(contacts.friction + 1e-99)) < 6)
    )
    own, thetas = (
        Contacts(*(part[usual] for part in contacts)),
        np.geomspace(1e-7, 1e9, 400)[:, None],
    )
    zeta_t, zeta_r = partial_rates(
        (1 - own.alpha**2) / 4, sliding_mean(own, thetas, grain)[0], grain
    )
    assert not ((zeta_r > zeta_t) & (thetas < 0.999 * found.theta.values[usual])).any()


@pytest.mark.parametrize("shape", SHAPES)
def test_the_limits_of_the_friction_coefficient(shape):
    alpha, beta = np.linspace(0.5, 0.99, 6)[:, None], np.linspace(-0.9, 1, 7)
    rough = coefficients(alpha, beta, shape=shape)
    for huge in 1e9, 1e300:
        found = coefficients(alpha, beta, shape=shape, friction=huge)
        xr.testing.assert_allclose(found[list(rough)], rough, rtol=1e-9, atol=1e-12)
    smooth = critical_lengths(alpha, -1 + 0 * beta, shape=shape).critical
    for tiny in 0, 1e-300, 1e-9:
        found = critical_lengths(alpha, beta, shape=shape, friction=tiny).critical
        np.testing.assert_allclose(found, smooth, rtol=1e-12)


def test_the_fold_is_found_and_warned_of():
    low, high = 0.102, 0.103
    for _ in range(30):
        middle = (low + high) / 2
        is_decoupled = coefficients(0.9, 0.4, friction=middle).decoupled
        low, high = (middle, high) if is_decoupled else (low, middle)
    # The roots meet there, so θ's distance from the fold goes as the root of the friction's.
    thetas = coefficients(0.9, 0.4, friction=high + np.array([0, 1e-8, 4e-8])).theta.values
    assert (thetas[2] - thetas[0]) / (thetas[1] - thetas[0]) == pytest.approx(2, abs=0.02)
    assert "near the fold" in said(critical_lengths, 0.9, 0.4, friction=0.103)[1]
    assert said(critical_lengths, 0.9, 0.4, friction=0.3)[1] == ""
    assert (
        "near the fold"
        in said(package.run, small(gas={"alpha": 0.9, "beta": 0.4, "friction": 0.103}))[1]
    )


def test_relaxation_settles_or_decouples():
    settling = relax(0.9, 0.4, friction=0.3)
    assert settling.theta[-1] == pytest.approx(0.65226436053, rel=1e-5)  # from dense.csv
    assert not settling.decoupled
    free = relax(0.9, 0.4, friction=0.05, until_s=1e5)
    assert (bool(free.decoupled), float(free.theta_hcs)) == (True, np.inf)
    assert free.zeta_t[-1] == pytest.approx(5 / 3 * (0.95 * 0.05 - (0.05 * 0.95) ** 2))
    assert np.isfinite(free[["T_r", "log_T", "zeta"]].to_dataarray()).all()
    with pytest.warns(RunWarning, match="the spin decouples, although"):
        escaping = relax(0.9, 0.4, friction=0.11, theta=30)
    assert escaping.theta[-1] > 1e6
    package.plot_summary(escaping)


def test_a_run_with_decoupled_spin_says_so(roughgas):
    outcome = roughgas("run", "haff-cooling", "--set", "gas.friction=0.01")
    assert "spin          decoupled" in outcome.out
    run = package.open_result("haff-cooling.nc")
    assert (run.decoupled, run.theta, run.tau_t) == (1, np.inf, 2)
    energy = package.energies(run)
    assert energy.rotational.isnull().all()
    np.testing.assert_allclose(energy.total, 3 * np.exp(-run.zeta * run.s_series))
    values = json.loads(
        roughgas("closure", "--alpha", 0.8, "--beta", 0, "--friction", 0.01, "--json").out
    )
    assert [values[name] for name in ("theta", "decoupled", "chi", "Z")] == [None, True, 1, 1]


@pytest.mark.parametrize(
    ("gas", "words"),
    [
        ({"friction": -0.1}, "gas.friction = -0.1: must be 0 or more"),
        ({"friction": np.inf}, "finite"),
        ({"friction": np.nan}, "finite"),
        *(
            ({key: 0.1}, "coefficient is friction")
            for key in ("mu", "mu_f", "friction_coefficient")
        ),
        ({"restitution": 0.9}, "restitution is alpha"),
        ({"coefficients": {"viscosity": 1}}, "must be one of theta"),
        ({"coefficients": {"eta": -1}}, "ill posed"),
        ({"coefficients": {"lambda": 0}}, "needs mu = 0"),
        ({"coefficients": {"eta": 0, "eta_b": 0, "mu": 9}}, "needs mu <= lambda"),
        ({"coefficients": {"eta": 1}, "dense": True}, "cannot go with dense"),
    ],
)
def test_bad_input(gas, words):
    with pytest.raises(InputError, match=words):
        package.run(small(gas=GRAINS | gas))


def test_a_shear_wave_follows_the_users_coefficients(roughgas):
    own, start = (
        {"eta": 0.6, "zeta": 0.4},
        {"modes": [{"field": "u_y", "wave": 1, "amplitude": 1e-7}]},
    )
    run = package.run(small([32], 10, GRAINS | {"coefficients": own}, initial=start))
    rate = 0.2 - 0.6 * SPHERES.wave_number(20) ** 2
    assert package.growth_rate(run, "u_y", [1]).growth_rate == pytest.approx(rate, abs=1e-4)
    assert (run.replaced, run.eta, run.xi) == ("eta zeta", 0.6, pytest.approx(SPHERES.xi))
    assert tomllib.loads(run.case)["gas"]["coefficients"] == own
    flags = "--coefficient", "eta=0.6", "--coefficient", "zeta=0.4", "--length", 20, "--json"
    answer = json.loads(roughgas("stability", "--alpha", 0.8, "--beta", 0, *flags).out)
    assert answer["shear"] == pytest.approx(rate)
    study = {
        "task": "critical-length",
        "base": {"gas": GRAINS},
        "vary": {"gas.coefficients.eta": [1, 4]},
    }
    lengths = package.sweep(study).shear.values
    assert lengths[1] / lengths[0] == pytest.approx(2)


@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
@pytest.mark.parametrize("gas", [GRAINS, GRAINS | {"friction": 0.5}, GRAINS | {"friction": 0.01}])
def test_replacing_each_by_its_own_value_changes_no_bit(gas):
    own = {name: Gas(**gas).reduced[name] for name in NAMES}
    cases = (
        small((12, 12), 2, gas | extra, initial={"noise": 0.1})
        for extra in ({}, {"coefficients": own})
    )
    xr.testing.assert_equal(*map(package.run, cases))


def test_the_ratios_of_the_temperatures_follow_theta():
    reduced = Gas(**GRAINS, coefficients={"theta": 3}).reduced
    assert [reduced[name] for name in ("tau_t", "tau_r", "eta")] == pytest.approx(
        [0.5, 1.5, SPHERES.eta]
    )
