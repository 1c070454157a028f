"""The commands that draw. matplotlib is loaded only here, since it is slow to load."""

from pathlib import Path
from typing import Annotated

import typer

import postprocess
from cases.cli import options
from cases.files.overrides import parse_settings
from closure import InputError


def plot(
    file: Annotated[Path, typer.Argument(help="A result, finished or not.")],
    output: Annotated[
        Path | None, options.output_option("A .png, .pdf, .svg, .gif or .mp4; by default FILE.png.")
    ] = None,
    field: Annotated[str | None, typer.Option(help="Draw only this field or variable.")] = None,
    frame: Annotated[int, typer.Option(help="The frame of a run to show; -1 is the last.")] = -1,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="AXIS=PLACE", help="Cut the field there, in mean free paths."),
    ] = None,
) -> None:
    """Draw the summary of a result, one of its fields, or a film."""
    from postprocess.plots.canvas import (
        FILM_FORMATS,
        STILL_FORMATS,
        check_picture_path,
        new_figure,
        save_figure,
    )

    cut = parse_settings(at, "--at", "z=5") if at else None
    with postprocess.open_result(file) as result:
        output = output or file.with_name(file.name.removesuffix(".parts")).with_suffix(".png")
        check_picture_path(output, STILL_FORMATS + FILM_FORMATS)
        if output.exists() and file.exists() and output.samefile(file):
            raise InputError(f"output = {output}: is the result itself; give another name")
        if output.suffix.lower() in FILM_FORMATS:
            postprocess.animate(result, output, field or "n", at=cut)
        elif field is None and cut is None:
            save_figure(postprocess.plot_summary(result, frame), output)
        else:
            figure = new_figure(5.6, 4.4)
            if result.attrs.get("kind") == "sweep" and field and not cut:
                postprocess.plot_sweep(result, field, figure.add_subplot())
            else:
                ax = figure.add_subplot()
                postprocess.plot_field(
                    result, field or "n", ax, frame=frame, at=cut, flow_lines=True
                )
            save_figure(figure, output)
    print(f"Saved {output}")


def figures(
    output: Annotated[Path, options.output_option("The folder; by default figures.")] = Path(
        "figures"
    ),
    format: Annotated[str, typer.Option(help="png, pdf or svg.")] = "png",
) -> None:
    """Recompute the paper's figures, the dispersion relation and the map of L_c."""
    names = postprocess.paper_figures(output, format.lower())
    print(f"Saved {len(names)} figures in {output}")
