"""The theory's L_c, zeta* and theta against event-driven molecular dynamics."""

import csv
import math
from pathlib import Path
from typing import Any

import numpy as np

import roughgas
from postprocess.plots.canvas import COLOURS, legend_below, new_figure, plain_log_ticks, save_figure

TABLE = Path(__file__).parents[1] / "tests" / "reference" / "particles.csv"
PICTURE = Path("particles.png")
MEASURED = {"critical_shear_diameters": r"$L_c/\sigma$", "zeta": r"$\zeta^*$", "theta": r"$\theta$"}


def theory(row: dict[str, float], phi: Any, dense: bool) -> list[Any]:
    gas: dict[str, Any] = {"alpha": row["alpha"], "beta": row["beta"]}
    gas |= {"volume_fraction": phi, "dense": dense}
    gas |= {"friction": row["friction"]} if row["friction"] < math.inf else {}
    reduced = roughgas.coefficients(**gas)
    length = roughgas.critical_lengths(**gas)["shear_diameters"]
    return [values.values for values in (length, reduced["zeta"], reduced["theta"])]


def print_table(rows: list[dict[str, float]]) -> None:
    print(
        "| α | β | μ_f | φ | L_c/σ | dense | dilute | ζ* | theory | θ | theory |\n"
        + "|---" * 11
        + "|"
    )
    for row in rows:
        measured, phi = [row[name] for name in MEASURED], row["volume_fraction"]
        dense, dilute = (theory(row, phi, choice) for choice in (True, False))
        length, zeta, theta, plain = (
            f"{ours / theirs - 1:+.1%}" if 0 < theirs < math.inf else f"{ours:g}"
            for ours, theirs in zip([*dense, dilute[0]], [*measured, measured[0]], strict=True)
        )
        grains = [f"{row[name]:g}" for name in ("alpha", "beta", "friction", "volume_fraction")]
        cells = (
            *grains,
            f"{measured[0]:g}",
            length,
            plain,
            f"{measured[1]:g}",
            zeta,
            f"{measured[2]:g}",
            theta,
        )
        print(f"| {' | '.join(cells)} |".replace("-", "−"))


def draw(rows: list[dict[str, float]]) -> None:
    figure, phi = new_figure(12.5, 4.4), np.linspace(0.03, 0.48, 60)
    panels, kinds = figure.subplots(1, 3), [(row["alpha"], row["beta"]) for row in rows]
    repeated = [kind for kind in dict.fromkeys(kinds) if kinds.count(kind) > 1]
    for kind, colour in zip(repeated, COLOURS, strict=False):
        own = [row for row, other in zip(rows, kinds, strict=True) if other == kind]
        label = rf"$\alpha$ = {kind[0]:g}, $\beta$ = {kind[1]:g}"
        for ax, name, curve in zip(panels, MEASURED, theory(own[0], phi, True), strict=True):
            ax.plot(phi, curve, color=colour, label=label)
            ax.plot([r["volume_fraction"] for r in own], [r[name] for r in own], "o", color=colour)
            ax.set(xlabel=r"$\phi$", ylabel=MEASURED[name])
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
        rows = [{name: float(value) for name, value in row.items()} for row in csv.DictReader(file)]
    print_table(rows)
    draw([row for row in rows if row["friction"] == math.inf])
