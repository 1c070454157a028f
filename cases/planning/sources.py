"""This module makes a case's gravity and shaking. A heat bath is added by `hydro.assembly`."""

import dataclasses
from collections.abc import Callable, Sequence

from cases.files.schema import Case
from cases.planning.quantities import check_ratio, vector_of
from closure import InputError
from hydro.mesh.axes import AXES
from hydro.model.problem import Problem
from hydro.model.source import Source
from hydro.sources.gravity import Gravity
from hydro.sources.shaking import Shaking


def gravity_of(case: Case, problem: Problem) -> Gravity | None:
    domain, gas = case.domain, problem.gas
    unit = gas.thermal_speed**2 / gas.mean_free_path
    gravity = vector_of("domain.gravity", domain, unit, gas, problem.dimensions)
    return Gravity(gravity) if any(gravity) else None


def shaking_of(case: Case, problem: Problem) -> Shaking | None:
    if (table := case.domain.shaking) is None:
        return None
    key, gas = "domain.shaking", problem.gas
    amplitude = vector_of(f"{key}.amplitude", table, gas.mean_free_path, gas, problem.dimensions)
    rate = table.frequency / gas.collision_frequency
    scale = "the collision frequency, either way"
    check_ratio(f"{key}.frequency", table.frequency, max(rate, 1 / rate), scale)
    return Shaking(amplitude, table.frequency) if any(amplitude) else None


# Each of these takes the case, and its problem without these sources. It returns its source, or
# None if the case has no such source. A new kind of source is registered by adding it here.
SOURCE_BUILDERS: list[Callable[[Case, Problem], Source | None]] = [gravity_of, shaking_of]


def sources_of(case: Case, problem: Problem) -> Sequence[Source]:
    sources = [source for build in SOURCE_BUILDERS if (source := build(case, problem))]
    _check_resisted(case, dataclasses.replace(problem, sources=(*problem.sources, *sources)))
    return sources


def _check_resisted(case: Case, problem: Problem) -> None:
    """Refuse gravity or shaking along an axis on which no wall or drag holds the gas back."""
    domain, free_axes = case.domain, problem.conservation.free_axes
    gravity, shaking = problem.find(Gravity), problem.find(Shaking)
    advice = "add walls on that axis, or walls that grip on another"
    for axis in free_axes:
        if gravity and gravity.gravity[axis]:
            key = "gravity" if domain.gravity else "reduced_gravity"
            raise InputError(
                f"domain.{key} = {getattr(domain, key)}: nothing holds the gas along {AXES[axis]}, "
                f"so it would fall for ever; {advice}"
            )
        if shaking and domain.shaking and shaking.amplitude[axis]:
            raise InputError(
                f"domain.shaking.amplitude = {domain.shaking.amplitude}: no wall would shake the "
                f"gas along {AXES[axis]}; {advice}"
            )
