"""The public functions take a `Gas` in place of the grains' keywords."""

import functools
import pickle

import pytest
import xarray as xr

from roughgas import (
    Gas,
    InputError,
    RunWarning,
    coefficients,
    critical_lengths,
    dispersion,
    dsmc,
    relax,
    simulate_critical_lengths,
    unstable_modes,
)

WAVES = functools.partial(dispersion, 0.3), functools.partial(unstable_modes, 60)
FORMULAS = coefficients, critical_lengths, *WAVES
EVERY_FUNCTION = *FORMULAS, relax, dsmc, simulate_critical_lengths


@pytest.mark.parametrize("function", FORMULAS)
@pytest.mark.parametrize(
    "keywords",
    [
        {"kappa": 0.3, "shape": "disks"},
        {"dense": True, "volume_fraction": 0.2, "packing_limit": 0.6, "friction": 0.4},
        {"coefficients": {"eta": 2.0}},
        {"temperatures": 2},
    ],
)
def test_a_gas_gives_what_its_keywords_give(function, keywords):
    keywords = {"volume_fraction": 0.01} | keywords
    gas = Gas(0.8, 0.2, **keywords, temperature=3.0, mass=2.0)
    xr.testing.assert_allclose(function(gas), function(0.8, 0.2, **keywords), rtol=1e-12)


@pytest.mark.parametrize("function", [coefficients, *WAVES])
def test_the_drags_of_a_bath_are_divided_by_the_collision_frequency(function):
    # Smooth grains have T_t = 2T, and this bath holds them at that T_t.
    nu = Gas(0.8, -1).collision_frequency
    gas = Gas(0.8, -1, bath={"steady_temperature": 2.0, "drag": 0.1 * nu})
    xr.testing.assert_allclose(function(gas), function(0.8, -1, heated=True, drag=0.1))


def test_a_rough_gas_in_a_bath_is_taken_at_its_steady_theta():
    gas = Gas(0.8, 0, bath={"power": 0.01, "spin_share": 0.2})
    xr.testing.assert_allclose(coefficients(gas), coefficients(0.8, 0, heated=True, spin_share=0.2))


def test_a_gas_with_two_temperatures_gives_theta():
    gas = Gas(0.8, 0, temperatures=2, theta=0.3)
    xr.testing.assert_identical(coefficients(gas), coefficients(0.8, 0, temperatures=2, theta=0.3))
    for found in relax(gas, until_s=2), relax(Gas(0.8, 0), theta=0.3, until_s=2):
        xr.testing.assert_identical(found, relax(0.8, 0, theta=0.3, until_s=2))


def test_the_gas_may_come_first_or_in_the_place_of_alpha():
    gas, expected = Gas(0.8, 0), dispersion(0.3, 0.8, 0)
    for found in dispersion(gas, 0.3), dispersion(gas, k=0.3), dispersion(k=0.3, alpha=gas):
        xr.testing.assert_identical(found, expected)
    xr.testing.assert_identical(unstable_modes(gas, 60), unstable_modes(60, 0.8, 0))


def test_dsmc_takes_a_gas():
    small = {"effort": 0.1, "particles": 500, "threads": 1}
    gas = Gas(0.8, 0.5, friction=0.5, temperatures=2, theta=0.5)
    expected = dsmc(0.8, 0.5, friction=0.5, theta=0.5, **small)
    xr.testing.assert_identical(dsmc(gas, **small), expected)


@pytest.mark.slow
def test_the_simulated_lengths_take_a_gas():
    found, theory = simulate_critical_lengths(Gas(0.8, 0)), critical_lengths(0.8, 0)
    assert float(found.critical) == pytest.approx(float(theory.critical), rel=1e-3)


@pytest.mark.parametrize("function", EVERY_FUNCTION)
def test_arguments_may_not_repeat_or_contradict_the_gas(function):
    gas = Gas(0.8, 0)
    with pytest.raises(InputError, match=r"^beta: cannot go with a Gas"):
        function(gas, 0)
    with pytest.raises(InputError, match=r"^friction: cannot go with a Gas"):
        function(gas, friction=0.3)
    with pytest.raises(InputError, match=r"^beta: is missing"):
        function(0.8)


def test_theta_may_not_repeat_the_gas():
    with pytest.raises(InputError, match=r"^theta: cannot go with a Gas"):
        relax(Gas(0.8, 0, temperatures=2), theta=2)


@pytest.mark.parametrize(
    ("function", "keywords", "key"),
    [
        (relax, {"dense": True}, "dense"),
        (relax, {"bath": {"power": 0.01}}, "bath"),
        (dsmc, {"coefficients": {"eta": 2.0}}, "coefficients"),
        (critical_lengths, {"bath": {"power": 0.01}}, "bath"),
        (critical_lengths, {"temperatures": 2, "theta": 0.1}, "theta"),
        (simulate_critical_lengths, {"reference_state": "driven"}, "reference_state"),
        (WAVES[0], {"temperatures": 2, "reference_state": "driven"}, "theta"),
        (coefficients, {"bath": {"power": 0.01}, "theta": 5.0}, "theta"),
    ],
)
def test_no_property_of_the_gas_is_ignored(function, keywords, key):
    with pytest.raises(InputError, match=rf"^gas\.{key} = .*cannot use it") as caught:
        function(Gas(0.8, 0, **keywords))
    assert pickle.loads(pickle.dumps(caught.value)).key == f"gas.{key}"


def test_a_warning_points_at_the_caller():
    with pytest.warns(RunWarning, match="too dense") as caught:
        coefficients(Gas(0.8, 0, volume_fraction=0.2))
    assert caught[0].filename == __file__
