"""This module solves a sparse linear system with a few extra constraints (a bordered system)."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.jacobian import as_vector
from hydro.steady.constraints import Constraint

# The matrix is nearly symmetric in shape, and exchanging rows would fill it.
PIVOTING: dict[str, Any] = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0.001,
    "options": {"SymmetricMode": True},
}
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


class BorderedSystem:
    """A `BorderedSystem` solves (shift · I − J) x = b under constraints, for a Jacobian J.

    Each constraint adds a multiple of its direction to b, chosen so that its weights · x has a
    given value. Creating the system raises `LinAlgError` if the matrix cannot be factorised.
    """

    def __init__(self, jacobian: Any, shift: Any, border: Border) -> None:
        from scipy.sparse import diags_array
        from scipy.sparse.linalg import splu

        self._weights = border.weights
        self._per_row = 1 / (abs(jacobian).sum(axis=1) + abs(shift))
        matrix = diags_array(self._per_row * shift) - diags_array(self._per_row) @ jacobian
        try:
            self._factors = splu(matrix.tocsc(), **PIVOTING)
        except RuntimeError as error:
            raise np.linalg.LinAlgError(error) from None
        self._responses = self._factors.solve((self._per_row * border.directions).T)
        per_weight = 1 / np.linalg.norm(border.weights, axis=1)
        schur = per_weight[:, None] * (border.weights @ self._responses)
        per_direction = 1 / np.linalg.norm(schur, axis=0)
        if not np.isfinite(schur * per_direction).all():
            raise np.linalg.LinAlgError("the constraints cannot be met")
        inverse = np.linalg.pinv(schur * per_direction, rcond=LEAST_INDEPENDENCE)
        self._inverse = per_direction[:, None] * inverse * per_weight

    def solve(self, given: Any, targets: Any = 0.0) -> tuple[Any, Any]:
        """Return the solution x and the constraints' multipliers, for the right-hand side `given`.

        `targets` are the values that the constrained sums of x must take.
        """
        free = self._factors.solve(self._per_row * given)
        multipliers = self._inverse @ (targets - self._weights @ free)
        return free + self._responses @ multipliers, multipliers
