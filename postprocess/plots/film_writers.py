"""This module writes the frames of a film to a GIF or an MP4 file."""

import io
import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.animation import AbstractMovieWriter, FFMpegWriter
from PIL import Image

from closure import InputError
from hydro import RunWarning

TICKS_PER_SECOND = 100  # A GIF's delays are whole hundredths of a second.
MAX_GIF_RATE = 50  # Viewers slow down a GIF that has more frames a second.
RATE_TOLERANCE = 0.01  # A larger relative error in the frame rate gives a warning.


class GifWriter(AbstractMovieWriter):
    """A `GifWriter` writes a GIF in which each frame has its own duration, in milliseconds.

    The GIF writer of matplotlib gives all frames the same one.
    """

    def __init__(self, delays: list[int]) -> None:
        super().__init__()
        self._delays = delays
        self._images: list[Image.Image] = []

    def setup(self, fig: Any, outfile: str | Path, dpi: float | None = None) -> None:
        """Prepare to write `fig` to `outfile`. The base class does so, but requires an override."""
        super().setup(fig, outfile, dpi)

    def grab_frame(self, **savefig_kwargs: Any) -> None:
        pixels = io.BytesIO()
        self.fig.savefig(pixels, format="rgba", dpi=self.dpi, **savefig_kwargs)
        self._images.append(
            Image.frombytes("RGBA", self.frame_size, pixels.getvalue()).convert("RGB")
        )

    def finish(self) -> None:
        # This is also called after an error, when frames are missing.
        if len(self._images) == len(self._delays):
            first, *others = self._images
            delays = self._delays if others else self._delays[0]
            first.save(
                self.outfile, "GIF", save_all=True, append_images=others, duration=delays, loop=0
            )


def gif_writer(fps: float, count: int) -> GifWriter:
    """Return a writer of `count` frames, with delays rounded to keep the mean rate `fps`."""
    ticks = np.rint(np.arange(count + 1) * TICKS_PER_SECOND / min(fps, MAX_GIF_RATE)).astype(int)
    rate = count * TICKS_PER_SECOND / ticks[-1]
    if fps > MAX_GIF_RATE or (count > 1 and abs(rate / fps - 1) > RATE_TOLERANCE):
        cause = (
            f"viewers slow down a GIF of more than {MAX_GIF_RATE}"
            if fps > MAX_GIF_RATE
            else "a GIF lasts a whole number of hundredths of a second"
        )
        warnings.warn(
            f"fps = {fps:g}: the film has {rate:.3g} frames a second, since {cause}. An .mp4 can "
            "have any rate",
            RunWarning,
            stacklevel=3,
        )
    return GifWriter((np.diff(ticks) * 1000 // TICKS_PER_SECOND).tolist())


def mp4_writer(fps: int, path: Path) -> FFMpegWriter:
    if not FFMpegWriter.isAvailable():
        raise InputError(f"output = {path}: MP4 needs ffmpeg; install it, or write a .gif")
    # The format is stated, so that ffmpeg does not guess it from the file's name.
    options = [*mpl.rcParams["animation.ffmpeg_args"], "-f", "mp4"]
    return FFMpegWriter(fps, "h264", extra_args=options)
