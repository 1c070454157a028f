"""This module labels the parameters and the results of a sweep with their usual symbols."""

import tomllib
from typing import Any

import xarray as xr

from postprocess.plots.si_labels import is_si_unit

SYMBOLS = {
    "gas.alpha": r"$\alpha$",
    "gas.beta": r"$\beta$",
    "gas.kappa": r"$\kappa$",
    "gas.friction": r"$\mu_f$",
    "gas.volume_fraction": r"$\varphi$",
    "gas.temperature": "$T$",
    "run.until_t": "$t$",
    "T_end": r"$\langle T\rangle$",
    "gas.theta": r"$\theta$",
    "gas.bath.spin_share": r"$\varepsilon$",
    "zeta_t": r"$\zeta_t^*$",
    "zeta_r": r"$\zeta_r^*$",
    **{f"k_{flux}{drive}": f"$k_{{{flux}{drive}}}$" for flux in "tr" for drive in "trn"},
    "critical_diameters": r"$L_c/\sigma$",
    "theta": r"$\theta$",
    "zeta": r"$\zeta^*$",
    "eta": r"$\eta^*$",
    "eta_b": r"$\eta_b^*$",
    "lambda": r"$\lambda^*$",
    "mu": r"$\mu^*$",
    "xi": r"$\xi$",
    "critical": r"$L_c/\ell$",
    "shear": r"$L_\mathrm{shear}/\ell$",
    "heat": r"$L_\mathrm{heat}/\ell$",
    "kinetic_ratio": "flow energy / thermal energy",
    "n_max": r"$n_\mathrm{max}/\bar n$",
    "cooling_rate": r"$-\mathrm{d}\ln\langle T\rangle/\mathrm{d}s$",
    "length_ratio": "$L/L_c$",
}


def fixed_values(sweep: xr.Dataset) -> list[str]:
    """Return labels such as "α = 0.8" for the parameters that are constant in a sweep's plot."""
    study = tomllib.loads(sweep.attrs.get("study", ""))
    gas = {f"gas.{key}": value for key, value in study.get("base", {}).get("gas", {}).items()}
    if (bath := gas.get("gas.bath")) is not None:
        gas |= {f"gas.bath.{key}": value for key, value in bath.items()}
    gas = {"gas.shape": "spheres"} | gas if study else gas
    varied = *study.get("vary", ()), study.get("options", {}).get("vary")
    fixed = {key: value for key, value in gas.items() if key not in varied}
    fixed |= {str(key): coord.item() for key, coord in sweep.coords.items() if coord.size == 1}
    return [setting_label(key, value) for key, value in fixed.items()]


def axis_label(sweep: xr.Dataset, name: str) -> str:
    if name.endswith("_deviation"):
        return f"{SYMBOLS[name.removesuffix('_deviation')]}: DSMC / theory − 1"
    attrs = dict(sweep[name].attrs)
    for key in attrs:
        # It differs between the points of the sweep, but perhaps not between those that are drawn.
        if f"{name}_{key}" in sweep:
            attrs[key] = " or ".join(sorted(set(sweep[f"{name}_{key}"].values.flat) - {""}))
    unit = attrs.get("units", "1").replace("_", " ")
    units = "" if unit == "1" or unit.startswith("as in the") else f" ({unit})"
    plain = f"{attrs.get('long_name', name)}{units}"
    is_threshold = name == "critical" and sweep.attrs.get("task") in ("onset", "branches")
    if is_threshold or name not in SYMBOLS:
        return plain
    return SYMBOLS[name] + units * is_si_unit(unit)


def setting_label(dim: str, value: Any) -> str:
    shown = f"{value:.6g}" if isinstance(value, float) else value
    if dim == "gas.dense":
        return "dense" if value in (True, "true") else "dilute"
    if dim == "gas.closure_table" and isinstance(value, dict):
        return "own table"
    if dim == "gas.bath" and isinstance(value, dict):
        return "in a bath"
    is_name = dim in ("quantity", "gas.shape")
    return str(value) if is_name else f"{SYMBOLS.get(dim, dim.removeprefix('gas.'))} = {shown}"
