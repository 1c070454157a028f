"""This module chooses how many grains a case needs, and checks that the machine can hold them."""

import dataclasses
import math
from collections.abc import Iterator
from typing import NamedTuple

from cases.execution import resources
from cases.molecular_dynamics.translation import check_supported
from cases.planning.plan import Plan
from closure import InputError
from closure.support.ranges import whole_number
from hydro.model.problem import Problem
from hydro.model.scales import Scales

REPLICAS = 8
GRAINS, GRAINS_PER_CELL = 1000, 10  # By default a replica has at least these, if its box allows.
FEWEST_GRAINS = 8
NARROWEST = 2.5  # A periodic side must be so many diameters long.
NARROW = 4.0  # Below so many diameters, grains feel their own images.
WIDE_ENOUGH = 6.0  # By default, an axis that the case lacks is at least this many diameters long.
SAFELY_STABLE = 0.7  # If it can be, that axis is at most this share of the critical length.
SAME = 0.005  # Rounding the number of grains may change the density by this share.
# Patterns can form along the axes that a case lacks, so cells are cut into subcells there.
SUBCELL_WIDTH = 6.0  # A subcell is at least this many mean free paths wide.
GRAINS_PER_SUBCELL = 4  # A subcell holds at least this many grains.
FEWEST_SUBCELLS = 3  # Fewer subcells could not show a wave.
PER_GRAIN = 210  # Each grain takes this many bytes.
PER_BUSY_GRAIN = 170  # A grain takes this many more while a thread works on its replica.
PER_CELL, PER_OUTPUT_CELL = 600, 500  # A cell takes so many bytes in a replica, and in a frame.
LONG_SECONDS = 600  # A run that will take longer draws a warning.
SECONDS_PER_COLLISION = 2.5e-6
FEWER_GRAINS = (
    "A larger gas.volume_fraction gives the same scaled flow with fewer grains, while the gas is "
    "dilute"
)


class EnsembleSize(NamedTuple):
    """An `EnsembleSize` gives the number of independent boxes (replicas), and the size of each."""

    grains: int  # One replica has so many grains.
    replicas: int
    width: float  # Each axis that the case lacks is so many diameters long.
    cross_section: float  # This is the product of those lengths, or 1.
    subcells: int = (
        1  # A cell is cut into so many along each of those axes, to tell flow from heat.
    )


def size_of(plan: Plan, grains: int | None, replicas: int | None, threads: int) -> EnsembleSize:
    """Choose the number of independent boxes and of grains in each, or raise `InputError`."""
    problem, gas = plan.problem, plan.problem.gas
    replicas = whole_number("replicas", REPLICAS if replicas is None else replicas, 1, 10**6)
    check_supported(problem)
    lacking, per_cross_section = gas.d - problem.dimensions, _grains_per_cross_section(problem)
    if grains is not None and not lacking:
        raise InputError(
            f"grains = {grains}: only sizes the axes that a case lacks, and this box is whole: it "
            f"holds {per_cross_section:,.0f}. For smaller errors, use more replicas"
        )
    if grains is not None:
        whole_number("grains", grains, FEWEST_GRAINS, 10**15)
    wanted = grains or per_cross_section * (_default_width(problem) ** lacking if lacking else 1)
    check_memory(plan, wanted, replicas, threads)
    if (count := round(wanted)) < FEWEST_GRAINS:
        raise InputError(f"domain.length: the box holds only {wanted:.3g} grains; make it larger")
    cross_section = count / per_cross_section if lacking else 1.0
    size = EnsembleSize(count, replicas, cross_section ** (1 / max(lacking, 1)), cross_section)
    if lacking and size.width < NARROWEST:
        raise InputError(
            f"grains = {grains}: makes the box only {size.width:.3g} diameters wide; use at least "
            f"{math.ceil(per_cross_section * NARROW**lacking):,}. {FEWER_GRAINS}"
        )
    if _narrowest_side(problem) < NARROWEST:
        raise InputError(
            f"domain.length: a periodic side of under {NARROWEST} diameters is too narrow"
        )
    return size._replace(subcells=_subcell_count(problem, size)) if lacking else size


def size_warnings(size: EnsembleSize, plan: Plan, threads: int) -> Iterator[str]:
    """Warn of a box too narrow or too wide, a density changed by rounding, or a long run."""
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
    if (
        abs(miss := size.grains / (_grains_per_cross_section(problem) * size.cross_section) - 1)
        > SAME
    ):
        yield (
            f"the box holds {size.grains} whole grains, which changes the density by {miss:+.1%} "
            f"(the limit is {SAME:.1%})"
        )
    if (seconds := _seconds(size, plan) / min(threads, size.replicas)) > LONG_SECONDS:
        yield (
            f"{size.replicas} replicas of {size.grains:,} grains will take some "
            f"{seconds / 60:,.0f} minutes, if the gas keeps its first temperature or cools "
            f"freely. {FEWER_GRAINS}"
        )


def _subcell_count(problem: Problem, size: EnsembleSize) -> int:
    gas, per_cell = problem.gas, size.grains / problem.grid.count
    by_width = size.width * gas.diameter / (SUBCELL_WIDTH * gas.mean_free_path)
    subcells = int(
        min(by_width, (per_cell / GRAINS_PER_SUBCELL) ** (1 / (gas.d - problem.dimensions)))
    )
    return subcells if subcells >= FEWEST_SUBCELLS else 1


def _grains_per_cross_section(problem: Problem) -> float:
    gas = problem.gas
    sides = (length / gas.diameter for length in problem.lengths)
    return gas.number_density * gas.diameter**gas.d * math.prod(sides)


def _narrowest_side(problem: Problem) -> float:
    sides = (problem.lengths[axis] / problem.gas.diameter for axis in problem.periodic_axes)
    return min(sides, default=math.inf)


def _critical_width(problem: Problem) -> float:
    """Return the length in diameters beyond which a freely cooling gas is unstable."""
    gas = problem.gas
    try:
        critical = dataclasses.replace(gas, reference_state="cooling").critical_length
    except InputError:
        return math.inf
    return critical * gas.mean_free_path / gas.diameter if critical > 0 else math.inf


def _default_width(problem: Problem) -> float:
    """Return the box's default width in diameters, along the axes that the case's grid omits."""
    wanted = max(GRAINS, GRAINS_PER_CELL * problem.grid.count) / _grains_per_cross_section(problem)
    width = float(wanted ** (1 / (problem.gas.d - problem.dimensions)))
    return max(min(width, SAFELY_STABLE * _critical_width(problem)), WIDE_ENOUGH)


def _seconds(size: EnsembleSize, plan: Plan) -> float:
    """Estimate the run's time on one core, for a gas that keeps its temperature or cools freely."""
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
