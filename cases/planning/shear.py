"""This module makes the Lees–Edwards boundaries from a case's [domain.shear]."""

from cases.files.schema import DomainTable
from cases.planning.quantities import check_ratio
from closure import Gas, InputError
from closure.gas import bath_of
from hydro.boundaries.lees_edwards import LeesEdwards, both_ends
from hydro.mesh.axes import AXES, VELOCITIES
from hydro.model.uniform_shear import UniformShear

KEY = "domain.shear"


def sheared_ends(domain: DomainTable, gas: Gas) -> list[LeesEdwards]:
    """Return the boundaries of a sheared box, or none if the case has no shear."""
    if (table := domain.shear) is None:
        return []
    flow, gradient = (1, 0) if len(domain.cells) == 1 else (0, 1)
    # If the user names one of the two, the other makes way for it.
    if table.axis:
        flow, gradient = (gradient if AXES[flow] == table.axis else flow), AXES.index(table.axis)
    if table.field:
        flow = VELOCITIES.index(table.field)
        gradient = 0 if flow == gradient and not table.axis else gradient
    if flow == gradient:
        raise InputError(
            f"{KEY}.field = {VELOCITIES[flow]}: must be a flow across the axis {AXES[gradient]}, "
            "along which it varies"
        )
    if gradient >= len(domain.cells):
        raise InputError(f"{KEY}.axis = {AXES[gradient]}: the grid has no such axis")
    if flow >= gas.d:
        raise InputError(f"{KEY}.field = {VELOCITIES[flow]}: disks have no z component")
    _check_alone(domain, gas)
    check_ratio(
        f"{KEY}.rate", table.rate, table.rate / gas.collision_frequency, "the collision frequency"
    )
    return both_ends(UniformShear(table.rate, flow, gradient)) if table.rate else []


def _check_alone(domain: DomainTable, gas: Gas) -> None:
    """Refuse whatever would single out a place or a velocity, which sliding images do not have."""
    bath = bath_of(gas)
    others = {
        "domain.walls": domain.walls and any(table for _, table in domain.walls),
        "domain.gravity": any(domain.gravity or domain.reduced_gravity or ()),
        "domain.shaking": domain.shaking and any(domain.shaking.amplitude),
        "a drag in gas.bath": bath.drag or bath.spin_drag,
    }
    for name in filter(others.get, others):
        raise InputError(
            f"{KEY}: needs a periodic box in which no place and no velocity is special, so it "
            f"cannot be given together with {name}. To shear between walls, give them a velocity"
        )
