"""Move overlapping grains apart."""

import math
from typing import Any

import numpy as np

from closure.errors import InputError
from closure.particles.collision import Vector, dot, plus
from closure.particles.event_driven.neighbours import (
    ALL_AROUND,
    Lattice,
    Place,
    cell_number,
    queue_cells,
    queue_next,
    queued,
)
from closure.particles.event_driven.prediction import put, vector
from closure.particles.event_driven.search_cells import empty_lattice, fit_cells, numbers_of
from closure.particles.event_driven.tables import CELL_START, CELL_WIDTH, CELLS, LENGTH, PERIODIC
from closure.support.arrays import Floats
from closure.support.jit import entry_point, inline

# A grain moves by a random share of the mean of its overlaps and a clearance, up to so many times.
# With a fixed share it could rattle for ever between two others.
LONGEST_PUSH = 1.8
# In diameters. It fades, so that a dense crowd can settle too.
FIRST_CLEARANCE, FADING, LEAST_CLEARANCE = 0.1, 0.95, 1e-6
MOST_SWEEPS = 3000


def spread(places: Floats, axes: Floats, d: int, random: np.random.Generator) -> None:
    """In place, and in a new order."""
    places[:] = places[np.argsort(numbers_of(axes, fit_cells(axes, places, d)), kind="stable")]
    lattice, links = empty_lattice(axes), np.empty(len(places), np.int32)
    is_due = np.ones(len(places), bool)
    for sweep in range(MOST_SWEEPS):
        clearance = max(FIRST_CLEARANCE * FADING**sweep, LEAST_CLEARANCE)
        _sweep(places, axes, lattice, links, is_due, sweep == 0, clearance, random)
        if not is_due.any():
            return
    raise InputError(
        "initial: the grains cannot be placed without overlaps, since the start is too dense "
        "somewhere; lower gas.volume_fraction, or the density's peaks"
    )


@inline
def _index(axes: Floats, axis: int, place: float) -> int:
    cell = (place - axes[axis, CELL_START]) / axes[axis, CELL_WIDTH]
    return int(min(max(cell, 0.0), axes[axis, CELLS] - 1))


@inline
def _cell(axes: Floats, place: Vector) -> Place:
    return _index(axes, 0, place[0]), _index(axes, 1, place[1]), _index(axes, 2, place[2])


@inline
def _number(axes: Floats, lattice: Lattice, place: Vector) -> int:
    x, y, z = _cell(axes, place)
    return cell_number(lattice, x, y, z)


@inline
def _inside(axes: Floats, axis: int, place: float) -> float:
    """Wrapped, or mirrored in a wall."""
    length = float(axes[axis, LENGTH])
    if axes[axis, PERIODIC]:
        return place % length
    return max(min(abs(place), 2.0 * length - place), 0.0)


@entry_point
def _sweep(
    places: Floats,
    axes: Floats,
    lattice: Lattice,
    links: Any,
    is_due: Any,
    is_first: bool,
    clearance: float,
    random: np.random.Generator,
) -> None:
    """A grain that overlaps others moves, and they are all due to be looked at again."""
    heads = lattice.heads
    for grain in range(len(places) if is_first else 0):
        cell = _number(axes, lattice, vector(places, grain, 0))
        links[grain], heads[cell] = heads[cell], grain
    for grain in range(len(places)):
        if not is_due[grain]:
            continue
        is_due[grain] = False
        old, push, overlaps = vector(places, grain, 0), (0.0, 0.0, 0.0), 0
        index, end = 0, queue_cells(lattice, _cell(axes, old), ALL_AROUND)
        while index < end:
            other, shift = queued(lattice, index)
            index, end = index + 1, queue_next(lattice, index, end, links[other])
            apart = plus(plus(old, -1.0, shift), -1.0, vector(places, other, 0))
            if dot(apart, apart) < 1.0 and other != grain:
                distance = max(math.sqrt(dot(apart, apart)), 1e-12)
                push = plus(push, (1.0 + clearance - distance) / distance, apart)
                overlaps += 1
                is_due[grain] = is_due[other] = True
        new = plus(old, LONGEST_PUSH * random.random() / max(overlaps, 1), push)
        new = (
            _inside(axes, 0, new[0]),
            _inside(axes, 1, new[1]),
            _inside(axes, 2, new[2]),
        )
        put(places, grain, 0, new)
        left, entered = _number(axes, lattice, old), _number(axes, lattice, new)
        if left != entered:
            before = heads[left]
            if before == grain:
                heads[left] = links[grain]
            else:
                while links[before] != grain:
                    before = links[before]
                links[before] = links[grain]
            links[grain], heads[entered] = heads[entered], grain
