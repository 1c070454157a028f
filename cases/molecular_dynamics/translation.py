"""From a case to what the engine knows: diameters, unit masses, and kinetic walls."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cases.execution.opening import StartOf
from cases.planning.plan import Plan, default_stop_fraction
from closure import Gas, InputError
from closure.gas import bath_of, theory_of
from closure.kinetic.shapes import shape_named
from closure.models.contact_values import contact_value
from closure.particles.collision import Grains
from closure.particles.event_driven.apparatus import Apparatus, Boundary, Kicks
from closure.particles.event_driven.start import Patches
from hydro.assembly import closure_for
from hydro.boundaries.open_top import OpenTop
from hydro.initial.first_state import starting_fields
from hydro.initial.signature import Signature
from hydro.mesh.axes import Vector
from hydro.model.boundary import Wall
from hydro.model.problem import Problem
from hydro.parallel.ranks import Ranks
from hydro.sources.shaking import Shaking

# The start is laid on at least so many patches along an axis, if that makes no more in all.
FINE, MOST_PATCHES = 128, 2**21


class EngineBox(NamedTuple):
    """The engine's box and unit of speed, which the start settles."""

    sides: tuple[float, ...]  # along the case's axes, in diameters
    origin: Vector  # of the engine's box, in the case's; it is not 0 only below an open minimum
    speed: float  # the thermal one, absolute: the engine's unit


class Start(NamedTuple):
    patches: Patches
    layout: EngineBox
    signature: Signature | None  # of a start from a file or from arrays
    notes: tuple[str, ...]


def grains_of(gas: Gas) -> Grains:
    friction = math.inf if gas.friction is None else gas.friction
    return Grains(gas.alpha, gas.beta, gas.kappa or 0.0, gas.d, friction)


def start_in_patches(plan: Plan, start_of: StartOf) -> Start:
    problem = dataclasses.replace(plan.problem, cells=_finer(plan.problem.cells))
    initial = start_of(dataclasses.replace(plan, problem=problem))
    if initial.temperature is not None and problem.gas.temperatures == 1:
        # Grains have their own spin, so they keep both of a dataset's temperatures.
        with contextlib.suppress(InputError):
            problem = dataclasses.replace(
                problem, closure=closure_for(_with_two_temperatures(problem.gas))
            )
        initial = start_of(dataclasses.replace(plan, problem=problem))
    start, gas = starting_fields(problem, initial, Ranks()), problem.gas
    values, rows = start.values, start.fields
    edges = [axis.length / gas.diameter * axis.edges for axis in problem.grid]
    shares, origin = problem.grid.weighted(values[rows.density]), [0.0, 0.0, 0.0]
    if side := problem.find(OpenTop):
        # The solver's trace of gas above the start gets no grains.
        length = problem.lengths[side.axis] / gas.diameter
        ends = (0, initial.fill_height) if side.end else (1 - initial.fill_height, 1)
        own = np.clip(edges[side.axis], *length * np.array(ends))
        is_filled, origin[side.axis] = np.diff(own) > 1e-9 * length, own[0]
        edges[side.axis] = np.append(own[:-1][is_filled], own[-1]) - own[0]
        shares, values = (
            shares.compress(is_filled, side.axis),
            values.compress(is_filled, 1 + side.axis),
        )
    shares, T_t, velocity = shares / shares.sum(), values[rows.energy], np.zeros((3, *shares.shape))
    velocity[: rows.components] = values[rows.momentum]
    if problem.conservation.cools_freely and not problem.walls:
        for row in velocity:
            row -= np.vdot(shares, row)
    T_r = values[rows.scalars].sum(axis=0) if gas.temperatures == 2 else _theta(gas) * T_t
    x, y, z = origin
    patches = Patches(edges, shares, velocity, T_t, T_r, _number_variance(gas))
    layout = EngineBox(tuple(float(own[-1]) for own in edges), (x, y, z), start.scales.speed)
    return Start(patches, layout, start.signature, start.notes)


def apparatus_of(problem: Problem, layout: EngineBox, width: float) -> Apparatus:
    """The axes that the case lacks are periodic, and `width` diameters long."""
    gas, shaking = problem.gas, problem.find(Shaking)
    time = gas.diameter / layout.speed
    return Apparatus(
        lengths=(*layout.sides, *[width] * (gas.d - len(layout.sides))),
        walls={
            low.axis: (_boundary(low, gas, layout.speed), _boundary(high, gas, layout.speed))
            for low, high in zip(problem.walls[::2], problem.walls[1::2], strict=True)
        },
        gravity=_times(time / layout.speed, problem.gravity),
        amplitude=_times(1 / gas.diameter, shaking.amplitude if shaking else (0.0, 0.0, 0.0)),
        angular_frequency=time * shaking.angular_frequency if shaking else 0.0,
        kicks=_kicks(gas, time, layout.speed),
    )


def departures(plan: Plan) -> Iterator[str]:
    """Where particles cannot do just what the case says."""
    gas, run = plan.problem.gas, plan.case.run
    for side in plan.problem.walls:
        if side.imposes_values and (surface := side.surface_for_grains(gas)):
            T_t = surface.emitting_temperature
            law = f"emits at T_t = {T_t:.4g}" if T_t else "is elastic"
            grip = "has accommodation = 1" if side.has_grip else "keeps the tangential velocity"
            yield (
                f"domain.walls.{side.name}: is ideal, so particles get the nearest real wall, "
                f"which {law} and {grip}. They can slip there, and miss its T"
            )
    if gas.temperatures == 1 and math.isinf(gas.reduced["theta"]):
        yield (
            f"gas.theta: is infinite in this closure, so particles start from {_theta(gas):.3g}; "
            "set gas.temperatures = 2 to choose it"
        )
    if gas.coefficients:
        yield "gas.coefficients: have no effect on particles"
    for name in "stop_steady", "stop_density_contrast":
        if getattr(run, name):
            yield f"run.{name}: has no effect on particles, which fluctuate; they run to the end"
    if run.stop_volume_fraction not in (None, default_stop_fraction(plan.problem)):
        yield "run.stop_volume_fraction: has no effect on particles, which cannot overlap"


def _finer(cells: tuple[int, ...]) -> tuple[int, ...]:
    factors = [math.ceil(FINE / count) if count > 1 else 1 for count in cells]
    while math.prod(factors) * math.prod(cells) > MOST_PATCHES and max(factors) > 1:
        factors[factors.index(max(factors))] -= 1
    return tuple(count * factor for count, factor in zip(cells, factors, strict=True))


def _theta(gas: Gas) -> float:
    """Of a gas with one temperature."""
    theta = gas.reduced["theta"]
    return theta if math.isfinite(theta) else float(theory_of(gas).state_when(True).theta)


def _with_two_temperatures(gas: Gas) -> Gas:
    """Return the same gas, with the same T_t and θ, but with T_r as a field of its own."""
    theta = _theta(gas)
    T = gas.reduced["tau_t"] * gas.temperature * (gas.d + (gas.f - gas.d) * theta) / gas.f
    return dataclasses.replace(
        gas,
        temperature=T,
        temperatures=2,
        theta=theta,
        coefficients=None,
        reference_state="cooling",
    )


def _number_variance(gas: Gas) -> float:
    """Return S(0) of hard grains in equilibrium, from the equation of state of a dense gas."""
    phi = np.array(gas.volume_fraction)
    chi, slope = contact_value(phi, math.inf, shape_named(gas.shape))
    return float(1 / (1 + 2 ** (gas.d - 1) * phi * chi * (2 + slope)))


def _times(factor: float, vector: Vector) -> Vector:
    return factor * vector[0], factor * vector[1], factor * vector[2]


def _boundary(wall: Wall, gas: Gas, speed: float) -> Boundary | None:
    if (surface := wall.surface_for_grains(gas)) is None:
        return None
    velocity = _times(1 / speed, wall.velocity)
    emission = math.sqrt((surface.emitting_temperature or 0.0) / gas.mass) / speed
    vibration = surface.vibration_speed / speed
    return Boundary(surface.restitution, surface.accommodation, vibration, emission, velocity)


def _kicks(gas: Gas, time: float, speed: float) -> Kicks:
    bath = bath_of(gas)
    # A component's variance grows at twice the power that it gets.
    rise = 2 * bath.power * time / (gas.mass * speed**2)
    of_spin = rise * bath.spin_share / (gas.f - gas.d) / (gas.kappa or math.inf)
    noise = rise * (1 - bath.spin_share) / gas.d
    return Kicks(noise, of_spin, bath.drag * time, bath.spin_drag * time)
