"""Solve the hydrodynamics of inelastic, rough grains. Start with `roughgas.run("vortex")`.

This package offers every public name of `closure`, `hydro`, `postprocess` and `cases`, and imports
each one when it is first used.
"""

import importlib
from typing import TYPE_CHECKING, Any

from roughgas._packages import PACKAGES, check_not_shadowed

if TYPE_CHECKING:
    from cases import (
        bin_particles as bin_particles,
        branches as branches,
        bundled as bundled,
        convergence as convergence,
        modes as modes,
        onset as onset,
        particles as particles,
        run as run,
        steady as steady,
        sweep as sweep,
    )
    from closure import (
        Gas as Gas,
        InputError as InputError,
        coefficients as coefficients,
        critical_lengths as critical_lengths,
        dsmc as dsmc,
        quasismooth as quasismooth,
        relax as relax,
        transport as transport,
    )
    from hydro import (
        RunFailed as RunFailed,
        RunWarning as RunWarning,
        dispersion as dispersion,
        simulate_critical_lengths as simulate_critical_lengths,
        unstable_modes as unstable_modes,
    )
    from postprocess import (
        NoLinearWindow as NoLinearWindow,
        animate as animate,
        centre_of_mass as centre_of_mass,
        compare as compare,
        cooling_rate as cooling_rate,
        derived_fields as derived_fields,
        energies as energies,
        energy_budget as energy_budget,
        fourier_amplitudes as fourier_amplitudes,
        growth_rate as growth_rate,
        mean_profiles as mean_profiles,
        mode_fields as mode_fields,
        open_result as open_result,
        paper_figures as paper_figures,
        phase_average as phase_average,
        plot_budget as plot_budget,
        plot_cooling as plot_cooling,
        plot_field as plot_field,
        plot_growth as plot_growth,
        plot_profiles as plot_profiles,
        plot_series as plot_series,
        plot_structure as plot_structure,
        plot_summary as plot_summary,
        plot_sweep as plot_sweep,
        plot_validity as plot_validity,
        read_particles as read_particles,
        structure_factors as structure_factors,
        to_physical as to_physical,
        to_scaled as to_scaled,
    )

    __version__: str
else:
    check_not_shadowed()
    _PACKAGE_OF = {
        name: package
        for package in map(importlib.import_module, PACKAGES)
        for name in package.__all__
    }
    __all__ = sorted(_PACKAGE_OF)

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version("roughgas")
        if name not in _PACKAGE_OF:
            raise AttributeError(f"module 'roughgas' has no attribute {name!r}")
        return getattr(_PACKAGE_OF[name], name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
