"""This module gives the dispersion relation of a uniform gas, and the unstable modes of a box."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from closure import Gas, InputError
from closure.gas import bath_of, energy_balance_of, theory_of
from closure.gas_argument import accepts_gas
from closure.kinetic.shapes import shape_named
from closure.models.two_temperature import TwoTemperatureModel
from closure.options import DEFAULT_CONTACT_VALUE, Columns, Options
from closure.reduced import broadcast_theory
from closure.support.arrays import Complexes, Floats
from closure.support.provenance import PER_CLOCK, labels, stamp
from closure.support.ranges import POSITIVE, Range
from closure.theory import Theory
from closure.two_temperatures.options import Temperatures
from hydro.mesh.axes import AXES
from hydro.stability.uniform_gas.one_temperature_waves import (
    OneTemperatureWaves,
)
from hydro.stability.uniform_gas.two_temperature_waves import TwoTemperatureWaves

WAVE_NUMBER = Range(0.0, 1e7, "0 to 1e7 per mean free path", includes_low=True, includes_high=True)
MAX_WAVES = 10**6


class SmallWaves(NamedTuple):
    """A `SmallWaves` holds the eigenvalues and eigenvectors of waves on a uniform gas."""

    branches: tuple[str, ...]
    components: tuple[str, ...]
    rates: Complexes  # These are per collision time, along a last axis of branches.
    vectors: Complexes  # These have one more axis, of components.
    theta: Floats  # This is T_r/T_t of the uniform gas, and is infinite if its spin is decoupled.


@accepts_gas
def dispersion(
    k: ArrayLike,
    alpha: ArrayLike | Gas,
    beta: ArrayLike | None = None,
    kappa: ArrayLike | None = None,
    shape: str = "spheres",
    *,
    dense: bool = False,
    volume_fraction: ArrayLike | None = None,
    packing_limit: ArrayLike | None = None,
    friction: ArrayLike | None = None,
    coefficients: Mapping[str, ArrayLike] | None = None,
    closure: str | None = None,
    contact_value: str = DEFAULT_CONTACT_VALUE,
    closure_table: Columns | None = None,
    temperatures: int | None = None,
    heated: bool = False,
    spin_share: ArrayLike | None = None,
    drag: ArrayLike | None = None,
    spin_drag: ArrayLike | None = None,
) -> xr.Dataset:
    """Return the growth rates of small waves on a uniform gas, at `k` = 2π ℓ/wavelength.

    ℓ is the mean free path. A wave is eigenvector · exp(i k·x + (growth_rate + i frequency) s),
    where s is the time in collision times. Its components are δn/n, δT/T and u/v, for the thermal
    speed v. Each branch is continuous in k. An eigenvector has norm 1 and a real δn ≥ 0. It is
    stored as `eigenvector_real` and `eigenvector_imag`, so that any netCDF writer can save it.
    Where the closure is invalid, the values are NaN.

    The other arguments are the same as for `coefficients`, and broadcast in the same way. A `Gas`
    may take their place, as in `dispersion(k, gas)` or `dispersion(gas, k)`.

    The gas cools freely, unless it is `heated`. With two temperatures, δT_t/T_t and δT_r/T_r take
    the place of δT/T. There is then a fifth branch, "spin", which is NaN for smooth grains.
    """
    options = Options(
        dense,
        volume_fraction,
        packing_limit,
        friction,
        coefficients,
        closure=closure,
        contact_value=contact_value,
        closure_table=closure_table,
    )
    chosen = Temperatures(temperatures, None, heated, spin_share, drag, spin_drag)
    coordinates, theory = broadcast_theory(
        alpha, beta, kappa, shape, options, chosen, k=(k, WAVE_NUMBER)
    )
    ks, linear = theory.numbers["k"], _linear_theory(theory)
    rates, vectors = linear.eigenpairs(ks)

    def variable(values: Floats, long_name: str, units: str) -> xr.Variable:
        dims = (*coordinates.dims, "branch", "component")[: values.ndim]
        return xr.Variable(dims, np.array(values), labels(long_name, units))

    result = xr.Dataset(
        {
            "growth_rate": variable(rates.real, "growth rate", PER_CLOCK),
            "frequency": variable(rates.imag, "angular frequency", PER_CLOCK),
            "eigenvector_real": variable(vectors.real, "eigenvector, real part", "1"),
            "eigenvector_imag": variable(vectors.imag, "eigenvector, imaginary part", "1"),
        },
        coordinates.coords,
        stamp("dispersion") | {"shape": shape},
    ).assign_coords(branch=list(linear.branches), component=list(linear.components))
    if "k" in result.dims and "k" in result.coords:
        return result
    return result.assign_coords(k=variable(ks, "wave number", "1/mean_free_path"))


@accepts_gas
def unstable_modes(
    length: float | Sequence[float],
    alpha: float | Gas,
    beta: float | None = None,
    kappa: float | None = None,
    shape: str = "spheres",
    *,
    highest_wave: int | None = None,
    dense: bool = False,
    volume_fraction: float | None = None,
    packing_limit: float | None = None,
    friction: float | None = None,
    coefficients: Mapping[str, float] | None = None,
    closure: str | None = None,
    contact_value: str = DEFAULT_CONTACT_VALUE,
    closure_table: Columns | None = None,
    temperatures: int | None = None,
    heated: bool = False,
    spin_share: float | None = None,
    drag: float | None = None,
    spin_drag: float | None = None,
) -> xr.Dataset:
    """Return the growing modes of a periodic box, whose sides are `length` mean free paths long.

    The box has one to three sides. The modes lie along the dimension `mode`, with the fastest
    first. Each has a `wave`, `branch`, `wavelength`, `growth_rate` and `frequency`. A wave vector
    and its opposite count as one mode.

    `highest_wave` limits the number of wavelengths along each axis, and is needed where the
    critical length is 0. The attribute `all_waves_tried` is 0 if that limit left out a wave that
    might grow. The other arguments are the same as for `dispersion`, and a `Gas` may take their
    place.
    """
    sides = np.atleast_1d(POSITIVE.array("length", length))
    if sides.ndim > 1 or not 1 <= len(sides) <= shape_named(shape).d:
        raise InputError(f"length = {length}: must be 1 to {shape_named(shape).d} sides")
    options = Options(
        dense,
        volume_fraction,
        packing_limit,
        friction,
        coefficients,
        closure=closure,
        contact_value=contact_value,
        closure_table=closure_table,
    )
    chosen = Temperatures(temperatures, None, heated, spin_share, drag, spin_drag)
    _, theory = broadcast_theory(alpha, beta, kappa, shape, options, chosen)
    if theory.phi.ndim:
        raise InputError("alpha: must be a single number, as must the grains' other values")
    linear = _linear_theory(theory)
    linear.check_valid()
    shortest = linear.shortest_growing()
    with np.errstate(divide="ignore"):
        tops = np.floor(
            np.minimum(sides / shortest, np.inf if highest_wave is None else highest_wave)
        )
    if np.prod(2 * tops + 1) > 2 * MAX_WAVES + 1:
        raise InputError(
            f"length = {length}: with a critical length of {shortest:.4g}, more than "
            f"{MAX_WAVES:,} waves would have to be tried; set highest_wave"
        )
    grids = np.meshgrid(*(np.arange(-int(top), int(top) + 1) for top in tops), indexing="ij")
    waves = np.stack([grid.ravel() for grid in grids], axis=-1)
    waves = waves[len(waves) // 2 + 1 :]
    k = 2 * np.pi * np.linalg.norm(waves / sides, axis=-1)
    distinct, which = np.unique(k, return_inverse=True)
    rates = linear.eigenpairs(WAVE_NUMBER.array("k", distinct))[0][which]
    growth, frequency = rates.real, rates.imag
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
            "branch": ("mode", np.array(linear.branches)[branch], labels("branch")),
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
    """Return the small waves on a gas's homogeneous cooling state, or its steady state in a bath.

    `k` is per mean free path, and the rates are per collision time. The gas's initial T_r/T_t has
    no effect.
    """
    theory = theory_of(gas)
    theory.require_cooling("the linear theory")
    if bath_of(gas).acts:
        theory = theory.in_bath(energy_balance_of(gas).reduced_bath())
    linear = _linear_theory(theory)
    linear.check_valid()
    rates, vectors = linear.eigenpairs(WAVE_NUMBER.array("k", k))
    return SmallWaves(linear.branches, linear.components, rates, vectors, linear.theta)


def _linear_theory(theory: Theory) -> OneTemperatureWaves | TwoTemperatureWaves:
    """Return the linearised equations with one temperature or with two, as `theory` has."""
    if isinstance(theory.model, TwoTemperatureModel):
        return TwoTemperatureWaves(theory.model)
    return OneTemperatureWaves(theory)
