"""This module holds what all dense closures share: a packing limit, and coefficients that vary."""

import functools
from typing import Any

import numpy as np

from closure.errors import InputError
from closure.kinetic.grains import GrainKinetics
from closure.kinetic.overrides import override_inputs
from closure.kinetic.shapes import Shape
from closure.kinetic.sonine import is_valid
from closure.models.base import ValidityBound
from closure.models.one_temperature import OneTemperatureModel
from closure.options import Inputs, Options
from closure.support.arrays import Floats
from closure.support.ranges import Range

PACKING_LIMIT = Range(0.0, 1.0, "in (0, 1)")
DENSE_FRACTION = Range(0.0, 1.0, "from 0 to below the packing limit", includes_low=True)
MUST_BE_POSITIVE = "eta", "eta_b", "lambda"


class DenseModel(OneTemperatureModel):
    """A `DenseModel` gives the coefficients of a dense gas, up to a packing limit."""

    def __init__(self, grains: GrainKinetics, options: Options) -> None:
        super().__init__(grains, options)
        self.packing_limit = limit = grains.numbers["packing_limit"]
        if (packed := grains.phi >= limit).any():
            raise InputError(
                f"volume_fraction = {grains.phi[packed][0]}: must be below the packing limit, "
                f"{limit[packed][0]}"
            )

    @staticmethod
    def inputs(options: Options, shape: Shape) -> Inputs:
        if options.volume_fraction is None:
            raise InputError("volume_fraction: is missing, and the dense closure depends on it")
        for key in override_inputs(options.coefficients):
            raise InputError(f"{key}: cannot go with dense, whose coefficients vary with density")
        limit = shape.close_packing if options.packing_limit is None else options.packing_limit
        return {
            "volume_fraction": (options.volume_fraction, DENSE_FRACTION),
            "packing_limit": (limit, PACKING_LIMIT),
        }

    @staticmethod
    def density_limit(shape: Shape) -> tuple[float, str]:
        why = f"so dense that real {shape.name} crystallise, which the theory does not"
        return shape.freezing, why

    @functools.cached_property
    def values(self) -> dict[str, Any]:
        values = self.at(self.grains.phi)
        return values | {n: np.where(values[n] >= 0, values[n], np.nan) for n in MUST_BE_POSITIVE}

    def why_invalid(self, coefficient: str) -> str:
        if not is_valid(self.grains.dilute):
            return super().why_invalid(coefficient)
        return (
            f"volume_fraction = {float(self.grains.phi)}: the dense closure is invalid there for "
            f"these grains ({coefficient} is negative); lower it"
        )

    def valid_fractions(self) -> tuple[ValidityBound, ValidityBound]:
        lower, upper = self._defined_fractions()
        return max(self._bounds_towards(lower)), min(self._bounds_towards(upper))

    def _defined_fractions(self) -> tuple[ValidityBound, ValidityBound]:
        """Return the ends of the range of volume fractions in which `at` has values."""
        return super().valid_fractions()

    def _bounds_towards(self, end: ValidityBound) -> list[ValidityBound]:
        """Return the volume fractions at which a viscosity or the conductivity turns negative.

        The search goes from the grains' own volume fraction to `end`, which is in the list too.
        """
        phi: Floats = np.linspace(float(self.grains.phi), end[0], 4000, endpoint=False)
        values, bounds = self.at(phi), [end]
        for name in MUST_BE_POSITIVE:
            if (negative := np.flatnonzero(values[name] < 0)).size:
                cause = f"{name} of these grains turns negative"
                bounds.append((float(phi[negative[0] - 1]), cause))
        return bounds
