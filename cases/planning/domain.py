"""From a case's [gas] and [domain] to the problem that `hydro` solves."""

import dataclasses
import math

from cases.files.schema import Case, DomainTable, GasTable, WallTable
from closure import Gas, InputError
from closure.errors import OutsideTheory
from hydro.problem import AXES, Problem, Vector, Wall, Walls

FEWEST_CELLS_BETWEEN_WALLS = 8
# In mean free paths. Far beyond these the squares of the cell sizes leave a double's range.
SHORTEST_SIDE, LONGEST_SIDE = 1e-6, 1e30
# Of a wall's temperature to the gas's, and of speeds, forces and fluxes to their thermal scales.
LARGEST_RATIO = 1e12


def gas_of(table: GasTable) -> Gas:
    try:
        given = table.model_dump(exclude_none=True)
        T_t, speed = given.pop("translational_temperature", None), given.pop("rms_speed", None)
        gas = Gas(**given)
        if speed is not None:
            T_t = gas.mass * speed * speed / gas.d
        return (
            gas if T_t is None else dataclasses.replace(gas, temperature=T_t / gas.reduced["tau_t"])
        )
    except InputError as error:
        raise type(error)(f"gas.{error}") from None


def problem_of(case: Case) -> Problem:
    gas, domain = gas_of(case.gas), case.domain
    if len(domain.length) != len(domain.cells):
        hint = "; a comma is no decimal mark" if len(domain.length) > len(domain.cells) else ""
        raise InputError(
            f"domain.cells = {domain.cells}: must have one entry for each of "
            f"domain.length = {domain.length}{hint}"
        )
    if len(domain.cells) > gas.d:
        raise InputError(f"domain.cells = {domain.cells}: disks run on 1D and 2D grids only")
    unit = _length_unit(domain, gas)
    lengths = tuple(unit * length for length in domain.length)
    for length in lengths:
        if not SHORTEST_SIDE <= length / gas.mean_free_path <= LONGEST_SIDE:
            raise InputError(
                f"domain.length = {domain.length}: a side of {length / gas.mean_free_path:.3g} "
                f"mean free paths; each must be {SHORTEST_SIDE:g} to {LONGEST_SIDE:g}"
            )
    walls = _walls(domain, gas)
    gravity = _gravity(domain, gas, walls)
    return Problem(gas, lengths, tuple(domain.cells), walls, gravity, domain.unit)


def check_ratio(key: str, value: object, ratio: float, scale: str) -> None:
    if not abs(ratio) <= LARGEST_RATIO:
        raise InputError(f"{key} = {value}: must be within {LARGEST_RATIO:g} times {scale}")


def _length_unit(domain: DomainTable, gas: Gas) -> float:
    if domain.unit != "critical_length":
        units = {"mean_free_path": gas.mean_free_path, "diameter": gas.diameter, "absolute": 1.0}
        return units[domain.unit]
    critical = gas.critical_length
    if not 0 < critical < math.inf:
        cause = "0" if critical == 0 else "infinite, since they do not cool"
        raise OutsideTheory(
            f'domain.unit = "critical_length": for these grains it is {cause}; use another unit'
        )
    return critical * gas.mean_free_path


def _vector(key: str, table: DomainTable | WallTable, unit: float, gas: Gas, axes: int) -> Vector:
    """The table's absolute or reduced vector, in absolute units."""
    prefix, _, name = key.rpartition(".")
    values, factor = getattr(table, name), 1.0
    if values is None:
        key, values, factor = f"{prefix}.reduced_{name}", getattr(table, f"reduced_{name}"), unit
    if values is None:
        return 0.0, 0.0, 0.0
    if len(values) < axes:
        raise InputError(
            f"{key} = {values}: must list its components along x, y, z: {axes} at least"
        )
    if any(values[gas.d :]):
        raise InputError(f"{key} = {values}: disks have no z component")
    check_ratio(key, values, max(map(abs, values)) * (factor / unit), "its thermal scale")
    x, y, z = (factor * value for value in [*values, 0.0, 0.0][:3])
    return x, y, z


def _gravity(domain: DomainTable, gas: Gas, walls: Walls) -> Vector:
    unit = gas.thermal_speed**2 / gas.mean_free_path
    gravity = _vector("domain.gravity", domain, unit, gas, len(domain.cells))
    has_grip = any(not wall.slip for pair in walls.values() for wall in pair)
    for axis, component in enumerate(gravity):
        if component and axis not in walls and not has_grip:
            key = "gravity" if domain.gravity else "reduced_gravity"
            raise InputError(
                f"domain.{key} = {getattr(domain, key)}: nothing holds the gas along {AXES[axis]}, "
                "so it would fall for ever; add walls on that axis, or no-slip walls on another"
            )
    return gravity


def _walls(domain: DomainTable, gas: Gas) -> Walls:
    walls = {}
    for axis, name in enumerate(AXES):
        keys = f"{name}_min", f"{name}_max"
        lower, upper = (getattr(domain.walls, key, None) for key in keys)
        if lower is None and upper is None:
            continue
        given, other = keys[::-1] if lower is None else keys
        if axis >= len(domain.cells):
            raise InputError(f"domain.walls.{given}: the grid has no {name} axis")
        if lower is None or upper is None:
            raise InputError(
                f"domain.walls.{other}: is missing; an axis has two walls or none "
                f"(an empty [domain.walls.{other}] is insulated, no-slip and at rest)"
            )
        if domain.cells[axis] < FEWEST_CELLS_BETWEEN_WALLS:
            raise InputError(
                f"domain.cells = {domain.cells}: needs at least {FEWEST_CELLS_BETWEEN_WALLS} "
                f"between the walls on {name}"
            )
        walls[axis] = _wall(keys[0], lower, axis, gas), _wall(keys[1], upper, axis, gas)
    return walls


def _wall(side: str, table: WallTable, axis: int, gas: Gas) -> Wall:
    key = f"domain.walls.{side}"
    velocity = _vector(f"{key}.velocity", table, gas.thermal_speed, gas, 1)
    name = "velocity" if table.velocity else "reduced_velocity"
    given = f"{key}.{name} = {getattr(table, name)}"
    if velocity[axis]:
        raise InputError(f"{given}: must be tangential, with 0 along {AXES[axis]}")
    if table.slip and any(velocity):
        raise InputError(f"{given}: a slip wall does not drag the gas; set slip = false")
    if table.temperature:
        ratio = max(table.temperature / gas.temperature, gas.temperature / table.temperature)
        check_ratio(f"{key}.temperature", table.temperature, ratio, "gas.temperature, either way")
    if table.heat_flux:
        ratio = table.heat_flux / gas.number_density / gas.temperature / gas.thermal_speed
        check_ratio(f"{key}.heat_flux", table.heat_flux, ratio, "n T v")
    return Wall(table.slip, velocity, table.temperature, table.heat_flux or 0.0)
