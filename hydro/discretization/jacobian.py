"""Find the Jacobian by finite differences of the right-hand side, with graph colouring.

Cells whose stencils do not overlap are perturbed together, as one colour, so the number of
evaluations does not grow with the grid. Changes and rates are divided by a local scale
(`Equations.sizes`), since the density in a bed can span many decades.
"""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from closure.support.arrays import Flags, Floats, Integers
from hydro.discretization.equations import Equations
from hydro.state_layout import GHOSTS

# A cell is disturbed by this share of its size. The entries are then good to 1e-10 and to 1e-7.
CENTRAL_STEP, FORWARD_STEP = 1e-6, 1e-7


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
    for mask in masks:
        changes, response = step * sizes * mask, np.empty((len(fields), *fields.shape))
        for row, change in enumerate(changes):
            if is_central:
                whole = equations.fields.to_conserved_change(
                    fields, equations.fields.only(row, change)
                )
                for sign, rate in (1, above), (-1, below):
                    np.add(fields, sign * whole, out=own)
                    equations.rate(moved, rate)
            else:
                np.add(fields[row], change, out=own[row])
                equations.rate(moved, above)
                own[row] = fields[row]
            np.subtract(rise, fall, out=response[row])
        response *= per_size
        yield response


def to_conserved(equations: Equations, values: Floats) -> Any:
    """Return the matrix that maps changes of n, E and n u to those of n, thermal energy and u.

    The matrix from central `responses`, times this matrix, is the Jacobian.
    """
    sizes, rows, phi_over_limit = (
        equations.sizes(values),
        equations.rows,
        equations.problem.closure.phi_over_limit,
    )
    changes = (equations.fields.only(row, size) for row, size in enumerate(sizes))
    blocks = np.array([equations.fields.to_log_step(values, c, phi_over_limit) for c in changes])
    cells = np.arange(sizes[0].size)
    return assembled(iter([(cells, blocks)]), rows, len(cells))


def sparse_jacobian(equations: Equations, state: Floats, step: float = CENTRAL_STEP) -> Any:
    """Return the Jacobian as a sparse matrix, in which the unknowns of one cell are neighbours."""
    problem = equations.problem
    along = [
        colours_of(count, axis not in problem.wall_axes) for axis, count in enumerate(problem.cells)
    ]
    choices = list(itertools.product(*along))
    masks = [functools.reduce(np.multiply.outer, [c.members for c in one]) for one in choices]

    def sources(choice: tuple[Colour, ...]) -> Integers:
        places = np.meshgrid(*(colour.source for colour in choice), indexing="ij")
        found = np.ravel_multi_index(places, problem.cells, mode="clip")
        return np.where(np.min(places, axis=0) < 0, -1, found)

    pairs = zip(map(sources, choices), responses(equations, state, masks, step), strict=True)
    matrix = assembled(pairs, equations.rows, math.prod(problem.cells))
    return matrix @ to_conserved(equations, equations.block.interior(state))


def assembled(pairs: Iterator[tuple[Integers, Floats]], rows: int, cells: int) -> Any:
    """Assemble a sparse Jacobian from one pair for each set of cells that was perturbed together.

    A pair holds the index of the perturbed cell that affects each cell, and each cell's response.
    """
    from scipy.sparse import csc_array

    parts = []
    for source, response in pairs:
        flat, source = response.reshape(rows, rows, cells), source.ravel()
        row_in, row_out, cell = np.nonzero((flat != 0) & (source >= 0))
        places = cell * rows + row_out, source[cell] * rows + row_in
        parts.append((flat[row_in, row_out, cell], *(p.astype(np.int32) for p in places)))
    values, outputs, inputs = map(np.concatenate, zip(*parts, strict=True))
    return csc_array((values, (outputs, inputs)), shape=(rows * cells, rows * cells))


def as_vector(fields: Any) -> Any:
    """Flatten an array of fields into one vector, with the values of each cell side by side."""
    return np.moveaxis(fields, 0, -1).ravel()


def as_fields(vector: Any, cells: tuple[int, ...]) -> Any:
    return np.moveaxis(vector.reshape(*cells, -1), -1, 0)
