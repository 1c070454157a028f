"""This module finds keys of a study that would have no effect, or that another key would undo."""

import itertools
import warnings
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from cases.files.closure_table import GRAIN_KEYS, NOT_IN_TABLE
from cases.files.overrides import covers, key_parts
from cases.files.schema import BathTable, Case
from cases.files.tables import suggestion
from cases.files.toml_file import Tables
from closure import InputError
from hydro import RunWarning

TABLES = (*Case.model_fields, "options")
STEADY_TASKS = "steady", "modes", "onset", "branches"
WHOLE_CASE_TASKS = "run", "convergence", "particles", *STEADY_TASKS
# Reduced values do not depend on these keys of [gas], unless the bath has a drag.
_SCALES = "temperature", "translational_temperature", "rms_speed", "mass", "diameter"
# These keys of [gas.bath] have units. They enter reduced values only through a drag divided by ν.
_POWERS, _DRAGS = {"power", "steady_temperature"}, {"drag", "spin_drag"}
ABSOLUTE_BATH_KEYS = _POWERS | _DRAGS
_INITIAL_THETA_KEYS = {"gas.reference_state", "gas.temperatures"}
_RUN_ONLY_KEYS = "noise", "noise_band", "seed", "every", "series_every"


def check_keys(
    task: str, base: Tables, own: Iterable[str], settings: Mapping[str, Any], varied: list[str]
) -> None:
    """Raise `InputError` for keys that contradict the study, and warn of keys without effect.

    `own` lists the keys under the study's [base], `settings` holds its overrides, and `varied`
    lists the keys under [vary].
    """
    for key in (*own, *settings, *varied):
        if (table := key_parts(key)[0]) not in TABLES:
            hint = "write it as in a case, such as gas.alpha; " + suggestion(table, TABLES)
            raise InputError(f"{key}: {table} is no table of a case; {hint}")
    for key in varied:
        if task not in WHOLE_CASE_TASKS and key_parts(key)[0] not in ("gas", "options"):
            raise InputError(f"vary.{key}: the task {task} uses only keys of [gas]")
    for earlier, later in itertools.combinations(varied, 2):
        if covers(later, earlier):
            raise InputError(f"vary.{earlier}: is undone by {later}, which is varied too; keep one")
    if task in ("onset", "branches") and isinstance(sought := base["options"].get("vary"), str):
        for key in (*settings, *varied):
            if covers(sought, key):
                raise InputError(f"{key}: is undone by options.vary, which seeks its value")
    for text in _unused_key_warnings(task, base, settings, varied):
        warnings.warn(text, RunWarning, stacklevel=4)


def bath_keys(base: Tables, varied: list[str]) -> set[str]:
    """Return the keys of [gas.bath] that any point of the study may have."""
    if "gas.bath" in varied:
        return set(BathTable.model_fields)
    bath = _gas_in(base).get("bath")
    own = {key.removeprefix("gas.bath.") for key in varied if key.startswith("gas.bath.")}
    return own | set(bath if isinstance(bath, dict) else ())


def _gas_in(base: Tables) -> Tables:
    return gas if isinstance(gas := base.get("gas"), dict) else {}


def _unused_gas_key_warnings(task: str, base: Tables, varied: list[str]) -> Iterator[str]:
    """Warn of each setting of the spin or the heat bath that the study's `task` would ignore."""
    given, bath = {*varied, *(f"gas.{key}" for key in _gas_in(base))}, bath_keys(base, varied)
    is_heated = bool(bath) or "gas.bath" in given
    if "gas.theta" in given and (is_heated or task != "closure"):
        yield f"gas.theta: is only a start; the task {task} is of the state that the gas settles in"
    if task in ("dsmc", "simulated-critical-length") and given >= _INITIAL_THETA_KEYS:
        yield f"gas.reference_state: with two temperatures is only a start, and {task} has its own"
    if task == "dsmc" and "gas.temperatures" in given and not is_heated:
        yield f"gas.temperatures: changes nothing in the task {task}"
    for name in sorted(bath & _POWERS) if not bath & _DRAGS else ():
        yield f"gas.bath.{name}: changes no reduced value, since the bath has no drag"


def _unused_key_warnings(
    task: str, base: Tables, settings: Mapping[str, Any], varied: list[str]
) -> Iterator[str]:
    """Yield a warning for each overridden or varied key that has no effect."""
    for key, axis in itertools.product(settings, varied):
        if covers(axis, key):
            yield f"{key}: is undone at every point, since the study varies {axis}"
        elif covers(key, axis):
            yield f"{key}: is partly undone, since the study varies {axis}"
    if task not in WHOLE_CASE_TASKS:
        yield from _unused_gas_key_warnings(task, base, varied)
    scales = () if bath_keys(base, varied) & _DRAGS else _SCALES
    for key in (*settings, *varied):
        table, name, *_ = *key_parts(key), ""
        if task not in WHOLE_CASE_TASKS and (table not in ("gas", "options") or name in scales):
            yield f"{key}: changes nothing in the task {task}"
        if task in STEADY_TASKS and (table == "run" or name in _RUN_ONLY_KEYS):
            yield f"{key}: changes nothing in the task {task}"
    if _gas_in(base).get("closure_table") and task != "particles":
        yield from (f"{key}: {NOT_IN_TABLE}" for key in varied if key in GRAIN_KEYS)
    initial = base.get("initial")
    has_noise = "initial.noise" in varied or (isinstance(initial, dict) and initial.get("noise"))
    for key in (*settings, *varied):
        if key_parts(key) in (["initial", "seed"], ["initial", "noise_band"]) and not has_noise:
            yield f"{key}: changes nothing, since the case has no initial.noise"
