"""The keys of a case file, with their types and defaults. docs/cases.md explains each."""

from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field

from cases.files.tables import (
    AnyNumber,
    Choice,
    Count,
    Limit,
    Number,
    Positive,
    Several,
    Table,
    Whole,
)
from hydro.schedule import DEFAULT_TOLERANCE, Method

PerAxis = Field(min_length=1, max_length=3)
Vector = Annotated[Several[Number], PerAxis]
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


class BathTable(Table):
    alternatives = (("power", "steady_temperature"),)
    hints: ClassVar[dict[str, str]] = {
        "temperature": "the T_t at which a uniform gas settles is steady_temperature"
    }

    power: AnyNumber | None = None
    steady_temperature: AnyNumber | None = None
    spin_share: AnyNumber | None = None
    drag: AnyNumber | None = None
    spin_drag: AnyNumber | None = None


class GasTable(Table):
    """`closure.Gas` checks the ranges."""

    alternatives = (
        ("temperature", "translational_temperature", "rms_speed"),
        ("volume_fraction", "layers"),
    )
    hints: ClassVar[dict[str, str]] = {
        **dict.fromkeys(
            ("mu_f", "xmu", "friction_coefficient"), "Coulomb's coefficient is friction"
        ),
        "mu": "Coulomb's coefficient is friction, and the Dufour-like one coefficients.mu",
        **dict.fromkeys(
            ("restitution", "e", "e_n", "e_t", "elasticity", "tangential_restitution"),
            "the normal restitution is alpha, and the tangential one beta (-1 is smooth)",
        ),
    }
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


class WallTable(Table):
    alternatives = (
        ("velocity", "reduced_velocity"),
        ("temperature", "translational_temperature", "heat_flux"),
        ("vibration_speed", "reduced_vibration_speed", "vibration_amplitude"),
        ("vibration_speed", "reduced_vibration_speed", "vibration_frequency"),
    )
    hints: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("alpha", "e", "e_w"), "a wall's normal restitution is restitution"),
        **dict.fromkeys(
            ("specularity", "friction", "beta"),
            "a wall's grip is its accommodation, from 0 to 1; see docs/walls.md",
        ),
    }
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


class WallsTable(Table):
    x_min: WallTable | None = None
    x_max: WallTable | None = None
    y_min: WallTable | None = None
    y_max: WallTable | None = None
    z_min: WallTable | None = None
    z_max: WallTable | None = None


class ShakingTable(Table):
    hints: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("omega", "angular_frequency"), "give frequency, which is that over 2 pi"),
        **dict.fromkeys(("gamma", "acceleration"), "give amplitude: that over (2 pi frequency)^2"),
    }
    amplitude: Vector
    frequency: Positive


class DomainTable(Table):
    alternatives = (("gravity", "reduced_gravity"),)
    unit: Choice[Literal["mean_free_path", "diameter", "critical_length", "absolute"]] = (
        "mean_free_path"
    )
    length: Annotated[Several[Positive], PerAxis]
    cells: Annotated[Several[Count], PerAxis]
    gravity: Vector | None = None
    reduced_gravity: Vector | None = None
    walls: WallsTable | None = None
    shaking: ShakingTable | None = None


class ModeTable(Table):
    field: Choice[FieldName]
    wave: Vector
    amplitude: Number
    phase: Number = 0.0


class EigenmodeTable(Table):
    branch: Choice[Literal["shear", "heat", "sound_plus", "sound_minus", "spin"]]
    wave: Vector
    amplitude: Number
    phase: Number = 0.0


class RegionTable(Table):
    lower: Vector
    upper: Vector
    n: Positive = 1.0
    T: Positive = 1.0
    T_t: Positive | None = None
    T_r: NotNegative | None = None
    u_x: Number = 0.0
    u_y: Number = 0.0
    u_z: Number = 0.0


class ShearTable(Table):
    field: Choice[Velocity]
    axis: Choice[Literal["x", "y", "z"]]
    difference: Number


class InitialTable(Table):
    noise: NotNegative = 0.0
    noise_band: Annotated[Count, Field(le=2**20)] = 4
    seed: Annotated[Whole, Field(ge=0)] = 0
    file: str | None = None
    frame: Whole | None = None
    regions: Annotated[Several[RegionTable], Field(max_length=1000)] | None = None
    modes: Annotated[Several[ModeTable], Field(max_length=1000)] | None = None
    eigenmodes: Annotated[Several[EigenmodeTable], Field(max_length=1000)] | None = None
    shear: ShearTable | None = None


class RunTable(Table):
    alternatives = (("until_s", "until_t"),)
    until_s: Positive | None = None
    until_t: Positive | None = None
    tolerance: Annotated[Number, Field(ge=1e-13, le=1e-2)] = DEFAULT_TOLERANCE
    method: Choice[Method] | None = None
    stop_volume_fraction: Limit | None = None
    stop_density_contrast: Annotated[Limit, Field(gt=1)] | None = None
    stop_steady: Positive | None = None
    stop_wall_seconds: Limit | None = None


class OutputTable(Table):
    every: Positive | None = None
    series_every: Positive | None = None
    units: Choice[Literal["physical", "scaled"]] | None = None


class Case(Table):
    gas: GasTable
    domain: DomainTable
    initial: InitialTable = Field(default_factory=InitialTable)
    run: RunTable = Field(default_factory=RunTable)
    output: OutputTable = Field(default_factory=OutputTable)
