"""This module handles reduced coefficients that the user gives in place of the closure's values."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from closure.errors import InputError
from closure.kinetic.cooling_state import energy_shares
from closure.kinetic.shapes import Shape
from closure.kinetic.sonine import temperature_ratios
from closure.options import Inputs
from closure.support.arrays import Floats
from closure.support.ranges import Range

_FINITE = Range(-1e12, 1e12, "a number within 1e12 of 0")


def _not_negative(why: str) -> Range:
    return Range(0.0, 1e12, f"0 to 1e12; {why}", includes_low=True)


_BACKWARDS = "a negative one diffuses backwards, which is ill posed"
PREFIX = "coefficients."  # This tells an override from another input of the same name.
OVERRIDE_RANGES = {
    "theta": Range(0.0, math.inf, "0 or more; inf decouples the spin", True, True),
    "zeta": _not_negative("collisions cannot heat the gas"),
    "eta": _not_negative(_BACKWARDS),
    "eta_b": _not_negative(_BACKWARDS),
    "lambda": _not_negative(_BACKWARDS),
    "mu": _FINITE,
    "xi": _FINITE,
}


def override_inputs(coefficients: Mapping[str, ArrayLike] | None) -> Inputs:
    """Check the names in the user's `coefficients`, and return each value with its range."""
    given = {} if coefficients is None else coefficients
    if not isinstance(given, Mapping):
        raise InputError(f"coefficients = {given!r}: must map names to values")
    for name in given:
        if name not in OVERRIDE_RANGES:
            raise InputError(f"{PREFIX}{name}: must be one of {', '.join(OVERRIDE_RANGES)}")
    return {PREFIX + name: (value, OVERRIDE_RANGES[name]) for name, value in given.items()}


def overrides_in(numbers: Mapping[str, Floats]) -> dict[str, Floats]:
    """Return the transport coefficients that the user gave, picked out of all checked inputs."""
    return {key.removeprefix(PREFIX): v for key, v in numbers.items() if key.startswith(PREFIX)}


def with_overrides(
    values: dict[str, Floats], given: Mapping[str, Floats], shape: Shape
) -> dict[str, Floats]:
    """Return the coefficients with the `given` ones replaced, and T_t/T and T_r/T to match."""
    values = values | dict(given)
    if "theta" in given:
        shares = energy_shares(np.where(np.isinf(given["theta"]), 0.0, given["theta"]), shape)
        values["tau_t"], values["tau_r"] = temperature_ratios(*shares, shape)
    _check_well_posed(values, shape)
    return values


def _check_well_posed(values: dict[str, Floats], shape: Shape) -> None:
    """Refuse coefficients with which the growth rate of short waves would have no bound."""
    conduction, dufour = values["lambda"], values["mu"]
    inviscid = (values["eta"] == 0) & (values["eta_b"] == 0)
    sound = 1 + 2 * values["tau_t"] / shape.f - values["xi"]
    faults = {
        "lambda = 0 needs mu = 0": (conduction == 0) & ((dufour > 0) | (inviscid & (dufour != 0))),
        "eta = eta_b = 0 needs mu <= lambda": inviscid & (dufour > conduction),
        "without diffusion, xi must leave a speed of sound": inviscid
        & (conduction == 0)
        & (sound <= 0),
    }
    for cause, where in faults.items():
        if np.any(where):
            raise InputError(
                f"coefficients: {cause}, or short waves grow without limit and the equations are "
                "ill posed"
            )
