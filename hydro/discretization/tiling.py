"""Cut a process's cells into tiles: boxes that are small enough to fit in the CPU cache.

Each loop of the kernels follows a list of a tile's cells that is made here, so one kernel serves
1D, 2D and 3D grids.
"""

import functools
import itertools
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Flags, Integers
from hydro.kernels import layout
from hydro.parallel.block import Block, flat_indices, pad_to_vectors, padded_shape, strides_of
from hydro.state_layout import GHOSTS, WIDTH


class Tiling(NamedTuple):
    """A `Tiling` holds the cache-sized boxes (tiles) of a grid, and the cells each loop visits.

    Tiles of one size are of one kind, and share their lists of cells.
    """

    tiles: Integers  # Each tile has a row, whose columns `layout` names.
    sizes: Integers  # This is the size of each kind of tile.
    starts: Integers  # Each kind's lists of cells start at these places in `cell_lists`.
    cell_lists: Integers  # This holds all the lists of cells, end to end.


def tile_shape_for(cells: tuple[int, ...]) -> int:
    """Return the index in `layout.TILE_CELLS` of the tile shape that best fits the last axis."""
    fitting = [i for i, shape in enumerate(layout.TILE_CELLS) if len(shape) == len(cells)]
    return min(reversed(fitting), key=lambda index: -cells[-1] % layout.TILE_CELLS[index][-1])


def tile_block(block: Block, wall_sides: set[tuple[int, int]]) -> Tiling:
    """Cut a process's cells into cache-sized tiles. `wall_sides` has each wall's (axis, side)."""
    last, shape = len(block.cells) - 1, tile_shape_for(block.cells)
    largest: tuple[int, ...] = layout.TILE_CELLS[shape]
    strides = layout.STRIDES[shape][: last + 1]
    if last == 1:
        # A narrow grid has taller tiles, and so fewer ghosts.
        height = largest[0] * (largest[1] // min(block.cells[1], largest[1]))
        largest = min(height, layout.MAX_NARROW_ROWS), largest[1]
    cuts = [
        _cut(count, largest[axis], WIDTH if axis == last else 1)
        for axis, count in enumerate(block.cells)
    ]
    state_strides = strides_of(block.padded)
    kinds: dict[tuple[int, ...], int] = {}
    tiles = []
    for box in itertools.product(*cuts):
        origin = sum(r.start * stride for r, stride in zip(box, state_strides, strict=True))
        kind = kinds.setdefault(tuple(map(len, box)), len(kinds))
        walls = sum(
            1 << (2 * axis + side)
            for axis, side in wall_sides
            if (box[axis].stop == block.cells[axis] if side else box[axis].start == 0)
        )
        tiles.append((origin, kind, walls, *(cells.start for cells in box)))

    lists = [places for size in kinds for places in _lists(size, strides, state_strides)]
    ends = np.cumsum([0, *map(len, lists)])
    absent = (0,) * (2 - last)
    return Tiling(
        tiles=np.array(tiles, dtype=np.int64),
        sizes=np.array([size + absent for size in kinds]),
        starts=np.array([ends[k * layout.LISTS :][: layout.LISTS + 1] for k in kinds.values()]),
        cell_lists=np.concatenate(lists),
    )


def _cut(count: int, largest: int, multiple: int) -> list[range]:
    """Cut a range into nearly equal pieces, each of which starts at a multiple of `multiple`."""
    units, pieces = -(-count // multiple), -(-count // largest)
    edges = [min(units * piece // pieces * multiple, count) for piece in range(pieces + 1)]
    return [range(a, b) for a, b in itertools.pairwise(edges)]


def _lists(
    size: tuple[int, ...], strides: tuple[int, ...], state_strides: tuple[int, ...]
) -> list[Integers]:
    """Return the cells of a tile that each loop of the kernels must visit.

    A loop visits only the cells that a later loop reads, which skips most ghost cells in corners.
    """
    shape, axes = padded_shape(size), range(len(size))

    def spread(cells: Flags, along: Iterable[int], low: int, high: int) -> Flags:
        shifts = ((shift, axis) for axis in along for shift in range(-low, high + 1))
        return functools.reduce(np.logical_or, (np.roll(cells, *shift) for shift in shifts), cells)

    def vectors(cells: Flags, strides: tuple[int, ...] = strides) -> Integers:
        # Wide vectors that need no ghost start where the tile does, half-way into the ghosts' one.
        first = 0 if cells[..., :GHOSTS].any() or cells[..., -GHOSTS:].any() else GHOSTS % WIDTH
        whole = cells[..., first:][..., : (shape[-1] - first) // WIDTH * WIDTH]
        *outer, inner = np.nonzero(whole.reshape(*shape[:-1], -1, WIDTH).any(axis=-1))
        return np.asarray(np.dot(strides, [*outer, first + WIDTH * inner]), dtype=np.int64)

    interior = np.zeros(shape, dtype=bool)
    interior[tuple(slice(GHOSTS, GHOSTS + count) for count in size)] = True
    ring, watched = spread(interior, axes, 1, 1), spread(interior, axes, 2, 2)
    lists = [np.zeros(0, dtype=np.int64)] * layout.LISTS
    points, flux_points = spread(ring, axes, 2, 2), ring | watched
    for axis in axes:
        others = [other for other in axes if other != axis]
        faces = spread(interior, [axis], 0, 1)
        face_points = spread(faces, others, 1, 1)
        velocities = spread(face_points, others, 2, 2)
        points = points | spread(velocities, [axis], 2, 1)
        flux_points = flux_points | spread(face_points, [axis], 2, 1)
        lists[layout.FACES + axis] = vectors(faces)
        lists[layout.FACE_POINTS + axis] = vectors(face_points)
        lists[layout.FACE_VELOCITIES + axis] = vectors(velocities)
        for which, margin in (layout.WALL_POINTS, 1), (layout.WALL_FACES, 0):
            box = [range(1) if a == axis else range(-margin, size[a] + margin) for a in axes]
            lists[which + axis] = pad_to_vectors(flat_indices(box, strides))
    lists[layout.FLUX_POINTS] = vectors(flux_points)
    halo = spread(points, axes, 1, 1) | spread(watched, axes, 2, 2)
    lists[layout.HALO], lists[layout.HALO_IN_STATE] = vectors(halo), vectors(halo, state_strides)
    lists[layout.POINTS], lists[layout.LIMITER_CELLS] = vectors(points), vectors(watched)
    lists[layout.RING], lists[layout.INTERIOR] = vectors(ring), vectors(interior)
    lists[layout.INTERIOR_IN_STATE] = vectors(interior, state_strides)
    columns = lists[layout.INTERIOR] % strides[-2] if len(size) > 1 else lists[layout.INTERIOR]
    lists[layout.LANES] = size[-1] + GHOSTS - columns
    return lists
