"""The commands that draw. matplotlib is loaded only here, since it is slow to load."""

from pathlib import Path
from typing import Annotated

import typer

from cases.cli import options
from postprocess import open_result


def plot(
    file: Annotated[Path, typer.Argument(help="A result, finished or not.")],
    output: Annotated[
        Path | None, options.output_option("A .png, .pdf or .svg; by default FILE.png.")
    ] = None,
    frame: Annotated[int, typer.Option(help="The frame of a run to show; -1 is the last.")] = -1,
) -> None:
    """Draw the summary of a result."""
    from postprocess.plots.canvas import check_picture_path, save_figure
    from postprocess.plots.summary import plot_summary

    with open_result(file) as result:
        output = output or file.with_name(file.name.removesuffix(".parts")).with_suffix(".png")
        check_picture_path(output)
        save_figure(plot_summary(result, frame), output)
    print(f"Saved {output}")
