"""This module translates a case's box, walls and sources for the molecular dynamics code.

That code's units are the grains' diameter and mass, and the thermal speed at the start. A source is
something that drives the grains, such as gravity. To add one, give that code its physics and
register a function with `add_source`. Nothing here may load numba, so that a case is refused before
anything is compiled.
"""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

from cases.planning.plan import Plan, default_stop_fraction
from closure import Gas, InputError
from closure.gas import theory_of
from closure.particles.event_driven.container import Container, HardWall, LangevinBath, Shear
from hydro.mesh.axes import Vector
from hydro.model.boundary import Wall
from hydro.model.problem import Problem
from hydro.model.source import Source
from hydro.sources.bath import BathSource
from hydro.sources.gravity import Gravity
from hydro.sources.shaking import Shaking


class EngineBox(NamedTuple):
    """An `EngineBox` gives the region that the grains first fill, and their thermal speed."""

    sides: tuple[float, ...]  # These lie along the case's axes, and are in diameters.
    origin: Vector  # This is the corner in the case's box. It is 0 unless a lower side is open.
    speed: float  # This is the thermal speed in absolute units.


def check_supported(problem: Problem) -> None:
    """Raise `InputError` for a wall or a driving force that molecular dynamics cannot simulate."""
    for side in problem.walls:
        if side.influence(problem).power:
            raise InputError(
                f"domain.walls.{side.name}.heat_flux: no wall gives particles a fixed power; use a "
                "vibration or an emitting_temperature"
            )
    for source in problem.sources:
        add_source(source, Container((), {}), problem.gas, 1.0)


def container_of(problem: Problem, box: EngineBox, width: float) -> Container:
    """Return the box, walls and driving forces of a case, in the form for molecular dynamics.

    An axis that the case's grid omits is periodic, and `width` diameters long.
    """
    gas, walls = problem.gas, {}
    for lower, upper in zip(problem.walls[::2], problem.walls[1::2], strict=True):
        walls[lower.axis] = _hard_wall(lower, gas, box.speed), _hard_wall(upper, gas, box.speed)
    container = Container((*box.sides, *[width] * (gas.d - len(box.sides))), walls)
    if shear := problem.shear:
        rate = shear.rate * gas.diameter / box.speed
        container = container._replace(shear=Shear(rate, shear.flow, shear.gradient))
    for source in problem.sources:
        container = add_source(source, container, gas, box.speed)
    return container


@functools.singledispatch
def add_source(source: Source, container: Container, gas: Gas, speed: float) -> Container:
    """Return the box with a `source` added, such as gravity. Speeds are in units of `speed`."""
    raise InputError(
        f"the source {source.name} cannot act on particles; remove it from the case, or solve the "
        "equations with `roughgas run`"
    )


@add_source.register
def _add_gravity(source: Gravity, container: Container, gas: Gas, speed: float) -> Container:
    return container._replace(gravity=_times(gas.diameter / speed / speed, source.gravity))


@add_source.register
def _add_shaking(source: Shaking, container: Container, gas: Gas, speed: float) -> Container:
    return container._replace(
        amplitude=_times(1 / gas.diameter, source.amplitude),
        angular_frequency=gas.diameter / speed * source.angular_frequency,
    )


@add_source.register
def _add_bath(source: BathSource, container: Container, gas: Gas, speed: float) -> Container:
    time = gas.diameter / speed
    # The variance of a velocity grows at twice the power per mass.
    rise = 2 * source.power * time / (gas.mass * speed**2)
    noise = rise * (1 - source.spin_share) / gas.d
    spin_noise = rise * source.spin_share / source.spin_freedoms / (gas.kappa or math.inf)
    bath = LangevinBath(noise, spin_noise, source.drag * time, source.spin_drag * time)
    return container._replace(bath=bath)


def _hard_wall(wall: Wall, gas: Gas, speed: float) -> HardWall | None:
    """Convert a case's wall to one that reflects grains, or return None for an open side."""
    if (surface := wall.surface_for_grains(gas)) is None:
        return None
    velocity = _times(1 / speed, wall.velocity)
    emission = math.sqrt((surface.emitting_temperature or 0.0) / gas.mass) / speed
    vibration = surface.vibration_speed / speed
    return HardWall(surface.restitution, surface.accommodation, vibration, emission, velocity)


def _times(factor: float, vector: Vector) -> Vector:
    return factor * vector[0], factor * vector[1], factor * vector[2]


def initial_theta(gas: Gas) -> float:
    """Return the grains' starting T_r/T_t, for a case that has only one temperature field."""
    theta = gas.reduced["theta"]
    return theta if math.isfinite(theta) else float(theory_of(gas).state_when(True).theta)


def approximation_warnings(plan: Plan) -> Iterator[str]:
    """Warn of each setting of the case that molecular dynamics approximates or ignores."""
    gas, run = plan.problem.gas, plan.case.run
    for side in plan.problem.walls:
        if side.imposes_values and (surface := side.surface_for_grains(gas)):
            T_t = surface.emitting_temperature
            law = f"emits at T_t = {T_t:.4g}" if T_t else "is elastic"
            grip = "has accommodation = 1" if side.exerts_shear else "keeps the tangential velocity"
            yield (
                f"domain.walls.{side.name}: is ideal, so particles get the nearest real wall, "
                f"which {law} and {grip}. They can slip there, and miss its T"
            )
    if gas.temperatures == 1 and math.isinf(gas.reduced["theta"]):
        yield (
            f"gas.theta: is infinite in this closure, so particles start from "
            f"{initial_theta(gas):.3g}; set gas.temperatures = 2 to choose it"
        )
    if gas.coefficients:
        yield "gas.coefficients: have no effect on particles"
    for name in "stop_steady", "stop_density_contrast":
        if getattr(run, name):
            yield f"run.{name}: has no effect on particles, which fluctuate; they run to the end"
    if run.stop_volume_fraction not in (None, default_stop_fraction(plan.problem)):
        yield "run.stop_volume_fraction: has no effect on particles, which cannot overlap"
