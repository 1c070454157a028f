import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from PIL import Image

import cases
import postprocess
from hydro.storage.dataset import COMPONENTS
from postprocess.plots.fields import FIELD_STYLES
from tests.postprocess.synthetic import synthetic_run

SMALL = {
    "haff-cooling": {},
    "shear-stable": {"domain.cells": [12, 10], "run.until_s": 40},
    "helical-shear": {"domain.cells": [8, 8, 8]},
}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for name, overrides in SMALL.items():
        cases.run(name, folder / f"{name}.nc", overrides=overrides).close()
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "output", "start"),
    list(zip(SMALL, ["a.png", "a.pdf", "a.SVG"], [b"\x89PNG", b"%PDF", b"<?xml"], strict=True)),
)
def test_a_summary_of_each_dimension_in_each_format(roughgas, folder, name, output, start):
    assert roughgas("plot", folder / f"{name}.nc", "-o", output).status == 0
    assert Path(output).read_bytes().startswith(start)


@pytest.mark.parametrize("name", SMALL)
def test_every_field_draws_on_given_axes_with_labels(folder, name):
    with postprocess.open_result(folder / f"{name}.nc") as run:
        for field in FIELD_STYLES.keys() - set(COMPONENTS):  # only particles have those
            ax = Figure().add_subplot()
            assert postprocess.plot_field(run, field, ax) is ax
            assert ax.get_xlabel()
            assert ax.get_ylabel()


def test_a_slice_shows_the_right_plane_the_right_way_up_with_centred_colours():
    run = synthetic_run([4, 6, 8], [4, 6, 8], u_x=lambda s, x, y, z: x + 10 * y + 100 * z)
    (image,) = postprocess.plot_field(run, "u_x", at={"y": 2.4}).images
    assert image.origin == "lower"
    np.testing.assert_allclose(image.get_extent(), [0, 4, 0, 8], atol=1e-12)
    np.testing.assert_allclose(image.get_array(), (100 * run.z + 25 + run.x).values)
    assert image.norm.vmin == -image.norm.vmax


@pytest.mark.slow
def test_drawing_leaves_matplotlib_alone(folder):
    code = (
        "import sys, matplotlib, postprocess; before = dict(dict.items(matplotlib.rcParams));"
        "postprocess.plot_summary(postprocess.open_result(sys.argv[1]))._repr_png_();"
        "print(dict(dict.items(matplotlib.rcParams)) == before, 'matplotlib.pyplot' in sys.modules)"
    )
    output = subprocess.check_output([sys.executable, "-c", code, folder / "shear-stable.nc"])
    assert output.split() == [b"True", b"False"]


@pytest.mark.slow
def test_films(roughgas, folder):
    run = folder / "helical-shear.nc"
    assert roughgas("plot", run, "-o", "a.gif", "--field", "vorticity", "--at", "x=3").status == 0
    with Image.open("a.gif") as film:
        assert film.n_frames == 6
    outcome = roughgas("plot", run, "-o", "a.mp4")
    if shutil.which("ffmpeg"):
        assert Path("a.mp4").read_bytes()[4:8] == b"ftyp"
    else:
        assert "needs ffmpeg" in outcome.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("-o a.jpeg", "must end in"),
        ("--frame 99", "frames 0 to 5"),
        ("--field rho", "must be one of"),
        ("--at w=1", "axes x, y, z"),
        ("--at x=99", "0 to 36"),
        ("--at x=middle", "0 to 36"),
    ],
)
def test_bad_options(roughgas, folder, options, words):
    outcome = roughgas("plot", folder / "helical-shear.nc", *options.split())
    assert outcome.status == 2
    assert words in outcome.err


def test_what_is_not_a_whole_result_is_named(roughgas, folder):
    good = folder / "shear-stable.nc"
    Path("text.nc").write_text("hello")
    Path("empty.nc").touch()
    Path("cut.nc").write_bytes(good.read_bytes()[:-2000])
    xr.Dataset({"a": 1}).to_netcdf("other.nc")
    xr.load_dataset(good).assign_attrs(format_version=99).to_netcdf("newer.nc")
    xr.load_dataset(good).drop_vars("kinetic_ratio").to_netcdf("partial.nc")
    causes = {
        "text": "not a netCDF file",
        "empty": "is empty",
        "cut": "cut short",
        "other": "not a roughgas result",
        "newer": "format_version 99, newer",
        "partial": "lacks kinetic_ratio",
    }
    for name, words in causes.items():
        outcome = roughgas("plot", f"{name}.nc")
        assert outcome.status == 2
        assert words in outcome.err
