"""This module writes a run's parameters as a dataset's attributes, and reads the gas back."""

import functools
import json
import math
from typing import Any

from closure import Gas, InputError
from closure.models.coefficient_table import KEY as TABLE
from closure.support.provenance import stamp
from closure.two_temperatures.bath import Bath
from closure.two_temperatures.options import THETA
from hydro.closures.two_temperature import SERIES as SPIN_SERIES, with_two_temperatures
from hydro.mesh.axes import AXES
from hydro.model.fields import result_fields
from hydro.model.problem import Problem
from hydro.storage.dataset import COMMON_SERIES, Header, has_bath, has_two_temperatures

SAME_CHI = 1e-3  # Contact values that differ by less than this share are equal.
Pairs = tuple[tuple[str, Any], ...]


def gas_of_run(attrs: dict[Any, Any]) -> Gas:
    """Return the gas that a run's attributes describe."""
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
        for name in ("packing_limit", "friction", "reference_state", "contact_value")
        if name in attrs
    )
    own = tuple((name, attrs[name]) for name in attrs["replaced"].split())
    if has_two_temperatures(attrs):
        options += ("temperatures", 2), ("theta", min(attrs["theta"], THETA.high))
    # Particles of any case have two temperatures, for which there is only the project's closure.
    elif attrs["dense"] and TABLE not in attrs:
        options += (("closure", attrs.get("closure")),)
    table = None if has_two_temperatures(attrs) else attrs.get(TABLE)
    bath = tuple((name, attrs[f"bath_{name}"]) for name in Bath._fields if has_bath(attrs))
    options += (("dense", bool(attrs["dense"])),)
    return _gas(tuple(attrs[name] for name in names), options, own, bath, table)


@functools.lru_cache(maxsize=16)
def _gas(
    values: tuple[Any, ...], options: Pairs, own: Pairs, bath: Pairs, table: str | None
) -> Gas:
    keywords: dict[str, Any] = dict(options, coefficients=dict(own), bath=dict(bath) or None)
    return Gas(*values, **keywords, closure_table=table and json.loads(table))


def gas_for_theory(attrs: dict[Any, Any]) -> Gas:
    """Return `gas_of_run`, unless its mean free path and its clock are not the result's own."""
    gas = gas_of_run(attrs)
    if not math.isclose(gas.reduced.get("chi", 1.0), attrs.get("chi", 1.0), rel_tol=SAME_CHI):
        raise InputError(
            f"run: these particles are in the units of a {TABLE}, but their theory has two "
            "temperatures, and so another contact value; simulate or bin them without the table"
        )
    return gas


def series_of(problem: Problem) -> tuple[str, ...]:
    """Return the names of the time series that a run of this problem records."""
    series = [*COMMON_SERIES, *["knudsen_mean"] * bool(problem.walls)]
    series += ["dissipation"] * (not problem.is_isolated)
    return *series, *(name for part in problem.parts for name in part.series(problem))


def describe_run(
    problem: Problem, T_mean: float, theta: float, field_units: str, case: str
) -> Header:
    """Return the attributes and the layout of the result of a run that starts at `T_mean`.

    With separate translational and rotational temperatures, `theta` is the initial ⟨T_r⟩/⟨T_t⟩, and
    `T_mean` is ⟨T_t⟩ divided by the gas's constant ratio τ_t = T_t/T.
    """
    gas = problem.gas
    speed_ratio = math.sqrt(T_mean / gas.temperature)
    attrs = {
        **stamp("run"),
        "case": case,
        "field_units": field_units,
        "shape": gas.shape,
        "alpha": gas.alpha,
        "beta": gas.beta,
        "kappa": gas.kappa,
        **({} if gas.friction is None else {"friction": gas.friction}),
        "volume_fraction": gas.volume_fraction,
        "grain_mass": gas.mass,
        "grain_diameter": gas.diameter,
        "n_mean": gas.number_density,
        "T_mean": T_mean,
        "thermal_speed": gas.thermal_speed * speed_ratio,
        "collision_frequency": gas.collision_frequency * speed_ratio,
        "mean_free_path": gas.mean_free_path,
        "critical_length": gas.critical_length if gas.reference_state == "cooling" else math.nan,
        **{
            f"length_{axis}": length / gas.mean_free_path
            for axis, length in zip(AXES, problem.lengths, strict=False)
        },
        **{f"grading_{AXES[a]}": grading.text for a, grading in sorted(problem.gradings.items())},
        "domain_unit": problem.unit,
        **({"si": 1} if problem.is_si else {}),
        "wall_axes": "".join(AXES[axis] for axis in problem.wall_axes),
        "cools_freely": int(problem.conservation.is_scale_free),
        **{f"gravity_{axis}": g for axis, g in zip(AXES, problem.gravity, strict=True)},
    }
    for part in problem.parts:
        attrs |= part.attributes(problem)
    for source in problem.sources:
        attrs |= source.provenance()
    attrs |= {"stop_reason": "unfinished", "warnings": "", "rhs_evaluations": 0}
    attrs |= {"implicit_steps": 0, "stepping_seconds": 0.0}
    attrs = problem.closure.initial_attributes(attrs, theta)
    return Header(problem.cells, attrs, problem.closure.result_fields, series_of(problem))


def describe_particles(problem: Problem, T_t: float, theta: float, case: str) -> Header:
    """Return the attributes and the layout of the result of a particle simulation.

    It starts at the translational temperature `T_t`, with `theta` = T_r/T_t. The layout is always
    that of a run with both temperatures and with dimensionless fields.
    """
    gas = problem.gas
    run = describe_run(problem, T_t / gas.reduced["tau_t"], theta, "scaled", case)
    attrs = (
        run.attrs
        if has_two_temperatures(run.attrs)
        else with_two_temperatures(run.attrs, gas, theta)
    )
    attrs |= stamp("particles") | {"temperatures": 2, "decoupled": 0}
    attrs |= {"reference_state": "cooling", "replaced": ""}
    for name in "rhs_evaluations", "implicit_steps":
        del attrs[name]
    series = dict.fromkeys([*run.series, *SPIN_SERIES])
    return Header(problem.cells, attrs, result_fields(gas.d, 2), tuple(series))
