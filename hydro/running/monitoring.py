"""What a run looks out for: reasons to warn, and reasons to stop."""

import math
from collections.abc import Iterator

import numpy as np

from closure.gas import (
    bath_of,
    cautions_of,
    driven_dissipation_gap,
    follows_spin,
    theory_of,
    why_always_unstable,
)
from closure.two_temperatures.cooling_rates import at_theta
from closure.two_temperatures.local_coefficients import contacts_of
from closure.validity import density_limit
from hydro.discretization.equations import Equations
from hydro.mesh.axes import AXES
from hydro.model.problem import Problem
from hydro.model.schedule import Schedule
from hydro.running.validity import HOTTEST_THETA, KNUDSEN_LIMIT, LARGEST_THETA_GAP, SOFTEST_SHAKER
from hydro.running.warning_log import Check
from hydro.time_stepping.stepper import Stepper

FROZEN, COLDEST = 1e-12, 1e-100  # of the starting T_t
WEAK_DRAG = 1e-3  # of the starting collision frequency
OUTGROWN = 1e-3  # of the weight
FASTEST_STREAM = 1e5  # its energy over the heat
FOLLOWS_THETA = "gas.temperatures = 2 follows theta instead; see docs/two-temperatures.md"


def lasting_concerns(equations: Equations) -> Iterator[tuple[str, str]]:
    """The kind and the text of each that holds for the whole run."""
    gas = equations.problem.gas
    yield from ((text, text) for text in cautions_of(gas, with_density=False))
    if gas.reference_state == "cooling" and gas.critical_length == 0:
        yield "closure", why_always_unstable(gas)
    if text := _spin_warning(equations.problem):
        yield "theta", text
    for side in equations.problem.sides:
        surface = side.wall.surface
        if surface and surface.vibration_speed and surface.restitution < SOFTEST_SHAKER:
            yield (
                f"restitution {side.name}",
                f"domain.walls.{side.name}.restitution is below {SOFTEST_SHAKER}: it is "
                f"{surface.restitution:g}, and the law of a vibrating wall then gives too little "
                "energy, by up to 30% at 0.5",
            )


def _spin_warning(problem: Problem) -> str:
    """Return why one temperature may give these grains the wrong spin, or an empty string."""
    gas, is_fed = problem.gas, problem.conservation.has_source()
    if gas.temperatures == 2:
        return ""
    if gas.reference_state == "driven" and not is_fed:
        return (
            'gas.reference_state = "driven", but nothing feeds this gas energy, so its grains spin '
            "as those of a cooling gas do; leave the key out"
        )
    may_differ = (
        is_fed and gas.reference_state == "cooling" and "zeta" not in (gas.coefficients or ())
    )
    if may_differ and (gap := driven_dissipation_gap(gas)) > LARGEST_THETA_GAP:
        return (
            "this gas is driven, but its theta (T_r/T_t) is that of a cooling gas. With "
            f'gas.reference_state = "driven" its dissipation differs by {gap:.0%}, and the limit '
            f"is {LARGEST_THETA_GAP:.0%}. That setting suits vibrated layers, and nearly smooth or "
            f"decoupled grains. Or {FOLLOWS_THETA}"
        )
    if gas.coefficients or gas.reference_state == "driven":
        return ""
    if math.isinf(gas.reduced["theta"]):
        return (
            "the spin is decoupled, and is taken to be infinitely hot, which a real gas nears only "
            f"after many collisions; {FOLLOWS_THETA}"
        )
    if gas.reduced["theta"] > HOTTEST_THETA:
        return (
            f"these grains are nearly smooth: theta (T_r/T_t) is {gas.reduced['theta']:.3g}, and "
            f"the limit is {HOTTEST_THETA:g}. Their spin follows slowly, so one temperature damps "
            f"sound far too much; {FOLLOWS_THETA}"
        )
    return ""


def checks(stepper: Stepper) -> Iterator[Check]:
    diagnostics = stepper.diagnostics
    yield Check(
        "resolution",
        100 * diagnostics.limited_fraction,
        0.0,
        "the flow is under-resolved",
        "up to {:.3g}% of the cells, where there should be none, have features too sharp for the "
        "fourth-order scheme; check the result with more cells",
    )
    # A bed's thin top is always rarefied, and matters little. Beds are judged by `rarefaction`.
    if not stepper.equations.problem.is_fed_by_its_box:
        yield Check(
            "knudsen",
            diagnostics.knudsen_max,
            KNUDSEN_LIMIT,
            f"the Knudsen number exceeds {KNUDSEN_LIMIT:g}",
            "it reaches {:.3g}, so somewhere the gradients are too steep for Navier-Stokes-Fourier "
            "theory; `roughgas particles` shows by how much",
        )
    gas = stepper.equations.problem.gas
    limit, why = density_limit(theory_of(gas).shape, gas.dense)
    yield Check(
        "density",
        diagnostics.n_max * gas.volume_fraction,
        limit,
        f"the volume fraction exceeds {limit}",
        f"it reaches {{:.3g}}, so somewhere the gas is {why}",
    )
    if stepper.equations.top:
        yield Check(
            "outgrown",
            lid_share(stepper),
            OUTGROWN,
            "the gas has outgrown its cells",
            "the lid that stands for the open top carries up to {:.2%} of the weight, and the "
            f"limit is {OUTGROWN:.1%}; start a new run from an earlier frame, which places the "
            "cells anew",
        )
    if cause := why_invalid(stepper):
        yield Check("invalid", 1.0, 0.0, "the closure is invalid", cause)


def lid_share(stepper: Stepper) -> float:
    """Of the weight, on the lid that stands for an open top; 0 if there is none."""
    top, equations = stepper.equations.top, stepper.equations
    return top.lid_share(stepper.state, equations.scales, equations.law.heat_capacity) if top else 0


def why_invalid(stepper: Stepper) -> str:
    """Empty if the closure is valid in every cell."""
    diagnostics = stepper.diagnostics
    if diagnostics.invalidity > 0:
        return (
            "somewhere a determinant, the viscosity or a diffusivity of the two temperatures is "
            f"not positive; the mean theta is {diagnostics.theta:.3g}"
        )
    return stepper.equations.problem.why_invalid(diagnostics.n_min, diagnostics.n_max)


def reason_to_stop(stepper: Stepper, schedule: Schedule) -> str:
    """Empty if there is none in the state."""
    n_max = stepper.diagnostics.n_max
    if n_max * stepper.equations.problem.gas.volume_fraction >= schedule.stop_volume_fraction:
        return "close_packing"
    if n_max >= schedule.stop_density_contrast:
        return "density_contrast"
    if why_invalid(stepper):
        return "closure_invalid"
    if _has_frozen(stepper):
        return "frozen"
    if _has_settled(stepper):
        return "settled"
    if (
        schedule.stop_steady
        and not schedule.period
        and stepper.unsteadiness() < schedule.stop_steady
    ):
        return "steady_state"
    return ""


def _has_frozen(stepper: Stepper) -> bool:
    """Whether a drag has taken nearly all the translation's heat, anywhere."""
    bath, diagnostics = bath_of(stepper.equations.problem.gas), stepper.diagnostics
    if bath.power or not bath.acts:
        return False
    # Beside a stream that gravity or a wall keeps up, the heat is lost in the energy's error.
    is_swamped = diagnostics.temperature < 1 and diagnostics.kinetic_ratio > FASTEST_STREAM
    # A weak drag matters only once collisions have become as rare.
    drag = max(bath.drag, bath.spin_drag) / stepper.equations.scales.frequency
    frozen = max(FROZEN * min(drag / WEAK_DRAG, 1.0) ** 2, COLDEST)
    return diagnostics.p_min < frozen * diagnostics.n_min or is_swamped


def _has_settled(stepper: Stepper) -> bool:
    """Whether the gas has too little energy ever to stand more than one cell high again.

    The grid cannot hold such a layer: its cell would fall for ever, and go nowhere.
    """
    equations = stepper.equations
    problem, scales = equations.problem, equations.scales
    if not (weight := math.hypot(*problem.downward)):
        return False
    along = zip(problem.downward, problem.grid, strict=True)
    falls = (abs(g) * axis.length * axis.widths[-1 if g > 0 else 0] for g, axis in along)
    one_cell = max(falls) / scales.speed**2
    enough = (equations.law.heat_capacity + 1) * one_cell
    if stepper.diagnostics.energy > enough:
        return False
    if problem.conservation.has_source(above=one_cell * scales.temperature):
        return False
    potential = weight * equations.height(stepper.state) / scales.speed**2
    return stepper.diagnostics.energy + potential < enough and not _spin_heats(stepper)


def _spin_heats(stepper: Stepper) -> bool:
    """Whether collisions give the translation more than they take."""
    gas = stepper.equations.problem.gas
    if not follows_spin(gas):
        return False
    theory = theory_of(gas)
    return bool(
        at_theta(contacts_of(theory), np.array(stepper.diagnostics.theta), theory.shape).zeta_t < 0
    )


def diagnosis(stepper: Stepper) -> str:
    """Where a run that cannot go on is in trouble, and what to try."""
    equations, diagnostics = stepper.equations, stepper.diagnostics
    n, T = stepper.primitives()[:2]
    if diagnostics.room < 1e-3:
        badness, what = n, "the gas is jammed at its packing limit"
        advice = "a lower run.stop_volume_fraction"
    elif diagnostics.p_min < 1e-6 * diagnostics.n_min * diagnostics.temperature:
        badness, what = -n * T, "the gas has lost nearly all its heat"
        advice = "a weaker heat drain or slower flow, more cells"
    else:
        badness, what = np.sqrt(T) / n, "the gas is so thin and hot that it diffuses too fast"
        advice = "fewer cells, a milder density ratio, run.stop_density_contrast"
    cell = np.unravel_index(np.argmax(badness), badness.shape)
    worst = badness[cell] == equations.ranks.max(badness[cell])

    def from_worst(value: float) -> float:
        return equations.ranks.max(value if worst else -np.inf)

    problem, place = equations.problem, []
    for axis, index in enumerate(cell):
        share = problem.grid[axis].centres[equations.block.start[axis] + index]
        x = from_worst(share * problem.lengths[axis] / problem.gas.mean_free_path)
        place.append(f"{AXES[axis]} = {x:.4g}")
    return (
        f"Near {', '.join(place)} mean free paths {what} (n = {from_worst(n[cell]):.2g} and "
        f"T = {from_worst(T[cell]) / diagnostics.temperature:.2g} of their means). "
        f"Try {advice}, or an earlier end."
    )
