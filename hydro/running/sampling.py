"""What is written of a state: the values of the series, and the fields in the dataset's units."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from hydro.scheme.stepping import Stepper
from hydro.storage.checkpoint import slabs_of
from hydro.storage.dataset import Header, scale_of, wall_series


def sample_of(stepper: Stepper, first_temperature: float) -> dict[str, float]:
    survey, position, equations = stepper.survey, stepper.position, stepper.equations
    problem, scales, gas = equations.problem, equations.scales, equations.problem.gas
    warmth = survey.temperature / first_temperature
    return {
        "s_series": position.s,
        "t_series": scales.time_at(position.age),
        "log_T_mean": math.log(warmth) - scales.rescaling * position.age,
        "kinetic_ratio": survey.kinetic_ratio,
        "n_min": survey.n_min,
        "n_max": survey.n_max,
        "mass": survey.mass * gas.mass * gas.number_density * math.prod(problem.lengths),
        "volume_fraction_max": survey.n_max * gas.volume_fraction,
        "knudsen_max": survey.knudsen_max,
        "limited_fraction": survey.limited_fraction,
        "height": equations.height(stepper.state) / gas.mean_free_path,
        **(_exchanges(stepper) if problem.walls else {}),
    }


def _exchanges(stepper: Stepper) -> dict[str, float]:
    equations, fields = stepper.equations, stepper.equations.fields
    problem, scales, gas = equations.problem, equations.scales, equations.problem.gas
    speed = scales.speed * math.exp(-0.5 * scales.rescaling * stepper.position.age)
    mass = gas.mass * gas.number_density * math.prod(problem.lengths)
    dissipation, fluxes = stepper.exchanges()
    values = {"dissipation": dissipation * mass * speed**3 / scales.length}
    for side in problem.sides:
        flux, unit = fluxes[side.axis, side.end], mass * speed**2 / problem.lengths[side.axis]
        forces = 0.0 - unit * flux[fields.momentum]
        forces[side.axis] *= 2 * side.end - 1
        names = wall_series(side.name, gas.d)
        values |= zip(names, [unit * speed * flux[fields.energy], *forces], strict=False)
    if problem.slides:
        momenta = equations.block.interior(stepper.state)[fields.momentum]
        along = (j for j in range(len(momenta)) if j not in problem.walls)
        work = sum(problem.gravity[j] * equations.mean(momenta[j]) for j in along)
        values["gravity_work"] = mass * speed * work
    return values


def frame_record(
    header: Header, sample: dict[str, float], temperature: float, fields: Any
) -> Iterator[Any]:
    """The frame's scalars, then each field in slabs. `temperature` is ⟨T⟩ in the solver's units."""
    yield sample["s_series"], sample["t_series"], sample["log_T_mean"]
    still = np.broadcast_to(0.0, (len(header.fields), *fields.shape[1:]))
    for row, field in enumerate(header.fields):
        factor = 1 / field.scale(temperature)
        if not header.is_scaled:
            factor *= scale_of(field.name, header.attrs, sample["log_T_mean"])
        source = fields if row < fields.shape[0] else still
        yield from (factor * slab for slab in slabs_of(source, row))
