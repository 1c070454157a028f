"""The discrete equations: a state in, its rate of change out.

A state holds the cell averages of n, E and n u in the units of `hydro.model.scales`.
"""

import copy
import math
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Floats
from hydro.boundaries.free_flight import NOTHING_ALOFT, OpenTop
from hydro.discretization.constants import in_its_bath, law_of, metric_table, wall_table
from hydro.discretization.ghost_cells import Ghosts
from hydro.discretization.tiling import tile_block, tile_shape_for
from hydro.kernels import algebra, layout
from hydro.kernels.right_hand_side import visit_tiles
from hydro.kernels.thread_pool import ThreadPool
from hydro.mesh.axes import Vector
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.parallel.block import aligned_zeros, untouched_zeros
from hydro.parallel.ranks import Ranks
from hydro.state_layout import ENERGY, FAINT_SPIN

# The largest eigenvalue of the discrete −∂²/∂x², times the spacing squared, with a margin for the
# flow's change during a step. One-sided differences at a wall raise it.
CURVATURE, CURVATURE_AT_WALL = 1.1 * 49 / 9, 1.1 * 6.2
DAMPING_AT_WALL = 1.5  # a wall stops sound faster than the upwinding damps it
# The first is the error of the sum itself, the second ten times what the longest step rounds away.
LEAST_MASS_DRIFT, MOST_MASS_DRIFT = 2e-15, 5e-12
# A net momentum below this share of the flow is the error of a start meant to have none.
LEAST_STREAM = 1e-3
NO_SHARES = np.zeros(0)
NO_STREAM = 1e-12  # in thermal speeds: round-off


class Diagnostics(NamedTuple):
    """Means and extremes of a state, in the solver's units.

    Temperatures and energies are means over the grains that are not in free flight.
    """

    temperature: float  # ⟨T⟩, or ⟨T_t⟩. With two temperatures no energy here includes the spin's
    kinetic_ratio: float
    energy: float
    mass: float
    limited_fraction: float
    trouble: float  # the limiter's largest share in any cell, in free flight or not
    n_min: float
    n_max: float
    p_min: float
    knudsen_max: float
    knudsen_mean: float  # over the grains
    stiffness: float  # bounds the decay rates, per unit age
    oscillation: float  # bounds the frequencies
    room: float  # 1 less the largest density over the packing limit
    # These are 0 with one temperature.
    spin: float  # ⟨T_r⟩
    spin_min: float  # of n T_r
    invalidity: float  # positive if the closure fails in some cell
    relaxation: float  # per unit s, how fast the means of the two heats change

    @property
    def theta(self) -> float:
        return self.spin / self.temperature

    @property
    def is_physical(self) -> bool:
        bounds = self.n_min, self.p_min, self.temperature, self.room
        return min(bounds) > 0 and self.spin_min >= 0 and math.isfinite(sum(self))


class Equations:
    def __init__(
        self,
        problem: Problem,
        scales: Scales,
        components: int,
        ranks: Ranks | None = None,
        threads: int | None = None,
    ) -> None:
        """`components` of the velocity are solved for; the rest must be zero for ever."""
        self.problem, self.scales, self.ranks = problem, scales, ranks or Ranks()
        self.block = self.ranks.block(problem.cells)
        self.fields = problem.fields.first(components)
        self.rows = len(self.fields)
        self.law = in_its_bath(law_of(problem.gas), problem.gas, scales)
        # A state's energy is the sum of its rows times these.
        self.energy_weights = self.fields.only(self.fields.energy, np.array(1.0))
        self.energy_weights[self.fields.spin] = (problem.gas.f - problem.gas.d) / 2
        self.evaluations = 0
        self._cell_count = problem.grid.count

        per_length = [0.0, 0.0, 0.0]
        for axis, cells in enumerate(problem.grid):
            # Nothing can vary across a single cell, so its width must not limit the step.
            per_length[axis] = (cells.count > 1) * cells.count * scales.length / cells.length
        self._curvature = sum(
            (CURVATURE_AT_WALL if axis in problem.walls or problem.gradings else CURVATURE)
            * inverse**2
            for axis, inverse in enumerate(per_length)
        )
        self._damping = DAMPING_AT_WALL if problem.walls else 1.0
        self._gravity = self._in_own_units(problem.gravity)
        graded = 0 in problem.gradings, 1 in problem.gradings, 2 in problem.gradings
        self._scheme = (layout.GradedScheme if any(graded) else layout.Scheme)(
            tuple(range(problem.dimensions)),
            tuple(range(tile_shape_for(self.block.cells) + 1)),
            components,
            (per_length[0], per_length[1], per_length[2]),
            self._gravity,
            scales.rescaling,
            graded=graded,
            open_axis=problem.open_side.axis if problem.open_side else -1,
        )
        shaking = problem.shaking
        self._peak = self._in_own_units(shaking.peak_acceleration if shaking else (0.0, 0.0, 0.0))
        self._shaking_rate = shaking.angular_frequency / scales.frequency if shaking else 0.0
        self._phase, self._metric = 0.0, metric_table(problem.grid, self.block)
        self.top = (
            OpenTop(problem, self.ranks, self.fields, self._metric) if problem.open_side else None
        )
        self._walls = wall_table(problem, scales) if problem.walls else None
        self._ghosts = Ghosts(problem, self.ranks, self.rows, self.law)

        self._tiling = tile_block(self.block, self._ghosts.wall_sides)
        self._totals = np.zeros((len(self._tiling.tiles), layout.TOTALS))
        self._tables = self._walls, self._metric, *self._tiling, self._totals
        self._thermal = self._totals[:, : layout.THERMAL + 1]
        self._lines = self.block.lines
        self._line_sums = np.zeros((len(self._lines), 2))
        # Ranks already fill the cores.
        threads = threads or (1 if self.ranks.count > 1 else None)
        self.pool = ThreadPool(threads, math.prod(self.block.cells))
        # One tile uses little of a work array, and a search for a threshold makes hundreds.
        zeros = untouched_zeros if len(self._tiling.tiles) == 1 else aligned_zeros
        self._work = [zeros(layout.WORK_SIZE) for _ in range(self.pool.size)]

    def _in_own_units(self, acceleration: Vector) -> Vector:
        x, y, z = (g / self.scales.speed / self.scales.frequency for g in acceleration)
        return x, y, z

    def set_time(self, scaled_time: float) -> None:
        """Rates are those of that moment from now on. Only shaking makes them depend on it."""
        if shaking := self.problem.shaking:
            self._phase = shaking.phase(self.scales.time_at(scaled_time))
            sine, pairs = math.sin(self._phase), zip(self._gravity, self._peak, strict=True)
            x, y, z = (g + peak * sine for g, peak in pairs)
            self._scheme = self._scheme._replace(gravity=(x, y, z))

    def rate_of_ageing(self, state: Floats) -> Floats:
        """∂(rate)/∂σ at that moment, for a fixed state."""
        fields, result = self.fields, self.new_state()
        jerks = np.multiply(self._peak, self._shaking_rate * math.cos(self._phase))
        values, own = self.block.interior(state), self.block.interior(result)
        for row, momentum, jerk in zip(
            own[fields.momentum], values[fields.momentum], jerks, strict=False
        ):
            row += jerk * values[fields.density]
            own[fields.energy] += jerk * momentum
        return result

    def along(self, axis: int, has_sources: bool) -> "Equations":
        """With that axis's fluxes alone, and no shaking. It shares this one's work arrays."""
        part, scheme = copy.copy(self), self._scheme
        x, y, z = (value * (a == axis) for a, value in enumerate(scheme.inverse_spacing))
        part._scheme = scheme._replace(inverse_spacing=(x, y, z), gravity=self._gravity)
        if sum(value > 0 for value in scheme.inverse_spacing) > 1 and axis != scheme.open_axis:
            # The limiter's switch looks along all axes, and one axis's share of that is unstable.
            # But across the edge of an open bed, the smooth flux says nothing of the true one.
            part._scheme = part._scheme._replace(leniency=math.inf)
        if not has_sources:
            part._scheme = part._scheme._replace(gravity=(0.0, 0.0, 0.0), rescaling=0.0)
            part.law = self.law._replace(cooling=0.0)
        return part

    def eased(self, share: float) -> "Equations":
        """With that share of the gravity and of the grains' cooling. It shares the work arrays."""
        easier = copy.copy(self)
        x, y, z = (share * g for g in self._scheme.gravity)
        easier._scheme = self._scheme._replace(gravity=(x, y, z))
        easier.law = self.law._replace(cooling=share * self.law.cooling)
        return easier

    def state_with(self, values: Floats) -> Floats:
        state = self.new_state()
        self.block.interior(state)[...] = values
        return state

    def new_state(self) -> Floats:
        return self.block.new_state(self.rows)

    def rate(self, state: Floats, result: Floats) -> float:
        """Write d(state)/dσ to `result` and return ⟨T⟩."""
        self._visit(state, result, layout.RATE)
        thermal = self.ranks.reduce(self._thermal, 1)[0]
        if self.top:
            aloft = self.top.in_free_flight(state)
            thermal = (thermal - aloft.thermal) * aloft.per_rest
        return thermal / (self.law.heat_capacity * self._cell_count)

    def rate_and_diagnostics(self, state: Floats, result: Floats) -> Diagnostics:
        aloft = self.top.follow(state) if self.top else NOTHING_ALOFT
        self._visit(state, result, layout.RATE_AND_SURVEY)
        totals = self.ranks.reduce(self._totals[:, : layout.SURVEYED], layout.SUMS)
        thermal = (totals[layout.THERMAL] - aloft.thermal) * aloft.per_rest
        flow = (totals[layout.FLOW] - aloft.flow) * aloft.per_rest
        spin = (totals[layout.SPIN_HEAT] - aloft.spin) * aloft.per_rest
        return Diagnostics(
            temperature=thermal / (self.law.heat_capacity * self._cell_count),
            kinetic_ratio=flow / thermal if thermal else math.nan,
            energy=(thermal + flow) / self._cell_count,
            mass=totals[layout.MASS] / self._cell_count,
            limited_fraction=totals[layout.LIMITED] / self._cell_count,
            trouble=totals[layout.TROUBLE_MAX],
            n_min=-totals[layout.MINUS_N_MIN],
            n_max=totals[layout.N_MAX],
            p_min=-totals[layout.MINUS_P_MIN],
            knudsen_max=totals[layout.KNUDSEN_SQUARED] ** 0.5 * self.problem.gas.free_path_ratio,
            knudsen_mean=totals[layout.KNUDSEN_MASS]
            / self._cell_count
            * self.problem.gas.free_path_ratio,
            stiffness=self._curvature * totals[layout.DIFFUSIVITY]
            + self._damping * totals[layout.DAMPING],
            oscillation=totals[layout.OSCILLATION] + self._shaking_rate,
            room=1 - totals[layout.N_MAX] * self.problem.packing,
            spin=spin / self._cell_count,
            spin_min=-totals[layout.MINUS_S_MIN],
            invalidity=totals[layout.MINUS_MARGIN],
            relaxation=self._relaxation(totals),
        )

    def _relaxation(self, totals: list[float]) -> float:
        thermal, spin = totals[layout.THERMAL], totals[layout.SPIN_HEAT]
        if not (thermal > 0 and spin >= 0):
            return 0.0
        rate = abs(totals[layout.ENERGY_RISE]) / thermal
        rate += abs(totals[layout.SPIN_RISE]) / (spin + FAINT_SPIN * thermal)
        return rate / math.sqrt(thermal / (self.law.heat_capacity * self._cell_count))

    def exchanges(self, state: Floats, scratch: Floats) -> tuple[float, Floats]:
        """The mean dissipation; and by axis and side, each wall's mean flux of E, then of n u."""
        self._visit(state, scratch, layout.RATE)
        self.evaluations -= 1  # it is output, not stepping
        sums = self._totals[:, layout.HEATING :]
        heating, *fluxes = np.array(self.ranks.reduce(sums, sums.shape[1])) / self._cell_count
        layers = np.array([*self.problem.cells, 1, 1][:3])
        by_row = np.reshape(fluxes, (3, 2, -1)) * layers[:, None, None]
        return 0.0 - heating, by_row[..., ENERGY : layout.MOMENTUM + 3]

    def primitives(self, state: Floats, result: Floats) -> Floats:
        """Write the cell averages of n, T and u to `result`, and return a view of them."""
        self._visit(state, result, layout.PRIMITIVES)
        return self.block.interior(result)

    def combine(self, result: Floats, terms: tuple[Floats, ...], weights: algebra.Weights) -> None:
        """See `algebra.combine`. The result may be one of the five terms."""
        arguments = result, *terms, weights, self._lines, self.block.cells[-1]
        self.pool.run(algebra.combine, arguments)

    def measure(
        self,
        terms: tuple[Floats, ...],
        weights: tuple[float, float, float],
        diagnostics: Diagnostics,
    ) -> tuple[float, float]:
        """The rms of an error, and of the flow that was surveyed: see `algebra.sum_errors`."""
        shares = self.top.shares if self.top else NO_SHARES
        means = (*weights, diagnostics.energy), self.fields.scalars.stop, diagnostics.spin, shares
        arguments = *terms, *means, self._lines, self.block.cells[-1], self._line_sums
        self.pool.run(algebra.sum_errors, arguments)
        error, flow = self.ranks.reduce(self._line_sums, 2)
        return math.sqrt(abs(error) / self._cell_count), math.sqrt(flow / self._cell_count)

    def mean(self, averages: Floats) -> float:
        """Over the box, of one field on this block's cells."""
        own = self.problem.grid.total(averages, self.block.in_grid)
        return self.ranks.sum(own) / self._cell_count

    def sizes(self, values: Floats) -> Floats:
        """See `Fields.sizes`."""
        return self.fields.sizes(values, self.problem.packing)

    @property
    def free_rows(self) -> list[int]:
        """Those of the momenta that no wall and no source changes."""
        axes = self.problem.conservation.free_axes
        return [self.fields.momentum_row(axis) for axis in axes if axis < self.fields.components]

    def remove_drift(self, state: Floats) -> None:
        """Take a freely cooling gas to its own frame. A stream along slip walls is left alone."""
        values, fields = self.block.interior(state), self.fields
        for row in self.free_rows if self.problem.conservation.cools_freely else ():
            n, momentum = values[fields.density], values[row]
            drift = self.mean(momentum)
            if self.problem.walls:
                least = LEAST_STREAM * self.mean(np.abs(momentum)) + NO_STREAM
                if abs(drift) > least:
                    continue
            values[fields.energy] -= drift * (momentum - 0.5 * drift * n)
            momentum -= drift * n

    def height(self, state: Floats, of_all: bool = False) -> float:
        """Of the centre of mass above the box's lowest point, in absolute units; 0 if none is.

        Grains in free flight are left out, unless it is `of_all`.
        """
        problem, n, total = self.problem, self.block.interior(state)[self.fields.density], 0.0
        if self.top and not of_all:
            n = self.top.colliding(state)
        n = problem.grid.weighted(n, self.block.in_grid)
        for axis, g in enumerate(problem.downward):
            if g:
                weights = problem.grid[axis].heights(g)[self.block.in_grid[axis]]
                moment = self.ranks.sum(float((np.moveaxis(n, axis, -1) @ weights).sum()))
                total += abs(g) * problem.lengths[axis] * moment / self._cell_count
        return total and total / math.hypot(*problem.downward)

    def restore_mass(self, state: Floats, mass: float) -> None:
        """Undo the round-off that has taken the mean density to `mass`. A leak stays in sight."""
        if LEAST_MASS_DRIFT < abs(mass - 1) < MOST_MASS_DRIFT:
            self.block.interior(state)[self.fields.density] /= mass

    def _visit(self, state: Floats, result: Floats, task: int) -> None:
        self._ghosts.fill(state)
        self.evaluations += task != layout.PRIMITIVES
        given = state, result, task, self.law, self._scheme
        self.pool.run(visit_tiles, given + self._tables, self._work)
