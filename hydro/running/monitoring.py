"""This module gathers the reasons to warn about a run, and the reasons to stop it."""

from collections.abc import Iterator

import numpy as np

from hydro.mesh.axes import AXES
from hydro.model.diagnostics import KNUDSEN_LIMIT, Check
from hydro.model.problem import Problem
from hydro.model.schedule import Schedule
from hydro.model.snapshot import Snapshot
from hydro.time_stepping.stepper import Stepper


def lasting_warnings_of(problem: Problem) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of each warning that follows from the problem's set-up alone."""
    for part in problem.parts:
        yield from part.warnings(problem)


def state_checks(snapshot: Snapshot) -> Iterator[Check]:
    """Yield the checks that a run makes after every step."""
    yield from general_checks(snapshot)
    for part in snapshot.problem.parts:
        yield from part.checks(snapshot)


def general_checks(snapshot: Snapshot) -> Iterator[Check]:
    """Yield the checks that the grid resolves the flow, and that the Knudsen number is small."""
    yield Check(
        "resolution",
        100 * snapshot.diagnostics.limited_fraction,
        0.0,
        "the flow is under-resolved",
        "up to {:.3g}% of the cells, where there should be none, have features too sharp for the "
        "fourth-order scheme; check the result with more cells",
    )
    # A bed's thin top is always rarefied, and matters little. `wall_layers` judges a bed's mean.
    if not (snapshot.problem.walls and snapshot.problem.is_driven_by_gradients):
        yield Check(
            "knudsen",
            snapshot.diagnostics.knudsen_max,
            KNUDSEN_LIMIT,
            f"the Knudsen number exceeds {KNUDSEN_LIMIT:g}",
            "it reaches {:.3g}, so somewhere the gradients are too steep for Navier-Stokes-Fourier "
            "theory; `roughgas particles` shows by how much",
        )


def reason_to_stop(stepper: Stepper, snapshot: Snapshot, schedule: Schedule) -> str:
    """Return why the run should stop at this state, or an empty string if it may go on."""
    n_max = snapshot.diagnostics.n_max
    if n_max * snapshot.problem.gas.volume_fraction >= schedule.stop_volume_fraction:
        return "close_packing"
    if n_max >= schedule.stop_density_contrast:
        return "density_contrast"
    for part in snapshot.problem.parts:
        if reason := part.stop_reason(snapshot):
            return reason
    may_be_steady = schedule.stop_steady and not (schedule.period or snapshot.problem.ramps)
    return "steady_state" if may_be_steady and stepper.unsteadiness() < schedule.stop_steady else ""


def diagnosis(stepper: Stepper) -> str:
    """Return where a run that cannot go on is in trouble, and what the user might try."""
    equations, diagnostics = stepper.equations, stepper.diagnostics
    n, T = stepper.primitives()[:2]
    if diagnostics.packing_margin < 1e-3:
        badness, what = n, "the gas is jammed at its packing limit"
        advice = "a lower run.stop_volume_fraction"
    elif diagnostics.nT_min < 1e-6 * diagnostics.n_min * diagnostics.temperature:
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
