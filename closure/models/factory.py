"""This module chooses a closure from the user's keywords. No other module makes that choice."""

import numpy as np

from closure.errors import InputError
from closure.kinetic.grains import GrainKinetics
from closure.models.base import ClosureModel
from closure.models.dilute import DiluteModel
from closure.models.enskog import EnskogModel
from closure.models.one_temperature import OneTemperatureModel
from closure.models.two_temperature import TwoTemperatureModel
from closure.options import Options
from closure.two_temperatures.options import Temperatures


def one_temperature_class(options: Options) -> type[OneTemperatureModel]:
    """Return the class of the closure with one temperature that the options ask for."""
    if not isinstance(options.dense, bool | np.bool_):
        raise InputError(f"dense = {options.dense!r}: must be true or false")
    return EnskogModel if options.dense else DiluteModel


def create_models(
    grains: GrainKinetics, options: Options, temperatures: Temperatures
) -> tuple[ClosureModel, OneTemperatureModel]:
    """Return the chosen closure, and the closure of the same grains with one temperature."""
    model = one_temperature_class(options)(grains)
    return TwoTemperatureModel(model) if temperatures.are_two else model, model
