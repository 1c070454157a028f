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
from hydro.discretization.equations import Equations
from hydro.model.problem import Problem
from hydro.model.scales import Scales

LID_SHARE = 2e-5  # of the weight
HIGHEST = 1e6  # the lid is never more than so many times as high as the middle grain
# The mass above each point of a column, from the floor up: in even steps, then in even ratios.
ABOVE = np.concatenate([np.linspace(1, 0.1, 400)[:-1], np.geomspace(0.1, LID_SHARE, 400)])
STEEPEST_RISE = 3.0  # of ln T against −ln(mass above)
LARGEST_STEP = 1.0  # of ln T
TRUSTED = 1e-2  # with less mass above, the lid spoils a step
DEEPEST = 20.0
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
        weight = weight_of(line, scales)
        plain[fields.density] = n = _density(line, weight * ABOVE / plain[fields.energy])
        plain[fields.momentum_row(0)] = 0.0
        rises = -np.diff(ABOVE) / np.sqrt(n[1:] * n[:-1])
        heights = np.concatenate([[0.0], np.cumsum(rises)])
        kept = heights <= HIGHEST * heights[np.argmax(ABOVE < 0.5)]
        return cls(heights[kept], ABOVE[kept], plain[:, kept])

    @classmethod
    def guessed(cls, line: Problem, scales: Scales, T: float, depth: float = 0.0) -> "Column":
        """The dilute bed on a floor at T, whose `depth_of` is that.

        Brey, Ruiz-Montero and Moreno, Phys. Rev. E 63, 061305 (2001).
        """
        from scipy.special import hyp0f1

        b = rise_of_T(line) / 4
        speeds = ABOVE ** (-2 * b) * hyp0f1(1 - b, (depth * ABOVE / 2) ** 2)
        plain, gas = np.zeros((len(line.fields), len(ABOVE))), line.gas
        plain[line.fields.energy] = T * (speeds / speeds[0]) ** 2
        plain[line.fields.scalars] = (gas.theta or 1.0) * plain[line.fields.energy]
        return cls.at_rest(line, scales, plain)

    @classmethod
    def of(cls, equations: Equations, state: Floats, change: Floats | None = None) -> "Column":
        """With a `change` of the state, each grain takes its part in that."""
        line, fields = equations.problem, equations.fields
        rows = fields.plain(equations.block.interior(state), equations.heat_capacity)
        masses = rows[fields.density] * line.grid[0].widths
        # The lid presses down as the gas beyond it would.
        weight = weight_of(line, equations.scales)
        on_lid = min(rows[fields.density, -1] * rows[fields.energy, -1] / weight, 1.0)
        above = (np.cumsum(masses[::-1])[::-1] - masses / 2 + on_lid) / (masses.sum() + on_lid)
        if change is not None:
            rows = _following_the_grains(equations, state, change, above)
            rows, above = rows[:, above > TRUSTED], above[above > TRUSTED]
        plain = _interpolated(-np.log(ABOVE), -np.log(above), rows, line)
        heats = slice(fields.energy, fields.thermodynamic.stop)
        plain[heats] *= np.minimum(ABOVE / above[-1], 1) ** -_rises(line, above, rows[heats])
        return cls.at_rest(line, equations.scales, plain)

    @property
    def middle(self) -> float:
        """The height that has half the grains below it."""
        return float(np.interp(-0.5, -self.above, self.heights))

    def warmed(self, line: Problem, scales: Scales, warmth: float) -> "Column":
        plain = _interpolated(-ABOVE, -self.above, self.plain, line)
        line.fields.rescale(plain, 1 / warmth)
        return Column.at_rest(line, scales, plain)

    def lifted(self, height: float) -> "Column":
        return Column(self.heights + height, self.above, self.plain)

    def on(self, line: Problem) -> Floats:
        """The plain values at its cells' centres."""
        return _interpolated(line.grid[0].centres, self.heights, self.plain, line)


def _following_the_grains(
    equations: Equations, state: Floats, change: Floats, above: Floats
) -> Floats:
    """The plain values after the change, at the same mass above, not at the same height."""
    fields, values = equations.fields, equations.block.interior(state)
    rows, heats = (
        fields.plain(values, equations.heat_capacity),
        slice(fields.energy, fields.thermodynamic.stop),
    )
    steps, speed = fields.in_logarithms(values, change, 0.0), np.sqrt(rows[fields.energy])
    steps[heats] -= steps[fields.density]
    steps[fields.momentum] *= speed * math.sqrt(equations.heat_capacity)
    gained = change[fields.density] * equations.problem.grid[0].widths
    gained_above = np.cumsum(gained[::-1])[::-1] - gained / 2
    rows[heats] = np.log(rows[heats])
    steps -= np.gradient(rows, np.log(above), axis=1) * gained_above / above
    steps *= LARGEST_STEP / np.abs(steps[heats][:, above > TRUSTED]).max(initial=LARGEST_STEP)
    rows[heats] = np.exp(rows[heats] + np.clip(steps[heats], -LARGEST_STEP, LARGEST_STEP))
    rows[fields.momentum] += steps[fields.momentum]
    return rows


def weight_of(line: Problem, scales: Scales) -> float:
    """The pressure of the whole bed on its floor."""
    return abs(line.gravity[0]) * line.lengths[0] / scales.speed**2


def rise_of_T(line: Problem) -> float:
    """Where n falls as height^(−λ/μ), T goes as (mass above) to minus this power."""
    if line.gas.bath:
        return 0.0
    dilute = theory_of(line.gas).dilute
    conduction, dufour = float(dilute["lambda"]), float(dilute["mu"])
    if not 0 < dufour < math.inf:
        return 0.0
    return dufour / max(conduction - dufour, dufour / STEEPEST_RISE)


def _rises(line: Problem, above: Floats, heats: Floats) -> Floats:
    """Of each temperature. Two have no simple law, so theirs are read off the top of the bed."""
    if len(heats) == 1:
        return np.array([[rise_of_T(line)]])
    lower = min(int(np.argmax(above < 3 * above[-1])), len(above) - 2)
    slopes = np.log(heats[:, -1:] / heats[:, lower, None]) / math.log(above[lower] / above[-1])
    return np.asarray(np.clip(slopes, 0, STEEPEST_RISE))


def depth_of(line: Problem, scales: Scales) -> float:
    """By about how many e-folds collisions bring √T down, in a dilute bed heated by its floor."""
    gas, dilute = line.gas, theory_of(line.gas).dilute
    conduction = gas.conductivity_ratio * float(dilute["lambda"] - dilute["mu"])
    if gas.bath or any(line.downhill) or not conduction > 0:
        return 0.0
    paths = line.lengths[0] / scales.length / gas.reduced.get("chi", 1.0)
    return min(paths * math.sqrt(gas.f * float(dilute["zeta"]) / (4 * conduction)), DEEPEST)


def _density(line: Problem, ideal: Floats) -> Floats:
    """At which the pressure is that of an ideal gas of the `ideal` density."""
    gas = line.gas
    if not gas.dense:
        return ideal
    excess, contact = (gas.reduced["Z"] - 1) / gas.reduced["chi"], theory_of(gas).contact
    low, high = np.zeros(len(ideal)), np.minimum(ideal, 1 / line.closure.packing)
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
