"""Gravity gives every grain the same constant acceleration."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from hydro.mesh.axes import Vector, turned_about_x
from hydro.model.conservation import Influence
from hydro.model.flow import Flow
from hydro.model.forcing import Forcing
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.model.snapshot import Snapshot
from hydro.model.source import SourceTerms, UniformSource


@dataclass(frozen=True)
class Gravity(UniformSource):
    """`Gravity` is a constant acceleration.

    It presses the gas on a floor, or drives it downhill.
    """

    gravity: Vector

    name = "gravity"

    def terms(self, flow: Flow) -> SourceTerms:
        """Return the force ρ g and its power ρ g·u."""
        force = np.multiply.outer(self.gravity[: len(flow.u)], flow.rho)
        return SourceTerms(force, (force * flow.u).sum(axis=0))

    def forcing(self, problem: Problem, scales: Scales, time: float) -> Forcing:
        return Forcing(scales.reduced_acceleration(self.gravity))

    def permuted(self, order: Sequence[int]) -> Self:
        x, y, z = (self.gravity[axis] for axis in order)
        return type(self)((x, y, z))

    def turned(self, angle: float) -> Self:
        return type(self)(turned_about_x(self.gravity, angle))

    def influence(self, problem: Problem) -> Influence:
        return Influence(
            pushes_along=[axis for axis, g in enumerate(self.gravity) if g],
            heats_up_to=math.inf if any(problem.tangential_gravity) else 0.0,
            sets_scale=True,
        )

    def provenance(self) -> dict[str, str]:
        # Resuming and the budget know this source by name. A new source must not copy this.
        return {}

    def series(self, problem: Problem) -> Iterable[str]:
        work = ["gravity_work"] * problem.gravity_does_work
        return ["height"] * any(problem.normal_gravity) + work

    def sample(self, snapshot: Snapshot) -> dict[str, float]:
        problem, sample = snapshot.peak_problem, {}
        if any(problem.normal_gravity):
            sample["height"] = _height(snapshot) / problem.gas.mean_free_path
        if problem.gravity_does_work:
            working = np.subtract(snapshot.problem.gravity, problem.potential_gravity)
            sample["gravity_work"] = snapshot.power_of(working.tolist())
        return sample

    def stop_reason(self, snapshot: Snapshot) -> str:
        """Return "settled" once the gas has too little energy ever to be more than one cell deep.

        The grid cannot represent so thin a layer.
        """
        problem, scales, energy = snapshot.problem, snapshot.scales, snapshot.diagnostics.energy
        if not (weight := math.hypot(*problem.normal_gravity)):
            return ""
        along = zip(problem.normal_gravity, problem.grid, strict=True)
        falls = (abs(g) * axis.length * axis.widths[-1 if g > 0 else 0] for g, axis in along)
        one_cell = max(falls) / scales.speed**2
        enough = (problem.closure.heat_capacity + 1) * one_cell
        if energy > enough or problem.conservation.has_source(above=one_cell * scales.temperature):
            return ""
        n = snapshot.continuum.density(snapshot.state)
        energy += weight * snapshot.height(n, problem.normal_gravity) / scales.speed**2
        can_rise = energy >= enough or problem.closure.collisions_heat(snapshot.diagnostics)
        return "" if can_rise else "settled"


def _height(snapshot: Snapshot) -> float:
    n = snapshot.continuum.density(snapshot.state)
    return snapshot.height(n, snapshot.peak_problem.normal_gravity)
