"""This module gives the theory's commands their grains, from their flags or from `--case`."""

import dataclasses
from collections.abc import Callable
from typing import Any

from cases.cli import options
from cases.files.library import TABLE_KEY, open_document, with_resolved_paths
from cases.files.overrides import overridden
from cases.files.schema import GasTable
from cases.planning.domain import gas_of
from cases.planning.plan import plan_of
from closure import Gas, InputError
from closure.gas import GRAIN_KEYWORDS, gas_from_keywords
from closure.gas_argument import keywords_for
from closure.options import Options
from closure.two_temperatures.options import Temperatures

Keywords = dict[str, Any]


def chosen_keywords(
    function: Callable[..., Any], case: str | None, settings: list[str] | None, **flags: Any
) -> Keywords:
    """Return the keywords with which a `function` of the theory describes the user's grains.

    `flags` holds the command's own flags under those keywords, with None for any not given.
    """
    flags["coefficients"] = options.coefficient_overrides(flags["coefficients"]) or None
    given = {key: v for key, v in flags.items() if v is not None and v is not False}
    if case is None:
        if settings:
            raise InputError("--set: changes a case, so it needs --case")
        for key in "alpha", "beta":
            if key not in given:
                raise InputError(f"--{key}: is missing; give it, or give --case")
        return given
    for key in given:
        flag = "coefficient" if key == "coefficients" else key.replace("_", "-")
        raise InputError(
            f"--{flag}: cannot go with --case, which gives the whole gas; change the case with "
            "--set, as in --set gas.alpha=0.9"
        )
    gas = _gas_of_the_case(case, options.overrides(settings))
    # A case's theta is only its start, which matters neither in a bath nor for stability.
    if gas.bath or "theta" not in flags:
        gas = dataclasses.replace(gas, theta=None)
    return keywords_for(gas, function)


def _gas_of_the_case(case: str, overrides: dict[str, Any]) -> Gas:
    """Return the gas of a case, or of a file that has only the table [gas]."""
    document = open_document(case)
    if document.tables.keys() != {"gas"}:
        return plan_of(document, overrides, needs_end=False).problem.gas
    tables = overridden(
        with_resolved_paths(document.tables, document.folder, [TABLE_KEY]), overrides
    )
    for name in tables.keys() - {"gas"}:
        raise InputError(f"--set {name}: {case} has only the table [gas]")
    if (table := GasTable.checked(tables["gas"], "gas.")).layers:
        raise InputError("gas.layers: needs a [domain], which gives the bed's height")
    return gas_of(table)


def gas_with(keywords: Keywords) -> Gas:
    """Return the gas that the result of `chosen_keywords` describes."""

    def of(kind: Any) -> Any:
        names = (field.name for field in dataclasses.fields(kind))
        return kind(**{name: keywords[name] for name in names if name in keywords})

    alpha, beta, kappa, shape = map(keywords.get, GRAIN_KEYWORDS)
    return gas_from_keywords(alpha, beta, kappa, shape or "spheres", of(Options), of(Temperatures))


def sides_of(case: str | None, settings: list[str] | None) -> list[float]:
    """Return the sides of a case's periodic box, in mean free paths."""
    if case is None or "domain" not in (document := open_document(case)).tables:
        raise InputError("--length: is missing; give it, or a --case with a periodic box")
    problem = plan_of(document, options.overrides(settings), needs_end=False).problem
    if problem.walls or problem.shear or problem.ramps:
        raise InputError(
            f"--case {case}: has walls, shear or ramps, so its own stability is found by `roughgas "
            "modes` or a run; give --length for a periodic box of its gas"
        )
    return [length / problem.gas.mean_free_path for length in problem.lengths]
