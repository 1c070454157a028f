"""This module reduces a start to a signature: a few numbers that tell it from other starts.

A signature is the same, to round-off, on any machine and on any number of ranks.
"""

import math

import numpy as np

from closure.support.arrays import Floats
from hydro.model.fields import Fields
from hydro.parallel.ranks import Ranks

Signature = list[list[float]]  # It has a row for each field, and one for the mean temperature.

PROBES = 3
TOLERANCE, ROUND_OFF = 1e-9, 1e-13


def signature_of(
    values: Floats, fields: Fields, temperature: float, cells: tuple[int, ...], ranks: Ranks
) -> Signature:
    """Return the rms and a few projections of each field's departure from a uniform gas."""
    count, rows = math.prod(cells), []
    for field, row in zip(fields, values, strict=True):
        departure = row - 1.0 if field.is_positive else row
        rms = math.sqrt(ranks.sum(float(np.vdot(departure, departure))) / count)
        rows.append([rms, *chirp_overlaps(departure, cells, ranks, PROBES)])
    return [*rows, [1.0, math.log(temperature)]]


def chirp_overlaps(field: Floats, cells: tuple[int, ...], ranks: Ranks, probes: int) -> list[float]:
    """Project a field on `probes` chirps, cos(c i²) in the cell index i, which look random."""
    overlaps = []
    for probe in range(probes):
        overlap = field
        for axis, own in reversed(list(enumerate(ranks.block(cells).in_grid))):
            index = np.arange(own.start, own.stop) + 1.0
            overlap = overlap @ np.cos(index**2 * math.sqrt(2.5 + 3 * probe + axis) % math.tau)
        overlaps.append(ranks.sum(float(overlap)) / math.prod(cells))
    return overlaps


def same_start(first: Signature, second: Signature) -> bool:
    """Return whether two signatures agree to within round-off."""
    return len(first) == len(second) and all(
        np.allclose(one, other, rtol=0, atol=TOLERANCE * one[0] + ROUND_OFF)
        for one, other in zip(first, second, strict=True)
    )
