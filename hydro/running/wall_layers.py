"""Whether the grid resolves the layer beside each wall, and the wall's law holds in it."""

import math
from collections.abc import Iterator

import numpy as np

from closure.gas import theory_of
from closure.support.arrays import Floats
from hydro.kernels.halo import BASIS
from hydro.kernels.passes.limiter import RIPPLE, SMOOTH
from hydro.problem import Side, Surface
from hydro.running.validity import LARGEST_AMPLITUDE
from hydro.running.warning_log import Concern
from hydro.scheme.equations import Equations
from hydro.scheme.stepping import Stepper

# A layer is unresolved if the gas misses the wall's value by this share of the field's range,
LARGEST_MISS = 0.1
FAINTEST = 1e-6  # and by more than this, in ln T or in thermal speeds.
_CUBIC = np.array([25.0, -23.0, 13.0, -3.0]) / 12  # at the wall, through four cell averages
# A kinetic wall holds no value. There the miss is a straight line's, which says as much.
_BEND = _CUBIC - np.array([1.5, -0.5, 0.0, 0.0])


def wall_concerns(stepper: Stepper) -> Iterator[Concern]:
    equations = stepper.equations
    problem, scales, ranks = equations.problem, equations.scales, equations.ranks
    if not problem.walls:
        return
    n, T, *velocities = stepper.primitives()
    speed, log_T = math.sqrt(stepper.survey.temperature), np.log(T)

    def spread(values: Floats) -> float:
        return ranks.max(values.max()) + ranks.max(-values.min())

    def miss(values: Floats, wanted: float, side: Side) -> float:
        weights, wanted = (_BEND, 0.0) if side.wall.surface else (_CUBIC, wanted)
        misses = np.abs(_at_wall(equations, side, values, weights) - wanted)
        return ranks.max(misses.max(initial=0.0))

    flow, warmth = max(map(spread, velocities)), spread(log_T)
    for side in problem.sides:
        wall, surface = side.wall, side.wall.surface or Surface()
        misses = [
            (miss(u, wall.velocity[j] / scales.speed, side) / speed, flow / speed)
            for j, u in enumerate(velocities)
            if j != side.axis and not wall.slip
        ]
        if wall.temperature or surface != Surface():
            held = math.log((wall.temperature or 1.0) / scales.temperature)
            misses.append((miss(log_T, held, side), warmth))
        is_thin = any(size > max(LARGEST_MISS * extent, FAINTEST) for size, extent in misses)
        yield Concern(
            f"layer {side.name}",
            is_thin,
            f"the layer on the wall {side.name} is not resolved",
            "it is thinner than a cell, so the wall's drag and heat are wrong; use more cells",
        )
        yield Concern(
            f"kink {side.name}",
            ranks.max(_roughness(equations, side, np.log(n))) > SMOOTH and not is_thin,
            f"the density has a kink beside the wall {side.name}",
            "the scheme is of first order there, and the kink can sustain itself; use more cells "
            "across the walls",
        )
        if surface.vibration_frequency and surface.vibration_speed:
            rate = 2 * math.pi * surface.vibration_frequency
            yield from _vibration_concerns(equations, side, surface.vibration_speed, rate, n, T)


def _vibration_concerns(
    equations: Equations, side: Side, peak_speed: float, rate: float, n: Floats, T: Floats
) -> Iterator[Concern]:
    problem, gas = equations.problem, equations.problem.gas
    faces = math.prod(problem.cells) // problem.cells[side.axis]
    density, temperature = (
        math.exp(equations.ranks.sum(_at_wall(equations, side, np.log(f), _CUBIC).sum()) / faces)
        for f in (n, T)
    )
    phi = np.asarray(min(density * gas.volume_fraction, 0.9999 * (gas.packing_limit or math.inf)))
    crowding = density * float(theory_of(gas).contact(phi)[0]) / gas.reduced.get("chi", 1.0)
    yield Concern(
        f"amplitude {side.name}",
        peak_speed / rate > LARGEST_AMPLITUDE * gas.mean_free_path / crowding,
        f"the vibration_amplitude of the wall {side.name} is too large",
        "it exceeds a quarter of the mean free path there, but the wall's law takes it to stay "
        "in place",
    )
    yield Concern(
        f"frequency {side.name}",
        rate < equations.scales.frequency * crowding * math.sqrt(temperature),
        f"the vibration_frequency of the wall {side.name} is too low",
        "2 pi f is below the collision frequency there, so a real gas would follow the wall in "
        "waves, which its law leaves out",
    )


def _roughness(equations: Equations, side: Side, values: Floats) -> float:
    """As the ghost cells judge it: see `halo.extrapolate`."""
    layers = _layers(equations, side, values)[:BASIS]
    variation = np.abs(np.diff(layers, axis=0)).sum(axis=0)
    return float((np.abs(np.diff(layers, 4, axis=0)) / (variation + RIPPLE)).max(initial=0.0))


def _at_wall(equations: Equations, side: Side, values: Floats, weights: Floats) -> Floats:
    return np.asarray(np.tensordot(weights, _layers(equations, side, values)[:4], 1))


def _layers(equations: Equations, side: Side, values: Floats) -> Floats:
    """From the wall inwards; each is empty on a rank that does not touch the wall."""
    own = equations.block.in_grid[side.axis]
    if (own.stop != equations.problem.cells[side.axis]) if side.end else own.start:
        return np.empty((BASIS, 0))
    return np.moveaxis(values, side.axis, 0)[:: 1 - 2 * side.end]
