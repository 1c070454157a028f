"""DSMC: its speed, its errors at the defaults, and the biases of its viscosity."""

import time
from typing import Any

import closure
from benchmarks.harness import command_seconds, spread
from closure.monte_carlo import replica

GRAINS = 0.7, 0.0
# Each exaggerates one source of bias, or removes it.
VARIANTS: dict[str, dict[str, Any]] = {
    "defaults": {"effort": 6},
    "strain 0.24": {"strain": 0.24},
    "strain 0.48": {"strain": 0.48},
    "strain 0.24, 500 particles": {"strain": 0.24, "particles": 500, "effort": 20},
}


def collision_rate() -> float:
    start = time.perf_counter()
    result = closure.dsmc(*GRAINS, effort=0.1, threads=1)
    return float(result.attrs["collisions"]) / (time.perf_counter() - start)


def show(name: str, **settings: Any) -> None:
    result = closure.dsmc(*GRAINS, **settings)
    print(
        f"| {name} | {float(result['eta']):.4f} +/- {float(result['eta_error']):.4f} |", flush=True
    )


def main() -> None:
    closure.dsmc(*GRAINS, effort=0.1, particles=500)  # compile
    print(f"Million collisions/s on one core: {spread(collision_rate() / 1e6 for _ in range(3))}")
    print(f"The default command: {command_seconds('dsmc', '--alpha=0.7', '--beta=0'):.1f} s\n")
    print("| setting | eta* |\n|---|---|")
    for seed, (name, settings) in enumerate(VARIANTS.items()):
        show(name, seed=seed, **settings)
    usual, replica.WINDOW = replica.WINDOW, 2 * replica.WINDOW
    show(f"strain 0.24, followed for {replica.WINDOW} collisions", seed=len(VARIANTS), strain=0.24)
    replica.WINDOW = usual
