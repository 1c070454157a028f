"""This package is the `roughgas` command. Each subcommand wraps one public Python function.

A subcommand imports what it needs only when it is called, so that `--help` does not load NumPy.
"""

import atexit
import gc
import sys
import warnings
from typing import Annotated, Any

import typer

from cases.cli import (
    dsmc,
    kinetic_theory,
    particles,
    plots,
    runs,
    stability,
    steady_states,
    studies,
)
from cases.cli.compiling import compile_notice
from cases.cli.launch import EXPECTED_ERRORS, interruptible, print_error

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
    steady_states.steady,
    steady_states.modes,
    steady_states.onset,
    steady_states.branches,
    particles.particles,
    particles.bin,
    particles.compare,
    kinetic_theory.closure,
    kinetic_theory.relax,
    stability.stability,
    stability.critical_length,
    studies.sweep,
    studies.convergence,
    plots.plot,
    plots.figures,
    dsmc.dsmc,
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
    """Solve the hydrodynamics of a gas of inelastic, rough grains.

    Start with: roughgas run shear-instability
    """


def main(arguments: list[str] | None = None) -> None:
    """Run the command line, and print expected errors and warnings without a traceback."""
    # The garbage collection at exit would take a sixth of the time of a short command.
    atexit.register(gc.freeze)
    shown: set[str] = set()

    def show_once(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            print(f"warning: {message}", file=sys.stderr)
        shown.add(str(message))

    with warnings.catch_warnings(), compile_notice():
        warnings.showwarning = show_once
        try:
            app(arguments, prog_name="roughgas")
        except EXPECTED_ERRORS as error:
            sys.exit(print_error(error))
