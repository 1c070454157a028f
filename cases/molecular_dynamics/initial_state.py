"""This module translates a case's initial condition into the fields that grains are drawn from."""

import contextlib
import dataclasses
import math
from typing import NamedTuple

import numpy as np

from cases.execution.opening import StartOf
from cases.molecular_dynamics.translation import EngineBox, initial_theta
from cases.planning.plan import Plan
from closure import Gas, InputError
from closure.kinetic.shapes import shape_named
from closure.models.contact_values import carnahan_starling
from closure.particles.event_driven.initial_state import PiecewiseFields
from closure.support.arrays import Floats
from hydro.assembly import closure_for
from hydro.boundaries.open_top import OpenTop
from hydro.initial.first_state import starting_fields
from hydro.initial.signature import Signature
from hydro.model.problem import Problem
from hydro.parallel.ranks import Ranks

FINE = 128  # The initial fields are evaluated on at least this many cells along an axis.
LINED_UP = 1e-3  # The images of a sheared box line up if they are within this share of a side.
MOST_CELLS = 2**21  # The grid is not refined beyond this many cells in all.


class ParticleStart(NamedTuple):
    """A `ParticleStart` is an initial condition in grain diameters, masses and thermal speeds."""

    fields: PiecewiseFields
    box: EngineBox
    signature: Signature | None  # This identifies a start from a file or from arrays.
    notes: tuple[str, ...]  # These are the warnings about the start.


def particle_start(plan: Plan, start_of: StartOf) -> ParticleStart:
    """Evaluate the case's initial fields on a fine grid, so that grains can be drawn from them."""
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
    if shear := problem.shear:
        _check_images_line_up(problem)
        velocity[shear.flow] -= shear.velocities(problem.grid) / start.scales.speed
    if problem.conservation.is_scale_free and not problem.walls:
        for row in velocity:
            row -= np.vdot(shares, row)
    T_r = values[rows.scalars].sum(axis=0) if gas.temperatures == 2 else initial_theta(gas) * T_t
    x, y, z = origin
    shares, velocity, T_t, T_r = map(_compact, (shares, velocity, T_t, T_r))
    fields = PiecewiseFields(edges, shares, velocity, T_t, T_r, _number_variance(gas))
    box = EngineBox(tuple(float(own[-1]) for own in edges), (x, y, z), start.scales.speed)
    return ParticleStart(fields, box, start.signature, start.notes)


def _check_images_line_up(problem: Problem) -> None:
    """Refuse a start whose pattern along the flow joins up only with displaced images."""
    offset = problem.shear.offset
    if problem.shear.has_cells_along_flow(problem.cells) and min(offset, 1 - offset) > LINED_UP:
        raise InputError(
            f"initial: in this frame the images of the sheared box have moved by {offset:.3g} of "
            "its side, and grains can be placed only while they line up; start from a time at "
            "which the shear has moved them by a whole number of sides"
        )


def _compact(values: Floats) -> Floats:
    """Return an equal array that takes no memory along any axis on which it does not vary."""
    kept = tuple(slice(None if np.ptp(values, axis).any() else 1) for axis in range(values.ndim))
    return np.broadcast_to(values[kept].copy(), values.shape)


def _finer(cells: tuple[int, ...]) -> tuple[int, ...]:
    """Return the cells along each axis of a finer grid, on which to evaluate the initial fields."""
    factors = [math.ceil(FINE / count) if count > 1 else 1 for count in cells]
    while math.prod(factors) * math.prod(cells) > MOST_CELLS and max(factors) > 1:
        factors[factors.index(max(factors))] -= 1
    return tuple(count * factor for count, factor in zip(cells, factors, strict=True))


def _with_two_temperatures(gas: Gas) -> Gas:
    """Return the same gas, with the same T_t and θ, but with T_r as a field of its own."""
    theta = initial_theta(gas)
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
    """Return the structure factor S(k → 0) of elastic hard grains, from their equation of state."""
    phi = np.array(gas.volume_fraction)
    chi, slope = carnahan_starling(phi, math.inf, shape_named(gas.shape))
    return float(1 / (1 + 2 ** (gas.d - 1) * phi * chi * (2 + slope)))
