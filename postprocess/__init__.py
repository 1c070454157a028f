"""Datasets in; measurements and figures out."""

from hydro.reading import open_result
from postprocess.cooling import cooling_rate
from postprocess.fourier import fourier_amplitudes
from postprocess.growth import NoLinearWindow, growth_rate

__all__ = ["NoLinearWindow", "cooling_rate", "fourier_amplitudes", "growth_rate", "open_result"]
