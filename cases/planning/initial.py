"""This module makes the initial condition from a case's [initial] and from arrays or functions."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from cases.files.schema import Case, InitialTable, RegionTable
from cases.files.tables import suggestion
from cases.planning.boundaries import unused_key_warnings
from cases.planning.quantities import check_ratio
from closure import InputError
from closure.gas import bath_of
from hydro.initial.conditions import (
    InitialCondition,
    Mode,
    Region,
    Shear,
    check_modes,
    highest_noise,
)
from hydro.initial.mean_flow import without_mean_flow
from hydro.mesh.axes import AXES
from hydro.model.problem import Problem
from hydro.scalars.spin import Spin
from hydro.sources.bath import implied_power_warnings

GivenFields = Mapping[str, Any]

FEWEST_CELLS_PER_WAVE = 4

NOT_SI = (
    "output.si: says that a grain weighs 1 kg or measures 1 m, as it does by default; give "
    "gas.mass and gas.diameter in SI units, or leave the key out"
)


def initial_of(case: Case, problem: Problem) -> InitialCondition:
    """Return the case's initial condition, without reading the file that `initial.file` names."""
    table, modes = case.initial, []
    if table.frame is not None and table.file is None:
        raise InputError(f"initial.frame = {table.frame}: needs initial.file")
    for index, mode in enumerate(table.modes or ()):
        key = f"initial.modes[{index}]"
        _check_field(f"{key}.field", mode.field, problem)
        _check_wave(key, mode.wave, mode.amplitude, problem)
        modes.append(Mode(mode.field, tuple(mode.wave), mode.amplitude, mode.phase))
    for index, eigen in enumerate(table.eigenmodes or ()):
        from hydro.stability.uniform_gas.eigenmodes import modes_of_branch  # It loads xarray.

        key = f"initial.eigenmodes[{index}]"
        _check_wave(key, eigen.wave, eigen.amplitude, problem)
        if not any(eigen.wave):
            raise InputError(f"{key}.wave = {eigen.wave}: must not be all zero")
        wave = tuple(eigen.wave)
        modes += modes_of_branch(problem, eigen.branch, wave, eigen.amplitude, eigen.phase)
    if not (table.regions or table.file):
        check_modes(tuple(modes), problem)

    shear = None
    if table.shear:
        _check_field("initial.shear.field", table.shear.field, problem)
        shear = Shear(table.shear.field, AXES.index(table.shear.axis), table.shear.difference)
        check_ratio("initial.shear.difference", shear.difference, shear.difference, "v")
        if shear.axis >= problem.dimensions:
            raise InputError(f"initial.shear.axis = {table.shear.axis}: the grid has no such axis")
    check_ratio("initial.noise", table.noise, table.noise, "v")
    regions = [
        _region(f"initial.regions[{index}]", region, case, problem)
        for index, region in enumerate(table.regions or ())
    ]
    noise = table.noise, table.noise_band, table.seed
    notes = *_resolution_warnings(table, problem), *unused_key_warnings(case.domain, problem)
    notes += (NOT_SI,) * bool(case.output.si and 1 in (case.gas.mass, case.gas.diameter))
    bath = case.gas.bath
    implies_power = bath is not None and bath.power is None and bath.steady_temperature is None
    return InitialCondition(
        {},
        tuple(regions),
        tuple(modes),
        shear,
        *noise,
        scalar_values={} if case.gas.theta is None else {Spin.field: case.gas.theta},
        temperature_checks=(implied_power_warnings,) if implies_power else (),
        notes=(*notes, *_spin_share_warnings(case, problem), *_aliasing_warnings(case, problem)),
    )


def _aliasing_warnings(case: Case, problem: Problem) -> Iterator[str]:
    if problem.frequency and case.run.until_s:
        yield (
            "run.until_s: outputs by s are not in step with the shaking, and may alias it; give "
            "run.until_t instead"
        )


def _spin_share_warnings(case: Case, problem: Problem) -> Iterator[str]:
    if case.gas.bath and case.gas.bath.spin_share and not bath_of(problem.gas).power:
        yield "gas.bath.spin_share: has no effect, since the bath has no power to share"


def with_fields(
    initial: InitialCondition, fields: GivenFields, case: Case, problem: Problem
) -> InitialCondition:
    """Return the disturbances in `initial`, on top of `fields` given as functions or arrays."""
    from hydro.initial.from_arrays import from_arrays

    if not isinstance(fields, Mapping):
        raise InputError(
            f"initial: must be a Dataset or a dict of fields, not a {type(fields).__name__}; "
            "for a file, set initial.file"
        )
    for name in fields:
        if name in ("T_t", "T_r"):
            _check_field("initial: a field", name, problem)
        elif name not in problem.closure.result_fields.names:
            known = suggestion(str(name), problem.closure.result_fields.names)
            raise InputError(f"initial: {name} is not a field; {known}")
    solved = problem.fields.temperatures
    if "T" not in solved and {"T", *solved} <= fields.keys():
        parts = " and ".join(solved)
        raise InputError(f"initial: T would scale {parts} once more; give either T or {parts}")
    start = from_arrays(initial, fields, problem, case.domain.length)
    return without_mean_flow(start, problem.gas.thermal_speed, problem)


def _resolution_warnings(table: InitialTable, problem: Problem) -> Iterator[str]:
    """Warn of modes and noise whose waves are too short for the grid."""
    for kind in "modes", "eigenmodes":
        for index, mode in enumerate(getattr(table, kind) or ()):
            for axis, number, own in zip(AXES, mode.wave, problem.grid, strict=False):
                cells = 1 / own.widths.max() if own.grading else own.count
                if FEWEST_CELLS_PER_WAVE * abs(number) > cells:
                    yield (
                        f"initial.{kind}[{index}].wave: has {cells / abs(number):.3g} cells a wave "
                        f"along {axis}, too few to hold it; use more cells"
                    )
    highest = highest_noise(table.noise_band, problem)
    if table.noise and min(highest) < table.noise_band:
        kept, whole = (
            math.prod(2 * top + 1 for top in highest),
            (2 * table.noise_band + 1) ** len(highest),
        )
        yield (
            f"initial.noise_band = {table.noise_band}: the grid holds waves up to {highest} only, "
            f"so the noise has {math.sqrt((kept - 1) / (whole - 1)):.2g} of the rms asked for"
        )


def _check_field(key: str, name: str, problem: Problem) -> None:
    if name == "T" or name in problem.fields.names:
        return
    if name not in ("T_t", "T_r"):
        raise InputError(f"{key} = {name}: disks have only {', '.join(problem.fields.names)}")
    is_smooth = problem.gas.temperatures == 2
    cause = "smooth grains have no spin" if is_smooth else "needs gas.temperatures = 2; or use T"
    raise InputError(f"{key} = {name}: {cause}")


def _check_wave(key: str, wave: list[float], amplitude: float, problem: Problem) -> None:
    check_ratio(f"{key}.amplitude", amplitude, amplitude, "the field's scale")
    given = f"{key}.wave = [{', '.join(f'{number:g}' for number in wave)}]"
    if len(wave) != problem.dimensions:
        raise InputError(f"{given}: must have one entry for each axis, {problem.dimensions} here")
    for axis, (number, cells) in enumerate(zip(wave, problem.cells, strict=True)):
        if axis not in problem.wall_axes and number != round(number):
            raise InputError(f"{given}: must be a whole number along the periodic {AXES[axis]}")
        if 2 * abs(number) > cells:
            raise InputError(
                f"{given}: {cells} cells along {AXES[axis]} hold at most {cells // 2} waves"
            )


def _region(key: str, table: RegionTable, case: Case, problem: Problem) -> Region:
    sides, corners = case.domain.length, []
    for name, corner in ("lower", table.lower), ("upper", table.upper):
        if len(corner) != len(sides):
            raise InputError(f"{key}.{name} = {corner}: must have one entry for each axis")
        corners.append(tuple(x / side for x, side in zip(corner, sides, strict=True)))
    if not all(max(low, 0) < min(high, 1) for low, high in zip(*corners, strict=True)):
        raise InputError(
            f"{key}.upper = {table.upper}: with lower = {table.lower}, must enclose part of the "
            f"box from 0 to {sides}"
        )
    if table.u_z:
        _check_field(f"{key}.u_z", "u_z", problem)
    parts = table.model_dump(include={"T_t", "T_r"}, exclude_none=True)
    for name in parts:
        _check_field(f"{key}.{name}", name, problem)
    for name in "n", "T", "u_x", "u_y", "u_z", *parts:
        value = getattr(table, name)
        ratio = max(value, 1 / value) if name in ("n", "T", "T_t") else value
        check_ratio(f"{key}.{name}", value, ratio, "the field's scale")
    return Region(
        corners[0], corners[1], table.n, table.T, (table.u_x, table.u_y, table.u_z), parts
    )
