"""The command that runs a case with hard grains."""

from pathlib import Path
from typing import Annotated

import typer

import cases
from cases.cli import options


def particles(
    case: options.Case,
    output: Annotated[
        Path | None, options.output_option("The result; by default CASE-particles.nc.")
    ] = None,
    grains: Annotated[
        int | None, typer.Option(help="Of a replica; it sizes the axes that the case lacks.")
    ] = None,
    replicas: Annotated[
        int | None, typer.Option(help="They give the errors; by default 8.")
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same numbers.")] = 0,
    settings: options.Settings = None,
    threads: options.Threads = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Run a case with hard grains, by event-driven molecular dynamics."""
    from cases.files.overrides import parse_settings
    from cases.molecular_dynamics.summaries import particles_summary

    output = output or Path(f"{Path(case).stem}-particles.nc")
    result = cases.particles(
        case, output, overrides=parse_settings(settings or ()), grains=grains, replicas=replicas,
        seed=seed, resume=resume, overwrite=overwrite, threads=threads, progress=not quiet,
    )  # fmt: skip
    if not quiet:
        print(*particles_summary(result), sep="\n")
        options.say_saved(output)
