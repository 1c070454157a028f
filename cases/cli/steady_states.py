"""These commands find steady states, their growth rates and the onset of their instability."""

from pathlib import Path
from typing import Annotated

import typer

import cases
from cases.cli import options, printing

Wavelengths = Annotated[
    list[float] | None,
    typer.Option(help="In the domain's unit; may be repeated. By default the box's, or a scan."),
]
Direction = Annotated[
    str | None,
    typer.Option(metavar="AXIS", help="The wave's axis; by default the first other axis."),
]
OptionalOutput = Annotated[Path | None, options.output_option("Also save the result.")]
_WAVE_VARIABLES = (
    *("wavelength", "growth_rate", "frequency", "error", "verdict", "reason", "cells"),
    *("growth_rate_per_time", "frequency_per_time"),
)
_LAYER_ATTRIBUTES = (
    *("T_mean", "direction", "discarded"),
    *("layer_verdict", "layer_growth_rate", "layer_error"),
)


def steady(
    case: options.Case,
    output: Annotated[
        Path | None, options.output_option("The result; by default CASE-steady.nc.")
    ] = None,
    settings: options.Settings = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Find a steady state of a case, stable or not, by Newton's method."""
    from cases.execution.report import steady_summary

    output = output or options.default_output(case, "-steady")
    result = cases.steady(case, output, overrides=options.overrides(settings), overwrite=overwrite)
    if not quiet:
        print(*steady_summary(result), sep="\n")
        printing.print_saved(output)


def modes(
    case: options.Case,
    wavelength: Wavelengths = None,
    direction: Direction = None,
    output: OptionalOutput = None,
    settings: options.Settings = None,
    overwrite: options.Overwrite = False,
    threads: options.Threads = None,
    json: options.Json = False,
) -> None:
    """Print the growth rate of the fastest wave on a steady layer, at each wavelength."""
    from cases.execution.report import modes_summary

    result = cases.modes(
        case, output, wavelength=wavelength or None, direction=direction,
        overrides=options.overrides(settings), overwrite=overwrite, threads=threads,
    )  # fmt: skip
    attrs = result.attrs
    if json:
        columns = {name: result[name].values.tolist() for name in _WAVE_VARIABLES}
        whole = {key: attrs[key] for key in _LAYER_ATTRIBUTES}
        printing.print_json(columns | whole | {"overall_verdict": attrs["verdict"]})
        return
    print(*modes_summary(result), sep="\n")
    printing.print_saved(output)


def onset(
    case: options.Case,
    vary: Annotated[str, typer.Option(metavar="KEY", help="A number of the case, as for --set.")],
    between: Annotated[
        tuple[float, float], typer.Option(metavar="LOW HIGH", help="The range to search.")
    ],
    wavelength: Wavelengths = None,
    direction: Direction = None,
    output: Annotated[Path | None, options.output_option("Also save the neutral curve.")] = None,
    settings: options.Settings = None,
    overwrite: options.Overwrite = False,
    threads: options.Threads = None,
    json: options.Json = False,
) -> None:
    """Print the value of a case's parameter at which a steady layer becomes unstable to waves."""
    result = cases.onset(
        case, output, vary=vary, between=between, wavelength=wavelength or None,
        direction=direction, overrides=options.overrides(settings), overwrite=overwrite,
        neutral_curve=output is not None, threads=threads,
    )  # fmt: skip
    attrs = result.attrs
    names = "critical", "wavelength", "frequency", "error", "frequency_per_time"
    values = {name: float(result[name]) for name in names}
    if json:
        printing.print_json(values | {key: attrs[key] for key in ("direction", "unstable_side")})
        return
    critical = f"{values['critical']:.7g} +/- {values['error']:.1e}"
    print(f"Unstable {attrs['unstable_side']} {vary} = {critical}")
    unit = attrs["domain_unit"].replace("_", " ")
    printing.print_table(
        [
            ("wavelength", f"{values['wavelength']:.5g} ({unit}), along {attrs['direction']}"),
            ("frequency", f"{values['frequency']:.5g} per unit s"),
        ]
    )
    if "cells_along" not in attrs:  # The case's box does not limit the wavelength.
        print(
            "This threshold is for a periodic layer; side walls a distance L apart admit half a "
            "wavelength, so waves of length 2L."
        )
    printing.print_saved(output)
