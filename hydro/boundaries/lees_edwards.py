"""A Lees–Edwards boundary is periodic, but the images of the box slide past one another.

With the flow along x, its gradient along y and the shear rate γ, every field obeys

    f(x, y + L) = f(x − γ L t, y),

and u_x gains γ L. See Lees and Edwards, J. Phys. C 5, 1921 (1972). The compiled form is in
`hydro.kernels.lees_edwards`.
"""

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from hydro.boundaries.periodic import Periodic
from hydro.model.conservation import Influence
from hydro.model.diagnostics import Check
from hydro.model.problem import Problem
from hydro.model.snapshot import Snapshot
from hydro.model.uniform_shear import UniformShear

SERIES = "shear_stress", "pressure_mean", "energy_input_shear"
# Above this shear rate, over the collision frequency, T_t or the stress can be over 20% off.
LARGEST_REDUCED_RATE = 0.3
# Layers grow so slowly that the scheme's dissipation competes. For one dense gas, their rate was
# 0.5% too low on 32 cells, 12% on 16, and negative on 8.
FEWEST_CELLS = 24
UNIFORM = 1e-9  # A density that varies by less than this share is uniform.


@dataclass(frozen=True)
class LeesEdwards(Periodic):
    """A `LeesEdwards` boundary is one end of the axis along which the mean flow varies.

    The two ends act as one, so only the lower end reports anything.
    """

    mean_flow: UniformShear

    @property
    def shear(self) -> UniformShear:
        return self.mean_flow

    def permuted(self, order: Sequence[int]) -> Self:
        return dataclasses.replace(super().permuted(order), mean_flow=self.shear.permuted(order))

    def influence(self, problem: Problem) -> Influence:
        # Grains that cross the boundary change the momentum along the flow.
        return Influence(
            frame_velocity={self.shear.flow: 0.0},
            pushes_along=[self.shear.flow],
            heats_up_to=math.inf,
            sets_scale=True,
            suits_cooling_theta=True,
        )

    def attributes(self, problem: Problem) -> dict[str, Any]:
        return self.shear.attributes()

    def series(self, problem: Problem) -> Iterable[str]:
        return () if self.end else SERIES

    def sample(self, snapshot: Snapshot) -> dict[str, float]:
        """Return the mean stress and pressure, and the work −γ P_xy that the shear does.

        The stress is the mean flux of the momentum relative to the mean flow. So it includes what
        any eddies carry, which is the Reynolds stress.
        """
        if self.end:
            return {}
        problem, shear, fields = snapshot.problem, self.shear, snapshot.fields
        at_centres = shear.velocities(problem.grid, snapshot.block.in_grid)
        at_faces = (at_centres - shear.rate * problem.grid[self.axis].spacing / 2) / snapshot.speed
        fluxes = snapshot.fluxes(self.axis)
        relative = fluxes[fields.momentum_row(shear.flow)] - at_faces * fluxes[fields.density]
        unit = problem.gas.mass * problem.gas.number_density * snapshot.speed**2
        stress = unit * snapshot.mean(relative)
        pressure = unit * snapshot.mean(snapshot.point_values()[fields.energy])
        power = -shear.rate * stress * math.prod(problem.lengths)
        return dict(zip(SERIES, (stress, pressure, power), strict=True))

    def checks(self, snapshot: Snapshot) -> Iterable[Check]:
        if self.end:
            return
        frequency = snapshot.scales.frequency * math.sqrt(snapshot.diagnostics.temperature)
        yield Check(
            "shear rate",
            abs(self.shear.rate) / frequency,
            LARGEST_REDUCED_RATE,
            "the shear is fast against the collisions",
            f"its rate reaches {{:.3g}} times the collision frequency, and the limit is "
            f"{LARGEST_REDUCED_RATE}. T_t and the stress can then be over 20% off, and the normal "
            "stresses differ, which these equations leave out; check with `roughgas particles`",
        )
        now, cells = snapshot.diagnostics, snapshot.problem.cells[self.axis]
        yield Check(
            "cells across the shear",
            1 / cells if cells > 1 and now.n_max - now.n_min > UNIFORM else 0.0,
            1 / FEWEST_CELLS,
            "the cells are too wide for layers",
            f"each spans {{:.1%}} of the box along the shear's gradient, and the limit is "
            f"{1 / FEWEST_CELLS:.1%}. The scheme can then damp layers that should grow; use at "
            f"least {FEWEST_CELLS} cells, or check with `roughgas modes`",
        )


def both_ends(shear: UniformShear) -> list[LeesEdwards]:
    """Return the two boundaries that keep up a uniform shear."""
    return [LeesEdwards(shear.gradient, end, shear) for end in (0, 1)]


def with_offset(problem: Problem, offset: float) -> Problem:
    """Return a problem whose images start this share of a side along the flow, if it is sheared."""
    if not problem.shear:
        return problem
    ends = both_ends(dataclasses.replace(problem.shear, offset=offset))
    boundaries = (ends[b.end] if b.shear else b for b in problem.boundaries)
    return dataclasses.replace(problem, boundaries=tuple(boundaries))
