"""This module makes random initial noise from long waves only, so refining the grid keeps it."""

import numpy as np
from numpy.typing import NDArray

from closure.support.arrays import Complexes, Floats, Integers

Words = NDArray[np.uint64]


def _scramble(words: Words) -> Words:
    """Hash each integer with the finaliser of the SplitMix64 random number generator."""
    words = words + np.uint64(0x9E3779B97F4A7C15)
    words = (words ^ (words >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    words = (words ^ (words >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return words ^ (words >> np.uint64(31))


def noise_spectrum(seed: int, component: int, band: int, waves: list[Integers]) -> Complexes:
    """Return the noise's Fourier coefficients at the wavenumbers `waves` of each axis.

    The mean is 0. All waves have the same amplitude, such that those with wavenumbers up to ±`band`
    add up to an rms of 1. A wave's phase depends only on the seed, the velocity `component` and the
    wave vector.
    """
    grids = np.meshgrid(*waves, indexing="ij")

    def phases(sign: int) -> Floats:
        words = _scramble(np.full(grids[0].shape, seed, dtype=np.uint64))
        for number in (np.full_like(grids[0], component), *(sign * grid for grid in grids)):
            words = _scramble(words ^ number.astype(np.uint64))
        return words.astype(np.float64) * (2 * np.pi / 2.0**64)

    # The phase is odd in the wave vector, so that the field is real.
    spectrum: Complexes = np.exp(1j * (phases(1) - phases(-1)))
    spectrum[np.all([grid == 0 for grid in grids], axis=0)] = 0
    spectrum /= np.sqrt((2.0 * band + 1) ** len(waves) - 1)
    return spectrum
