"""The hydrodynamic equations: finite volumes, time stepping, linear stability and the dataset.

Importing this package does not load numba; the first run does.
"""

from hydro.errors import RunFailed, RunWarning
from hydro.stability import dispersion, unstable_modes
from hydro.thresholds import simulate_critical_lengths

__all__ = ["RunFailed", "RunWarning", "dispersion", "simulate_critical_lengths", "unstable_modes"]
