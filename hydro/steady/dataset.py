"""This module turns a steady state into a dataset, and issues the warnings about it."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from closure.errors import warn
from closure.support.provenance import labels
from hydro.running.monitoring import general_checks, lasting_warnings_of
from hydro.running.sampling import frame_record, sample_of
from hydro.running.small_boxes import small_sides, varying_axes
from hydro.running.wall_layers import layer_checks, temperature_miss
from hydro.steady.grid_error import grid_error
from hydro.steady.steady_state import LARGEST_WALL_MISMATCH, SteadyState
from hydro.storage.dataset import STATE, STATE_NAME
from hydro.storage.description import describe_run
from hydro.time_stepping.stepper import Stepper

LARGEST_ERROR = 0.01
LARGEST_DRIFT = 1e-7  # This is per collision time.


def steady_dataset(steady: SteadyState, case: str, units: str, notes: Iterable[str]) -> xr.Dataset:
    """Return a steady state as a dataset, laid out like that of a run with one output time."""
    equations, stepper = steady.equations, _stepper_at(steady)
    T_mean = equations.scales.temperature * steady.temperature
    header = describe_run(equations.problem, T_mean, stepper.diagnostics.theta, units, case)
    sample = sample_of(
        stepper.snapshot(), stepper.diagnostics.temperature, stepper.diagnostics.theta
    )
    scalars, *slabs = frame_record(header, sample, stepper.snapshot(), stepper.primitives())
    fields = np.concatenate(slabs).reshape(-1, *header.cells)
    values = sample | dict(
        zip((*header.frame_scalars, *header.fields.names), (*scalars, *fields), strict=True)
    )
    variables: dict[str, Any] = {
        name: (
            dims,
            np.array([values[name]]) if name in values else header.constant(name, 1),
            attrs,
        )
        for name, (dims, attrs) in header.variables().items()
    }
    if steady.is_limited:
        state = equations.block.interior(steady.state).copy()
        equations.fields.rescale(state, steady.temperature)
        variables[STATE] = ("s", "row", *header.axes), state[None], labels(STATE_NAME)
    error = grid_error(steady)
    small = (text for _, text in small_sides(equations.problem, varying_axes(stepper)))
    own = {
        "stop_reason": "steady",
        "residual": steady.residual,
        "error": error,
        "cooling_rate": steady.cooling,
        "rhs_evaluations": equations.evaluations,
        "warnings": issue_warnings(
            [*notes, *small, *steady_warnings(steady), *_grid_warnings(steady, error)]
        ),
    }
    return xr.Dataset(variables, attrs=header.attrs | own)


def steady_warnings(steady: SteadyState) -> Iterator[str]:
    """Yield the warnings about the physics of a steady state."""
    stepper = _stepper_at(steady)
    yield from steady.notes
    conservation = steady.equations.problem.conservation
    if conservation.is_scale_free and not (steady.cooling or conservation.keeps_energy):
        yield (
            "this gas is steady at any temperature. It has the start's energy here, but its own "
            "coefficients do not conserve that, so a run may end at another"
        )
    snapshot = stepper.snapshot()
    yield from (text for _, text in lasting_warnings_of(snapshot.problem))
    for part in snapshot.problem.parts:
        yield from part.steady_state_warnings(snapshot)
    for check in *general_checks(snapshot), *layer_checks(stepper):
        if check.is_exceeded:
            yield check.text("in the steady state")


def issue_warnings(texts: Iterable[str]) -> str:
    """Issue each distinct warning, and return them all as one text for a dataset's attribute."""
    texts = list(dict.fromkeys(texts))
    for text in texts:
        warn(text, stacklevel=4)
    return "\n".join(texts)


def _stepper_at(steady: SteadyState) -> Stepper:
    """Return a time stepper at the steady state, for the checks and samples that need one."""
    return Stepper(steady.equations, steady.state, 1.0)


def _grid_warnings(steady: SteadyState, error: float) -> Iterator[str]:
    """Yield the warnings that a steady state needs more cells, given its estimated grid error."""
    if error == math.inf:
        yield (
            "no steady state like this one was found on twice the cells, so it may belong to the "
            "grid; use more cells"
        )
    elif steady.wall_temperature_error():
        factor = temperature_miss(steady.equations, steady.primitives())
        yield (
            f"the gas misses a wall's temperature by a factor of {factor:.3g}, and the limit is "
            f"{LARGEST_WALL_MISMATCH:g}, so the whole state may be wrong; use more cells"
        )
    elif error > LARGEST_ERROR:
        yield (
            f"on twice the cells the steady state differs by {error:.1%}, and the limit is "
            f"{LARGEST_ERROR:.0%}; use more cells"
        )
    problem = steady.equations.problem
    if (
        problem.conservation.keeps_energy
        and any(problem.gravity)
        and steady.residual > LARGEST_DRIFT
    ):
        yield (
            "under gravity the grid keeps the energy only to its order, so in a run the "
            f"temperature drifts by {steady.residual:.1g} per unit s, and the limit is "
            f"{LARGEST_DRIFT:g}; use more cells"
        )
