"""This module follows a layer as one parameter varies, and tests its stability to waves."""

import contextlib
import functools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hydro.errors import NoAnswer
from hydro.stability.layers.bracket import StabilitySample
from hydro.stability.layers.grid_sequence import GridSequence
from hydro.stability.layers.layer import LayerSetup
from hydro.stability.layers.spectrum import Spectrum, Wave, verdict_of
from hydro.steady.continuation import ParameterSteps, SolutionBranch
from hydro.steady.search import Effort
from hydro.steady.steady_state import Profile

WAVELENGTH_PRECISION = 1e-4
# Long waves all decay slowly. In a scan, the rate of one that is longer than so many reference
# lengths counts as the square of its length, so that those do not always lead.
LONG_WAVE = 2.0
# These are shares of the way from one bound of the parameter to the other.
STEPS_ACROSS = ParameterSteps(first=1 / 6, shortest=1 / 30, longest=1 / 3, reduction=2)


class LayerBranch:
    """A `LayerBranch` is a layer and its stability, as functions of the parameter `name`.

    `setup_at` gives the problem at a value of the parameter. `waves` are the wavelengths to test,
    in units of `LayerSetup.reference_length`. With `is_scan`, those in between are searched too.
    `guesses` has the layers of a similar problem, by the value of the parameter.
    """

    def __init__(
        self,
        setup_at: Callable[[float], LayerSetup],
        waves: Sequence[float],
        is_scan: bool,
        name: str,
        threads: int = 1,
        guesses: Mapping[float, Profile] | None = None,
    ) -> None:
        self._setup_at, self.waves, self.is_scan, self.name = setup_at, waves, is_scan, name
        self._threads, self._guesses = threads, guesses or {}
        self._spectra = SolutionBranch[Spectrum]()

    @property
    def known_values(self) -> list[float]:
        return sorted(self._spectra.solutions)

    @property
    def profiles(self) -> dict[float, Profile]:
        """Return the known layers, as `guesses` for a similar problem."""
        found = self._spectra.solutions
        return {value: spectrum.grids.first.steady.profile for value, spectrum in found.items()}

    def at(self, value: float, effort: Effort = Effort.FINER_CELLS) -> Spectrum:
        """Return the `Spectrum` at a parameter value, solving from the nearest known layer."""
        return self._spectra.at(value, functools.partial(self._solved, effort=effort))

    def reach(self, low: float, high: float) -> None:
        """Find the layers at both bounds if that is quick, following one to the other if need be."""
        for start, end in (low, high), (high, low):
            try:
                self.at(start, Effort.QUICK)
            except NoAnswer:
                continue
            steps = STEPS_ACROSS.times(abs(end - start))
            correct = functools.partial(self._solved, effort=Effort.QUICK)
            try:
                self.at(end, Effort.QUICK)
            except NoAnswer:
                for _ in self._spectra.follow(start, end, correct, steps):
                    pass
            return

    def _solved(self, value: float, near: Spectrum | None, effort: Effort) -> Spectrum:
        setup = self._setup_at(value)
        if value in self._guesses:
            with contextlib.suppress(NoAnswer):
                return Spectrum(
                    GridSequence(setup, self._guesses[value], Effort.QUICK), self._threads
                )
        profile = near.grids.first.steady.profile if near else None
        return Spectrum(GridSequence(setup, profile, effort), self._threads)

    def fastest(self, value: float, wave: float) -> Wave:
        """Return a wavelength's fastest-growing mode, only precise enough to tell if it grows."""
        return self.at(value).fastest(wave, for_the_verdict=True)

    def fastest_waves(self, value: float) -> dict[float, Wave]:
        """Return the fastest-growing mode at each wavelength, for one value of the parameter.

        In a scan over wavelengths, the least stable one in between is added if none is unstable.
        """
        each = self.at(value).fastest_of_each(self.waves, for_the_verdict=True)
        found = dict(zip(self.waves, each, strict=True))
        scanned = [w for w in self.waves if self.is_scan and w < math.inf and not found[w].reason]
        if scanned and verdict_of(list(found.values())) != "unstable":
            cells = min(found[wave].layer.cells for wave in scanned)
            best = max(scanned, key=lambda wave: self.weighted_rate(value, wave, cells))
            peak = self.peak(value, best, cells)
            found[peak] = self.fastest(value, peak)
        return found

    def sample(self, value: float, effort: Effort) -> StabilitySample:
        """Return whether the layer is stable to every wavelength, at one parameter value."""
        try:
            self.at(value, effort)
            found = self.fastest_waves(value)
        except NoAnswer as error:
            return StabilitySample("undecided", str(error))
        verdict = verdict_of(list(found.values()))
        alike = {wave: each for wave, each in found.items() if each.verdict == verdict}
        if verdict == "undecided":
            return StabilitySample(
                verdict, f"a wave is undecided: {next(iter(alike.values())).reason}"
            )
        wave = max(alike, key=lambda wave: alike[wave].rate.real)
        whose = " (of the layer's own mode)" if wave == math.inf else ""
        return StabilitySample(verdict, f"{alike[wave].rate.real:.4g}{whose}")

    def rate(self, value: float, wave: float, cells: int) -> float:
        """Return the highest growth rate at one parameter value and wavelength, on `cells` cells.

        Decaying ripples on the scale of the cells are left out, since they would hide a smooth mode
        whose rate is rising to 0.
        """
        try:
            if (modes := self.at(value).modes(wave, cells)) is None:
                raise NoAnswer(f"no steady state or no mode is found on {cells} cells")
        except NoAnswer as error:
            raise NoAnswer(f"undecided: at {self.name} = {value:.7g}, {error}") from None
        counts = modes.is_smooth | (modes.rates.real > 0)
        return float(modes.rates[counts.argmax()].real)

    def weight(self, wave: float) -> float:
        """Return the factor on a wavelength's growth rate, in a search for the least stable one.

        Long waves always decay slowly, so without this factor they would always seem least stable.
        """
        return 1 + (wave / LONG_WAVE) ** 2 if self.is_scan and wave < math.inf else 1.0

    def weighted_rate(self, value: float, wave: float, cells: int) -> float:
        return self.rate(value, wave, cells) * self.weight(wave)

    def peak(self, value: float, wave: float, cells: int) -> float:
        """Return the least stable wavelength near `wave`, or `wave` itself unless scanning."""
        from scipy.optimize import minimize_scalar

        if not self.is_scan or wave == math.inf:
            return wave
        scan = np.array([each for each in self.waves if each < math.inf])

        def negative_rate(wave: float) -> float:
            return -self.weighted_rate(value, float(wave), cells)

        while scan[0] < wave < scan[-1]:
            around = float(scan[scan < wave][-1]), wave, float(scan[scan > wave][0])
            if negative_rate(wave) < min(negative_rate(around[0]), negative_rate(around[2])):
                options = {"xtol": WAVELENGTH_PRECISION}
                return float(minimize_scalar(negative_rate, bracket=around, options=options).x)
            if not negative_rate(best := min(around, key=negative_rate)) < negative_rate(wave):
                break
            wave = best
        return wave
