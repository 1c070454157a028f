"""This module evaluates the right-hand side of the finite-volume equations: d(state)/d(time).

A state is an array of cell averages of density, energy and momentum. `hydro.state_layout` gives its
layout and `hydro.model.scales` its units. The time integrators, Newton's method and the Jacobians
all use this one right-hand side.
"""

import copy
import functools
import math

import numpy as np

from closure.support.arrays import Floats
from hydro.discretization.driving import Driving
from hydro.discretization.ghost_cells import GhostCells
from hydro.discretization.kernel_tables import metric_table, scheme_for
from hydro.discretization.pointwise_sources import PointwiseSources
from hydro.discretization.sliding_images import SlidingImages
from hydro.discretization.tiling import tile_block
from hydro.kernels import algebra, layout
from hydro.kernels.right_hand_side import visit_tiles
from hydro.kernels.thread_pool import ThreadPool
from hydro.model.continuum_region import ContinuumRegion, Excluded
from hydro.model.diagnostics import Diagnostics
from hydro.model.problem import Problem
from hydro.model.scales import Scales
from hydro.model.snapshot import Exchanges, Snapshot
from hydro.model.source import UniformSource
from hydro.parallel.block import aligned_zeros, lazy_zeros
from hydro.parallel.ranks import Ranks
from hydro.state_layout import ENERGY, SCALAR_FLOOR

# This is the largest eigenvalue of the discrete −∂²/∂x², times the spacing squared, with a margin
# for the flow's change during a step. One-sided differences at a wall raise it.
CURVATURE, CURVATURE_AT_WALL = 1.1 * 49 / 9, 1.1 * 6.2
DAMPING_AT_WALL = 1.5  # A wall stops sound so many times faster than the upwinding damps it.
LEAST_MASS_DRIFT = 2e-15  # A smaller change of the mass is the error of its sum.
MOST_MASS_DRIFT = 5e-12  # This is ten times what the longest step rounds away.
# A net momentum below this share of the flow is the error of a start that was meant to have none.
LEAST_STREAM = 1e-3
TIME_DIFFERENCE = 0.1  # A derivative in time is taken over this share of a step.
NO_STREAM = 1e-12  # A smaller mean velocity, in thermal speeds, is round-off.


class Equations:
    """An `Equations` evaluates a problem's finite-volume equations on this process's cells."""

    def __init__(
        self,
        problem: Problem,
        scales: Scales,
        components: int,
        ranks: Ranks | None = None,
        threads: int | None = None,
    ) -> None:
        """Set up the equations for the first `components` velocity components. The rest stay 0."""
        self.problem, self.scales, self.ranks = problem, scales, ranks or Ranks()
        self.block = self.ranks.block(problem.cells)
        self.fields = problem.fields.first(components)
        self.rows = len(self.fields)
        self.heat_capacity = problem.closure.heat_capacity
        self.evaluations = 0
        self._law, self._cell_count = problem.closure.kernel_law(), problem.grid.count

        regions = (b.continuum_region(problem, self.ranks, self.fields) for b in problem.boundaries)
        self.continuum = next(filter(None, regions), ContinuumRegion(self.block))
        self._images = (
            SlidingImages(problem, scales, self.fields, self.ranks) if problem.shear else None
        )
        self._ghosts = GhostCells(problem, self.ranks, self.rows, self._law, self._images)

        self._general_sources = [s for s in problem.sources if not isinstance(s, UniformSource)]
        self.driving = Driving(problem, scales)
        self._scheme = scheme_for(problem, scales, self.block, components)._replace(
            forcing=self.driving.forcing
        )
        self._curvature = sum(
            (CURVATURE_AT_WALL if axis in problem.wall_axes or problem.gradings else CURVATURE)
            * inverse**2
            for axis, inverse in enumerate(self._scheme.inverse_spacing)
        )

        tiling = tile_block(
            self.block, self._images.sides if self._images else self._ghosts.wall_sides
        )
        self._totals = np.zeros((len(tiling.tiles), layout.TOTALS))
        geometry = self.driving.walls, metric_table(problem.grid, self.block)
        self._tables = *geometry, self.continuum.check_weights, *tiling, self._totals
        self._thermal = self._totals[:, : layout.THERMAL + 1]
        self._lines = self.block.lines
        self._line_sums = np.zeros((len(self._lines), 2))
        # Ranks already fill the cores.
        threads = threads or (1 if self.ranks.count > 1 else None)
        self.pool = ThreadPool(threads, math.prod(self.block.cells))
        # One tile uses little of a work array, and a search for a threshold makes hundreds.
        zeros = lazy_zeros if len(tiling.tiles) == 1 else aligned_zeros
        self._work = [zeros(layout.WORK_SIZE) for _ in range(self.pool.size)]

    def new_state(self) -> Floats:
        return self.block.new_state(self.rows)

    def state_with(self, values: Floats) -> Floats:
        """Return a new state array with `values` in its cells, and zeros in its ghost cells."""
        state = self.new_state()
        self.block.interior(state)[...] = values
        return state

    def set_time(self, scaled_time: float) -> None:
        """Set the time at which later calls evaluate whatever varies, such as shaking.

        It must lie within the present interval between the listed times of any ramps.
        """
        if self.problem.depends_on_time:
            self.driving.set_time(scaled_time)
            self._scheme = self._scheme._replace(forcing=self.driving.forcing)
            if self._images:
                self._images.set_time(self.driving.time)

    def begin_interval(self, scaled_time: float) -> None:
        """Set any time. If a ramp jumps there, later calls use the value after the jump."""
        self.driving.begin_interval(scaled_time)
        self.set_time(scaled_time)

    def rate(self, state: Floats, result: Floats) -> float:
        """Write the state's derivative in scaled time to `result`. Return the mean temperature."""
        self._evaluate(state, result, layout.RATE)
        thermal, outside = self.ranks.reduce(self._thermal, 1)[0], self.continuum.excluded(state)
        thermal = (thermal - outside.thermal_energy) * outside.normalisation
        return thermal / (self.heat_capacity * self._cell_count)

    def rate_and_diagnostics(self, state: Floats, result: Floats) -> Diagnostics:
        """Write the state's derivative in scaled time to `result`.

        Return its means and extremes.
        """
        outside = self.continuum.update(state)
        self._evaluate(state, result, layout.RATE_AND_DIAGNOSTICS)
        totals = self.ranks.reduce(self._totals[:, : layout.DIAGNOSTICS], layout.SUMS)
        forcing = self._scheme.forcing
        # The kernels total the rates only in a law with a scalar, and without the general sources.
        is_heated = forcing.heating or forcing.drag or self._images
        is_missing = is_heated and not totals[layout.ENERGY_RATE]
        if self._general_sources or is_missing:
            rates, fields = self.block.interior(result), self.fields
            of_energy, of_scalars = rates[fields.energy], rates[fields.scalars].sum(axis=0)
            totals[layout.ENERGY_RATE] = self._cell_count * self.mean(of_energy)
            totals[layout.SCALAR_RATE] = self._cell_count * self.mean(of_scalars)
        return self._diagnostics(totals, outside)

    def primitives(self, state: Floats, result: Floats) -> Floats:
        """Write the cell averages of n, T, any scalar (such as T_r) and u to `result`.

        Return a view of `result` without its ghost cells.
        """
        self._visit(state, result, layout.PRIMITIVES)
        return self.block.interior(result)

    def point_values(self, state: Floats, result: Floats) -> Floats:
        """Write n, the pressure (in the row of E) and u at the cells' centres, as `primitives`."""
        self._visit(state, result, layout.POINT_VALUES)
        return self.block.interior(result)

    def fluxes(self, state: Floats, result: Floats, axis: int) -> Floats:
        """Write the fluxes of n, E and n u through each cell's lower face, as `primitives`."""
        self._visit(state, result, layout.FLUXES + axis)
        return self.block.interior(result)

    def mean_flow(self) -> Floats:
        """Return the mean flow of a sheared box on this process's cells, shaped to broadcast."""
        shear, grid = self.problem.shear, self.problem.grid
        return shear.velocities(grid, self.block.in_grid) / self.scales.speed

    def with_mean_flow(self, values: Floats, sign: float = 1.0) -> Floats:
        """Return conserved `values` with `sign` times any mean flow added to their velocity."""
        if shear := self.problem.shear:
            self.fields.boost(values := values.copy(), shear.flow, sign * self.mean_flow())
        return values

    def without_mean_flow(self, values: Floats) -> Floats:
        """Return conserved `values` as seen from any mean flow, which makes them periodic."""
        return self.with_mean_flow(values, -1.0)

    def time_derivative(self, state: Floats, rate: Floats, time: float, step: float) -> Floats:
        """Return how fast a fixed state's `rate` changes at a scaled `time`, which must be set.

        With ramps it is a finite difference over a share of the `step`. Otherwise only the uniform
        accelerations that oscillate are counted.
        """
        fields, result = self.fields, self.new_state()
        values, own = self.block.interior(state), self.block.interior(result)
        if self.problem.ramp_times:
            self.set_time(time + TIME_DIFFERENCE * step)
            self.rate(state, result)
            own[...] = (own - self.block.interior(rate)) / (TIME_DIFFERENCE * step)
            return result
        for jerks in self.driving.acceleration_rates():
            rows = zip(own[fields.momentum], values[fields.momentum], jerks, strict=False)
            for row, momentum, jerk in rows:
                row += jerk * values[fields.density]
                own[fields.energy] += jerk * momentum
        return result

    def snapshot(self, state: Floats, diagnostics: Diagnostics, scratch: Floats) -> Snapshot:
        """Return a `Snapshot`, through which walls, sources and the closure measure a state.

        Their measurements may overwrite the array `scratch`.
        """
        problem = self.driving.present_problem()
        grid = (
            problem,
            self.problem,
            self.scales,
            self.fields,
            self.ranks,
            self.block,
            self.continuum,
        )
        return Snapshot(*grid, state, diagnostics, self, scratch, self.driving.since)

    def weakened(self, cooling: float, gravity: float = 1.0) -> "Equations":
        """Return equations whose cooling rate and gravity are multiplied by these two factors.

        `gravity` scales every uniform acceleration, and `cooling` also scales every other source.
        The copy shares its work arrays with the original.
        """
        weaker, forcing = copy.copy(self), self._scheme.forcing
        x, y, z = (gravity * g for g in forcing.acceleration)
        weaker._scheme = self._scheme._replace(
            forcing=forcing._replace(acceleration=(x, y, z)),
            cooling_share=cooling * self._scheme.cooling_share,
        )
        return weaker

    def along(self, axis: int, has_sources: bool) -> "Equations":
        """Return equations that keep only the fluxes along `axis`, for an implicit solve by axes.

        Sources that oscillate are left out, and without `has_sources` so are all others. The
        copy shares its work arrays with the original.
        """
        part, spacings = copy.copy(self), self._scheme.inverse_spacing
        x, y, z = (value * (a == axis) for a, value in enumerate(spacings))
        # The limiter's switch looks along all axes, and one axis's share of that is unstable. But
        # across the edge of a vacuum, the smooth flux says nothing of the true one.
        is_smooth = (
            sum(value > 0 for value in spacings) > 1 and axis not in self.problem.vacuum_axes
        )
        part._scheme = self._scheme._replace(
            inverse_spacing=(x, y, z),
            forcing=self.driving.slow_forcing,
            rescaling=self._scheme.rescaling * has_sources,
            overlooked_roughness=math.inf if is_smooth else 0.0,
        )
        part._general_sources = [
            s for s in self._general_sources if has_sources and not s.frequency
        ]
        return part if has_sources else part.weakened(0.0, 0.0)

    def combine(self, result: Floats, terms: tuple[Floats, ...], weights: algebra.Weights) -> None:
        """Set result = base + a (first − base) + b (second − base) + c rate + d other_rate.

        `terms` holds those five arrays in that order, and `weights` holds a, b, c and d. `result`
        may be one of the five.
        """
        arguments = result, *terms, weights, self._lines, self.block.cells[-1]
        self.pool.run(algebra.combine, arguments)

    def measure(
        self, terms: tuple[Floats, ...], weights: tuple[float, float, float], of: Diagnostics
    ) -> tuple[float, float]:
        """Return the rms of a time step's error, and of the state's departure from a uniform gas.

        The error is a (old − new) + b rate + c other_rate. `terms` holds those four arrays,
        `weights` holds a, b and c, and `of` holds the means of the new state. Both results are
        seen from the mean flow of any shear, which would otherwise hide a faint wave.
        """
        energy, flow = of.energy, (np.empty(0), -1)
        if images := self._images:
            energy = self.heat_capacity * of.temperature + images.energy_within_a_cell
            flow = images.mean_flow, images.flow_row
        means = (*weights, energy), self.fields.thermodynamic.stop, of.scalar_mean
        cells = self.continuum.error_weights, *flow, self._lines, self.block.cells[-1]
        self.pool.run(algebra.sum_errors, (*terms, *means, *cells, self._line_sums))
        error, departure = self.ranks.reduce(self._line_sums, 2)
        return math.sqrt(abs(error) / self._cell_count), math.sqrt(departure / self._cell_count)

    def round_off_gain(self, of: Diagnostics) -> float:
        """Return how many times the energy of any mean flow magnifies round-off in `measure`."""
        return 1.0 + (self._images.speed**2 / of.temperature if self._images else 0.0)

    def mean(self, averages: Floats) -> float:
        """Return a field's mean over the whole box, given its values on this process's cells."""
        own = self.problem.grid.total(averages, self.block.in_grid)
        return self.ranks.sum(own) / self._cell_count

    def sizes(self, values: Floats) -> Floats:
        """Return a scale for each value: about the change that would empty or fill its cell."""
        return self.fields.sizes(values, self.problem.closure.phi_over_limit)

    @property
    def free_rows(self) -> list[int]:
        """Return the indices in a state of the momentum components that no wall or drag resists."""
        axes = self.problem.conservation.free_axes
        return [self.fields.momentum_row(axis) for axis in axes if axis < self.fields.components]

    def remove_drift(self, state: Floats) -> None:
        """Subtract the mean velocity along `Problem.axes_without_drift`, which round-off builds up.

        A real stream along slip walls is kept.
        """
        values, fields = self.block.interior(state), self.fields
        axes = (axis for axis in self.problem.axes_without_drift if axis < fields.components)
        for row in map(fields.momentum_row, axes):
            n, momentum = values[fields.density], values[row]
            drift = self.mean(momentum)
            if self.problem.walls:
                least = LEAST_STREAM * self.mean(np.abs(momentum)) + NO_STREAM
                if abs(drift) > least:
                    continue
            values[fields.energy] -= drift * (momentum - 0.5 * drift * n)
            momentum -= drift * n

    def restore_mass(self, state: Floats, mass: float) -> None:
        """Divide the density by its mean `mass`, if that differs from 1 by round-off alone.

        A larger difference is left, so that a real loss of mass still shows in the results.
        """
        if LEAST_MASS_DRIFT < abs(mass - 1) < MOST_MASS_DRIFT:
            self.block.interior(state)[self.fields.density] /= mass

    @functools.cached_property
    def _pointwise(self) -> PointwiseSources:
        return PointwiseSources(self.problem, self.scales, self.fields, self.block)

    def _visit(self, state: Floats, result: Floats, task: int) -> None:
        self._ghosts.fill(state)
        given = state, result, task, self._law, self._scheme
        self.pool.run(visit_tiles, given + self._tables, self._work)

    def _evaluate(self, state: Floats, result: Floats, task: int) -> None:
        self.evaluations += 1
        self._visit(state, result, task)
        if self._images and self._scheme.inverse_spacing[self._images.axis]:
            self._images.match_fluxes(state, result, self._totals)
        for source in self._general_sources:
            averages = self._pointwise.averages(source, state, self.driving.time)
            self.block.interior(result)[...] += self._scheme.cooling_share * averages

    def exchanges(self, state: Floats, result: Floats) -> Exchanges:
        """Return the gas's rates of gain and loss of energy and momentum, overwriting `result`."""
        self._visit(state, result, layout.RATE)
        problem = self.problem
        sums = self._totals[:, layout.COLLISION_POWER : layout.SIDE_DENSITIES]
        heating, *fluxes = np.array(self.ranks.reduce(sums, sums.shape[1])) / self._cell_count
        layers = np.array([*problem.cells, 1, 1][:3])
        by_row = np.reshape(fluxes, (3, 2, -1)) * layers[:, None, None]
        powers, unit = {}, problem.total_mass * self.scales.speed**2 * self.scales.frequency
        for source in self._general_sources:
            rates = self._pointwise.averages(source, state, self.driving.time)
            energy = np.tensordot(problem.energy_weights(self.fields), rates, 1)
            powers[source.name] = unit * self.mean(energy)
        return Exchanges(0.0 - heating, by_row[..., ENERGY : layout.MOMENTUM + 3], powers)

    def _diagnostics(self, totals: list[float], outside: Excluded) -> Diagnostics:
        problem, cells = self.problem, self._cell_count
        thermal = (totals[layout.THERMAL] - outside.thermal_energy) * outside.normalisation
        flow = (totals[layout.FLOW] - outside.flow_energy) * outside.normalisation
        scalar = (totals[layout.SCALAR_TOTAL] - outside.scalar) * outside.normalisation
        damping = (DAMPING_AT_WALL if problem.walls else 1.0) * totals[layout.DAMPING]
        driving = math.tau * self.driving.frequency / self.scales.frequency
        return Diagnostics(
            temperature=thermal / (self.heat_capacity * cells),
            kinetic_ratio=flow / thermal if thermal else math.nan,
            energy=(thermal + flow) / cells,
            mass=totals[layout.MASS] / cells,
            limited_fraction=totals[layout.LIMITED] / cells,
            limiter_max=totals[layout.LIMITER_MAX],
            n_min=-totals[layout.MINUS_N_MIN],
            n_max=totals[layout.N_MAX],
            nT_min=-totals[layout.MINUS_NT_MIN],
            knudsen_max=totals[layout.KNUDSEN_SQUARED] ** 0.5 * problem.gas.free_path_ratio,
            knudsen_mean=totals[layout.KNUDSEN_MASS] / cells * problem.gas.free_path_ratio,
            stiffness=self._curvature * totals[layout.DIFFUSIVITY] + damping,
            oscillation=totals[layout.OSCILLATION] + driving,
            packing_margin=1 - totals[layout.N_MAX] * problem.closure.phi_over_limit,
            scalar_mean=scalar / cells,
            scalar_min=-totals[layout.MINUS_SCALAR_MIN],
            invalidity=totals[layout.MINUS_MARGIN],
            relaxation=self._relaxation(totals),
        )

    def _relaxation(self, totals: list[float]) -> float:
        thermal, scalar = totals[layout.THERMAL], totals[layout.SCALAR_TOTAL]
        if not (thermal > 0 and scalar >= 0):
            return 0.0
        rate = abs(totals[layout.ENERGY_RATE]) / thermal
        rate += abs(totals[layout.SCALAR_RATE]) / (scalar + SCALAR_FLOOR * thermal)
        return rate / math.sqrt(thermal / (self.heat_capacity * self._cell_count))
