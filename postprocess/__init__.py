"""This package turns datasets into measurements and figures. See docs/guide/postprocessing.md."""

from typing import TYPE_CHECKING

from closure.support.exports import lazy_exports
from closure.support.sources import watch

watch(__file__)

if TYPE_CHECKING:
    from hydro.storage.reading import open_result as open_result
    from postprocess.access.units import to_physical as to_physical, to_scaled as to_scaled
    from postprocess.measures.cooling import cooling_rate as cooling_rate
    from postprocess.measures.derived import derived_fields as derived_fields
    from postprocess.measures.eigenfunctions import mode_fields as mode_fields
    from postprocess.measures.energy import energies as energies, energy_budget as energy_budget
    from postprocess.measures.fourier import fourier_amplitudes as fourier_amplitudes
    from postprocess.measures.growth import (
        NoLinearWindow as NoLinearWindow,
        growth_rate as growth_rate,
    )
    from postprocess.measures.heights import centre_of_mass as centre_of_mass
    from postprocess.measures.phase_averages import phase_average as phase_average
    from postprocess.measures.profiles import mean_profiles as mean_profiles
    from postprocess.measures.structure import structure_factors as structure_factors
    from postprocess.paper.figures import paper_figures as paper_figures
    from postprocess.particle_files.reader import read_particles as read_particles
    from postprocess.plots.analyses.sweeps import plot_sweep as plot_sweep
    from postprocess.plots.animation import animate as animate
    from postprocess.plots.fields import plot_field as plot_field
    from postprocess.plots.layers import plot_budget as plot_budget, plot_profiles as plot_profiles
    from postprocess.plots.series import (
        plot_cooling as plot_cooling,
        plot_growth as plot_growth,
        plot_series as plot_series,
        plot_validity as plot_validity,
    )
    from postprocess.plots.spectra import plot_structure as plot_structure
    from postprocess.plots.summary import plot_summary as plot_summary
    from postprocess.summaries.comparison import compare as compare
else:
    __all__, __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "hydro.storage.reading": "open_result",
            "postprocess.access.units": "to_physical to_scaled",
            "postprocess.measures.phase_averages": "phase_average",
            "postprocess.summaries.comparison": "compare",
            "postprocess.particle_files.reader": "read_particles",
            "postprocess.measures.cooling": "cooling_rate",
            "postprocess.measures.derived": "derived_fields",
            "postprocess.measures.eigenfunctions": "mode_fields",
            "postprocess.measures.energy": "energies energy_budget",
            "postprocess.measures.fourier": "fourier_amplitudes",
            "postprocess.measures.growth": "NoLinearWindow growth_rate",
            "postprocess.measures.heights": "centre_of_mass",
            "postprocess.measures.profiles": "mean_profiles",
            "postprocess.measures.structure": "structure_factors",
            "postprocess.paper.figures": "paper_figures",
            "postprocess.plots.animation": "animate",
            "postprocess.plots.fields": "plot_field",
            "postprocess.plots.layers": "plot_budget plot_profiles",
            "postprocess.plots.series": "plot_cooling plot_growth plot_series plot_validity",
            "postprocess.plots.spectra": "plot_structure",
            "postprocess.plots.summary": "plot_summary",
            "postprocess.plots.analyses.sweeps": "plot_sweep",
        },
    )
