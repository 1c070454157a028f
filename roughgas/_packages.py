"""The four packages have common names, which a user's own files may have too."""

import importlib.util
import os
import sys

PACKAGES = "closure", "hydro", "postprocess", "cases"
_HOME = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))


def check_not_shadowed() -> None:
    if "-m" in sys.argv[:1] and _is_the_command():
        # `python -m roughgas` runs none of the user's code, so it needs none of the user's folder.
        here = {"", os.getcwd()} - {_HOME}
        sys.path[:] = [folder for folder in sys.path if folder not in here]
    for package in PACKAGES:
        spec = importlib.util.find_spec(package)
        found = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if found and os.path.realpath(found) != os.path.join(_HOME, package, "__init__.py"):
            raise ImportError(
                f"{found} hides the package `{package}` of roughgas; rename it, or move it away "
                "from the script"
            )


def _is_the_command() -> bool:
    return any(word.removeprefix("-m") == "roughgas" for word in sys.orig_argv[1:])
