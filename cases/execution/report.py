"""This module writes the few lines that a command prints about its result."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from closure.support.arrays import Floats
from hydro.storage.dataset import (
    has_two_temperatures,
    lasting_warnings,
    series_among,
    source_series,
)
from hydro.storage.description import gas_of_run
from hydro.storage.migration import current_attrs
from hydro.storage.packing import read_header, read_series
from postprocess.access.driving import forcing_frequency, has_potential_energy
from postprocess.access.phases import last_period_weights

if TYPE_CHECKING:
    import xarray as xr

STRONG_FLOW = 0.015  # Above this mean square flow, in thermal speeds, no wave is linear.
NO_DISTURBANCE = 1e-24  # A squared amplitude below this is round-off.
MIN_SAMPLES_PER_PERIOD = 8  # An average over a period needs this many samples.
# A summary has each of these rows whose series the dataset holds. Each is a title and a format.
TEMPERATURE_ROWS = {"log_T_t_mean": ("ln(<T_t>/T_t0)", "{log_T_t_mean:.8g}")}
STATE_ROWS = {
    "theta_mean": ("<T_r>/<T_t>", "{theta_mean:.6g}"),
    "kinetic_ratio": ("flow/thermal", "{kinetic_ratio:.6g}"),
    "n_max": ("n/n_mean", "{n_min:.4g} to {n_max:.4g}"),
    "shear_stress": ("stress", "{shear_stress:.6g}, at a pressure of {pressure_mean:.6g}"),
}
TOP_ROWS = {"free_flight_height": ("free flight", "above {free_flight_height:.4g} mean free paths")}
STOP_HEADINGS = {
    "completed": "Completed",
    "close_packing": "Stopped at the limit on the volume fraction",
    "density_contrast": "Stopped at the limit on the density contrast",
    "steady_state": "Stopped at a steady state",
    "settled": "Stopped: the gas has settled into a layer no thicker than a cell",
    "frozen": "Stopped: somewhere the bath's drag has taken nearly all the heat",
    "closure_invalid": "Stopped where the closure becomes invalid",
    "wall_clock": "Stopped at the wall-clock limit; --resume continues it",
}


def closing_summary(path: Path, with_growth: bool) -> list[str]:
    """Return the lines that summarise the finished run stored at `path`.

    With `with_growth`, the lines include the growth rate of the dominant wave, if there is one.
    Only fitting that rate imports xarray, which takes longer to load than a short run takes to
    finish.
    """
    header, series = read_header(path), read_series(path)
    attrs, axes = current_attrs(header.attrs), header.axes
    last = {name: float(values[-1]) for name, values in series.items()}
    s, log_T, frequency = last["s_series"], last["log_T_mean"], forcing_frequency(attrs)
    sides = " x ".join(f"{attrs[f'length_{axis}']:.4g}" for axis in axes)
    cells = " x ".join(map(str, header.cells))
    haff = (
        f" (Haff's law: {0 - attrs['zeta'] * s:.8g})"
        if attrs["cools_freely"] and attrs["zeta"] and not has_two_temperatures(attrs)
        else ""
    )
    given = {"absolute": (1.0, ""), "diameter": (attrs["grain_diameter"], " diameters")}
    if attrs["domain_unit"] in given:
        unit, name = given[attrs["domain_unit"]]
        lengths = (attrs[f"length_{axis}"] * attrs["mean_free_path"] / unit for axis in axes)
        sides = f"{' x '.join(f'{side:.4g}' for side in lengths)}{name}, or {sides}"
    is_cooling = not math.isnan(attrs["critical_length"])
    critical = f" (L_c = {attrs['critical_length']:.4g})" * is_cooling
    rows = {
        "box": f"{sides} mean free paths{critical}, {cells} cells",
        "reached": f"s = {s:.6g}, t = {last['t_series']:.6g}",
        **(_growth_row(path) if with_growth and _may_have_a_wave(attrs, series) else {}),
        "ln(<T>/T0)": f"{log_T:.8g}{haff}",
        **_series_rows(TEMPERATURE_ROWS | STATE_ROWS, last),
        **(_period_mean_rows(attrs, series) if frequency else _balance_rows(attrs, last)),
        "cost": f"{attrs['rhs_evaluations']:,} evaluations, {attrs['stepping_seconds']:.3g} s",
    }
    if attrs["decoupled"]:
        rows["spin"] = "decoupled: theta is infinite, and T holds the translation's share alone"
    ending = STOP_HEADINGS.get(attrs["stop_reason"], attrs["stop_reason"])
    if frequency:
        ending = ending.replace("a steady state", "a periodic state")
    return summary_lines(ending, rows, attrs["warnings"])


def steady_summary(state: "xr.Dataset") -> list[str]:
    """Return the lines that summarise a steady state."""
    from postprocess.access.temperatures import temperature_fields  # It loads xarray.

    if forcing_frequency(state.attrs):
        return _periodic_summary(state)
    attrs, last = state.attrs, {name: state[name].item() for name in series_among(state.variables)}
    cooling = f"{attrs['cooling_rate']:.8g} per unit s (Haff's law: {attrs['zeta']:.8g})"
    shares = {"T": 1.0, "T_t": attrs["tau_t"]}
    temperatures = {
        f"<{name}>": f"{shares[name] * attrs['T_mean']:.8g}"
        for name in temperature_fields(attrs).log_series
    }
    rows = {
        "residual": f"{attrs['residual']:.2g} per unit s",
        "grid error": "not checked" if math.isnan(attrs["error"]) else f"{attrs['error']:.1e}",
        **({"cooling rate": cooling} if attrs["cools_freely"] else temperatures),
        **_series_rows(STATE_ROWS, last),
        **_balance_rows(attrs, last),
    }
    return summary_lines(
        "Found a steady state, which may be stable or not", rows, attrs["warnings"]
    )


def _periodic_summary(state: "xr.Dataset") -> list[str]:
    """Return the lines that summarise one period of a periodic state."""
    attrs, series = (
        state.attrs,
        {name: state[name].values for name in series_among(state.variables)},
    )
    T_t = (
        attrs["tau_t"] * attrs["T_mean"] * np.exp(series.get("log_T_t_mean", series["log_T_mean"]))
    )
    rows = {
        "residual": f"{attrs['residual']:.2g} per unit s",
        "grid error": f"{attrs['error']:.1e}",
        "period": f"s = {series['s_series'][-1]:.6g}, t = {series['t_series'][-1]:.6g}",
        "<T_t>": f"{T_t[:-1].mean():.6g} in the mean, from {T_t.min():.4g} to {T_t.max():.4g}",
        "n/n_mean": f"{series['n_min'].min():.4g} to {series['n_max'].max():.4g}",
        **_period_mean_rows(attrs, series),
    }
    return summary_lines(
        "Found a periodic state, which may be stable or not", rows, attrs["warnings"]
    )


def summary_lines(heading: str, rows: dict[str, str], warnings: str) -> list[str]:
    """Return the heading, then an aligned line for each title and text in `rows`, and warnings."""
    pairs = *rows.items(), *(("warning", text) for text in lasting_warnings(warnings))
    width = max(13, *map(len, rows))
    return [heading, *(f"  {name:<{width}} {text}" for name, text in pairs)]


def _may_have_a_wave(attrs: dict[str, Any], series: dict[str, Floats]) -> bool:
    """Return whether the run starts as a uniform gas with a small disturbance."""
    flow, contrast = series["kinetic_ratio"], series["n_max"] - series["n_min"]
    is_disturbed = max(flow.max(), contrast.max() ** 2) > NO_DISTURBANCE
    is_uniform = (attrs["cools_freely"] or attrs.get("bath_power")) and not attrs["wall_axes"]
    mean_square = flow[0] * gas_of_run(attrs).f / attrs["tau_t"]
    return bool(is_uniform and is_disturbed and mean_square < STRONG_FLOW)


def _growth_row(path: Path) -> dict[str, str]:
    """Return the summary's line that compares the dominant wave's growth rate with theory."""
    from hydro.storage.reading import open_result
    from postprocess.measures.leading_modes import leading_mode

    with open_result(path) as run:
        mode = leading_mode(run)
    if mode is None or mode.fit is None:
        return {}
    theory = (
        f"no theory: {mode.why_no_theory}" if mode.why_no_theory else f"theory: {mode.theory:.6f}"
    )
    return {
        "growth rate": f"{float(mode.fit.growth_rate):.6f} per unit s ({theory}), "
        f"{mode.branch.split('_')[0]} wave {mode.wave}"
    }


def _period_mean_rows(attrs: dict[Any, Any], series: dict[str, Floats]) -> dict[str, str]:
    """Return the summary's lines on power and the top of the gas, averaged over the last shake.

    There are no lines if that period of the shaking has too few samples.
    """
    times = series["t_series"] * forcing_frequency(attrs)
    is_resolved = np.count_nonzero(times > times[-1] - 1) >= MIN_SAMPLES_PER_PERIOD
    if not is_resolved or (weights := last_period_weights(times)) is None:
        return {}
    means = {name: float(weights @ values) for name, values in series.items()}
    rows = _balance_rows(attrs, means)
    return {name: f"{text}, in the mean of the last period" for name, text in rows.items()}


def _series_rows(
    rows: Mapping[str, tuple[str, str]], values: Mapping[str, float]
) -> dict[str, str]:
    """Fill in the summary's line templates, `rows`, for the quantities that `values` holds."""
    return {title: text.format(**values) for name, (title, text) in rows.items() if name in values}


def _balance_rows(attrs: dict[Any, Any], values: Mapping[str, float]) -> dict[str, str]:
    """Return the summary's lines on the power put in and dissipated, and on the top of the gas."""
    rows = {}
    if "dissipation" in values and not attrs["cools_freely"]:
        supplied = sum(values[name] for name in source_series(attrs))
        rows["power"] = f"{supplied:.6g} put in (net), {values['dissipation']:.6g} dissipated"
    return rows | (_series_rows(TOP_ROWS, values) or _lid_row(attrs, values))


def _lid_row(attrs: dict[Any, Any], values: Mapping[str, float]) -> dict[str, str]:
    """Return the summary's line on the lid's force over the gas's weight, if there is a lid."""
    g, axis = max(
        ((attrs[f"gravity_{axis}"], axis) for axis in attrs["wall_axes"]),
        key=lambda pair: abs(pair[0]),
        default=(0.0, ""),
    )
    force = values.get(f"normal_force_{axis}_{'min' if g > 0 else 'max'}")
    if not g or force is None or not has_potential_energy(attrs):
        return {}
    return {"lid": f"carries {force / (values['mass'] * abs(g)):.2g} of the weight"}
