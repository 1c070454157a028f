"""A steady state as a dataset, with all that its user should be warned of."""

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
from hydro.steady.search import UNFELT, Steady
from hydro.storage.dataset import STATE, STATE_NAME
from hydro.storage.description import describe_run
from hydro.time_stepping.stepper import Stepper

LARGEST_ERROR = 0.01
LARGEST_DRIFT = 1e-7  # per unit s


def steady_dataset(steady: Steady, case: str, units: str, notes: Iterable[str]) -> xr.Dataset:
    """A run of one frame."""
    equations, stepper = steady.equations, _at_rest(steady)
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
        "warnings": warned([*notes, *small, *doubts_about(steady), *_of_the_grid(steady, error)]),
    }
    return xr.Dataset(variables, attrs=header.attrs | own)


def doubts_about(steady: Steady) -> Iterator[str]:
    stepper = _at_rest(steady)
    yield from steady.notes
    conservation = steady.equations.problem.conservation
    if conservation.cools_freely and not (steady.cooling or conservation.keeps_energy):
        yield (
            "this gas is steady at any temperature. It has the start's energy here, but its own "
            "coefficients do not conserve that, so a run may end at another"
        )
    snapshot = stepper.snapshot()
    yield from (text for _, text in lasting_warnings_of(snapshot.problem))
    for part in snapshot.problem.parts:
        yield from part.steady_state_warnings(snapshot)
    for check in *general_checks(snapshot), *layer_checks(stepper):
        if check.holds:
            yield check.text("in the steady state")


def warned(texts: Iterable[str]) -> str:
    """As a dataset's attribute."""
    texts = list(dict.fromkeys(texts))
    for text in texts:
        warn(text, stacklevel=4)
    return "\n".join(texts)


def _at_rest(steady: Steady) -> Stepper:
    return Stepper(steady.equations, steady.state, 1.0)


def _of_the_grid(steady: Steady, error: float) -> Iterator[str]:
    if error == math.inf:
        yield (
            "no steady state like this one was found on twice the cells, so it may belong to the "
            "grid; use more cells"
        )
    elif steady.wall_miss():
        factor = temperature_miss(steady.equations, steady.primitives())
        yield (
            f"the gas misses a wall's temperature by a factor of {factor:.3g}, and the limit is "
            f"{UNFELT:g}, so the whole state may be wrong; use more cells"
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
