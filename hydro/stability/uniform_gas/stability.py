"""Linear stability of a uniform gas, which cools freely or is steady in a bath."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from closure import Gas, InputError
from closure.gas import bath_of, heating_of, theory_of
from closure.kinetic.shapes import shape_named
from closure.reduced import framed_theory
from closure.support.arrays import Complexes, Floats
from closure.support.provenance import PER_CLOCK, labels, stamp
from closure.support.ranges import POSITIVE, Range
from closure.theory import Options, Theory, Waves
from closure.two_temperatures.linear_waves import UniformGas, both_thresholds
from closure.two_temperatures.options import Temperatures, check_valid, uniform_gas
from hydro.mesh.axes import AXES
from hydro.stability.uniform_gas.branches import continuous_order
from hydro.stability.uniform_gas.spin_waves import highest_growing, spin_eigenpairs

BRANCHES = ("shear", "heat", "sound_plus", "sound_minus")
COMPONENTS = ("n", "T", "u_parallel", "u_transverse")
TWO_BRANCHES = (*BRANCHES, "spin")
TWO_COMPONENTS = ("n", "T_t", "T_r", "u_parallel", "u_transverse")
WAVE_NUMBER = Range(0.0, 1e7, "0 to 1e7 per mean free path", includes_low=True, includes_high=True)
MOST_WAVES = 10**6


class SmallWaves(NamedTuple):
    branches: tuple[str, ...]
    components: tuple[str, ...]
    rates: Complexes  # per unit s, along a last axis of branches
    vectors: Complexes  # along one more, of components
    theta: Floats  # of the uniform gas; infinite if its spin is decoupled


def dispersion(
    k: ArrayLike,
    alpha: ArrayLike,
    beta: ArrayLike,
    kappa: ArrayLike | None = None,
    shape: str = "spheres",
    *,
    dense: bool = False,
    volume_fraction: ArrayLike | None = None,
    packing_limit: ArrayLike | None = None,
    friction: ArrayLike | None = None,
    coefficients: Mapping[str, ArrayLike] | None = None,
    temperatures: int | None = None,
    heated: bool = False,
    spin_share: ArrayLike | None = None,
    drag: ArrayLike | None = None,
    spin_drag: ArrayLike | None = None,
) -> xr.Dataset:
    """The branches of small waves on a uniform gas, at wave numbers `k` = 2π ℓ/wavelength.

    A wave goes as eigenvector · exp(i k·x + (growth_rate + i frequency) s), in δn/n, δT/T and u/v.
    Each branch is continuous in k. Eigenvectors have norm 1 and a real n ≥ 0; they are held as
    `eigenvector_real` and `eigenvector_imag`, so that any netCDF writer can save them. Arguments
    broadcast as in `closure.coefficients`; where the closure is invalid the values are NaN.

    The gas cools freely, unless it is `heated`. With two temperatures, δT_t/T_t and δT_r/T_r take
    the place of δT/T, and there is a fifth branch, "spin", which is NaN for smooth grains.
    """
    options = Options(dense, volume_fraction, packing_limit, friction, coefficients)
    chosen = Temperatures(temperatures, None, heated, spin_share, drag, spin_drag)
    frame, theory, given = framed_theory(
        alpha, beta, kappa, shape, options, chosen, k=(k, WAVE_NUMBER)
    )
    ks = given.pop("k")
    uniform = uniform_gas(theory, given) if chosen.are_two else None
    branches, components, rates, vectors, _ = _small_waves(ks, theory, uniform)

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
    ).assign_coords(branch=list(branches), component=list(components))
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
    dense: bool = False,
    volume_fraction: float | None = None,
    packing_limit: float | None = None,
    friction: float | None = None,
    coefficients: Mapping[str, float] | None = None,
    temperatures: int | None = None,
    heated: bool = False,
    spin_share: float | None = None,
    drag: float | None = None,
    spin_drag: float | None = None,
) -> xr.Dataset:
    """The growing modes of a periodic box with one to three sides, in mean free paths.

    They lie along `mode`, fastest first, with `wave`, `branch`, `wavelength`, `growth_rate` and
    `frequency`. A wave and its opposite are one mode. `highest_wave` limits the waves along each
    axis, which is needed where the critical length is 0. The attribute `all_waves_tried` is 0 if it
    left out any that might grow. The other arguments are as for `dispersion`.
    """
    sides = np.atleast_1d(POSITIVE.array("length", length))
    if sides.ndim > 1 or not 1 <= len(sides) <= shape_named(shape).d:
        raise InputError(f"length = {length}: must be 1 to {shape_named(shape).d} sides")
    options = Options(dense, volume_fraction, packing_limit, friction, coefficients)
    chosen = Temperatures(temperatures, None, heated, spin_share, drag, spin_drag)
    _, theory, given = framed_theory(alpha, beta, kappa, shape, options, chosen)
    if theory.phi.ndim:
        raise InputError("alpha: must be a single number, as must the grains' other values")
    uniform = uniform_gas(theory, given) if chosen.are_two else None
    if uniform is not None:
        check_valid(float(uniform.theta), uniform.valid, spin_share)
    shortest = _shortest_growing(theory, uniform, heated)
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
    found = _small_waves(WAVE_NUMBER.array("k", distinct), theory, uniform)
    growth, frequency = found.rates[which].real, found.rates[which].imag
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
            "branch": ("mode", np.array(found.branches)[branch], labels("branch")),
            "wavelength": (
                "mode",
                2 * np.pi / k[wave],
                labels("wavelength", "mean_free_path"),
            ),
            "growth_rate": ("mode", growth[wave, branch], labels("growth rate", PER_CLOCK)),
            "frequency": ("mode", frequency[wave, branch], labels("angular frequency", PER_CLOCK)),
        },
        {"axis": list(AXES[: len(sides)])},
        {
            "all_waves_tried": int(
                highest_wave is None or sides.max() < (highest_wave + 1) * shortest
            )
        },
    )


def waves_on(gas: Gas, k: ArrayLike) -> SmallWaves:
    """On its cooling state, or on its steady one if its bath acts, whatever it starts from.

    `k` is per mean free path, and s is the clock of that state.
    """
    theory, uniform = theory_of(gas), None
    theory.require_cooling("the linear theory")
    if gas.temperatures == 2:
        heating = heating_of(gas) if bath_of(gas).acts else {}
        uniform = uniform_gas(theory, {name: np.array(value) for name, value in heating.items()})
        check_valid(float(uniform.theta), uniform.valid, heating.get("spin_share"))
    return _small_waves(WAVE_NUMBER.array("k", k), theory, uniform)


def eigenpairs(k: Floats, theory: Theory) -> tuple[Complexes, Complexes]:
    """The rates along a last axis of BRANCHES, and their vectors along one more of COMPONENTS."""
    K, valid = np.broadcast_arrays(k / theory.shape.free_path_ratio, theory.valid)
    w = Waves(*(np.where(valid, value, 1.0) for value in theory.waves(theory.phi)))
    half, zero, crowding = w.zeta / 2, np.zeros_like(K), w.zeta * (1 + w.D)
    # For (δn/n, δT/T, i u/v) the matrix is real, so a pair of roots is exactly conjugate.
    rows = (
        (zero, zero, -K),
        (-crowding - w.dufour * K**2, -half - w.conduction * K**2, -w.heating * K),
        (w.Z_prime * K, w.Z * K, half - w.viscosity * K**2),
    )
    roots, columns = np.linalg.eig(np.stack([np.stack(row, axis=-1) for row in rows], axis=-2))
    # The characteristic polynomial's coefficients, in powers of K².
    sound = w.Z_prime + w.Z * w.heating
    order = continuous_order(
        roots.astype(complex),
        np.array([zero, w.conduction + w.viscosity]),
        np.array(
            [-(half**2), sound + half * (w.viscosity - w.conduction), w.conduction * w.viscosity]
        ),
        np.array(
            [zero, half * w.Z_prime - crowding * w.Z, w.conduction * w.Z_prime - w.dufour * w.Z]
        ),
        np.asarray(K**2),
    )
    rates = np.zeros((*K.shape, 4), dtype=complex)
    rates[..., 0] = half - w.shear * K**2
    rates[..., 1:] = np.take_along_axis(roots, order, -1)
    vectors = np.zeros((*K.shape, 4, 4), dtype=complex)
    vectors[..., 0, 3] = 1
    columns = np.take_along_axis(columns, order[..., None, :], -1)
    vectors[..., 1:, :3] = np.swapaxes(columns, -1, -2) * [1, 1, -1j]
    vectors *= np.exp(-1j * np.angle(vectors[..., :1]))
    rates[~valid] = vectors[~valid] = complex(np.nan, np.nan)
    return rates, vectors


def _small_waves(k: Floats, theory: Theory, uniform: UniformGas | None) -> SmallWaves:
    """`uniform` is None with one temperature."""
    if uniform is None:
        return SmallWaves(BRANCHES, COMPONENTS, *eigenpairs(k, theory), theory.values["theta"])
    pairs = spin_eigenpairs(k / theory.shape.free_path_ratio, uniform)
    return SmallWaves(TWO_BRANCHES, TWO_COMPONENTS, *pairs, uniform.theta)


def _shortest_growing(theory: Theory, uniform: UniformGas | None, heated: bool) -> float:
    """A wavelength below which none grows."""
    bounds = (
        [math.inf] if heated else list(map(float, both_thresholds(theory, uniform is not None)))
    )
    if uniform is not None and (K := highest_growing(uniform)):
        bounds.append(2 * math.pi / (K * theory.shape.free_path_ratio))
    return min(bounds)
