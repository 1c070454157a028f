"""Standard errors from the replicas of particles."""

import numpy as np

from closure.support.arrays import Floats


def jackknife_name(name: str) -> str:
    return f"{name}_jackknife"


def jackknife_error(left_out: Floats) -> Floats:
    """From estimates that each leave one replica out, along the first axis."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sqrt((len(left_out) - 1) * left_out.var(axis=0)))
