"""This command checks kinetic theory against direct simulation Monte Carlo (DSMC)."""

from __future__ import annotations

import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import closure
from cases.cli import options, printing
from closure.particles.dsmc import PARTICLES
from hydro import RunWarning

if TYPE_CHECKING:
    import xarray as xr

SHOWN_TIMES = 1, 2, 5, 10, 20, 50, 150


def dsmc(
    alpha: options.Alpha,
    beta: options.Beta,
    kappa: options.Kappa = None,
    shape: options.Shape = "spheres",
    friction: options.Friction = None,
    heated: options.Heated = False,
    spin_share: options.SpinShare = None,
    drag: options.Drag = None,
    spin_drag: options.SpinDrag = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same numbers.")] = 0,
    effort: Annotated[float, typer.Option(help="Four times the effort halves the errors.")] = 1.0,
    particles: Annotated[int, typer.Option(help="Particles in each of 16 replicas.")] = PARTICLES,
    strain: Annotated[
        float | None, typer.Option(help="The strain of the shear pulses that measure eta.")
    ] = None,
    theta: Annotated[float, typer.Option(help="T_r/T_t at the start.")] = 1.0,
    spin: Annotated[
        float | None,
        typer.Option(help="X = I Omega^2/(3 T_r) at the start; 0.5 for cooling spheres."),
    ] = None,
    threads: options.Threads = None,
    output: Annotated[Path | None, options.output_option("Also save the result.")] = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
    quiet: options.QuietProgress = False,
) -> None:
    """Check kinetic theory against direct simulation Monte Carlo.

    It measures the ratio theta of rotational to translational temperature, the reduced cooling rate
    zeta*, the reduced viscosity eta*, and the box length L_c above which shear waves grow.
    """
    from cases.execution.progress import progress_bar
    from closure.gas import gas_from_keywords
    from closure.options import Options
    from closure.particles.dsmc.comparison import MEASURED
    from closure.two_temperatures.options import Temperatures
    from hydro.storage.files import save_dataset

    options.check_output(output, overwrite)
    with progress_bar(not quiet, "dsmc") as advance:
        result = closure.dsmc(
            alpha, beta, kappa, shape, seed=seed, effort=effort, particles=particles,
            strain=strain, theta=theta, spin=spin, threads=threads, progress=advance,
            friction=friction, heated=heated, spin_share=spin_share, drag=drag, spin_drag=spin_drag,
        )  # fmt: skip
    note = result["note"].item()
    if json:
        parts = {"value": "", "error": "_error", "theory": "_theory"}
        values = {n: {key: float(result[n + end]) for key, end in parts.items()} for n in MEASURED}
        printing.print_json(values | {"stationary": bool(result["stationary"]), "note": note})
        if note:
            warnings.warn(note, RunWarning, stacklevel=1)
    else:
        bath = Temperatures(None, None, heated, spin_share, drag, spin_drag)
        print(
            printing.describe(
                gas_from_keywords(alpha, beta, kappa, shape, Options(friction=friction), bath)
            )
        )
        _print_constants(result)
        if result.attrs["theta"]:
            _print_relaxation(result)
    if output:
        save_dataset(result, output)


def _format_measurement(result: xr.Dataset, name: str) -> str:
    """Format a measured value with its error, rounded to two digits of the error."""
    value, error = float(result[name]), float(result[f"{name}_error"])
    if not 1e-12 < error < 1e6:
        return f"{value: .6g}"
    digits = max(0, 1 - math.floor(math.log10(error)))
    return f"{value: .{digits}f} +/- {error:.{digits}f}"


def _print_constants(result: xr.Dataset) -> None:
    from closure.particles.dsmc.comparison import MEASURED

    rows = [("", " measured", " theory", " difference")]
    for name in (name for name in MEASURED if not result[name].isnull()):
        theory, difference = float(result[f"{name}_theory"]), ""
        if name.startswith("a"):
            difference = f"{float(result[name]):+.4f}"
        elif math.isfinite(share := float(result[f"{name}_deviation"])):
            difference = f"{share:+.2%} +/- {float(result[f'{name}_deviation_error']):.2%}"
        label = "L_shear" if name == "shear" else name
        rows.append((label, _format_measurement(result, name), f"{theory: .6g}", difference))
    if len(rows) > 1:
        printing.print_table(rows)
    if note := result["note"].item():
        print(f"{note[0].upper()}{note[1:]}.")


def _print_relaxation(result: xr.Dataset) -> None:
    print("Relaxation:")
    names = ["theta", "spin"] if result.attrs["spin"] else ["theta"]
    rows = [["s", *(title for name in names for title in (f" {name}", " theory"))]]
    for s in SHOWN_TIMES:
        now, row = result.sel(s=s), [str(s)]
        for name in names:
            theory = round(float(now[f"{name}_curve_theory"]), 6) + 0.0
            row += _format_measurement(now, f"{name}_curve"), f"{theory: .5g}"
        rows.append(row)
    printing.print_table(rows)
