"""This module checks the boundary layer at each wall: is it resolved, and does the theory hold?"""

import functools
import math
from collections.abc import Iterator

import numpy as np

from closure import Gas
from closure.gas import theory_of
from closure.support.arrays import Floats
from hydro.discretization.equations import Equations
from hydro.kernels.ghost_cells import STENCIL_DEPTH
from hydro.kernels.stencils.limiting import NEGLIGIBLE_VARIATION, SMOOTH
from hydro.model.boundary import Wall
from hydro.model.diagnostics import Check
from hydro.model.snapshot import Snapshot
from hydro.state_layout import DENSITY, ENERGY
from hydro.time_stepping.stepper import Stepper

# A layer is unresolved if the gas misses the wall's value by this share of the field's range,
LARGEST_MISMATCH = 0.1
NEGLIGIBLE_MISMATCH = 1e-6  # and by more than this, in ln T or in thermal speeds.
# These rows act on the cell averages beside a wall. The first gives a cubic's value at the wall.
# The second gives that less a straight line's value, for walls that impose no value to compare.
_CUBIC = np.array([25.0, -23.0, 13.0, -3.0, 0.0]) / 12
_BEND = _CUBIC - np.array([1.5, -0.5, 0.0, 0.0, 0.0])
_DIFFERENCES = [np.diff(np.eye(STENCIL_DEPTH), order, axis=0) for order in (4, 1)]
_STENCILS = np.vstack([_CUBIC, _BEND, *_DIFFERENCES])


def pull_checks(stepper: Stepper) -> Iterator[Check]:
    """Check that each wall pushes on the gas and does not pull, since grains do not stick.

    This costs one evaluation of the equations' time derivatives.
    """
    snapshot = stepper.snapshot()
    return (wall.pull_check(snapshot) for wall in snapshot.problem.walls if wall.is_solid)


def layer_checks(stepper: Stepper) -> Iterator[Check]:
    """Check that the mean Knudsen number is small, and that each boundary layer is resolved."""
    equations, snapshot = stepper.equations, stepper.snapshot()
    if not equations.problem.walls:
        return
    yield _rarefaction_check(snapshot)
    fields, rows = stepper.primitives(), equations.fields.scalars
    # No wall acts on a scalar, so it has no row here. It only adds to the T that a wall may hold.
    scalar = fields[rows].sum(axis=0, keepdims=True)
    fields = np.delete(fields, rows, axis=0) if fields[rows].size else fields
    np.log(fields[: ENERGY + 1], out=fields[: ENERGY + 1])
    counted = equations.continuum.within(fields, stepper.state)
    ranges = np.add(_largest(snapshot, counted), _largest(snapshot, -counted))
    for wall in snapshot.problem.walls:
        if wall.is_solid:
            layers, of_scalar = _layers(equations, wall, fields), _layers(equations, wall, scalar)
            yield from _checks_at(wall, snapshot, layers, of_scalar[:, 0], ranges)


def _checks_at(
    wall: Wall, snapshot: Snapshot, layers: Floats, scalar: Floats, ranges: Floats
) -> Iterator[Check]:
    """Check that the grid resolves the boundary layer at one wall.

    `layers` holds ln n, ln T and u in the cells beside the wall, and `ranges` the spread of each
    over the box. `scalar` holds any rotational temperature in those cells.
    """
    problem, scales = snapshot.problem, snapshot.scales
    T_held, weight = wall.held_temperature(problem, scales)
    is_held = True
    if weight:
        layers[:, ENERGY] = np.log(np.exp(layers[:, ENERGY]) + weight * scalar)
        share = _largest(snapshot, weight * scalar[:1])[0] / T_held
        for check in problem.closure.held_temperature_checks(wall.name, share):
            is_held = is_held and not check.is_exceeded
            yield check
    on_wall, bend, fourth, *rises = np.tensordot(_STENCILS, layers, 1)
    held = np.array([0.0, math.log(T_held or 1.0), *(u / scales.speed for u in wall.velocity)])
    off = np.abs(on_wall - held[: len(ranges), None] if wall.imposes_values else bend)
    # No wall holds the density. Its roughness is judged as the ghost cells judge it.
    variation = sum(abs(rise[DENSITY]) for rise in rises) + NEGLIGIBLE_VARIATION
    off[DENSITY] = abs(fourth[DENSITY]) / variation
    roughness, of_heat, *of_flow = _largest(snapshot, off)
    speed, flow_range = math.sqrt(snapshot.diagnostics.temperature), max(ranges[ENERGY + 1 :])
    along = (size for j, size in enumerate(of_flow) if j != wall.axis and wall.exerts_shear)
    misses = [(size / speed, flow_range / speed) for size in along]
    if wall.sets_temperature() and is_held:
        misses.append((of_heat, ranges[ENERGY]))
    shares = (size / max(extent, NEGLIGIBLE_MISMATCH / LARGEST_MISMATCH) for size, extent in misses)
    layer = Check(
        f"layer {wall.name}",
        max(shares, default=0.0),
        LARGEST_MISMATCH,
        f"the layer on the wall {wall.name} is not resolved",
        "the cells miss T or u at the wall by {:.0%} of that field's range, and the limit is "
        f"{LARGEST_MISMATCH:.0%}. The wall's drag and heat are then wrong; use more cells, or "
        "`refine` on that wall",
    )
    yield layer
    yield Check(
        f"kink {wall.name}",
        0.0 if layer.is_exceeded else roughness,
        SMOOTH,
        f"the density has a kink beside the wall {wall.name}",
        "the fourth difference of ln n reaches {:.2g} of its variation over the nearest cells, "
        f"and the limit is {SMOOTH:g}. The scheme is of first order there, and the kink can "
        "sustain itself; use more cells across the walls",
    )
    faces = problem.grid.count // problem.cells[wall.axis]
    log_n, log_T = (snapshot.ranks.sum(logs.sum()) / faces for logs in on_wall[: ENERGY + 1])
    yield from wall.surface_checks(snapshot, log_n, log_T)


@functools.lru_cache(maxsize=16)
def _dissipation_difference(gas: Gas) -> float:
    return theory_of(gas).driven_dissipation_gap()


def layer_error_indicator(gas: Gas, knudsen_mean: float) -> float:
    """Return a number that grows with the theory's expected error for a gas driven by walls.

    It is the mean Knudsen number, plus the relative difference in dissipation between a cooling and
    a driven gas of these grains.
    """
    return knudsen_mean + _dissipation_difference(gas)


def _rarefaction_check(snapshot: Snapshot) -> Check:
    """Check whether a driven gas is so rarefied that a particle simulation may differ greatly."""
    problem = snapshot.problem
    difference = _dissipation_difference(problem.gas)
    largest, error = min(wall.knudsen_limit(problem) for wall in problem.walls)
    what = "the mean Knudsen number is too large"
    why = f"it reaches {{:.3g}}, and the limit is {largest - difference:.2g}"
    of_spin = f"the dissipation differs by {difference:.0%} between a cooling and a driven gas"
    if difference >= largest:
        what = "the spin of these rough grains makes the layer uncertain"
        why = (
            f"{of_spin}, and the mean Knudsen number reaches {{:.3g}}; the limit for their sum is "
            f"{largest}"
        )
    elif difference > 0.005:
        why += f" (it would be {largest}, but for these rough grains {of_spin})"
    advice = "".join({f". {text}" for wall in problem.walls if (text := wall.advice_on_accuracy())})
    return Check(
        "rarefaction",
        snapshot.diagnostics.knudsen_mean if problem.is_driven_by_gradients else -math.inf,
        largest - difference,
        what,
        f"{why}. The mean T_t of such layers can be over {error:.0%} off; check it with "
        f"`roughgas particles`{advice}",
    )


def temperature_miss(equations: Equations, primitives: Floats) -> float:
    """Return the largest factor between a wall's fixed temperature and the gas's at that wall.

    Only the cells of this MPI process are examined.
    """
    miss, rows = 1.0, equations.fields
    for wall in equations.problem.walls:
        T_held, weight = wall.held_temperature(equations.problem, equations.scales)
        if T_held:
            layers = _layers(equations, wall, primitives)
            T = layers[:, rows.energy] + weight * layers[:, rows.scalars].sum(axis=1)
            miss = max(miss, math.exp(np.abs(_CUBIC @ np.log(T / T_held)).max(initial=0.0)))
    return miss


def _largest(snapshot: Snapshot, values: Floats) -> list[float]:
    """Return the maximum of each `values[i]`, over all the MPI processes."""
    own = values.max(axis=tuple(range(1, values.ndim)), initial=-np.inf)
    return snapshot.ranks.reduce(own[None], 0)


def _layers(equations: Equations, wall: Wall, fields: Floats) -> Floats:
    """Return a copy of the fields near a wall, indexed [distance in cells, field, place on wall].

    The last axis is empty if this MPI process has no cells at the wall.
    """
    own = equations.block.in_grid[wall.axis]
    if (own.stop != equations.problem.cells[wall.axis]) if wall.end else own.start:
        return np.empty((STENCIL_DEPTH, len(fields), 0))
    layers = np.moveaxis(fields, wall.axis + 1, 0)[:: 1 - 2 * wall.end][:STENCIL_DEPTH]
    return layers.reshape(STENCIL_DEPTH, len(fields), -1).copy()
