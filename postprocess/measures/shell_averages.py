"""This module averages the spectra of particles over shells of |k|, with errors and length scales.

Grains that lie and move independently have a flat spectrum, the counting noise (or shot noise). The
structure factors include that noise, but length scales are computed without it.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from closure.support.arrays import Complexes, Floats

SPECTRUM_PARTS = {
    "density": "density",
    "transverse": "transverse velocity",
    "longitudinal": "longitudinal velocity",
}
SPECTRUM_PREFIX = "structure_"  # This begins the names of the spectra in a dataset of particles.
# A length scale uses the shells up to the last one that passes both of these tests.
MIN_SIGNAL_TO_NOISE = 2.0  # A shell's power must exceed its counting noise by this factor.
FALSE_ALARM = 1e-6  # Noise alone must reach that power with at most this probability.
RESAMPLES = 256  # The spectrum is redrawn so many times, to find the error of a length.
POOLED_SHELLS = 7  # The density's spectrum is smoothed over so many shells, for its least error.


class ShellMeans(NamedTuple):
    """A `ShellMeans` holds the density and velocity spectra, averaged over shells of equal |k|.

    The arrays are indexed [spectrum, shell], with a leading axis if there are several simulations.
    """

    power: Floats
    noise: Floats
    moment: Floats  # |k| times the power's excess over the noise


class WaveVectors:
    """A `WaveVectors` lists a periodic box's wave vectors, up to `highest` waves along each axis.

    A real field has the same power at k and −k, so the last axis has no negative numbers.
    """

    def __init__(self, sides: Sequence[float], highest: Sequence[int]) -> None:
        self.sides, self.highest = tuple(sides), tuple(highest)
        along = [*(np.arange(-top, top + 1) for top in highest[:-1]), np.arange(highest[-1] + 1)]
        self.numbers = np.meshgrid(*along, indexing="ij", sparse=True)
        self.k = [math.tau * n / side for n, side in zip(self.numbers, sides, strict=True)]
        self.size = np.sqrt(sum(part**2 for part in self.k))
        # Of k and −k, this is the one whose last component other than 0 is positive.
        self._is_first: Any = False
        for numbers in self.numbers:
            self._is_first = np.where(numbers, numbers > 0, self._is_first)

    def of_grid(self, cells: Sequence[int]) -> "Shells":
        """Group into shells of |k| the wave vectors that a grid with so many `cells` resolves."""

        def is_held(sign: int) -> Any:
            along = zip(self.numbers, cells, strict=True)
            held = ((-count <= 2 * sign * n) & (2 * sign * n < count) for n, count in along)
            return functools.reduce(np.logical_and, held).astype(int)

        return Shells(self, self._is_first * (is_held(1) + is_held(-1)))

    def up_to(self, size: float) -> "Shells":
        """Return the shells of all the wave vectors with |k| up to `size`."""
        return Shells(self, 2 * self._is_first * (self.size <= size))

    def powers(self, density: Complexes, velocity: Sequence[Complexes]) -> list[Floats]:
        """Return the density, transverse velocity and longitudinal velocity spectra at each k.

        Each is the box's volume times the squared modulus of the given Fourier amplitudes.
        """
        along = sum(k * u for k, u in zip(self.k, velocity, strict=False))
        longitudinal = np.abs(along / np.where(self.size > 0, self.size, 1.0)) ** 2
        transverse = np.maximum(sum(np.abs(u) ** 2 for u in velocity) - longitudinal, 0.0)
        return [math.prod(self.sides) * p for p in (np.abs(density) ** 2, transverse, longitudinal)]

    def noises(self, density: float, velocity: Sequence[float]) -> list[Floats]:
        """Return the shot noise of the density, transverse and longitudinal spectra at each k.

        The arguments are the noise's mean squared amplitudes in the density and in each velocity.
        """
        along = sum(k**2 * u for k, u in zip(self.k, velocity, strict=False))
        longitudinal = along / np.where(self.size > 0, self.size**2, 1.0)
        parts = (
            np.broadcast_to(density, self.size.shape),
            sum(velocity) - longitudinal,
            longitudinal,
        )
        return [math.prod(self.sides) * part for part in parts]


class Shells:
    """A `Shells` groups wave vectors by |k|, into bins whose width is 2π over the longest side.

    `counts` gives the weight of each wave vector: 2 if it stands for both k and −k, and 0 if it is
    left out.
    """

    def __init__(self, vectors: WaveVectors, counts: Any) -> None:
        self._kept = counts > 0
        self._counts, self._size = counts[self._kept], vectors.size[self._kept]
        numbers = np.rint(self._size * max(vectors.sides) / math.tau)
        self._shell = np.unique(numbers, return_inverse=True)[1]
        self.waves = np.bincount(self._shell, self._counts).astype(int)
        self.k = self._mean(self._size)
        # The waves k and −k are not independent.
        self.independent = self.waves / self._mean(self._counts)

    def means(self, powers: Sequence[Floats], noises: Sequence[Floats]) -> ShellMeans:
        """Average one simulation's spectra, and their noise, over each shell of equal |k|."""
        rows = []
        for everywhere in zip(powers, noises, strict=True):
            power, noise = (values[self._kept] for values in everywhere)
            rows.append([*map(self._mean, (power, noise, (power - noise) * self._size))])
        return ShellMeans(*np.swapaxes(rows, 0, 1))

    def _mean(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._shell, self._counts * values) / self.waves)


def estimated_spectra(
    shown: Shells,
    of_shown: Sequence[ShellMeans],
    whole: Shells,
    of_whole: Sequence[ShellMeans],
    d: int,
    T_t_error: float = 0.0,
) -> dict[str, Floats]:
    """Return one frame's structure factors and length scales, with their errors, by name.

    `of_shown` holds each independent simulation's spectra on the shells `shown`, which give the
    structure factors. Likewise `of_whole` and `whole` give the lengths. `d` is 2 for disks and 3
    for spheres. `T_t_error` is the relative error of the temperature that scaled the velocities.
    """
    variables: dict[str, Any] = {}
    for part, name in enumerate(SPECTRUM_PARTS):
        components = d - 1 if name == "transverse" else 1
        own, wide = (
            ShellMeans(*np.array(each)[:, :, part].swapaxes(0, 1)) for each in (of_shown, of_whole)
        )
        power = own.power.mean(axis=0)
        error = _error(own, shown.independent * components, name == "density")
        length, length_error = _length(whole, wide, whole.independent * components)
        variables |= {
            name: power,
            f"{name}_error": np.hypot(error, power * T_t_error * (name != "density")),
            f"{name}_noise": own.noise.mean(axis=0),
            f"{name}_length": length,
            f"{name}_length_error": length_error,
        }
    return variables


def _error(replicas: ShellMeans, independent: Floats, is_density: bool = False) -> Floats:
    """Return the standard error of a spectrum that is averaged over independent simulations.

    The scatter of a few simulations often underestimates it badly. So the error is never less than
    the noise from counting a finite number of grains would make it.
    """
    count, power, noise = len(replicas.power), *(a.mean(axis=0) for a in replicas[:2])
    if is_density and power.size:
        # Grains that exclude each other fluctuate less than independent ones.
        def pooled(values: Floats) -> Floats:
            return np.convolve(values, np.ones(POOLED_SHELLS))[POOLED_SHELLS // 2 :][: len(values)]

        noise = np.minimum(noise, pooled(power * independent) / pooled(independent))
    power = np.maximum(power, noise)
    if count == 1:
        return np.asarray(power / np.sqrt(independent))
    least = noise * (2 * power - noise) / independent  # A fixed wave plus noise has this variance.
    return np.asarray(np.sqrt(np.maximum(replicas.power.var(axis=0, ddof=1), least) / count))


def _length(shells: Shells, replicas: ShellMeans, independent: Floats) -> tuple[float, float]:
    """Return a spectrum's length scale 2π/⟨|k|⟩, and its standard error.

    The mean is weighted by the power above the counting noise. The error comes from redrawing the
    spectrum at random, so it includes the uncertainty of where the spectrum sinks into the noise.
    """
    from scipy.special import gammainccinv

    mean, count = ShellMeans(*(values.mean(axis=0) for values in replicas)), len(replicas.power)
    samples = independent * count
    least = np.maximum(MIN_SIGNAL_TO_NOISE, gammainccinv(samples, FALSE_ALARM) / samples)

    def lengths(powers: Floats) -> Floats:
        return _lengths_of(powers, mean, shells, least)

    if math.isnan(length := lengths(mean.power[None])[0]):
        return math.nan, math.nan
    # The generator is seeded, so that the same grains always give the same error.
    power = np.maximum(mean.power, 1e-100)
    shape = (power / np.maximum(_error(replicas, independent), 1e-8 * power)) ** 2
    drawn = np.random.default_rng(0).gamma(shape, power / shape, (RESAMPLES, len(power)))
    error = _rms(lengths(drawn) - length)
    if count > 1:
        # The bootstrap takes the shells to be independent, which those of a nonlinear flow are not.
        left_out = lengths((count * mean.power - replicas.power) / (count - 1))
        error = max(error, math.sqrt(count - 1) * _rms(left_out - length))
    return float(length), error


def _lengths_of(powers: Floats, mean: ShellMeans, shells: Shells, least: Floats) -> Floats:
    """Return the length scale 2π/⟨|k|⟩ of each spectrum in `powers`.

    The shells of |k| are used up to the last one whose power is over `least` times its noise.
    """
    ratios = powers / np.where(mean.noise > 0, mean.noise, math.inf)
    # A shell counts in full at twice the least excess. With a sharp limit, the length would jump.
    shares = np.clip((ratios - least) / (least - 1), 0.0, 1.0)
    weights = shells.waves * np.maximum.accumulate(shares[:, ::-1], axis=1)[:, ::-1]
    excess = (weights * (powers - mean.noise)).sum(axis=1)
    moment = (weights * (mean.moment + shells.k * (powers - mean.power))).sum(axis=1)
    is_known = (excess > 0) & (moment > 0)
    return np.where(is_known, math.tau * excess / np.where(is_known, moment, 1.0), math.nan)


def _rms(values: Floats) -> float:
    """Return the root mean square of the values that are known, or 0 if none is."""
    known = values[np.isfinite(values)]
    return math.sqrt(np.mean(known**2)) if known.size else 0.0
