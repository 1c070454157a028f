"""These commands simulate particles, average particles into fields, and compare two results."""

import contextlib
from pathlib import Path
from typing import Annotated, Any

import typer

import cases
import postprocess
from cases.cli import options, printing
from cases.cli.plots import load_matplotlib
from closure.errors import InputError

NETCDF_MARKS = b"CDF", b"\x89HDF"  # A netCDF file begins with one of these.


def particles(
    case: options.Case,
    output: Annotated[
        Path | None, options.output_option("The result; by default CASE-particles.nc.")
    ] = None,
    grains: Annotated[
        int | None,
        typer.Option(help="Grains in a replica; this sizes the axes that the case lacks."),
    ] = None,
    replicas: Annotated[
        int | None,
        typer.Option(help="Independent runs, whose spread gives the errors; by default 8."),
    ] = None,
    seed: Annotated[int, typer.Option(help="The same seed gives the same numbers.")] = 0,
    settings: options.Settings = None,
    threads: options.Threads = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Run a case with hard grains, by event-driven molecular dynamics."""
    from cases.molecular_dynamics.summaries import particles_summary

    output = output or options.default_output(case, "-particles")
    result = cases.particles(
        case, output, overrides=options.overrides(settings), grains=grains, replicas=replicas,
        seed=seed, resume=resume, overwrite=overwrite, threads=threads, progress=not quiet,
    )  # fmt: skip
    if not quiet:
        print(*particles_summary(result), sep="\n")
        printing.print_saved(output)


def bin(
    files: Annotated[list[Path], typer.Argument(help="LAMMPS or LIGGGHTS dumps, or tables.")],
    case: Annotated[
        str, typer.Option(help="The case that gives the cells, and what the files lack.")
    ],
    output: Annotated[
        Path | None, options.output_option("The result; by default CASE-binned.nc.")
    ] = None,
    time_step: Annotated[
        float | None, typer.Option(help="The duration of one step, or of one frame.")
    ] = None,
    types: Annotated[
        list[str] | None,
        typer.Option("--type", help="A particle type to keep, by number or label; repeatable."),
    ] = None,
    columns: Annotated[
        list[str] | None,
        typer.Option(
            "--column", metavar="NAME=THEIRS", help="Say which column is which, as in x=p_x."
        ),
    ] = None,
    length_scale: Annotated[
        float | None, typer.Option(help="The length of one unit of the files, such as a pixel.")
    ] = None,
    pool: Annotated[
        bool, typer.Option("--pool", help="Count all frames as one, as for a single tracer.")
    ] = False,
    axes: Annotated[
        str | None, typer.Option(help="The files' axes that are x, y, z, as in zxy or x-y.")
    ] = None,
    origin: Annotated[
        list[float] | None,
        typer.Option(help="The case's origin in the files' coordinates; once for each axis."),
    ] = None,
    start_time: Annotated[
        float | None, typer.Option(help="The time in the files at which the case has t = 0.")
    ] = None,
    settings: options.Settings = None,
    overwrite: options.Overwrite = False,
    quiet: options.Quiet = False,
) -> None:
    """Average your own particles into fields on the cells of a case."""
    from cases.files.library import open_document
    from cases.molecular_dynamics.importing import check_size
    from cases.molecular_dynamics.summaries import particles_summary
    from cases.planning.plan import plan_of

    output = output or options.default_output(case, "-binned")
    overrides = options.overrides(settings)
    # A dump may take long to read, so the other input is checked first.
    check_size(plan_of(open_document(case), overrides, needs_end=False))
    options.check_not_an_input(output, files)
    options.check_output(output, overwrite)
    grains = postprocess.read_particles(
        files, time_step=time_step, types=types or None, columns=_columns_of(columns or []),
        length_scale=length_scale,
    )  # fmt: skip
    result = cases.bin_particles(
        grains, case, output, overrides=overrides, axes=axes, origin=origin or None,
        start_time=start_time, pool=pool, overwrite=overwrite, progress=not quiet,
    )  # fmt: skip
    if not quiet:
        print(*particles_summary(result), sep="\n")
        printing.print_saved(output)


def _columns_of(settings: list[str]) -> dict[str, str]:
    """Turn the `--column` texts, such as "x=p_x", into a dict from quantity to column name."""
    columns: dict[str, str] = {}
    for setting in settings:
        ours, sign, theirs = setting.partition("=")
        if not sign:
            raise InputError(f"--column {setting}: must be NAME=THEIRS, as in x=p_x")
        if columns.setdefault(ours, theirs) != theirs:
            raise InputError(f"--column {setting}: {ours} is given twice; keep one")
    return columns


def compare(
    first: Annotated[Path, typer.Argument(help="A run, a steady state or particles.")],
    second: Annotated[
        Path, typer.Argument(help="The result, or the measured table, that is the reference.")
    ],
    since_s: Annotated[
        float | None, typer.Option(help="Average from this s on; by default over the second half.")
    ] = None,
    output: Annotated[
        Path | None, options.output_option("The picture; by default FIRST-vs-SECOND.png.")
    ] = None,
    json: options.Json = False,
) -> None:
    """Print the differences between two results, or a result and a measurement, and draw both."""
    from cases.molecular_dynamics.summaries import comparison_summary

    if not json:
        output = output or Path(f"{first.stem}-vs-{second.stem}.png")
    with contextlib.ExitStack() as stack:
        one = stack.enter_context(postprocess.open_result(first))
        result = postprocess.compare(one, _result_or_profile(second, stack), since_s=since_s)
    if json:
        parts = [name for name in result if result[name].dims == ("quantity",)]
        values = {
            name: {str(part): float(result[part].sel(quantity=name)) for part in parts}
            for name in result["quantity"].values.tolist()
        }
        printing.print_json(values | {key: result.attrs[key] for key in ("clock", "start", "end")})
    else:
        print(*comparison_summary(result), sep="\n")
    if output:
        load_matplotlib()
        from postprocess.plots.figures import save_figure

        options.check_not_an_input(output, [first, second])
        save_figure(postprocess.plot_summary(result), output)
        if not json:
            print(f"Saved {output}")


def _result_or_profile(path: Path, stack: contextlib.ExitStack) -> Any:
    """Open a result or a saved `mean_profiles`, or return the path of a table as it is."""
    import xarray as xr

    from postprocess.summaries.measured_profile import is_a_profile

    if path.suffix.lower() not in (".nc", ".parts") and path.is_file():
        with path.open("rb") as file:
            if not file.read(4).startswith(NETCDF_MARKS):
                return path
    with contextlib.suppress(OSError, ValueError), xr.open_dataset(path) as saved:
        if is_a_profile(saved):
            return saved.load()
    return stack.enter_context(postprocess.open_result(path))
