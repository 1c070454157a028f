"""How many grains a case needs, and whether the machine can hold them."""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

from cases.execution import resources
from cases.planning.plan import Plan
from closure import InputError
from closure.support.ranges import whole_number
from hydro.model.problem import Problem
from hydro.model.scales import Scales

REPLICAS = 8
# By default a replica has so many grains, in all or for each cell, if its box allows that.
GRAINS, GRAINS_PER_CELL, FEWEST_GRAINS = 1000, 10, 8
# Of a periodic side, in diameters: the least; one at which grains feel their images; the default's.
NARROWEST, NARROW, WIDE_ENOUGH = 2.5, 4.0, 6.0
SAME = 0.005  # of the density
SAFELY_STABLE = 0.7  # of the critical length
# Patterns can form along the axes that a case lacks. Cells are cut there into parts of so many mean
# free paths and grains or more, if that makes enough parts for a wave.
PART_WIDTH, GRAINS_PER_PART, FEWEST_PARTS = 6.0, 4, 3
# Bytes: of a grain, of one whose replica is being worked on, of a replica's cell, of a frame's.
PER_GRAIN, PER_BUSY_GRAIN, PER_CELL, PER_OUTPUT_CELL = 210, 170, 600, 500
LONG_SECONDS, SECONDS_PER_COLLISION = 600, 2.5e-6
FEWER_GRAINS = (
    "A larger gas.volume_fraction gives the same scaled flow with fewer grains, while the gas is "
    "dilute"
)


class Size(NamedTuple):
    grains: int  # of one replica
    replicas: int
    width: float  # of each axis that the case lacks, in diameters
    breadth: float  # their product
    parts: int = 1  # into which a cell is cut along each of them, to tell a flow from heat


def size_of(plan: Plan, grains: int | None, replicas: int | None, threads: int) -> Size:
    """Raises `InputError` for a case that particles cannot follow, or the machine not hold."""
    problem, gas = plan.problem, plan.problem.gas
    replicas = whole_number("replicas", REPLICAS if replicas is None else replicas, 1, 10**6)
    for side in problem.walls:
        if side.influence(problem).power:
            raise InputError(
                f"domain.walls.{side.name}.heat_flux: no wall gives particles a fixed power; use a "
                "vibration or an emitting_temperature"
            )
    lacking, per_breadth = gas.d - problem.dimensions, _grains_per_breadth(problem)
    if grains is not None and not lacking:
        raise InputError(
            f"grains = {grains}: only sizes the axes that a case lacks, and this box is whole: it "
            f"holds {per_breadth:,.0f}. For smaller errors, use more replicas"
        )
    if grains is not None:
        whole_number("grains", grains, FEWEST_GRAINS, 10**15)
    wanted = grains or per_breadth * (_default_width(problem) ** lacking if lacking else 1)
    check_memory(plan, wanted, replicas, threads)
    if (count := round(wanted)) < FEWEST_GRAINS:
        raise InputError(f"domain.length: the box holds only {wanted:.3g} grains; make it larger")
    breadth = count / per_breadth if lacking else 1.0
    size = Size(count, replicas, breadth ** (1 / max(lacking, 1)), breadth)
    if lacking and size.width < NARROWEST:
        raise InputError(
            f"grains = {grains}: makes the box only {size.width:.3g} diameters wide; use at least "
            f"{math.ceil(per_breadth * NARROW**lacking):,}. {FEWER_GRAINS}"
        )
    if _narrowest_side(problem) < NARROWEST:
        raise InputError(
            f"domain.length: a periodic side of under {NARROWEST} diameters is too narrow"
        )
    return size._replace(parts=_parts(problem, size)) if lacking else size


def doubts_about(size: Size, plan: Plan, threads: int) -> Iterator[str]:
    problem, gas = plan.problem, plan.problem.gas
    has_width = gas.d > problem.dimensions
    if (width := min(_narrowest_side(problem), size.width if has_width else math.inf)) < NARROW:
        yield (
            f"the box is {width:.3g} diameters wide; below {NARROW:g} diameters, grains feel their "
            "own periodic images"
        )
    if has_width and size.width > _critical_width(problem):
        yield (
            f"the axes that the case lacks are {size.width:.3g} diameters long, and a cooling gas "
            f"is unstable beyond {_critical_width(problem):.3g}. Particles may form patterns along "
            "them that the case cannot; prefer more replicas to more grains"
        )
    if abs(miss := size.grains / (_grains_per_breadth(problem) * size.breadth) - 1) > SAME:
        yield (
            f"the box holds {size.grains} whole grains, which changes the density by {miss:+.1%} "
            f"(the limit is {SAME:.1%})"
        )
    if (seconds := _seconds(size, plan) / min(threads, size.replicas)) > LONG_SECONDS:
        yield (
            f"{size.replicas} replicas of {size.grains:,} grains will take some "
            f"{seconds / 60:,.0f} minutes. {FEWER_GRAINS}"
        )


def _parts(problem: Problem, size: Size) -> int:
    gas, per_cell = problem.gas, size.grains / problem.grid.count
    by_width = size.width * gas.diameter / (PART_WIDTH * gas.mean_free_path)
    parts = int(min(by_width, (per_cell / GRAINS_PER_PART) ** (1 / (gas.d - problem.dimensions))))
    return parts if parts >= FEWEST_PARTS else 1


def _grains_per_breadth(problem: Problem) -> float:
    gas = problem.gas
    sides = (length / gas.diameter for length in problem.lengths)
    return gas.number_density * gas.diameter**gas.d * math.prod(sides)


def _narrowest_side(problem: Problem) -> float:
    sides = (problem.lengths[axis] / problem.gas.diameter for axis in problem.periodic_axes)
    return min(sides, default=math.inf)


def _critical_width(problem: Problem) -> float:
    """In diameters. For a gas that walls feed it is only a guide."""
    gas = problem.gas
    try:
        critical = dataclasses.replace(gas, reference_state="cooling").critical_length
    except InputError:
        return math.inf
    return critical * gas.mean_free_path / gas.diameter if critical > 0 else math.inf


def _default_width(problem: Problem) -> float:
    wanted = max(GRAINS, GRAINS_PER_CELL * problem.grid.count) / _grains_per_breadth(problem)
    width = float(wanted ** (1 / (problem.gas.d - problem.dimensions)))
    return max(min(width, SAFELY_STABLE * _critical_width(problem)), WIDE_ENOUGH)


def _seconds(size: Size, plan: Plan) -> float:
    """On one core, if the gas stays about as hot as it starts or cools freely."""
    gas, end = plan.problem.gas, plan.schedule.end
    s = (
        end
        if plan.schedule.clock == "s"
        else Scales(plan.problem, gas.temperature).scaled_time_at(end)
    )
    # Between its collisions a dilute grain crosses many cells.
    crossings = 0.1 * gas.volume_fraction ** (1 / gas.d - 1)
    return float(SECONDS_PER_COLLISION * (1 + crossings) * 0.6 * s * size.grains * size.replicas)


def check_memory(plan: Plan, count: float, replicas: int, threads: int) -> None:
    """Refuse a case that the free memory cannot hold."""
    resources.output_bytes(plan)
    cells, schedule = math.prod(map(float, plan.problem.cells)), plan.schedule
    of_grains = count * (replicas * PER_GRAIN + min(threads, replicas) * PER_BUSY_GRAIN)
    frames, samples = (schedule.end / e + 2 for e in (schedule.frame_every, schedule.series_every))
    of_outputs = (
        cells * (replicas * PER_CELL + frames * PER_OUTPUT_CELL) + samples * replicas * PER_CELL
    )
    if (needed := of_grains + of_outputs) > (free := resources.free_memory()):
        advice = FEWER_GRAINS if of_grains > of_outputs else "Use fewer cells, or write less often"
        raise InputError(
            f"case: {replicas} replicas of {count:.3g} grains need about "
            f"{resources.size_text(needed)} of memory, and {resources.size_text(free)} is free. "
            f"{advice}"
        )
