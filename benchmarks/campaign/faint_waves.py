"""Compare a faint wave under "auto" and "explicit" steps with a run of far shorter steps."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import roughgas
from benchmarks.campaign.random_cases import Case, random_case

FRAMES, CELLS_ALONG = 10, 8
LONGEST, MOST_EVALUATIONS = 400.0, 15_000  # of a run: in s, and with explicit steps
SHORT_STEPS = 1000  # the fewest of the run that is taken as exact


class StepsTrial(NamedTuple):
    """A `StepsTrial` holds the error of each stepping method, relative to the wave's size.

    If both methods take the same steps, the errors are not measured and are set to 0.
    """

    auto: float
    explicit: float
    implicit_steps: int

    @property
    def holds(self) -> bool:
        return self.auto <= max(3 * self.explicit, 0.01)


def steps_trial(seed: int) -> StepsTrial | None:
    """Add a faint random wave to a random case, and measure how well each method follows it.

    Return None if a run of the case ends early.
    """
    case, random = random_case(seed), np.random.default_rng([seed, 2])
    is_along, is_steady = random.integers(2, size=2)
    start = _steady_or_none(case) if is_steady else None
    domain = case["domain"]
    wave = [0.5 if domain["walls"] else 1, *[1] * is_along]
    if is_along:
        domain["length"] = [domain["length"][0], domain["length"][0] * random.uniform(1, 4)]
        domain["cells"] = [domain["cells"][0], CELLS_ALONG]
        domain["reduced_gravity"] = [*domain.get("reduced_gravity", [0.0]), 0.0]
    field, size = random.choice(["n", "T", "u_x", "u_y"]), 10 ** random.uniform(-8, -2)
    # A wave of density is the same everywhere, and must stay small in the thinnest place.
    if field == "n" and start is not None:
        field = "u_x"
    push = {"field": str(field), "wave": wave, "amplitude": size, "phase": -math.pi / 2}
    case["output"] = {"units": "scaled"}
    try:
        return _compared(case, start, push, _length_of(case, start))
    except (roughgas.RunFailed, roughgas.InputError):
        return None


def _steady_or_none(case: Case) -> xr.Dataset | None:
    try:
        return roughgas.steady(case)
    except roughgas.RunFailed:
        return None


def _length_of(case: Case, start: xr.Dataset | None) -> float:
    """Return the time s that explicit steps can reach within the budget of evaluations."""
    end = 1.0
    while True:
        cost = _run(case, start, end, {"run.method": "explicit"}).attrs["rhs_evaluations"]
        if cost > MOST_EVALUATIONS / 3 or end >= LONGEST:
            return end
        end = min(3 * end, LONGEST)


def _run(case: Case, start: xr.Dataset | None, end: float, changes: dict[str, Any]) -> xr.Dataset:
    spacing = {
        "run.until_s": end,
        "output.every": end / FRAMES,
        "output.series_every": end / FRAMES,
    }
    run = roughgas.run(case, initial=start, overrides=spacing | changes, threads=1)
    if run.attrs["stop_reason"] != "completed":
        raise roughgas.RunFailed(run.attrs["stop_reason"])
    return run


def _compared(case: Case, start: xr.Dataset | None, push: Case, end: float) -> StepsTrial:
    def wave(changes: dict[str, Any]) -> tuple[Any, int]:
        """Return the change that the added wave makes to a run, and the run's implicit steps."""
        pushed = _run(case, start, end, changes | {"initial.modes": [push]})
        plain = pushed.mean("y") if "y" in pushed.dims else _run(case, start, end, changes)
        names = "n", "T", "u_x", "u_y"
        return np.array([pushed[n] - plain[n] for n in names]), pushed.attrs["implicit_steps"]

    def size(values: Any) -> float:
        """Return the largest root mean square that the wave has in any frame."""
        return math.sqrt((values**2).sum(axis=0).reshape(FRAMES + 1, -1).mean(axis=1).max())

    (auto, count), (explicit, _) = wave({}), wave({"run.method": "explicit"})
    if np.array_equal(auto, explicit):
        return StepsTrial(0.0, 0.0, count)
    short = {"run.tolerance": 1e-10, "output.series_every": end / SHORT_STEPS}
    exact, _ = wave({"run.method": "explicit"} | short)
    return StepsTrial(size(auto - exact) / size(exact), size(explicit - exact) / size(exact), count)
