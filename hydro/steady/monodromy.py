"""This module advances a small disturbance of a periodic state through one period.

The disturbance obeys dv/dt = J(t) v. The linear map from its start to its end is the *monodromy*
matrix, whose eigenvalues are the Floquet multipliers. The steps are those of the L-stable,
fourth-order SDIRK method of Hairer and Wanner, Solving Ordinary Differential Equations II (1996).
"""

from typing import Any

import numpy as np

from closure.support.arrays import Floats, Integers
from hydro.discretization.jacobian import Stencil
from hydro.steady.bordered import Border
from hydro.steady.sparse_lu import SparsePattern

GAMMA = 1 / 4
# Each row has the weights of the earlier stages. The last stage is the step's result.
WEIGHTS = (
    np.array([]),
    np.array([1 / 2]),
    np.array([17 / 50, -1 / 25]),
    np.array([371 / 1360, -137 / 2720, 15 / 544]),
    np.array([25 / 24, -49 / 48, 125 / 16, -85 / 12]),
)
NODES = np.array([GAMMA + row.sum() for row in WEIGHTS])


class Monodromy:
    """A `Monodromy` maps a small disturbance at the start of a period to that at its end.

    Both are divided by the state's `Equations.sizes` at the start.
    """

    def __init__(
        self,
        stencil: Stencil,
        cell_order: Integers,
        times: Floats,
        entries: Any,
        sizes: Floats,
        border: Border,
        is_smooth: bool = True,
    ) -> None:
        """Factorise the matrices of all the steps, which end at the rising `times` after the first.

        `entries` and `sizes` have one row for each time but the last, which repeats the first. A
        row holds the Jacobian's entries in the order of `stencil`, or the sizes of the unknowns.
        The neutral modes of `border` are removed from the result. Unless the entries are smooth in
        time, they are interpolated linearly, since a spline would overshoot.
        """
        self.size, self.is_real, self._border = stencil.size, np.isrealobj(entries), border
        kept = np.flatnonzero(entries.any(axis=0))
        pattern = SparsePattern(stencil.rows[kept], stencil.columns[kept], self.size, cell_order)
        jacobian_at, log_sizes_at = (
            _periodic_spline(times, each, 5 if is_smooth else 1)
            for each in (entries[:, kept], np.log(sizes / sizes[0]))
        )
        self._stages = [
            [
                (
                    pattern.factorised(-GAMMA * step * jacobian_at(time), 1.0),
                    np.exp(log_sizes_at(time)),
                )
                for time in start + step * NODES
            ]
            for start, step in zip(times[:-1], np.diff(times), strict=True)
        ]

    def __call__(self, disturbance: Any) -> Any:
        """Return a disturbance one period later. It may be a vector, or a matrix of columns."""
        result = self._without_neutral_modes(disturbance)
        changes = np.empty((len(WEIGHTS), *result.shape), result.dtype if self.is_real else complex)
        for stages in self._stages:
            start = result
            for number, (weights, (solve, sizes)) in enumerate(zip(WEIGHTS, stages, strict=True)):
                given = start.T + changes[:number].T @ weights
                result = (solve((given / sizes).T).T * sizes).T
                changes[number] = (result - given.T) / GAMMA
        return self._without_neutral_modes(result)

    def _without_neutral_modes(self, disturbance: Any) -> Any:
        weights, directions = self._border
        if not len(weights):
            return disturbance
        shares = np.linalg.solve(weights @ directions.T, weights @ disturbance)
        return disturbance - directions.T @ shares


def _periodic_spline(times: Floats, rows: Any, degree: int) -> Any:
    """Return a function that interpolates the `rows` in time, by a periodic spline."""
    from scipy.interpolate import make_interp_spline

    ones = np.eye(len(rows))
    shares = make_interp_spline(times, [*ones, ones[0]], k=degree, bc_type="periodic")
    return lambda time: shares(time) @ rows
