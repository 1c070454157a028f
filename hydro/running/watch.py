"""What a run looks out for: reasons to warn, and reasons to stop."""

from collections.abc import Iterator

import numpy as np

from hydro.problem import AXES
from hydro.running.validity import DILUTE_LIMIT, KNUDSEN_LIMIT
from hydro.schedule import Schedule
from hydro.scheme.stepping import Stepper


def concerns(stepper: Stepper) -> Iterator[tuple[str, str]]:
    """The kind and the text of each."""
    survey, equations, s = stepper.survey, stepper.equations, stepper.position.s
    if equations.law.dufour >= equations.law.conduction:
        yield (
            "closure",
            "mu* >= lambda* for these grains, so every wavelength is unstable (L_c = 0) and the "
            "run cannot converge with the grid; this is likely an artefact of the closure",
        )
    if survey.limited_fraction > 0:
        yield (
            "resolution",
            f"under-resolved from s = {s:.4g}: some features are only a few cells wide, and the "
            "scheme is of low order there; check the result with more cells",
        )
    if survey.knudsen_max > KNUDSEN_LIMIT:
        yield (
            "knudsen",
            f"the Knudsen number exceeds 1 from s = {s:.4g}: somewhere the gradients are too "
            "steep for Navier-Stokes-Fourier theory",
        )
    if survey.n_max * equations.problem.gas.volume_fraction > DILUTE_LIMIT:
        yield (
            "density",
            f"the volume fraction exceeds {DILUTE_LIMIT} from s = {s:.4g}: somewhere the gas is "
            "too dense for the dilute theory",
        )


def reason_to_stop(stepper: Stepper, schedule: Schedule) -> str:
    """Empty if there is none in the state."""
    n_max = stepper.survey.n_max
    if n_max * stepper.equations.problem.gas.volume_fraction >= schedule.stop_volume_fraction:
        return "close_packing"
    if n_max >= schedule.stop_density_contrast:
        return "density_contrast"
    if schedule.stop_steady and stepper.unsteadiness() < schedule.stop_steady:
        return "steady_state"
    return ""


def diagnosis(stepper: Stepper) -> str:
    """Where a run that cannot go on is in trouble, and what to try."""
    equations, survey = stepper.equations, stepper.survey
    n, T = stepper.primitives()[:2]
    if survey.p_min < 1e-6 * survey.n_min * survey.temperature:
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
        share = (equations.block.start[axis] + index + 0.5) / problem.cells[axis]
        x = from_worst(share * problem.lengths[axis] / problem.gas.mean_free_path)
        place.append(f"{AXES[axis]} = {x:.4g}")
    return (
        f"Near {', '.join(place)} mean free paths {what} (n = {from_worst(n[cell]):.2g} and "
        f"T = {from_worst(T[cell]) / survey.temperature:.2g} of their means). "
        f"Try {advice}, or an earlier end."
    )
