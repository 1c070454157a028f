"""A gas's scales, its dimensional coefficients and its refusals."""

import dataclasses
import math
import pickle

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from closure import Gas, InputError, coefficients, transport
from tests.closure.exact import exact

pytestmark = pytest.mark.filterwarnings("error")

PHI, T, MASS, SIGMA = 0.02, 3e-9, 1.3e-6, 1e-3
STATE = {"volume_fraction": PHI, "temperature": T, "mass": MASS, "diameter": SIGMA}


def theory(shape):
    """The reduced values and the properties of the gas STATE at α = 0.8, β = 0.2."""
    spheres = shape == "spheres"
    kappa = 0.4 if spheres else 0.5
    reduced, _ = exact(0.8, 0.2, kappa, shape)
    v = math.sqrt(reduced["tau_t"] * T / MASS)
    volume = math.pi * SIGMA**3 / 6 if spheres else math.pi * SIGMA**2 / 4
    n = PHI / volume
    nu = (16 / 5 * SIGMA**2 if spheres else 2 * SIGMA) * n * math.sqrt(math.pi) * v
    path = 1 / (math.sqrt(2) * n * (math.pi * SIGMA**2 if spheres else 2 * SIGMA))
    return reduced, {
        "kappa": kappa,
        "d": 3 if spheres else 2,
        "f": 6 if spheres else 3,
        "close_packing": 0.64 if spheres else 0.82,
        "conductivity_ratio": 15 / 4 if spheres else 4.0,
        "grain_volume": volume,
        "number_density": n,
        "mean_free_path": path,
        "collision_frequency": nu,
        "thermal_speed": v,
        "free_path_ratio": nu * path / v,
    }


@pytest.mark.parametrize("shape", ["spheres", "disks"])
def test_properties(shape):
    gas = Gas(0.8, 0.2, shape=shape, **STATE)
    for name, value in theory(shape)[1].items():
        assert type(getattr(gas, name)) is type(value), name
        assert_allclose(getattr(gas, name), value, rtol=1e-13, err_msg=name)


@pytest.mark.parametrize("shape", ["spheres", "disks"])
def test_transport(shape):
    reduced, scales = theory(shape)
    n, nu = scales["number_density"], scales["collision_frequency"]
    pressure = n * reduced["tau_t"] * T
    lambda0 = scales["conductivity_ratio"] * pressure / nu / MASS
    expected = {
        "nu": nu,
        "zeta": reduced["zeta"] * nu,
        "xi": reduced["xi"],
        "mean_free_path": scales["mean_free_path"],
        "pressure": pressure,
        **{name: reduced[name] * pressure / nu for name in ("eta", "eta_b")},
        **{name: reduced[name] * lambda0 for name in ("lambda", "lambda_t", "lambda_r")},
        **{name: reduced[name] * lambda0 * T / n for name in ("mu", "mu_t", "mu_r")},
    }
    result = transport(Gas(0.8, 0.2, shape=shape, **STATE))
    assert set(result) == set(expected)
    for name, value in expected.items():
        assert_allclose(result[name], value, rtol=1e-13, err_msg=name)


def test_transport_scales_with_density_and_temperature():
    gas = Gas(0.8, 0.2, **STATE)
    n, hot = xr.DataArray([0.5, 2, 7], dims="x"), xr.DataArray([0.1, 9], dims="y")
    ratio = transport(gas, n * gas.number_density, hot * T) / transport(gas)
    powers = {"zeta": (1, 0.5), "eta": (0, 0.5), "lambda": (0, 0.5), "mu": (-1, 1.5), "xi": (0, 0)}
    for name, (of_n, of_T) in powers.items():
        assert_allclose(ratio[name], n**of_n * hot**of_T, rtol=1e-13, err_msg=name)


@pytest.mark.parametrize(
    ("state", "message"),
    [({"n": [1, 0]}, "n = 0.0"), ({"T": math.nan}, "T = nan"), ({"T": 1e300}, r"T = 1e\+300")],
)
def test_transport_refuses(state, message):
    with pytest.raises(InputError, match=f"^{message}: "):
        transport(Gas(0.8, 0), **state)


def test_gas_is_an_immutable_value():
    gas = Gas(np.float32(0.5), 0)
    assert type(gas.alpha) is type(gas.beta) is float
    assert len({gas, Gas(0.5, 0.0, 0.4), pickle.loads(pickle.dumps(gas))}) == 1
    with pytest.raises(dataclasses.FrozenInstanceError):
        gas.alpha = 0.9
    gas.reduced.clear()
    assert list(gas.reduced) == list(coefficients(0.5, 0))
    assert all(type(value) is float for value in gas.reduced.values())


@pytest.mark.parametrize("key", ["alpha", "beta", "kappa", *STATE])
@pytest.mark.parametrize(
    "value",
    [math.nan, math.inf, -2, "0.5", True, 0.5j, [0.5, 0.6], pytest.param(10**400, id="big")],
)
def test_every_number_is_checked(key, value):
    with pytest.raises(InputError, match=f"^{key} = .*: must be "):
        Gas(**{"alpha": 0.8, "beta": 0, key: value})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"alpha": 1.2}, "alpha = 1.2: must be in (0, 1]"),
        ({"alpha": 0}, "alpha = 0.0: must be in (0, 1]"),
        ({"beta": 1.1}, "beta = 1.1: must be in [-1, 1]"),
        ({"kappa": 0.7}, "kappa = 0.7: must be in [0, 2/3] for spheres"),
        ({"kappa": 1.1, "shape": "disks"}, "kappa = 1.1: must be in [0, 1] for disks"),
        ({"shape": "cubes"}, 'shape = \'cubes\': must be "spheres" or "disks"'),
        ({"volume_fraction": 0.64}, "volume_fraction = 0.64: must be in (0, 0.64)"),
        ({"temperature": 0}, "temperature = 0.0: must be positive and finite"),
        ({"diameter": 1e200}, "diameter = 1e+200: puts the grain volume out of"),
        ({"diameter": 1e-200}, "diameter = 1e-200: puts the grain volume out of"),
        ({"temperature": 1e300}, "temperature = 1e+300: puts the"),
        ({"mass": 1e-320}, "mass = 1e-320: puts the"),
        ({"volume_fraction": 1e-320}, "volume_fraction = 1e-320: puts the number density"),
        ({"beta": 1, "kappa": 1e-320}, "kappa = 1e-320: so small that the closure overflows"),
        ({"alpha": 0.05, "beta": -0.15, "kappa": 0.01, "shape": "disks"}, "kappa = 0.01: the clo"),
    ],
)
def test_refusals_say_why(changes, message):
    with pytest.raises(InputError) as caught:
        Gas(**{"alpha": 0.8, "beta": 0, **changes})
    assert str(caught.value).startswith(message)
