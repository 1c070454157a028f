"""This module creates and saves figures without pyplot, and holds the colours that they share."""

import io
import math
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.ticker import LogLocator, NullFormatter
from matplotlib.transforms import offset_copy

from closure import InputError
from hydro.storage.files import atomic_write, check_writable

STILL_FORMATS = ".png", ".pdf", ".svg"
FILM_FORMATS = ".gif", ".mp4"
DOTS_PER_INCH = 150
DIGITS_ALONG_AN_AXIS = 32  # So many digits fit along the x axis of a small panel.
TICKS_UP_AN_AXIS = 12  # So many ticks fit along the y axis of a small panel.
FAR_BEYOND = 8.0  # A curve that goes this many times beyond the rest needs a logarithmic axis.
# These are Okabe and Ito's colours, which stay distinct to colour-blind readers.
BLUE, ORANGE, GREEN, PINK, SKY, YELLOW = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#56B4E9",
    "#E69F00",
)
COLOURS = BLUE, ORANGE, GREEN, PINK, SKY, YELLOW
CLOCK_LABEL = r"$s = \int\nu\,\mathrm{d}t$"


class NotebookFigure(Figure):
    """A `NotebookFigure` is a figure that a Jupyter notebook can show without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()


def new_figure(width: float = 5.0, height: float = 3.8) -> Figure:
    return NotebookFigure(figsize=(width, height), layout=ConstrainedLayoutEngine(wspace=0.06))


def axes_or_new(ax: Axes | None) -> Axes:
    return new_figure().add_subplot() if ax is None else ax


def legend_below(ax: Axes, columns: int = 2, **options: Any) -> None:
    """Put the legend below the axes, where it hides no data."""
    below = offset_copy(ax.transAxes, ax.figure.figure, y=-34, units="points")
    ax.legend(
        loc="upper center", bbox_to_anchor=(0.5, 0), bbox_transform=below, ncols=columns,
        frameon=False, fontsize="small", columnspacing=1.2, borderaxespad=0, **options,
    )  # fmt: skip


def plain_log_ticks(axis: Axis) -> None:
    """Label a logarithmic axis with plain numbers, such as 20 and 50, as densely as they fit."""
    low, high = sorted(axis.get_view_interval())
    decades, digits = math.log10(high / low), max(len(f"{end:.0f}") for end in (high, 1 / low))
    room = DIGITS_ALONG_AN_AXIS / (digits + 2) if isinstance(axis, XAxis) else TICKS_UP_AN_AXIS
    steps = next((each for each in ((1, 2, 5), (1, 3)) if len(each) * decades < room), (1,))
    axis.set_major_locator(LogLocator(subs=steps))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def show_the_rest(ax: Axes, low: float, high: float) -> None:
    """Keep the y axis linear from `low` to `high`, and logarithmic where curves go far beyond."""
    reach = max(-low, high)
    if reach > 0 and max(map(abs, ax.dataLim.intervaly)) > FAR_BEYOND * reach:
        decade = 10.0 ** math.ceil(math.log10(reach))
        ax.set_yscale("symlog", linthresh=decade, linscale=1 + math.log10(decade / reach) * 3)
        bottom, top = ax.dataLim.intervaly
        ax.set_ylim(1.3 * min(bottom, low, 0.0), 1.3 * max(top, high, 0.0))


def check_picture_path(path: Path, formats: tuple[str, ...] = STILL_FORMATS) -> None:
    if path.suffix.lower() not in formats:
        raise InputError(f"output = {path}: must end in one of {', '.join(formats)}")
    check_writable(path)


def save_figure(figure: Figure, path: Path) -> None:
    check_picture_path(path)
    with atomic_write(path) as draft:
        figure.savefig(draft, format=path.suffix[1:].lower(), dpi=DOTS_PER_INCH)
