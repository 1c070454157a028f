"""The fastest small wave on a layer, and whether it grows, by a comparison of grids.

No eigenvalue that grows is ever dropped. On each grid the fastest is taken, and the grid is
refined until that rate stands: one that belongs to the grid moves, and so does not.

A stable layer's slowest decay is often that of ever shorter waves of density, whose rates crowd up
to an edge. No grid resolves them, so that edge is approached slowly, and is known only roughly.
"""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor
from typing import Literal, NamedTuple

import numpy as np

from closure.support.arrays import Complexes
from hydro.parallel.blas_threads import serial_linear_algebra
from hydro.stability.layers.eigenvalues import Modes, all_modes, modes_near
from hydro.stability.layers.ladder import COARSE_CELLS, Ladder
from hydro.stability.layers.layer import Layer

Verdict = Literal["stable", "unstable", "undecided"]

# All eigenvalues are found on up to so many cells: if the coarser grid does not resolve the layer,
# and if it has no modes at all. Otherwise the coarser grid's are followed.
DENSE_AFTER_LIMITED, MOST_DENSE = 256, 512
# A rate stands once its error is within these shares of it: of a smooth mode, and of the edge.
SMOOTH_ERROR, EDGE_ERROR = 0.02, 0.3
LEAST_EDGE_ERROR = 0.1
EDGE_CELLS = 64  # on fewer, what is not smooth may be any mode that has yet to be resolved
SURE = 2.0  # a verdict needs a rate of so many times its error
BEST_GAIN = 16.0  # fourth order; a change that falls faster than this is an accident
SLOWEST_GAIN = 1.25  # taken for changes that fall more slowly still
JACOBIAN_ERROR = 1e-9  # of the terms that a rate is the sum of
# A mode is followed while it is within so many times the leader's size, or its error, of the lead.
WITHIN_REACH = 0.5


class Wave(NamedTuple):
    """The fastest mode at one wavelength. If `rate` is NaN there is only the `reason`."""

    rate: complex  # per unit s
    error: float
    layer: Layer
    vector: Complexes | None = None
    is_smooth: bool = False
    reason: str = ""  # why it is undecided

    @property
    def verdict(self) -> Verdict:
        if not abs(self.rate.real) > SURE * self.error:
            return "undecided"
        return "unstable" if self.rate.real > 0 else "stable"

    @property
    def stands(self) -> bool:
        if not self.is_smooth:
            return self.layer.cells >= EDGE_CELLS and self.error < EDGE_ERROR * -self.rate.real
        return self.error < SMOOTH_ERROR * abs(self.rate.real)


def verdict_of(waves: list[Wave]) -> Verdict:
    verdicts = {wave.verdict for wave in waves}
    order: tuple[Verdict, ...] = "unstable", "undecided", "stable"
    return next(verdict for verdict in order if verdict in verdicts)


class Spectrum:
    """Wavelengths are absolute. At an infinite one, the neutral modes are left out."""

    def __init__(self, ladder: Ladder, threads: int = 1) -> None:
        self.ladder, self._threads = ladder, threads
        self._modes: dict[tuple[float, int], Modes | None] = {}

    def fastest_of_each(
        self, wavelengths: list[float], for_the_verdict: bool = False
    ) -> list[Wave]:
        """The first shows which grids need all their eigenvalues, and threads share those.

        Arnoldi's method gains nothing from threads, since it returns to Python too often.
        """
        if wavelengths and self._threads > 1:
            self.fastest(wavelengths[0], for_the_verdict)
            for cells in [
                cells for wavelength, cells in self._modes if wavelength == wavelengths[0]
            ]:
                if (layer := self.ladder[cells]) and not self._is_guided(cells):
                    self._find_all(layer, [w for w in wavelengths if (w, cells) not in self._modes])
        return [self.fastest(wavelength, for_the_verdict) for wavelength in wavelengths]

    def _find_all(self, layer: Layer, wavelengths: list[float]) -> None:
        pool, solve = ThreadPoolExecutor(self._threads), serial_linear_algebra()(all_modes)
        try:
            # The operators are made here, since a layer's work arrays serve one caller at a time.
            found = [pool.submit(solve, *layer.operator(w), layer.counted) for w in wavelengths]
            for wavelength, modes in zip(wavelengths, found, strict=True):
                self._modes[wavelength, layer.cells] = modes.result()
        finally:
            pool.shutdown(cancel_futures=True)

    def fastest(self, wavelength: float, for_the_verdict: bool = False) -> Wave:
        """On the first grid on which it stands; or on which its sign does, `for_the_verdict`."""
        ladder, tried = self.ladder, []
        least = ladder.least // 2 if for_the_verdict else ladder.least
        for cells in (cells for cells in ladder.rungs if cells >= least):
            if self.is_resolved(cells) and (wave := self.compared(wavelength, cells)):
                if wave.stands or (for_the_verdict and _is_clear(wave)):
                    return wave
                tried.append(wave)
        return _best_of(tried) or self._with_the_limiter(wavelength)

    def compared(self, wavelength: float, cells: int) -> Wave | None:
        """On that grid, with its error from the one or two before it, if they have modes."""
        layer, found = self.ladder[cells], self._on_the_last_grids(wavelength, cells)
        if layer is None or len(found) < 2:
            return None
        fine, rate = found[0], complex(found[0].rates[0])
        error = _richardson([modes.rates[0].real for modes in found])
        if not fine.is_smooth[0]:
            # Growth on the scale of the cells is the grid's own, unless three grids agree on it.
            is_suspect = rate.real > 0 and (len(found) < 3 or error > SMOOTH_ERROR * rate.real)
            error = max(error, (1.0 if is_suspect else LEAST_EDGE_ERROR) * abs(rate.real))
        error = max(error, _highest_reach(fine, found[1]) - rate.real)
        error += JACOBIAN_ERROR * (abs(rate) + layer.steady.equations.problem.gas.reduced["zeta"])
        return Wave(rate, error, layer, fine.vectors[0], bool(fine.is_smooth[0]))

    def modes(self, wavelength: float, cells: int) -> Modes | None:
        if (wavelength, cells) not in self._modes:
            self._modes[wavelength, cells] = self._find(wavelength, cells)
        return self._modes[wavelength, cells]

    def _find(self, wavelength: float, cells: int) -> Modes | None:
        if (layer := self.ladder[cells]) is None:
            return None
        operator = layer.operator(wavelength)
        if self._is_guided(cells):
            guides = self.modes(wavelength, self._coarser(cells)[0])
            if guides and (
                found := modes_near(*operator, layer.counted, _guesses(guides), layer.pace)
            ):
                return found
        return all_modes(*operator, layer.counted) if cells <= MOST_DENSE else None

    def _is_guided(self, cells: int) -> bool:
        """Whether its modes are sought near those of the grid before."""
        is_new = cells <= DENSE_AFTER_LIMITED and not self.is_resolved(cells)
        return cells > COARSE_CELLS and bool(self._coarser(cells)) and not is_new

    def _coarser(self, cells: int) -> list[int]:
        """The nearest first."""
        return self.ladder.rungs[: self.ladder.rungs.index(cells)][::-1]

    def is_resolved(self, cells: int) -> bool:
        """Whether this grid and the one before hold the layer, and without the limiter."""
        layers = [self.ladder[count] for count in (cells, *self._coarser(cells)[:1])]
        return len(layers) == 2 and all(each and each.is_resolved for each in layers)

    def _on_the_last_grids(self, wavelength: float, cells: int) -> list[Modes]:
        """That one and up to two before it. A limited grid tells nothing of resolved ones."""
        counts = [cells, *self._coarser(cells)[:2]]
        if len(counts) == 3 and self.is_resolved(cells) and not self.is_resolved(counts[1]):
            counts.pop()
        found = itertools.takewhile(bool, (self.modes(wavelength, count) for count in counts))
        return [modes for modes in found if modes]

    def _with_the_limiter(self, wavelength: float) -> Wave:
        """Where no grid resolves all of the layer, the rate must converge over three of them."""
        layers = [layer for cells in self.ladder.rungs if (layer := self.ladder[cells])]
        finest, cap = layers[-1], self.ladder.rungs[-1]
        if finest.cells < cap:
            return _undecided(finest, f"its steady state is lost on more than {finest.cells} cells")
        wave = self.compared(wavelength, cap) if finest.feels_its_walls else None
        if wave and wave.stands and len(self._on_the_last_grids(wavelength, cap)) == 3:
            return wave
        return _undecided(finest, f"{cap} cells do not resolve the layer")


def _richardson(rates: list[float]) -> float:
    """The error of the first, from those of grids that halve; never less than the last change."""
    changes = np.abs(np.diff(rates)).tolist()
    if len(changes) == 1:
        return float(SURE * changes[0])
    last, before = changes
    gain = max(before / last, SLOWEST_GAIN) if last else math.inf
    return float(max(last, last / (gain - 1), before / BEST_GAIN))


def _highest_reach(fine: Modes, coarse: Modes) -> float:
    """How fast a slower mode could prove to be, by how much it has moved."""
    if not len(rates := fine.smooth_rates):
        return -math.inf
    partners = coarse.rates[np.abs(np.subtract.outer(rates, coarse.rates)).argmin(axis=1)]
    # Without a partner nearby, a mode was not among the coarser grid's leading ones.
    is_partner = np.abs(rates - partners) < WITHIN_REACH * np.abs(rates)
    return float((rates.real + is_partner * np.maximum((rates - partners).real, 0)).max())


def _guesses(guides: Modes) -> list[complex]:
    """The leader, the fastest smooth mode, and any other that is near the lead."""
    lead, smooth = guides.rates[0], guides.smooth_rates
    near = smooth[smooth.real > lead.real - WITHIN_REACH * np.abs(smooth)]
    return list(dict.fromkeys([complex(lead), *smooth[:1].tolist(), *near.tolist()]))


def _is_clear(wave: Wave) -> bool:
    return wave.is_smooth and wave.error < EDGE_ERROR * abs(wave.rate.real)


def _best_of(tried: list[Wave]) -> Wave | None:
    """Of waves of which none stands. Round-off can make the finest grid worse than another."""
    if not tried:
        return None
    last = tried[-1]
    agreeing = [w for w in tried if abs(w.rate.real - last.rate.real) <= SURE * last.error]
    best = min(agreeing, key=lambda wave: wave.error)
    if best.verdict != "undecided":
        return best
    span = f"{best.rate.real:.3g} +/- {best.error:.2g} on {best.layer.cells} cells"
    if best.is_smooth and best.error < SMOOTH_ERROR * max(wave.error for wave in tried):
        return best._replace(reason=f"its rate is 0 within its error: {span}")
    return _undecided(
        last.layer, f"its rate does not converge on up to {last.layer.cells} cells: {span}"
    )


def _undecided(layer: Layer, reason: str) -> Wave:
    return Wave(complex(math.nan, math.nan), math.nan, layer, reason=reason)
