"""This module decides whether the fastest wave on a layer grows, by comparing grids.

No eigenvalue that grows is ever dropped. On each grid the fastest is taken, and the grid is refined
until that rate converges. A rate that is an artefact of the grid never does.

A stable layer's slowest decay is often that of ever shorter ripples of density, whose rates crowd
up to a limit, the *edge* of the spectrum. No grid resolves those ripples, so the edge is known only
roughly.
"""

import contextlib
import functools
import itertools
import math
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from closure.support.arrays import Complexes
from hydro.parallel.blas_threads import serial_linear_algebra
from hydro.stability.eigenvalues import JACOBIAN_ERROR, SAFETY_FACTOR, Modes, Verdict, verdict_on
from hydro.stability.layers.grid_sequence import COARSE_CELLS, GridSequence
from hydro.stability.layers.layer import Eigenproblem, Layer

MOST_DENSE = 512  # If Arnoldi's method fails on up to so many cells, all eigenvalues are found.
MOST_LISTED = 256  # The slower modes of a wavelength are refined up to so many cells.
LEAST_MULTIPLIER_ERROR = 1e-5  # The time steps of a periodic layer leave this relative error.
MULTIPLIER_ERROR = 3e-3  # A Floquet multiplier has not converged while its error is above this.
SMOOTH_ERROR = 0.02  # A smooth mode's rate has converged once its relative error is below this,
EDGE_ERROR = 0.3  # and the rate of the edge once its relative error is below this.
LEAST_EDGE_ERROR = 0.1
EDGE_CELLS = 64  # On fewer cells, a mode that is not smooth may just be unresolved.
LARGEST_CONVERGENCE_RATIO = 16.0  # This is fourth order. A change that falls faster is an accident.
SMALLEST_CONVERGENCE_RATIO = 1.25  # This is assumed for changes that fall more slowly still.
# Two rates are near each other if they differ by less than this share of their size.
NEARBY_SHARE = 0.5


class Wave(NamedTuple):
    """A `Wave` is a mode of one wavelength, and usually the fastest-growing one.

    If `rate` is NaN, `reason` says why.
    """

    rate: complex  # This is per collision time.
    error: float
    layer: Layer
    vector: Complexes | None = None
    is_smooth: bool = False
    reason: str = ""  # This says why the wave is undecided, if it is.

    @property
    def verdict(self) -> Verdict:
        return verdict_on(self.rate.real, self.error)

    @property
    def is_converged(self) -> bool:
        if not self.is_smooth:
            return self.layer.cells >= EDGE_CELLS and self.error < EDGE_ERROR * -self.rate.real
        is_precise = self.error * self.layer.period < MULTIPLIER_ERROR
        return is_precise and self.error < SMOOTH_ERROR * abs(self.rate.real)


def verdict_of(waves: list[Wave]) -> Verdict:
    """Return "unstable" if any wave is, or else "undecided" if any is, or else "stable"."""
    verdicts = {wave.verdict for wave in waves}
    order: tuple[Verdict, ...] = "unstable", "undecided", "stable"
    return next(verdict for verdict in order if verdict in verdicts)


class Spectrum:
    """A `Spectrum` finds the eigenmodes of a layer, on finer grids until they converge.

    Wavelengths are in units of `LayerSetup.reference_length`.
    """

    def __init__(self, grids: GridSequence, threads: int = 1) -> None:
        self.grids, self._threads = grids, threads
        self._modes: dict[tuple[float, int], Modes | None] = {}

    def fastest_of_each(
        self, wavelengths: Sequence[float], for_the_verdict: bool = False
    ) -> list[Wave]:
        """Return the fastest-growing mode at each wavelength.

        Threads share the wavelengths on grids where all eigenvalues are computed. Arnoldi's method,
        which finds only a few, gains nothing from threads, since it returns to Python too often.
        """
        coarsest = self.grids.cell_counts[0]
        if self._threads > 1 and self._is_dense(coarsest) and (layer := self.grids[coarsest]):
            self._find_all(layer, [w for w in wavelengths if (w, coarsest) not in self._modes])
        return [self.fastest(wavelength, for_the_verdict) for wavelength in wavelengths]

    def _find_all(self, layer: Layer, wavelengths: list[float]) -> None:
        """Find and keep the modes at several wavelengths, by the QR algorithm in threads."""
        pool, serial = ThreadPoolExecutor(self._threads), serial_linear_algebra()
        try:
            # The matrices are made here, since a layer's work arrays serve one caller at a time.
            problems = (self._eigenproblem(layer, wavelength) for wavelength in wavelengths)
            found = [pool.submit(serial(problem.all_modes)) for problem in problems]
            for wavelength, modes in zip(wavelengths, found, strict=True):
                self._modes[wavelength, layer.cells] = modes.result()
        finally:
            pool.shutdown(cancel_futures=True)

    def several(self, wavelength: float, count: int) -> list[Wave]:
        """Return a wavelength's fastest-growing mode and the smooth modes after it, `count` in all.

        The slower modes come from all the eigenvalues of two grids, which are refined until those
        modes converge. Their errors are of the whole complex rate.
        """
        first, slower, grids = self.fastest(wavelength), [], self.grids
        spectra = functools.cache(
            lambda layer: self._eigenproblem(layer, wavelength).all_modes(layer.cells * count)
        )
        least = min(grids.least_cells, MOST_LISTED // 2)
        for coarse, cells in itertools.pairwise(grids.cell_counts if count > 1 else ()):
            if least <= cells <= MOST_DENSE and self.is_resolved(cells) and (layer := grids[cells]):
                slower = _slower_waves(first, spectra(layer), spectra(grids[coarse]), layer)
                slower = slower[: count - 1]
                is_precise = all(wave.error < SMOOTH_ERROR * abs(wave.rate) for wave in slower)
                if (is_precise and len(slower) == count - 1) or 2 * cells > MOST_LISTED:
                    break
        missing = _undecided(first.layer, "the grids resolve no more modes")
        return [first, *slower, *[missing] * (count - 1 - len(slower))]

    def fastest(self, wavelength: float, for_the_verdict: bool = False) -> Wave:
        """Return the fastest-growing mode, refining the grid until its growth rate converges.

        With `for_the_verdict`, refining stops as soon as the rate's sign is certain.
        """
        grids, tried = self.grids, []
        least = grids.least_cells // 2 if for_the_verdict else grids.least_cells
        for cells in (cells for cells in grids.cell_counts if cells >= least):
            if self.is_resolved(cells) and (wave := self.compared(wavelength, cells)):
                if wave.is_converged or (for_the_verdict and _has_clear_sign(wave)):
                    return wave
                tried.append(wave)
        return _best_of(tried) or self._with_the_limiter(wavelength)

    def grows(self, wavelength: float) -> bool:
        """Return whether a wave is known to grow.

        No grid is refined for a wave that decays on the first two that resolve the layer, unless
        one of its smooth modes might grow on a finer one.
        """
        counts = (count for count in self.grids.cell_counts if count >= self.grids.least_cells // 2)
        if cells := next(filter(self.is_resolved, counts), None):
            found = self._on_the_last_grids(wavelength, cells)[:2]
            decays = len(found) == 2 and all(modes.rates[0].real < 0 for modes in found)
            if decays and _highest_possible_rate(*found) < 0:
                return False
        return self.fastest(wavelength, for_the_verdict=True).verdict == "unstable"

    def compared(self, wavelength: float, cells: int) -> Wave | None:
        """Return the fastest-growing mode on a grid, with an error from coarser grids, or None."""
        layer, found = self.grids[cells], self._on_the_last_grids(wavelength, cells)
        if layer is None or len(found) < 2:
            return None
        fine, rate = found[0], complex(found[0].rates[0])
        error = _richardson([modes.rates[0].real for modes in found])
        if not fine.is_smooth[0]:
            # Growth on the scale of the cells is the grid's own, unless three grids agree on it.
            is_suspect = rate.real > 0 and (len(found) < 3 or error > SMOOTH_ERROR * rate.real)
            error = max(error, (1.0 if is_suspect else LEAST_EDGE_ERROR) * abs(rate.real))
        error = max(error, _highest_possible_rate(fine, found[1]) - rate.real)
        error = max(error, _phase_error(rate, found[1], layer))
        error += JACOBIAN_ERROR * (abs(rate) + layer.steady.equations.problem.gas.reduced["zeta"])
        return Wave(rate, error, layer, fine.vectors[0], bool(fine.is_smooth[0]))

    def modes(self, wavelength: float, cells: int, guides: Modes | None = None) -> Modes | None:
        """Return the fastest-growing modes on `cells` cells, or None if none are found.

        They are sought near the `guides`, by default the modes of the next coarser grid.
        """
        if (wavelength, cells) not in self._modes:
            self._modes[wavelength, cells] = self._find(wavelength, cells, guides)
        return self._modes[wavelength, cells]

    def known_modes(self, wavelength: float, cells: int) -> Modes | None:
        """Return the modes on `cells` cells if they have been found already."""
        return self._modes.get((wavelength, cells))

    def _find(self, wavelength: float, cells: int, guides: Modes | None) -> Modes | None:
        if (layer := self.grids[cells]) is None:
            return None
        problem = self._eigenproblem(layer, wavelength)
        if guides or not self._is_dense(cells):
            if not (guides or layer.period) and (coarser := self._coarser(cells)):
                guides = self.modes(wavelength, coarser[0])
            with contextlib.suppress(np.linalg.LinAlgError):
                if found := problem.fastest_modes(_guesses(guides) if guides else ()):
                    return found
        # Across a shock, the linear equations of a shaken layer can overflow.
        with contextlib.suppress(np.linalg.LinAlgError):
            return problem.all_modes() if cells <= MOST_DENSE else None
        return None

    def _eigenproblem(self, layer: Layer, wavelength: float) -> Eigenproblem:
        setup = self.grids.setup
        return setup.eigenproblem(layer, wavelength * setup.reference_length)

    def _is_dense(self, cells: int) -> bool:
        """Return whether all of a grid's eigenvalues are found, to guide the finer grids."""
        if cells > COARSE_CELLS or self.grids.setup.problem.frequency:
            return False
        return not any(self.grids[count] for count in self._coarser(cells)[:1])

    def _coarser(self, cells: int) -> list[int]:
        """Return the cell count of each coarser grid, from the finest to the coarsest."""
        return self.grids.cell_counts[: self.grids.cell_counts.index(cells)][::-1]

    def is_resolved(self, cells: int) -> bool:
        """Return whether a grid and the next coarser one both resolve the layer."""
        layers = [self.grids[count] for count in (cells, *self._coarser(cells)[:1])]
        return len(layers) == 2 and all(each and each.is_resolved for each in layers)

    def _on_the_last_grids(self, wavelength: float, cells: int) -> list[Modes]:
        """Return the modes on a grid and on up to two coarser ones, to estimate the error."""
        counts = [cells, *self._coarser(cells)[:2]]
        if len(counts) == 3 and self.is_resolved(cells) and not self.is_resolved(counts[1]):
            counts.pop()
        found = itertools.takewhile(bool, (self.modes(wavelength, count) for count in counts))
        return [modes for modes in found if modes]

    def _with_the_limiter(self, wavelength: float) -> Wave:
        """Return the fastest-growing mode of a layer too sharp for any grid to resolve.

        The result is undecided unless its rate converges over the three finest grids.
        """
        layers = [layer for cells in self.grids.cell_counts if (layer := self.grids[cells])]
        finest, cap = layers[-1], self.grids.cell_counts[-1]
        if finest.cells < cap:
            return _undecided(finest, f"the layer is lost on more than {finest.cells} cells")
        wave = self.compared(wavelength, cap) if finest.resolves_walls else None
        if wave and wave.is_converged and len(self._on_the_last_grids(wavelength, cap)) == 3:
            return wave
        return _undecided(finest, f"{cap} cells do not resolve the layer")


def _richardson(rates: list[float]) -> float:
    """Return the error of `rates[0]` by Richardson's estimate, from grids that halve in turn."""
    changes = np.abs(np.diff(rates)).tolist()
    if len(changes) == 1:
        return float(SAFETY_FACTOR * changes[0])
    last, before = changes
    gain = max(before / last, SMALLEST_CONVERGENCE_RATIO) if last else math.inf
    return float(max(last, last / (gain - 1), before / LARGEST_CONVERGENCE_RATIO))


def _highest_possible_rate(fine: Modes, coarse: Modes) -> float:
    """Return the highest growth rate that a smooth mode might reach on a still finer grid.

    Each rate is assumed to rise again by as much as it rose from the `coarse` to the `fine` grid.
    """
    if not len(rates := fine.smooth_rates):
        return -math.inf
    partners = coarse.rates[np.abs(np.subtract.outer(rates, coarse.rates)).argmin(axis=1)]
    # Without a partner nearby, a mode was not among the coarser grid's leading ones.
    is_partner = np.abs(rates - partners) < NEARBY_SHARE * np.abs(rates)
    return float((rates.real + is_partner * np.maximum((rates - partners).real, 0)).max())


def _slower_waves(first: Wave, fine: Modes, coarse: Modes, layer: Layer) -> list[Wave]:
    """Return the smooth modes of a grid, other than `first`, with errors from a coarser grid."""
    is_listed = fine.is_smooth.copy()
    if first.is_smooth:
        is_listed[np.abs(fine.rates - first.rate).argmin()] = False
    waves: list[Wave] = []
    for rate, vector in zip(fine.rates[is_listed].tolist(), fine.vectors[is_listed], strict=True):
        error = float(np.abs(coarse.rates - rate).min()) + JACOBIAN_ERROR * abs(rate)
        # The grid splits a multiple eigenvalue by about its error.
        if any(abs(rate - each.rate) < SAFETY_FACTOR * max(error, each.error) for each in waves):
            continue
        wave = Wave(rate, error, layer, vector, is_smooth=True)
        reason = "its rate is 0 within its error" if wave.verdict == "undecided" else ""
        waves.append(wave._replace(reason=reason))
    return waves


def _phase_error(rate: complex, coarse: Modes, layer: Layer) -> float:
    """Return the change of a Floquet exponent from a coarser grid, or 0 for a steady layer.

    The error of a multiplier must cover its phase too.
    """
    if not layer.period:
        return 0.0
    changes = np.log(np.exp((rate - coarse.rates) * layer.period))
    return (float(np.abs(changes).min()) + LEAST_MULTIPLIER_ERROR) / layer.period


def _guesses(guides: Modes) -> list[complex]:
    """Return the eigenvalues of a coarse grid near which to search on the next finer grid.

    They belong to the fastest-growing mode, the fastest smooth one, and smooth ones nearly as fast.
    """
    lead, smooth = guides.rates[0], guides.smooth_rates
    near = smooth[smooth.real > lead.real - NEARBY_SHARE * np.abs(smooth)]
    return list(dict.fromkeys([complex(lead), *smooth[:1].tolist(), *near.tolist()]))


def _has_clear_sign(wave: Wave) -> bool:
    return wave.is_smooth and wave.error < EDGE_ERROR * abs(wave.rate.real)


def _best_of(tried: list[Wave]) -> Wave | None:
    """Return the most accurate of a mode's unconverged results on several grids, or None.

    If even that leaves its stability undecided, the result says why.
    """
    if not tried:
        return None
    last = tried[-1]
    agreeing = [w for w in tried if abs(w.rate.real - last.rate.real) <= SAFETY_FACTOR * last.error]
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
