"""This module lists the paper's figures by name, and computes and saves them all."""

import functools
from collections.abc import Callable
from os import PathLike
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from closure import InputError
from postprocess.paper import data, drawing
from postprocess.plots.figures import STILL_FORMATS, save_figure

FIGURES: dict[str, tuple[Callable[[], xr.Dataset], Callable[[xr.Dataset], Figure]]] = {
    "fig1-relaxation-times": (data.relaxation_times, drawing.relaxation_times),
    "fig2-relaxation": (data.relaxation_curves, drawing.relaxation_curves),
    "fig3-nearly-smooth": (data.nearly_smooth_curves, drawing.nearly_smooth_curves),
    **{
        f"fig{number}-{name}": (
            functools.partial(data.coefficient, name),
            functools.partial(drawing.coefficient, name),
        )
        for number, name in enumerate(drawing.CONTOURS, 4)
    },
    "dispersion": (data.dispersion_relation, drawing.dispersion_relation),
    "critical-length": (data.critical_map, drawing.critical_map),
}


def paper_figures(
    folder: str | PathLike[str] | None = None, format: str = "png"
) -> dict[str, xr.Dataset]:
    """Return the data of the nine figures of Kremer, Santos and Garzó (2014), and of two more.

    The two are the dispersion relation, and a map of the critical length for instability. The keys
    are the figures' names. With a `folder`, each is also drawn there, as "png", "pdf" or "svg".
    """
    if f".{format}" not in STILL_FORMATS:
        raise InputError(f"format = {format}: must be png, pdf or svg")
    datasets = {name: compute() for name, (compute, _) in FIGURES.items()}
    if folder is not None:
        try:
            Path(folder).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"output = {folder}: cannot be made ({error.strerror})") from None
        for name, (_, draw) in FIGURES.items():
            save_figure(draw(datasets[name]), Path(folder) / f"{name}.{format}")
    return datasets
