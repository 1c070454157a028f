"""This module finds the modes of a steady state that fit its own box and cells, and judges them.

Along an axis on which the state is uniform, each number of waves in the box has modes of its own.
Solving for them apart is quicker, and turns a double eigenvalue (a sine and a cosine) into one.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from closure.support.arrays import Complexes, Flags
from hydro.discretization.jacobian import as_fields, sparse_jacobian
from hydro.errors import NoAnswer
from hydro.stability.arnoldi import rightmost_eigenvalues
from hydro.stability.eigenvalues import (
    JACOBIAN_ERROR,
    Modes,
    Verdict,
    all_eigenvalues,
    rate_bound,
    verdict_on,
)
from hydro.stability.strip import Strip
from hydro.steady.bordered import Border, ConstrainedJacobian
from hydro.steady.constraints import constraints_at
from hydro.steady.sparse_lu import banded_order
from hydro.steady.steady_state import SteadyState

WaveCounts = tuple[int, ...]  # A wave fits so many times into the box, along each axis.

FEW_UNKNOWNS = 40  # Up to this size, the QR algorithm costs less than Arnoldi's method.
MOST_DENSE_UNKNOWNS = 2500  # Up to this size, the QR algorithm serves if Arnoldi's fails.
LEAST_COUPLING = 1e-11  # A smaller share of the largest entry is round-off.
COMPARED_WAVES = 3  # So many of the fastest waves are found again on another grid.
LEAST_RIPPLE_ERROR = 0.1  # The decay rate of fine ripples of density has this relative error,
LARGEST_RIPPLE_CHANGE = 5.0  # and counts as negative if two grids agree on it within this factor.
ROUGH_GROWTH_ERROR = 0.05  # Growth on the scale of the cells counts only if its error is less.


class BoxMode(NamedTuple):
    """A `BoxMode` is an eigenvalue per collision time, with its vector and its waves in the box."""

    rate: complex
    vector: Complexes
    wave: WaveCounts
    is_smooth: bool


class Stability(NamedTuple):
    """A `Stability` is the verdict on a mode, with the error of its growth rate."""

    rate: complex
    error: float
    verdict: Verdict
    reason: str = ""  # This says why the verdict is undecided, if it is.


def undecided(reason: str, rate: complex = complex(math.nan, math.nan)) -> Stability:
    return Stability(rate, math.nan, "undecided", reason)


class BoxSpectrum:
    """A `BoxSpectrum` has the modes of a steady state in a box of these `cells`.

    The state itself has a single cell along each axis on which it is uniform.
    """

    def __init__(self, steady: SteadyState, cells: tuple[int, ...]) -> None:
        self.steady, self.cells, self._equations = steady, cells, steady.equations
        self._values, own = self._equations.block.interior(steady.state), steady.equations.problem
        # A wave along the flow of a shear is tilted until viscosity ends it, and has no one rate.
        axes = (axis for axis in range(len(cells)) if not own.shear.is_flow_axis(axis))
        self._uniform_axes = [axis for axis in axes if cells[axis] > own.cells[axis]]
        self._extra_cooling = steady.cooling - self._equations.scales.rescaling
        self.constraints = constraints_at(self._equations, self._values, self._values)
        self._modes: dict[WaveCounts, list[BoxMode]] = {}

    @property
    def waves(self) -> list[WaveCounts]:
        """Return every wave that the cells can hold along the uniform axes, and that of no wave."""
        along = (n // 2 if axis in self._uniform_axes else 0 for axis, n in enumerate(self.cells))
        return list(itertools.product(*(range(most + 1) for most in along)))

    def modes(self, wave: WaveCounts) -> list[BoxMode]:
        """Return a wave's growing modes and its slowest to decay, from the fastest down.

        A conjugate pair is listed twice. Raise `NoAnswer` if a fast mode may be missing.
        """
        if wave not in self._modes:
            found = list(self._find(wave))
            self._modes[wave] = sorted(found, key=lambda mode: -mode.rate.real)
        return self._modes[wave]

    def growing(self, wave: WaveCounts) -> int:
        """Return how many of a wave's modes grow."""
        return sum(mode.rate.real > 0 for mode in self.modes(wave))

    def fastest_of_each(self) -> list[BoxMode]:
        """Return the fastest mode of each wave, from the fastest down."""
        leading = [mode for wave in self.waves for mode in self.modes(wave)[:1]]
        return sorted(leading, key=lambda mode: -mode.rate.real)

    def shape_of(self, mode: BoxMode) -> Complexes:
        """Return a mode's relative change of the conserved values, with cells along its wave."""
        shape = as_fields(mode.vector, self._equations.problem.cells)
        if any(mode.wave):
            shape = (shape.T / self._strip.turn).T
        for axis, (number, count) in enumerate(zip(mode.wave, self.cells, strict=True)):
            if number:
                wave = np.exp(2j * np.pi * number * (np.arange(count) + 0.5) / count)
                shape = np.moveaxis(np.moveaxis(shape, 1 + axis, -1) * wave, -1, 1 + axis)
        return np.asarray(shape)

    def _find(self, wave: WaveCounts) -> Iterator[BoxMode]:
        equations, problem = self._equations, self._equations.problem
        constraints = [] if any(wave) else self.constraints
        border = Border.of(constraints, equations.sizes(self._values))
        order = banded_order(problem.cells, problem.wall_axes)
        counted = equations.continuum.counted_cells(self.steady.state)
        waves = np.maximum(wave, 1) / np.array(problem.lengths)
        bound = rate_bound(self.steady, 2 * np.pi * equations.scales.length * waves)
        matrix = self._matrix(wave) / math.sqrt(self.steady.temperature)
        for is_own, part, constrained in _uncoupled_parts(matrix, border, equations.rows):
            rates, vectors = _eigenvalues(ConstrainedJacobian(part, constrained, order), bound)
            if not len(rates):
                continue
            whole = np.zeros((len(rates), len(is_own)), complex)
            whole[:, is_own] = vectors
            for rate, vector, is_smooth in zip(
                *Modes.leading(rates, whole, counted, len(rates)), strict=True
            ):
                copies = 2 if rate.imag and np.isrealobj(part.data) else 1
                yield from [BoxMode(complex(rate), vector, wave, bool(is_smooth))] * copies

    def _matrix(self, wave: WaveCounts) -> Any:
        if not any(wave):
            return sparse_jacobian(self._equations, self.steady.state, self._extra_cooling)
        strip = self._strip
        angles = 2 * np.pi * np.divide(wave, self.cells)[self._uniform_axes]
        entries = np.exp(1j * angles @ strip.offsets) @ self._by_offset
        cooling = self._extra_cooling * self._equations.fields.exponents
        entries[strip.stencil.diagonal] += np.resize(cooling, strip.stencil.size)
        return strip.stencil.matrix(entries.real if strip.is_at_rest(self._values) else entries)

    @functools.cached_property
    def _strip(self) -> Strip:
        lengths = self._equations.problem.lengths
        return Strip(self._equations, {a: lengths[a] / self.cells[a] for a in self._uniform_axes})

    @functools.cached_property
    def _by_offset(self) -> Complexes:
        return self._strip.entries(self._values, np.eye(self._strip.offsets.shape[1]))


def _uncoupled_parts(matrix: Any, border: Border, rows: int) -> Iterator[tuple[Flags, Any, Border]]:
    """Split a Jacobian into parts whose fields do not act on each other, such as u_y and u_z.

    Yield which unknowns each part has, with its matrix and its constraints. Two parts may have the
    same eigenvalue, which Arnoldi's method would otherwise find only once.
    """
    from scipy.sparse import coo_array

    (weights, directions), sizes = border, np.abs(matrix.data)
    is_strong = sizes > LEAST_COUPLING * sizes.max(initial=0.0)
    coupled = np.eye(rows, dtype=bool)
    coupled[matrix.row[is_strong] % rows, matrix.col[is_strong] % rows] = True
    group_of = np.resize(
        np.linalg.matrix_power(coupled | coupled.T, rows).argmax(axis=1), matrix.shape[0]
    )
    for group in np.unique(group_of[:rows]):
        is_own = group_of == group
        places, size = np.cumsum(is_own) - 1, np.count_nonzero(is_own)
        kept = is_own[matrix.row] & is_own[matrix.col]
        part = coo_array(
            (matrix.data[kept], (places[matrix.row[kept]], places[matrix.col[kept]])), (size, size)
        )
        applies = is_own[np.abs(directions).argmax(axis=1)]
        yield is_own, part, Border(weights[applies][:, is_own], directions[applies][:, is_own])


def _eigenvalues(jacobian: ConstrainedJacobian, bound: float) -> tuple[Complexes, Complexes]:
    if jacobian.size > FEW_UNKNOWNS and (found := rightmost_eigenvalues(jacobian, bound)):
        return found.values, found.vectors
    if jacobian.size > MOST_DENSE_UNKNOWNS:
        raise NoAnswer("the search for its fastest mode does not converge")
    return all_eigenvalues(jacobian)


def error_factor(own: BoxSpectrum, other: BoxSpectrum, order: int = 1) -> float:
    """Return Richardson's factor: the error on `own` is this times the change between grids.

    Two grids cannot show the order of convergence, so by default a cautious one is assumed.
    """
    ratio = max(other.cells) / max(own.cells)
    return float(1 / abs(1 - ratio**-order))


def stability_of(own: BoxSpectrum, other: BoxSpectrum) -> Stability:
    """Return the verdict on the fastest mode of a state, given the state on another grid too."""
    leading = own.fastest_of_each()[:COMPARED_WAVES]
    again = [mode for each in leading for mode in other.modes(each.wave)[:1]]
    if not (leading and again):
        return undecided("the grid holds no mode")
    mode, rate = leading[0], leading[0].rate
    partner = max(again, key=lambda each: each.rate.real)
    theirs = partner.rate.real
    error = error_factor(own, other) * abs(theirs - rate.real)
    error += JACOBIAN_ERROR * (abs(rate) + own.steady.equations.problem.gas.reduced["zeta"])
    if not mode.is_smooth and rate.real > 0 and error > ROUGH_GROWTH_ERROR * rate.real:
        return undecided(
            "a mode on the scale of the cells grows, at a rate that depends on them", rate
        )
    if not (mode.is_smooth and partner.is_smooth) and rate.real < 0:
        error = max(error, LEAST_RIPPLE_ERROR * -rate.real)
        if LARGEST_RIPPLE_CHANGE * theirs < rate.real:
            return Stability(rate, error, "stable")
    verdict = verdict_on(rate.real, error)
    reason = "its growth rate is 0 within its error" if verdict == "undecided" else ""
    return Stability(rate, error, verdict, reason)
