"""The hydrodynamic equations: finite volumes, time stepping, linear stability and the dataset."""

from typing import TYPE_CHECKING

from closure.support.exports import lazy_exports

if TYPE_CHECKING:
    from hydro.analysis.thresholds import simulate_critical_lengths as simulate_critical_lengths
    from hydro.errors import RunFailed as RunFailed, RunWarning as RunWarning
    from hydro.linear.stability import dispersion as dispersion, unstable_modes as unstable_modes
else:
    __all__, __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "hydro.analysis.thresholds": "simulate_critical_lengths",
            "hydro.errors": "RunFailed RunWarning",
            "hydro.linear.stability": "dispersion unstable_modes",
        },
    )
