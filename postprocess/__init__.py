"""Datasets in; measurements and figures out. See docs/postprocessing.md."""

import importlib
from typing import TYPE_CHECKING, Any

from hydro.storage.reading import open_result
from postprocess.access.units import to_physical, to_scaled
from postprocess.measures.cooling import cooling_rate
from postprocess.measures.derived import derived_fields
from postprocess.measures.fourier import fourier_amplitudes
from postprocess.measures.growth import NoLinearWindow, growth_rate
from postprocess.measures.structure import structure_factors

if TYPE_CHECKING:
    from postprocess.paper.figures import paper_figures
    from postprocess.plots.animation import animate
    from postprocess.plots.fields import plot_field
    from postprocess.plots.series import plot_cooling, plot_growth, plot_validity
    from postprocess.plots.summary import plot_summary
    from postprocess.plots.sweeps import plot_sweep

__all__ = [
    "NoLinearWindow",
    "animate",
    "cooling_rate",
    "derived_fields",
    "fourier_amplitudes",
    "growth_rate",
    "open_result",
    "paper_figures",
    "plot_cooling",
    "plot_field",
    "plot_growth",
    "plot_summary",
    "plot_sweep",
    "plot_validity",
    "structure_factors",
    "to_physical",
    "to_scaled",
]

# These load matplotlib, which a run should not have to wait for.
_DRAWING = {
    "animate": "plots.animation",
    "paper_figures": "paper.figures",
    "plot_cooling": "plots.series",
    "plot_field": "plots.fields",
    "plot_growth": "plots.series",
    "plot_summary": "plots.summary",
    "plot_sweep": "plots.sweeps",
    "plot_validity": "plots.series",
}


def __getattr__(name: str) -> Any:
    if name not in _DRAWING:
        raise AttributeError(f"module 'postprocess' has no attribute {name!r}")
    return getattr(importlib.import_module(f"postprocess.{_DRAWING[name]}"), name)


def __dir__() -> list[str]:
    return __all__
