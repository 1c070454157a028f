"""The hydrodynamic equations: finite volumes, time stepping, linear stability and the dataset.

Importing this package does not load numba; the first run does.
"""

from hydro.analysis.thresholds import simulate_critical_lengths
from hydro.errors import RunFailed, RunWarning
from hydro.linear.stability import dispersion, unstable_modes

__all__ = ["RunFailed", "RunWarning", "dispersion", "simulate_critical_lengths", "unstable_modes"]
