"""The transport coefficients of two species."""

import dataclasses

import numpy as np
import pytest

import roughgas as rg
from closure.errors import OutsideTheory
from closure.kinetic.shapes import shape_named
from closure.mixture.species import Contact, Mixture, Species
from closure.mixture.transport import transport_coefficients
from tests.hydro.theory import table

pytestmark = pytest.mark.slow

ROWS = {row["case"]: row for row in table("mixture-closure.csv")}


def mixture_in(name):
    """A row's mixture and its two number densities."""
    shape = shape_named(ROWS[name]["shape"])
    row = {key: float(value) for key, value in ROWS[name].items() if key not in ("case", "shape")}
    species = (
        Species(1, 1, row["kappa_1"]),
        Species(row["mass_2"], row["diameter_2"], row["kappa_2"]),
    )
    contacts = [
        Contact(*(row[f"{key}_{pair}"] for key in Contact._fields)) for pair in (11, 12, 22)
    ]
    limit = shape.close_packing if row["dense"] else None
    mixture = Mixture(shape, species, tuple(contacts), limit, bool(row["driven"]))
    return mixture, mixture.densities(row["volume_fraction"], row["share"])


@pytest.mark.parametrize("name", ROWS)
def test_the_reference_coefficients(name):
    found = transport_coefficients(*mixture_in(name))
    assert len(found) == 15
    # Numerical derivatives of values near 1 leave errors near 1e-11, which matter only for the
    # elastic mixture's zeros and for the trace's K_2 of 4e-6.
    assert found == pytest.approx({key: float(ROWS[name][key]) for key in found}, 1e-6, 1e-10)


@pytest.mark.parametrize("shape", ["spheres", "disks"])
@pytest.mark.parametrize(
    "keys",
    [
        {"beta": -1.0, "dense": True},
        {"beta": 0.4},
        {"beta": 0.4, "friction": 0.4, "dense": True},
        {"beta": 0.4, "friction": 0.1, "dense": True, "reference_state": "driven"},
    ],
)
def test_identical_species_are_one(shape, keys):
    gas = rg.Gas(0.9, shape=shape, volume_fraction=0.2 if "dense" in keys else 0.01, **keys)
    species, contact = Species(1, 1, gas.kappa), Contact(0.9, gas.beta, gas.friction or np.inf)
    is_driven = gas.reference_state == "driven"
    mixture = Mixture(
        shape_named(shape), (species,) * 2, (contact,) * 3, gas.packing_limit, is_driven
    )
    found = transport_coefficients(mixture, mixture.densities(gas.volume_fraction, 0.3))
    own = rg.transport(gas)
    found |= {"lambda": found["K_T"], "mu": (found["K_1"] + found["K_2"]) / gas.number_density}
    for name in "zeta", "eta", "eta_b", "xi", "lambda", "mu":
        # One driven species keeps the cooling state's formula of η_b and ξ, in which translation
        # and spin cool equally fast. A mixture has each one's own rate.
        if not (is_driven and name in ("eta_b", "xi")):
            assert found[name] == pytest.approx(own[name].item(), 1e-8, 1e-10), name
    assert (found["D_1"] + found["D_2"], found["D_T"]) == pytest.approx((0, 0), abs=1e-9)


@pytest.mark.parametrize("name", ["unlike", "trace", "driven", "disks"])
def test_swapping_the_species_reverses_only_the_mass_flux(name):
    mixture, n = mixture_in(name)
    swapped = dataclasses.replace(
        mixture, species=mixture.species[::-1], contacts=mixture.contacts[::-1]
    )
    own, other = transport_coefficients(mixture, n), transport_coefficients(swapped, n[::-1])
    for key, value in own.items():
        sign = -1 if key.startswith("D") else 1
        assert other[key.translate(str.maketrans("12", "21"))] == pytest.approx(
            sign * value, 1e-6, 1e-10
        )


def test_the_coefficients_scale_with_the_units():
    mixture, n = mixture_in("rough")
    mass, length = 2e-6, 1e-3
    small = tuple(Species(m * mass, sigma * length, kappa) for m, sigma, kappa in mixture.species)
    own = transport_coefficients(mixture, n)
    found = transport_coefficients(dataclasses.replace(mixture, species=small), n / length**3)
    viscosity = mass**0.5 / length**2
    units = dict.fromkeys(["eta", "eta_b", "D_1", "D_2", "D_T"], viscosity)
    units |= dict.fromkeys(["K_1", "K_2", "K_T"], viscosity / mass)
    units |= {"pressure": length**-3, "zeta": mass**-0.5 / length}
    assert found == pytest.approx({key: own[key] * units.get(key, 1) for key in own}, 1e-7)


def test_a_spin_that_decouples_is_refused():
    mixture, _ = mixture_in("sliding")
    assert transport_coefficients(mixture, mixture.densities(0.1, 0.135))["T_r_1"] > 0
    with pytest.raises(OutsideTheory, match=r"share = 0.12: .* decouples .* \"driven\""):
        transport_coefficients(mixture, mixture.densities(0.1, 0.12))
