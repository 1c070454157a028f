"""From the starting fields to the equations and their first state."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.grid.ranks import Ranks
from hydro.initial.recipe import Initial, cell_averages
from hydro.initial.signature import Signature, signature_of
from hydro.kernels.layout import DENSITY, ENERGY, MOMENTUM
from hydro.problem import VELOCITIES, Problem
from hydro.scales import Scales
from hydro.schedule import Schedule

if TYPE_CHECKING:
    from hydro.scheme.equations import Equations
    from hydro.scheme.stepping import Stepper

# Beyond this, squares and cubes of the fields leave a double's range or its precision.
LARGEST_START = 1e30
NOTICEABLE_DRIFT = 0.2  # of the mean speed


@dataclass
class StartingFields:
    """Checked cell averages of n, T and the velocity components in use, in the solver's units."""

    values: Floats
    scales: Scales
    signature: Signature | None  # of a start from a file or from arrays
    notes: tuple[str, ...]
    state: Floats | None = None  # one that may have just these averages


def starting_fields(problem: Problem, initial: Initial, ranks: Ranks) -> StartingFields:
    values = cell_averages(initial, problem, ranks.block(problem.cells))
    for name, row in zip(problem.field_names, values, strict=True):
        if ranks.max(not np.isfinite(row).all()):
            raise InputError(
                f"initial: {name} has values that are NaN, infinite, masked or unwritten"
            )
        if name in ("n", "T") and (lowest := -ranks.max(-row.min())) <= 0:
            raise InputError(
                f"initial: {name} goes down to {lowest:.3g} of its uniform value; "
                "it must be positive everywhere, so lower the amplitudes"
            )
        if name != "n" and (largest := ranks.max(max(row.max(), -row.min()))) > LARGEST_START:
            raise InputError(
                f"initial: {name} reaches {largest:.3g} times its thermal scale; check its units"
            )
    cell_count = math.prod(problem.cells)
    values[0] /= ranks.sum(values[0].sum()) / cell_count
    _check_density(-ranks.max(-values[0].min()), ranks.max(values[0].max()), problem)
    mean_temperature = ranks.sum((values[0] * values[1]).sum()) / cell_count
    values[1] /= mean_temperature
    values[2:] /= math.sqrt(mean_temperature)

    def in_use(axis: int) -> bool:
        driven = problem.gravity[axis] or any(wall.velocity[axis] for wall in problem.all_walls)
        return bool(axis < problem.dimensions or driven or ranks.max(values[2 + axis].any()))

    components = max(axis for axis in range(problem.gas.d) if in_use(axis)) + 1
    temperature = mean_temperature * (initial.temperature or problem.gas.temperature)
    return StartingFields(
        values[: MOMENTUM + components],
        Scales(problem, temperature),
        signature_of(values, temperature, problem.cells, ranks) if initial.base else None,
        (*initial.notes, *_lost_streams(values, problem, ranks)),
        _in_new_unit(initial.state, mean_temperature, problem, ranks),
    )


def _in_new_unit(
    state: Floats | None, warmth: float, problem: Problem, ranks: Ranks
) -> Floats | None:
    if state is None or state.shape[1:] != problem.cells:
        return None
    own = state[(slice(None), *ranks.block(problem.cells).in_grid)].astype(float)
    own[ENERGY] /= warmth
    own[MOMENTUM:] /= math.sqrt(warmth)
    return own


def _check_density(n_min: float, n_max: float, problem: Problem) -> None:
    gas = problem.gas
    if n_max * problem.packing >= 1:
        raise InputError(
            f"initial: n reaches a volume fraction of {n_max * gas.volume_fraction:.4g}, at or "
            f"past the packing limit of {gas.packing_limit}; lower it, or gas.volume_fraction"
        )
    if cause := problem.why_invalid(n_min, n_max):
        raise InputError(f"initial: n leaves the closure's range: {cause}")


def _lost_streams(values: Floats, problem: Problem, ranks: Ranks) -> Iterator[str]:
    for axis in () if problem.walls else problem.drift_axes:
        momentum = values[0] * values[MOMENTUM + axis]
        net, size = (ranks.sum(float(part.sum())) for part in (momentum, np.abs(momentum)))
        drift = net / math.prod(problem.cells)
        if abs(net) > NOTICEABLE_DRIFT * size and abs(drift) > 1e-12:
            yield (
                f"initial: the mean of {VELOCITIES[axis]}, {drift:.3g} v, is removed: a periodic "
                "box is solved in the frame in which it has no net momentum"
            )


def first_stepper(
    problem: Problem, fields: StartingFields, schedule: Schedule, ranks: Ranks, threads: int | None
) -> "Stepper":
    from hydro.scheme.equations import Equations
    from hydro.scheme.stepping import Stepper

    equations = Equations(problem, fields.scales, len(fields.values) - MOMENTUM, ranks, threads)
    state = first_state(equations, fields.values, fields.state)
    fields.values = np.empty(0)  # make room for the stepper's buffers
    return Stepper(
        equations, state, schedule.tolerance, schedule.clock == "t", method=schedule.method
    )


def first_state(equations: "Equations", wanted: Floats, known: Floats | None = None) -> Floats:
    """The state whose averages of n, T and u are `wanted`, less any net momentum.

    The average of a product is not the product of the averages. Correcting by the solver's own
    conversion makes a run that starts from a frame continue from that very state.
    """
    state, scratch = equations.new_state(), equations.new_state()
    fields, n = equations.block.interior(state), wanted[0]
    if known is not None and len(known) == len(wanted):
        fields[...] = known
        if not equations.ranks.max(
            not np.allclose(equations.primitives(state, scratch), wanted, 1e-11, 1e-13)
        ):
            return state
    guess, miss = wanted.copy(), math.inf
    for _ in range(30):
        fields[DENSITY], fields[MOMENTUM:] = n, n * guess[2:]
        fields[ENERGY] = n * (
            equations.law.heat_capacity * guess[1] + 0.5 * (guess[2:] ** 2).sum(0)
        )
        defect = equations.primitives(state, scratch)
        np.subtract(wanted, defect, out=defect)
        last_miss, miss = miss, equations.ranks.max(np.abs(defect[1:]).max())
        if not 0 < miss < 0.9 * last_miss:
            break
        guess[1] = np.maximum(guess[1] + defect[1], 0.5 * wanted[1])
        guess[2:] += defect[2:]
    equations.remove_drift(state)
    return state
