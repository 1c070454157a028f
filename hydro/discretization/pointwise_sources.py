"""Average the terms of general sources over the cells, to fourth order.

The kernels apply only sources that are the same everywhere. Any other source is evaluated here, in
NumPy, at the cells' centres.
"""

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
from hydro.mesh.axes import AXES
from hydro.mesh.cells import CellAxis
from hydro.model.fields import Fields
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.model.source import Source
from hydro.parallel.block import Block
from hydro.state_layout import GHOSTS

MARGIN = 2  # One layer of ghost cells gives the point values, and one more their averages.
LARGEST_CORRECTION = 0.25  # Where n or the heat would change by more, the flow is not smooth.


class PointwiseSources:
    """A `PointwiseSources` evaluates non-uniform sources on the cells that one process holds."""

    def __init__(self, problem: Problem, scales: Scales, fields: Fields, block: Block) -> None:
        self._scales, self._fields, self._block = scales, fields, block
        self._rate_units = scales.frequency * scales.row_units(fields)
        self._tilts, centres = [], []
        for axis, (cells, own) in enumerate(zip(problem.grid, block.in_grid, strict=True)):
            midpoints, tilts = _midpoints_and_tilts(cells, own)
            self._tilts.append(tilts.reshape(-1, *[1] * (problem.dimensions - 1 - axis)))
            # A cell's midpoint is the average of the coordinate, which on graded cells is not its
            # value at the centre.
            centres.append(midpoints[1:-1] - _excess(midpoints, [tilts]))
        self._position = tuple(np.meshgrid(*centres, indexing="ij", sparse=True))
        for coordinate in self._position:
            coordinate.flags.writeable = False

    def averages(self, source: Source, state: Floats, time: float) -> Floats:
        """Return the cell averages of what a source adds to each field's rate of change.

        The state's ghost cells must be filled.
        """
        fields = self._fields
        with np.errstate(all="ignore"):  # A stage that is not physical is rejected later.
            flow = self._scales.flow_of(fields, self._point_values(state), self._position, time)
            terms, rates = source.terms(flow), np.zeros((len(fields), *flow.n.shape))
            rates[fields.energy], rates[fields.scalars] = terms.power, terms.scalars
            if np.abs(terms.force[fields.components :]).max(initial=0.0) > 0:
                raise InputError(
                    f"the source {source.name} needs more axes in pushes_along: list there "
                    f"every axis after {AXES[fields.components - 1]} along which it has a force"
                )
            rates[fields.momentum] = terms.force[: fields.components]
            rates = (rates.T / self._rate_units).T
            return _inner(rates, len(self._tilts)) + _excess(rates, [t[1:-1] for t in self._tilts])

    def _point_values(self, state: Floats) -> Floats:
        """Convert cell averages to values at the cell centres, with one layer of ghost cells."""
        fields, block = self._fields, self._block
        wanted = (slice(GHOSTS - MARGIN, GHOSTS + count + MARGIN) for count in block.cells)
        padded = state.reshape(-1, *block.padded)[(slice(None), *wanted)]
        averages = _inner(padded, len(block.cells))
        points = averages - _excess(padded, self._tilts)
        of_n = points[fields.density] / averages[fields.density]
        of_heat = fields.thermal_energy(points) / fields.thermal_energy(averages)
        change = np.maximum(np.abs(of_n - 1), np.abs(of_heat - 1))
        # The correction fades out, so that the rate stays a continuous function of the state.
        share = np.nan_to_num(np.clip(2 - 2 * change / LARGEST_CORRECTION, 0, 1))
        return np.asarray(averages + share * (points - averages))


def _midpoints_and_tilts(axis: CellAxis, own: slice) -> tuple[Floats, Floats]:
    """Return the cells' midpoints, and the `Metric.tilt` that corrects averages for stretching.

    The midpoints include `MARGIN` ghost cells at each end, and the tilts one fewer.
    """
    widths, tilts = np.ones(axis.count + 2 * MARGIN), np.zeros(axis.count + 2 * MARGIN)
    if axis.grading:
        _, _, widths, tilts = axis.grading.metric(axis.count, MARGIN)
    places = (np.cumsum(widths) - widths / 2 - widths[:MARGIN].sum()) / axis.count + axis.edges[0]
    wanted = slice(own.start, own.stop + 2 * MARGIN)
    return axis.length * places[wanted], tilts[wanted][1:-1]


def _inner(values: Floats, dimensions: int) -> Floats:
    """Return the values without their outermost layer of cells."""
    leading = [slice(None)] * (values.ndim - dimensions)
    return values[(*leading, *[slice(1, -1)] * dimensions)]


def _excess(values: Floats, tilts: list[Floats]) -> Floats:
    """Return the cell average less the value at the centre, for all but the outermost cells."""
    centre = _inner(values, len(tilts))
    excess = np.zeros(centre.shape)
    for axis, tilt in enumerate(tilts):
        below, above = (
            values[(..., *(shift if a == axis else slice(1, -1) for a in range(len(tilts))))]
            for shift in (slice(None, -2), slice(2, None))
        )
        excess += (below + above - 2 * centre) / 24 + tilt * (above - below)
    return excess
