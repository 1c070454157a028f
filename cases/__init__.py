"""What a user asks for: case files, bundled cases, studies and the command line."""

from cases.execution.running import run
from cases.files.library import bundled
from cases.studies.convergence import convergence
from cases.studies.sweep import sweep

__all__ = ["bundled", "convergence", "run", "sweep"]
