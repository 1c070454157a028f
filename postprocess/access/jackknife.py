"""This module computes jackknife standard errors from replicas: independent particle runs."""

import numpy as np

from closure.support.arrays import Floats


def jackknife_name(name: str) -> str:
    """Return the name under which a variable's leave-one-out estimates are stored."""
    return f"{name}_jackknife"


def jackknife_error(left_out: Floats) -> Floats:
    """Return the jackknife standard error of an estimate from several independent simulations.

    `left_out[i]` is the estimate from all the simulations except number i.
    """
    with np.errstate(invalid="ignore"):
        return np.asarray(np.sqrt((len(left_out) - 1) * left_out.var(axis=0)))
