"""This module checks a user's inputs, and builds the kinetic theory that they describe."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from closure.errors import InputError
from closure.kinetic.grains import GrainKinetics
from closure.kinetic.shapes import Shape, kappa_range, shape_named
from closure.models.factory import create_models, one_temperature_class
from closure.models.one_temperature import WaveCoefficients
from closure.options import Inputs, Options
from closure.support.arrays import Floats
from closure.support.ranges import ALPHA, BETA, Range
from closure.two_temperatures.options import ONE_TEMPERATURE, Temperatures

FRICTION = Range(0.0, np.inf, "0 or more, and finite; leave it out if no contact slides", True)
REFERENCE_STATES = "cooling", "driven"


class Theory(GrainKinetics):
    """A `Theory` is the kinetic theory of given grains, with the closure `model`.

    `one_temperature` is the closure of the same grains with one temperature, which may be `model`
    itself. The methods `values`, `at`, `waves` and `spin_viscosity` always use `one_temperature`.
    """

    def __init__(
        self,
        shape: Shape,
        numbers: Mapping[str, Floats],
        options: Options,
        temperatures: Temperatures = ONE_TEMPERATURE,
    ) -> None:
        super().__init__(shape, numbers, options.reference_state == "driven")
        self.options = options
        self.model, self.one_temperature = create_models(self, options, temperatures)

    @property
    def values(self) -> dict[str, Floats]:
        """Return the reduced coefficients at the grains' volume fraction, with NaN if invalid."""
        return self.one_temperature.values

    def contact(self, phi: Floats) -> tuple[Any, Any]:
        """Return the pair correlation at contact χ, and d ln χ/d ln φ, at the volume fraction φ."""
        return self.model.contact(phi)

    def at(self, phi: Floats) -> dict[str, Any]:
        """Return the one-temperature reduced coefficients at the volume fraction `phi`."""
        return self.one_temperature.at(phi)

    def waves(self, phi: Floats) -> WaveCoefficients:
        """Return the coefficients that govern small waves, at the volume fraction `phi`."""
        return self.one_temperature.waves(phi)

    def spin_viscosity(self, phi: Floats) -> Any:
        """Return the bulk viscosity that arises because compression heats translation before spin.

        The value is dimensionless, and is divided by the compressibility factor p/(n T_t).
        """
        return self.one_temperature.spin_viscosity(phi)

    def in_bath(self, bath: Mapping[str, float]) -> "Theory":
        """Return the theory of these grains when a heat bath holds them steady.

        The drag rates in `bath` are in units of the collision frequency.
        """
        numbers = {**self.numbers, **{name: np.array(value) for name, value in bath.items()}}
        return Theory(self.shape, numbers, self.options, Temperatures(heated=True))


def numerical_inputs(
    alpha: Any, beta: Any, kappa: Any, shape: Shape, options: Options, temperatures: Temperatures
) -> Inputs:
    """Check that the keywords fit together, and return each number with its allowed range."""
    model_class, state = one_temperature_class(options), options.reference_state
    if not (isinstance(state, str) and state in REFERENCE_STATES):
        raise InputError(f'reference_state = {state!r}: must be "cooling" or "driven"')
    inputs: Inputs = {
        "alpha": (alpha, ALPHA),
        "beta": (beta, BETA),
        "kappa": (shape.uniform_kappa if kappa is None else kappa, kappa_range(shape)),
        **model_class.inputs(options, shape),
    }
    if options.friction is not None:
        inputs["friction"] = options.friction, FRICTION
    return inputs | temperatures.inputs(options)


def scalar_theory(
    alpha: Any, beta: Any, kappa: Any, shape: str, options: Options, temperatures: Temperatures
) -> Theory:
    """Return the theory of one kind of grain, and refuse any input that is not a single number."""
    grain = shape_named(shape)
    inputs = numerical_inputs(alpha, beta, kappa, grain, options, temperatures)
    numbers = {key: np.array(allowed.scalar(key, v)) for key, (v, allowed) in inputs.items()}
    return Theory(grain, numbers, options, temperatures)
