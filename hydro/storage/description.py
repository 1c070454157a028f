"""A gas and its box as the attributes of a dataset, and back."""

import functools
import math
from typing import Any

from closure import Gas
from closure.gas import bath_of
from closure.kinetic.shapes import shape_named
from closure.support.provenance import stamp
from closure.two_temperatures.bath import Bath
from closure.two_temperatures.local_coefficients import shares_at
from closure.two_temperatures.options import THETA
from hydro.mesh.axes import AXES, SIDES, Vector
from hydro.model.fields import result_fields
from hydro.model.problem import Problem
from hydro.model.walls import Walls
from hydro.storage.dataset import BATH_SERIES, FIRST_SERIES, Header, has_bath, has_two, wall_series

Pairs = tuple[tuple[str, Any], ...]


def gas_of_run(attrs: dict[Any, Any]) -> Gas:
    """The gas that a run's attributes describe."""
    names = (
        "alpha",
        "beta",
        "kappa",
        "shape",
        "volume_fraction",
        "T_mean",
        "grain_mass",
        "grain_diameter",
    )
    options = tuple(
        (name, attrs[name])
        for name in ("packing_limit", "friction", "reference_state")
        if name in attrs
    )
    own = tuple((name, attrs[name]) for name in attrs["replaced"].split())
    if has_two(attrs):
        options += ("temperatures", 2), ("theta", min(attrs["theta"], THETA.high))
    bath = tuple((name, attrs[f"bath_{name}"]) for name in Bath._fields if has_bath(attrs))
    return _gas(
        tuple(attrs[name] for name in names), (*options, ("dense", bool(attrs["dense"]))), own, bath
    )


@functools.lru_cache(maxsize=16)
def _gas(values: tuple[Any, ...], options: Pairs, own: Pairs, bath: Pairs) -> Gas:
    return Gas(*values, **dict(options), coefficients=dict(own), bath=dict(bath) or None)


def surroundings(walls: Walls, gravity: Vector, unit: str) -> dict[str, Any]:
    """The attributes that say what acts on the gas."""
    return {
        "domain_unit": unit,
        **{f"gravity_{axis}": g for axis, g in zip(AXES, gravity, strict=True)},
        **{
            f"wall_{AXES[axis]}_{side}": wall.description
            for axis, pair in sorted(walls.items())
            for side, wall in zip(SIDES, pair, strict=True)
        },
    }


def describe_run(
    problem: Problem, T_mean: float, theta: float, field_units: str, case: str
) -> Header:
    """With two temperatures, `T_mean` is ⟨T_t⟩ over the gas's τ_t, and `theta` is ⟨T_r⟩/⟨T_t⟩."""
    gas = problem.gas
    warmth = math.sqrt(T_mean / gas.temperature)
    attrs = {
        **stamp("run"),
        "case": case,
        "field_units": field_units,
        "shape": gas.shape,
        "alpha": gas.alpha,
        "beta": gas.beta,
        "kappa": gas.kappa,
        "closure": "Enskog" if gas.dense else "dilute",
        "dense": int(gas.dense),
        **({"packing_limit": gas.packing_limit} if gas.dense else {}),
        **({} if gas.friction is None else {"friction": gas.friction}),
        "reference_state": gas.reference_state,
        "temperatures": gas.temperatures,
        "decoupled": int(math.isinf(gas.reduced["theta"])),
        "replaced": " ".join(gas.coefficients or ()),
        "volume_fraction": gas.volume_fraction,
        "grain_mass": gas.mass,
        "grain_diameter": gas.diameter,
        **{name: value for name, value in gas.reduced.items() if name != "valid"},
        "n_mean": gas.number_density,
        "T_mean": T_mean,
        "thermal_speed": gas.thermal_speed * warmth,
        "collision_frequency": gas.collision_frequency * warmth,
        "mean_free_path": gas.mean_free_path,
        "critical_length": gas.critical_length if gas.reference_state == "cooling" else math.nan,
        **{
            f"length_{axis}": length / gas.mean_free_path
            for axis, length in zip(AXES, problem.lengths, strict=False)
        },
        "wall_axes": "".join(AXES[axis] for axis in sorted(problem.walls)),
        "cools_freely": int(problem.conservation.cools_freely),
        **surroundings(problem.walls, problem.gravity, problem.unit),
        **_of_the_container(problem),
        "stop_reason": "unfinished",
        "warnings": "",
        "rhs_evaluations": 0,
        "implicit_steps": 0,
        "stepping_seconds": 0.0,
    }
    if gas.temperatures == 2:
        attrs = _with_two_temperatures(attrs, gas, theta)
    optional = {
        "knudsen_mean": bool(problem.walls),
        "height": any(problem.downward),
        "dissipation": bool(problem.walls) or has_bath(attrs),
        "gravity_work": problem.slides,
        "shaking_work": problem.shaking is not None,
        **dict.fromkeys(("free_flight_height", "total_energy"), problem.open_side is not None),
        "height_of_all": problem.open_side is not None,
        **dict.fromkeys(("log_T_t_mean", "theta_mean"), has_two(attrs)),
        **dict.fromkeys(BATH_SERIES, has_bath(attrs)),
    }
    series = [*FIRST_SERIES, *(name for name, is_wanted in optional.items() if is_wanted)]
    series += [name for side in problem.sides for name in wall_series(side.name, gas.d)]
    return Header(problem.cells, attrs, problem.result_fields, tuple(series))


def describe_particles(problem: Problem, T_t: float, theta: float, case: str) -> Header:
    """As a scaled run with two temperatures that starts from those, whatever the case's closure."""
    gas = problem.gas
    run = describe_run(problem, T_t / gas.reduced["tau_t"], theta, "scaled", case)
    attrs = run.attrs if has_two(run.attrs) else _with_two_temperatures(run.attrs, gas, theta)
    attrs |= stamp("particles") | {"temperatures": 2, "decoupled": 0}
    attrs |= {"reference_state": "cooling", "replaced": ""}
    for name in "rhs_evaluations", "implicit_steps":
        del attrs[name]
    series = dict.fromkeys([*run.series, "log_T_t_mean", "theta_mean"])
    return Header(problem.cells, attrs, result_fields(gas.d, 2), tuple(series))


def _of_the_container(problem: Problem) -> dict[str, Any]:
    attrs: dict[str, Any] = {
        f"grading_{AXES[axis]}": grading.text for axis, grading in sorted(problem.gradings.items())
    }
    if shaking := problem.shaking:
        attrs["shaking_frequency"] = shaking.frequency
        attrs |= {f"shaking_amplitude_{a}": A for a, A in zip(AXES, shaking.amplitude, strict=True)}
    if problem.open_side:
        attrs["open_side"] = problem.open_side.name
    return attrs


def _with_two_temperatures(attrs: dict[str, Any], gas: Gas, theta: float) -> dict[str, Any]:
    """They describe the start as it is. The coefficients vary with θ, so none is kept."""
    tau_t, tau_r = map(float, shares_at(theta, shape_named(gas.shape)))
    start = {"theta": theta, "tau_t": tau_t, "tau_r": tau_r}
    start["T_mean"] = attrs["T_mean"] * attrs["tau_t"] / tau_t
    varying = gas.reduced.keys() - {"zeta", "chi", "Z"}
    bath = bath_of(gas)
    own = {f"bath_{name}": value for name, value in bath._asdict().items() if bath.acts}
    return {name: value for name, value in attrs.items() if name not in varying} | start | own
