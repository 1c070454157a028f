"""A case that runs in milliseconds, and what a call says."""

import warnings

import numpy as np

from closure import InputError

GRAINS, ELASTIC = {"alpha": 0.8, "beta": 0.0}, {"alpha": 1.0, "beta": 1.0}
SMOOTH_ELASTIC, SLIP = {"alpha": 1.0, "beta": -1.0}, {"slip": True}
SHEAR = {"modes": [{"field": "u_y", "wave": [1], "amplitude": 0.01}]}


def small(cells=(8,), until_s=0.5, gas=GRAINS, domain=(), **tables):
    box = {"length": [20.0, 15.0, 12.0][: len(cells)], "cells": list(cells)} | dict(domain)
    return {"gas": dict(gas), "domain": box, "run": {"until_s": until_s}} | tables


def wave(cells, axis=0, size=0.1):
    """Cell averages of a sine along one axis, on the whole grid."""
    count = cells[axis]
    line = size * np.sinc(1 / count) * np.sin(2 * np.pi * (np.arange(count) + 0.5) / count)
    return np.moveaxis(np.moveaxis(np.zeros(cells), axis, -1) + line, -1, axis)


def said(function, *arguments, **options):
    """The result, or None if it was refused; and the text of all warnings and refusals."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result, refusal = function(*arguments, **options), []
        except InputError as error:
            result, refusal = None, [str(error)]
    own = [str(each.message) for each in caught if issubclass(each.category, UserWarning)]
    return result, "\n".join(own + refusal)
