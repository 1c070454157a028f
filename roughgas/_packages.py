"""This module checks that no file of the user's hides one of the four packages of roughgas."""

import importlib.util
import os
import sys

PACKAGES = "closure", "hydro", "postprocess", "cases"
_ROOT = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))


def check_not_shadowed() -> None:
    """Raise `ImportError` if Python would import a user's file in place of one of `PACKAGES`."""
    if "-m" in sys.argv[:1] and _is_run_as_module():
        # `python -m roughgas` runs none of the user's code, so it needs none of the user's folder.
        here = {"", os.getcwd()} - {_ROOT}
        sys.path[:] = [folder for folder in sys.path if folder not in here]
    for package in PACKAGES:
        spec = importlib.util.find_spec(package)
        found = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if found and os.path.realpath(found) != os.path.join(_ROOT, package, "__init__.py"):
            raise ImportError(
                f"{found} hides the package `{package}` of roughgas; rename it, or move it away "
                "from the script"
            )


def _is_run_as_module() -> bool:
    """Return whether Python was started as `python -m roughgas`."""
    return any(word.removeprefix("-m") == "roughgas" for word in sys.orig_argv[1:])
