"""Temperatures from positions alone, against the true velocities of the same grains."""

import functools
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import roughgas as rg
from tests.postprocess.coarse_graining.filming import film
from tests.small import said

SIDE, T = 30.0, 2.0


def case_of(shape="disks", cells=4, **walls):
    gas = {"alpha": 1.0, "beta": -1.0, "shape": shape, "volume_fraction": 0.05}
    box = {"unit": "diameter", "length": [SIDE], "cells": [cells], "walls": walls or None}
    return {"gas": gas, "domain": box}


@functools.cache
def flights(d=2, frames=120, grains=300, per_flight=10.0, seed=0):
    """Grains in a periodic box, each of which draws a new Maxwellian velocity at random times."""
    random, steps = np.random.default_rng(seed), 8
    is_new = random.random((frames * steps, grains)) < -np.expm1(-1 / (per_flight * steps))
    latest = np.maximum.accumulate(is_new * np.arange(frames * steps)[:, None], axis=0)
    drawn = random.normal(0, np.sqrt(T), (frames * steps, grains, d))
    velocities = np.take_along_axis(drawn, latest[..., None], axis=0)
    places = (
        SIDE * random.random((grains, d)) + np.cumsum(velocities, axis=0) * 0.2 / steps
    ) % SIDE
    table = pd.DataFrame(places[::steps].reshape(-1, d), columns=list("xyz"[:d]))
    table["frame"], table["particle"] = np.divmod(np.arange(len(table)), grains)
    return table, float(np.mean(velocities**2))


def binned(table, case=None, read=(), **options):
    def both():
        grains = rg.read_particles(table, time_step=0.2, **dict(read))
        return rg.bin_particles(grains, case or case_of(), **options)

    return said(both)


def mean_T_t(result):
    return float(result.T_mean * result.tau_t * np.exp(result.log_T_t_mean).mean())


def kept_share(per_flight):
    """The variance of a chord, for a velocity that forgets itself exponentially."""
    return 2 * per_flight**2 * (1 / per_flight - 1 + np.exp(-1 / per_flight))


@pytest.mark.parametrize(("per_flight", "warns"), [(10.0, False), (4.0, True), (0.3, True)])
def test_the_temperature_is_that_of_the_chords_and_a_large_loss_warns(per_flight, warns):
    table, true = flights(per_flight=per_flight)
    result, heard = binned(table.sample(frac=0.95, random_state=1))
    assert mean_T_t(result) / true == pytest.approx(kept_share(per_flight), rel=0.02)
    assert ("frames are too far apart" in heard) is warns
    assert "errors of their positions" not in heard


def test_noisy_positions_warn():
    table, true = flights()
    noise = np.random.default_rng(2).normal(0, 0.08, (len(table), 2))
    result, heard = binned(table.assign(x=table.x + noise[:, 0], y=table.y + noise[:, 1]))
    excess = 2 * 0.08**2 / 0.2**2 / mean_T_t(result)
    assert mean_T_t(result) > 1.1 * true
    assert f"about {excess:.0%} of T" in heard


def test_wrong_links_warn():
    table = flights()[0]
    mixed = table.assign(particle=(table.particle + (table.frame > 60)) % 300)
    assert "errors of their positions or links" in binned(mixed)[1]


def test_straight_tracks_give_their_velocities_across_gaps_and_periodic_sides():
    t, velocity = np.arange(40) * 0.1, np.array([[3.0, -1.0], [0.5, 2.0], [-2.0, 1.0]])
    places = (np.array([4.0, 1.0]) + t[:, None, None] * velocity) % 5
    places[[7, 8, 10], 1] = np.nan
    grains, _ = said(rg.read_particles, {"t": t, "position": places})
    ids, found = grains.id.values, grains.velocity.values[..., :2]
    assert np.isfinite(ids).sum() == 117
    np.testing.assert_allclose(found[np.isfinite(ids)], velocity[ids[np.isfinite(ids)].astype(int)])


def test_a_gas_under_gravity_does_not_seem_to_fall():
    t = np.arange(12) * 0.1
    places = np.stack([t, -t * t / 2], axis=-1)[:, None]
    found = rg.read_particles({"t": t, "position": places}).velocity[:, 0, 1]
    assert float(found.mean()) == pytest.approx(-t.mean())


WALLS = {"x_min": {"restitution": 1.0}, "x_max": {"restitution": 1.0}}


def test_a_cameras_pixels_with_y_downwards_and_a_brightness():
    table, case = flights()[0], case_of(cells=8, **WALLS)
    pixels = pd.DataFrame({"y": 700 - 20 * table.x, "x": 20 * table.y, "mass": table.y, "ecc": 0.1})
    pixels = pixels.join(table[["frame", "particle"]])
    options = {"read": {"length_scale": 0.05}, "axes": "-y"}
    found, own = binned(pixels, case, origin=[35.0], **options)[0], binned(table, case)[0]
    for name in "n", "T_t", "u_x":
        np.testing.assert_allclose(found[name], own[name], atol=1e-9)
    assert "origin: is needed with a reversed axis" in binned(pixels, case, **options)[1]


def test_trackmates_spots(roughgas):
    table = flights()[0].query("frame < 20")
    spots = pd.DataFrame({"LABEL": [f"ID{i}" for i in table.index], "ID": table.index})
    spots["TRACK_ID"] = table.particle.mask(table.index == 500).astype("Int64")
    spots[["POSITION_X", "POSITION_Y"]], spots["POSITION_Z"] = table[["x", "y"]] * 10, 0.0
    spots["POSITION_T"], spots["FRAME"], spots["RADIUS"] = table.frame, table.frame, table.x + 1
    names = "Label,Spot ID,Track ID,X,Y,Z,T,Frame,Radius\n"
    units = ",,,(pixel),(pixel),(pixel),(frame),,(pixel)\n"
    head, rows = spots.to_csv(index=False).split("\n", 1)
    Path("spots.csv").write_text(f"{head}\n{names}{names}{units}{rows}")
    Path("c.toml").write_text(binned(table)[0].case)
    outcome = roughgas("bin", "spots.csv", "--case=c.toml", "--time-step=0.2", "--length-scale=0.1")
    assert outcome.status == 0, outcome.err
    assert "has the units" not in outcome.err + outcome.out
    with rg.open_result("c-binned.nc") as found:
        assert mean_T_t(found) == pytest.approx(mean_T_t(binned(table)[0]), rel=1e-3)


def test_a_projection_takes_the_depth_to_be_like_the_level_axis():
    table = flights(3)[0].assign(x=lambda table: table.x / 2)
    case = case_of("spheres", 8, **WALLS)
    whole, (flat, heard) = binned(table, case)[0], binned(table.drop(columns="z"), case)
    assert mean_T_t(flat) == pytest.approx(mean_T_t(whole), rel=0.04)
    np.testing.assert_allclose(flat.T_t, (flat.T_xx + 2 * flat.T_yy) / 3)
    assert float(flat.kinetic_energy.mean()) == pytest.approx(
        float(whole.kinetic_energy.mean()), 0.04
    )
    assert flat.T_zz.isnull().all() and flat.u_z.isnull().all()
    assert "projection of spheres" in heard


def test_a_tracer_counts_by_time_however_often_it_is_located():
    table = flights(3, 12000, 1)[0]
    table = table.assign(t=200.0 * table.frame)[["t", "x", "y", "z"]]
    read = {"columns": {"step": "t"}}

    def pooled(rows):
        grains = rg.read_particles(rows, time_step=1e-3, **read)
        return rg.bin_particles(grains, case_of("spheres", 2), pool=True)

    even, _ = said(pooled, table)
    uneven, _ = said(pooled, table[(table.x < SIDE / 2) | (table.index % 2 == 0)])
    assert even.sizes["s"] == 1
    assert float(even.n.mean()) == pytest.approx(even.n_mean)
    np.testing.assert_allclose(uneven.n, even.n, rtol=0.02)
    # A flight gives one velocity, so counting every frame would make the error far too small.
    assert 0.5 < even.log_T_t_mean_error.item() / np.sqrt(4 / 3 / 1200) < 2
    assert "give pool" in binned(table.head(20), case_of("spheres"))[1]


@pytest.mark.parametrize("is_random", [True, False])
def test_a_tracer_that_is_often_lost_on_one_side_has_its_density_or_a_warning(is_random):
    table = flights(3, 12000, 1)[0]
    is_kept = (
        np.random.default_rng(0).random(len(table)) < 0.4 if is_random else table.frame % 4 == 0
    )
    case = case_of("spheres", 2)
    found, heard = binned(table[(table.x < SIDE / 2) | is_kept], case, pool=True)
    assert ("lies in long gaps" in heard) is not is_random
    if is_random:
        # Each of 168 crossings gives the better-seen side 1.3 frames, or 4% of 5,292 in all.
        # Counting the sightings alike would be 45% off.
        np.testing.assert_allclose(found.n, binned(table, case, pool=True)[0].n, rtol=0.06)


@pytest.mark.parametrize("rate", [300, 600, 900])
@pytest.mark.parametrize("kind", ["f8", "f4"])
def test_rounded_times_are_mended_or_said(rate, kind):
    frame = np.arange(200)
    t = np.round(12.345 + frame / rate, 3).astype(kind)
    table = pd.DataFrame({"frame": frame, "t": t, "x": 2 * frame / rate, "y": 0.0})
    grains, heard = said(rg.read_particles, table)
    np.testing.assert_allclose(grains.velocity[..., 0], 2, rtol=1e-3)
    assert "seem rounded" in heard
    assert "If its times are rounded" in said(rg.read_particles, table.drop(columns="frame"))[1]


@pytest.mark.parametrize(("lost", "columns"), [([20], ["frame"]), (slice(None, None, 3), [])])
def test_lost_frames_are_not_taken_for_rounding(lost, columns):
    t = np.delete(np.arange(40), lost) / 10
    table = pd.DataFrame({"t": t, "x": 2 * t, "y": 0.0, "frame": np.arange(len(t))})
    grains, _ = said(rg.read_particles, table[["t", "x", "y", *columns]])
    np.testing.assert_allclose(grains.velocity[..., 0], 2)


def test_doubtful_units_are_said():
    table = flights()[0].query("frame < 6")
    for pool in False, True:
        assert "span only" in binned(table, read={"length_scale": 0.5}, pool=pool)[1]
    assert "span only" not in binned(table)[1]
    moving = table.assign(vx=table.x, vy=table.y)
    assert "not per frame" in binned(moving, read={"length_scale": 1.0})[1]
    without = binned(moving, read={"columns": {"vx": None, "vy": None}})[0]
    np.testing.assert_allclose(without.T_t, binned(table)[0].T_t)


def test_pooled_frames_of_a_whole_gas_keep_their_density_and_a_drift_warns():
    table, case = flights()[0], case_of()
    case["domain"] |= {"length": [SIDE, SIDE], "cells": [2, 2]}
    case["gas"]["volume_fraction"] = 0.3
    result, heard = binned(table, case, pool=True)
    assert float(result.n.mean()) == pytest.approx(300 / SIDE**2, rel=1e-3)
    assert "T_t changes" not in heard
    slowing = table.assign(t=np.expm1(table.frame / 100)).drop(columns="frame")
    assert "T_t changes by -" in binned(slowing, case, pool=True)[1]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda table: table.drop(columns="particle"), "no ids"),
        (lambda table: table.assign(particle=table.index), "no ids"),
        (lambda table: table.drop(columns="y"), "has no velocities or places (y, z)"),
        (lambda table: table.query("frame == 0"), "only one frame"),
    ],
)
def test_what_has_no_tracks_is_refused(change, words):
    result, heard = binned(change(flights()[0]))
    assert result is None
    assert words in heard


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["disks", "spheres", "projection", "tracer"])
def test_hard_grains_at_ten_frames_between_collisions(kind):
    is_tracer = kind == "tracer"
    case, table, interval = film(
        "disks" if kind == "disks" else "spheres", 20000 if is_tracer else 400
    )
    table = table.query("particle == 0") if is_tracer else table
    seen = table.sample(frac=0.95, random_state=3).filter(["frame", "particle", "x", "y", "z"])
    seen = seen.drop(columns="z") if kind == "projection" else seen

    def T_t(rows):
        grains = rg.read_particles(rows, time_step=interval)
        return mean_T_t(rg.bin_particles(grains, case, origin=[0.0], pool=is_tracer))

    (found, heard), (true, _) = said(T_t, seen), said(T_t, table)
    print("OUT", kind, found / true)
    assert 0.95 < found / true < 1.02
    assert "too far apart" not in heard
