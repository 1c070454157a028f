"""These commands run a case and list the bundled cases."""

from pathlib import Path
from typing import Annotated

import typer

from cases.cli import options, printing
from cases.cli.launch import mpi_communicator
from hydro import RunFailed


def run(
    case: options.Case,
    output: Annotated[Path | None, options.output_option("The result; by default CASE.nc.")] = None,
    settings: options.Settings = None,
    resume: options.Resume = False,
    overwrite: options.Overwrite = False,
    threads: options.Threads = None,
    quiet: options.Quiet = False,
) -> None:
    """Run a case and save the result as netCDF."""
    from cases.execution import running
    from cases.execution.report import closing_summary
    from cases.files import library
    from cases.planning.plan import plan_of

    output = output or options.default_output(case)
    with mpi_communicator() as world:
        try:
            plan = plan_of(library.open_document(case), options.overrides(settings))
            with running.destination_of(plan, output, resume, overwrite, world) as destination:
                running.run_plan(plan, destination, threads=threads, progress=not quiet)
        except KeyboardInterrupt as interrupt:
            cause = str(interrupt) or "interrupted"
            raise RunFailed(f"{cause}; --resume continues {output}") from None
    if not quiet and (world is None or world.rank == 0):
        # Fitting a growth rate reads whole frames, which may not fit in one rank's memory.
        print(*closing_summary(destination.journal.result, with_growth=world is None), sep="\n")
        printing.print_saved(output)


def cases(
    name: Annotated[str | None, typer.Argument(help="Print this one, to copy and edit.")] = None,
) -> None:
    """List the bundled cases and studies, or print one."""
    from cases.files import library

    if name is not None:
        print(library.bundled_path(name).read_text(encoding="utf-8"), end="")
        return
    texts = library.bundled().items()
    printing.print_table((key, text.partition("\n")[0].lstrip("# ")) for key, text in texts)
