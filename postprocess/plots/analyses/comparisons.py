"""This module draws the comparison of two results, with particles as symbols and runs as lines."""

import math

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from closure.support.arrays import Floats
from postprocess.plots.fields import SPURIOUS_VELOCITY
from postprocess.plots.figures import BLUE, CLOCK_LABEL, ORANGE, new_figure
from postprocess.summaries.paired_profiles import SIDES
from postprocess.summaries.windows import LOGARITHMIC

MAX_SYMBOLS = 40  # A time series is drawn with at most so many symbols.
MIN_SIGNAL_TO_NOISE = 5.0  # A velocity gets a panel if it reaches so many standard errors.
LABELS = {
    "volume_fraction": "volume fraction",
    "theta": r"$\theta$",
    "kinetic_ratio": "flow over heat",
    "height": "centre of mass",
    "shear_stress": "shear stress",
    "pressure_mean": "pressure",
}


def comparison_summary(result: xr.Dataset) -> Figure:
    shown = result.isel(place=result["is_colliding"].values) if "is_colliding" in result else result
    fields = [name for name in result["field"].values if _is_worth_drawing(shown.sel(field=name))]
    has_flow = "kinetic_ratio" in result["difference"].dropna("quantity")["quantity"]
    flows = ["kinetic_ratio"] * has_flow
    names = "T_t", "theta", "height", "shear_stress", "pressure_mean", *flows
    series = [name for name in names if name in result["quantity"]]
    rows = [fields] * (shown.sizes["place"] > 1) + [series] * (result.sizes["clock"] > 1)
    figure = new_figure(max(3.7 * max(map(len, rows), default=1), 7.0), 3.1 * len(rows) + 0.6)
    for part, row in zip(
        figure.subfigures(len(rows) or 1, squeeze=False)[:, 0], rows, strict=False
    ):
        for ax, name in zip(part.subplots(1, len(row), squeeze=False)[0], row, strict=True):
            if row is fields:
                _draw_profile(ax, shown.sel(field=name), name)
            else:
                _draw_series(ax, result.sel(quantity=name), name)
    if figure.axes:
        figure.axes[0].legend(frameon=False)
    figure.suptitle(_title(result))
    return figure


def _is_worth_drawing(profile: xr.Dataset) -> bool:
    """Return False for a velocity profile that is only noise, and True for any other profile."""
    if not str(profile["field"].item()).startswith("u"):
        return True
    first, second = (profile[f"{side}_profile"].fillna(0).values for side in SIDES)
    errors = np.hypot(*(profile[f"{side}_profile_error"].values for side in SIDES))
    # Without errors, the difference stands for the noise.
    noise = np.mean(np.where(np.isnan(errors), abs(first - second), errors))
    sizes = np.maximum(abs(first), abs(second))
    return bool(
        sizes.mean() > MIN_SIGNAL_TO_NOISE * noise
        and sizes.max() > SPURIOUS_VELOCITY * profile.attrs["thermal_speed"]
    )


def _title(result: xr.Dataset) -> str:
    """Return the figure's title, which gives the relative difference of the mean temperatures.

    If the results share no temperature, another quantity is used.
    """
    attrs = result.attrs
    name: str = "T_t" if "T_t" in result["quantity"] else result["quantity"].values[-1]
    difference, error = (float(result[part].sel(quantity=name)) for part in ("difference", "error"))
    first, second = _names(result)
    spread = f" ± {error:.1%}" * (error > 0)
    return str(
        f"Mean {_label(name)} of the {first} against the {second}: {difference:+.1%}{spread}"
        + f", from ${attrs['clock']}$ = {attrs['start']:.4g} to {attrs['end']:.4g}"
        * (attrs["start"] < attrs["end"])
    )


def _names(result: xr.Dataset) -> list[str]:
    names = [result.attrs[side] for side in SIDES]
    return names if names[0] != names[1] else [f"{side} {names[0]}" for side in SIDES]


def _label(name: str) -> str:
    return LABELS.get(name, f"${name}$")


def _draw_profile(ax: Axes, profile: xr.Dataset, name: str) -> None:
    _draw_both(ax, profile, profile["place"].values, "profile", 1 + profile.sizes["place"] // 100)
    is_scaled = profile.attrs["field_units"] == "scaled" and name != "volume_fraction"
    ax.set(xlabel=f"${profile.attrs['axis']}$", ylabel=_label(name) + ", scaled" * is_scaled)
    if not name.startswith("u"):
        ax.set_ylim(0, 1.08 * ax.get_ylim()[1])


def _draw_series(ax: Axes, series: xr.Dataset, name: str) -> None:
    attrs = series.attrs
    # A stride that shares no factor with the samples of a period goes through all its phases.
    stride = next(
        n for n in range(-(-series.sizes["clock"] // MAX_SYMBOLS), 10**9) if math.gcd(n, 6) == 1
    )
    _draw_both(ax, series, series["clock"].values, "series", stride)
    ax.axvspan(attrs["start"], attrs["end"], color="0.94", zorder=0)
    label = ("ln " * (attrs["clock"] == "s" and name in LOGARITHMIC)) + _label(name)
    ax.set(xlabel=CLOCK_LABEL if attrs["clock"] == "s" else "$t$", ylabel=label)


def _draw_both(ax: Axes, data: xr.Dataset, x: Floats, kind: str, stride: int) -> None:
    for side, label, colour, style in zip(
        SIDES, _names(data), (BLUE, ORANGE), ("-", "--"), strict=True
    ):
        values, errors = data[f"{side}_{kind}"].values, data[f"{side}_{kind}_error"].values
        if data.attrs[side] == "particles":
            few = slice(None, None, stride)
            ax.errorbar(
                x[few],
                values[few],
                errors[few],
                fmt="o",
                markersize=3,
                color=colour,
                linewidth=0.8,
                label=label,
            )
        else:
            style = style if data.attrs["first"] != "particles" else "-"
            ax.plot(x, values, style, color=colour, label=label, zorder=3)
