"""What a user asks for: case files, bundled cases, studies and the command line."""

from cases.library import bundled
from cases.running import run

__all__ = ["bundled", "run"]
