"""This module makes the problem that `hydro` solves from a case's [gas] and [domain]."""

import dataclasses
import math
from pathlib import Path
from typing import Any

from cases.files.closure_table import read_closure_table
from cases.files.schema import Case, DomainTable, GasTable
from cases.planning.boundaries import check_open_top, gradings_of, walls_of
from cases.planning.shear import sheared_ends
from cases.planning.sources import sources_of
from closure import Gas, InputError
from closure.errors import OutsideTheory
from hydro.assembly import assemble
from hydro.mesh.axes import AXES
from hydro.model.problem import Problem

# These are in mean free paths. Far beyond them, squared cell sizes leave a double's range.
SHORTEST_SIDE, LONGEST_SIDE = 1e-6, 1e30


def gas_of(table: GasTable) -> Gas:
    try:
        given = table.model_dump(exclude_none=True, exclude={"layers"})
        if isinstance(table.closure_table, str):
            given["closure_table"] = read_closure_table(Path(table.closure_table))
        T_t, speed = given.pop("translational_temperature", None), given.pop("rms_speed", None)
        if speed is not None:
            # Smooth grains serve to check the mass and find d, since nothing else can refuse them.
            smooth = Gas(1.0, -1.0, shape=table.shape, mass=table.mass)
            T_t = smooth.mass * speed * speed / smooth.d
        return Gas(**given) if T_t is None else _with_translation_at(T_t, given)
    except InputError as error:
        raise type(error)(f"gas.{error}") from None


def _with_translation_at(T_t: float, given: dict[str, Any]) -> Gas:
    """Return the gas whose translational temperature is T_t."""
    if "bath" not in given:
        gas = Gas(**given)
        return dataclasses.replace(gas, temperature=T_t / gas.reduced["tau_t"])
    # Unless it is told otherwise a bath holds the start's T_t, which sets θ and so T.
    holds_the_start = not given["bath"].keys() & {"power", "steady_temperature"}
    held = given["bath"] | ({"steady_temperature": T_t} if holds_the_start else {})
    try:
        gas = Gas(**given | {"bath": held}, temperature=T_t)
    except OutsideTheory:
        # Elastic grains need no power, and then have the same θ at any temperature.
        gas = Gas(**given, temperature=T_t)
    return dataclasses.replace(gas, temperature=T_t / gas.reduced["tau_t"])


def problem_of(case: Case) -> Problem:
    domain = case.domain
    if len(domain.length) != len(domain.cells):
        hint = "; a comma is no decimal mark" if len(domain.length) > len(domain.cells) else ""
        raise InputError(
            f"domain.cells = {domain.cells}: must have one entry for each of "
            f"domain.length = {domain.length}{hint}"
        )
    gas = gas_of(case.gas) if case.gas.layers is None else _gas_in_layers(case.gas, domain)
    if len(domain.cells) > gas.d:
        raise InputError(f"domain.cells = {domain.cells}: disks run on 1D and 2D grids only")
    unit = length_unit(domain, gas)
    lengths = tuple(unit * length for length in domain.length)
    for length in lengths:
        if not SHORTEST_SIDE <= length / gas.mean_free_path <= LONGEST_SIDE:
            raise InputError(
                f"domain.length = {domain.length}: a side of {length / gas.mean_free_path:.3g} "
                f"mean free paths; each must be {SHORTEST_SIDE:g} to {LONGEST_SIDE:g}"
            )
    sheared, walls = sheared_ends(domain, gas), walls_of(domain, gas)
    box = gas, lengths, domain.cells, [*walls, *sheared]
    sources = sources_of(case, assemble(*box))
    problem = assemble(*box, sources, gradings_of(domain, walls), domain.unit)
    check_open_top(problem)
    return dataclasses.replace(problem, is_si=bool(case.output.si))


def _gas_in_layers(table: GasTable, domain: DomainTable) -> Gas:
    """Return the gas whose volume fraction puts `gas.layers` layers of grains on the floor."""
    assert table.layers
    given, gravity = f"gas.layers = {table.layers:g}", domain.gravity or domain.reduced_gravity
    if domain.unit not in ("diameter", "absolute"):
        raise InputError(
            f'{given}: needs domain.unit = "diameter" or "absolute", since the {domain.unit} '
            "depends on it"
        )
    walled = [bool(getattr(domain.walls, f"{name}_min", None)) for name in AXES]
    pressing = [
        abs(g) * has for g, has, _ in zip(gravity or (), walled, domain.length, strict=False)
    ]
    if not any(pressing):
        raise InputError(
            f"{given}: needs a floor, and domain.gravity that presses the grains on it"
        )
    smooth = gas_of(GasTable(shape=table.shape, alpha=1.0, beta=-1.0, diameter=table.diameter))
    height = domain.length[pressing.index(max(pressing))] * length_unit(domain, smooth)
    number_density = table.layers / (smooth.diameter ** (smooth.d - 1) * height)
    fraction = number_density * smooth.volume_fraction / smooth.number_density
    try:
        return gas_of(table.model_copy(update={"volume_fraction": fraction}))
    except InputError as error:
        if "volume_fraction" not in str(error):
            raise
        raise type(error)(f"{given}: does not suit domain.length, since then {error}") from None


def length_unit(domain: DomainTable, gas: Gas) -> float:
    """Return the length that `domain.unit` names, in the same units as the grains' diameter."""
    if domain.unit != "critical_length":
        units = {"mean_free_path": gas.mean_free_path, "diameter": gas.diameter, "absolute": 1.0}
        return units[domain.unit]
    critical = gas.critical_length
    if math.isnan(critical):
        cause = "a gas in a bath" if gas.bath else "a gas without a valid cooling state"
        raise OutsideTheory(f'domain.unit = "critical_length": {cause} has none; use another unit')
    if not 0 < critical < math.inf:
        cause = "0" if critical == 0 else "infinite, since they do not cool"
        raise OutsideTheory(
            f'domain.unit = "critical_length": for these grains it is {cause}; use another unit'
        )
    return critical * gas.mean_free_path
