"""A bed at rest under its own weight, told by the mass above each point.

T and u, as functions of that mass, hardly depend on the cells that they were found on. So they
carry a bed from one set of cells to the next. Heights are shares of the line's length, with the
floor at 0, and the rest is in the solver's units.
"""

import math
from dataclasses import dataclass

import numpy as np

from closure.gas import theory_of
from closure.support.arrays import Floats
from hydro.problem import Problem
from hydro.scales import Scales
from hydro.scheme.equations import Equations

LID_SHARE = 2e-5  # of the weight
HIGHEST = 1e6  # the lid is never more than so many times as high as the middle grain
# The mass above each point of a column, from the floor up: in even steps, then in even ratios.
ABOVE = np.concatenate([np.linspace(1, 0.1, 400)[:-1], np.geomspace(0.1, LID_SHARE, 400)])
STEEPEST_RISE = 3.0  # of ln T against −ln(mass above)
BISECTIONS = 50


@dataclass(frozen=True)
class Column:
    heights: Floats
    above: Floats
    plain: Floats  # n, T and the other rows of a state, at each height

    @classmethod
    def at_rest(cls, line: Problem, scales: Scales, plain: Floats) -> "Column":
        """Those rows are given at each of ABOVE. The density is found from the weight."""
        fields, plain = line.fields, plain.copy()
        weight = abs(line.gravity[0]) * line.lengths[0] / scales.speed**2
        plain[fields.density] = n = _density(line, weight * ABOVE / plain[fields.energy])
        plain[fields.momentum_row(0)] = 0.0
        rises = -np.diff(ABOVE) / np.sqrt(n[1:] * n[:-1])
        heights = np.concatenate([[0.0], np.cumsum(rises)])
        kept = heights <= HIGHEST * heights[np.argmax(ABOVE < 0.5)]
        return cls(heights[kept], ABOVE[kept], plain[:, kept])

    @classmethod
    def guessed(cls, line: Problem, scales: Scales, T: float) -> "Column":
        """About that hot. Higher up no heat flows, so T rises as n falls."""
        plain, gas = np.zeros((len(line.fields), len(ABOVE))), line.gas
        plain[line.fields.energy] = T * np.minimum(2 * ABOVE, 1) ** -rise_of_T(line)
        plain[line.fields.spin] = (gas.theta or 1.0) * plain[line.fields.energy]
        return cls.at_rest(line, scales, plain)

    @classmethod
    def of(cls, equations: Equations, state: Floats) -> "Column":
        line, fields = equations.problem, equations.fields
        rows = fields.plain(equations.block.interior(state), equations.law.heat_capacity)
        masses = rows[fields.density] * line.grid[0].widths
        # The lid presses down as the gas beyond it would.
        weight = abs(line.gravity[0]) * line.lengths[0] / equations.scales.speed**2
        on_lid = min(rows[fields.density, -1] * rows[fields.energy, -1] / weight, 1.0)
        above = (np.cumsum(masses[::-1])[::-1] - masses / 2 + on_lid) / (masses.sum() + on_lid)
        plain = _interpolated(-np.log(ABOVE), -np.log(above), rows, line)
        plain[fields.energy : fields.scalars.stop] *= np.minimum(
            ABOVE / above[-1], 1
        ) ** -rise_of_T(line)
        return cls.at_rest(line, equations.scales, plain)

    def warmed(self, line: Problem, scales: Scales, warmth: float) -> "Column":
        plain = _interpolated(-ABOVE, -self.above, self.plain, line)
        line.fields.rescale(plain, 1 / warmth)
        return Column.at_rest(line, scales, plain)

    def lifted(self, height: float) -> "Column":
        return Column(self.heights + height, self.above, self.plain)

    def on(self, line: Problem) -> Floats:
        """The plain values at its cells' centres."""
        return _interpolated(line.grid[0].centres, self.heights, self.plain, line)


def rise_of_T(line: Problem) -> float:
    """Where n falls as height^(−λ/μ), T goes as (mass above) to minus this power."""
    if line.gas.bath:
        return 0.0
    dilute = theory_of(line.gas).dilute
    conduction, dufour = float(dilute["lambda"]), float(dilute["mu"])
    if not 0 < dufour < math.inf:
        return 0.0
    return dufour / max(conduction - dufour, dufour / STEEPEST_RISE)


def _density(line: Problem, ideal: Floats) -> Floats:
    """At which the pressure is that of an ideal gas of the `ideal` density."""
    gas = line.gas
    if not gas.dense:
        return ideal
    excess, contact = (gas.reduced["Z"] - 1) / gas.reduced["chi"], theory_of(gas).contact
    low, high = np.zeros(len(ideal)), np.minimum(ideal, 1 / line.packing)
    for _ in range(BISECTIONS):
        n = (low + high) / 2
        is_over = n * (1 + excess * n * contact(n * gas.volume_fraction)[0]) > ideal
        low, high = np.where(is_over, low, n), np.where(is_over, n, high)
    return low


def _interpolated(wanted: Floats, known: Floats, rows: Floats, line: Problem) -> Floats:
    """Positive fields by their logarithms."""
    found = np.empty((len(rows), len(wanted)))
    for field, row, result in zip(line.fields, rows, found, strict=True):
        if field.is_positive and row.min() > 0:
            result[:] = np.exp(np.interp(wanted, known, np.log(row)))
        else:
            result[:] = np.interp(wanted, known, row)
    return found
