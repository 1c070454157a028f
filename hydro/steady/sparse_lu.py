"""This module factorises the sparse matrices of a grid, by banded or by general sparse LU.

With the cells in a suitable order the matrix is banded, and LAPACK factorises it several times as
fast as SuperLU does. SuperLU needs less memory, and so takes the largest grids.
"""

import functools
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from closure.support.arrays import Integers

Solve = Callable[[Any], Any]  # This solves a system for one right-hand side, or for each column.

MOST_BAND_ENTRIES = 2.5e8  # A band of this size takes 2 GB.
# The matrix is nearly symmetric in shape, and exchanging rows would fill it.
PIVOTING: dict[str, Any] = {
    "permc_spec": "MMD_AT_PLUS_A",
    "diag_pivot_thresh": 0.001,
    "options": {"SymmetricMode": True},
}


def banded_order(cells: tuple[int, ...], wall_axes: Collection[int]) -> Integers:
    """Return each cell's place in an order that keeps neighbouring cells near each other."""
    return _banded_order(cells, tuple(wall_axes))


@functools.lru_cache(maxsize=32)
def _banded_order(cells: tuple[int, ...], wall_axes: tuple[int, ...]) -> Integers:
    # A periodic axis is numbered from both ends in turn, which doubles the band along it.
    slowest = max(range(len(cells)), key=lambda axis: cells[axis] * (1 + (axis in wall_axes)))
    indices = list(np.indices(cells))
    along, count = indices.pop(slowest), cells[slowest]
    if slowest not in wall_axes:
        along = np.minimum(2 * along, 2 * (count - 1 - along) + 1)
    shape = count, *cells[:slowest], *cells[slowest + 1 :]
    return np.asarray(np.ravel_multi_index((along, *indices), shape)).ravel()


class SparsePattern:
    """A `SparsePattern` factorises matrices that have entries at the same `rows` and `columns`.

    `cell_order` is the grid's `banded_order`. The unknowns of each cell must be neighbours.
    """

    def __init__(self, rows: Integers, columns: Integers, size: int, cell_order: Integers) -> None:
        per_cell = size // len(cell_order)
        self._places = np.add.outer(per_cell * cell_order, np.arange(per_cell)).ravel()
        self._unknowns = np.argsort(self._places)
        self._rows, self._columns, self._size = rows, columns, size
        below, in_band = self._places[rows] - self._places[columns], self._places[columns]
        self._half = int(np.abs(below).max(initial=0))
        # LAPACK's band has room above it for the fill that pivoting makes.
        self._height = 3 * self._half + 1
        self._entries = in_band * self._height + 2 * self._half + below
        self._diagonal = self._places * self._height + 2 * self._half

    def factorised(self, entries: Any, diagonal: Any) -> Solve:
        """Factorise the matrix of these `entries` plus a `diagonal`, or raise `LinAlgError`."""
        if self._height * self._size > MOST_BAND_ENTRIES:
            return self._by_superlu(entries, diagonal)
        from scipy.linalg import get_lapack_funcs

        band = np.zeros(self._height * self._size, np.result_type(entries, diagonal))
        band[self._entries] = entries
        band[self._diagonal] += diagonal
        factorise, substitute = get_lapack_funcs(("gbtrf", "gbtrs"), (band,))
        half, matrix = self._half, band.reshape(self._size, self._height).T
        factors, pivots, failure = factorise(matrix, half, half, overwrite_ab=True)
        if failure:
            raise np.linalg.LinAlgError("the matrix is singular")

        def solve(given: Any) -> Any:
            if np.iscomplexobj(given) and np.isrealobj(factors):
                return solve(given.real) + 1j * solve(given.imag)
            return substitute(factors, half, half, given[self._unknowns], pivots)[0][self._places]

        return solve

    def _by_superlu(self, entries: Any, diagonal: Any) -> Solve:
        from scipy.sparse import csc_array, diags_array
        from scipy.sparse.linalg import splu

        matrix = csc_array((entries, (self._rows, self._columns)), (self._size, self._size))
        matrix = matrix + diags_array(np.broadcast_to(diagonal, self._size))
        try:
            return splu(matrix.tocsc(), **PIVOTING).solve  # type: ignore[no-any-return]
        except RuntimeError as error:
            raise np.linalg.LinAlgError(error) from None
