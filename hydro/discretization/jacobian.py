"""Find the Jacobian by finite differences of the right-hand side, with graph colouring.

Cells whose stencils do not overlap are perturbed together, as one colour, so the number of
evaluations does not grow with the grid. Changes and rates are divided by a local scale
(`Equations.sizes`), since the density in a bed can span many decades.
"""

import functools
import itertools
import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from closure.support.arrays import Flags, Floats, Integers
from hydro.discretization.equations import Equations
from hydro.state_layout import GHOSTS

# A cell is disturbed by this share of its size. The entries are then good to 1e-10 and to 1e-7.
CENTRAL_STEP, FORWARD_STEP = 1e-6, 1e-7
MOST_CACHED_CELLS = 4096


class Colour(NamedTuple):
    """A `Colour` is a set of cells along one axis whose stencils do not overlap."""

    members: Flags
    source: Integers  # This has the member that reaches each cell, or −1 if none does.


def colours_of(count: int, is_periodic: bool, reach: int = GHOSTS) -> list[Colour]:
    cells, width = np.arange(count), 2 * reach + 1
    shades = cells % width
    if is_periodic:
        # Whole stretches of `width` or more, so that the seam is like any other place.
        stretches = np.array_split(cells, max(count // width, 1))
        shades = np.concatenate([np.arange(len(stretch)) for stretch in stretches])
    colours = []
    for shade in range(shades.max() + 1):
        members, source = np.flatnonzero(shades == shade), np.full(count, -1)
        reached = np.add.outer(members, np.arange(-reach, reach + 1))
        exists = (reached >= 0) & (reached < count) | is_periodic
        source[reached[exists] % count] = np.broadcast_to(members[:, None], reached.shape)[exists]
        colours.append(Colour(shades == shade, source))
    return colours


def responses(
    equations: Equations,
    state: Floats,
    masks: Sequence[Flags],
    step: float = CENTRAL_STEP,
    is_central: bool = True,
) -> Iterator[Floats]:
    """Yield the change of the right-hand side when the cells in each of `masks` are perturbed.

    Each array is indexed by perturbed field, responding field and cell. Central differences perturb
    n, the thermal energy and u, because in fast flow a small change of momentum is a large change
    of temperature. `to_conserved` converts the result back to n, E and n u.
    """
    interior = equations.block.interior
    fields = interior(state)
    sizes = equations.sizes(fields)
    moved, above, below = (equations.new_state() for _ in range(3))
    moved[...], own, rise, fall = state, interior(moved), interior(above), interior(below)
    if not is_central:
        equations.rate(moved, below)
    per_size = 1 / ((1 + is_central) * step * sizes)
    changes = [
        equations.fields.only(row, step * size) for row, size in enumerate(sizes) if is_central
    ]
    changes = [equations.fields.to_conserved_change(fields, change) for change in changes]
    for mask in masks:
        response = np.empty((len(fields), *fields.shape))
        for row, size in enumerate(sizes):
            if is_central:
                change = changes[row] * mask
                for add, rate in (np.add, above), (np.subtract, below):
                    add(fields, change, out=own)
                    equations.rate(moved, rate)
            else:
                np.add(fields[row], step * size * mask, out=own[row])
                equations.rate(moved, above)
                own[row] = fields[row]
            np.subtract(rise, fall, out=response[row])
        response *= per_size
        yield response


class Stencil:
    """A `Stencil` lists where a grid's Jacobian can have entries, and works those entries out.

    `rows` and `columns` give the place of each entry. The unknowns of one cell are neighbours.
    """

    def __init__(self, cells: tuple[int, ...], wall_axes: Collection[int], fields: int) -> None:
        along = [colours_of(count, axis not in wall_axes) for axis, count in enumerate(cells)]
        self.masks, self._links, self.size = [], [], fields * math.prod(cells)
        for choice in itertools.product(*along):
            self.masks.append(functools.reduce(np.multiply.outer, [c.members for c in choice]))
            places = np.reshape(
                np.meshgrid(*(c.source for c in choice), indexing="ij"), (len(cells), -1)
            )
            reached = np.flatnonzero(places.min(axis=0) >= 0)
            self._links.append((reached, np.ravel_multi_index(places[:, reached], cells)))
        cells_out, cells_in = (
            np.concatenate(each).astype(np.int32) for each in zip(*self._links, strict=True)
        )
        outputs, inputs = np.indices((fields, fields), np.int32).reshape(2, -1)
        self.rows = np.add.outer(fields * cells_out, outputs).ravel()
        self.columns = np.add.outer(fields * cells_in, inputs).ravel()

    @classmethod
    def of(cls, equations: Equations) -> "Stencil":
        """Return the stencil of these equations. Those of small grids are made only once."""
        problem = equations.problem
        make = _cached_stencil if problem.grid.count <= MOST_CACHED_CELLS else cls
        return make(problem.cells, tuple(problem.wall_axes), equations.rows)

    def entries(self, found: Iterable[Any], conversion: Floats) -> Any:
        """Return the Jacobian's entries, from the central `responses` to each of the `masks`.

        `conversion` is what `to_conserved` gives.
        """
        parts = []
        for (reached, sources), response in zip(self._links, found, strict=True):
            by_cell = response.reshape(*response.shape[:2], -1).T[reached]
            parts.append(by_cell @ conversion[sources])
        return np.concatenate(parts).ravel()

    def matrix(self, entries: Any) -> Any:
        """Return the sparse matrix that has these entries."""
        from scipy.sparse import coo_array

        kept = np.flatnonzero(entries)
        places = self.rows[kept], self.columns[kept]
        return coo_array((entries[kept], places), (self.size, self.size))

    @functools.cached_property
    def diagonal(self) -> Integers:
        """Return which of the entries lie on the diagonal, in the order of the unknowns."""
        found = np.flatnonzero(self.rows == self.columns)
        return found[np.argsort(self.rows[found])]


_cached_stencil = functools.lru_cache(maxsize=16)(Stencil)


def to_conserved(equations: Equations, values: Floats) -> Floats:
    """Return each cell's map of changes of n, E and n u to those of n, thermal energy and u."""
    fields, phi_over_limit = equations.fields, equations.problem.closure.phi_over_limit
    changes = (fields.only(row, size) for row, size in enumerate(equations.sizes(values)))
    blocks = np.array([fields.to_log_step(values, change, phi_over_limit) for change in changes])
    return blocks.reshape(equations.rows, equations.rows, -1).T


def jacobian_entries(
    equations: Equations, state: Floats, stencil: Stencil, step: float = CENTRAL_STEP
) -> Floats:
    """Return the entries of the Jacobian at a state, in the order of its `stencil`."""
    conversion = to_conserved(equations, equations.block.interior(state))
    return np.asarray(stencil.entries(responses(equations, state, stencil.masks, step), conversion))


def sparse_jacobian(
    equations: Equations, state: Floats, extra_cooling: float, step: float = CENTRAL_STEP
) -> Any:
    """Return the Jacobian as a sparse matrix, in which the unknowns of one cell are neighbours.

    `extra_cooling` adds to the rate at which the unit of temperature falls.
    """
    stencil = Stencil.of(equations)
    entries = jacobian_entries(equations, state, stencil, step)
    if extra_cooling:
        cooling = extra_cooling * equations.fields.exponents
        entries[stencil.diagonal] += np.resize(cooling, stencil.size)
    return stencil.matrix(entries)


def as_vector(fields: Any) -> Any:
    """Flatten an array of fields into one vector, with the values of each cell side by side."""
    return np.moveaxis(fields, 0, -1).ravel()


def as_fields(vector: Any, cells: tuple[int, ...]) -> Any:
    return np.moveaxis(vector.reshape(*cells, -1), -1, 0)
