"""This module reads a case's [ramps], and finds the parameter of the problem that each changes."""

import collections
import dataclasses
import itertools
import re
import warnings
from collections.abc import Iterator, Mapping

from cases.files.overrides import covers, key_parts, overridden
from cases.files.schema import Case, RampTable
from cases.files.toml_file import Tables
from cases.planning.domain import problem_of
from closure import Gas, InputError
from closure.errors import RunWarning, muted
from closure.gas import bath_of
from hydro.model.problem import Problem
from hydro.model.ramp import PiecewiseLinear, Ramp, Target
from hydro.model.source import Source
from hydro.sources.bath import BathSource

Courses = dict[str, PiecewiseLinear]

BATH_POWER = "gas.bath.power"
_WALL = r"domain\.walls\.[xyz]_m(?:in|ax)\."
_VECTORS = re.compile(
    rf"domain\.(?:reduced_)?gravity|domain\.shaking\.amplitude|{_WALL}(?:reduced_)?velocity"
)
_NUMBERS = re.compile(
    rf"{BATH_POWER}|domain\.shaking\.frequency|{_WALL}(?:(?:translational_|emitting_)?temperature"
    r"|heat_flux|(?:reduced_)?vibration_speed|vibration_amplitude|vibration_frequency)"
)
WHAT_MAY_BE_RAMPED = (
    "a wall's temperature, heat flux, velocity or vibration; domain.gravity; "
    f"domain.shaking.amplitude or frequency; or {BATH_POWER}"
)


def courses_of(tables: Tables) -> Courses:
    """Return the course in time of each ramped number. A vector gives one for each component."""
    if not isinstance(ramps := tables.get("ramps") or {}, dict):
        raise InputError(f"ramps = {ramps!r}: must be a table of keys")
    found = [each for key, table in ramps.items() for each in _courses(key, table)]
    for key, count in collections.Counter(key for key, _ in found).items():
        if count > 1:
            raise InputError(f"{_quoted(key)}: is ramped twice; keep one")
    return dict(found)


def _courses(key: str, given: object) -> Iterator[tuple[str, PiecewiseLinear]]:
    name, is_vector = _quoted(key), bool(_VECTORS.fullmatch(key))
    is_component = _VECTORS.fullmatch(key[:-3]) and key[-3:] in ("[0]", "[1]", "[2]")
    if not (is_vector or is_component or _NUMBERS.fullmatch(key)):
        raise InputError(f"{name}: cannot be ramped. A ramp may change {WHAT_MAY_BE_RAMPED}")
    if not isinstance(given, dict):
        raise InputError(
            f"{name} = {given!r}: must be a table, as {{times = [...], values = [...]}}"
        )
    table = RampTable.checked(given, f"{name}.")
    _check_times(name, table)
    widths = {len(row) for row in table.values}
    if len(widths) > 1 or max(widths) > (3 if is_vector else 1):
        wanted = "a vector, with as many components as the others" if is_vector else "one number"
        raise InputError(f"{name}.values: each must be {wanted}")
    for component, values in enumerate(zip(*table.values, strict=True)):
        yield key + f"[{component}]" * is_vector, PiecewiseLinear(tuple(table.times), values)


def _check_times(name: str, table: RampTable) -> None:
    if len(table.times) != len(table.values):
        raise InputError(
            f"{name}.values: must have one entry for each of the {len(table.times)} times, but has "
            f"{len(table.values)}"
        )
    for earlier, later in itertools.pairwise(table.times):
        if later < earlier:
            raise InputError(
                f"{name}.times: go back from {earlier:g} to {later:g}; list them in order"
            )
    time, count = collections.Counter(table.times).most_common(1)[0]
    if count > 2:
        raise InputError(
            f"{name}.times: has {time:g} {count} times, but a jump needs it only twice"
        )


def check_not_set(courses: Courses, overrides: Mapping[str, object]) -> None:
    """Refuse a setting of a ramped key, and warn of one that sets a vector with a ramped part."""
    given = [key for key, value in overrides.items() if value is not None]
    for key, ramped in itertools.product(given, courses):
        advice = "change the values in [ramps] instead"
        if covers(ramped, key):
            raise InputError(f"{key}: is replaced by its ramp; {advice}")
        if ramped.endswith("]") and covers(ramped[:-3], key) and not key_parts(key)[-1].isdecimal():
            text = f"{key}: has a component that its ramp replaces; {advice}"
            warnings.warn(text, RunWarning, stacklevel=5)


def ramped_case(tables: Tables, courses: Courses) -> Case:
    """Return the case with the peak of each ramp in place of its own value.

    The bath alone has its first value, which sets the spin of the starting gas.
    """
    return _case_with(tables, _representatives(courses), courses)


def _representatives(courses: Courses) -> dict[str, float]:
    return {k: c.evaluate(0.0)[0] if k == BATH_POWER else c.peak for k, c in courses.items()}


def _case_with(tables: Tables, values: Mapping[str, float], courses: Courses) -> Case:
    """Return the case with these `values` of its ramped keys. An error names the ramp's time."""
    settings: dict[str, object] = {k: v for k, v in values.items() if not k.endswith("]")}
    for vector in dict.fromkeys(key[:-3] for key in values if key.endswith("]")):
        settings[vector] = _with_components(tables, vector, values)
    try:
        return Case.checked(overridden(tables, settings))
    except InputError as error:
        raise _with_the_time(error, values, courses) from None


def _with_components(tables: Tables, key: str, values: Mapping[str, float]) -> list[object]:
    """Return the case's vector `key`, with the components that `values` has replaced."""
    *parents, name = key.split(".")
    table: object = tables
    for parent in parents:
        table = table.get(parent) if isinstance(table, dict) else None
    own = table if isinstance(table, dict) else {}
    ramped = {j: values[f"{key}[{j}]"] for j in range(3) if f"{key}[{j}]" in values}
    other = name.removeprefix("reduced_") if name.startswith("reduced_") else f"reduced_{name}"
    if any(value for j, value in enumerate(_listed(own.get(other))) if j not in ramped):
        raise InputError(
            f"{_quoted(key)}: the case gives its other components as {other}; ramp that key instead"
        )
    domain = tables.get("domain")
    axes = len(_listed(domain.get("cells"))) if isinstance(domain, dict) else 0
    given = _listed(own.get(name))
    count = max(len(given), axes, max(ramped) + 1)
    return [ramped.get(j, value) for j, value in enumerate([*given, *[0.0] * count][:count])]


def _listed(value: object) -> list[object]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _with_the_time(error: InputError, values: Mapping[str, float], courses: Courses) -> InputError:
    """Return an error about a ramped key with that ramp's name and time, or else as it is."""
    for key, value in values.items():
        if str(error).startswith(key.partition("[")[0]) and value in courses[key].values:
            time = courses[key].times[courses[key].values.index(value)]
            return type(error)(f"{_quoted(key)}: at t = {time:g}, {error}")
    return error


def ramped_problem(tables: Tables, case: Case, courses: Courses) -> Problem:
    """Return the problem of a `ramped_case`, after checking each ramp's extreme values."""
    values = _representatives(courses)
    try:
        problem = problem_of(case)
    except InputError as error:
        raise _with_the_time(error, values, courses) from None
    # The number of grains stays the same, even where no gravity presses them into layers.
    fixed = {"gas.volume_fraction": problem.gas.volume_fraction}
    for key, course in courses.items():
        for value in sorted({min(course.values), max(course.values)} - {values[key]}):
            extreme = _case_with(overridden(tables, fixed), values | {key: value}, courses)
            try:
                with muted():
                    problem_of(extreme)
            except InputError as error:
                time = course.times[course.values.index(value)]
                raise type(error)(f"{_quoted(key)}: at t = {time:g}, {error}") from None
    ramps = tuple(Ramp(key, course, _target(key, problem.gas)) for key, course in courses.items())
    problem = dataclasses.replace(problem, sources=_with_the_bath(problem, courses), ramps=ramps)
    _check_targets(problem)
    return problem


def _with_the_bath(problem: Problem, courses: Courses) -> tuple[Source, ...]:
    """Return the problem's sources, with the bath at the peak of its ramp."""
    if not (course := courses.get(BATH_POWER)) or not course.peak:
        return problem.sources
    gas = problem.gas
    bath = BathSource(*bath_of(gas)._replace(power=course.peak), spin_freedoms=gas.f - gas.d)
    return bath, *(source for source in problem.sources if source.name != bath.name)


def _check_targets(problem: Problem) -> None:
    """Refuse a ramp of a source that the problem lacks, as that of a shaking without amplitude."""
    names = [wall.name for wall in problem.walls] + [source.name for source in problem.sources]
    for ramp in problem.ramps:
        if ramp.changes and ramp.target.part not in names:
            raise InputError(f"{_quoted(ramp.key)}: has no effect, since the amplitude is 0")


def _target(key: str, gas: Gas) -> Target:
    """Return the parameter that a key sets, as `cases.planning` sets it without a ramp."""
    component = int(key[-2]) if key.endswith("]") else None
    *_, table, name = key.partition("[")[0].split(".")
    parameter = name.removeprefix("reduced_")
    unit = 1.0
    if name == "reduced_gravity":
        unit = gas.thermal_speed**2 / gas.mean_free_path
    elif name != parameter:
        unit = gas.thermal_speed
    elif name == "translational_temperature" and gas.temperatures == 1:
        parameter, unit = "temperature", 1 / gas.reduced["tau_t"]
    return Target("gravity" if table == "domain" else table, parameter, component, unit)


def _quoted(key: str) -> str:
    return f'ramps."{key}"'
