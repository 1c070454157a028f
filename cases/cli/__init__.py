"""The `roughgas` command. Each subcommand is a thin layer over one documented call.

Each imports what it needs when it is called, so that `--help` need not wait for even numpy.
"""

import atexit
import gc
import sys
import warnings
from typing import Annotated, Any

import typer

from cases.cli import (
    binning,
    comparing,
    grains,
    instability,
    monte_carlo,
    particles,
    pictures,
    runs,
    steadiness,
    sweeps,
)
from cases.cli.compiling import announced
from cases.cli.launch import EXPECTED_ERRORS, interruptible, report

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for command in (
    runs.run,
    runs.cases,
    steadiness.steady,
    steadiness.modes,
    steadiness.onset,
    particles.particles,
    binning.bin,
    comparing.compare,
    grains.closure,
    grains.relax,
    instability.stability,
    instability.critical_length,
    sweeps.sweep,
    sweeps.convergence,
    pictures.plot,
    pictures.figures,
    monte_carlo.dsmc,
):
    app.command()(interruptible(command))


def _show_version(wanted: bool) -> None:
    from importlib.metadata import version

    if wanted:
        print(f"roughgas {version('roughgas')}")
        raise typer.Exit


@app.callback()
def roughgas(
    _: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True),
    ] = False,
) -> None:
    """Hydrodynamics of a gas of inelastic, rough grains.

    Start with: roughgas run shear-instability
    """


def main(arguments: list[str] | None = None) -> None:
    # Searching the libraries for garbage on the way out would be a sixth of a short command.
    atexit.register(gc.freeze)
    shown: set[str] = set()

    def show_once(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            print(f"warning: {message}", file=sys.stderr)
        shown.add(str(message))

    with warnings.catch_warnings(), announced():
        warnings.showwarning = show_once
        try:
            app(arguments, prog_name="roughgas")
        except EXPECTED_ERRORS as error:
            sys.exit(report(error))
