"""These tests check that a film has the name and the frame rate that were asked for."""

import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image, ImageSequence

import roughgas
from hydro import RunWarning
from postprocess.plots.figures import new_figure
from postprocess.plots.film_writers import gif_writer
from tests.postprocess.synthetic import synthetic_run


def delays_of(fps, count, path):
    figure, writer = new_figure(0.1, 0.1), gif_writer(fps, count)
    with writer.saving(figure, path, dpi=100):
        for index in range(count):
            figure.set_facecolor(str(index / count))
            writer.grab_frame()
    with Image.open(path) as film:
        return np.array([frame.info["duration"] for frame in ImageSequence.Iterator(film)])


@pytest.mark.parametrize("fps", [1, 7, 10, 24, 30, 45, 50])
def test_each_frame_of_a_gif_ends_within_half_a_hundredth_of_its_time(fps, tmp_path):
    delays = delays_of(fps, 24, tmp_path / "film.gif")
    assert delays.min() >= 20
    assert delays.cumsum() == pytest.approx(1000 * np.arange(1, 25) / fps, abs=5.001)


@pytest.mark.parametrize(("fps", "count", "rate"), [(60, 6, 50), (100, 1, 50), (30, 2, 200 / 7)])
def test_a_rate_that_a_gif_cannot_have_is_named(fps, count, rate, tmp_path):
    with pytest.warns(RunWarning, match=f"fps = {fps}: the film has {rate:.3g} frames a second"):
        delays = delays_of(fps, count, tmp_path / "film.gif")
    assert 1000 / delays.mean() == pytest.approx(rate)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["12:30.mp4", "-a %03d?#.mp4", "take:2/film.mp4", "a:%d.gif"])
def test_any_name_of_a_file_serves(name, in_empty_folder):
    if name.endswith("mp4") and not shutil.which("ffmpeg"):
        pytest.skip("ffmpeg is not installed")
    Path(name).parent.mkdir(exist_ok=True)
    roughgas.animate(synthetic_run([10.0], [8], [0.0, 1.0]), name)
    assert [path for path in Path().rglob("*") if path.is_file()] == [Path(name)]
    assert (b"ftyp" if name.endswith("mp4") else b"GIF") in Path(name).read_bytes()[:8]
