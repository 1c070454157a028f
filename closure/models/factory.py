"""This module chooses a closure from the user's keywords. No other module makes that choice."""

import numpy as np

from closure.errors import InputError
from closure.kinetic.grains import GrainKinetics
from closure.models.base import ClosureModel
from closure.models.dilute import DiluteModel
from closure.models.enskog import EnskogModel
from closure.models.named import GidaspowModel, LunModel, NearlyElasticModel
from closure.models.one_temperature import OneTemperatureModel
from closure.models.tabulated import TabulatedModel
from closure.models.two_temperature import TwoTemperatureModel
from closure.options import Options, chosen_name
from closure.two_temperatures.options import Temperatures

NAMED = {m.name.lower(): m for m in (EnskogModel, LunModel, GidaspowModel, NearlyElasticModel)}


def one_temperature_class(options: Options) -> type[OneTemperatureModel]:
    """Return the class of the closure with one temperature that the options ask for."""
    if not isinstance(options.dense, bool | np.bool_):
        raise InputError(f"dense = {options.dense!r}: must be true or false")
    if not options.dense:
        return DiluteModel
    if options.closure_table is not None:
        return TabulatedModel
    return NAMED[
        "enskog" if options.closure is None else chosen_name("closure", options.closure, NAMED)
    ]


def create_models(
    grains: GrainKinetics, options: Options, temperatures: Temperatures
) -> tuple[ClosureModel, OneTemperatureModel]:
    """Return the chosen closure, and the closure of the same grains with one temperature."""
    model = one_temperature_class(options)(grains, options)
    if not temperatures.are_two:
        return model, model
    if not model.allows_two_temperatures:
        raise InputError(
            f"{next(iter(model.choices()))}: has one temperature, so it cannot go with "
            "temperatures = 2 or with a bath; keep one"
        )
    return TwoTemperatureModel(model), model
