"""A few numbers that tell one start from another, on any machine and any number of ranks."""

import math

import numpy as np

from closure.support.arrays import Floats
from hydro.model.fields import Fields
from hydro.parallel.ranks import Ranks

Signature = list[list[float]]  # a row for each field, and one for the temperature

PROBES = 3
TOLERANCE, ROUND_OFF = 1e-9, 1e-13


def signature_of(
    values: Floats, fields: Fields, temperature: float, cells: tuple[int, ...], ranks: Ranks
) -> Signature:
    """Each field's departure from a uniform gas: its rms, and its overlap with a few chirps."""
    count, rows = math.prod(cells), []
    for field, row in zip(fields, values, strict=True):
        departure = row - 1.0 if field.is_positive else row
        rms = math.sqrt(ranks.sum(float(np.vdot(departure, departure))) / count)
        rows.append([rms, *chirp_overlaps(departure, cells, ranks, PROBES)])
    return [*rows, [1.0, math.log(temperature)]]


def chirp_overlaps(field: Floats, cells: tuple[int, ...], ranks: Ranks, probes: int) -> list[float]:
    """The means of a field times each of some functions that are as good as random."""
    overlaps = []
    for probe in range(probes):
        overlap = field
        for axis, own in reversed(list(enumerate(ranks.block(cells).in_grid))):
            index = np.arange(own.start, own.stop) + 1.0
            overlap = overlap @ np.cos(index**2 * math.sqrt(2.5 + 3 * probe + axis) % math.tau)
        overlaps.append(ranks.sum(float(overlap)) / math.prod(cells))
    return overlaps


def same_start(first: Signature, second: Signature) -> bool:
    return len(first) == len(second) and all(
        np.allclose(one, other, rtol=0, atol=TOLERANCE * one[0] + ROUND_OFF)
        for one, other in zip(first, second, strict=True)
    )
