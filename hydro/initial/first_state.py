"""This module checks the starting fields, and makes the solver's first state from them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.initial.conditions import InitialCondition, cell_averages
from hydro.initial.signature import Signature, signature_of
from hydro.mesh.axes import VELOCITIES
from hydro.model.fields import Fields
from hydro.model.problem import Problem
from hydro.model.scalar import Scalar
from hydro.model.scales import Scales
from hydro.model.schedule import Schedule
from hydro.model.source_checks import check_forcings
from hydro.parallel.ranks import Ranks

if TYPE_CHECKING:
    from hydro.discretization.equations import Equations
    from hydro.time_stepping.stepper import Stepper

# Beyond this, squares and cubes of the fields leave a double's range or its precision.
LARGEST_START = 1e30
NOTICEABLE_DRIFT = 0.2  # Removing a mean velocity above this share of the mean speed warns.


@dataclass
class StartingFields:
    """`StartingFields` hold a run's initial fields, checked and made dimensionless."""

    fields: Fields
    values: Floats
    scales: Scales
    signature: Signature | None  # Only a start from a file or from arrays has one.
    notes: tuple[str, ...]
    state: Floats | None = None  # This stored state is used if it has these averages.
    is_steady: bool = False  # The fields were read from a steady state.


def starting_fields(problem: Problem, initial: InitialCondition, ranks: Ranks) -> StartingFields:
    """Evaluate and check an initial condition, and scale its mean n and T to 1."""
    fields, block = problem.fields, ranks.block(problem.cells)
    values = cell_averages(initial, problem, block)
    _check_values(values, fields, ranks)
    for scalar, row in zip(problem.closure.scalars, values[fields.scalars], strict=True):
        row *= _uniform_value(scalar, problem, initial)
    n, u = values[fields.density], values[fields.momentum]
    n /= _mean(n, problem, ranks)
    _check_density(-ranks.max(-n.min()), ranks.max(n.max()), problem)
    mean_temperature = _mean(n * values[fields.energy], problem, ranks)
    fields.rescale(values, mean_temperature)

    def in_use(axis: int) -> bool:
        driven = axis in problem.conservation.pushed_axes
        return bool(axis < problem.dimensions or driven or ranks.max(u[axis].any()))

    solved = fields.first(max(axis for axis in range(problem.gas.d) if in_use(axis)) + 1)
    temperature = mean_temperature * (initial.temperature or problem.gas.temperature)
    state = None
    # A point of a diagram stores every component of the momentum, even one that is 0.
    if initial.state is not None and initial.state[: len(solved)].shape == (
        len(solved),
        *problem.cells,
    ):
        state = initial.state[(slice(len(solved)), *block.in_grid)].astype(float)
        solved.rescale(state, mean_temperature)
    notes = [*initial.notes, *_drift_warnings(n, u, problem, ranks)]
    for check in initial.temperature_checks:
        notes += check(problem, temperature)
    scales = Scales(problem, temperature)
    check_forcings(problem, scales)
    signature = (
        signature_of(values, fields, temperature, problem.cells, ranks) if initial.base else None
    )
    if shear := problem.shear:
        u[shear.flow] += shear.velocities(problem.grid, block.in_grid) / scales.speed
    return StartingFields(
        solved,
        values[: len(solved)],
        scales,
        signature,
        tuple(notes),
        state,
        initial.is_steady,
    )


def _uniform_value(scalar: Scalar, problem: Problem, initial: InitialCondition) -> float:
    """Return the value of an extra field, such as T_r, in the uniform gas at the start.

    The initial condition gives the field as a multiple of this value.
    """
    name = scalar.field
    value = initial.scalar_values.get(name, scalar.starting_value(problem.gas))
    is_given = name in initial.base or any(mode.field == name for mode in initial.modes)
    is_given |= any(region.fractions.get(name, 1) not in (0, 1) for region in initial.regions)
    if is_given and not value:
        raise InputError(
            f"initial: {name} is given as a fraction of its uniform value, but that is 0; raise "
            f"{scalar.key}, or leave {name} out"
        )
    return value


def _mean(averages: Floats, problem: Problem, ranks: Ranks) -> float:
    own = problem.grid.total(averages, ranks.block(problem.cells).in_grid)
    return ranks.sum(own) / problem.grid.count


def _check_values(values: Floats, fields: Fields, ranks: Ranks) -> None:
    for field, row in zip(fields, values, strict=True):
        if ranks.max(not np.isfinite(row).all()):
            raise InputError(
                f"initial: {field.name} has values that are NaN, infinite, masked or unwritten"
            )
        lowest, is_scalar = -ranks.max(-row.min()), field.name in fields.names[fields.scalars]
        if field.is_positive and (lowest < 0 if is_scalar else lowest <= 0):
            raise InputError(
                f"initial: {field.name} goes down to {lowest:.3g} of its uniform value; "
                "it must be positive everywhere, so lower the amplitudes"
            )
        if field.speed_power and (largest := ranks.max(max(row.max(), -row.min()))) > LARGEST_START:
            raise InputError(
                f"initial: {field.name} reaches {largest:.3g} times its thermal scale; "
                "check its units"
            )


def _check_density(n_min: float, n_max: float, problem: Problem) -> None:
    gas = problem.gas
    if n_max * problem.closure.phi_over_limit >= 1:
        raise InputError(
            f"initial: n reaches a volume fraction of {n_max * gas.volume_fraction:.4g}, at or "
            f"past the packing limit of {gas.packing_limit}; lower it, or gas.volume_fraction"
        )
    if cause := problem.closure.why_invalid(n_min, n_max):
        raise InputError(f"initial: n leaves the closure's range: {cause}")


def _drift_warnings(n: Floats, u: Floats, problem: Problem, ranks: Ranks) -> Iterator[str]:
    """Warn of each mean velocity that the solver removes from a periodic box."""
    for axis in () if problem.walls else problem.axes_without_drift:
        momentum = n * u[axis]
        drift, size = (_mean(part, problem, ranks) for part in (momentum, np.abs(momentum)))
        if abs(drift) > NOTICEABLE_DRIFT * size and abs(drift) > 1e-12:
            yield (
                f"initial: the mean of {VELOCITIES[axis]}, {drift:.3g} v, is removed: a periodic "
                "box is solved in the frame in which it has no net momentum"
            )


def first_stepper(
    problem: Problem, fields: StartingFields, schedule: Schedule, ranks: Ranks, threads: int | None
) -> "Stepper":
    """Return a time stepper that starts from `fields`, and free `fields.values` to save memory."""
    from hydro.discretization.equations import Equations
    from hydro.time_stepping.stepper import Stepper

    equations = Equations(problem, fields.scales, fields.fields.components, ranks, threads)
    state = first_state(equations, fields.values, fields.state)
    fields.values = np.empty(0)  # This makes room for the stepper's buffers.
    return Stepper(
        equations, state, schedule.tolerance, schedule.clock == "t", method=schedule.method
    )


def first_state(equations: "Equations", wanted: Floats, known: Floats | None = None) -> Floats:
    """Return the densities of mass, energy and momentum that have the n, T and u in `wanted`.

    All are averages over cells, and the average of a product is not the product of the averages, so
    the result is found by iteration. Any net momentum is then removed. If the saved state `known`
    already fits, it is returned unchanged, so a run can continue exactly from a frame.
    """
    state, scratch = equations.new_state(), equations.new_state()
    fields, values = equations.fields, equations.block.interior(state)
    if known is not None:
        values[...] = known
        if not equations.ranks.max(
            not np.allclose(equations.primitives(state, scratch), wanted, 1e-11, 1e-13)
        ):
            return state
    guess, miss = wanted.copy(), math.inf
    # On coarse cells the iteration alone would not find this, since it can exceed the heat.
    problem = equations.problem
    of_shear = problem.shear.energy_within_cells(problem.grid) / equations.scales.speed**2
    for _ in range(30):
        fields.conserved(guess, equations.heat_capacity, out=values)
        values[fields.energy] += of_shear * values[fields.density]
        defect = equations.primitives(state, scratch)
        np.subtract(wanted, defect, out=defect)
        last_miss, miss = miss, equations.ranks.max(np.abs(defect).max())
        if not 0 < miss < 0.9 * last_miss:
            break
        guess += defect
        for field, row, goal in zip(fields, guess, wanted, strict=True):
            if field.is_positive:
                np.maximum(row, 0.5 * goal, out=row)
    equations.remove_drift(state)
    return state
