"""This module summarises a molecular dynamics result, as text or as numbers for a sweep."""

import math
from typing import Any

import xarray as xr

from cases.execution.report import summary_lines
from closure.kinetic.shapes import shape_named
from closure.support.provenance import labels
from hydro.model.fields import FIELDS
from hydro.storage.si_units import is_si, units_in
from postprocess.summaries.windows import (
    QUANTITIES,
    Window,
    histories_of,
    mean_and_error,
)

ENDINGS = {
    "completed": "Completed",
    "collapsed": "Stopped where grains came into lasting contact",
    "frozen": "Stopped: the bath's drag has taken nearly all the heat",
    "wall_clock": "Stopped at the wall-clock limit",
}


def late_means(result: xr.Dataset) -> tuple[Window, dict[str, tuple[float, float]]]:
    """Return a window of time, and each quantity's mean and standard error in that window.

    The window is the second half of the run, or only its end if the gas cools freely.
    """
    cools = bool(result.attrs["cools_freely"])
    times = result["s_series" if cools else "t_series"].values
    window = (
        Window("s", times[-1], times[-1])
        if cools
        else Window("t", (times[0] + times[-1]) / 2, times[-1])
    )
    histories = histories_of(result, in_logarithms=False)
    return window, {name: mean_and_error(result, rows, window) for name, rows in histories.items()}


def particles_summary(result: xr.Dataset) -> list[str]:
    """Return the lines that the commands `particles` and `bin` print."""
    attrs, (window, means) = result.attrs, late_means(result)
    when = "at the end" if window.start == window.end else f"from t = {window.start:.4g}"
    rows = {
        "grains": f"{attrs['grains']:,}"
        + f", in each of {attrs['replicas']} replicas" * (attrs["replicas"] > 1),
        "reached": f"s = {float(result['s'][-1]):.6g}, t = {float(result['t'][-1]):.6g}",
        **{name: f"{_with_error(*means[name])}, {when}" for name in QUANTITIES if name in means},
    }
    if "collisions_in_all" in attrs:
        rows["cost"] = (
            f"{attrs['collisions_in_all']:,} collisions, {attrs['stepping_seconds']:.3g} s"
        )
    return summary_lines(ENDINGS[attrs["stop_reason"]], rows, attrs["warnings"])


def comparison_summary(result: xr.Dataset) -> list[str]:
    """Return the table that the command `compare` prints."""
    attrs = result.attrs
    rows = [["", attrs["first"], attrs["second"], "difference"]]
    for name in result["quantity"].values.tolist():
        row = {str(key): float(v) for key, v in result.sel(quantity=name).items() if not v.ndim}
        share = f"{row['difference']:+.1%}" + f" +/- {row['error']:.1%}" * (row["error"] > 0)
        pairs = (_with_error(row[side], row[f"{side}_error"]) for side in ("first", "second"))
        rows.append(
            [_with_unit(name, attrs), *pairs, share if math.isfinite(row["difference"]) else ""]
        )
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    span = f" from {attrs['clock']} = {attrs['start']:.4g} to {attrs['end']:.4g}"
    where = "measured places" if attrs["second"] == "measurement" else "gas"
    lines = [
        f"Means over the {where}{span * (attrs['start'] < attrs['end'])}:",
        *(("  " + "  ".join(map(str.ljust, row, widths))).rstrip() for row in rows),
    ]
    if attrs["second"] == "measurement" and "height" in result["quantity"]:
        lines.append("Here height is the centre of mass. Its 0 is half a diameter above the floor.")
    return lines


def _with_unit(name: str, attrs: dict[Any, Any]) -> str:
    """Return the name of a compared quantity, with its unit if that is SI."""
    if not is_si(attrs):
        return name
    if name in QUANTITIES:
        units = QUANTITIES[name][1]
    else:  # The components of T have the unit of T_t.
        units = "1" if name == "volume_fraction" else FIELDS.get(name, FIELDS["T"]).units
    unit = units_in(attrs, units.format(d=shape_named(attrs["shape"]).d))
    return name if unit == "1" else f"{name} ({unit})"


def outcome_of_particles(result: xr.Dataset) -> xr.Dataset:
    """Return the late-time means and errors of a molecular dynamics run, for a parameter sweep."""
    attrs, variables = result.attrs, dict[str, Any]()
    for name, (mean, error) in late_means(result)[1].items():
        long_name, units = QUANTITIES[name]
        variables[name] = (), mean, labels(long_name, units)
        variables[f"{name}_error"] = (), error, labels(f"standard error of {name}", units)
    variables["s_end"] = (), float(result["s"][-1]), labels("s at the end")
    variables["t_end"] = (), float(result["t"][-1]), labels("t at the end", "time")
    texts = {
        "grains": "grains in a replica",
        "seed": "seed that repeats this point",
        "stop_reason": "why it ended",
        "warnings": "its warnings",
    }
    variables |= {name: ((), attrs[name], labels(text)) for name, text in texts.items()}
    reason = (
        "" if attrs["stop_reason"] == "completed" else f"it stopped early ({attrs['stop_reason']})"
    )
    return xr.Dataset(variables, attrs={"reason": reason})


def with_equations(outcome: xr.Dataset, run: xr.Dataset) -> xr.Dataset:
    """Return a sweep's outcome of particles with the same means of a `run`, each as `…_theory`."""
    ending = run.attrs["stop_reason"]
    # A run that has become steady stays so, and its own second half may still be settling.
    late = run.isel(s_series=[-1]) if ending == "steady_state" else run
    means = late_means(late)[1] if ending in ("completed", "steady_state") else {}
    variables: dict[str, Any] = {}
    for name, (long_name, units) in QUANTITIES.items():
        if name in outcome and not name.startswith("normal_stress"):
            label = labels(f"{long_name}, by the equations", units)
            variables[f"{name}_theory"] = (), means.get(name, [math.nan])[0], label
    variables["warnings_theory"] = (), run.attrs["warnings"], labels("warnings of the equations")
    reasons = outcome.attrs["reason"], "" if means else f"the equations stopped early ({ending})"
    return outcome.assign(variables).assign_attrs(reason="; ".join(filter(None, reasons)))


def _with_error(value: float, error: float) -> str:
    if math.isnan(error):
        return f"{value:.4g} (no error)"
    return f"{value:.4g} +/- {error:.2g}" if error else f"{value:.4g}"
