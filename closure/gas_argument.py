"""This module lets the public functions take a `Gas` in place of `alpha`, `beta` and so on."""

import dataclasses
import functools
import inspect
import math
import reprlib
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from closure.errors import InputError
from closure.gas import GRAIN_KEYWORDS, OPTION_KEYWORDS, Gas, bath_of, energy_balance_of, theory_of
from closure.two_temperatures.local_coefficients import default_theta
from closure.two_temperatures.options import BATH_RANGES, THETA

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

SAME_THETA = 1e-6  # Two values of θ that differ by less than this fraction count as equal.
# A gas fixes all these keywords, even if it has no bath and leaves the options at their defaults.
_FIXED_BY_A_GAS = *GRAIN_KEYWORDS, *OPTION_KEYWORDS, "temperatures", "heated", *BATH_RANGES
_DEFAULTS = {field.name: field.default for field in dataclasses.fields(Gas)}


def accepts_gas(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Let a function take a `Gas`, either as its first argument or in the place of `alpha`.

    The gas is turned into the function's own keywords, so the function never sees a `Gas`. An
    `InputError` is raised if the caller also gives such a keyword, or if the gas has a property
    that the function has no keyword for.
    """
    signature = inspect.signature(function)
    place = list(signature.parameters).index("alpha")

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Result:
        if place and args and isinstance(args[0], Gas):
            gas, before, after = args[0], args[1 : place + 1], args[place + 1 :]
            if "alpha" in kwargs:
                raise _repeated("alpha")
            if len(before) == place:
                args = *before, gas, *after
            else:
                args, kwargs = before, kwargs | {"alpha": gas}
        given = signature.bind(*args, **kwargs).arguments
        if isinstance(given["alpha"], Gas):
            keywords = keywords_for(given.pop("alpha"), function)
            for key in given:
                if key in _FIXED_BY_A_GAS or key in keywords:
                    raise _repeated(key)
            given |= keywords
        elif "beta" not in given:
            raise InputError("beta: is missing; give it, or a Gas in place of alpha", key="beta")
        unchecked: Callable[..., Result] = function
        return unchecked(**given)

    return call


def _repeated(key: str) -> InputError:
    return InputError(
        f"{key}: cannot go with a Gas, which fixes it already; leave it out, or change the gas "
        "with dataclasses.replace",
        key=key,
    )


def keywords_for(gas: Gas, function: Callable[..., Any]) -> dict[str, Any]:
    """Return the gas's properties as keyword arguments for a `function` of the theory.

    The temperature, mass and diameter only set the units, so reduced results do not need them. The
    same holds for the volume fraction of a dilute gas.
    """
    parameters = inspect.signature(function).parameters

    def refusal(key: str, advice: str = "leave it out of the gas") -> InputError:
        message = (
            f"gas.{key} = {reprlib.repr(getattr(gas, key))}: {function.__name__} cannot use it"
        )
        return InputError(f"{message}; {advice}", key=f"gas.{key}")

    keywords = {}
    for key in *GRAIN_KEYWORDS, *OPTION_KEYWORDS, "temperatures":
        if key in parameters:
            keywords[key] = getattr(gas, key)
        # A function without the keyword `temperatures` follows T_t and T_r separately anyway.
        elif key not in ("volume_fraction", "temperatures") and getattr(gas, key) != _DEFAULTS[key]:
            raise refusal(key)

    theory, steady_theta = theory_of(gas), None
    if bath_of(gas).acts:
        if "heated" not in parameters:
            raise refusal("bath")
        balance = energy_balance_of(gas)
        keywords |= {"heated": True} | balance.reduced_bath()
        steady_theta = steady.theta if (steady := balance.steady()) else None

    if gas.theta is not None and theory.model.follows_spin:
        # `coefficients` has the keyword `theta`, but takes θ from the bath if there is one.
        is_set_by_bath = "temperatures" in parameters and steady_theta is not None
        if "theta" in parameters and not is_set_by_bath:
            return keywords | {"theta": gas.theta}
        if steady_theta is None:
            steady_theta = min(float(default_theta(theory)), THETA.high)
        if not math.isclose(gas.theta, steady_theta, rel_tol=SAME_THETA):
            advice = "it describes the state that the gas settles in, so leave theta out of the gas"
            raise refusal("theta", advice)
    return keywords
