"""What a user asks for: case files, bundled cases, studies and the command line."""

from cases.library import bundled
from cases.running import run
from cases.studies.convergence import convergence
from cases.studies.sweep import sweep

__all__ = ["bundled", "convergence", "run", "sweep"]
