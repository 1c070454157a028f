"""Compare the mean T_t of random steady layers with particles, and note which layers warn."""

import itertools
import math
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import roughgas
from benchmarks.harness import spread
from closure.support.cores import available_cores
from hydro.model.boundary import LAYER_LIMIT
from hydro.running.wall_layers import layer_error_indicator
from hydro.storage.description import gas_of_run
from postprocess.plots.figures import (
    BLUE,
    ORANGE,
    legend_below,
    new_figure,
    plain_log_ticks,
    save_figure,
)

SEEDS, WRONG, RIGHT = 120, 0.2, 0.08
# Some boxes hold only 40 grains, and four of those leave 5% of noise.
FEWEST_REPLICAS, GRAINS_IN_ALL = 4, 5000
PICTURE = Path("random-layers.png")


class Layer(NamedTuple):
    seed: int
    indicator: float  # the mean Knudsen number, plus the effect of θ on the dissipation
    warns: bool
    error: float
    noise: float


def random_layer(seed: int, stream: int = 22, kind: int | None = None) -> dict[str, Any]:
    """Return a layer of one `kind`: on a vibrating floor (0), heated (1 and 2), or sheared (3)."""
    random = np.random.default_rng([stream, seed])

    def decades(low: float, high: float) -> float:
        return float(10 ** random.uniform(math.log10(low), math.log10(high)))

    gas: dict[str, Any] = {
        "shape": str(random.choice(["spheres", "disks"])),
        "alpha": 1 - decades(0.005, 0.15),
        "beta": -1.0,
        "volume_fraction": decades(0.02, 0.2),
        "dense": True,
        "translational_temperature": 0.5,
    }
    if random.random() < 0.6:
        gas |= {"beta": float(random.uniform(0, 1)), "friction": decades(0.05, 1.0)}
        models: list[dict[str, Any]] = [{}, {"reference_state": "driven"}, {"temperatures": 2}]
        gas |= models[random.integers(3)]
    height, weight, e = decades(4, 30), decades(0.3, 4), float(random.uniform(0.85, 1))
    grip = {"restitution": e, "accommodation": float(random.uniform(0.2, 0.8))}
    floor, lid = (
        ({"vibration_speed": 1.0, "restitution": e}, {"restitution": e}),
        ({"emitting_temperature": 1.0}, {"restitution": 1.0}),
        ({"emitting_temperature": 1.0}, {"emitting_temperature": decades(0.5, 2)}),
        (grip | {"velocity": [0, -2.0]}, grip | {"velocity": [0, 2.0]}),
    )[kind := int(random.integers(4)) if kind is None else kind]
    gravity = -0.5 * weight / height if kind < 2 else 0.0
    box = {"length": [height], "cells": [64], "reduced_gravity": [gravity]}
    return {
        "gas": gas,
        "domain": box | {"walls": {"x_min": floor, "x_max": lid}},
        "run": {"until_s": 200 + height**2},
    }


def compared(seed: int) -> Layer | None:
    """Compare one random layer with particles. Return None if `steady` finds no state."""
    try:
        state = roughgas.steady(case := random_layer(seed))
    except roughgas.RunFailed:
        return None
    return judged(seed, state, particles_from(case, state, seed))


def particles_from(case: dict[str, Any], state: xr.Dataset, seed: int) -> xr.Dataset:
    short_run = roughgas.particles(case, overrides={"run.until_s": 0.1}, replicas=1, threads=1)
    replicas = max(FEWEST_REPLICAS, math.ceil(GRAINS_IN_ALL / short_run.attrs["grains"]))
    return roughgas.particles(case, initial=state, replicas=replicas, seed=seed, threads=1)


def judged(seed: int, state: xr.Dataset, particles: xr.Dataset) -> Layer:
    T_t = roughgas.compare(state, particles).sel(quantity="T_t")
    knudsen = float(state["knudsen_mean"][state.sizes["s_series"] // 2 :].mean())
    indicator = layer_error_indicator(gas_of_run(state.attrs), knudsen)
    warns = "roughgas particles" in state.attrs["warnings"]
    return Layer(seed, indicator, warns, float(T_t["difference"]), float(T_t["error"]))


def print_warnings(layers: list[Layer]) -> None:
    """Print how well the warning tells wrong layers from right ones, in each half of the seeds."""
    for half, name in enumerate(("even", "odd")):
        own = [each for each in layers if each.seed % 2 == half]
        wrong = [each.warns for each in own if abs(each.error) > WRONG]
        right = [each.warns for each in own if abs(each.error) < RIGHT]
        print(
            f"\nOf the {name} seeds, {sum(wrong)} of the {len(wrong)} that are over {WRONG:.0%} "
            "off warn,"
        )
        print(f"and {sum(right)} of the {len(right)} that are within {RIGHT:.0%}.")
    silent = sorted((each for each in layers if not each.warns), key=lambda each: -abs(each.error))
    print("\nThe worst that do not warn:", *silent[:5], sep="\n")
    print(f"Standard errors: {spread(each.noise for each in layers)}")


def draw(layers: list[Layer]) -> None:
    ax = new_figure(6.5, 4.4).add_subplot()
    for half, (label, colour) in enumerate((("tuned on", BLUE), ("tested on", ORANGE))):
        _, indicators, _, errors, noise = np.array(
            [each for each in layers if each.seed % 2 == half]
        ).T
        ax.errorbar(
            indicators,
            100 * errors,
            100 * noise,
            fmt="o",
            markersize=3.5,
            color=colour,
            linewidth=0.8,
            label=label,
        )
    ax.axhspan(-100 * WRONG, 100 * WRONG, color="0.93", zorder=0)
    ax.axvline(
        LAYER_LIMIT.mean_knudsen, color="0.3", linestyle="--", label="a run warns beyond this"
    )
    ax.set(
        xscale="log",
        xlabel="mean Knudsen number, plus the effect of θ on the dissipation",
        ylabel="error of the mean $T_t$ (%)",
    )
    ax.set_yscale("symlog", linthresh=100 * WRONG, linscale=1.5)
    ax.set_yticks(ticks := [-50, -20, -10, 0, 10, 20, 50, 100], map(str, ticks))
    plain_log_ticks(ax.xaxis)
    legend_below(ax, 3)
    save_figure(ax.figure.figure, PICTURE)


def main() -> None:
    with ProcessPoolExecutor(available_cores()) as pool:
        layers = [layer for layer in pool.map(compared, range(SEEDS)) if layer]
    print(f"{len(layers)} of {SEEDS} have a steady state.\n")
    print("| Number | Layers | Median error | Largest |\n|---|---|---|---|")
    for low, high in itertools.pairwise(
        (0, 0.05, 0.1, LAYER_LIMIT.mean_knudsen, 0.3, 0.5, math.inf)
    ):
        sizes = [abs(each.error) for each in layers if low <= each.indicator < high]
        print(f"| {low} to {high} | {len(sizes)} | {np.median(sizes):.0%} | {max(sizes):.0%} |")
    print_warnings(layers)
    draw(layers)
