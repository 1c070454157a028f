"""What happened in a run, in a few lines."""

import xarray as xr

from postprocess.access.runs import grid_axes
from postprocess.measures.energy import sources_of
from postprocess.measures.leading import leading_mode

ENDINGS = {
    "completed": "Completed",
    "close_packing": "Stopped at the limit on the volume fraction",
    "density_contrast": "Stopped at the limit on the density contrast",
    "steady_state": "Stopped at a steady state",
    "settled": "Stopped: the gas has settled into a layer no thicker than a cell",
    "closure_invalid": "Stopped where the closure becomes invalid",
    "wall_clock": "Stopped at the wall-clock limit; --resume continues it",
}


def closing_summary(run: xr.Dataset, with_growth: bool) -> list[str]:
    attrs, last, axes = run.attrs, run.isel(s_series=-1), grid_axes(run)
    s, log_T = float(last["s_series"]), float(last["log_T_mean"])
    sides = " x ".join(f"{attrs[f'length_{axis}']:.4g}" for axis in axes)
    cells = " x ".join(str(run.sizes[axis]) for axis in axes)
    haff = (
        f" (Haff's law: {0 - attrs['zeta'] * s:.8g})"
        if attrs["cools_freely"] and attrs["zeta"]
        else ""
    )
    if attrs["domain_unit"] == "absolute":
        absolute = (attrs[f"length_{axis}"] * attrs["mean_free_path"] for axis in axes)
        sides = f"{' x '.join(f'{side:.4g}' for side in absolute)}, or {sides}"
    is_cooling = attrs["reference_state"] == "cooling"
    critical = f" (L_c = {attrs['critical_length']:.4g})" * is_cooling
    rows = {
        "box": f"{sides} mean free paths{critical}, {cells} cells",
        "reached": f"s = {s:.6g}, t = {float(last['t_series']):.6g}",
        **(_growth(run) if with_growth else {}),
        "ln(<T>/T0)": f"{log_T:.8g}{haff}",
        **_contrasts(last),
        **_budget(last),
        "cost": f"{attrs['rhs_evaluations']:,} evaluations, {attrs['stepping_seconds']:.3g} s",
    }
    if attrs["decoupled"]:
        rows["spin"] = "decoupled: theta is infinite, and T holds the translation's share alone"
    return _lines(ENDINGS.get(attrs["stop_reason"], attrs["stop_reason"]), rows, attrs["warnings"])


def steady_summary(state: xr.Dataset) -> list[str]:
    attrs, last = state.attrs, state.isel(s_series=-1)
    cooling = f"{attrs['cooling_rate']:.8g} per unit s (Haff's law: {attrs['zeta']:.8g})"
    rows = {
        "residual": f"{attrs['residual']:.2g} per unit s",
        **(
            {"cooling rate": cooling}
            if attrs["cools_freely"]
            else {"<T>": f"{attrs['T_mean']:.8g}"}
        ),
        **_contrasts(last),
        **_budget(last),
    }
    return _lines("Found a steady state, which may be stable or not", rows, attrs["warnings"])


def _contrasts(last: xr.Dataset) -> dict[str, str]:
    return {
        "flow/thermal": f"{float(last['kinetic_ratio']):.6g}",
        "n/n_mean": f"{float(last['n_min']):.4g} to {float(last['n_max']):.4g}",
    }


def _lines(heading: str, rows: dict[str, str], warnings: str) -> list[str]:
    pairs = *rows.items(), *(("warning", text) for text in warnings.splitlines())
    return [heading, *(f"  {name:<14}{text}" for name, text in pairs)]


def _growth(run: xr.Dataset) -> dict[str, str]:
    mode = leading_mode(run)
    if mode is None or mode.fit is None:
        return {}
    return {
        "growth rate": f"{float(mode.fit.growth_rate):.6f} per unit s (theory: "
        f"{mode.theory:.6f}), {mode.branch.split('_')[0]} wave {mode.wave}"
    }


def _budget(last: xr.Dataset) -> dict[str, str]:
    if "dissipation" not in last or last.attrs["cools_freely"]:
        return {}
    supplied = sum(float(last[name]) for name in sources_of(last))
    return {"power": f"{supplied:.6g} put in, {float(last['dissipation']):.6g} dissipated"}
