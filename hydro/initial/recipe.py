"""The starting fields, as cell averages of n, T and u.

n and T are fractions of their uniform values, u is in thermal speeds, and positions are fractions
of the box. With two temperatures, T_t and T_r are such fractions too, and T scales both.

Nothing here needs the compiled kernels, so bad input is refused at once.
"""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.boundaries.open_top import OpenTop
from hydro.initial.noise import noise_spectrum
from hydro.mesh.axes import VELOCITIES, Vector
from hydro.mesh.cells import CellAxis
from hydro.mesh.grading import Grading
from hydro.model.problem import Problem
from hydro.parallel.block import Block

ATMOSPHERE = 1e-4  # the most of the grains that start above the gas, below an open top
HIGH_TRACE = 100.0  # times the height of that gas


@dataclass(frozen=True)
class Mode:
    """Adds amplitude · cos(2π wave·x + phase) to a field."""

    field: str
    wave: tuple[float, ...]
    amplitude: float
    phase: float = 0.0


@dataclass(frozen=True)
class Region:
    """A uniform box, laid over whatever is there."""

    lower: tuple[float, ...]
    upper: tuple[float, ...]
    n: float = 1.0
    T: float = 1.0
    velocity: Vector = (0.0, 0.0, 0.0)
    T_t: float = 1.0
    T_r: float = 1.0


@dataclass(frozen=True)
class Shear:
    """Adds difference · (x_axis − 1/2) to a velocity component."""

    field: str
    axis: int
    difference: float


@dataclass(frozen=True)
class Initial:
    # Each gives a block's averages of one field, in place of the uniform value.
    base: Mapping[str, Callable[[Block], Floats]] = field(default_factory=dict)
    regions: tuple[Region, ...] = ()
    modes: tuple[Mode, ...] = ()
    shear: Shear | None = None
    noise: float = 0.0
    noise_band: int = 4
    seed: int = 0
    temperature: float | None = None  # the uniform value of T, if not the gas's
    theta: float | None = None  # that of T_r over T_t, if it was chosen
    sets_the_bath: bool = False  # whether its power was left to follow from the gas's temperature
    # Below an open top: the height that it fills, over the length; and its cells, if a file's.
    reach: float = 1.0
    grading: Grading | None = None
    state: Floats | None = None  # of the whole grid, in that unit; it may be that of the `base`
    notes: tuple[str, ...] = ()  # what the user should be warned of
    # The `base` with the velocities of the file's own container, which older runs began from.
    unconverted_base: Mapping[str, Callable[[Block], Floats]] | None = None


def cell_averages(initial: Initial, problem: Problem, block: Block) -> Floats:
    """Of shape (fields, *block.cells), in the order of `problem.fields`."""
    values = np.zeros((len(problem.fields), *block.cells))
    values[problem.fields.thermodynamic] = 1.0
    fields = dict(zip(problem.fields.names, values, strict=True))
    for name, source in initial.base.items():
        averages = source(block)
        for own in rows_of(name, problem):
            # T and one of its parts may both be given.
            fields[own][...] = averages * fields[own] if own in ("T_t", "T_r") else averages
    if initial.regions:
        _lay_regions(initial, values, problem, block)
    for mode in initial.modes:
        waves = _wave_averages(mode.wave, problem, block)
        waves[0] = waves[0] * (mode.amplitude * np.exp(1j * mode.phase))
        for own in rows_of(mode.field, problem):
            fields[own] += functools.reduce(np.multiply.outer, waves).real
    if initial.shear:
        position = _meshed(list(map(_centres_in_the_box, problem.grid)), block)[initial.shear.axis]
        fields[initial.shear.field] += initial.shear.difference * (position - 0.5)
    if initial.noise:
        for component, name in enumerate(VELOCITIES[: problem.gas.d]):
            fields[name] += initial.noise * _noise(initial, component, problem, block)
    if problem.find(OpenTop):
        fields["n"][...] = with_atmosphere(fields["n"], problem, block, initial.reach)
    return values


def with_atmosphere(n: Floats, problem: Problem, block: Block, reach: float) -> Floats:
    """Cut off at that height below an open top. The cells above hold a trace: none may be empty."""
    top = problem.find(OpenTop)
    assert top
    index, end = top.axis, top.end
    axis, part = problem.grid[index], block.in_grid[index]
    filled = axis.shares_below(reach, part) if end else 1 - axis.shares_below(1 - reach, part)
    # Less lies ever higher, so that the trace holds next to no potential energy.
    heights = np.abs(axis.centres[part] - (1 - end))
    trace = (
        ATMOSPHERE * np.minimum(HIGH_TRACE * reach / heights, 1) / (axis.count * axis.widths[part])
    )
    filled = np.round(filled, 10)
    return np.moveaxis(np.moveaxis(n, index, -1) * filled + (1 - filled) * trace, -1, index)


def rows_of(name: str, problem: Problem) -> tuple[str, ...]:
    """The solver's fields that one of a start sets."""
    return problem.fields.temperatures if name == "T" else (name,)


def _centres_in_the_box(axis: CellAxis) -> Floats:
    """Of the part of each cell that lies within the length, which only an open side's may not."""
    edges = np.clip(axis.edges, 0, 1)
    return (edges[:-1] + edges[1:]) / 2 if axis.grading else axis.centres


def _meshed(along_each_axis: list[Floats], block: Block) -> tuple[Floats, ...]:
    own = (values[part] for values, part in zip(along_each_axis, block.in_grid, strict=True))
    return np.meshgrid(*own, indexing="ij", sparse=True)


def averages_of(function: Callable[..., Any], problem: Problem, block: Block) -> Floats:
    """Of a function of the coordinates, by three-point Gauss quadrature along each axis."""
    nodes, weights = np.polynomial.legendre.leggauss(3)
    total = np.zeros(block.cells)
    for choice in itertools.product(range(len(nodes)), repeat=problem.dimensions):
        along = zip(problem.grid, choice, strict=True)
        points = _meshed(
            [np.clip(a.centres + 0.5 * nodes[node] * a.widths, 0, 1) for a, node in along], block
        )
        total += math.prod(0.5 * weights[node] for node in choice) * np.asarray(function(*points))
    return total


def check_modes(modes: tuple[Mode, ...], problem: Problem) -> None:
    """Refuse modes that make a uniform n or T negative, even between the cells' centres."""
    for name in problem.fields.names[problem.fields.thermodynamic]:
        own = [mode for mode in modes if name in rows_of(mode.field, problem)]
        if sum(abs(mode.amplitude) for mode in own) >= 1 and (lowest := 1 + _lowest(own)) < 1e-9:
            raise InputError(
                f"initial.modes: amplitude = {', '.join(f'{mode.amplitude:g}' for mode in own)} "
                f"takes {name} down to {round(lowest, 8):.3g} of its uniform value; "
                "it must stay positive, as it does when the amplitudes add up to less than 1"
            )


def _lowest(modes: list[Mode]) -> float:
    from scipy.optimize import minimize

    waves = 2 * np.pi * np.array([mode.wave for mode in modes])
    amplitudes, phases = np.array([(mode.amplitude, mode.phase) for mode in modes]).T

    def total(points: Floats) -> Any:
        return np.cos(points @ waves.T + phases) @ amplitudes

    samples = np.random.default_rng(0).random((20_000, waves.shape[1]))
    start = samples[np.argmin(total(samples))]
    return float(minimize(total, start, bounds=[(0, 1)] * len(start), tol=1e-14).fun)


def _wave_averages(waves: Sequence[Any], problem: Problem, block: Block) -> list[Any]:
    along = zip(problem.grid, waves, block.in_grid, strict=True)
    return [axis.wave_averages(wave, part) for axis, wave, part in along]


def highest_noise(band: int, problem: Problem) -> list[int]:
    """Along each axis. Waves that the grid cannot hold are left out, not aliased."""
    return [min(band, (count - 1) // 2) for count in problem.cells]


def _noise(initial: Initial, component: int, problem: Problem, block: Block) -> Floats:
    waves = [np.arange(-top, top + 1) for top in highest_noise(initial.noise_band, problem)]
    values = noise_spectrum(initial.seed, component, initial.noise_band, waves)
    for averages in _wave_averages(waves, problem, block):
        values = np.tensordot(values, averages, axes=(0, 0))
    return values.real


def _overlap(region: Region, index: int, problem: Problem, block: Block, reach: float) -> Floats:
    """Its share of each cell along that axis; below an open top, of the part that the gas fills."""
    axis, part, side = problem.grid[index], block.in_grid[index], problem.find(OpenTop)
    lower, upper = region.lower[index], region.upper[index]
    if not side or side.axis != index:
        return axis.shares_below(upper, part) - axis.shares_below(lower, part)
    low, high = (0.0, reach) if side.end else (1 - reach, 1.0)
    filled = np.round(axis.shares_below(high, part) - axis.shares_below(low, part), 10)
    own = axis.shares_below(min(upper, high), part) - axis.shares_below(max(lower, low), part)
    # The trace of gas above goes with the highest grains.
    on_top = float(upper >= high if side.end else lower <= low)
    shares = np.divide(own, filled, out=np.full(len(own), on_top), where=filled > 0)
    return np.asarray(shares.clip(0, 1))


def _lay_regions(initial: Initial, values: Floats, problem: Problem, block: Block) -> None:
    # A cell that an edge cuts gets its share of the mass, momentum and pressure.
    values[1:] *= values[0]
    for region in initial.regions:
        axes = range(problem.dimensions)
        overlaps = [_overlap(region, index, problem, block, initial.reach) for index in axes]
        # Rounding keeps round-off in an edge from spilling a dense region into a rarefied cell.
        share = np.round(functools.reduce(np.multiply.outer, overlaps), 10)
        heats = (region.T * region.T_t, region.T * region.T_r)[: len(problem.fields.temperatures)]
        for row, value in zip(values, (1.0, *heats, *region.velocity), strict=False):
            row[...] = (1 - share) * row + share * (region.n * value)
    values[1:] /= values[0]
