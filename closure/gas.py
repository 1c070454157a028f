"""One gas: its grains and its uniform starting state."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np

from closure.errors import InputError, OutsideTheory
from closure.kinetic.reference_scales import ReferenceScales, first_unrepresentable, scales
from closure.kinetic.replacing import REPLACEABLE
from closure.kinetic.shapes import Shape, shape_named
from closure.kinetic.sonine import is_valid
from closure.support.ranges import POSITIVE
from closure.theory import MUST_BE_POSITIVE, REPLACED, Options, Theory
from closure.two_temperatures.bath import Balance, Bath, Steadiness
from closure.two_temperatures.linear_waves import both_thresholds
from closure.two_temperatures.local_coefficients import contacts_of, shares_at
from closure.two_temperatures.options import INVALID, Temperatures, check_valid, uniform_state
from closure.two_temperatures.settling import settled, starting_values
from closure.validity import FOLD, cautions_about

_KEYWORDS = (
    "alpha",
    "beta",
    "kappa",
    "shape",
    "temperatures",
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

    With `temperatures=2`, T_t and T_r are apart, and `theta` is their ratio T_r/T_t. `bath` maps
    "power" or "steady_temperature", "spin_share", "drag" and "spin_drag" to absolute values, and
    implies two temperatures. The gas keeps the θ and the power that these settle.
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
    temperatures: int | None = None
    theta: float | None = None
    bath: Mapping[str, float] | None = dataclasses.field(default=None, hash=False)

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
        self._count_temperatures()
        if self.temperatures == 2:
            self._settle_theta_and_bath()
            self._check_two_temperatures()
        else:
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
        """The variables of `coefficients` as floats (`valid` is 1.0), in a dict of your own.

        With two temperatures it also has `tau_t` and `tau_r`, and the cooling state's `zeta`.
        """
        return dict(self._reduced)

    @cached_property
    def critical_length(self) -> float:
        """L_c, in mean free paths; NaN in a bath, or if the cooling state's closure is invalid."""
        if bath_of(self).acts:
            return math.nan
        return float(np.minimum(*both_thresholds(self._theory, self.temperatures == 2)))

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
        if self.temperatures == 2:
            theta = self.theta or 0.0
            tau_t = float(shares_at(theta, self._grain)[0])
            T_t, nu = tau_t * self.temperature, self._frequency_with(tau_t)
            return starting_values(self._theory, theta, bath_of(self), T_t, nu)
        floats = {name: float(value) for name, value in self._theory.values.items()}
        return {**floats, "valid": float(self._theory.valid)}

    @cached_property
    def _scales(self) -> ReferenceScales:
        return self._scales_with(self._reduced["tau_t"])

    def _scales_with(self, tau_t: float) -> ReferenceScales:
        n, T = np.array([self.number_density, self.temperature])
        return scales(self._grain, tau_t, self.mass, self.diameter, n, T)

    def _frequency_with(self, tau_t: float) -> float:
        chi = self._theory.contact(self._theory.phi)[0]
        return float(chi * self._scales_with(tau_t).collision_frequency)

    def _count_temperatures(self) -> None:
        if self.bath is not None and self.temperatures == 1:
            raise InputError("temperatures = 1: a gas in a bath has two; leave it out")
        count = 2 if self.temperatures is None and self.bath is not None else self.temperatures
        chosen = Temperatures(count, self.theta)
        chosen.inputs(self._options)
        if self.bath is not None and self.reference_state != "cooling":
            raise InputError("reference_state: only chooses a theta, as a bath does; keep one")
        object.__setattr__(self, "temperatures", 2 if chosen.are_two else 1)

    def _settle_theta_and_bath(self) -> None:
        self._check_scales(with_tau_t=1.0)
        nu = self._frequency_with(1.0)
        theta, bath = settled(self._theory, self.theta, self.bath, self.temperature, nu)
        object.__setattr__(self, "bath", bath and bath._asdict())
        object.__setattr__(self, "theta", theta)
        if self.reference_state != "cooling":
            # It has chosen θ, and is of no further account.
            object.__setattr__(self, "reference_state", "cooling")
            del self.__dict__["_theory"]

    def _check_two_temperatures(self) -> None:
        if not self._reduced["valid"]:
            raise OutsideTheory(
                f"theta = {self.theta:.6g}: the closure with two temperatures is invalid there for "
                f"these grains ({INVALID}); raise alpha, or start from another theta"
            )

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

    def _check_scales(self, with_tau_t: float | None = None) -> None:
        # In two steps, because the scales divide by the volume.
        failed = first_unrepresentable({"grain_volume": np.asarray(self.grain_volume)})
        key = "diameter"
        if failed is None:
            density = {"number_density": np.asarray(self.number_density)}
            own = self._scales if with_tau_t is None else self._scales_with(with_tau_t)
            failed = first_unrepresentable(density | own._asdict())
            # No single input is at fault, so blame the one that weighs most.
            powers = {"volume_fraction": 1, "temperature": 1, "mass": 1, "diameter": self.d}
            key = max(powers, key=lambda name: powers[name] * abs(math.log(getattr(self, name))))
        if failed is not None:
            raise InputError(
                f"{key} = {getattr(self, key)}: puts the {failed} out of a double's range; "
                "use a value nearer 1"
            )


def gas_with(
    alpha: float,
    beta: float,
    kappa: float | None,
    shape: str,
    options: Options,
    chosen: Temperatures | None = None,
) -> Gas:
    """Unlike `Gas`, this has no default volume fraction for a dense gas, and drags are over ν."""
    chosen = chosen or Temperatures()
    options.inputs(alpha, beta, kappa, shape_named(shape))
    given = {name: value for name, value in vars(options).items() if value is not None}
    if not chosen.heated:
        return Gas(alpha, beta, kappa, shape, **given, temperatures=chosen.temperatures)
    bath = {n: allowed.scalar(n, value) for n, (value, allowed) in chosen.inputs(options).items()}
    inputs = options.inputs(alpha, beta, kappa, grain := shape_named(shape))
    numbers = {n: np.array(allowed.scalar(n, value)) for n, (value, allowed) in inputs.items()}
    arrays = {name: np.array(value) for name, value in bath.items()}
    theta = float(uniform_state(Theory(grain, numbers, options), arrays)[0])
    check_valid(theta, True, bath["spin_share"])
    # Smooth elastic grains serve to find ν, since their closure is always valid.
    nu = Gas(1.0, -1.0, None, shape, **given)._frequency_with(float(shares_at(theta, grain)[0]))
    bath |= {name: bath[name] * nu for name in ("drag", "spin_drag")}
    return Gas(alpha, beta, kappa, shape, **given, theta=theta, bath=bath)


def theory_of(gas: Gas) -> Theory:
    """The closure of its grains with one temperature. Its arrays have no dimension."""
    return gas._theory


def bath_of(gas: Gas) -> Bath:
    return Bath(**(gas.bath or {}))


def steady_in_its_bath(gas: Gas) -> Steadiness | None:
    """None if the bath holds no uniform gas steady."""
    if gas.bath is None:
        return None
    return Balance(gas._theory, gas.bath, gas.temperature, gas._frequency_with(1.0)).steady()


def heating_of(gas: Gas) -> dict[str, float]:
    """The `spin_share`, `drag` and `spin_drag` with which `heated` describes its steady state."""
    bath, steady = bath_of(gas), steady_in_its_bath(gas)
    if steady is None and (bath.acts or gas._theory.state.zeta > 0):
        raise OutsideTheory(
            f"gas.bath: holds no uniform gas steady, {bath.why_unsteady(gas._theory)}"
        )
    nu = gas._frequency_with(1.0) * math.sqrt(steady.T_t / gas.temperature if steady else 1.0)
    return {"spin_share": bath.spin_share, "drag": bath.drag / nu, "spin_drag": bath.spin_drag / nu}


def follows_spin(gas: Gas) -> bool:
    """Whether T_r is a field of its own. For smooth grains it is 0 throughout."""
    return gas.temperatures == 2 and not contacts_of(gas._theory).are_smooth


def keywords_of(gas: Gas) -> dict[str, Any]:
    """The arguments with which `critical_lengths` and its like describe this gas."""
    theory_of(gas).require_cooling("this theory")
    if bath_of(gas).acts:
        raise InputError("gas.bath: this theory is of the freely cooling gas; leave the bath out")
    return {name: getattr(gas, name) for name in _KEYWORDS if name != "reference_state"}


def driven_dissipation_gap(gas: Gas) -> float:
    """How far the two reference states' dissipation at one T_t differs, over the larger."""
    states = map(theory_of(gas).state_when, (False, True))
    low, high = sorted(float(state.zeta / state.share_t) for state in states)
    return 1 - low / high if high else 0.0


def cautions_of(gas: Gas, with_density: bool = True) -> list[str]:
    texts = cautions_about(theory_of(gas), with_density)
    return [text for text in texts if not (text == FOLD and gas.temperatures == 2)]


def why_always_unstable(gas: Gas) -> str:
    """Of a gas whose critical length is 0."""
    cause = "eta* = 0" if gas.reduced["eta"] == 0 else "mu* >= lambda*"
    if follows_spin(gas):
        cause = "the density's gradient carries more heat than the temperatures' do"
    text = f"{cause}, so every wavelength is unstable (L_c = 0) and no run converges with the grid"
    return text + "; this is likely an artefact of the closure" * (not gas.coefficients)


def valid_fractions(gas: Gas) -> tuple[tuple[float, str], tuple[float, str]]:
    """The nearest volume fractions below and above the gas's at which a coefficient turns negative.

    Each comes with that coefficient's name, which is empty at vacuum and at the packing limit.
    """
    ends, theory = [(0.0, ""), (gas.packing_limit or math.inf, "")], theory_of(gas)
    # With two temperatures it depends on θ too, so the solver looks at each cell.
    for side in range(2 if gas.dense and gas.temperatures != 2 else 0):
        phi = np.linspace(gas.volume_fraction, ends[side][0], 4000, endpoint=False)
        values = theory.at(phi)
        for name in MUST_BE_POSITIVE:
            if (negative := np.flatnonzero(values[name] < 0)).size:
                ends[side] = (max, min)[side](ends[side], (float(phi[negative[0] - 1]), name))
    return ends[0], ends[1]
