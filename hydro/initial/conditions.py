"""This module describes an initial condition, and evaluates it as cell averages.

The density, the temperatures and any further field, such as T_r, are fractions of their values in
the uniform gas, and T multiplies every temperature. Velocities are in thermal speeds, and positions
are fractions of the box. Nothing here needs the compiled kernels, so bad input is refused at once.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.initial.noise import noise_spectrum
from hydro.initial.open_top import shares_of_the_gas, with_atmosphere
from hydro.mesh.axes import VELOCITIES, Vector
from hydro.mesh.cells import CellAxis
from hydro.mesh.grading import Grading
from hydro.model.problem import Problem
from hydro.parallel.block import Block

BlockAverages = Callable[[Block], Floats]  # This returns one field's cell averages in a block.


@dataclass(frozen=True)
class Mode:
    """A `Mode` adds amplitude · cos(2π wave·x + phase) to a field, with x from 0 to 1."""

    field: str
    wave: tuple[float, ...]
    amplitude: float
    phase: float = 0.0


@dataclass(frozen=True)
class Region:
    """A `Region` is a box of uniform gas, which replaces whatever gas is there."""

    lower: tuple[float, ...]
    upper: tuple[float, ...]
    n: float = 1.0
    T: float = 1.0
    velocity: Vector = (0.0, 0.0, 0.0)
    fractions: Mapping[str, float] = field(default_factory=dict)  # These scale single fields.


@dataclass(frozen=True)
class Shear:
    """A `Shear` adds difference · (x − 1/2) to a velocity.

    Here x is the position along `axis`, from 0 to 1.
    """

    field: str
    axis: int
    difference: float


@dataclass(frozen=True)
class InitialCondition:
    """An `InitialCondition` describes the fields from which a run starts.

    The gas is uniform and at rest, except for any fields in `base`, which come from a file or from
    arrays. Regions, waves (`modes`), shear and noise are then applied, in that order. In a
    sheared box, all of that is relative to the mean flow.
    """

    base: Mapping[str, BlockAverages] = field(default_factory=dict)
    regions: tuple[Region, ...] = ()
    modes: tuple[Mode, ...] = ()
    shear: Shear | None = None
    noise: float = 0.0
    noise_band: int = 4
    seed: int = 0
    temperature: float | None = None  # This replaces the T of the uniform gas.
    scalar_values: Mapping[str, float] = field(default_factory=dict)  # So do these, for scalars.
    fill_height: float = 1.0  # See `hydro.initial.open_top`.
    grading: Grading | None = None  # A file with an open top has these cells along its open axis.
    image_offset: float = 0.0  # A sheared file has this `UniformShear.offset`.
    state: Floats | None = None  # A file may hold the solver's state beside its fields.
    notes: tuple[str, ...] = ()  # These are warnings for the user.
    is_steady: bool = False  # The fields in `base` were read from a steady state,
    is_point: bool = False  # which is a point of a bifurcation diagram.
    # Each of these returns further warnings, once the start's mean temperature is known.
    temperature_checks: tuple[Callable[[Problem, float], Iterable[str]], ...] = ()
    # Older runs began from this `base`, whose velocities are relative to the file's own container.
    unconverted_base: Mapping[str, BlockAverages] | None = None


def cell_averages(initial: InitialCondition, problem: Problem, block: Block) -> Floats:
    """Return the initial value of each of `problem.fields`, averaged over each cell.

    Only the cells in `block`, one process's part of the grid, are evaluated.
    """
    values = np.zeros((len(problem.fields), *block.cells))
    values[problem.fields.thermodynamic] = 1.0
    fields = dict(zip(problem.fields.names, values, strict=True))
    for name, averages_in in initial.base.items():
        averages = averages_in(block)
        for own in rows_of(name, problem):
            # T and one of its parts may both be given.
            is_temperature = own in problem.fields.temperatures
            fields[own][...] = averages * fields[own] if is_temperature else averages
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
    fields["n"][...] = with_atmosphere(fields["n"], problem, block, initial.fill_height)
    return values


def rows_of(name: str, problem: Problem) -> tuple[str, ...]:
    """Return the solver's fields that the initial field `name` sets: "T" sets every temperature."""
    return problem.fields.temperatures if name == "T" else (name,)


def _centres_in_the_box(axis: CellAxis) -> Floats:
    """Return the centre of the part of each cell that lies within the axis's length."""
    edges = np.clip(axis.edges, 0, 1)
    return (edges[:-1] + edges[1:]) / 2 if axis.grading else axis.centres


def _meshed(along_each_axis: list[Floats], block: Block) -> tuple[Floats, ...]:
    """Cut each axis's array to the cells in `block`, and shape the arrays as a sparse meshgrid."""
    own = (values[part] for values, part in zip(along_each_axis, block.in_grid, strict=True))
    return np.meshgrid(*own, indexing="ij", sparse=True)


def averages_of(function: Callable[..., Any], problem: Problem, block: Block) -> Floats:
    """Return the cell averages of a function of position, by three-point Gauss quadrature."""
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
    """Refuse initial waves so strong that the density or a temperature falls to 0 somewhere."""
    for name in problem.fields.names[problem.fields.thermodynamic]:
        own = [mode for mode in modes if name in rows_of(mode.field, problem)]
        if sum(abs(mode.amplitude) for mode in own) >= 1 and (lowest := 1 + _lowest(own)) < 1e-9:
            raise InputError(
                f"initial.modes: amplitude = {', '.join(f'{mode.amplitude:g}' for mode in own)} "
                f"takes {name} down to {round(lowest, 8):.3g} of its uniform value; "
                "it must stay positive, as it does when the amplitudes add up to less than 1"
            )


def _lowest(modes: list[Mode]) -> float:
    """Return the minimum over the box of the sum of the modes."""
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
    """Return the most wavelengths of noise along each axis: `band`, or fewer on a coarse grid."""
    return [min(band, (count - 1) // 2) for count in problem.cells]


def _noise(initial: InitialCondition, component: int, problem: Problem, block: Block) -> Floats:
    waves = [np.arange(-top, top + 1) for top in highest_noise(initial.noise_band, problem)]
    values = noise_spectrum(initial.seed, component, initial.noise_band, waves)
    for averages in _wave_averages(waves, problem, block):
        values = np.tensordot(values, averages, axes=(0, 0))
    return values.real


def _overlap(
    region: Region, index: int, problem: Problem, block: Block, fill_height: float
) -> Floats:
    """Return the share of each cell along one axis that the region covers."""
    lower, upper = region.lower[index], region.upper[index]
    if index in problem.vacuum_axes:
        return shares_of_the_gas(lower, upper, problem, block, fill_height)
    axis, part = problem.grid[index], block.in_grid[index]
    return axis.shares_below(upper, part) - axis.shares_below(lower, part)


def _lay_regions(initial: InitialCondition, values: Floats, problem: Problem, block: Block) -> None:
    # A cell that an edge cuts gets its share of the mass, momentum and pressure.
    fields = problem.fields
    values[1:] *= values[0]
    for region in initial.regions:
        axes = range(problem.dimensions)
        overlaps = [_overlap(region, index, problem, block, initial.fill_height) for index in axes]
        # Rounding keeps round-off in an edge from spilling a dense region into a rarefied cell.
        share = np.round(functools.reduce(np.multiply.outer, overlaps), 10)
        per_grain = [
            (region.T if name in fields.temperatures else 1.0) * region.fractions.get(name, 1.0)
            for name in fields.names[fields.thermodynamic]
        ]
        for row, value in zip(values, (*per_grain, *region.velocity), strict=False):
            row[...] = (1 - share) * row + share * (region.n * value)
    values[1:] /= values[0]
