"""These commands find steady states, their stability, and how both change with a key."""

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
Angle = Annotated[
    float | None,
    typer.Option(metavar="DEGREES", help="Turn the waves from --direction towards the other axis."),
]
Vary = Annotated[str, typer.Option(metavar="KEY", help="A number of the case, as for --set.")]
OptionalOutput = Annotated[Path | None, options.output_option("Also save the result.")]
_WAVE_VARIABLES = (
    *("wavelength", "growth_rate", "frequency", "error", "verdict", "reason", "cells"),
    *("growth_rate_per_time", "frequency_per_time", "multiplier", "multiplier_phase"),
)
_POINT_VARIABLES = (
    *("value", "value_error", "branch", "kind", "criticality", "ending", "verdict", "reason"),
    *("growth_rate", "growth_rate_per_time", "frequency", "error", "grid_error"),
    *("T_t_mean", "cooling_rate", "kinetic_ratio", "n_min", "n_max"),
)
_LAYER_ATTRIBUTES = (
    *("T_mean", "n_min", "n_max", "kinetic_ratio", "direction", "angle", "discarded"),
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
    """Find a steady state, or the periodic state of a shaken layer. It may be unstable."""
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
    angle: Angle = None,
    count: Annotated[
        int | None, typer.Option(help="The number of modes to give for each wavelength.")
    ] = None,
    output: OptionalOutput = None,
    settings: options.Settings = None,
    overwrite: options.Overwrite = False,
    threads: options.Threads = None,
    json: options.Json = False,
) -> None:
    """Print the growth rate of the fastest wave on a layer, at each wavelength."""
    from cases.execution.stability_report import modes_summary

    result = cases.modes(
        case, output, wavelength=wavelength or None, direction=direction, angle=angle, count=count,
        overrides=options.overrides(settings), overwrite=overwrite, threads=threads,
    )  # fmt: skip
    attrs = result.attrs
    if json:
        columns = {name: result[name].values.tolist() for name in _WAVE_VARIABLES if name in result}
        whole = {key: attrs[key] for key in _LAYER_ATTRIBUTES if key in attrs}
        printing.print_json(columns | whole | {"overall_verdict": attrs["verdict"]})
        return
    print(*modes_summary(result), sep="\n")
    printing.print_saved(output)


def onset(
    case: options.Case,
    vary: Vary,
    between: Annotated[
        tuple[float, float], typer.Option(metavar="LOW HIGH", help="The range to search.")
    ],
    wavelength: Wavelengths = None,
    direction: Direction = None,
    angle: Angle = None,
    output: Annotated[Path | None, options.output_option("Also save the neutral curve.")] = None,
    settings: options.Settings = None,
    overwrite: options.Overwrite = False,
    threads: options.Threads = None,
    json: options.Json = False,
) -> None:
    """Print the value of a case's parameter at which a layer becomes unstable to waves."""
    from cases.execution.stability_report import course_of, kind_of_wave

    result = cases.onset(
        case, output, vary=vary, between=between, wavelength=wavelength or None,
        direction=direction, angle=angle, overrides=options.overrides(settings),
        overwrite=overwrite, neutral_curve=output is not None, threads=threads,
    )  # fmt: skip
    attrs = result.attrs
    names = "critical", "wavelength", "frequency", "error", "frequency_per_time", "multiplier_phase"
    values = {name: float(result[name]) for name in names if name in result}
    if json:
        printing.print_json(values | {key: attrs[key] for key in ("direction", "unstable_side")})
        return
    critical = f"{values['critical']:.7g} +/- {values['error']:.1e}"
    print(f"Unstable {attrs['unstable_side']} {vary} = {critical}")
    unit = attrs["domain_unit"].replace("_", " ")
    rows = [
        ("wavelength", f"{values['wavelength']:.5g} ({unit}), {course_of(attrs)}"),
        ("frequency", f"{values['frequency']:.5g} per unit s"),
    ]
    if "multiplier" in result:
        rows.append(("multiplier", kind_of_wave(values["multiplier_phase"])))
    printing.print_table(rows)
    if "cells_along" not in attrs:  # The case's box does not limit the wavelength.
        print(
            "This threshold is for a periodic layer; side walls a distance L apart admit half a "
            "wavelength, so waves of length 2L."
        )
    printing.print_saved(output)


def branches(
    case: options.Case,
    vary: Vary,
    between: Annotated[
        tuple[float, float], typer.Option(metavar="START END", help="The interval of the key.")
    ],
    at: Annotated[
        list[float] | None, typer.Option(help="Put a point at this value; may be repeated.")
    ] = None,
    switch: Annotated[bool, typer.Option(help="Also follow the branches that are met.")] = True,
    output: Annotated[
        Path | None, options.output_option("The result; by default CASE-branches.nc.")
    ] = None,
    settings: options.Settings = None,
    overwrite: options.Overwrite = False,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Follow the steady states of a case as a key varies, and find their bifurcations."""
    from cases.execution.stability_report import branches_summary

    output = output or options.default_output(case, "-branches")
    result = cases.branches(
        case, output, vary=vary, between=between, at=at, switch=switch,
        overrides=options.overrides(settings), overwrite=overwrite, progress=not quiet,
    )  # fmt: skip
    if json:
        printing.print_json(
            {name: result[name].values.tolist() for name in _POINT_VARIABLES if name in result}
        )
    elif not quiet:
        print(*branches_summary(result), sep="\n")
        printing.print_saved(output)
