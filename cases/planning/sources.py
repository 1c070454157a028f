"""This module makes a case's gravity and shaking. A heat bath is added by `hydro.assembly`."""

from collections.abc import Callable, Sequence

from cases.files.schema import Case
from cases.planning.quantities import check_ratio, vector_of
from closure import InputError
from hydro.mesh.axes import AXES, Vector
from hydro.model.problem import Problem
from hydro.model.source import Source
from hydro.sources.gravity import Gravity
from hydro.sources.shaking import Shaking


def gravity_of(case: Case, problem: Problem) -> Gravity | None:
    domain, gas = case.domain, problem.gas
    unit = gas.thermal_speed**2 / gas.mean_free_path
    gravity = vector_of("domain.gravity", domain, unit, gas, problem.dimensions)
    if (axis := _unresisted_axis(gravity, problem)) is not None:
        key = "gravity" if domain.gravity else "reduced_gravity"
        raise InputError(
            f"domain.{key} = {getattr(domain, key)}: nothing holds the gas along {AXES[axis]}, "
            "so it would fall for ever; add walls on that axis, or walls that grip on another"
        )
    return Gravity(gravity) if any(gravity) else None


def shaking_of(case: Case, problem: Problem) -> Shaking | None:
    if (table := case.domain.shaking) is None:
        return None
    key, gas = "domain.shaking", problem.gas
    amplitude = vector_of(f"{key}.amplitude", table, gas.mean_free_path, gas, problem.dimensions)
    rate = table.frequency / gas.collision_frequency
    scale = "the collision frequency, either way"
    check_ratio(f"{key}.frequency", table.frequency, max(rate, 1 / rate), scale)
    if (axis := _unresisted_axis(amplitude, problem)) is not None:
        raise InputError(
            f"{key}.amplitude = {table.amplitude}: no wall would shake the gas along {AXES[axis]}"
            "; add walls on that axis, or walls that grip on another"
        )
    return Shaking(amplitude, table.frequency) if any(amplitude) else None


def _unresisted_axis(push: Vector, problem: Problem) -> int | None:
    """Return an axis along which nothing would resist the force `push`, or else None."""
    return next((axis for axis in problem.conservation.free_axes if push[axis]), None)


# Each of these takes the case, and its problem without these sources. It returns its source, or
# None if the case has no such source. A new kind of source is registered by adding it here.
SOURCE_BUILDERS: list[Callable[[Case, Problem], Source | None]] = [gravity_of, shaking_of]


def sources_of(case: Case, problem: Problem) -> Sequence[Source]:
    return [source for build in SOURCE_BUILDERS if (source := build(case, problem))]
