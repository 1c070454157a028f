"""This module writes the titles of summary figures, which describe the grains and their driving."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from closure.options import DEFAULT_CONTACT_VALUE
from hydro.mesh.axes import AXES
from hydro.storage.dataset import (
    has_two_temperatures,
    is_of_particles,
)
from postprocess.access.boundaries import has_fixed_volume
from postprocess.access.driving import (
    bath_parameters,
    changing_ramps,
    gravity_at,
    gravity_of,
    highest_frequency,
    in_periods,
    shaking_amplitudes,
    shear_of,
)
from postprocess.access.phases import last_period_weights
from postprocess.measures.profiles import vertical_axis
from postprocess.plots.key_labels import key_label
from postprocess.plots.si_labels import quantity_text


def grains_title(result: xr.Dataset) -> str:
    values = [rf"$\{name}$ = {result.attrs[name]:.4g}" for name in ("alpha", "beta", "kappa")]
    if "friction" in result.attrs:
        values.append(rf"$\mu_f$ = {result.attrs['friction']:.4g}")
    if is_of_particles(result.attrs):
        values.append(f"{result.attrs['replicas']} × {result.attrs['grains']:,} particles")
    elif has_two_temperatures(result.attrs):
        values.append("two temperatures")
    if result.attrs.get("decoupled"):
        values.append("spin decoupled")
    if result.attrs.get("reference_state") == "driven":
        values.append(r"driven $\theta$")
    if result.attrs.get("replaced"):
        values.append(f"own {result.attrs['replaced'].replace(' ', ', ')}")
    if result.attrs.get("dense"):
        values.append(rf"dense, $\bar\varphi$ = {result.attrs['volume_fraction']:.3g}")
    if not is_of_particles(result.attrs):
        values += _other_choices(result.attrs)
    return f"{result.attrs['shape'].capitalize()}, {', '.join(values)}"


def _other_choices(attrs: Mapping[Any, Any]) -> Iterator[str]:
    """Yield words for the closure, the contact value and the wall's law, if not the defaults."""
    if (closure := attrs.get("closure", "dilute")) not in ("dilute", "Enskog"):
        yield "own table" if closure == "table" else f"{closure} closure"
    if attrs.get("contact_value", DEFAULT_CONTACT_VALUE) != DEFAULT_CONTACT_VALUE:
        yield rf"{attrs['contact_value']} $\chi$"
    if attrs.get("wall_law") == "corrected":
        yield "corrected walls"


def theta_caption(log_theta: float) -> str:
    if log_theta > 100:
        return rf"$\ln\theta$ = {log_theta:.4g}"
    return rf"$\theta$ = {math.exp(log_theta):.4g}"


def bath_caption(result: xr.Dataset) -> str:
    """Return a line of a title with the heat bath's parameters, or "" if there is no bath."""
    values = bath_parameters(result.attrs)
    acting = [f"{name.replace('_', ' ')} {value:.4g}" for name, value in values.items() if value]
    return f"\nIn a bath: {', '.join(acting)}" if acting else ""


def container_caption(run: xr.Dataset) -> str:
    """Return a line of a title with any shear, ramps, shaking and weight on the lid, or ""."""
    attrs, parts = run.attrs, []
    if shear := shear_of(attrs):
        derivative = rf"\partial {attrs['shear_field']}/\partial {attrs['shear_axis']}"
        parts.append(f"sheared at ${derivative}$ = {quantity_text(shear.rate, attrs, '1/time')}")
    if ramps := changing_ramps(attrs):
        names = ", ".join(key_label(attrs, key)[0] for key in ramps)
        parts.append(f"ramped: {names} (other captions give the peak)")
    if frequency := highest_frequency(attrs):
        amplitude = math.hypot(*shaking_amplitudes(attrs).values())
        A, f = quantity_text(amplitude, attrs, "length"), quantity_text(frequency, attrs, "Hz")
        parts.append(f"shaken with $A$ = {A}, $f$ = {f}")
        if gravity := math.hypot(*gravity_of(run)):
            parts[-1] += rf", $\Gamma$ = {amplitude * (math.tau * frequency) ** 2 / gravity:.3g}"
    if (share := _lid_share(run)) is not None:
        parts.append(f"the lid carries {100 * share:.3g}% of the weight at the end")
    line = "; ".join(parts)
    return line and f"\n{line[0].upper()}{line[1:]}"


def _lid_share(run: xr.Dataset) -> float | None:
    """Return the share of the grains' weight that the lid carries at the end, or None if no lid.

    For a shaken run the share is a mean over the last period.
    """
    axis = vertical_axis(run)
    end = float(np.max(run["t_series"].values, initial=0.0))
    gravity = gravity_at(run, end)[AXES.index(axis)]
    name = f"normal_force_{axis}_{'max' if gravity < 0 else 'min'}"
    if not gravity or not has_fixed_volume(run.attrs) or name not in run or not run[name].size:
        return None
    shares = np.atleast_1d(run[name].values / (run["mass"].values * abs(gravity)))
    weights = last_period_weights(in_periods(run, "s_series"))
    return float(shares[-1] if weights is None else weights @ shares)
