"""From a case's [initial], and fields given in Python, to the solver's starting fields."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from cases.files.schema import Case, RegionTable
from cases.files.tables import suggestion
from cases.planning.domain import check_ratio
from closure import InputError
from closure.support.arrays import Floats
from hydro.grid.block import Block
from hydro.initial.eigenmodes import modes_of_branch
from hydro.initial.recipe import Initial, Mode, Region, Shear, averages_of, check_modes
from hydro.problem import AXES, Problem

Fields = Mapping[str, Any]


def initial_of(case: Case, problem: Problem) -> Initial:
    """All but what a file gives."""
    table, modes = case.initial, []
    if table.frame is not None and table.file is None:
        raise InputError(f"initial.frame = {table.frame}: needs initial.file")
    for index, mode in enumerate(table.modes or ()):
        key = f"initial.modes[{index}]"
        _check_field(f"{key}.field", mode.field, problem)
        _check_wave(key, mode.wave, mode.amplitude, problem)
        modes.append(Mode(mode.field, tuple(mode.wave), mode.amplitude, mode.phase))
    for index, eigen in enumerate(table.eigenmodes or ()):
        key = f"initial.eigenmodes[{index}]"
        _check_wave(key, eigen.wave, eigen.amplitude, problem)
        if not any(eigen.wave):
            raise InputError(f"{key}.wave = {eigen.wave}: must not be all zero")
        wave = tuple(eigen.wave)
        modes += modes_of_branch(problem, eigen.branch, wave, eigen.amplitude, eigen.phase)
    if not (table.regions or table.file):
        check_modes(tuple(modes))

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
    return Initial(
        {}, tuple(regions), tuple(modes), shear, table.noise, table.noise_band, table.seed
    )


def with_fields(initial: Initial, fields: Fields, case: Case, problem: Problem) -> Initial:
    """`initial` on top of functions of the coordinates, or arrays of cell averages."""
    for name in fields:
        if name not in problem.field_names:
            known = suggestion(str(name), problem.field_names)
            raise InputError(f"initial: {name} is not a field; {known}")
    base = {name: _source(name, field, case, problem) for name, field in fields.items()}
    return dataclasses.replace(initial, base=base)


def _source(name: str, field: Any, case: Case, problem: Problem) -> Callable[[Block], Floats]:
    def checked(values: Any, cells: tuple[int, ...]) -> Floats:
        array = np.asarray(values)
        if array.dtype.kind not in "fiub":
            raise InputError(f"initial: {name} must be real numbers, not {array.dtype}")
        # A 1D array on a square grid could be meant for either axis.
        fits = array.ndim == len(cells) and all(
            size in (1, count) for size, count in zip(array.shape, cells, strict=True)
        )
        if array.ndim and not fits:
            raise InputError(f"initial: {name} has the shape {array.shape}; the grid has {cells}")
        return np.broadcast_to(array.astype(float, copy=False), cells)

    def averages(block: Block) -> Floats:
        def at_points(*shares: Floats) -> Floats:
            points = (x * length for x, length in zip(shares, case.domain.length, strict=True))
            return checked(field(*points), block.cells)

        return averages_of(at_points, problem, block)

    if callable(field):
        return averages
    axes = list(AXES[: problem.dimensions])
    if isinstance(field, xr.DataArray) and set(field.dims) <= set(axes):
        field = field.expand_dims([a for a in axes if a not in field.dims]).transpose(*axes).values
    whole = checked(field, problem.cells)
    return lambda block: whole[block.in_grid]


def _check_field(key: str, name: str, problem: Problem) -> None:
    if name not in problem.field_names:
        raise InputError(f"{key} = {name}: disks have only {', '.join(problem.field_names)}")


def _check_wave(key: str, wave: list[float], amplitude: float, problem: Problem) -> None:
    check_ratio(f"{key}.amplitude", amplitude, amplitude, "the field's scale")
    given = f"{key}.wave = [{', '.join(f'{number:g}' for number in wave)}]"
    if len(wave) != problem.dimensions:
        raise InputError(f"{given}: must have one entry for each axis, {problem.dimensions} here")
    for axis, (number, cells) in enumerate(zip(wave, problem.cells, strict=True)):
        if axis not in problem.walls and number != round(number):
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
    for name in "n", "T", "u_x", "u_y", "u_z":
        value = getattr(table, name)
        ratio = max(value, 1 / value) if name in "nT" else value
        check_ratio(f"{key}.{name}", value, ratio, "the field's scale")
    return Region(corners[0], corners[1], table.n, table.T, (table.u_x, table.u_y, table.u_z))
