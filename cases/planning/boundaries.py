"""This module makes the walls, and the finer cells near them, from a case's [domain.walls]."""

import itertools
import math
from collections.abc import Iterator

from cases.files.schema import DomainTable, WallTable
from cases.planning.quantities import check_ratio, vector_of
from closure import Gas, InputError
from hydro.boundaries.corrected_wall import CorrectedWall, spared_depth
from hydro.boundaries.ideal_wall import IdealWall
from hydro.boundaries.kinetic_wall import KineticWall
from hydro.boundaries.open_top import OpenTop
from hydro.mesh.axes import AXES, SIDES
from hydro.mesh.grading import MAX_WIDTH_RATIO, Grading
from hydro.model.boundary import Surface, Wall
from hydro.model.problem import Problem

FEWEST_CELLS_BETWEEN_WALLS = 8
AMPLE_CELLS = 1000  # This many cells are enough for any `refine`.
VIBRATION_KEYS = (
    "vibration_speed",
    "reduced_vibration_speed",
    "vibration_amplitude",
    "vibration_frequency",
)
KINETIC_KEYS = "restitution", "accommodation", *VIBRATION_KEYS, "emitting_temperature"


def walls_of(domain: DomainTable, gas: Gas) -> list[Wall]:
    walls = []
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
        walls += [_wall(axis, 0, lower, gas), _wall(axis, 1, upper, gas)]
    return [_corrected(wall, gas) for wall in walls] if domain.wall_law == "corrected" else walls


def _corrected(wall: Wall, gas: Gas) -> Wall:
    if isinstance(wall, KineticWall) and not wall.surface.emitting_temperature:
        return CorrectedWall(wall.axis, wall.end, wall.velocity, wall.surface, spared_depth(gas))
    return wall


def _wall(axis: int, end: int, table: WallTable, gas: Gas) -> Wall:
    key = f"domain.walls.{AXES[axis]}_{SIDES[end]}"
    if table.open:
        for name in table.model_dump(exclude_defaults=True, exclude={"open"}):
            cause = "the program places its cells" if name == "refine" else "there is no wall"
            raise InputError(f"{key}.{name}: cannot be given together with open, since {cause}")
        return OpenTop(axis, end)
    velocity = vector_of(f"{key}.velocity", table, gas.thermal_speed, gas, 1)
    name = "velocity" if table.velocity else "reduced_velocity"
    given = f"{key}.{name} = {getattr(table, name)}"
    if velocity[axis]:
        raise InputError(f"{given}: must be tangential, with 0 along {AXES[axis]}")
    if kinetic := [name for name in KINETIC_KEYS if getattr(table, name) is not None]:
        _check_compatible(key, table, kinetic)
        surface = _surface(key, table, gas)
        return KineticWall(
            axis, end, velocity if surface.accommodation else (0.0, 0.0, 0.0), surface
        )
    if table.slip and any(velocity):
        raise InputError(f"{given}: a slip wall does not drag the gas; set slip = false")
    held = 0.0
    for name, share in ("temperature", 1.0), ("translational_temperature", gas.reduced["tau_t"]):
        if value := getattr(table, name):
            held = value / share
            _check_temperature(f"{key}.{name}", value, held, gas)
    if table.heat_flux:
        ratio = table.heat_flux / gas.number_density / gas.temperature / gas.thermal_speed
        check_ratio(f"{key}.heat_flux", table.heat_flux, ratio, "n T v")
    if gas.temperatures == 2 and table.translational_temperature:
        return IdealWall(axis, end, velocity, table.slip, 0.0, table.translational_temperature)
    return IdealWall(axis, end, velocity, table.slip, held, heat_flux=table.heat_flux or 0.0)


def _check_temperature(key: str, value: float, T: float, gas: Gas) -> None:
    ratio = max(T / gas.temperature, gas.temperature / T)
    check_ratio(key, value, ratio, "gas.temperature, either way")


def check_open_top(problem: Problem) -> None:
    """Refuse a box without a lid if the gas would escape, or if a side wall has a heat flux.

    Such a side wall is infinitely tall, so it would supply an infinite power.
    """
    for top in (wall for wall in problem.walls if isinstance(wall, OpenTop)):
        key = f"domain.walls.{top.name}.open"
        if not problem.gravity[top.axis] * (1 - 2 * top.end) > 0:
            raise InputError(
                f"{key}: needs domain.gravity that points away from it, or the gas would leave"
            )
        if top != problem.find(OpenTop):
            raise InputError(f"{key}: only one side can be open")
        for other in problem.walls:
            if other.axis != top.axis and other.influence(problem).power:
                raise InputError(
                    f"domain.walls.{other.name}.heat_flux: below an open top that wall has no end, "
                    "so its power would have none; give it a temperature"
                )


def gradings_of(domain: DomainTable, walls: list[Wall]) -> dict[int, Grading]:
    """Return the uneven cell spacing of each axis whose walls ask for finer cells with `refine`."""
    gradings = {}
    for pair in zip(walls[::2], walls[1::2], strict=True):
        axis, sides = pair[0].axis, [wall.name for wall in pair]
        lower, upper = (getattr(domain.walls, side).refine or 1.0 for side in sides)
        if lower == upper == 1:
            continue
        given = f"domain.walls.{sides[upper > lower]}.refine = {max(lower, upper):g}"
        if any(wall.reaches_vacuum for wall in pair):
            raise InputError(
                f"{given}: below an open top the program places the cells; leave it out"
            )
        check_ratio(given.partition(" = ")[0], max(lower, upper), max(lower, upper), "1")
        gradings[axis], cells = Grading.refined(lower, upper), domain.cells[axis]
        if (steepness := gradings[axis].steepness(min(cells, AMPLE_CELLS))) > MAX_WIDTH_RATIO:
            needed = next(
                n for n in itertools.count(cells) if gradings[axis].steepness(n) <= MAX_WIDTH_RATIO
            )
            raise InputError(
                f"{given}: on {cells} cells, neighbours would differ by {steepness - 1:.1%}, "
                f"and {MAX_WIDTH_RATIO - 1:.0%} is the most; use {needed} cells or more, "
                "or refine less"
            )
    return gradings


def unused_key_warnings(domain: DomainTable, problem: Problem) -> Iterator[str]:
    """Warn of a wall's law or velocity that has no effect."""
    if domain.wall_law == "corrected" and not problem.find(CorrectedWall):
        yield (
            "domain.wall_law: has no effect, since it changes only walls with a restitution, an "
            "accommodation or a vibration, and this case has none"
        )
    for side, table in domain.walls or ():
        if table and not (table.accommodation or table.emitting_temperature):
            is_kinetic = any(getattr(table, name) is not None for name in KINETIC_KEYS)
            for name in "velocity", "reduced_velocity":
                if is_kinetic and any(getattr(table, name) or ()):
                    yield (
                        f"domain.walls.{side}.{name}: has no effect, since a wall without "
                        "accommodation does not drag the gas"
                    )


def _check_compatible(key: str, table: WallTable, kinetic: list[str]) -> None:
    """Refuse contradictory or incomplete keys of a wall that is defined by how grains rebound."""
    ideal = {
        "slip": table.slip or None,
        "temperature": table.temperature,
        "translational_temperature": table.translational_temperature,
        "heat_flux": table.heat_flux,
    }
    for name, value in ideal.items():
        if value is not None:
            raise InputError(
                f"{key}.{name}: belongs to an ideal wall, and cannot be given together with "
                f"{kinetic[0]}, which makes the wall kinetic; keep one"
            )
    if table.emitting_temperature and len(kinetic) > 1:
        raise InputError(
            f"{key}.{kinetic[0]}: cannot be given together with emitting_temperature, since an "
            "emitting wall forgets how a grain arrived; keep one"
        )
    pair = "vibration_amplitude", "vibration_frequency"
    for given, missing in pair, pair[::-1]:
        if given in kinetic and missing not in kinetic:
            raise InputError(f"{key}.{given}: needs {missing}; or give vibration_speed alone")


def _surface(key: str, table: WallTable, gas: Gas) -> Surface:
    if emitted := table.emitting_temperature:
        _check_temperature(f"{key}.emitting_temperature", emitted, emitted, gas)
        return Surface(accommodation=1.0, emitting_temperature=emitted)
    speed, frequency = 0.0, table.vibration_frequency
    units = 1.0, gas.thermal_speed, 2 * math.pi * (frequency or 0.0)
    for name, unit in zip(VIBRATION_KEYS, units, strict=False):
        if value := getattr(table, name):
            speed = value * unit
            check_ratio(f"{key}.{name}", value, speed / gas.thermal_speed, "its thermal scale")
    return Surface(table.restitution or 1.0, table.accommodation or 0.0, speed, frequency)
