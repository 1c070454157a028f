"""The hydrodynamic equations: finite volumes, time stepping, linear stability and the dataset.

Importing this package does not load numba; the first run does.
"""

from hydro.errors import RunFailed, RunWarning
from hydro.stability import dispersion, unstable_modes

__all__ = ["RunFailed", "RunWarning", "dispersion", "unstable_modes"]
