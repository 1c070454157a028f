"""This module makes a film of one field through a run's frames."""

import numbers
from collections.abc import Mapping
from os import PathLike

import numpy as np
import xarray as xr

from closure import InputError
from hydro.storage.files import atomic_write, expand_user
from postprocess.access.checking import checked_run
from postprocess.access.driving import in_periods
from postprocess.access.free_flight import free_flight_of
from postprocess.access.phases import last_cycles
from postprocess.plots.display_units import display_units
from postprocess.plots.fields import Picture, draw_picture, panel_size, range_of
from postprocess.plots.figures import FILM_FORMATS, check_picture_path, new_figure
from postprocess.plots.film_writers import gif_writer, mp4_writer
from postprocess.plots.slices import cut_through, select_frame

MAX_GIF_FRAMES = 200  # A GIF's frames are all held in memory.


def animate(
    run: xr.Dataset,
    path: str | PathLike[str],
    field: str = "n",
    *,
    at: Mapping[str, float] | None = None,
    fps: int = 10,
    units: str | None = None,
    cycles: int | None = 2,
) -> None:
    """Write a film of one field of a run, as a .gif or, if ffmpeg is installed, as a .mp4.

    All frames share one range of colours. `field`, `at` and `units` are as for `plot_field`. For a
    shaken run the film shows the last `cycles` periods, or with None the whole run. A GIF shows at
    most 200 frames, and at most 50 a second; it warns if it cannot have the rate `fps`.
    """
    path = expand_user(path)
    check_picture_path(path, FILM_FORMATS)
    if not 1 <= fps <= 100:
        raise InputError(f"fps = {fps}: must be 1 to 100")
    if cycles is not None and not (isinstance(cycles, numbers.Integral) and cycles >= 1):
        raise InputError(f"cycles = {cycles}: must be a whole number, at least 1, or None")
    run = checked_run(run, in_time=True)
    if cycles and run.sizes.get("s") and "t" in run.variables:
        run = run.isel(s=slice(last_cycles(in_periods(run, "s"), cycles).start, None))
    cut, display, count = (
        cut_through(run, at, units),
        display_units(run, units),
        run.sizes.get("s", 1),
    )
    last = Picture(select_frame(run, -1), field, cut, display)
    is_gif = path.suffix.lower() == ".gif"
    stride = -(-count // MAX_GIF_FRAMES) if is_gif else 1
    frames = range((count - 1) % stride, count, stride)
    writer = gif_writer(fps, len(frames)) if is_gif else mp4_writer(fps, path)
    pictures = [last._replace(frame=select_frame(run, index)) for index in frames]
    if flights := list(filter(None, (free_flight_of(picture.frame) for picture in pictures))):
        last = last._replace(highest=max(flights, key=lambda flight: flight.height))
        pictures = [picture._replace(highest=last.highest) for picture in pictures]
    range_of(last.counted_values())  # This refuses a field that has no values.
    shown = (picture.counted_values() for picture in pictures)
    ranges = [(np.nanmin(values), np.nanmax(values)) for values in shown]
    if field == "T_r" and not display.is_absolute:
        # Spins at rest have no mean to be scaled by, and their 0 would wash out the other frames.
        ranges = [ends for ends in ranges if any(ends)] or ranges
    lows, highs = zip(*ranges, strict=True)

    # H.264 wants an even number of pixels each way.
    width, height = (round(side, 1) for side in panel_size(last.aspect, 4.0))
    figure = new_figure(width + 1.8, height + 1.0)
    # In a relative path, ffmpeg would take the part before a colon for a protocol.
    with atomic_write(path) as draft, writer.saving(figure, draft.absolute(), dpi=100):
        place = None
        for picture in pictures:
            figure.clear()
            ax = figure.add_subplot()
            draw_picture(ax, picture, flow_lines=True, limits=(min(lows), max(highs)))
            figure.suptitle(display.moment(picture.frame))
            if place is None:
                # The figure is laid out only once, or the picture would shake.
                figure.draw_without_rendering()
                figure.set_layout_engine("none")
                place = ax.get_position(original=True)
            ax.set_position(place)
            writer.grab_frame()
