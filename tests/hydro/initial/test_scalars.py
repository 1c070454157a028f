"""A scalar other than the spin starts from its own value, and T does not scale it."""

import dataclasses

import numpy as np
import pytest

from closure import Gas, InputError
from hydro.assembly import assemble
from hydro.closures.dilute import DiluteClosure
from hydro.initial.conditions import InitialCondition, Mode, Region
from hydro.initial.first_state import starting_fields
from hydro.model.fields import FIELDS, Field, Fields
from hydro.model.scalar import Scalar
from hydro.parallel.ranks import Ranks


class Dye(Scalar):
    field, key = "dye", "gas.dye"

    def starting_value(self, gas):
        return 0.25


class DyedClosure(DiluteClosure):
    scalars = (Dye(),)
    fields = Fields(("n", "T", "dye", "u_x", "u_y", "u_z"))


@pytest.fixture
def dye_of(monkeypatch):
    monkeypatch.setitem(FIELDS, "dye", Field("dye", "share of dyed grains", 0, True, "1", "1"))
    gas = Gas(0.9, 0.5)
    problem = dataclasses.replace(assemble(gas, [10.0], [4]), closure=DyedClosure(gas))
    return lambda **given: starting_fields(problem, InitialCondition(**given), Ranks()).values[2]


def test_a_scalar_ignores_the_temperature(dye_of):
    hot = {"regions": (Region((0.0,), (0.5,), T=3.0),), "modes": (Mode("T", (1,), 0.1),)}
    np.testing.assert_allclose(dye_of(**hot), 0.25, rtol=1e-15)


def test_a_region_gives_a_scalar_as_a_fraction_of_its_uniform_value(dye_of):
    regions = (Region((0.0,), (0.5,), fractions={"dye": 2.0}),)
    assert (
        dye_of(regions=regions, scalar_values={"dye": 0.125}).tolist() == [0.25] * 2 + [0.125] * 2
    )
    with pytest.raises(InputError, match=r"raise gas\.dye"):
        dye_of(regions=regions, scalar_values={"dye": 0.0})
