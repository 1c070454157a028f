"""Reduced coefficients against the reference table, Table I and Table II.

The tables are those of Kremer, Santos and Garzó, Phys. Rev. E 90, 022205 (2014).
"""

import csv
import itertools
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from closure import Gas, coefficients, critical_lengths, quasismooth
from tests.closure.exact import exact

pytestmark = pytest.mark.filterwarnings("error", "ignore:.* by round-off")

TABLE = Path(__file__).parents[1] / "reference" / "closure.csv"
ROWS = list(csv.DictReader(TABLE.read_text().splitlines()))
MAX_KAPPA = {"spheres": 2 / 3, "disks": 1.0}
ALPHA = np.array([1e-3, 0.2, 0.5, 0.8, 0.99])
HEAT = ["lambda", "lambda_t", "lambda_r", "mu", "mu_t", "mu_r"]


def assert_values(result, expected, rtol=1e-13, atol=0.0):
    for name, value in expected.items():
        assert_allclose(result[name], value, rtol=rtol, atol=atol, equal_nan=False, err_msg=name)


def extreme_inputs(shape, count):
    """Seeded (α, β, κ), each either ordinary or crowded towards an end of its range."""
    rng = np.random.default_rng(2014)

    def small(lowest=-15):
        return 10 ** rng.uniform(lowest, 0, count)

    def mix(*options):
        return np.choose(rng.integers(len(options), size=count), options)

    alpha = mix(rng.uniform(0, 1, count), 1 - small(), small(), 1.0)
    beta = mix(rng.uniform(-1, 1, count), small() - 1, 1 - small(), 1.0)
    kappa = MAX_KAPPA[shape] * mix(rng.uniform(0, 1, count), small(-20), 1.0)
    return alpha, beta, kappa


@pytest.mark.parametrize("row", ROWS, ids=lambda row: ",".join(list(row.values())[:4]))
def test_reference_table(row):
    expected = {name: float(value) for name, value in row.items() if name != "shape"}
    grains = [expected.pop(name) for name in ("alpha", "beta", "kappa")]
    # No absolute tolerance: the tiny values near β = −1 must be right too.
    assert_values(coefficients(*grains, row["shape"]), expected, rtol=1e-10)
    assert_values(Gas(*grains, row["shape"]).reduced, expected, rtol=1e-10)


@pytest.mark.parametrize("shape", MAX_KAPPA)
def test_extreme_inputs_lose_no_digits(shape):
    grains = extreme_inputs(shape, 1000)
    rows, valid = zip(*(exact(*point, shape) for point in zip(*grains, strict=True)), strict=True)
    valid = np.array(valid)
    result = coefficients(*grains, shape)
    assert (result.valid == valid).all()
    expected = {name: np.array([row[name] for row in rows])[valid] for name in rows[0]}
    # ξ changes sign, and at α = 1 its zero runs into both corners of largest κ. Next to the zero
    # the last digit of κ matters, so allow round-off in ξ's terms, which are of size η_b* ζ*.
    xi = expected.pop("xi")
    allowed = 1e-11 * np.abs(xi) + 2e-15 * expected["eta_b"] * expected["zeta"] + 1e-100
    assert (np.abs(result.xi[valid] - xi) <= allowed).all()
    # The absolute tolerance is the wide arithmetic's own residue where a value is exactly 0.
    assert_values(result.isel(dim_0=valid), expected, rtol=1e-11, atol=1e-100)


@pytest.mark.parametrize(("beta", "kappa"), [(-1, 0.4), (0.3, 0), (1, 0), (-1, 0)])
def test_smooth_spheres_match_table_ii(beta, kappa):
    # α = 1/2 is a removable zero of Table I's determinant, and the determinant is negative below.
    a = np.append(ALPHA, 1)
    expected = {
        "eta": 24 / ((1 + a) * (13 - a)),
        "lambda": 64 / ((1 + a) * (9 + 7 * a)),
        "mu": 1280 * (1 - a) / ((1 + a) * (9 + 7 * a) * (19 - 3 * a)),
        "zeta": 5 / 12 * (1 - a**2),
        "tau_t": 2,
        "valid": True,
        **dict.fromkeys(["theta", "tau_r", "eta_b", "xi", "lambda_r", "mu_r"], 0),
    }
    assert_values(coefficients(a, beta, kappa), expected)


@pytest.mark.parametrize(("beta", "kappa"), [(-1, 0.5), (0.3, 0)])
def test_smooth_disks(beta, kappa):
    # The formulas of docs/theory/closure.md at B = θ = 0.
    a = np.append(ALPHA, 1)
    expected = {
        "eta": 8 / ((1 + a) * (5 - a)),
        "lambda": 12 / ((1 + a) * (3 + a)),
        "zeta": (1 - a**2) / 2,
        "tau_t": 1.5,
        "valid": True,
        **dict.fromkeys(["theta", "tau_r", "eta_b", "xi", "lambda_r", "mu_r"], 0),
    }
    assert_values(coefficients(a, beta, kappa, "disks"), expected)


def test_rough_elastic_spheres_match_table_ii():
    k = np.array([1e-30, 1e-8, 0.1, 0.4, 2 / 3])
    conductivity = (37 + 151 * k + 50 * k**2) / (12 + 75 * k + 101 * k**2 + 102 * k**3)
    expected = {
        "eta": 6 * (1 + k) ** 2 / (6 + 13 * k),
        "eta_b": (1 + k) ** 2 / (10 * k),
        "lambda": 12 / 25 * (1 + k) ** 2 * conductivity,
        "theta": 1,
        **dict.fromkeys(["zeta", "mu", "xi"], 0),
    }
    assert_values(coefficients(1, 1, k), expected)


def test_quasismooth_spheres_match_table_ii():
    a = ALPHA
    expected = {
        "eta": 24 / ((1 + a) * (19 - 7 * a)),
        "eta_b": 8 / (5 * (1 - a**2)),
        "lambda": 48 / (25 * (1 + a)),
        "theta": np.inf,
        "tau_r": 2,
        "valid": True,
        **dict.fromkeys(["tau_t", "zeta", "mu", "xi"], 0),
    }
    assert_values(quasismooth(a), expected)


def test_quasismooth_disks():
    a = ALPHA
    expected = {"eta": 2 / ((1 + a) * (2 - a)), "eta_b": 2 / (1 - a**2), "lambda": 0.75 / (1 + a)}
    assert_values(quasismooth(a, "disks"), expected)


@pytest.mark.parametrize("shape", MAX_KAPPA)
@pytest.mark.parametrize("kappa", [0.1, 0.6])
@pytest.mark.parametrize("alpha", ALPHA)
def test_quasismooth_is_the_limit(alpha, kappa, shape):
    near, _ = exact(alpha, -1 + 1e-14, kappa, shape)
    assert near.pop("theta") > 1e25
    assert_values(quasismooth(alpha, shape), near, rtol=1e-9, atol=1e-10)


def test_elastic_quasismooth_bulk_viscosity_diverges():
    result = quasismooth(1)
    assert not result.valid
    assert np.isnan(result.eta_b)
    assert_values(result, {"eta": 1, "lambda": 24 / 25, "mu": 0})


@pytest.mark.parametrize("beta", [-0.15, 0.05], ids=["negative denominator", "negative lambda"])
def test_invalid_closure_masks_only_the_heat_flux(beta):
    expected, valid = exact(0.05, beta, 0.001, "disks")
    assert not valid
    result = coefficients(0.05, beta, 0.001, "disks")
    assert not result.valid
    assert all(np.isnan(result[name]) for name in HEAT)
    others = {name: value for name, value in expected.items() if name not in HEAT}
    assert_values(result, others, rtol=1e-11)


@pytest.mark.parametrize("shape", MAX_KAPPA)
def test_ends_of_the_ranges_are_finite_or_marked(shape):
    alpha = [5e-324, 0.5, np.nextafter(1, 0), 1]
    beta = [-1, np.nextafter(-1, 0), 0, np.nextafter(1, 0), 1]
    kappa = [0, 5e-324, 1e-308, 1e-290, 1e-100, MAX_KAPPA[shape]]
    grains = np.array(list(itertools.product(alpha, beta, kappa))).T
    result = coefficients(*grains, shape)
    assert (np.isfinite(result.to_dataarray()).all("variable") == result.valid).all()
    assert (critical_lengths(*grains, shape).critical.notnull() == result.valid).all()
