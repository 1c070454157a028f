"""This module gives the linear equations of the waves on a steady layer."""

import functools
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple, Self

import numpy as np

from closure.support.arrays import Flags, Floats
from hydro.discretization.equations import Equations
from hydro.discretization.jacobian import Stencil, sparse_jacobian
from hydro.stability import eigenvalues
from hydro.stability.eigenvalues import MOST_KEPT, Modes, rate_bound
from hydro.stability.layers.layer import Layer
from hydro.stability.strip import LayerStrip, at_wave_number
from hydro.steady.bordered import Border, ConstrainedJacobian
from hydro.steady.dataset import steady_warnings
from hydro.steady.search import Effort, search, solve_from_neighbour
from hydro.steady.sparse_lu import banded_order
from hydro.steady.steady_state import Profile


class SteadyEigenproblem(NamedTuple):
    """A `SteadyEigenproblem` asks for the eigenvalues of a Jacobian. See `Eigenproblem`."""

    jacobian: ConstrainedJacobian
    counted: Flags
    bound: float

    def all_modes(self, most: int = MOST_KEPT) -> Modes:
        return eigenvalues.all_modes(self.jacobian, self.counted, most)

    def fastest_modes(self, guesses: Iterable[complex]) -> Modes | None:
        return eigenvalues.fastest_modes(self.jacobian, self.counted, self.bound, guesses)


class SteadyLayer(Layer):
    """A `SteadyLayer` is a layer that does not change in time."""

    most_cells = 2048

    @classmethod
    def from_the_start(cls, equations: Equations, start: Floats, effort: Effort) -> Self:
        return cls(search(equations, start, may_run=effort >= Effort.RUN))

    @classmethod
    def from_neighbour(
        cls, equations: Equations, start: Floats, near: Profile, is_quick: bool = False
    ) -> Self | None:
        steady = solve_from_neighbour(equations, start, near, is_quick)
        return cls(steady) if steady else None

    def eigenproblem(self, wavelength: float) -> SteadyEigenproblem:
        equations, k = self._equations, self._wave_number(wavelength)
        if k:
            matrix = Stencil.of(equations).matrix(at_wave_number(self._moments, k))
        else:
            matrix = sparse_jacobian(equations, self.steady.state, self._extra_cooling)
        jacobian = ConstrainedJacobian(
            matrix / math.sqrt(self.steady.temperature),
            Border.of([] if k else self.constraints, self._sizes),
            banded_order((self.cells,), equations.problem.wall_axes),
        )
        return SteadyEigenproblem(jacobian, self.counted, rate_bound(self.steady, (0.0, k)))

    def warnings(self) -> Iterator[str]:
        return steady_warnings(self.steady)

    @functools.cached_property
    def _moments(self) -> Any:
        strip = LayerStrip(self._equations)
        moments, cooling = (
            strip.moments(self._values),
            self._extra_cooling * self._equations.fields.exponents,
        )
        moments[0, strip.stencil.diagonal] += np.tile(cooling, self.cells)
        return moments

    @property
    def _extra_cooling(self) -> float:
        """Return by how much the layer cools faster than the unit of temperature falls."""
        return self.steady.cooling - self._equations.scales.rescaling
