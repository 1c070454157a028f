"""Compare the theory's L_c, ζ* and θ with molecular dynamics of spheres and disks."""

import csv
import math
from pathlib import Path
from typing import Any

import numpy as np

import roughgas
from benchmarks.cooling_grains import measured
from postprocess.plots.figures import (
    COLOURS,
    legend_below,
    new_figure,
    plain_log_ticks,
    save_figure,
)

TABLE = Path(__file__).parents[1] / "tests" / "reference" / "particles.csv"
PICTURE = Path("particles.png")
MEASURED = {"critical_shear_diameters": r"$L_c/\sigma$", "zeta": r"$\zeta^*$", "theta": r"$\theta$"}
DISKS = [(0.9, beta, math.inf, phi) for beta in (-1.0, 0.5) for phi in (0.1, 0.3, 0.5)]
DISKS += [(0.9, 0.4, 0.3, 0.3)]
KEYS = "alpha", "beta", "friction", "volume_fraction"
Row = dict[str, Any]


def gas_of(row: Row) -> Row:
    return {key: row[key] for key in ("shape", *KEYS) if row[key] != math.inf}


def theory(row: Row, phi: Any, dense: bool) -> list[Any]:
    gas: Row = gas_of(row) | {"volume_fraction": phi, "dense": dense}
    reduced = roughgas.coefficients(**gas)
    length = roughgas.critical_lengths(**gas)["shear_diameters"]
    return [values.values for values in (length, reduced["zeta"], reduced["theta"])]


def print_table(rows: list[Row]) -> None:
    print(
        "| α | β | μ_f | φ | L_c/σ | dense | dilute | ζ* | theory | θ | theory |\n"
        + "|---" * 11
        + "|"
    )
    for row in rows:
        found, phi = [row[name] for name in MEASURED], row["volume_fraction"]
        dense, dilute = (theory(row, phi, choice) for choice in (True, False))
        length, zeta, theta, plain = (
            f"{ours / theirs - 1:+.1%}" if 0 < theirs < math.inf else f"{ours:g}"
            for ours, theirs in zip([*dense, dilute[0]], [*found, found[0]], strict=True)
        )
        grains = [f"{row[name]:g}" for name in ("alpha", "beta", "friction", "volume_fraction")]
        cells = (
            *grains,
            f"{found[0]:.3g}",
            length,
            plain,
            f"{found[1]:.3g}",
            zeta,
            f"{found[2]:.3g}",
            theta,
        )
        print(f"| {' | '.join(cells)} |".replace("-", "−"))


def draw(rows: list[Row]) -> None:
    figure, phi = new_figure(12.5, 4.4), np.linspace(0.03, 0.48, 60)
    panels, kinds = figure.subplots(1, 3), [(row["alpha"], row["beta"]) for row in rows]
    repeated = [kind for kind in dict.fromkeys(kinds) if kinds.count(kind) > 1]
    for kind, colour in zip(repeated, COLOURS, strict=False):
        own = [row for row, other in zip(rows, kinds, strict=True) if other == kind]
        label = rf"$\alpha$ = {kind[0]:g}, $\beta$ = {kind[1]:g}"
        for ax, name, curve in zip(panels, MEASURED, theory(own[0], phi, True), strict=True):
            ax.plot(phi, curve, color=colour, label=label)
            ax.plot([r["volume_fraction"] for r in own], [r[name] for r in own], "o", color=colour)
            ax.set(xlabel=r"$\varphi$", ylabel=MEASURED[name])
        panels[0].plot(phi, theory(own[0], phi, False)[0], ":", color=colour)
    panels[0].set_yscale("log")
    plain_log_ticks(panels[0].yaxis)
    legend_below(panels[1])
    figure.suptitle(
        "Spheres: molecular dynamics (points), dense theory (lines), dilute theory (dotted)"
    )
    save_figure(figure, PICTURE)
    print(f"Saved {PICTURE}")


def main() -> None:
    with TABLE.open() as file:
        others = [
            {name: float(value) for name, value in row.items()} for row in csv.DictReader(file)
        ]
    spheres: list[Row] = [row | {"shape": "spheres"} for row in others if row["theta"] < math.inf]
    disks: list[Row] = [dict(zip(KEYS, row, strict=True)) | {"shape": "disks"} for row in DISKS]
    own = [row | measured(gas_of(row))._asdict() for row in spheres + disks]
    print_table(own[: len(spheres)])
    print_table(own[len(spheres) :])
    for name in MEASURED:
        misses = [a[name] / b[name] - 1 for a, b in zip(own, spheres, strict=False) if b[name]]
        print(f"{name} over that of other codes: {min(misses):+.1%} to {max(misses):+.1%}")
    draw([row for row in own[: len(spheres)] if row["friction"] == math.inf])
