"""This module lists the physical settings in which two results differ, such as the restitution.

The settings come from the case file that each result stores. Every setting is compared except
listed choices of numerics or of theory, so a new one needs no change here. A value that can be
given in several ways, such as a wall's speed, is first converted to one form in physical units.
"""

import dataclasses
import functools
import itertools
import math
import re
from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr

from closure import Gas, InputError
from hydro.mesh.axes import AXES, SIDES, VELOCITIES
from postprocess.access.driving import (
    bath_parameters,
    changing_ramps,
    has_energy_source,
    highest_frequency,
    shaking_amplitudes,
    shear_of,
)
from postprocess.access.free_flight import open_axis
from postprocess.access.stored_case import case_tables
from postprocess.access.temperatures import temperature_fields
from postprocess.measures.profiles import vertical_axis

Settings = dict[str, Any]  # The keys are dotted. A value of None agrees with any other.
# For each axis of one result, it names the matching axis of the other.
AxisPermutation = Mapping[str, str]

NOT_PHYSICAL = {
    "run", "output", "cells", "unit", "refine", "dense", "packing_limit", "coefficients",
    "reference_state", "temperatures", "closure", "contact_value", "closure_table", "wall_law",
}  # fmt: skip
RELATIVE_TOLERANCE = 1e-4  # A box that is given in another unit has been rounded.
RESTITUTIONS = "alpha", "beta", "restitution"
RESTITUTION_TOLERANCE = 1e-12  # The cooling goes as 1 − α², so a restitution's last digits count.
IDENTITY: AxisPermutation = dict(zip(AXES, AXES, strict=True))
_INITIAL_KEYS = "temperature", "translational_temperature", "rms_speed", "theta"
START_T_T = "the start's T_t"
_GRAINS = {name: name for name in ("shape", "alpha", "beta", "kappa")} | {
    "mass": "grain_mass",
    "diameter": "grain_diameter",
}


class CaseSettings:
    """A `CaseSettings` holds a result's physical settings, with its axes optionally permuted."""

    def __init__(self, run: xr.Dataset, permutation: AxisPermutation = IDENTITY) -> None:
        self.attrs, self.tables, self.permutation = run.attrs, case_tables(run), permutation

    @functools.cached_property
    def uniform_start(self) -> tuple[float, float, float]:
        """Return T_t, T_r/T_t and T_t/T of the initial gas, before any perturbation is added.

        T_t, T_r and T are the translational, rotational and overall temperatures.
        """
        attrs, table = self.attrs, self.tables.get("gas")
        recorded = attrs["T_mean"] * attrs["tau_t"], attrs["theta"], attrs["tau_t"]
        if not table:
            return recorded
        T_t = table.get("translational_temperature")
        if speed := table.get("rms_speed"):
            T_t = attrs["grain_mass"] * speed**2 / (2 if attrs["shape"] == "disks" else 3)
        given = {f.name: table[f.name] for f in dataclasses.fields(Gas) if f.name in table}
        given |= {"volume_fraction": attrs["volume_fraction"]}
        try:
            gas = Gas(**given | ({"temperature": T_t} if T_t else {}))
        except InputError:
            return T_t or recorded[0], *recorded[1:]
        tau_t = gas.reduced["tau_t"]
        return T_t or tau_t * gas.temperature, gas.reduced["theta"], tau_t

    @property
    def is_smooth(self) -> bool:
        return bool(self.attrs["beta"] == -1 or self.attrs.get("friction") == 0)

    @property
    def keeps_energy(self) -> bool:
        """Return whether nothing heats or cools the gas, so that it keeps its initial energy."""
        walls = (self._wall(side) for side in self.tables.get("domain", {}).get("walls", {}))
        passive = {"slip", "accommodation", "open"}
        exchanges = any(wall.keys() - passive for wall in walls)
        return not (self.attrs["zeta"] or has_energy_source(self.attrs) or exchanges)

    def problem(self) -> Settings:
        """Return the settings of the grains, the bath and the box."""
        others = _without(self.tables, "gas", "domain", "initial", "ramps")
        ramps = changing_ramps(self.attrs).items()
        others["ramps"] = {self._key(key): f"{c.values} at t = {c.times}" for key, c in ramps}
        return _flat({"gas": self._gas(), "domain": self._domain()} | others)

    def walls(self, by_description: bool) -> dict[str, Settings]:
        """Return the settings of each wall by the wall's name, leaving out any that have no effect.

        With `by_description`, the only setting is the wall's description in words, which a result
        has even without a stored case.
        """
        return {
            f"{self.permutation[axis]}_{side}": {"description": self.attrs[f"wall_{axis}_{side}"]}
            if by_description
            else self._wall(f"{axis}_{side}")
            for axis, side in itertools.product(self.attrs["wall_axes"], SIDES)
        }

    def start(self) -> Settings:
        """Return the settings of the initial condition, as the case describes it."""
        table, (T_t, theta, _) = dict(self.tables.get("initial", {})), self.uniform_start
        if not table.get("noise"):
            table |= {"noise_band": None, "seed": None}
        for name, parts in table.items():
            if isinstance(parts, list):
                kept = [self._pattern(part) for part in parts if part.get("amplitude", True)]
                # Waves add up in any order, but a region covers the earlier ones.
                table[name] = kept if name == "regions" else sorted(kept, key=repr)
            elif isinstance(parts, dict):
                table[name] = self._pattern(parts) if parts.get("difference", True) else {}
        spins = "T_r" in temperature_fields(self.attrs).evolved and not self.is_smooth
        settings = {START_T_T: T_t, "the start's theta": theta if spins else None}
        if axis := open_axis(self.attrs):
            settings["the start's depth"] = self._length(axis)
        return settings | _flat({"initial": table})

    def _gas(self) -> dict[str, Any]:
        attrs, axis = self.attrs, open_axis(self.attrs)
        gas = {key: attrs[name] for key, name in _GRAINS.items()}
        gas["friction"] = attrs.get("friction", math.inf)
        if self.is_smooth:
            gas |= {"beta": -1.0, "kappa": None, "friction": None}
        # Below an open top the grains spread as they like, and only their number counts.
        gas["volume_fraction"] = None if axis else attrs["volume_fraction"]
        area = attrs["grain_diameter"] ** (1 if attrs["shape"] == "disks" else 2)
        gas["layers"] = attrs["n_mean"] * self._length(axis) * area if axis else None
        table = self.tables.get("gas", {})
        bath = dict[str, Any](bath_parameters(attrs))
        bath |= {} if bath["power"] else {"spin_share": None}
        gas["bath"] = _without(table.get("bath", {}), "steady_temperature") | bath
        return _without(table, *_INITIAL_KEYS) | gas

    def _domain(self) -> dict[str, Any]:
        attrs, table = self.attrs, self.tables.get("domain", {})
        closed = [a for a in AXES if f"length_{a}" in attrs and a != open_axis(attrs)]
        shaking = {
            "frequency": highest_frequency(attrs),
            "amplitude": {
                self.permutation[a]: size for a, size in shaking_amplitudes(attrs).items()
            },
        }
        return _without(table, "walls", "reduced_gravity") | {
            # An axis that a case lacks stands for a periodic one of any length.
            "length": {self.permutation[a]: self._length(a) if a in closed else None for a in AXES},
            "gravity": {self.permutation[a]: attrs[f"gravity_{a}"] for a in AXES},
            "shaking": table.get("shaking", {}) | shaking,
            "shear": self._shear(),
        }

    def _key(self, key: str) -> str:
        """Return a key of the case, with the axis of its wall and of its component permuted."""
        key = re.sub(r"(?<=walls\.)[xyz]", lambda axis: self.permutation[axis[0]], key)
        return re.sub(
            r"(?<=\[)\d", lambda j: str(AXES.index(self.permutation[AXES[int(j[0])]])), key
        )

    def _shear(self) -> dict[str, Any]:
        if not (shear := shear_of(self.attrs)):
            return {}
        flow, gradient = (self.permutation[AXES[axis]] for axis in (shear.flow, shear.gradient))
        return {"rate": shear.rate, "field": f"u_{flow}", "axis": gradient}

    def _length(self, axis: str) -> float:
        return float(self.attrs[f"length_{axis}"] * self.attrs["mean_free_path"])

    def _wall(self, side: str) -> Settings:
        """Return one wall's settings in physical units, in one form however the user gave them."""
        wall = _without(self.tables["domain"]["walls"][side])
        speed = math.sqrt(self.uniform_start[0] / self.attrs["grain_mass"])
        reduced = [speed * part for part in wall.pop("reduced_velocity", ())]
        velocity = wall.pop("velocity", reduced)
        if "reduced_vibration_speed" in wall:
            wall["vibration_speed"] = speed * wall.pop("reduced_vibration_speed")
        if "vibration_amplitude" in wall:
            # A vibrating wall stays in place, so only its speed acts on the grains.
            amplitude, frequency = wall.pop("vibration_amplitude"), wall.pop("vibration_frequency")
            wall["vibration_speed"] = math.tau * frequency * amplitude
        if wall.keys() & {"restitution", "accommodation", "vibration_speed"}:
            wall["slip"] = not wall.get("accommodation")
        if wall.get("restitution") == 1:
            del wall["restitution"]
        if not wall.get("slip"):
            wall["velocity"] = self._vector(velocity)
        return {key: value for key, value in _flat(wall).items() if value}

    def _vector(self, parts: list[float]) -> dict[str, float]:
        return dict(
            sorted((self.permutation[a], x) for a, x in zip(AXES, parts, strict=False) if x)
        )

    def _pattern(self, table: dict[str, Any]) -> dict[str, Any]:
        """Return the settings of an initial wave, region or shear in a form that can be compared.

        The axes are permuted, and a region's corners become fractions of the box.
        """
        names = {**self.permutation, **{u: f"u_{self.permutation[u[-1]]}" for u in VELOCITIES}}
        pattern = {
            names.get(key, key): names.get(value, value) if isinstance(value, str) else value
            for key, value in table.items()
        }
        if "wave" in table:
            pattern["wave"] = self._vector(table["wave"])
        for corner, whole in ("lower", 0), ("upper", 1):
            along = zip(AXES, table.get(corner, ()), self.tables["domain"]["length"], strict=False)
            shares = {self.permutation[axis]: min(max(x / side, 0), 1) for axis, x, side in along}
            if shares:
                pattern[corner] = {self.permutation[a]: whole for a in AXES} | shares
        return pattern


def matched_settings(first: xr.Dataset, second: xr.Dataset) -> tuple[CaseSettings, CaseSettings]:
    """Return both results' settings, with the axes of `second` permuted to match `first` best.

    The vertical axes are always matched with each other.
    """
    own, (up, other_up) = CaseSettings(first), map(vertical_axis, (first, second))
    permutations = [dict(zip(AXES, order, strict=True)) for order in itertools.permutations(AXES)]
    # Among equally good permutations, the one that moves the fewest axes comes first.
    permutations.sort(
        key=lambda permutation: sum(axis != turned for axis, turned in permutation.items())
    )
    others = [
        CaseSettings(second, permutation)
        for permutation in permutations
        if permutation[other_up] == up
    ]
    return own, min(others, key=lambda other: len(differences_in_problem(own, other)))


def differences_in_problem(first: CaseSettings, second: CaseSettings) -> list[str]:
    """Return a text for each difference in the grains, the bath or the box, with both values."""
    names = {f"domain.length.{axis}": f"the length along {axis}" for axis in AXES}
    for axis in AXES:
        where = "across the walls of" if axis in first.attrs["wall_axes"] else "along"
        names[f"domain.gravity.{axis}"] = f"the gravity {where} {axis}"
        names[f"domain.shaking.amplitude.{axis}"] = f"the shaking's amplitude along {axis}"
    found = differing(first.problem(), second.problem())
    texts = [f"{names.get(key, key)} ({values})" for key, values in found]
    return texts + list(_differences_in_walls(first, second))


def differences_in_start(first: CaseSettings, second: CaseSettings) -> Iterator[tuple[str, str]]:
    """Yield each setting of the initial condition that differs, with both values."""
    starts, gases = first.start(), [each.tables["gas"] for each in (first, second)]
    if all(gases[0].get(name) == gases[1].get(name) for name in _INITIAL_KEYS):
        # How one temperature is shared between translation and spin is up to the model.
        starts[START_T_T] = None
    return differing(starts, second.start())


def _differences_in_walls(first: CaseSettings, second: CaseSettings) -> Iterator[str]:
    lacks_a_case = not (first.tables and second.tables)
    walls = first.walls(lacks_a_case), second.walls(lacks_a_case)
    for axis, side in itertools.product(AXES, SIDES):
        a, b = (each.get(f"{axis}_{side}") for each in walls)
        if a is None or b is None:
            found = [] if a is b else [f"only the {'second' if a is None else 'first'} has one"]
        else:
            for own, other, settings in (a, b, first), (b, a, second):
                if "temperature" in own and "translational_temperature" in other:
                    tau_t = settings.uniform_start[2]
                    own["translational_temperature"] = tau_t * own.pop("temperature")
            found = [f"{axis}_{side}.{key}: {values}" for key, values in differing(a, b)]
        if found:
            yield f"the wall at the {side}imum of {axis} ({'; '.join(found)})"


def differing(first: Settings, second: Settings) -> Iterator[tuple[str, str]]:
    """Yield each key whose values differ, with both of them as text."""
    for key in first | second:
        a, b = first.get(key, "not set"), second.get(key, "not set")
        if a is None or b is None or a == b:
            continue
        if not all(isinstance(x, int | float) and not isinstance(x, bool) for x in (a, b)):
            yield key, f"{_shown(a)} and {_shown(b)}"
        elif isinstance(a, int) and isinstance(b, int):
            yield key, f"{a} and {b}"
        elif key.endswith(RESTITUTIONS):
            if abs(a - b) > RESTITUTION_TOLERANCE:
                yield key, f"{a:.13g} and {b:.13g}"
        elif not math.isclose(a, b, rel_tol=RELATIVE_TOLERANCE):
            yield key, f"{a:.5g} and {b:.5g}"


def _shown(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.13g}" if isinstance(value, float) else str(value)


def _without(table: dict[str, Any], *names: str) -> dict[str, Any]:
    """Return the settings without those in `names`, and without choices of numerics or theory."""
    return {key: value for key, value in table.items() if key not in {*names, *NOT_PHYSICAL}}


def _flat(tables: Mapping[Any, Any], prefix: str = "") -> Settings:
    """Flatten nested dictionaries and lists into one dictionary, with keys like "gas.alpha"."""
    settings: Settings = {}
    for key, value in tables.items():
        if isinstance(value, list | dict):
            parts = dict(enumerate(value)) if isinstance(value, list) else value
            settings |= _flat(parts, f"{prefix}{key}.")
        else:
            settings[f"{prefix}{key}"] = value
    return settings
