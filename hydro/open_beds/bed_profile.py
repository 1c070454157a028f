"""This module describes a bed at rest by its fields as functions of the mass above each point.

In that form T and u hardly depend on the cells that they were found on, so they can carry a bed
from one grid to the next. Heights are fractions of the box's nominal height, with the floor at 0.
Everything else is in the solver's units.
"""

import math
from dataclasses import dataclass

import numpy as np

from closure.gas import theory_of
from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.model.problem import Problem
from hydro.model.scales import Scales

LID_SHARE = 2e-5  # The lid that ends the grid carries this share of the weight.
LARGEST_HEIGHT_RATIO = 1e6  # The lid is at most so many times as high as the median grain.
# This is the share of the mass above each point of a profile, from the floor up.
MASS_ABOVE = np.concatenate([np.linspace(1, 0.1, 400)[:-1], np.geomspace(0.1, LID_SHARE, 400)])
LARGEST_EXPONENT = 3.0  # T rises at most as (mass above) to minus this power.
LARGEST_STEP = 1.0  # One Newton step changes ln T by at most this.
LEAST_MASS_ABOVE = 1e-2  # Where less of the mass lies above, the lid spoils a Newton step.
LARGEST_DEPTH = 20.0  # This caps `cooling_depth`.
BISECTIONS = 50
VACUUM = np.array(0.0)  # This is its volume fraction.


@dataclass(frozen=True)
class BedProfile:
    """A `BedProfile` lists heights in a bed, with the fields and the mass fraction above each."""

    heights: Floats
    above: Floats
    primitive: Floats  # These are the primitive values, such as n and T, at each height.

    @classmethod
    def at_rest(cls, line: Problem, scales: Scales, primitive: Floats) -> "BedProfile":
        """Return the bed with the temperatures in `primitive`, and the hydrostatic density.

        `primitive` gives the fields at points that have the mass fractions `MASS_ABOVE` above them.
        """
        fields, primitive = line.fields, primitive.copy()
        weight = floor_pressure(line, scales)
        primitive[fields.density] = n = _density(
            line, weight * MASS_ABOVE / primitive[fields.energy]
        )
        primitive[fields.momentum_row(0)] = 0.0
        rises = -np.diff(MASS_ABOVE) / np.sqrt(n[1:] * n[:-1])
        heights = np.concatenate([[0.0], np.cumsum(rises)])
        kept = heights <= LARGEST_HEIGHT_RATIO * heights[np.argmax(MASS_ABOVE < 0.5)]
        return cls(heights[kept], MASS_ABOVE[kept], primitive[:, kept])

    @classmethod
    def guessed(cls, line: Problem, scales: Scales, T: float, depth: float = 0.0) -> "BedProfile":
        """Return the analytic profile of a dilute bed whose floor has the temperature `T`.

        `depth` is about how many e-folds collisions lower √T through the bed. See Brey,
        Ruiz-Montero and Moreno, Phys. Rev. E 63, 061305 (2001).
        """
        from scipy.special import hyp0f1

        b = temperature_exponent(line) / 4
        speeds = MASS_ABOVE ** (-2 * b) * hyp0f1(1 - b, (depth * MASS_ABOVE / 2) ** 2)
        primitive, gas = np.zeros((len(line.fields), len(MASS_ABOVE))), line.gas
        primitive[line.fields.energy] = T * (speeds / speeds[0]) ** 2
        primitive[line.fields.scalars] = (gas.theta or 1.0) * primitive[line.fields.energy]
        return cls.at_rest(line, scales, primitive)

    @classmethod
    def of(cls, equations: Equations, state: Floats, change: Floats | None = None) -> "BedProfile":
        """Return the profile of a 1D state, after adding any `change` to its fields.

        The change is applied at a fixed mass above each point, not at a fixed height.
        """
        line, fields = equations.problem, equations.fields
        rows = fields.primitive(equations.block.interior(state), equations.heat_capacity)
        masses = rows[fields.density] * line.grid[0].widths
        # The lid presses down as the gas beyond it would.
        weight = floor_pressure(line, equations.scales)
        on_lid = min(rows[fields.density, -1] * rows[fields.energy, -1] / weight, 1.0)
        above = (np.cumsum(masses[::-1])[::-1] - masses / 2 + on_lid) / (masses.sum() + on_lid)
        if change is not None:
            rows = _lagrangian_update(equations, state, change, above)
            rows, above = rows[:, above > LEAST_MASS_ABOVE], above[above > LEAST_MASS_ABOVE]
        primitive = _interpolated(-np.log(MASS_ABOVE), -np.log(above), rows, line)
        heats = slice(fields.energy, fields.thermodynamic.stop)
        primitive[heats] *= np.minimum(MASS_ABOVE / above[-1], 1) ** -_temperature_exponents(
            line, above, rows[heats]
        )
        return cls.at_rest(line, equations.scales, primitive)

    @property
    def median_height(self) -> float:
        """Return the height that has half the grains below it."""
        return float(np.interp(-0.5, -self.above, self.heights))

    def warmed(self, line: Problem, scales: Scales, warmth: float) -> "BedProfile":
        """Return the bed at rest whose temperatures are `warmth` times higher."""
        primitive = _interpolated(-MASS_ABOVE, -self.above, self.primitive, line)
        line.fields.rescale(primitive, 1 / warmth)
        return BedProfile.at_rest(line, scales, primitive)

    def lifted(self, height: float) -> "BedProfile":
        return BedProfile(self.heights + height, self.above, self.primitive)

    def on(self, line: Problem) -> Floats:
        """Return n, T and u interpolated to the cell centres of the 1D problem `line`."""
        return _interpolated(line.grid[0].centres, self.heights, self.primitive, line)


def _lagrangian_update(
    equations: Equations, state: Floats, change: Floats, above: Floats
) -> Floats:
    """Return n, T and u after a change that is applied at fixed mass above, not at fixed height."""
    fields, values = equations.fields, equations.block.interior(state)
    rows, heats = (
        fields.primitive(values, equations.heat_capacity),
        slice(fields.energy, fields.thermodynamic.stop),
    )
    steps, speed = fields.to_log_step(values, change, 0.0), np.sqrt(rows[fields.energy])
    steps[heats] -= steps[fields.density]
    steps[fields.momentum] *= speed * math.sqrt(equations.heat_capacity)
    gained = change[fields.density] * equations.problem.grid[0].widths
    gained_above = np.cumsum(gained[::-1])[::-1] - gained / 2
    rows[heats] = np.log(rows[heats])
    steps -= np.gradient(rows, np.log(above), axis=1) * gained_above / above
    steps *= LARGEST_STEP / np.abs(steps[heats][:, above > LEAST_MASS_ABOVE]).max(
        initial=LARGEST_STEP
    )
    rows[heats] = np.exp(rows[heats] + np.clip(steps[heats], -LARGEST_STEP, LARGEST_STEP))
    rows[fields.momentum] += steps[fields.momentum]
    return rows


def floor_pressure(line: Problem, scales: Scales) -> float:
    """Return the pressure of the whole bed on its floor."""
    return abs(line.gravity[0]) * line.lengths[0] / scales.speed**2


def temperature_exponent(line: Problem) -> float:
    """Return p in T ∝ (mass above)^(−p), which holds high in a dilute bed."""
    if _has_volume_source(line):
        return 0.0
    dilute = theory_of(line.gas).at(VACUUM)
    conduction, dufour = float(dilute["lambda"]), float(dilute["mu"])
    if not 0 < dufour < math.inf:
        return 0.0
    return dufour / max(conduction - dufour, dufour / LARGEST_EXPONENT)


def _temperature_exponents(line: Problem, above: Floats, heats: Floats) -> Floats:
    """Return p in T ∝ (mass above)^(−p) at the top of a bed, for each temperature.

    With one temperature p comes from theory. With two it is measured from the profile.
    """
    if len(heats) == 1:
        return np.array([[temperature_exponent(line)]])
    lower = min(int(np.argmax(above < 3 * above[-1])), len(above) - 2)
    slopes = np.log(heats[:, -1:] / heats[:, lower, None]) / math.log(above[lower] / above[-1])
    return np.asarray(np.clip(slopes, 0, LARGEST_EXPONENT))


def cooling_depth(line: Problem, scales: Scales) -> float:
    """Return by about how many e-folds collisions lower √T, in a dilute bed on a hot floor."""
    gas, dilute = line.gas, theory_of(line.gas).at(VACUUM)
    conduction = gas.conductivity_ratio * float(dilute["lambda"] - dilute["mu"])
    if _has_volume_source(line) or any(line.tangential_gravity) or not conduction > 0:
        return 0.0
    paths = line.lengths[0] / scales.length / gas.reduced.get("chi", 1.0)
    return min(paths * math.sqrt(gas.f * float(dilute["zeta"]) / (4 * conduction)), LARGEST_DEPTH)


def _has_volume_source(line: Problem) -> bool:
    """Return whether a source, such as a bath, heats or cools the gas throughout its volume."""
    return any(source.influence(line).keeps_uniform for source in line.sources)


def _density(line: Problem, ideal: Floats) -> Floats:
    """Return the density at which the pressure is that of an ideal gas of density `ideal`."""
    gas = line.gas
    if not gas.dense:
        return ideal
    compressibility = theory_of(gas).one_temperature.compressibility
    low, high = np.zeros(len(ideal)), np.minimum(ideal, 1 / line.closure.phi_over_limit)
    for _ in range(BISECTIONS):
        n = (low + high) / 2
        is_over = n * compressibility(n * gas.volume_fraction) > ideal
        low, high = np.where(is_over, low, n), np.where(is_over, n, high)
    return low


def _interpolated(wanted: Floats, known: Floats, rows: Floats, line: Problem) -> Floats:
    """Interpolate each field from the `known` to the `wanted` points, by its log if positive."""
    found = np.empty((len(rows), len(wanted)))
    for field, row, result in zip(line.fields, rows, found, strict=True):
        if field.is_positive and row.min() > 0:
            result[:] = np.exp(np.interp(wanted, known, np.log(row)))
        else:
            result[:] = np.interp(wanted, known, row)
    return found
