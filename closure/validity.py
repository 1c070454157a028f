"""This module warns where the theory gives a number that is not to be trusted."""

from closure.errors import warn
from closure.kinetic.shapes import Shape
from closure.models.base import Cautions
from closure.models.factory import one_temperature_class
from closure.options import Options


def density_limit(shape: Shape, is_dense: bool) -> tuple[float, str]:
    """Return the highest volume fraction at which the theory holds, and the warning beyond it."""
    return one_temperature_class(Options(dense=bool(is_dense))).density_limit(shape)


def warn_of(cautions: Cautions, stacklevel: int = 4) -> None:
    """Issue a `RunWarning` with each of the texts in `cautions`."""
    for text in cautions:
        warn(text, stacklevel)
