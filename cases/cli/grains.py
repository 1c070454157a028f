"""This module gives the theory's commands their grains, from their flags or from `--case`."""

import dataclasses
from collections.abc import Callable
from typing import Any

import closure
from cases.cli import options
from closure import Gas, InputError
from closure.gas import GRAIN_KEYWORDS, gas_from_keywords
from closure.gas_argument import keywords_for
from closure.options import Options
from closure.two_temperatures.options import Temperatures

Keywords = dict[str, Any]


def chosen_keywords(
    function: Callable[..., Any] | None, case: str | None, settings: list[str] | None, **flags: Any
) -> Keywords:
    """Return the keywords with which a `function` of the theory describes the user's grains.

    `flags` holds the command's own flags under those keywords, with None for any not given.
    A `function` of None stands for `closure.coefficients`, which is slow to import.
    """
    flags["coefficients"] = options.coefficient_overrides(flags.get("coefficients")) or None
    given = {key: v for key, v in flags.items() if v is not None and v is not False}
    if case is None:
        if settings:
            raise InputError("--set: changes a case, so it needs --case")
        for key in "alpha", "beta":
            if key not in given:
                raise InputError(f"--{key}: is missing; give it, or give --case")
        return given
    if given:
        key = next(iter(given))
        flag = "coefficient" if key == "coefficients" else key.replace("_", "-")
        raise InputError(
            f"--{flag}: cannot go with --case, which gives the whole gas; change the case with "
            "--set, as in --set gas.alpha=0.9"
        )
    # Reading a case needs libraries that a quick answer from flags should not wait for.
    from cases.cli.case_option import gas_of_the_case

    gas = gas_of_the_case(case, options.overrides(settings))
    # A case's theta is only its start, which matters neither in a bath nor for stability.
    if gas.bath or "theta" not in flags:
        gas = dataclasses.replace(gas, theta=None)
    return keywords_for(gas, function or closure.coefficients)


def gas_with(keywords: Keywords) -> Gas:
    """Return the gas that the result of `chosen_keywords` describes."""

    def of(kind: Any) -> Any:
        names = (field.name for field in dataclasses.fields(kind))
        return kind(**{name: keywords[name] for name in names if name in keywords})

    alpha, beta, kappa, shape = map(keywords.get, GRAIN_KEYWORDS)
    return gas_from_keywords(alpha, beta, kappa, shape or "spheres", of(Options), of(Temperatures))
