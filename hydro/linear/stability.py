"""Linear stability of the homogeneous cooling state."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from closure import InputError, critical_lengths
from closure.kinetic.shapes import Shape, shape_named
from closure.kinetic.sonine import is_valid, reduced_values
from closure.reduced import framed_state
from closure.support.arrays import Complexes, Floats
from closure.support.ranges import ALPHA, BETA, POSITIVE, Range
from closure.support.stamp import PER_CLOCK, labels, stamp
from hydro.linear.branches import continuous_order
from hydro.problem import AXES

BRANCHES = ("shear", "heat", "sound_plus", "sound_minus")
COMPONENTS = ("n", "T", "u_parallel", "u_transverse")
WAVE_NUMBER = Range(0.0, 1e7, "0 to 1e7 per mean free path", includes_low=True, includes_high=True)
MOST_WAVES = 10**6


def dispersion(
    k: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    kappa: ArrayLike | None = None,
    shape: str = "spheres",
) -> xr.Dataset:
    """The four branches of small waves on the cooling state, at wave numbers `k` = 2π ℓ/wavelength.

    A wave goes as eigenvector · exp(i k·x + (growth_rate + i frequency) s), in δn/n, δT/T and u/v.
    Each branch is continuous in k. Eigenvectors have norm 1 and a real n ≥ 0; they are held as
    `eigenvector_real` and `eigenvector_imag`, so that any netCDF writer can save them. Arguments
    broadcast as in `closure.coefficients`; where the closure is invalid the values are NaN.
    """
    frame, state, (ks,) = framed_state(alpha, beta, kappa, shape, k=(k, WAVE_NUMBER))
    grain, reduced = state.shape, reduced_values(state)
    valid = is_valid(reduced)
    rates, vectors = _eigenpairs(
        ks, {n: np.where(valid, v, 1.0) for n, v in reduced.items()}, grain
    )
    rates[~valid] = vectors[~valid] = complex(np.nan, np.nan)

    def variable(values: Floats, long_name: str, units: str) -> xr.Variable:
        dims = (*frame.dims, "branch", "component")[: values.ndim]
        return xr.Variable(dims, np.array(values), labels(long_name, units))

    result = xr.Dataset(
        {
            "growth_rate": variable(rates.real, "growth rate", PER_CLOCK),
            "frequency": variable(rates.imag, "angular frequency", PER_CLOCK),
            "eigenvector_real": variable(vectors.real, "eigenvector, real part", "1"),
            "eigenvector_imag": variable(vectors.imag, "eigenvector, imaginary part", "1"),
        },
        frame.coords,
        stamp("dispersion") | {"shape": shape},
    ).assign_coords(branch=list(BRANCHES), component=list(COMPONENTS))
    if "k" in result.dims and "k" in result.coords:
        return result
    return result.assign_coords(k=variable(ks, "wave number", "1/mean_free_path"))


def unstable_modes(
    length: float | Sequence[float],
    alpha: float,
    beta: float,
    kappa: float | None = None,
    shape: str = "spheres",
    *,
    highest_wave: int | None = None,
) -> xr.Dataset:
    """The growing modes of a periodic box with one to three sides, in mean free paths.

    They lie along `mode`, fastest first, with `wave`, `branch`, `wavelength`, `growth_rate` and
    `frequency`. A wave and its opposite are one mode. `highest_wave` limits the waves along each
    axis, which is needed where the critical length is 0.
    """
    sides = np.atleast_1d(POSITIVE.array("length", length))
    if sides.ndim > 1 or not 1 <= len(sides) <= shape_named(shape).d:
        raise InputError(f"length = {length}: must be 1 to {shape_named(shape).d} sides")
    critical = critical_lengths(
        ALPHA.scalar("alpha", alpha), BETA.scalar("beta", beta), kappa, shape
    )
    shortest = float(critical["critical"])
    if math.isnan(shortest):
        raise InputError(f"kappa = {kappa}: the closure is invalid for these grains")
    with np.errstate(divide="ignore"):
        tops = np.floor(
            np.minimum(sides / shortest, np.inf if highest_wave is None else highest_wave)
        )
    if np.prod(2 * tops + 1) > 2 * MOST_WAVES + 1:
        raise InputError(
            f"length = {length}: with a critical length of {shortest:.4g}, more than "
            f"{MOST_WAVES:,} waves would have to be tried; set highest_wave"
        )
    grids = np.meshgrid(*(np.arange(-int(top), int(top) + 1) for top in tops), indexing="ij")
    waves = np.stack([grid.ravel() for grid in grids], axis=-1)
    waves = waves[len(waves) // 2 + 1 :]
    k = 2 * np.pi * np.linalg.norm(waves / sides, axis=-1)
    distinct, which = np.unique(k, return_inverse=True)
    theory = dispersion(distinct, alpha, beta, kappa, shape)
    growth, frequency = (theory[name].values[which] for name in ("growth_rate", "frequency"))
    wave, branch = np.nonzero(growth > 0)
    order = np.argsort(-growth[wave, branch], kind="stable")
    wave, branch = wave[order], branch[order]
    return xr.Dataset(
        {
            "wave": (
                ("mode", "axis"),
                waves[wave],
                labels("waves in the box"),
            ),
            "branch": ("mode", np.array(BRANCHES)[branch], labels("branch")),
            "wavelength": (
                "mode",
                2 * np.pi / k[wave],
                labels("wavelength", "mean_free_path"),
            ),
            "growth_rate": ("mode", growth[wave, branch], theory["growth_rate"].attrs),
            "frequency": ("mode", frequency[wave, branch], theory["frequency"].attrs),
        },
        {"axis": list(AXES[: len(sides)])},
    )


def _eigenpairs(
    k: Floats, reduced: Mapping[str, Floats], grain: Shape
) -> tuple[Complexes, Complexes]:
    K = k / grain.free_path_ratio
    half, zero = reduced["zeta"] / 2, np.zeros_like(K)
    conduction, dufour = (
        2 / grain.f * grain.conductivity_ratio * reduced[n] for n in ("lambda", "mu")
    )
    viscosity = 2 * (1 - 1 / grain.d) * reduced["eta"] + reduced["eta_b"]
    heating = 2 * reduced["tau_t"] / grain.f - reduced["xi"]
    # For (δn/n, δT/T, i u/v) the matrix is real, so a pair of roots is exactly conjugate.
    rows = (
        (zero, zero, -K),
        (-2 * half - dufour * K**2, -half - conduction * K**2, -heating * K),
        (K, K, half - viscosity * K**2),
    )
    roots, columns = np.linalg.eig(np.stack([np.stack(row, axis=-1) for row in rows], axis=-2))
    # The characteristic polynomial's coefficients, in powers of K².
    order = continuous_order(
        roots.astype(complex),
        np.array([zero, conduction + viscosity]),
        np.array(
            [-(half**2), 1 + heating + half * (viscosity - conduction), conduction * viscosity]
        ),
        np.array([zero, -half, conduction - dufour]),
        np.asarray(K**2),
    )
    rates = np.zeros((*K.shape, 4), dtype=complex)
    rates[..., 0] = half - reduced["eta"] * K**2
    rates[..., 1:] = np.take_along_axis(roots, order, -1)
    vectors = np.zeros((*K.shape, 4, 4), dtype=complex)
    vectors[..., 0, 3] = 1
    columns = np.take_along_axis(columns, order[..., None, :], -1)
    vectors[..., 1:, :3] = np.swapaxes(columns, -1, -2) * [1, 1, -1j]
    return rates, vectors * np.exp(-1j * np.angle(vectors[..., :1]))
