"""One gas: its grains and its uniform starting state."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from closure.cautions import cautions_about
from closure.errors import InputError, OutsideTheory
from closure.kinetic.cooling import cooling_state
from closure.kinetic.reference_scales import Scales, first_unrepresentable, scales
from closure.kinetic.shapes import Shape, kappa_range, shape_named, volume_fraction_range
from closure.kinetic.sonine import is_valid, reduced_values
from closure.support.ranges import ALPHA, BETA, POSITIVE


@dataclass(frozen=True)
class Gas:
    """A uniform gas of identical grains, in any consistent units, with a valid closure.

    `alpha` and `beta` are the normal and tangential restitution, and `kappa` is 4I/(mσ²); None
    becomes a uniform grain's. `temperature` is T, the mean over all degrees of freedom, as an
    energy. Bad values raise `InputError`.
    """

    alpha: float
    beta: float
    kappa: float | None = None
    shape: str = "spheres"
    volume_fraction: float = 0.001
    temperature: float = 1.0
    mass: float = 1.0
    diameter: float = 1.0

    def __post_init__(self) -> None:
        grain = self._grain
        if self.kappa is None:
            object.__setattr__(self, "kappa", grain.uniform_kappa)
        ranges = {
            "alpha": ALPHA,
            "beta": BETA,
            "kappa": kappa_range(grain),
            "volume_fraction": volume_fraction_range(grain),
            "temperature": POSITIVE,
            "mass": POSITIVE,
            "diameter": POSITIVE,
        }
        for key, allowed in ranges.items():
            object.__setattr__(self, key, allowed.scalar(key, getattr(self, key)))
        self._check_closure()
        self._check_scales()

    @property
    def d(self) -> int:
        """Translational degrees of freedom, whatever the dimension of the grid."""
        return self._grain.d

    @property
    def f(self) -> int:
        """Translational and rotational degrees of freedom."""
        return self._grain.f

    @property
    def close_packing(self) -> float:
        """Volume fraction of random close packing."""
        return self._grain.close_packing

    @property
    def conductivity_ratio(self) -> float:
        """m λ0/η0."""
        return self._grain.conductivity_ratio

    @property
    def free_path_ratio(self) -> float:
        """ν ℓ/v, a constant of the shape."""
        return self._grain.free_path_ratio

    @cached_property
    def grain_volume(self) -> float:
        """Volume of a sphere or area of a disk: the volume fraction over n."""
        # A product overflows to inf, where a power would raise.
        return self._grain.unit_volume * math.prod([self.diameter] * self.d)

    @cached_property
    def number_density(self) -> float:
        """n."""
        return self.volume_fraction / self.grain_volume

    @cached_property
    def mean_free_path(self) -> float:
        """ℓ."""
        return float(self._scales.mean_free_path)

    @cached_property
    def collision_frequency(self) -> float:
        """ν, the rate of the clock s."""
        return float(self._scales.collision_frequency)

    @cached_property
    def thermal_speed(self) -> float:
        """v = √(τ_t T/m)."""
        return float(self._scales.thermal_speed)

    @property
    def reduced(self) -> dict[str, float]:
        """The variables of `coefficients` as floats (`valid` is 1.0), in a dict of your own."""
        return dict(self._reduced)

    @property
    def cautions(self) -> list[str]:
        """Why the theory may not be trusted for these grains, if there is a reason."""
        return list(cautions_about(self.beta, self.kappa or 0.0))

    @cached_property
    def _grain(self) -> Shape:
        return shape_named(self.shape)

    @cached_property
    def _reduced(self) -> dict[str, float]:
        alpha, beta, kappa = np.array([self.alpha, self.beta, self.kappa])
        values = reduced_values(cooling_state(alpha, beta, kappa, self._grain))
        floats = {name: float(value) for name, value in values.items()}
        return {**floats, "valid": float(is_valid(values))}

    @cached_property
    def _scales(self) -> Scales:
        n, T = np.array([self.number_density, self.temperature])
        return scales(self._grain, self._reduced["tau_t"], self.mass, self.diameter, n, T)

    def _check_closure(self) -> None:
        values = self._reduced
        if values["valid"]:
            return
        if math.isnan(values["tau_r"] + values["eta_b"]):
            raise InputError(
                f"kappa = {self.kappa}: so small that the closure overflows; "
                "raise it, or use 0 for smooth grains"
            )
        failed = next(name for name, value in values.items() if math.isnan(value))
        raise OutsideTheory(
            f"kappa = {self.kappa}: the closure is invalid for {self.shape} with "
            f"alpha = {self.alpha} and beta = {self.beta} ({failed} or its denominator is "
            "not positive); raise kappa or alpha"
        )

    def _check_scales(self) -> None:
        # In two steps, because the scales divide by the volume.
        failed = first_unrepresentable({"grain_volume": np.asarray(self.grain_volume)})
        key = "diameter"
        if failed is None:
            density = {"number_density": np.asarray(self.number_density)}
            failed = first_unrepresentable(density | self._scales._asdict())
            # No single input is at fault, so blame the one that weighs most.
            powers = {"volume_fraction": 1, "temperature": 1, "mass": 1, "diameter": self.d}
            key = max(powers, key=lambda name: powers[name] * abs(math.log(getattr(self, name))))
        if failed is not None:
            raise InputError(
                f"{key} = {getattr(self, key)}: puts the {failed} out of a double's range; "
                "use a value nearer 1"
            )
