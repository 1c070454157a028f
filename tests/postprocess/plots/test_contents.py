"""These tests check what the figures show."""

import itertools
import os
import subprocess

import numpy as np
import pytest
from matplotlib.figure import Figure

import cases
import postprocess
from closure import InputError
from hydro import RunWarning
from tests.postprocess.synthetic import synthetic_run
from tests.processes import BIN
from tests.small import ELASTIC, GRAINS, SHEAR, small

BEADS = GRAINS | {"mass": 1e-6, "diameter": 1e-3, "rms_speed": 0.2, "volume_fraction": 0.02}
BOX = {"unit": "absolute", "length": [0.08, 0.06], "gravity": [0, -0.05]}
WALLS = {"y_min": {"temperature": 2e-8}, "y_max": {"slip": True}}


@pytest.fixture(scope="module")
def bed():
    return cases.run(small((8, 24), 2, BEADS, BOX | {"walls": WALLS}))


@pytest.fixture(scope="module")
def lengths():
    vary = {
        "gas.alpha": [0.05, 0.6, 1.0],
        "gas.beta": [-0.1, 1.0],
        "gas.volume_fraction": [0.01, 0.2],
    }
    gas = {"shape": "disks", "kappa": 0.01}
    with pytest.warns(RunWarning, match="too dense"):
        return cases.sweep({"task": "critical-length", "base": {"gas": gas}, "vary": vary})


def texts(figure):
    figure.draw_without_rendering()
    return "\n".join(item.get_text() for item in figure.findobj(lambda a: hasattr(a, "get_text")))


def test_a_run_in_si_is_drawn_cut_and_timed_in_si(bed):
    (line,) = postprocess.plot_field(bed, "T", at={"x": 0.07}).lines
    np.testing.assert_allclose(line.get_xydata().T, [bed.y, bed["T"][-1, 6]])
    (line,) = postprocess.plot_series(bed, "kinetic_ratio").lines
    np.testing.assert_array_equal(line.get_xdata(), bed.t_series)
    scaled = postprocess.plot_field(bed, units="scaled").images[0].get_extent()
    assert scaled[1] == pytest.approx(bed.length_x)


def test_an_older_programs_cut_in_free_paths_still_lands_there(bed):
    with pytest.warns(RunWarning, match="in mean free paths"):
        (line,) = postprocess.plot_field(bed, at={"y": 0.99 * bed.length_y}).lines
    np.testing.assert_allclose(line.get_ydata(), bed.n[-1, :, -1])


def test_walls_and_gravity_are_named_and_no_legend_hides_data(bed):
    figure = postprocess.plot_summary(bed)
    shown = texts(figure)
    for words in "floor: no slip, T = 2e-08", "lid: slip, insulated", "gravity ↓":
        assert words in shown
    legends = [(ax, ax.get_legend()) for ax in figure.axes if ax.get_legend()]
    assert legends
    assert not any(legend.get_window_extent().overlaps(ax.bbox) for ax, legend in legends)


def test_haffs_law_is_drawn_only_where_it_means_something(bed):
    for run, wanted in (bed, 0), (cases.run(small(gas=ELASTIC)), 0), (cases.run(small()), 1):
        assert len(postprocess.plot_cooling(run).lines) == 1 + wanted


def test_flow_lines_lie_on_a_velocity_in_their_plane():
    flow = {"u_y": lambda s, x, y: 0.2 * np.sin(x), "u_z": lambda s, x, y: np.sin(y)}
    shown = texts(postprocess.plot_summary(synthetic_run([2 * np.pi] * 2, [8, 8], **flow)))
    assert ("u_y" in shown, "u_z" in shown) == (True, False)


def test_slices_of_a_box_show_T_and_share_their_colours():
    run = synthetic_run([4, 4, 4], [4, 4, 4], T=lambda s, x, y, z: 1 + x + 3 * z)
    images = [ax.images[0] for ax in postprocess.plot_summary(run).axes if ax.images]
    assert len(images) == 9
    assert {image.get_clim() for image in images[3:6]} == {(images[3].get_clim())}
    assert images[3].get_clim() == pytest.approx((3, 15))


def test_a_long_box_keeps_its_shape_in_a_figure_that_fits():
    ax = postprocess.plot_field(synthetic_run([60, 10], [12, 4]))
    ax.figure.draw_without_rendering()
    assert ax.bbox.width / ax.bbox.height == pytest.approx(6, rel=0.01)
    assert ax.bbox.height > 0.5 * ax.figure.bbox.height


def test_a_sweep_is_drawn_against_one_key_with_its_gaps_marked(lengths):
    ax = postprocess.plot_sweep(lengths, "shear", against="alpha", at={"volume_fraction": 0.2})
    curve = ax.containers[1].lines[0]
    np.testing.assert_array_equal(curve.get_ydata(), lengths.shear[:, 1, 1])
    shown = texts(ax.figure)
    for words in "outside the theory", "closure invalid", "infinite", "disks", r"$\varphi$ = 0.2":
        assert words in shown
    assert (
        len(
            postprocess.plot_sweep(
                lengths, "shear", Figure().add_subplot(), against="beta"
            ).containers
        )
        == 6
    )


def test_blank_axes_are_refused(lengths):
    with pytest.raises(InputError, match=r"no value to draw \(the closure is invalid"):
        postprocess.plot_sweep(lengths, "shear", at={"alpha": 0.05, "beta": -0.1})


@pytest.mark.slow
def test_the_command_draws_series_spectra_and_cuts_of_sweeps(roughgas):
    cases.run(small(initial=SHEAR), "run.nc").close()
    roughgas("sweep", "roughness")
    for options in "run.nc --field structure", "run.nc --field energy", "run.nc --field n_max":
        assert roughgas("plot", *options.split()).status == 0
    assert roughgas("plot", "roughness.nc", "--against", "beta", "--at", "alpha=0.8").status == 0
    assert "has no meaning for a sweep" in roughgas("plot", "roughness.nc", "--frame", 2).err
    for backend in "module://absent.backend", "absent":
        environment = os.environ | {"MPLBACKEND": backend}
        subprocess.run([BIN / "roughgas", "plot", "run.nc"], env=environment, check=True)


@pytest.mark.filterwarnings("ignore::hydro.RunWarning")
def test_a_steady_layer_in_diameters_is_drawn_in_them_without_its_round_off_flow():
    figure = postprocess.plot_summary(cases.steady("leidenfrost"))
    assert [ax.get_xlim() for ax in figure.axes] == [pytest.approx((0, 48), abs=1e-9)] * 3
    assert all("sigma" in ax.get_xlabel() and "$u_" not in ax.get_ylabel() for ax in figure.axes)


@pytest.mark.parametrize("longest", [30.0, 3e3, 1e5])
def test_ticks_of_wavelengths_do_not_overprint(longest):
    case = {"gas": {"alpha": 0.8, "beta": 0}, "domain": {"length": [12.0], "cells": [8]}}
    figure = postprocess.plot_summary(cases.modes(case, wavelength=[longest / 1000, longest]))
    figure.draw_without_rendering()
    ax = figure.axes[1]
    low, high = ax.get_xlim()
    shown = [tick for tick in ax.get_xticklabels() if low <= tick.get_position()[0] <= high]
    boxes = [tick.get_window_extent() for tick in shown]
    assert len(boxes) > 2
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))


@pytest.mark.filterwarnings("ignore:the volume fraction")
def test_a_cut_without_units_stays_in_mean_free_paths_in_a_box_of_diameters():
    box = {"length": [16.0, 16.0], "unit": "diameter"}
    run = cases.run(small((8, 8), 0.01, GRAINS | {"dense": True, "volume_fraction": 0.45}, box))
    with pytest.warns(RunWarning, match="taken in mean free paths"):
        assert postprocess.plot_field(run, at={"y": 15}).get_title().endswith("= 1")
    assert postprocess.plot_field(run, at={"y": 15}, units="diameter").get_title().endswith("= 15")


def test_units_that_have_no_effect_are_named(lengths):
    with pytest.warns(RunWarning, match="have no effect"):
        postprocess.plot_summary(lengths, units="diameter")


def test_an_interrupt_before_the_first_frame_of_a_film_stays_one(bed, tmp_path, monkeypatch):
    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("postprocess.plots.animation.draw_picture", interrupt)
    with pytest.raises(KeyboardInterrupt):
        postprocess.animate(bed, tmp_path / "bed.gif")
