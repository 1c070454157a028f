"""The command that turns the user's own particles into fields."""

from pathlib import Path
from typing import Annotated

import typer

import cases
import postprocess
from cases.cli import options
from closure.errors import InputError


def bin(
    files: Annotated[list[Path], typer.Argument(help="LAMMPS or LIGGGHTS dumps, or tables.")],
    case: Annotated[str, typer.Option(help="It gives the cells, and whatever the files lack.")],
    output: Annotated[
        Path | None, options.output_option("The result; by default CASE-binned.nc.")
    ] = None,
    time_step: Annotated[
        float | None, typer.Option(help="The time of a step, or of a frame.")
    ] = None,
    types: Annotated[
        list[str] | None, typer.Option("--type", help="A number or label to keep; may be repeated.")
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column", metavar="NAME=THEIRS", help="Say which column is which, as in x=p_x."
        ),
    ] = None,
    axes: Annotated[
        str | None, typer.Option(help="The files' axes that are x, y, z, as in zxy.")
    ] = None,
    origin: Annotated[
        list[float] | None,
        typer.Option(help="The files' place of the case's 0; once for each axis."),
    ] = None,
    start_time: Annotated[
        float | None, typer.Option(help="The files' time of the case's t = 0.")
    ] = None,
    settings: options.Settings = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Turn your own particles into fields on a case's cells."""
    from cases.files.library import open_document
    from cases.files.overrides import parse_settings
    from cases.molecular_dynamics.importing import check_size
    from cases.molecular_dynamics.summaries import particles_summary
    from cases.planning.plan import plan_of

    output, overrides = (
        output or Path(f"{Path(case).stem}-binned.nc"),
        parse_settings(settings or ()),
    )
    # A dump may take long to read, so the rest is checked first.
    check_size(plan_of(open_document(case), overrides, needs_end=False))
    options.refuse_to_replace(output, files)
    options.check_output(output, overwrite)
    grains = postprocess.read_particles(
        files, time_step=time_step, types=types or None, columns=_columns_of(columns or [])
    )
    result = cases.bin_particles(
        grains, case, output, overrides=overrides, axes=axes, origin=origin or None,
        start_time=start_time, overwrite=overwrite, progress=not quiet,
    )  # fmt: skip
    if not quiet:
        print(*particles_summary(result), sep="\n")
        options.say_saved(output)


def _columns_of(settings: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for setting in settings:
        ours, sign, theirs = setting.partition("=")
        if not sign:
            raise InputError(f"--column {setting}: must be NAME=THEIRS, as in x=p_x")
        if columns.setdefault(ours, theirs) != theirs:
            raise InputError(f"--column {setting}: {ours} is given twice; keep one")
    return columns
