"""Compile the law of an ideal wall: slip or no slip, and a given temperature or a given heat
flux.
"""

from closure.support.jit import inline
from hydro.kernels.records import WallRecord
from hydro.kernels.simd.vector_type import Vec, splat
from hydro.kernels.walls.wall_law import GasAtWall


@inline
def ideal_wall_law(wall: WallRecord, gas: GasAtWall) -> tuple[Vec, Vec]:
    energy = gas.conducted if wall.temperature > 0.0 else splat(wall.heat_flux)
    return splat(1.0 - wall.slip), energy
