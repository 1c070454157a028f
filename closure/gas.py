"""One gas: its grains and its uniform starting state."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from closure.cautions import cautions_about
from closure.errors import InputError, OutsideTheory
from closure.kinetic.reference_scales import Scales, first_unrepresentable, scales
from closure.kinetic.replacing import REPLACEABLE
from closure.kinetic.shapes import Shape, shape_named
from closure.kinetic.sonine import is_valid
from closure.support.ranges import POSITIVE
from closure.theory import MUST_BE_POSITIVE, REPLACED, Options, Theory

_KEYWORDS = (
    "alpha",
    "beta",
    "kappa",
    "shape",
    *(field.name for field in dataclasses.fields(Options)),
)


@dataclass(frozen=True)
class Gas:
    """A uniform gas of identical grains, in any consistent units, with a valid closure.

    `alpha` and `beta` are the normal and tangential restitution, and `kappa` is 4I/(mσ²); None
    becomes a uniform grain's. `temperature` is T, the mean over all degrees of freedom, as an
    energy. `dense` chooses the Enskog closure, up to the volume fraction `packing_limit`;
    `friction`, `coefficients` and `reference_state` are as for the function `coefficients`. Bad
    values raise `InputError`.
    """

    alpha: float
    beta: float
    kappa: float | None = None
    shape: str = "spheres"
    volume_fraction: float = 0.001
    temperature: float = 1.0
    mass: float = 1.0
    diameter: float = 1.0
    _: KW_ONLY
    dense: bool = False
    packing_limit: float | None = None
    friction: float | None = None
    coefficients: Mapping[str, float] | None = dataclasses.field(default=None, hash=False)
    reference_state: str = "cooling"

    def __post_init__(self) -> None:
        inputs = self._options.inputs(self.alpha, self.beta, self.kappa, self._grain)
        inputs |= {
            key: (getattr(self, key), POSITIVE) for key in ("temperature", "mass", "diameter")
        }
        numbers = {key: allowed.scalar(key, value) for key, (value, allowed) in inputs.items()}
        POSITIVE.scalar("volume_fraction", self.volume_fraction)
        own = {key.removeprefix(REPLACED): numbers.pop(key) for key in inputs if REPLACED in key}
        for key, value in (numbers | {"coefficients": own or None}).items():
            object.__setattr__(self, key, value)
        self._check_closure()
        self._check_scales()

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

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
        """ℓ; in a dense gas the true one, the dilute gas's over χ."""
        return float(self._scales.mean_free_path) / self._reduced.get("chi", 1.0)

    @cached_property
    def collision_frequency(self) -> float:
        """ν, the rate of the clock s."""
        return float(self._scales.collision_frequency) * self._reduced.get("chi", 1.0)

    @cached_property
    def thermal_speed(self) -> float:
        """v = √(τ_t T/m)."""
        return float(self._scales.thermal_speed)

    @property
    def reduced(self) -> dict[str, float]:
        """The variables of `coefficients` as floats (`valid` is 1.0), in a dict of your own."""
        return dict(self._reduced)

    @cached_property
    def critical_length(self) -> float:
        """L_c, in mean free paths."""
        return float(np.minimum(*self._theory.critical_lengths()))

    @cached_property
    def _grain(self) -> Shape:
        return shape_named(self.shape)

    @property
    def _options(self) -> Options:
        return Options(
            **{field.name: getattr(self, field.name) for field in dataclasses.fields(Options)}
        )

    @cached_property
    def _theory(self) -> Theory:
        inputs = self._options.inputs(self.alpha, self.beta, self.kappa, self._grain)
        numbers = {key: np.array(value, dtype=float) for key, (value, _) in inputs.items()}
        return Theory(self._grain, numbers, self._options)

    @cached_property
    def _reduced(self) -> dict[str, float]:
        floats = {name: float(value) for name, value in self._theory.values.items()}
        return {**floats, "valid": float(self._theory.valid)}

    @cached_property
    def _scales(self) -> Scales:
        n, T = np.array([self.number_density, self.temperature])
        return scales(self._grain, self._reduced["tau_t"], self.mass, self.diameter, n, T)

    def _check_closure(self) -> None:
        values = self._reduced
        if values["valid"]:
            return
        dilute = self._theory.dilute
        if math.isnan(dilute["tau_r"] + dilute["eta_b"]):
            raise InputError(
                f"kappa = {self.kappa}: so small that the closure overflows; "
                "raise it, or use 0 for smooth grains"
            )
        failed = next(name for name in REPLACEABLE if math.isnan(values[name]))
        if self.dense and is_valid(dilute):
            raise OutsideTheory(
                f"volume_fraction = {self.volume_fraction}: the dense closure is invalid there for "
                f"these grains ({failed} is negative); lower it"
            )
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


def gas_with(alpha: float, beta: float, kappa: float | None, shape: str, options: Options) -> Gas:
    """Unlike `Gas`, this has no default volume fraction for a dense gas."""
    options.inputs(alpha, beta, kappa, shape_named(shape))
    given = {name: value for name, value in vars(options).items() if value is not None}
    return Gas(alpha, beta, kappa, shape, **given)


def theory_of(gas: Gas) -> Theory:
    """For the other packages; its arrays have no dimension."""
    return gas._theory


def keywords_of(gas: Gas) -> dict[str, Any]:
    """The arguments with which `critical_lengths` and its like describe this gas."""
    theory_of(gas).require_cooling("this theory")
    return {name: getattr(gas, name) for name in _KEYWORDS if name != "reference_state"}


def driven_dissipation_gap(gas: Gas) -> float:
    """How far the two reference states' dissipation at one T_t differs, over the larger."""
    states = map(theory_of(gas).state_when, (False, True))
    low, high = sorted(float(state.zeta / state.share_t) for state in states)
    return 1 - low / high if high else 0.0


def cautions_of(gas: Gas, with_density: bool = True) -> list[str]:
    return list(cautions_about(theory_of(gas), with_density))


def why_always_unstable(gas: Gas) -> str:
    """Of a gas whose critical length is 0."""
    cause = "eta* = 0" if gas.reduced["eta"] == 0 else "mu* >= lambda*"
    text = f"{cause}, so every wavelength is unstable (L_c = 0) and no run converges with the grid"
    return text + "; this is likely an artefact of the closure" * (not gas.coefficients)


def valid_fractions(gas: Gas) -> tuple[tuple[float, str], tuple[float, str]]:
    """The nearest volume fractions below and above the gas's at which a coefficient turns negative.

    Each comes with that coefficient's name, which is empty at vacuum and at the packing limit.
    """
    ends, theory = [(0.0, ""), (gas.packing_limit or math.inf, "")], theory_of(gas)
    for side in range(2 * gas.dense):
        phi = np.linspace(gas.volume_fraction, ends[side][0], 4000, endpoint=False)
        values = theory.at(phi)
        for name in MUST_BE_POSITIVE:
            if (negative := np.flatnonzero(values[name] < 0)).size:
                ends[side] = (max, min)[side](ends[side], (float(phi[negative[0] - 1]), name))
    return ends[0], ends[1]
