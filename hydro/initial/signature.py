"""This module reduces initial fields to a signature: a few numbers that identify them.

A resumed run uses it to check that it was given the same initial fields. It is the same, to
round-off, on any machine and with any number of MPI processes.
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
    """Return a few numbers that identify the initial fields.

    They are the rms of each field's departure from a uniform gas, its dot products with fixed
    pseudo-random patterns, and ln of the mean temperature.
    """
    count, rows = math.prod(cells), []
    for field, row in zip(fields, values, strict=True):
        departure = row - 1.0 if field.is_positive else row
        rms = math.sqrt(ranks.sum(float(np.vdot(departure, departure))) / count)
        rows.append([rms, *chirp_overlaps(departure, cells, ranks, PROBES)])
    return [*rows, [1.0, math.log(temperature)]]


def chirp_overlaps(field: Floats, cells: tuple[int, ...], ranks: Ranks, probes: int) -> list[float]:
    """Return the mean product of a field with each of `probes` fixed pseudo-random patterns.

    Along each axis a pattern is cos(c i²), where i is the cell's index and c is a constant.
    """
    overlaps = []
    for probe in range(probes):
        overlap = field
        for axis, own in reversed(list(enumerate(ranks.block(cells).in_grid))):
            index = np.arange(own.start, own.stop) + 1.0
            overlap = overlap @ np.cos(index**2 * math.sqrt(2.5 + 3 * probe + axis) % math.tau)
        overlaps.append(ranks.sum(float(overlap)) / math.prod(cells))
    return overlaps


def same_start(first: Signature, second: Signature) -> bool:
    """Return whether two signatures (checksums) of initial fields agree to within round-off."""
    return len(first) == len(second) and all(
        np.allclose(one, other, rtol=0, atol=TOLERANCE * one[0] + ROUND_OFF)
        for one, other in zip(first, second, strict=True)
    )
