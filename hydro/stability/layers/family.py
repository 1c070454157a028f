"""The layers of one case as a parameter varies, and the waves that are tried on each."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from hydro.errors import NoAnswer
from hydro.stability.layers.bracket import Sample
from hydro.stability.layers.ladder import Effort, Ladder
from hydro.stability.layers.layer import Layout
from hydro.stability.layers.spectrum import Spectrum, Wave, verdict_of

WAVELENGTH_PRECISION = 1e-4
# Long waves all decay slowly. In a scan, the rate of one that is longer than so many yardsticks
# counts as the square of its length, so that those do not always lead.
LONG_WAVE = 2.0


class Family:
    """`layout_at` gives the layer at a value, and the yardstick that `waves` are multiples of.

    With `is_scan` the wavelengths between the finite ones count too.
    """

    def __init__(
        self,
        layout_at: Callable[[float], tuple[Layout, float]],
        waves: Sequence[float],
        is_scan: bool,
        name: str,
        threads: int = 1,
    ) -> None:
        self._layout_at, self.waves, self.is_scan, self.name = layout_at, waves, is_scan, name
        self._threads = threads
        self._known: dict[float, tuple[Spectrum, float]] = {}

    @property
    def known_values(self) -> list[float]:
        return sorted(self._known)

    def at(self, value: float, effort: Effort = Effort.FINER_CELLS) -> tuple[Spectrum, float]:
        """With the yardstick. It continues from the nearest value that is known."""
        if value not in self._known:
            layout, yardstick = self._layout_at(value)
            nearest = min(self._known, key=lambda known: abs(known - value), default=None)
            near = None if nearest is None else self._known[nearest][0].ladder
            self._known[value] = Spectrum(Ladder(layout, near, effort), self._threads), yardstick
        return self._known[value]

    def fastest(self, value: float, wave: float) -> Wave:
        """As far as its verdict needs it."""
        spectrum, yardstick = self.at(value)
        return spectrum.fastest(wave * yardstick, for_the_verdict=True)

    def tried(self, value: float) -> dict[float, Wave]:
        """Each wave, and in a scan the one between them that comes nearest to growing."""
        spectrum, yardstick = self.at(value)
        each = spectrum.fastest_of_each([w * yardstick for w in self.waves], for_the_verdict=True)
        found = dict(zip(self.waves, each, strict=True))
        scanned = [w for w in self.waves if self.is_scan and w < math.inf and not found[w].reason]
        if scanned and verdict_of(list(found.values())) != "unstable":
            cells = min(found[wave].layer.cells for wave in scanned)
            best = max(scanned, key=lambda wave: self.lead(value, wave, cells))
            peak = self.peak(value, best, cells)
            found[peak] = self.fastest(value, peak)
        return found

    def sample(self, value: float, effort: Effort) -> Sample:
        try:
            self.at(value, effort)
            found = self.tried(value)
        except NoAnswer as error:
            return Sample("undecided", str(error))
        verdict = verdict_of(list(found.values()))
        alike = {wave: each for wave, each in found.items() if each.verdict == verdict}
        if verdict == "undecided":
            return Sample(verdict, f"a wave is undecided: {next(iter(alike.values())).reason}")
        wave = max(alike, key=lambda wave: alike[wave].rate.real)
        whose = " (of the layer's own mode)" if wave == math.inf else ""
        return Sample(verdict, f"{alike[wave].rate.real:.4g}{whose}")

    def rate(self, value: float, wave: float, cells: int) -> float:
        """On one grid. The edge of the short waves of density would hide how a mode nears 0."""
        with self._naming(value):
            spectrum, yardstick = self.at(value)
            if (modes := spectrum.modes(wave * yardstick, cells)) is None:
                raise NoAnswer(f"no steady state or no mode is found on {cells} cells")
        counts = modes.is_smooth | (modes.rates.real > 0)
        return float(modes.rates[counts.argmax()].real)

    def weight(self, wave: float) -> float:
        return 1 + (wave / LONG_WAVE) ** 2 if self.is_scan and wave < math.inf else 1.0

    def lead(self, value: float, wave: float, cells: int) -> float:
        return self.rate(value, wave, cells) * self.weight(wave)

    def peak(self, value: float, wave: float, cells: int) -> float:
        """In a scan, the nearest wave that leads its neighbours; otherwise that one itself."""
        from scipy.optimize import minimize_scalar

        if not self.is_scan or wave == math.inf:
            return wave
        scan = np.array([each for each in self.waves if each < math.inf])

        def lag(wave: float) -> float:
            return -self.lead(value, float(wave), cells)

        while scan[0] < wave < scan[-1]:
            around = float(scan[scan < wave][-1]), wave, float(scan[scan > wave][0])
            if lag(wave) < min(lag(around[0]), lag(around[2])):
                options = {"xtol": WAVELENGTH_PRECISION}
                return float(minimize_scalar(lag, bracket=around, options=options).x)
            if not lag(best := min(around, key=lag)) < lag(wave):
                break
            wave = best
        return wave

    @contextlib.contextmanager
    def _naming(self, value: float) -> Iterator[None]:
        try:
            yield
        except NoAnswer as error:
            raise NoAnswer(f"undecided: at {self.name} = {value:.7g}, {error}") from None
