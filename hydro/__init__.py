"""This package solves the hydrodynamic equations, finds their stability, and writes the results."""

from typing import TYPE_CHECKING

from closure.support.exports import lazy_exports
from closure.support.sources import watch

watch(__file__, "kernels", "state_layout.py", "model/forcing.py")

if TYPE_CHECKING:
    from hydro.errors import RunFailed as RunFailed, RunWarning as RunWarning
    from hydro.stability.critical_lengths import (
        simulate_critical_lengths as simulate_critical_lengths,
    )
    from hydro.stability.uniform_gas.dispersion_relation import (
        dispersion as dispersion,
        unstable_modes as unstable_modes,
    )
else:
    __all__, __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "hydro.stability.critical_lengths": "simulate_critical_lengths",
            "hydro.errors": "RunFailed RunWarning",
            "hydro.stability.uniform_gas.dispersion_relation": "dispersion unstable_modes",
        },
    )
