"""The fields and the means of one moment, from the sums of all replicas.

Every array here starts with an axis of estimates: that from all the replicas, and then one without
each of them. The spread of the latter gives the standard error (the jackknife).
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from closure.support.arrays import Floats
from hydro.boundaries.free_flight import flight_height, flying_shares
from hydro.boundaries.open_top import OpenTop
from hydro.mesh.axes import VELOCITIES
from hydro.storage.dataset import COMPONENTS
from postprocess.coarse_graining.bins import (
    COUNT,
    FLOW,
    FLOW_COUNT,
    FREEDOM,
    HEAT,
    MASS,
    MOMENTUM,
    OFFSET,
    ROUND_OFF,
    SPIN_FREEDOM,
    SPIN_HEAT,
    SPIN_SQUARES,
    SQUARES,
    Bins,
)


def resampled(replicas: Sequence[Floats]) -> Floats:
    """Their mean, and if there are several, the mean without each."""
    total, count = functools.reduce(np.add, replicas), len(replicas)
    result = np.empty((1 + count * (count > 1), *total.shape))
    result[0] = total / count
    for row, own in zip(result[1:], replicas, strict=False):
        row[...] = (total - own) / (count - 1)
    return result


def quotient(above: Any, below: Any) -> Floats:
    """NaN where there is nothing below but round-off."""
    return np.asarray(above / np.where(below > 1e-9, below, np.nan))


class Estimates:
    """In the grains' own units: a diameter, a mass, and whatever speed they were given in."""

    def __init__(self, sums: Floats, bins: Bins) -> None:
        self.sums, self.bins, self._gas = np.moveaxis(sums, -1, 0), bins, bins.problem.gas
        self._cells = tuple(range(1, 1 + bins.problem.dimensions))

    @functools.cached_property
    def T_t(self) -> Floats:
        return quotient(self.sums[HEAT : HEAT + 3].sum(axis=0) / self._gas.d, self.sums[FREEDOM])

    @functools.cached_property
    def T_r(self) -> Floats:
        per_freedom = (self._gas.kappa or 0.0) / (self._gas.f - self._gas.d)
        return quotient(per_freedom * self.sums[SPIN_HEAT], self.sums[SPIN_FREEDOM])

    @functools.cached_property
    def n(self) -> Floats:
        volumes = functools.reduce(np.multiply.outer, map(np.diff, self.bins.edges))
        return np.asarray(self.sums[COUNT] / (volumes * self.bins.breadth))

    def fields(self) -> dict[str, Floats]:
        d, sums = self._gas.d, self.sums
        fields = {
            "n": self.n,
            "T": self.mixed(self.T_t, self.T_r),
            "T_t": self.T_t,
            "T_r": self.T_r,
        }
        fields |= {VELOCITIES[j]: quotient(sums[MOMENTUM + j], sums[MASS]) for j in range(d)}
        return fields | {COMPONENTS[j]: quotient(sums[HEAT + j], sums[FREEDOM]) for j in range(d)}

    def counting_errors(self) -> dict[str, Floats]:
        """Of the fields of one replica, as if its grains were independent and Maxwellian."""
        fields, sums, gas = (
            {name: v[0] for name, v in self.fields().items()},
            self.sums[:, 0],
            self._gas,
        )
        of_one = np.sqrt(quotient(2.0, sums[FREEDOM]))
        errors = {name: fields[name] * of_one for name in COMPONENTS[: gas.d]}
        errors |= dict.fromkeys(VELOCITIES[: gas.d], np.sqrt(quotient(fields["T_t"], sums[MASS])))
        errors["n"] = fields["n"] * np.sqrt(quotient(1.0, sums[COUNT]))
        errors["T_t"] = fields["T_t"] * of_one / math.sqrt(gas.d)
        errors["T_r"] = fields["T_r"] * of_one / math.sqrt(gas.f - gas.d)
        errors["T"] = np.hypot(gas.d * errors["T_t"], (gas.f - gas.d) * errors["T_r"]) / gas.f
        return errors

    def mixed(self, T_t: Floats, T_r: Floats) -> Floats:
        return (self._gas.d * T_t + (self._gas.f - self._gas.d) * T_r) / self._gas.f

    def total(self, values: Floats) -> Floats:
        return np.asarray(values.sum(axis=self._cells))

    def mean(self, field: Floats, kept: int | None = None) -> Floats:
        """Over the grains that collide, in the cells that have a value; or all but one axis."""
        side, over = self.bins.problem.find(OpenTop), tuple(a for a in self._cells if a - 1 != kept)
        counted = 1.0 if side and side.axis == kept else self._counted
        weights = np.where(np.isnan(field), 0.0, self.sums[COUNT] * counted)
        return quotient(np.nansum(weights * field, axis=over), weights.sum(axis=over))

    def per_grain(self, column: int) -> Floats:
        return quotient(self.total(self.sums[column]), self.total(self.sums[COUNT]))

    def energies(self) -> tuple[Floats, Floats]:
        """Of a grain: of its translation and of its spin."""
        return 0.5 * self.per_grain(SQUARES), 0.5 * (self._gas.kappa or 0) * self.per_grain(
            SPIN_SQUARES
        )

    def flow_energy(self) -> Floats:
        """Return a grain's energy that is not heat. Without a flow it is 0 in the mean.

        Each replica's heat is taken from its own energy, since their patterns lie differently.
        """
        flow = self.mean(quotient(self.sums[FLOW], self.sums[FLOW_COUNT]))
        # The noise of the cells' mean velocities has been taken off, but a fixed total has none.
        spared = self.bins.fixed_momenta * self.mean(self.T_t) / self.total(self.sums[COUNT])
        return 0.5 * (flow + spared)

    def round_off(self) -> float:
        """Return the share by which round-off may have changed the mean T_t."""
        return float(self.sums[ROUND_OFF, 0].sum() / self.sums[HEAT : HEAT + 3, 0].sum())

    def T_t_error(self) -> float:
        """Return the relative error of one replica's mean T_t, given its grains' kinetic energy."""
        freedom, count = (float(self.sums[column, 0].sum()) for column in (FREEDOM, COUNT))
        return math.sqrt(2 / self._gas.d * (1 / freedom - 1 / count)) if freedom else math.nan

    def height(self, of_all: bool = False) -> Floats:
        problem, weights = self.bins.problem, 1.0 if of_all else self._counted
        mass, total = self.total(weights * self.sums[MASS]), np.zeros(len(self.n))
        for axis, (g, edges) in enumerate(zip(problem.downward, self.bins.edges, strict=True)):
            centres = self._along(axis, (edges[:-1] + edges[1:]) / 2)
            place = self.total(weights * (self.sums[OFFSET + axis] + centres * self.sums[MASS]))
            top = problem.lengths[axis] / self._gas.diameter
            total += abs(g) * (top - place / mass if g > 0 else place / mass)
        return total / math.hypot(*problem.downward)

    def free_flight_height(self) -> Floats:
        side = self.bins.problem.find(OpenTop)
        assert side
        edges = self.bins.edges[side.axis]
        heights = edges[::-1] if side.end else edges[-1] - edges
        return np.array([flight_height(each, self.bins.aloft, heights) for each in self._layers()])

    def share_alone(self) -> float:
        """Of the grains that collide: those in a cell that has no temperature."""
        return float(self.mean(np.isnan(self.T_t).astype(float))[0])

    def _layers(self) -> Floats:
        """Their shares of the grains, from the open side down."""
        side = self.bins.problem.find(OpenTop)
        assert side
        layers = self.sums[COUNT].sum(axis=tuple(a for a in self._cells if a != 1 + side.axis))
        return np.asarray((layers / layers.sum(axis=1, keepdims=True))[:, :: 1 - 2 * side.end])

    @functools.cached_property
    def _counted(self) -> Any:
        if not (side := self.bins.problem.find(OpenTop)):
            return 1.0
        return self._along(
            side.axis, 1 - flying_shares(self._layers(), self.bins.aloft)[:, :: 1 - 2 * side.end]
        )

    def _along(self, axis: int, values: Floats) -> Floats:
        shape = [values.shape[-1] if a == 1 + axis else 1 for a in self._cells]
        return values.reshape(-1, *shape)
