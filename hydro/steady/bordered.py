"""This module solves a sparse linear system with a few extra constraints (a bordered system)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from closure.support.arrays import Floats, Integers
from hydro.discretization.jacobian import as_vector
from hydro.steady.constraints import Constraint
from hydro.steady.sparse_lu import SparsePattern

# An oblique pattern has one phase for two axes, so constraints may be dependent to this degree.
LEAST_INDEPENDENCE = 1e-13


class Border(NamedTuple):
    """A `Border` holds the extra rows and columns that constraints add to a linear system.

    Each constraint fixes `weights` · x, by adding a multiple of `directions` to the equations.
    """

    weights: Any
    directions: Any

    @classmethod
    def of(cls, constraints: Sequence[Constraint], sizes: Floats) -> "Border":
        """Return the constraints as a `Border`, for unknowns divided by the scales `sizes`."""
        weights = [as_vector(each.weights * sizes) for each in constraints]
        directions = [as_vector(each.direction / sizes) for each in constraints]
        return cls(*(np.reshape(rows, (-1, sizes.size)) for rows in (weights, directions)))


class ConstrainedJacobian:
    """A `ConstrainedJacobian` is a sparse Jacobian J, with the constraints on its unknowns.

    `cell_order` is the grid's `banded_order`.
    """

    def __init__(self, matrix: Any, border: Border, cell_order: Integers) -> None:
        self.matrix, self.border, self.cell_order = matrix.tocoo(), border, cell_order
        self.size, rows = matrix.shape[0], self.matrix.row
        self.row_sums = np.bincount(rows, np.abs(self.matrix.data), self.size).astype(float)
        self.pattern = SparsePattern(rows, self.matrix.col, self.size, cell_order)

    @property
    def is_real(self) -> bool:
        return np.isrealobj(self.matrix.data)


class BorderedSystem:
    """A `BorderedSystem` solves (shift · I − J) x = b under constraints, for a Jacobian J.

    Each constraint adds a multiple of its direction to b, chosen so that its weights · x has a
    given value. Creating the system raises `LinAlgError` if the matrix cannot be factorised.
    """

    def __init__(self, jacobian: ConstrainedJacobian, shift: Any) -> None:
        (weights, directions), matrix = jacobian.border, jacobian.matrix
        self._weights, self._per_row = weights, 1 / (jacobian.row_sums + abs(shift))
        entries = -self._per_row[matrix.row] * matrix.data
        self._solve = jacobian.pattern.factorised(entries, self._per_row * shift)
        if not len(weights):
            return
        self._responses = self._solve((self._per_row * directions).T)
        per_weight = 1 / np.linalg.norm(weights, axis=1)
        schur = per_weight[:, None] * (weights @ self._responses)
        per_direction = 1 / np.linalg.norm(schur, axis=0)
        if not np.isfinite(schur * per_direction).all():
            raise np.linalg.LinAlgError("the constraints cannot be met")
        inverse = np.linalg.pinv(schur * per_direction, rcond=LEAST_INDEPENDENCE)
        self._inverse = per_direction[:, None] * inverse * per_weight

    def solve(self, given: Any, targets: Any = 0.0) -> tuple[Any, Any]:
        """Return the solution x and the constraints' multipliers, for the right-hand side `given`.

        `targets` are the values that the constrained sums of x must take.
        """
        free = self._solve(self._per_row * given)
        if not len(self._weights):
            return free, np.zeros(0)
        multipliers = self._inverse @ (targets - self._weights @ free)
        return free + self._responses @ multipliers, multipliers
