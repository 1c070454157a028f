"""This module returns the reduced (dimensionless) transport coefficients as datasets."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from closure.gas import Gas
from closure.gas_argument import accepts_gas
from closure.kinetic.cooling_state import quasismooth_state
from closure.kinetic.labels import LABELS
from closure.kinetic.shapes import shape_named
from closure.kinetic.sonine import is_valid, reduced_values
from closure.options import DEFAULT_CONTACT_VALUE, Columns, Options
from closure.support.broadcasting import ResultCoordinates, broadcast
from closure.support.ranges import ALPHA, Range
from closure.theory import Theory, numerical_inputs
from closure.two_temperatures.options import Temperatures
from closure.validity import warn_of


@accepts_gas
def coefficients(
    alpha: ArrayLike | Gas,
    beta: ArrayLike | None = None,
    kappa: ArrayLike | None = None,
    shape: str = "spheres",
    *,
    dense: bool = False,
    volume_fraction: ArrayLike | None = None,
    packing_limit: ArrayLike | None = None,
    friction: ArrayLike | None = None,
    coefficients: Mapping[str, ArrayLike] | None = None,
    closure: str | None = None,
    contact_value: str = DEFAULT_CONTACT_VALUE,
    closure_table: Columns | None = None,
    reference_state: str = "cooling",
    temperatures: int | None = None,
    theta: ArrayLike | None = None,
    heated: bool = False,
    spin_share: ArrayLike | None = None,
    drag: ArrayLike | None = None,
    spin_drag: ArrayLike | None = None,
) -> xr.Dataset:
    """Return the reduced transport coefficients of rough grains.

    `alpha` and `beta` are the coefficients of normal and tangential restitution. `kappa` is the
    reduced moment of inertia 4I/(mσ²), which by default has its value for a uniform grain. Each
    number may be a scalar, an array or a DataArray. Exactly β = −1 or κ = 0 gives the smooth gas.
    Where a denominator or the thermal conductivity λ is not positive, the values that depend on it
    are NaN and `valid` is False.

    A `Gas` may take the place of all the arguments, as in `coefficients(gas)`. If the gas has a
    bath, the result describes the steady gas in that bath.

    `dense` gives the coefficients of the Enskog closure at `volume_fraction`, still in the units of
    the dilute gas, and adds the contact value `chi` and `Z` = p/(n T_t). The default
    `packing_limit` is 0.64 for spheres and 0.82 for disks.

    A dense gas of smooth grains may have another paper's `closure`: "lun", "gidaspow" or
    "nearly-elastic". Dense spheres may have another `contact_value`: "lun-savage" or
    "sinclair-jackson". A `closure_table` takes the place of both. It is a dict, a DataFrame or a
    Dataset with the columns volume_fraction, chi, Z, zeta, eta, eta_b, lambda, mu and xi.

    `friction` is Coulomb's coefficient, and without it no contact slides. With very weak friction
    the spin is `decoupled`: it cools more slowly than the translation. `theta` = T_r/T_t is then
    infinite, and T counts only the translational energy, as it does for smooth grains.

    `coefficients` overrides any of theta, zeta, eta, eta_b, lambda, mu and xi, in a dilute gas.
    `reference_state` chooses θ: it is "cooling" for a freely cooling gas, or "driven" for a gas
    whose translation is heated by walls.

    `temperatures=2` treats T_t and T_r as two fields, and gives their coefficients at
    T_r/T_t = `theta`. By default θ has the value that `reference_state` chooses. Where that value
    is infinite, θ has its "driven" value.

    `heated` gives the two-temperature coefficients of the steady gas in a bath, and adds `lambda`
    and `mu`. The bath's noise puts the fraction `spin_share` of its power into the spin. `drag` and
    `spin_drag` are damping rates in units of the collision frequency ν. All three are 0 by default.
    """
    options = Options(
        dense,
        volume_fraction,
        packing_limit,
        friction,
        coefficients,
        reference_state,
        closure=closure,
        contact_value=contact_value,
        closure_table=closure_table,
    )
    chosen = Temperatures(temperatures, theta, heated, spin_share, drag, spin_drag)
    coordinates, theory = broadcast_theory(alpha, beta, kappa, shape, options, chosen)
    return reduced_dataset(coordinates, theory.model.coefficients(), shape)


def quasismooth(alpha: ArrayLike, shape: str = "spheres") -> xr.Dataset:
    """Return the limit of `coefficients` as β → −1, which differs from the smooth gas.

    The limit does not depend on κ, and its `theta` is infinite. At α = 1 the bulk viscosity
    diverges, so `eta_b` and `xi` are NaN and `valid` is False. The other values at α = 1 are found
    by taking β → −1 first and α → 1 afterwards.
    """
    grain = shape_named(shape)
    coordinates, (alphas,) = broadcast(alpha=(alpha, ALPHA))
    values = reduced_values(quasismooth_state(alphas, grain))
    return reduced_dataset(coordinates, values | {"valid": is_valid(values)}, shape)


def broadcast_theory(
    alpha: Any,
    beta: Any,
    kappa: ArrayLike | None,
    shape: str,
    options: Options,
    temperatures: Temperatures,
    **others: tuple[ArrayLike, Range],
) -> tuple[ResultCoordinates, Theory]:
    """Check the user's inputs, broadcast them to one shape, and warn of doubtful ones.

    Return their coordinates and the kinetic theory of those grains. `others` are further inputs,
    which are broadcast too and stored in `Theory.numbers`.
    """
    grain = shape_named(shape)
    inputs = numerical_inputs(alpha, beta, kappa, grain, options, temperatures) | others
    coordinates, arrays = broadcast(**inputs)
    theory = Theory(grain, dict(zip(inputs, arrays, strict=True)), options, temperatures)
    warn_of(theory.model.cautions(), stacklevel=5)
    return coordinates, theory


def reduced_dataset(
    coordinates: ResultCoordinates, values: Mapping[str, Any], shape: str
) -> xr.Dataset:
    """Return reduced coefficients as a dataset, with their long names and units."""
    # The arrays are copied, since the fields of a state may share memory.
    variables = {name: np.array(value) for name, value in values.items()}
    labels = {name: label for name, label in LABELS.items() if name in variables}
    return coordinates.dataset(variables, labels, shape)
