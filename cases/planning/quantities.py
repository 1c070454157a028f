"""This module reads values given in physical or dimensionless form, and refuses extreme ones."""

from cases.files.schema import DomainTable, ShakingTable, WallTable
from closure import Gas, InputError
from hydro.mesh.axes import Vector

# This limits temperatures, speeds, forces and fluxes, each over its scale in the uniform gas.
LARGEST_RATIO = 1e12


def check_ratio(key: str, value: object, ratio: float, scale: str) -> None:
    """Refuse a value whose `ratio` to its natural `scale` is too large to compute with."""
    if not abs(ratio) <= LARGEST_RATIO:
        raise InputError(f"{key} = {value}: must be within {LARGEST_RATIO:g} times {scale}")


def vector_of(
    key: str, table: DomainTable | WallTable | ShakingTable, unit: float, gas: Gas, axes: int
) -> Vector:
    """Return the vector that a key such as "domain.gravity" gives, in physical units.

    If the table has the dimensionless form instead, such as `reduced_gravity`, that is multiplied
    by `unit`.
    """
    prefix, _, name = key.rpartition(".")
    values, factor = getattr(table, name), 1.0
    if values is None:
        key, values, factor = f"{prefix}.reduced_{name}", getattr(table, f"reduced_{name}"), unit
    if values is None:
        return 0.0, 0.0, 0.0
    if len(values) < axes:
        raise InputError(
            f"{key} = {values}: must list its components along x, y, z: {axes} at least"
        )
    if any(values[gas.d :]):
        raise InputError(f"{key} = {values}: disks have no z component")
    check_ratio(key, values, max(map(abs, values)) * (factor / unit), "its thermal scale")
    x, y, z = (factor * value for value in [*values, 0.0, 0.0][:3])
    return x, y, z
