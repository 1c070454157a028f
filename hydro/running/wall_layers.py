"""Whether the grid resolves the layer beside each wall, and the wall's law holds in it."""

import math
from collections.abc import Iterator

import numpy as np

from closure.gas import theory_of
from closure.support.arrays import Floats
from hydro.discretization.constants import held_by
from hydro.discretization.equations import Equations
from hydro.kernels.ghost_cells import BASIS
from hydro.kernels.passes.limiter import RIPPLE, SMOOTH
from hydro.kernels.passes.spin.spin_walls import LEAST_SHARE
from hydro.model.walls import Side, Surface
from hydro.running.rarefaction import rarefaction
from hydro.running.validity import LARGEST_AMPLITUDE
from hydro.running.warning_log import Check
from hydro.time_stepping.stepper import Stepper

# A layer is unresolved if the gas misses the wall's value by this share of the field's range,
LARGEST_MISS = 0.1
FAINTEST = 1e-6  # and by more than this, in ln T or in thermal speeds.
# Rows that act on the BASIS cell averages beside a wall. The first gives the cubic's value at the
# wall. A kinetic wall holds no value; there the miss is a straight line's, which says as much.
_CUBIC = np.array([25.0, -23.0, 13.0, -3.0, 0.0]) / 12
_BEND = _CUBIC - np.array([1.5, -0.5, 0.0, 0.0, 0.0])
_STENCILS = np.vstack([_CUBIC, _BEND, *(np.diff(np.eye(BASIS), order, axis=0) for order in (4, 1))])


def wall_concerns(stepper: Stepper) -> Iterator[Check]:
    equations = stepper.equations
    problem, scales, ranks = equations.problem, equations.scales, equations.ranks
    if not problem.walls:
        return
    yield rarefaction(stepper)
    fields, speed = stepper.primitives(), math.sqrt(stepper.diagnostics.temperature)
    density, heat, spin = equations.fields.density, equations.fields.energy, equations.fields.spin
    # No wall acts on T_r, so it has no row here. It only adds to the mean T that a wall may hold.
    T_r = fields[spin].sum(axis=0, keepdims=True)
    fields = np.delete(fields, spin, axis=0) if fields[spin].size else fields
    np.log(fields[: heat + 1], out=fields[: heat + 1])

    def largest(values: Floats) -> list[float]:
        """Of each row, over all ranks."""
        own = values.max(axis=tuple(range(1, values.ndim)), initial=-np.inf)
        return ranks.reduce(own[None], 0)

    counted = equations.top.below_free_flight(fields, stepper.state) if equations.top else fields
    _, warmth, *flows = np.add(largest(counted), largest(-counted))
    for side in (side for side in problem.sides if not side.wall.is_open):
        wall, surface = side.wall, side.wall.surface or Surface()
        (T_held, weight), layers = (
            held_by(wall, problem.gas, scales),
            _layers(equations, side, fields),
        )
        of_spin = weight * _layers(equations, side, T_r)[:, 0]
        if weight:
            layers[:, heat] = np.log(np.exp(layers[:, heat]) + of_spin)
        on_wall, bend, fourth, *rises = np.tensordot(_STENCILS, layers, 1)
        held = np.array([0.0, math.log(T_held or 1.0), *(u / scales.speed for u in wall.velocity)])
        # A wall that holds no mean temperature has no weight of the spin, and so no share.
        spin_share = largest(of_spin[:1])[0] / (T_held or 1.0)
        is_outdone = spin_share > 1 - LEAST_SHARE
        yield Check(
            f"spin {side.name}",
            spin_share,
            1 - LEAST_SHARE,
            f"the wall {side.name} cannot hold its temperature",
            "the spin alone makes up {:.0%} of that mean temperature there, and the limit is "
            f"{1 - LEAST_SHARE:.0%}. No wall cools the spin, so give translational_temperature "
            "instead",
        )
        off = np.abs(bend if wall.surface else on_wall - held[: len(fields), None])
        # No wall holds the density. Its roughness is as the ghost cells judge it.
        off[density] = abs(fourth[density]) / (sum(abs(rise[density]) for rise in rises) + RIPPLE)
        roughness, of_heat, *of_flow = largest(off)
        misses = [
            (size / speed, max(flows) / speed)
            for j, size in enumerate(of_flow)
            if j != side.axis and not wall.slip
        ]
        if (T_held and not is_outdone) or surface != Surface():
            misses.append((of_heat, warmth))
        shares = (size / max(extent, FAINTEST / LARGEST_MISS) for size, extent in misses)
        layer = Check(
            f"layer {side.name}",
            max(shares, default=0.0),
            LARGEST_MISS,
            f"the layer on the wall {side.name} is not resolved",
            "the cells miss T or u at the wall by {:.0%} of that field's range, and the limit is "
            f"{LARGEST_MISS:.0%}. The wall's drag and heat are then wrong; use more cells, or "
            "`refine` on that wall",
        )
        yield layer
        yield Check(
            f"kink {side.name}",
            0.0 if layer.holds else roughness,
            SMOOTH,
            f"the density has a kink beside the wall {side.name}",
            "the fourth difference of ln n reaches {:.2g} of its variation over the nearest cells, "
            f"and the limit is {SMOOTH:g}. The scheme is of first order there, and the kink can "
            "sustain itself; use more cells across the walls",
        )
        if surface.vibration_frequency and surface.vibration_speed:
            rate = 2 * math.pi * surface.vibration_frequency
            yield from _vibration_concerns(equations, side, surface.vibration_speed, rate, on_wall)


def temperature_miss(equations: Equations, fields: Floats) -> float:
    """By what factor, at worst, the gas of one rank misses the temperature that a wall holds."""
    miss, rows = 1.0, equations.fields
    for side in equations.problem.sides:
        T_held, weight = held_by(side.wall, equations.problem.gas, equations.scales)
        if T_held:
            layers = _layers(equations, side, fields)
            T = layers[:, rows.energy] + weight * layers[:, rows.spin].sum(axis=1)
            miss = max(miss, math.exp(np.abs(_CUBIC @ np.log(T / T_held)).max(initial=0.0)))
    return miss


def _vibration_concerns(
    equations: Equations, side: Side, peak_speed: float, rate: float, on_wall: Floats
) -> Iterator[Check]:
    problem, gas = equations.problem, equations.problem.gas
    faces = math.prod(problem.cells) // problem.cells[side.axis]
    density, temperature = (
        math.exp(equations.ranks.sum(logs.sum()) / faces)
        for logs in on_wall[: equations.fields.energy + 1]
    )
    phi = np.asarray(min(density * gas.volume_fraction, 0.9999 * (gas.packing_limit or math.inf)))
    crowding = density * float(theory_of(gas).contact(phi)[0]) / gas.reduced.get("chi", 1.0)
    yield Check(
        f"amplitude {side.name}",
        peak_speed / rate * crowding / gas.mean_free_path,
        LARGEST_AMPLITUDE,
        f"the vibration_amplitude of the wall {side.name} is too large",
        f"it reaches {{:.3g}} mean free paths there, and the limit is {LARGEST_AMPLITUDE}. The "
        "wall's law takes the wall to stay in place; move the container with [domain.shaking] "
        "instead",
    )
    yield Check(
        f"frequency {side.name}",
        equations.scales.frequency * crowding * math.sqrt(temperature) / rate,
        1.0,
        f"the vibration_frequency of the wall {side.name} is too low",
        "the collision frequency there reaches {:.3g} times 2 pi f, and the limit is 1. A real gas "
        "would follow the wall in waves, which its law leaves out; move the container with "
        "[domain.shaking] instead",
    )


def _layers(equations: Equations, side: Side, fields: Floats) -> Floats:
    """A copy, by depth, field and face. A rank that does not touch the wall has no faces."""
    own = equations.block.in_grid[side.axis]
    if (own.stop != equations.problem.cells[side.axis]) if side.end else own.start:
        return np.empty((BASIS, len(fields), 0))
    layers = np.moveaxis(fields, side.axis + 1, 0)[:: 1 - 2 * side.end][:BASIS]
    return layers.reshape(BASIS, len(fields), -1).copy()
