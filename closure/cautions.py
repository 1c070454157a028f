"""Where the theory gives a number that is not to be trusted."""

import warnings

import numpy as np
from numpy.typing import ArrayLike

from closure.errors import RunWarning
from closure.support.arrays import Flags

DILUTE_LIMIT = 0.1  # volume fraction
# A step of np.arange misses its end by less than this.
ROUND_OFF = 1e-12

Cautions = dict[str, Flags]  # each text, and where it holds


def cautions_about(beta: ArrayLike, kappa: ArrayLike, volume_fraction: ArrayLike = 0.0) -> Cautions:
    beta, kappa = np.asarray(beta), np.asarray(kappa)
    rough = (beta > -1) & (kappa > 0)
    ending = "so these are rough grains whose spin holds the energy, not smooth ones; round it"
    found = {
        f"beta misses -1 by round-off, {ending}": rough & (beta < -1 + ROUND_OFF),
        f"kappa misses 0 by round-off, {ending}": rough & (kappa < ROUND_OFF),
        f"a volume fraction above {DILUTE_LIMIT} is too dense for the dilute theory": (
            np.asarray(volume_fraction) > DILUTE_LIMIT
        ),
    }
    return {text: np.asarray(where) for text, where in found.items() if where.any()}


def warn_of(cautions: Cautions) -> None:
    for text in cautions:
        warnings.warn(text, RunWarning, stacklevel=4)
