"""This package holds case files, bundled cases, studies and the command line."""

from typing import TYPE_CHECKING

from closure.support.exports import lazy_exports

if TYPE_CHECKING:
    from cases.execution.analysing import modes as modes, onset as onset, steady as steady
    from cases.execution.branching import branches as branches
    from cases.execution.running import run as run
    from cases.files.library import bundled as bundled
    from cases.molecular_dynamics.importing import bin_particles as bin_particles
    from cases.molecular_dynamics.simulating import particles as particles
    from cases.studies.convergence import convergence as convergence
    from cases.studies.sweep import sweep as sweep
else:
    __all__, __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "cases.execution.analysing": "modes onset steady",
            "cases.execution.branching": "branches",
            "cases.execution.running": "run",
            "cases.files.library": "bundled",
            "cases.molecular_dynamics.importing": "bin_particles",
            "cases.molecular_dynamics.simulating": "particles",
            "cases.studies.convergence": "convergence",
            "cases.studies.sweep": "sweep",
        },
    )
