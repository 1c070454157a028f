"""This module computes standard errors by the jackknife, from independent replicas of particles."""

import numpy as np

from closure.support.arrays import Floats


def jackknife_name(name: str) -> str:
    """Return the name under which a variable's leave-one-out estimates are stored."""
    return f"{name}_jackknife"


def jackknife_error(left_out: Floats) -> Floats:
    """Return the standard error from estimates along axis 0 that each leave one replica out."""
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sqrt((len(left_out) - 1) * left_out.var(axis=0)))
