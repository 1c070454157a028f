"""This closure takes its coefficients from a user's table, against the volume fraction.

The grains themselves set only θ = T_r/T_t, and with it the ratios τ_t = T_t/T and τ_r = T_r/T.
"""

from typing import Any

from closure.errors import InputError
from closure.kinetic.grains import GrainKinetics
from closure.models.base import Cautions, ValidityBound
from closure.models.coefficient_table import KEY, TAU_T_COLUMN, CoefficientTable
from closure.models.dense import DenseModel
from closure.models.one_temperature import ROUND_OFF
from closure.options import DEFAULT_CONTACT_VALUE, Options
from closure.support.arrays import Floats
from closure.two_temperatures.transport import Crowding

LARGEST_UNCERTAINTY = 0.003  # Beyond this error of the interpolation, there is a warning.
LARGEST_SLOPE_UNCERTAINTY = 0.003  # The same holds for the error of a logarithmic slope.
SAME_RATIO = 1e-3  # Values of τ_t that differ by less than this share are equal.
TOO_COARSE = f"the rows of the {KEY} are too far apart"
TOO_ROUGH = f"the slopes of the {KEY} are uncertain"
ROUGHNESS_ADVICE = (
    "stability depends on them. If the values are rounded or noisy, give more digits or a smooth "
    "fit; otherwise add rows"
)


class TabulatedModel(DenseModel):
    """A `TabulatedModel` interpolates a table, and is valid only within the table's rows."""

    name = "table"
    allows_two_temperatures = False

    def __init__(self, grains: GrainKinetics, options: Options) -> None:
        super().__init__(grains, options)
        for key, default in ("closure", None), ("contact_value", DEFAULT_CONTACT_VALUE):
            if getattr(options, key) != default:
                raise InputError(f"{key}: cannot go with a {KEY}, which takes its place; keep one")
        self.table = CoefficientTable(options.closure_table)
        if (last := self.table.phi[-1]) >= (limit := self.packing_limit.min()):
            raise InputError(
                f"{KEY}: its last volume_fraction, {last:g}, must be below the packing_limit, "
                f"{limit:g}; raise that, or drop the last rows"
            )
        self.require_defined(grains.phi)
        own = grains.dilute["tau_t"]
        if TAU_T_COLUMN in self.table.columns:
            given = self.table.columns[TAU_T_COLUMN][0]
            if (is_other := abs(own / given - 1) > SAME_RATIO).any():
                raise InputError(
                    f"{KEY}: was made for tau_t = {given:g}, but these grains have "
                    f"{own[is_other][0]:g}, which changes the meaning of its zeta, lambda and mu"
                )

    def require_defined(self, phi: Floats) -> None:
        first, last = self.table.phi[[0, -1]]
        if (is_outside := (phi < first * (1 - ROUND_OFF)) | (phi > last * (1 + ROUND_OFF))).any():
            raise InputError(
                f"volume_fraction = {phi[is_outside][0]:g}: lies outside the {KEY}, which "
                f"runs from {first:g} to {last:g}"
            )

    def choices(self) -> dict[str, Any]:
        return {KEY: {name: column.tolist() for name, column in self.table.columns.items()}}

    def at(self, phi: Floats) -> dict[str, Any]:
        dilute = self.grains.dilute
        return {name: dilute[name] for name in ("theta", "tau_t", "tau_r")} | self.table.at(phi)

    def crowding(self, phi: Floats) -> Crowding:
        chi = self.table.at(phi)["chi"]
        return Crowding(phi * chi, 1 / chi, self.table.log_slopes(phi)["chi"], phi)

    def slopes(self, phi: Floats, values: dict[str, Any]) -> tuple[Floats, Floats]:
        slopes = self.table.log_slopes(phi)
        return values["Z"] * (1 + slopes["Z"]), slopes["chi"] + slopes["zeta"]

    def spin_viscosity(self, phi: Floats) -> Any:
        # A table does not say which part of its bulk viscosity is the spin's.
        return self.grains.dilute["eta_b"] / self.table.at(phi)["chi"]

    def cautions(self, with_density: bool = True) -> Cautions:
        found, phi = super().cautions(with_density), self.grains.phi
        for name in "alpha", "beta", "kappa", "friction":
            given = self.grains.numbers.get(name)
            if given is not None and (is_other := given != given.flat[0]).any():
                found[f"{name} varies, but a {KEY} is for one kind of grain and does not"] = (
                    is_other
                )
        if not with_density:
            return found
        is_coarse = self.table.uncertainty(phi, phi) > LARGEST_UNCERTAINTY
        is_rough = self.table.slope_uncertainty(phi, phi) > LARGEST_SLOPE_UNCERTAINTY
        if is_coarse.any():
            found[f"{TOO_COARSE}, and may be over {LARGEST_UNCERTAINTY:.1%} off between"] = (
                is_coarse
            )
        if is_rough.any():
            found[f"{TOO_ROUGH}, and {ROUGHNESS_ADVICE}"] = is_rough
        return found

    def _defined_fractions(self) -> tuple[ValidityBound, ValidityBound]:
        first, last = self.table.phi[[0, -1]].tolist()
        return (first, f"the {KEY} begins" if first > 0 else ""), (last, f"the {KEY} ends")
