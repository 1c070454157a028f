"""This module turns a steady or periodic state into a dataset, and issues the warnings about it."""

import copy
import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from closure.errors import warn
from closure.support.arrays import Floats
from closure.support.provenance import labels
from hydro.discretization.equations import Equations
from hydro.model.problem import Problem
from hydro.model.schedule import SAMPLES_PER_PERIOD
from hydro.running.monitoring import general_checks, lasting_warnings_of
from hydro.running.sampling import frame_record, sample_of
from hydro.running.small_boxes import small_sides, varying_axes
from hydro.running.wall_layers import layer_checks, temperature_miss
from hydro.steady.grid_error import cycle_error, grid_error
from hydro.steady.periodic import Cycle, advanced
from hydro.steady.steady_state import LARGEST_WALL_MISMATCH, SteadyState
from hydro.storage.dataset import STATE, STATE_NAME, Header
from hydro.storage.description import describe_run
from hydro.time_stepping.stepper import Stepper

LARGEST_ERROR = 0.01
LARGEST_DRIFT = 1e-7  # This is per collision time.
POWER_ITERATIONS = 40  # After so many periods, a small disturbance has become its fastest mode.
DOUBLING_NOTE = (
    "the layer that repeats in each period is unstable, with a multiplier below -1: a run of it "
    "repeats only after two periods, if at all"
)


def steady_dataset(steady: SteadyState, case: str, units: str, notes: Iterable[str]) -> xr.Dataset:
    """Return a steady state as a dataset, laid out like that of a run with one output time."""
    equations, (header, values) = steady.equations, steady_record(steady, case, units)
    variables = _variables(header, [values])
    if steady.is_limited:
        variables[STATE] = (
            ("s", "row", *header.axes),
            stored_state(steady)[None],
            labels(STATE_NAME),
        )
    error = grid_error(steady)
    small = (text for _, text in small_sides(equations.problem, varying_axes(_stepper_at(steady))))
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


def periodic_dataset(
    cycle: Cycle, problem: Problem, case: str, units: str, notes: Iterable[str]
) -> xr.Dataset:
    """Return one period of a periodic state as a dataset, laid out like that of a run.

    The cycle may have fewer cells than `problem`, along axes on which nothing varies.
    """
    equations = Equations(problem, cycle.equations.scales, cycle.equations.fields.components)
    first = cycle.start.temperature, cycle.start.theta
    header = describe_run(problem, equations.scales.temperature * first[0], first[1], units, case)
    times, records = np.linspace(0, cycle.times[-1], SAMPLES_PER_PERIOD + 1), []
    for stepper in advanced(cycle.equations, cycle.start.state, times):
        state = equations.state_with(cycle.equations.block.interior(stepper.state))
        whole = Stepper(equations, state, 1.0, True, copy.deepcopy(stepper.integrator))
        records.append(_record(header, whole, *first))
    error = cycle_error(cycle)
    small = (text for _, text in small_sides(problem, varying_axes(whole)))
    own = {
        "stop_reason": "steady_state",
        "residual": cycle.start.residual,
        "error": error,
        "cooling_rate": 0.0,
        "rhs_evaluations": cycle.equations.evaluations,
        "warnings": issue_warnings(
            [
                *notes,
                *small,
                *cycle_warnings(cycle),
                *_doubling_warnings(cycle),
                *_error_warnings(error, "periodic"),
            ]
        ),
    }
    return xr.Dataset(_variables(header, records), attrs=header.attrs | own)


def steady_record(steady: SteadyState, case: str, units: str) -> tuple[Header, dict[str, Any]]:
    """Return the description of a steady state, and its fields and series by name."""
    equations, stepper = steady.equations, _stepper_at(steady)
    T_mean, now = equations.scales.temperature * steady.temperature, stepper.diagnostics
    header = describe_run(equations.problem, T_mean, now.theta, units, case)
    return header, _record(header, stepper, now.temperature, now.theta)


def stored_state(steady: SteadyState) -> Floats:
    """Return the conserved values as a dataset keeps them, at a mean temperature of 1."""
    values = steady.equations.block.interior(steady.state).copy()
    steady.equations.fields.rescale(values, steady.temperature)
    return values


def _record(header: Header, stepper: Stepper, temperature: float, theta: float) -> dict[str, Any]:
    """Return the fields and series of a stepper's state. The means are those of the first frame."""
    sample = sample_of(stepper.snapshot(), temperature, theta)
    scalars, *slabs = frame_record(header, sample, stepper.snapshot(), stepper.primitives())
    fields = np.concatenate(slabs).reshape(-1, *header.cells)
    names = *header.frame_scalars, *header.fields.names
    return sample | dict(zip(names, (*scalars, *fields), strict=True))


def _variables(header: Header, records: list[dict[str, Any]]) -> dict[str, Any]:
    def values(name: str) -> Any:
        if name in records[0]:
            return np.array([record[name] for record in records])
        return header.constant(name, len(records))

    return {name: (dims, values(name), attrs) for name, (dims, attrs) in header.variables().items()}


def cycle_warnings(cycle: Cycle) -> Iterator[str]:
    """Yield the warnings about the physics of a periodic state, each at its worst in the cycle."""
    yield from (text for _, text in lasting_warnings_of(cycle.equations.problem))
    checks = []
    for stepper in advanced(cycle.equations, cycle.start.state, cycle.times):
        cycle.equations.problem.closure.require_defined(stepper.snapshot)
        snapshot = stepper.snapshot()
        checks += [check for part in snapshot.problem.parts for check in part.checks(snapshot)]
        checks += [*general_checks(snapshot), *layer_checks(stepper)]
    exceeded = sorted((check for check in checks if check.is_exceeded), key=lambda c: c.value)
    for check in {check.kind: check for check in exceeded}.values():
        yield check.text("in the periodic state")


def steady_warnings(steady: SteadyState) -> Iterator[str]:
    """Yield the warnings about the physics of a steady state."""
    steady.require_defined()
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


def _doubling_warnings(cycle: Cycle) -> Iterator[str]:
    """Yield a warning if a disturbance that changes its sign in each period grows."""
    monodromy = cycle.own_monodromy()
    disturbance = np.random.default_rng(0).normal(size=monodromy.size)
    for _ in range(POWER_ITERATIONS):
        before = disturbance / np.linalg.norm(disturbance)
        disturbance = monodromy(before)
    if before @ disturbance < -1:
        yield DOUBLING_NOTE


def _error_warnings(error: float, kind: str) -> Iterator[str]:
    """Yield a warning if a "steady" or "periodic" state changes much on twice the cells."""
    if error == math.inf:
        yield (
            f"no {kind} state like this one was found on twice the cells, so it may belong to the "
            "grid; use more cells"
        )
    elif error > LARGEST_ERROR:
        yield (
            f"on twice the cells the {kind} state differs by {error:.1%}, and the limit is "
            f"{LARGEST_ERROR:.0%}; use more cells"
        )


def _grid_warnings(steady: SteadyState, error: float) -> Iterator[str]:
    """Yield the warnings that a steady state needs more cells, given its estimated grid error."""
    if error != math.inf and steady.wall_temperature_error():
        factor = temperature_miss(steady.equations, steady.primitives())
        yield (
            f"the gas misses a wall's temperature by a factor of {factor:.3g}, and the limit is "
            f"{LARGEST_WALL_MISMATCH:g}, so the whole state may be wrong; use more cells"
        )
    else:
        yield from _error_warnings(error, "steady")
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
