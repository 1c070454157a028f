"""This module follows a layer as one parameter varies, and tests its stability to waves."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hydro.errors import NoAnswer
from hydro.stability.eigenvalues import Verdict
from hydro.stability.layers.bracket import StabilitySample
from hydro.stability.layers.grid_sequence import GridSequence
from hydro.stability.layers.layer import LayerSetup
from hydro.stability.layers.spectrum import Spectrum, Wave, verdict_of
from hydro.steady.continuation import SolutionBranch
from hydro.steady.search import Effort
from hydro.steady.steady_state import Profile

WAVELENGTH_PRECISION, SHAKEN_WAVELENGTH_PRECISION = 1e-4, 1e-2
# Long waves all decay slowly. In a scan, the rate of one that is longer than so many reference
# lengths counts as the square of its length, so that those do not always lead.
LONG_WAVE = 2.0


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
    def is_shaken(self) -> bool:
        return any(each.grids.first.period for each in self._spectra.solutions.values())

    @property
    def profiles(self) -> dict[float, Profile]:
        """Return the known layers, as `guesses` for a similar problem."""
        found = self._spectra.solutions
        return {value: spectrum.grids.first.steady.profile for value, spectrum in found.items()}

    def at(self, value: float, effort: Effort = Effort.FINER_CELLS) -> Spectrum:
        """Return the `Spectrum` at a parameter value, solving from the nearest known layer."""

        def correct(value: float, near: Spectrum | None) -> Spectrum:
            given = [self._guesses[value]] if value in self._guesses else []
            guesses = itertools.chain(given, near.grids.guesses(effort) if near else ())
            return Spectrum(GridSequence(self._setup_at(value), guesses, effort), self._threads)

        return self._spectra.at(value, correct)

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

    def growing_wave(self, value: float) -> float | None:
        """Return some wavelength that grows at one value of the parameter, or None."""
        is_growing = (
            wave for wave in self.waves if self.fastest(value, wave).verdict == "unstable"
        )
        return next(is_growing, None) or next(iter(self.growing_waves(value)), None)

    def growing_waves(self, value: float) -> dict[float, Wave]:
        """Return the fastest-growing mode of each wavelength that grows."""
        found = self.fastest_waves(value)
        return {wave: mode for wave, mode in found.items() if mode.verdict == "unstable"}

    def sample(self, value: float, effort: Effort) -> StabilitySample:
        """Return whether the layer is stable to every wavelength, at one parameter value."""
        try:
            self.at(value, effort)
            grows = self.growing_wave(value)
        except NoAnswer as error:
            return StabilitySample("undecided", functools.partial(str, error))
        verdict = "unstable" if grows else verdict_of(list(self.fastest_waves(value).values()))
        return StabilitySample(verdict, functools.partial(self._description, value, verdict))

    def _description(self, value: float, verdict: Verdict) -> str:
        found = self.fastest_waves(value)
        alike = {wave: each for wave, each in found.items() if each.verdict == verdict}
        if verdict == "undecided":
            return f"a wave is undecided: {next(iter(alike.values())).reason}"
        wave = max(alike, key=lambda wave: alike[wave].rate.real)
        whose = " (of the layer's own mode)" if wave == math.inf else ""
        return f"{alike[wave].rate.real:.4g}{whose}"

    def rate(self, value: float, wave: float, cells: int) -> float:
        """Return the highest growth rate at one parameter value and wavelength, on `cells` cells.

        Decaying ripples on the scale of the cells are left out, since they would hide a smooth mode
        whose rate is rising to 0.
        """
        nearest = sorted(self._spectra.solutions.items(), key=lambda pair: abs(pair[0] - value))
        guides = next(
            filter(None, (each.known_modes(wave, cells) for _, each in nearest[:2])), None
        )
        try:
            if (modes := self.at(value).modes(wave, cells, guides)) is None:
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
                options = {
                    "xtol": SHAKEN_WAVELENGTH_PRECISION if self.is_shaken else WAVELENGTH_PRECISION
                }
                return float(minimize_scalar(negative_rate, bracket=around, options=options).x)
            if not negative_rate(best := min(around, key=negative_rate)) < negative_rate(wave):
                break
            wave = best
        return wave
