"""The measurements beside the theory. Only this file sees both."""

import dataclasses
import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from closure.gas import Gas, gas_with, theory_of
from closure.particles.dsmc import PARTICLES
from closure.particles.dsmc.settings import (
    Heating,
    Settings,
    checked_heating,
    checked_settings,
)
from closure.relaxation import grain_attrs, relax
from closure.support.arrays import Floats
from closure.support.provenance import CLOCK_NAME, labels, stamp
from closure.theory import Options
from closure.two_temperatures.cooling_rates import at_theta
from closure.two_temperatures.local_coefficients import contacts_of
from closure.two_temperatures.options import Temperatures

if TYPE_CHECKING:
    from closure.particles.dsmc.experiment import Findings

MEASURED = {
    "theta": ("rotational over translational temperature", "1"),
    "zeta": ("reduced cooling rate", "1"),
    "eta": ("reduced shear viscosity", "1"),
    "shear": ("critical length of the shear mode", "mean free paths"),
    "a20": ("cumulant of the velocity", "1"),
    "a11": ("cumulant of velocity and spin", "1"),
    "a02": ("cumulant of the spin", "1"),
}


def dsmc(
    alpha: float,
    beta: float,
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

    Gives `theta`, `zeta`, `eta`, the critical length `shear`, `a20`, `a11` and `a02`, each with its
    `_error` and `_theory`, and the first four with their relative `_deviation`. They are NaN unless
    `stationary`, and `note` says why. `theta_curve` and `spin_curve` follow the relaxation from
    `theta` and `spin` (by default 1/2 for spheres). Errors fall as the root of `effort`, and come
    from 16 replicas of so many `particles`. `progress` is told the share that is done.

    With `friction`, spins decouple one by one, at the `escape_rate` per unit s, and the values are
    those of the other grains. If most have by s = 150, `theta` is infinite.

    `heated` measures the steady gas in a bath instead, which the last three arguments describe as
    for `coefficients`. `zeta` is then the rate at which collisions take energy, `shear` is NaN, and
    there is no mean spin.
    """
    bath = Temperatures(None, None, heated, spin_share, drag, spin_drag)
    heating = checked_heating(bath)
    gas = gas_with(alpha, beta, kappa, shape, Options(friction=friction), bath)
    settings = checked_settings(gas, seed, effort, particles, strain, theta, spin, threads, heating)
    # This loads numba, which bad input should not have to wait for.
    from closure.particles.dsmc.experiment import measure

    findings = measure(gas, settings, progress)
    result = _constants(gas, findings).merge(_curves(gas, settings, findings))
    chosen = dataclasses.asdict(settings) | ({"heated": 1} | heating._asdict() if heating else {})
    del chosen["threads"], chosen["heating"]
    return result.assign_attrs(
        stamp("dsmc") | grain_attrs(gas) | chosen, collisions=findings.collisions
    )


def _constants(gas: Gas, findings: "Findings") -> xr.Dataset:
    from closure.particles.dsmc.experiment import standard_error

    samples = dict(findings.samples)
    if samples:
        if abs(samples["zeta"]).max() < 1e-12:  # round-off, in a gas that loses nothing
            samples["zeta"] = 0 * abs(samples["zeta"])
        with np.errstate(divide="ignore", invalid="ignore"):
            # Where viscosity damps a shear wave as fast as cooling amplifies it.
            ratio = samples["eta"] / (samples["zeta"] / 2)
            samples["shear"] = 2 * np.pi / gas.free_path_ratio * np.sqrt(ratio)
    expected, notes = _theory_of_constants(gas), list(findings.notes)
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
            value, error = found.mean(), standard_error(found) + findings.biases.get(name, 0.0)
            variables[name] = (), value, labels(long_name, units)
            variables[f"{name}_error"] = (), error, labels(f"standard error of {name}", units)
            variables[f"{name}_theory"] = (), theory, labels(f"{name} in the theory", units)
            if not name.startswith("a"):
                what = f"{name} over the theory's, less 1"
                variables[f"{name}_deviation"] = (), value / theory - 1, labels(what)
                variables[f"{name}_deviation_error"] = (), error / theory, labels("its error")
    if gas.friction is not None and gas.bath is None:
        what = "share of the spins that decouples per unit s"
        variables["escape_rate"] = (), findings.escape_rate, labels(what)
    variables["stationary"] = (), bool(samples), labels("whether the gas had settled")
    variables["note"] = (), "; ".join(notes), labels("why a value is missing or uncertain")
    return xr.Dataset(variables)


def _theory_of_constants(gas: Gas) -> dict[str, float]:
    values = gas.reduced
    if gas.bath is None:
        return values | {"shear": float(theory_of(gas).critical_lengths()[0])}
    of_t = gas.d * values["tau_t"] * values["zeta_t"]
    of_r = (gas.f - gas.d) * values["tau_r"] * values["zeta_r"]
    # For grains that lose nothing the sum would be round-off.
    return values | {"zeta": (of_t + of_r) / gas.f if values["zeta"] else 0.0, "shear": math.nan}


def _theta_in_a_bath(gas: Gas, heating: Heating, start: float, times: ArrayLike) -> Floats:
    """While the noise makes up for all losses, as in the simulation."""
    from scipy.integrate import solve_ivp

    theory, ratio = theory_of(gas), (gas.f - gas.d) / gas.d
    contacts, (share, drag, spin_drag) = contacts_of(theory), heating

    def rise(_: float, log_theta: Floats) -> Floats:
        state = at_theta(contacts, np.exp(log_theta[0]), theory.shape)
        spin_energy = ratio * state.theta  # over the translation's
        of_t, of_r = state.zeta_t + 2 * drag, spin_energy * (state.zeta_r + 2 * spin_drag)
        return (share * of_t - (1 - share) * of_r) * (1 + 1 / spin_energy)

    found = solve_ivp(
        rise, (0, np.max(times)), [math.log(start)], "LSODA", times, rtol=1e-8, atol=1e-8
    )
    return np.asarray(np.exp(found.y[0]))


def _curves(gas: Gas, settings: Settings, findings: "Findings") -> xr.Dataset:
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
        found = findings.curves[..., index]
        variables[f"{name}_curve"] = "s", found.mean(axis=0), labels(f"{name} while it relaxes")
        variables[f"{name}_curve_error"] = "s", standard_error(found), labels("its standard error")
        variables[f"{name}_curve_theory"] = "s", theory[index], labels("the theory's curve")
    return xr.Dataset(variables, {"s": ("s", CURVE_TIMES, labels(CLOCK_NAME))})
