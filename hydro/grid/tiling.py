"""Cut a block into tiles that fit in cache, and list the cells that each pass visits.

With the traversal in these lists, one kernel serves 1D, 2D and 3D grids.
"""

import itertools
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Integers
from hydro.grid.block import Block, flat_indices, padded_shape, strides_of
from hydro.kernels import layout
from hydro.kernels.layout import GHOSTS, WIDTH


class Tiling(NamedTuple):
    tiles: Integers  # a row for each: see TILE_ORIGIN and its neighbours
    geometry: Integers  # strides and sizes of each kind of tile
    starts: Integers  # of each kind's lists in `places`
    places: Integers


def tile_block(block: Block, wall_sides: set[tuple[int, int]]) -> Tiling:
    """`wall_sides` holds (axis, side) for each wall that the block touches."""
    last = len(block.cells) - 1
    largest = layout.TILE_CELLS[len(block.cells)]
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
        tiles.append((origin, kind, walls))

    lists = [places for size in kinds for places in _lists(size, state_strides)]
    ends = np.cumsum([0, *map(len, lists)])
    absent = (0,) * (2 - last)
    return Tiling(
        tiles=np.array(tiles, dtype=np.int64),
        geometry=np.array(
            [(strides_of(padded_shape(size)) + absent, size + absent) for size in kinds]
        ),
        starts=np.array([ends[k * layout.LISTS :][: layout.LISTS + 1] for k in kinds.values()]),
        places=np.concatenate(lists),
    )


def _cut(count: int, largest: int, multiple: int) -> list[range]:
    """Nearly equal pieces, each starting at a multiple."""
    units, pieces = -(-count // multiple), -(-count // largest)
    edges = [min(units * piece // pieces * multiple, count) for piece in range(pieces + 1)]
    return [range(a, b) for a, b in itertools.pairwise(edges)]


def _lists(size: tuple[int, ...], state_strides: tuple[int, ...]) -> list[Integers]:
    strides = strides_of(padded_shape(size))

    def box(margin: int, axis: int = -1, along: range = range(0)) -> list[range]:
        return [along if a == axis else range(-margin, n + margin) for a, n in enumerate(size)]

    def vectors(ranges: list[range], strides: tuple[int, ...] = strides) -> Integers:
        *outer, inner = ranges
        start = inner.start - (inner.start % GHOSTS)  # aligned
        return flat_indices([*outer, range(start, inner.stop, WIDTH)], strides)

    lists = [np.zeros(0, dtype=np.int64)] * layout.LISTS
    lists[layout.HALO] = vectors(box(GHOSTS))
    lists[layout.HALO_IN_STATE] = vectors(box(GHOSTS), state_strides)
    lists[layout.POINTS] = vectors(box(3))
    lists[layout.WATCHED] = vectors(box(2))
    lists[layout.RING] = vectors(box(1))
    lists[layout.INTERIOR] = vectors(box(0))
    lists[layout.INTERIOR_IN_STATE] = vectors(box(0), state_strides)
    lists[layout.LANES] = size[-1] + GHOSTS - lists[layout.INTERIOR] % padded_shape(size)[-1]
    for axis, count in enumerate(size):
        lists[layout.SLOPES + axis] = vectors(box(2, axis, range(-1, count + 1)))
        lists[layout.FACE_POINTS + axis] = vectors(box(1, axis, range(count + 1)))
        lists[layout.FACES + axis] = vectors(box(0, axis, range(count + 1)))
        lists[layout.WALL_POINTS + axis] = flat_indices(box(1, axis, range(1)), strides)
        lists[layout.WALL_FACES + axis] = flat_indices(box(0, axis, range(1)), strides)
    return lists
