"""These commands draw figures. They import matplotlib only when called, since it loads slowly."""

from __future__ import annotations

import importlib
import os
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import postprocess
from cases.cli import options
from closure import InputError

if TYPE_CHECKING:
    import xarray as xr

# The options of `plot` that apply to each kind of result.
_PLOT_OPTIONS = {
    "run": ("--field", "--frame", "--at", "--against", "--units"),
    "particles": ("--field", "--frame", "--at", "--against", "--units"),
    "branches": ("--field",),
    "sweep": ("--field", "--at", "--against"),
}


def plot(
    file: Annotated[Path, typer.Argument(help="A result, finished or not.")],
    output: Annotated[
        Path | None, options.output_option("A .png, .pdf, .svg, .gif or .mp4; by default FILE.png.")
    ] = None,
    field: Annotated[
        str | None, typer.Option(help="Draw only this field, series or variable, or 'structure'.")
    ] = None,
    frame: Annotated[int, typer.Option(help="The frame of a run to show; -1 is the last.")] = -1,
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="AXIS=PLACE", help="Cut the field there, or fix a key of a sweep."),
    ] = None,
    against: Annotated[
        str | None, typer.Option(help="The key of a sweep or of a ramp to draw along.")
    ] = None,
    units: Annotated[
        str | None, typer.Option(help="absolute, diameter or scaled; by default as the case's box.")
    ] = None,
) -> None:
    """Draw the summary of a result, one of its fields or series, or a film."""
    from cases.files.overrides import parse_settings

    load_matplotlib()
    from postprocess.plots.figures import (
        FILM_FORMATS,
        STILL_FORMATS,
        check_picture_path,
        save_figure,
    )

    cut = parse_settings(at, "--at", "z=5") if at else None
    with postprocess.open_result(file) as result:
        output = output or file.with_name(file.name.removesuffix(".parts")).with_suffix(".png")
        check_picture_path(output, STILL_FORMATS + FILM_FORMATS)
        if output.exists() and file.exists() and output.samefile(file):
            raise InputError(f"output = {output}: is the result itself; give another name")
        kind, is_film = result.attrs.get("kind", "run"), output.suffix.lower() in FILM_FORMATS
        given = {"--field": field, "--frame": frame != -1, "--at": at, "--against": against}
        _refuse_unused(
            given | {"--units": units},
            _PLOT_OPTIONS.get(kind, ()),
            f"a {kind}" if kind in ("run", "sweep") else f"a result of {kind}",
        )
        if is_film:
            _refuse_unused({"--frame": frame != -1, "--against": against}, (), "a film")
            postprocess.animate(result, output, field or "n", at=cut, units=units)
        elif kind == "sweep":
            save_figure(_sweep_figure(result, field, cut, against), output)
        elif kind == "branches":
            from postprocess.plots.analyses.branches import branches_summary

            save_figure(branches_summary(result, field), output)
        elif against is not None:
            _refuse_unused({"--at": at, "--frame": frame != -1}, (), "a series")
            ax = postprocess.plot_series(
                result, field or "log_T_mean", units=units, against=against
            )
            save_figure(ax.figure, output)  # type: ignore[arg-type]
        else:
            save_figure(_figure(result, field, frame, cut, units), output)
    print(f"Saved {output}")


def load_matplotlib() -> None:
    """Import matplotlib while the environment variable MPLBACKEND is hidden.

    A command started from a notebook inherits the notebook's backend, which matplotlib may refuse.
    Writing a file needs no backend.
    """
    backend = os.environ.pop("MPLBACKEND", None)
    try:
        importlib.import_module("matplotlib")
    finally:
        if backend is not None:
            os.environ["MPLBACKEND"] = backend


def _refuse_unused(given: dict[str, Any], used: tuple[str, ...], what: str) -> None:
    """Refuse any `given` option that is not among those `used` by this kind of plot, `what`."""
    for flag, value in given.items():
        if value and flag not in used:
            raise InputError(f"{flag}: has no meaning for {what}")


def _sweep_figure(
    sweep: xr.Dataset, name: str | None, at: dict[str, Any] | None, against: str | None
) -> Any:
    from postprocess.plots.analyses.sweeps import SUMMARY_VARIABLES, fixed_at

    if name is None and against is None:
        return postprocess.plot_summary(fixed_at(sweep, at or {}))
    name = name or SUMMARY_VARIABLES[sweep.attrs["task"]][0]
    return postprocess.plot_sweep(sweep, name, against=against, at=at).figure


def _figure(
    result: xr.Dataset, name: str | None, frame: int, at: dict[str, Any] | None, units: str | None
) -> Any:
    from postprocess.plots.fields import FIELD_STYLES
    from postprocess.plots.series import series_names

    if name is None and at is None:
        return postprocess.plot_summary(result, frame, units=units)
    if name is None or name in FIELD_STYLES:
        return postprocess.plot_field(
            result, name or "n", frame=frame, at=at, flow_lines=True, units=units
        ).figure
    if name == "structure":
        _refuse_unused({"--at": at}, (), "a structure factor")
        return postprocess.plot_structure(result, frame=frame, units=units).figure
    if name not in series_names(result):
        known = ", ".join([*FIELD_STYLES, "structure", *series_names(result)])
        raise InputError(f"field = {name}: must be one of {known}")
    _refuse_unused({"--at": at, "--frame": frame != -1}, (), "a series")
    return postprocess.plot_series(result, name, units=units).figure


def figures(
    output: Annotated[Path, options.output_option("The folder; by default figures.")] = Path(
        "figures"
    ),
    format: Annotated[str, typer.Option(help="png, pdf or svg.")] = "png",
) -> None:
    """Recompute the figures of Kremer, Santos and Garzó.

    Also draw the dispersion relation, and the map of the box length L_c above which a cooling gas
    is unstable.
    """
    load_matplotlib()
    names = postprocess.paper_figures(output, format.lower())
    print(f"Saved {len(names)} figures in {output}")
