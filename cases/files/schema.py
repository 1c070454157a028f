"""This module defines the keys of a case file, with their types and defaults.

docs/reference/cases.md explains each key.
"""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from cases.files import key_advice
from cases.files.tables import (
    AnyNumber,
    Choice,
    Count,
    Limit,
    Number,
    OneOrMore,
    Positive,
    Table,
    Whole,
    closest_match,
)
from hydro.model.schedule import DEFAULT_TOLERANCE, Method

MOST_RAMP_TIMES = 10_000
PerAxis = Field(min_length=1, max_length=3)
Vector = Annotated[OneOrMore[Number], PerAxis]
NotNegative = Annotated[Number, Field(ge=0)]
Velocity = Literal["u_x", "u_y", "u_z"]
FieldName = Annotated[
    Literal["n", "T", "T_t", "T_r", Velocity],
    BeforeValidator(lambda name: "T" + name[1:] if name in ("t", "t_t", "t_r") else name),
]


def _without_unset(table: Any) -> Any:
    if not isinstance(table, dict):
        return table
    return {key: value for key, value in table.items() if value is not None}


class CaseTable(Table):
    """A `CaseTable` is a section of a case file. Its errors say where a misplaced key belongs."""

    @classmethod
    def advice_for(cls, key: str) -> str:
        homes = [
            f"[{name}]" for name, table in _TABLES_BY_NAME.items() if key in table.model_fields
        ]
        if homes and key not in cls.advice and not closest_match(key, cls.model_fields):
            return f"a key of that name belongs in {' or '.join(homes)}"
        return super().advice_for(key)


class BathTable(CaseTable):
    advice = key_advice.BATH
    alternatives = (("power", "steady_temperature"),)

    power: AnyNumber | None = None
    steady_temperature: AnyNumber | None = None
    spin_share: AnyNumber | None = None
    drag: AnyNumber | None = None
    spin_drag: AnyNumber | None = None


class GasTable(CaseTable):
    """This table describes the grains. The ranges of its values are checked by `closure.Gas`."""

    advice = key_advice.GAS
    alternatives = (
        ("temperature", "translational_temperature", "rms_speed"),
        ("volume_fraction", "layers"),
    )
    shape: Choice[Literal["spheres", "disks"]] = "spheres"
    alpha: AnyNumber
    beta: AnyNumber
    kappa: AnyNumber | None = None
    volume_fraction: AnyNumber = 0.001
    layers: Positive | None = None
    temperature: AnyNumber | None = None
    translational_temperature: Positive | None = None
    rms_speed: Positive | None = None
    mass: AnyNumber = 1.0
    diameter: AnyNumber = 1.0
    dense: bool | None = None
    packing_limit: AnyNumber | None = None
    friction: AnyNumber | None = None
    coefficients: Annotated[dict[str, AnyNumber], BeforeValidator(_without_unset)] | None = None
    reference_state: Choice[Literal["cooling", "driven"]] | None = None
    temperatures: Whole | None = None
    theta: AnyNumber | None = None
    bath: BathTable | None = None
    closure: str | None = None
    contact_value: str | None = None
    closure_table: Any = None  # This is a file's name, or a table of columns.


class WallTable(CaseTable):
    advice = key_advice.WALL
    alternatives = (
        ("velocity", "reduced_velocity"),
        ("temperature", "translational_temperature", "heat_flux"),
        ("vibration_speed", "reduced_vibration_speed", "vibration_amplitude"),
        ("vibration_speed", "reduced_vibration_speed", "vibration_frequency"),
    )
    slip: bool = False
    velocity: Vector | None = None
    reduced_velocity: Vector | None = None
    temperature: Positive | None = None
    translational_temperature: Positive | None = None
    heat_flux: Number | None = None
    restitution: Annotated[Number, Field(gt=0, le=1)] | None = None
    accommodation: Annotated[Number, Field(ge=0, le=1)] | None = None
    vibration_speed: NotNegative | None = None
    reduced_vibration_speed: NotNegative | None = None
    vibration_amplitude: NotNegative | None = None
    vibration_frequency: Positive | None = None
    emitting_temperature: Positive | None = None
    refine: Annotated[Number, Field(ge=1)] | None = None
    open: bool | None = None


class WallsTable(CaseTable):
    advice = key_advice.WALLS
    x_min: WallTable | None = None
    x_max: WallTable | None = None
    y_min: WallTable | None = None
    y_max: WallTable | None = None
    z_min: WallTable | None = None
    z_max: WallTable | None = None


class ShakingTable(CaseTable):
    advice = key_advice.SHAKING
    amplitude: Vector
    frequency: Positive


class UniformShearTable(CaseTable):
    advice = key_advice.SHEAR
    rate: Number
    field: Choice[Velocity] | None = None
    axis: Choice[Literal["x", "y", "z"]] | None = None


class RampTable(CaseTable):
    advice = key_advice.RAMP
    times: Annotated[OneOrMore[NotNegative], Field(min_length=1, max_length=MOST_RAMP_TIMES)]
    values: OneOrMore[OneOrMore[Number]]  # Each is a vector, or else a list of one number.


class DomainTable(CaseTable):
    advice = key_advice.DOMAIN
    alternatives = (("gravity", "reduced_gravity"),)
    unit: Choice[Literal["mean_free_path", "diameter", "critical_length", "absolute"]] = (
        "mean_free_path"
    )
    length: Annotated[OneOrMore[Positive], PerAxis]
    cells: Annotated[OneOrMore[Count], PerAxis]
    gravity: Vector | None = None
    reduced_gravity: Vector | None = None
    walls: WallsTable | None = None
    shaking: ShakingTable | None = None
    shear: UniformShearTable | None = None
    wall_law: Choice[Literal["maxwellian", "corrected"]] | None = None


class ModeTable(CaseTable):
    advice = key_advice.WAVE
    field: Choice[FieldName]
    wave: Vector
    amplitude: Number
    phase: Number = 0.0


class EigenmodeTable(CaseTable):
    advice = key_advice.WAVE
    branch: Choice[Literal["shear", "heat", "sound_plus", "sound_minus", "spin"]]
    wave: Vector
    amplitude: Number
    phase: Number = 0.0


class RegionTable(CaseTable):
    lower: Vector
    upper: Vector
    n: Positive = 1.0
    T: Positive = 1.0
    T_t: Positive | None = None
    T_r: NotNegative | None = None
    u_x: Number = 0.0
    u_y: Number = 0.0
    u_z: Number = 0.0


class ShearTable(CaseTable):
    field: Choice[Velocity]
    axis: Choice[Literal["x", "y", "z"]]
    difference: Number


class InitialTable(CaseTable):
    advice = key_advice.INITIAL
    noise: NotNegative = 0.0
    noise_band: Annotated[Count, Field(le=2**20)] = 4
    seed: Annotated[Whole, Field(ge=0)] = 0
    file: str | None = None
    frame: Whole | None = None
    regions: Annotated[OneOrMore[RegionTable], Field(max_length=1000)] | None = None
    modes: Annotated[OneOrMore[ModeTable], Field(max_length=1000)] | None = None
    eigenmodes: Annotated[OneOrMore[EigenmodeTable], Field(max_length=1000)] | None = None
    shear: ShearTable | None = None


class RunTable(CaseTable):
    advice = key_advice.RUN
    alternatives = (("until_s", "until_t"),)
    until_s: Positive | None = None
    until_t: Positive | None = None
    tolerance: Annotated[Number, Field(ge=1e-13, le=1e-2)] = DEFAULT_TOLERANCE
    method: Choice[Method] | None = None
    stop_volume_fraction: Limit | None = None
    stop_density_contrast: Annotated[Limit, Field(gt=1)] | None = None
    stop_steady: Positive | None = None
    stop_wall_seconds: Limit | None = None


class OutputTable(CaseTable):
    advice = key_advice.OUTPUT
    every: Positive | None = None
    series_every: Positive | None = None
    units: Choice[Literal["physical", "scaled"]] | None = None
    si: bool | None = None


class Case(CaseTable):
    """A `Case` holds all the tables of a case file, with their types checked."""

    advice = key_advice.CASE
    gas: GasTable
    domain: DomainTable
    ramps: dict[str, Any] | None = None  # `cases.planning.ramps` checks each `RampTable`.
    initial: InitialTable = Field(default_factory=InitialTable)
    run: RunTable = Field(default_factory=RunTable)
    output: OutputTable = Field(default_factory=OutputTable)


_TABLES_BY_NAME: dict[str, type[Table]] = {
    "gas": GasTable,
    "gas.bath": BathTable,
    "domain": DomainTable,
    "domain.walls": WallsTable,
    "domain.walls.SIDE": WallTable,
    "domain.shaking": ShakingTable,
    "domain.shear": UniformShearTable,
    "initial": InitialTable,
    "run": RunTable,
    "output": OutputTable,
}
