"""This module estimates hydrodynamic fields from sums over the grains in each cell.

The sums come from replicas, which are independent simulations. Every array here starts with an axis
of estimates. Estimate 0 uses all the replicas, and each further estimate leaves one replica out.
The spread of those gives the standard error (the jackknife).
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from closure import InputError
from closure.support.arrays import Floats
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
from postprocess.coarse_graining.free_flight import colliding_shares


def jackknife_means(replicas: Sequence[Floats]) -> Floats:
    """Return the mean of all the arrays, followed by the means that each leave one array out."""
    total, count = functools.reduce(np.add, replicas), len(replicas)
    result = np.empty((1 + count * (count > 1), *total.shape))
    result[0] = total / count
    for row, own in zip(result[1:], replicas, strict=False):
        row[...] = (total - own) / (count - 1)
    return result


def quotient(above: Any, below: Any) -> Floats:
    """Return `above` divided by `below`, or NaN where `below` is only round-off."""
    return np.asarray(above / np.where(below > 1e-9, below, np.nan))


class Estimates:
    """`Estimates` gives density, velocity and temperatures from sums over the grains in each cell.

    Lengths are in grain diameters and masses in grain masses. Velocities keep the unit in which the
    grains' velocities were given.
    """

    def __init__(self, sums: Floats, bins: Bins) -> None:
        self.sums, self.bins, self._gas = np.moveaxis(sums, -1, 0), bins, bins.problem.gas
        self._cells = tuple(range(1, 1 + bins.problem.dimensions))

    @functools.cached_property
    def T_t(self) -> Floats:
        parts = zip(self.bins.heat_weights, self.sums[HEAT : HEAT + 3], strict=True)
        return quotient(sum(weight * heat for weight, heat in parts), self.sums[FREEDOM])

    @functools.cached_property
    def T_r(self) -> Floats:
        per_freedom = (self._gas.kappa or 0.0) / (self._gas.f - self._gas.d)
        return quotient(per_freedom * self.sums[SPIN_HEAT], self.sums[SPIN_FREEDOM])

    @functools.cached_property
    def n(self) -> Floats:
        volumes = functools.reduce(np.multiply.outer, map(np.diff, self.bins.edges))
        return np.asarray(self.sums[COUNT] / (volumes * self.bins.cross_section))

    def fields(self) -> dict[str, Floats]:
        d, sums = self._gas.d, self.sums
        fields = {
            "n": self.n,
            "T": self.mixed(self.T_t, self.T_r),
            "T_t": self.T_t,
            "T_r": self.T_r,
        }
        fields |= {VELOCITIES[j]: quotient(sums[MOMENTUM + j], sums[MASS]) for j in range(d)}
        fields |= {COMPONENTS[j]: quotient(sums[HEAT + j], sums[FREEDOM]) for j in range(d)}
        unseen = ("u_z", "T_zz") * bool(self.bins.like_the_unseen)
        return fields | {name: np.full_like(self.n, np.nan) for name in unseen}

    def counting_errors(self) -> dict[str, Floats]:
        """Return one simulation's standard errors, assuming independent Maxwellian grains."""
        fields = {name: values[0] for name, values in self.fields().items()}
        sums, gas = self.sums[:, 0], self._gas
        of_one = np.sqrt(quotient(2.0, sums[FREEDOM]))
        errors = {name: fields[name] * of_one for name in COMPONENTS[: gas.d]}
        errors |= dict.fromkeys(VELOCITIES[: gas.d], np.sqrt(quotient(fields["T_t"], sums[MASS])))
        errors["n"] = fields["n"] * np.sqrt(quotient(1.0, sums[COUNT]))
        errors["T_t"] = fields["T_t"] * of_one * math.hypot(*self.bins.heat_weights)
        errors["T_r"] = fields["T_r"] * of_one / math.sqrt(gas.f - gas.d)
        errors["T"] = np.hypot(gas.d * errors["T_t"], (gas.f - gas.d) * errors["T_r"]) / gas.f
        return errors

    def mixed(self, T_t: Floats, T_r: Floats) -> Floats:
        """Return the overall temperature: translational `T_t` and rotational `T_r` combined.

        Each is weighted by its number of degrees of freedom.
        """
        return (self._gas.d * T_t + (self._gas.f - self._gas.d) * T_r) / self._gas.f

    def total(self, values: Floats) -> Floats:
        """Return the sum over all cells, for each jackknife estimate."""
        return np.asarray(values.sum(axis=self._cells))

    def mean(self, field: Floats, kept: int | None = None) -> Floats:
        """Return a field's mean over the grains, or its profile along the axis `kept`.

        Cells that are NaN are left out. So are grains that fly without colliding below an open top,
        except in a vertical profile.
        """
        over = tuple(a for a in self._cells if a - 1 != kept)
        counted = 1.0 if kept in self.bins.problem.vacuum_axes else self._colliding
        weights = np.where(np.isnan(field), 0.0, self.sums[COUNT] * counted)
        return quotient(np.nansum(weights * field, axis=over), weights.sum(axis=over))

    def per_grain(self, column: int) -> Floats:
        return quotient(self.total(self.sums[column]), self.total(self.sums[COUNT]))

    def energies(self, log_speed: float) -> tuple[Floats, Floats]:
        """Return a grain's mean translational and rotational energy, in physical units.

        The grains' velocities times exp(`log_speed`) are their physical velocities.
        """
        unit, kappa = np.exp(math.log(self._gas.mass) + 2 * log_speed), self._gas.kappa or 0
        kinetic, spin = 0.5 * self.per_grain(SQUARES), 0.5 * kappa * self.per_grain(SPIN_SQUARES)
        if like := self.bins.like_the_unseen:
            heat = sum(self.sums[HEAT + axis] for axis in like) / len(like)
            kinetic += 0.5 * self.mean(quotient(heat, self.sums[FREEDOM]))
        return unit * kinetic, unit * spin

    def flow_energy(self) -> Floats:
        """Return the kinetic energy of the flow per grain: a grain's energy less its thermal part.

        The thermal part is subtracted in each simulation separately, since each has its own flow
        pattern. For a gas without flow the result is 0 on average.
        """
        flow = self.mean(quotient(self.sums[FLOW], self.sums[FLOW_COUNT]))
        # The noise of the cells' mean velocities has been taken off, but a fixed total has none.
        correction = self.bins.fixed_momenta * self.mean(self.T_t) / self.total(self.sums[COUNT])
        return 0.5 * (flow + correction)

    def round_off(self) -> float:
        """Return the relative error that round-off may cause in the mean temperature T_t."""
        return float(self.sums[ROUND_OFF, 0].sum() / self.sums[HEAT : HEAT + 3, 0].sum())

    def T_t_error(self) -> float:
        """Return the relative statistical error of one simulation's mean translational temperature.

        The grains' total kinetic energy is known exactly, so only its split into flow and heat is
        uncertain.
        """
        freedom, count = (float(self.sums[column, 0].sum()) for column in (FREEDOM, COUNT))
        return math.sqrt(2 / self._gas.d * (1 / freedom - 1 / count)) if freedom else math.nan

    def height(self, of_all: bool = False) -> Floats:
        """Return the height of the centre of mass, in diameters.

        Grains that fly without colliding below an open top count only if `of_all` is true.
        """
        problem, weights = self.bins.problem, 1.0 if of_all else self._colliding
        mass, total = self.total(weights * self.sums[MASS]), np.zeros(len(self.n))
        for axis, (g, edges) in enumerate(
            zip(problem.normal_gravity, self.bins.edges, strict=True)
        ):
            centres = ((edges[:-1] + edges[1:]) / 2).reshape(
                -1, *[1] * (problem.dimensions - 1 - axis)
            )
            place = self.total(weights * (self.sums[OFFSET + axis] + centres * self.sums[MASS]))
            top = problem.lengths[axis] / self._gas.diameter
            total += abs(g) * (top - place / mass if g > 0 else place / mass)
        return total / math.hypot(*problem.normal_gravity)

    def share_alone(self) -> float:
        """Return the share of the grains in cells that hold too few to define a temperature."""
        return float(self.mean(np.isnan(self.T_t).astype(float))[0])

    def log_T_t(self, log_speed: float) -> float:
        """Return ln of the mean translational temperature, in physical units.

        The grains' velocities times exp(`log_speed`) are their physical velocities.
        """
        T_t = float(self.mean(self.T_t)[0])
        if not T_t > 0:
            cause = (
                "no cell holds enough grains" if math.isnan(T_t) else "the grains all move alike"
            )
            raise InputError(
                f"domain.cells = {list(self.bins.problem.cells)}: there is no temperature, since "
                f"{cause}; use fewer cells, or more grains"
            )
        return math.log(T_t * self._gas.mass) + 2 * log_speed

    @functools.cached_property
    def _colliding(self) -> Floats | float:
        return colliding_shares(self.sums[COUNT], self.bins.problem)
