"""What is written of a state: the values of the series, and the fields in the dataset's units."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from closure import Gas
from closure.gas import bath_of
from hydro.model.fields import FIELDS
from hydro.storage.checkpoint import slabs_of
from hydro.storage.dataset import BATH_SERIES, Header, scale_of, wall_series
from hydro.time_stepping.stepper import Stepper

_SAMPLED_AS = {
    "s": "s_series",
    "t": "t_series",
    "log_T_frame": "log_T_mean",
    "log_T_t_frame": "log_T_t_mean",
    "log_theta_frame": "log_theta",
}


def sample_of(stepper: Stepper, first_temperature: float, first_theta: float) -> dict[str, float]:
    diagnostics, position, equations = stepper.diagnostics, stepper.position, stepper.equations
    problem, scales, gas = equations.problem, equations.scales, equations.problem.gas
    warmth = diagnostics.temperature / first_temperature
    sample = {
        "s_series": position.s,
        "t_series": scales.time_at(position.scaled_time),
        "log_T_mean": math.log(warmth) - scales.rescaling * position.scaled_time,
        "kinetic_ratio": diagnostics.kinetic_ratio,
        "n_min": diagnostics.n_min,
        "n_max": diagnostics.n_max,
        "mass": diagnostics.mass * gas.mass * gas.number_density * math.prod(problem.lengths),
        "volume_fraction_max": diagnostics.n_max * gas.volume_fraction,
        "knudsen_max": diagnostics.knudsen_max,
        "knudsen_mean": diagnostics.knudsen_mean,
        "limited_fraction": diagnostics.limited_fraction,
        "height": equations.height(stepper.state) / gas.mean_free_path,
        **(_exchanges(stepper) if problem.walls or bath_of(gas).acts else {}),
        **_of_an_open_top(stepper),
    }
    return _with_spin(sample, stepper, first_theta) if gas.temperatures == 2 else sample


def _of_an_open_top(stepper: Stepper) -> dict[str, float]:
    equations, state = stepper.equations, stepper.state
    if not equations.top:
        return {}
    problem, gas = equations.problem, equations.problem.gas
    energy = np.tensordot(equations.energy_weights, equations.block.interior(state), 1)
    height = equations.height(state, of_all=True)
    potential = math.hypot(*problem.downward) * height
    per_mass = equations.scales.speed**2 * equations.mean(energy) + potential
    return {
        "height_of_all": height / gas.mean_free_path,
        "free_flight_height": equations.top.free_flight_height(state) / gas.mean_free_path,
        "total_energy": gas.mass * gas.number_density * math.prod(problem.lengths) * per_mass,
    }


def _with_spin(sample: dict[str, float], stepper: Stepper, first_theta: float) -> dict[str, float]:
    """So far its temperature and its heat are the translation's alone."""
    gas, halvings = stepper.equations.problem.gas, stepper.position.spin_halvings
    with np.errstate(divide="ignore", over="ignore"):
        log_theta, at_first = np.log([stepper.diagnostics.theta, first_theta]).tolist()
        theta = float(np.ldexp(stepper.diagnostics.theta, halvings))
    log_theta += halvings * math.log(2)
    excess = _log_heat_ratio(gas, log_theta) - _log_heat_ratio(gas, at_first)
    return sample | {
        "log_T_t_mean": sample["log_T_mean"],
        "theta_mean": theta,
        "log_theta": log_theta,
        "log_T_mean": sample["log_T_mean"] + excess,
        "kinetic_ratio": sample["kinetic_ratio"] * _energy_shares(gas, log_theta)[0],
    }


def _log_heat_ratio(gas: Gas, log_theta: float) -> float:
    """Of all the heat over the translation's. A decoupled θ leaves a double's range."""
    return float(np.logaddexp(0.0, log_theta + math.log(gas.f / gas.d - 1)))


def _energy_shares(gas: Gas, log_theta: float) -> tuple[float, float]:
    ratio = _log_heat_ratio(gas, log_theta)
    return math.exp(-ratio), -math.expm1(-ratio)


def _exchanges(stepper: Stepper) -> dict[str, float]:
    equations, fields = stepper.equations, stepper.equations.fields
    problem, scales, gas = equations.problem, equations.scales, equations.problem.gas
    speed = scales.speed * math.exp(-0.5 * scales.rescaling * stepper.position.scaled_time)
    mass = gas.mass * gas.number_density * math.prod(problem.lengths)
    dissipation, fluxes = stepper.exchanges()
    values = {"dissipation": dissipation * mass * speed**3 / scales.length}
    for side in problem.sides:
        flux, unit = fluxes[side.axis, side.end], mass * speed**2 / problem.lengths[side.axis]
        forces = 0.0 - unit * flux[1:]
        forces[side.axis] *= 2 * side.end - 1
        names = wall_series(side.name, gas.d)
        values |= zip(names, [unit * speed * flux[0], *forces], strict=False)
    momenta = equations.block.interior(stepper.state)[fields.momentum]
    if shaking := problem.shaking:
        sine = math.sin(shaking.phase(scales.time_at(stepper.position.scaled_time)))
        pushes = zip(shaking.peak_acceleration, momenta, strict=False)
        work = sum(peak * sine * equations.mean(momentum) for peak, momentum in pushes)
        values["shaking_work"] = mass * speed * work
    if problem.slides:
        along = (j for j in range(len(momenta)) if j not in problem.walls)
        work = sum(problem.gravity[j] * equations.mean(momenta[j]) for j in along)
        values["gravity_work"] = mass * speed * work
    if (bath := bath_of(gas)).acts:
        diagnostics, spins = stepper.diagnostics, (gas.f - gas.d) / 2 * stepper.diagnostics.spin
        energy = diagnostics.energy
        if equations.top:  # the drag acts on grains in free flight too
            rows = equations.block.interior(stepper.state)
            energy = equations.mean(rows[fields.energy])
            spins = (gas.f - gas.d) / 2 * equations.mean(rows[fields.spin].sum(axis=0))
        dragged = 2 * (bath.drag * energy + bath.spin_drag * spins)
        values |= zip(
            BATH_SERIES,
            (mass / gas.mass * bath.power, 0.0 - mass * speed**2 * dragged),
            strict=True,
        )
    return values


def frame_record(
    header: Header, sample: dict[str, float], stepper: Stepper, fields: Any
) -> Iterator[Any]:
    """The frame's scalars, then each field in slabs. `fields` are the whole grid's primitives."""
    scalars = {name: sample[_SAMPLED_AS[name]] for name in header.frame_scalars}
    yield list(scalars.values())
    diagnostics, solved, gas = (
        stepper.diagnostics,
        stepper.equations.fields.names,
        stepper.equations.problem.gas,
    )

    def slabs(name: str, share: float, unit: str) -> Iterator[Any]:
        """That share of the scaled field, in the dataset's unit of another."""
        mean = diagnostics.spin if name == "T_r" else FIELDS[name].scale(diagnostics.temperature)
        factor = share / mean if mean else 0.0
        if not header.is_scaled:
            factor *= scale_of(unit, header.attrs, scalars)
        if name not in solved:
            return iter(slabs_of(np.broadcast_to(0.0, (1, *fields.shape[1:])), 0))
        return (factor * slab for slab in slabs_of(fields, solved.index(name)))

    for name in header.fields.names:
        if name == "T" and gas.temperatures == 2:
            of_t, of_r = _energy_shares(gas, sample["log_theta"])
            yield from map(np.add, slabs("T_t", of_t, "T"), slabs("T_r", of_r, "T"))
        else:
            yield from slabs(name, 1.0, name)
