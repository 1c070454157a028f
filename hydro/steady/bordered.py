"""A sparse linear system, bordered by the constraints that take out its neutral directions."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.jacobian import as_vector
from hydro.steady.neutral import Constraint

# The matrix is nearly symmetric in shape, and exchanging rows would fill it.
PIVOTING: dict[str, Any] = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0.001,
    "options": {"SymmetricMode": True},
}
# An oblique pattern has one phase for two axes, so constraints may repeat each other so closely.
LEAST_INDEPENDENCE = 1e-13


class Border(NamedTuple):
    """A row for each constraint, in the order and the units of the Jacobian's unknowns."""

    weights: Any
    reliefs: Any

    @classmethod
    def of(cls, constraints: Sequence[Constraint], sizes: Floats) -> "Border":
        weights = [as_vector(each.weights * sizes) for each in constraints]
        reliefs = [as_vector(each.relief / sizes) for each in constraints]
        return cls(*(np.reshape(rows, (-1, sizes.size)) for rows in (weights, reliefs)))


class Bordered:
    """Solves (shift − J) x = b + amounts · reliefs, for given values of weights · x.

    Raises `LinAlgError` if it has no factors.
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
        self._responses = self._factors.solve((self._per_row * border.reliefs).T)
        per_weight = 1 / np.linalg.norm(border.weights, axis=1)
        schur = per_weight[:, None] * (border.weights @ self._responses)
        per_relief = 1 / np.linalg.norm(schur, axis=0)
        if not np.isfinite(schur * per_relief).all():
            raise np.linalg.LinAlgError("the constraints cannot be met")
        inverse = np.linalg.pinv(schur * per_relief, rcond=LEAST_INDEPENDENCE)
        self._inverse = per_relief[:, None] * inverse * per_weight

    def solve(self, given: Any, targets: Any = 0.0) -> tuple[Any, Any]:
        """x and the amounts."""
        free = self._factors.solve(self._per_row * given)
        amounts = self._inverse @ (targets - self._weights @ free)
        return free + self._responses @ amounts, amounts
