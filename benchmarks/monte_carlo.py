"""Measure DSMC's speed, its errors at the default settings, and the biases of its viscosity."""

import time
from typing import Any

import closure
from benchmarks.harness import command_seconds, spread
from closure.particles.dsmc import replica

GRAINS, ROUGHEST = (0.7, 0.0), (0.9, 1.0)
# Each exaggerates one source of bias.
VARIANTS: dict[str, dict[str, Any]] = {
    "defaults": {"effort": 2},
    "strain 0.6": {"strain": 0.6},
    "strain 0.6, 1,000 particles": {"strain": 0.6, "particles": 1000, "effort": 15},
}


def collision_rate() -> float:
    start = time.perf_counter()
    result = closure.dsmc(*GRAINS, effort=0.1, threads=1)
    return float(result.attrs["collisions"]) / (time.perf_counter() - start)


def show(name: str, **settings: Any) -> None:
    results = (closure.dsmc(*grains, **settings) for grains in (GRAINS, ROUGHEST))
    cells = (f"{float(r['eta']):.4f} +/- {float(r['eta_error']):.4f}" for r in results)
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def main() -> None:
    closure.dsmc(*GRAINS, effort=0.1, particles=500)  # compile
    print(f"Million collisions/s on one core: {spread(collision_rate() / 1e6 for _ in range(3))}")
    print(f"The default command: {command_seconds('dsmc', '--alpha=0.7', '--beta=0'):.1f} s\n")
    print(f"| setting | eta* at {GRAINS} | at {ROUGHEST} |\n|---|---|---|")
    for seed, (name, settings) in enumerate(VARIANTS.items()):
        show(name, seed=seed, **settings)
    usual, replica.WINDOW = replica.WINDOW, 2 * replica.WINDOW
    show(f"strain 0.6, followed for {replica.WINDOW}", seed=len(VARIANTS), strain=0.6)
    replica.WINDOW = usual
