"""Check `steady` against a run, `modes` against finer grids, and `onset` against `modes`."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr

import roughgas
from benchmarks.campaign.random_cases import Case, random_case

FINER, MOST_CELLS = 4, 1024


class Check(NamedTuple):
    """A `Check` records whether one stability verdict was decided and, if so, was right."""

    is_decided: bool
    is_wrong: bool = False
    is_covered: bool = False  # whether its true error is within twice its `error`


class SteadyTrial(NamedTuple):
    is_found: bool
    move: float = math.nan  # of a run that starts on it, by s = 100
    run_settles: bool = False  # tried only if none is found


def steady_trial(seed: int) -> SteadyTrial:
    case = random_case(seed)
    try:
        state = roughgas.steady(case)
    except roughgas.RunFailed:
        return SteadyTrial(False, run_settles=_settles(case))
    ending = {"until_s": 100.0, "stop_wall_seconds": 2.0, "stop_volume_fraction": math.inf}
    run = roughgas.run(case | {"run": ending | {"tolerance": 1e-11}}, initial=state)
    first, last = (roughgas.to_scaled(result).isel(s=-1) for result in (state, run))
    return SteadyTrial(True, max(float(abs(last[name] / first[name] - 1).max()) for name in "nT"))


def _settles(case: Case) -> bool:
    ending = {"until_s": 1e5, "stop_steady": 1e-8, "stop_wall_seconds": 10.0, "tolerance": 1e-5}
    try:
        return bool(roughgas.run(case | {"run": ending}).attrs["stop_reason"] == "steady_state")
    except roughgas.RunFailed:
        return False


def wavelengths_of(seed: int) -> list[float]:
    """Return a short, a long and an infinite wavelength for the random case of this seed."""
    height = random_case(seed)["domain"]["length"][0]
    short, long = np.exp(np.random.default_rng([seed, 1]).uniform([-1.4, 0], [0, 2.5])).tolist()
    return [short * height, long * height, math.inf]


def modes_trial(seed: int) -> list[Check]:
    """Check `modes` at three wavelengths. Return no checks if no steady layer is found."""
    case, lengths = random_case(seed), wavelengths_of(seed)
    try:
        found = roughgas.modes(case, wavelength=lengths)
    except roughgas.RunFailed:
        return []
    return [_checked(case, found.sel(wavelength=length)) for length in lengths]


def _checked(case: Case, mode: xr.Dataset) -> Check:
    if mode["verdict"] == "undecided":
        return Check(False)
    true = _finer_rate(case, float(mode["wavelength"]), int(mode["cells"]), {})
    rate, error = float(mode["growth_rate"]), float(mode["error"])
    return Check(True, rate * true <= 0, abs(rate - true) <= 2 * error)


def _finer_rate(case: Case, wavelength: float, cells_used: int, changes: Case) -> float:
    """Return the growth rate on a finer grid, or NaN if that grid has no steady layer.

    The grid has four times the case's cells or twice `cells_used`, up to `MOST_CELLS`.
    """
    cells = min(max(FINER * case["domain"]["cells"][0], FINER * cells_used // 2), MOST_CELLS)
    try:
        found = roughgas.modes(
            case, wavelength=wavelength, overrides=changes | {"domain.cells": [cells]}
        )
    except roughgas.RunFailed:
        return math.nan
    return float(found["growth_rate"].item())


def onset_trial(seed: int) -> list[Check]:
    """Check `onset`, varying α for a driven layer and the length for a cooling box.

    Return no checks if neither bound has a steady layer.
    """
    case, wavelength = random_case(seed), wavelengths_of(seed)[1]
    key, bounds = "gas.alpha", (case["gas"]["alpha"], 0.9995)
    if "reduced_gravity" not in case["domain"]:
        key, bounds, wavelength = "domain.length[0]", (2.0, case["domain"]["length"][0]), math.inf
    try:
        found = roughgas.onset(
            case, vary=key, between=bounds, wavelength=wavelength, neutral_curve=False
        )
    except roughgas.RunFailed as error:
        return _without_a_threshold(case, key, bounds, wavelength, str(error))
    outwards = 1 if found.attrs["unstable_side"] == "above" else -1

    def holds_at(errors: float) -> bool:
        """Return whether `modes` confirms the threshold, at this many errors to each side."""
        reach = outwards * errors * float(found["error"])
        values = np.clip(
            float(found["critical"]) + np.array([-reach, reach]), min(bounds), max(bounds)
        )
        before, beyond = (
            _finer_rate(case, wavelength, int(found["cells"]), {key: float(v)}) for v in values
        )
        return before < 0 < beyond

    is_covered = holds_at(2)
    return [Check(True, not (is_covered or holds_at(10)), is_covered)]


def _without_a_threshold(
    case: Case, key: str, bounds: tuple[float, float], wavelength: float, message: str
) -> list[Check]:
    if not message.startswith("no change of sign"):
        return [] if "Newton's method stalls" in message else [Check(False)]
    sign = 1 if "is unstable at both" in message else -1
    is_wrong = any(sign * _finer_rate(case, wavelength, 0, {key: end}) <= 0 for end in bounds)
    return [Check(True, is_wrong, not is_wrong)]
