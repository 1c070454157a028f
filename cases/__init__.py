"""What a user asks for: case files, bundled cases, studies and the command line."""

from typing import TYPE_CHECKING

from closure.support.exports import lazy_exports

if TYPE_CHECKING:
    from cases.execution.analysing import modes as modes, onset as onset, steady as steady
    from cases.execution.running import run as run
    from cases.files.library import bundled as bundled
    from cases.hard_grains.importing import bin_particles as bin_particles
    from cases.hard_grains.simulating import particles as particles
    from cases.studies.convergence import convergence as convergence
    from cases.studies.sweep import sweep as sweep
else:
    __all__, __getattr__, __dir__ = lazy_exports(
        __name__,
        {
            "cases.execution.analysing": "modes onset steady",
            "cases.execution.running": "run",
            "cases.files.library": "bundled",
            "cases.hard_grains.importing": "bin_particles",
            "cases.hard_grains.simulating": "particles",
            "cases.studies.convergence": "convergence",
            "cases.studies.sweep": "sweep",
        },
    )
