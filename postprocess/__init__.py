"""Datasets in; measurements and figures out."""

from hydro.reading import open_result
from postprocess.fourier import fourier_amplitudes
from postprocess.growth import NoLinearWindow, growth_rate

__all__ = ["NoLinearWindow", "fourier_amplitudes", "growth_rate", "open_result"]
