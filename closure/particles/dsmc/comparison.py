"""This module runs a DSMC measurement, and puts the theory's values beside the results."""

import dataclasses
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from closure.gas import Gas, gas_from_keywords, theory_of
from closure.gas_argument import accepts_gas
from closure.options import Options
from closure.particles.dsmc import PARTICLES
from closure.particles.dsmc.settings import (
    DsmcSettings,
    Heating,
    checked_heating,
    checked_settings,
)
from closure.relaxation import grain_attrs, relax
from closure.support.arrays import Floats
from closure.support.provenance import CLOCK_NAME, labels, stamp
from closure.two_temperatures.cooling_rates import at_theta
from closure.two_temperatures.options import Temperatures

if TYPE_CHECKING:
    from closure.particles.dsmc.experiment import DsmcSamples

MEASURED = {
    "theta": ("rotational over translational temperature", "1"),
    "zeta": ("reduced cooling rate", "1"),
    "eta": ("reduced shear viscosity", "1"),
    "shear": ("critical length of the shear mode", "mean free paths"),
    "a20": ("cumulant of the velocity", "1"),
    "a11": ("cumulant of velocity and spin", "1"),
    "a02": ("cumulant of the spin", "1"),
}


@accepts_gas
def dsmc(
    alpha: float | Gas,
    beta: float | None = None,
    kappa: float | None = None,
    shape: str = "spheres",
    *,
    seed: int = 0,
    effort: float = 1.0,
    particles: int = PARTICLES,
    strain: float | None = None,
    theta: float = 1.0,
    spin: float | None = None,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
    friction: float | None = None,
    heated: bool = False,
    spin_share: float | None = None,
    drag: float | None = None,
    spin_drag: float | None = None,
) -> xr.Dataset:
    """Measure the cooling state and its shear viscosity by direct simulation Monte Carlo.

    The result holds `theta` = T_r/T_t, the reduced cooling rate `zeta` and viscosity `eta`, the
    critical length `shear`, and the cumulants `a20`, `a11` and `a02`. Each has an `_error` and a
    `_theory`, and the first four also have a relative `_deviation`. The values are NaN unless the
    gas became `stationary`, and `note` says why. `theta_curve` and `spin_curve` follow the
    relaxation from the starting `theta` and `spin`, which `relax` defines. For spheres `spin` is
    1/2 by default.

    A `Gas` may take the place of the arguments for the grains and the bath. A gas with two
    temperatures also gives the starting `theta`.

    The errors come from 16 independent replicas with `particles` grains each, and fall as the
    square root of `effort`. The function `progress` is called with the fraction of the work that is
    done.

    With `friction`, single spins decouple: they become too fast for friction ever to stop them.
    They do so at the `escape_rate` per unit of s = ∫ν dt, the time in collision times, and the
    values describe the remaining grains. If most spins have decoupled by s = 150, `theta` is
    infinite.

    `heated` measures the steady gas in a bath instead. `spin_share`, `drag` and `spin_drag`
    describe the bath, as they do for `coefficients`. `zeta` is then the rate at which collisions
    take energy, `shear` is NaN, and there is no mean spin.
    """
    bath = Temperatures(None, None, heated, spin_share, drag, spin_drag)
    heating = checked_heating(bath)
    gas = gas_from_keywords(alpha, beta, kappa, shape, Options(friction=friction), bath)
    settings = checked_settings(gas, seed, effort, particles, strain, theta, spin, threads, heating)
    # This loads numba, which bad input should not have to wait for.
    from closure.particles.dsmc.experiment import measure

    measured = measure(gas, settings, progress)
    result = _constants(gas, measured).merge(_curves(gas, settings, measured))
    chosen = dataclasses.asdict(settings) | ({"heated": 1} | heating._asdict() if heating else {})
    del chosen["threads"], chosen["heating"]
    return result.assign_attrs(
        stamp("dsmc") | grain_attrs(gas) | chosen, collisions=measured.collisions
    )


def _constants(gas: Gas, measured: "DsmcSamples") -> xr.Dataset:
    """Return each measured value of the settled gas, with its error and the theory's value."""
    from closure.particles.dsmc.experiment import standard_error

    samples = dict(measured.samples)
    if samples:
        if abs(samples["zeta"]).max() < 1e-12:  # This is round-off: the gas loses nothing.
            samples["zeta"] = 0 * abs(samples["zeta"])
        with np.errstate(divide="ignore", invalid="ignore"):
            # Where viscosity damps a shear wave as fast as cooling amplifies it.
            ratio = samples["eta"] / (samples["zeta"] / 2)
            samples["shear"] = 2 * np.pi / gas.free_path_ratio * np.sqrt(ratio)
    expected, notes = _theory_of_constants(gas), list(measured.notes)
    if gas.bath is not None:
        samples.pop("shear", None)
    if samples and np.isinf(samples["theta"][0]) != math.isinf(gas.reduced["theta"]):
        stable = (
            f"a stable theta of {gas.reduced['theta']:.3g}"
            if np.isinf(samples["theta"][0])
            else "decoupled spin"
        )
        notes.append(f"the theory's values are of another state: its cooling state has {stable}")
    variables: dict[str, Any] = {}
    for name, (long_name, units) in MEASURED.items():
        found = samples.get(name, np.full(2, math.nan))
        theory = expected.get(name, 0.0)
        with np.errstate(divide="ignore", invalid="ignore"):
            value, error = found.mean(), standard_error(found) + measured.biases.get(name, 0.0)
            variables[name] = (), value, labels(long_name, units)
            variables[f"{name}_error"] = (), error, labels(f"standard error of {name}", units)
            variables[f"{name}_theory"] = (), theory, labels(f"{name} in the theory", units)
            if not name.startswith("a"):
                what = f"{name} over the theory's, less 1"
                variables[f"{name}_deviation"] = (), value / theory - 1, labels(what)
                variables[f"{name}_deviation_error"] = (), error / theory, labels("its error")
    if gas.friction is not None and gas.bath is None:
        what = "share of the spins that decouples per unit s"
        variables["escape_rate"] = (), measured.escape_rate, labels(what)
    variables["stationary"] = (), bool(samples), labels("whether the gas had settled")
    variables["note"] = (), "; ".join(notes), labels("why a value is missing or uncertain")
    return xr.Dataset(variables)


def _theory_of_constants(gas: Gas) -> dict[str, float]:
    """Return the theory's values of the quantities that DSMC measures."""
    values = gas.reduced
    if gas.bath is None:
        return values | {"shear": float(theory_of(gas).model.critical_lengths()[0])}
    of_t = gas.d * values["tau_t"] * values["zeta_t"]
    of_r = (gas.f - gas.d) * values["tau_r"] * values["zeta_r"]
    # For grains that lose nothing the sum would be round-off.
    return values | {"zeta": (of_t + of_r) / gas.f if values["zeta"] else 0.0, "shear": math.nan}


def _theta_in_a_bath(gas: Gas, heating: Heating, start: float, times: ArrayLike) -> Floats:
    """Return the theory's T_r/T_t at each time, in a bath whose noise replaces all lost energy."""
    from scipy.integrate import solve_ivp

    theory, ratio = theory_of(gas), (gas.f - gas.d) / gas.d
    contacts, (share, drag, spin_drag) = theory.contacts, heating

    def rise(_: float, log_theta: Floats) -> Floats:
        state = at_theta(contacts, np.exp(log_theta[0]), theory.shape)
        spin_energy = ratio * state.theta  # This is relative to the translational energy.
        of_t, of_r = state.zeta_t + 2 * drag, spin_energy * (state.zeta_r + 2 * spin_drag)
        return (share * of_t - (1 - share) * of_r) * (1 + 1 / spin_energy)

    found = solve_ivp(
        rise, (0, np.max(times)), [math.log(start)], "LSODA", times, rtol=1e-8, atol=1e-8
    )
    return np.asarray(np.exp(found.y[0]))


def _curves(gas: Gas, settings: DsmcSettings, measured: "DsmcSamples") -> xr.Dataset:
    """Return the measured histories of T_r/T_t and the mean spin, beside the theory's curves."""
    from scipy.interpolate import CubicSpline

    from closure.particles.dsmc.experiment import CURVE_TIMES, standard_error

    theory = np.zeros((2, len(CURVE_TIMES)))
    if settings.theta and settings.heating:
        theory[0] = _theta_in_a_bath(gas, settings.heating, settings.theta, CURVE_TIMES)
    elif settings.theta:
        start = {"theta": settings.theta, "spin": settings.spin, "until_s": CURVE_TIMES[-1]}
        curves = relax(**grain_attrs(gas), **start)
        both = [np.log1p(curves["theta"]), curves["spin"]]
        theory = CubicSpline(curves["s"], both, axis=1)(CURVE_TIMES)
        theory[0] = np.expm1(theory[0])
    variables = {}
    for index, name in enumerate(("theta", "spin")):
        found = measured.curves[..., index]
        variables[f"{name}_curve"] = "s", found.mean(axis=0), labels(f"{name} while it relaxes")
        variables[f"{name}_curve_error"] = "s", standard_error(found), labels("its standard error")
        variables[f"{name}_curve_theory"] = "s", theory[index], labels("the theory's curve")
    return xr.Dataset(variables, {"s": ("s", CURVE_TIMES, labels(CLOCK_NAME))})
