"""A field through a run's frames, as a film."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path

import xarray as xr
from matplotlib.animation import AbstractMovieWriter, FFMpegWriter, PillowWriter

from closure import InputError
from hydro.storage.files import replacing
from postprocess.plots.canvas import FILM_FORMATS, check_picture_path, new_figure
from postprocess.plots.fields import cut_through, plot_field, select_frame, shown_values

MOST_GIF_FRAMES = 200  # they are all held in memory


def animate(
    run: xr.Dataset,
    path: str | PathLike[str],
    field: str = "n",
    *,
    at: Mapping[str, float] | None = None,
    fps: int = 10,
) -> None:
    """Write a .gif, or a .mp4 if ffmpeg is installed, with one range of colours throughout.

    `field` and `at` are as for `plot_field`. A GIF shows at most 200 frames, evenly chosen.
    """
    path = Path(path)
    check_picture_path(path, FILM_FORMATS)
    if not 1 <= fps <= 100:
        raise InputError(f"fps = {fps}: must be 1 to 100")
    cut, count = cut_through(select_frame(run, -1), at), run.sizes.get("s", 1)
    writer: AbstractMovieWriter
    if path.suffix.lower() == ".gif":
        writer, stride = PillowWriter(fps), -(-count // MOST_GIF_FRAMES)
    elif FFMpegWriter.isAvailable():
        writer, stride = FFMpegWriter(fps, "h264"), 1
    else:
        raise InputError(f"output = {path}: MP4 needs ffmpeg; install it, or write a .gif")
    frames = range((count - 1) % stride, count, stride)
    shown = (shown_values(select_frame(run, index), field, cut) for index in frames)
    lows, highs = zip(*((values.min(), values.max()) for values in shown), strict=True)

    figure = new_figure(6, 4.8)
    with replacing(path) as draft, writer.saving(figure, draft, dpi=100):
        place = None
        for index in frames:
            figure.clear()
            ax = figure.add_subplot()
            plot_field(
                run, field, ax, frame=index, at=at, flow_lines=True, limits=(min(lows), max(highs))
            )
            figure.suptitle(f"$s$ = {float(select_frame(run, index)['s']):.4g}")
            if place is None:
                # Laid out once, or the picture would shake.
                figure.draw_without_rendering()
                figure.set_layout_engine("none")
                place = ax.get_position(original=True)
            ax.set_position(place)
            writer.grab_frame()
