"""This module gives the linear equations of the waves on a uniformly sheared gas.

Seen from the mean flow, that gas is the same everywhere. So a plane wave exp(i k·x) is a mode of
it, provided that k has no part along the flow, which would turn it. The wave's matrix has one row
for each field. It is found by perturbing one cell of a small sheared box, and summing the responses
of the others with the wave's phases.
"""

import dataclasses
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np

from closure import InputError
from closure.support.arrays import Complexes, Floats
from hydro.discretization.equations import Equations
from hydro.discretization.jacobian import as_vector, responses, to_conserved
from hydro.initial.first_state import StartingFields, first_state
from hydro.mesh.axes import AXES
from hydro.model.problem import Problem
from hydro.stability.eigenvalues import MOST_KEPT, Modes, without_conjugates
from hydro.stability.layers.layer import Eigenproblem, Layer, LayerSetup
from hydro.stability.strip import STRIP
from hydro.state_layout import GHOSTS

UNIFORM = 1e-3  # A density that varies less is uniform. Near a threshold, round-off grows large.
# For a layer on the case's own cells, the small box has this many cells in a wavelength,
CELLS_PER_WAVE = 128
WIDEST_CELL = 2.0  # unless the mean flow would vary across a cell by more thermal speeds than this.
NEGLIGIBLE_SHARE = 1e-12  # A smaller component of a unit vector is round-off.


class PlaneWave(NamedTuple):
    """A `PlaneWave` holds the few modes of one wave vector. See `Eigenproblem`."""

    modes: Modes

    def all_modes(self, most: int = MOST_KEPT) -> Modes:
        return self.modes

    def fastest_modes(self, guesses: Iterable[complex]) -> Modes:
        return self.modes


@dataclass(frozen=True)
class ShearedSetup(LayerSetup):
    """A `ShearedSetup` is a sheared box, with x along the gradient.

    For spheres y is the axis of the vorticity, and for disks it is that of the flow.
    """

    along_the_gradient: bool = True  # The waves are along x, or else along y, before they turn
    turn: float = 0.0  # by this many radians towards the other.

    @classmethod
    def of(
        cls,
        problem: Problem,
        start: StartingFields,
        axis: int,
        direction: int,
        reference_length: float,
        angle: float = 0.0,
    ) -> Self:
        # Disks have no axis across both, so their y is the flow.
        across = problem.shear.third_axis if problem.gas.d == 3 else problem.shear.flow
        setup = super().of(problem, start, axis, across, reference_length)
        return dataclasses.replace(setup, along_the_gradient=direction == axis, turn=angle)

    @property
    def heading(self) -> tuple[float, float]:
        """Return the waves' direction, as a unit vector in x and y."""
        first, second = math.cos(self.turn), math.sin(self.turn)
        x, y = (first, second) if self.along_the_gradient else (second, first)
        return x * (abs(x) > NEGLIGIBLE_SHARE), y * (abs(y) > NEGLIGIBLE_SHARE)

    def wave_attributes(self) -> dict[str, Any]:
        direction = {"direction": AXES[self.order[not self.along_the_gradient]]}
        return direction | ({"angle": math.degrees(self.turn)} if self.turn else {})

    def eigenproblem(self, layer: Layer, wavelength: float) -> Eigenproblem:
        equations = layer.steady.equations
        n = equations.block.interior(layer.steady.state)[equations.fields.density]
        if wavelength < math.inf and np.ptp(n) < UNIFORM:
            return PlaneWave(self._modes(layer, wavelength))
        if wavelength < math.inf and self.heading[0]:
            across = f"direction = {AXES[self.order[1]]}, or " * (self.problem.gas.d == 3)
            raise InputError(
                "initial: leads to a state with layers, so a wave along the gradient is no mode of "
                f"it. Give {across}wavelength = inf for the disturbances that fit the box"
            )
        return layer.eigenproblem(wavelength)

    def _modes(self, layer: Layer, wavelength: float) -> Modes:
        """Return the modes of a uniform layer, with their vectors on the layer's own cells."""
        line, steady = layer.steady.equations, layer.steady
        speed = self.scales.speed * math.sqrt(steady.temperature)
        width = min(wavelength / CELLS_PER_WAVE, WIDEST_CELL * speed / abs(self.problem.shear.rate))
        # A finer layer gets a finer box, so that comparing two layers shows the box's error.
        width *= self.problem.cells[0] / layer.cells
        k = math.tau / wavelength * np.array(self.heading)
        matrix = _wave_matrix(layer, width, k) / math.sqrt(steady.temperature)
        # The velocity is a quarter of a wave out of phase with the rest, so this matrix is real.
        turn = np.where(np.arange(line.rows) < line.fields.momentum.start, 1.0, 1j)
        rates, vectors = np.linalg.eig((matrix * np.outer(1 / turn, turn)).real)
        rates, vectors = without_conjugates(rates + 0j, vectors.T * turn)
        order = np.argsort(-rates.real)
        phases = line.problem.grid[0].wave_averages(k[0] * line.problem.lengths[0] / math.tau)
        sizes = line.sizes(line.block.interior(steady.state))
        shapes = [line.with_mean_flow(np.outer(each, phases) * sizes) / sizes for each in vectors]
        for shape in shapes:
            shape[line.fields.momentum_row(1)] *= 1j  # `Layer.disturbance` expects i u_y.
        rows = np.array([as_vector(shape) for shape in shapes])
        return Modes(rates[order], rows[order], np.ones(len(rates), bool))


def _wave_matrix(layer: Layer, width: float, k: Floats) -> Complexes:
    """Return the Jacobian of a plane wave on a uniform layer, from cells of this `width`.

    Changes and rates are relative to `Equations.sizes`, and are seen from the mean flow.
    """
    line, axes = layer.steady.equations, 2 if k[1] else 1
    problem = dataclasses.replace(
        line.problem, lengths=(STRIP * width,) * axes, cells=(STRIP,) * axes
    )
    box = Equations(problem, line.scales, line.fields.components, threads=1)
    uniform = layer.steady.primitives().mean(axis=1)
    uniform[box.fields.momentum] = 0.0
    primitives = np.multiply.outer(uniform, np.ones(problem.cells))
    primitives[box.fields.momentum_row(problem.shear.flow)] += box.mean_flow()
    state = first_state(box, primitives)
    values, offsets = box.block.interior(state), np.indices(problem.cells) - GHOSTS
    is_middle, sizes = np.asarray(~offsets.any(axis=0)), box.sizes(values)
    (found,) = responses(box, state, [is_middle])
    phases = np.exp(-1j * width * np.tensordot(k[:axes], offsets, 1))
    columns = [box.without_mean_flow(each * sizes) / sizes * phases for each in found]
    matrix = np.array([column.reshape(box.rows, -1).sum(axis=1) for column in columns]).T
    return np.asarray(matrix @ to_conserved(box, values)[is_middle.argmax()])
