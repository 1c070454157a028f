"""These records give the compiled kernels the constants of the grid, the walls and the sources."""

from typing import Any, ClassVar, NamedTuple

import numpy as np

from closure.support.jit import Record
from hydro.kernels.layout import STRIDES
from hydro.model.forcing import Forcing


class _SchemeConstants(NamedTuple):
    components: int  # This many components of the velocity are solved for.
    inverse_spacing: tuple[float, float, float]  # An axis for which this is 0 has no fluxes.
    graded: tuple[bool, bool, bool]
    rescaling: float  # The unit of temperature falls at this rate.
    forcing: Forcing
    # Continuation methods and split Jacobians let only this share of the collisional cooling act,
    # and of the forcing's heating and drag.
    cooling_share: float = 1.0
    overlooked_roughness: float = 0.0  # The limiter ignores so much; infinity turns it off.
    # In uniform shear, the mean flow along `flow_axis` rises by this in a cell along each axis.
    shear_rise: tuple[float, float, float] = (0.0, 0.0, 0.0)
    flow_axis: int = 0


class Scheme(_SchemeConstants, Record):
    """A `Scheme` holds the cell spacing, the uniform sources and other constants for the kernels.

    Each subclass is one kind of grid, and gets a kernel of its own.
    """

    dimensions: ClassVar[int]
    tile_strides: ClassVar[Any]  # The compiler knows these, so each neighbour has a fixed offset.
    has_grading: ClassVar[bool] = False  # Without this, the cells' widths are never read.

    def solves(self, component: int) -> bool:
        """Return whether a component of the velocity is solved for."""
        return component < self.dimensions or component < self.components

    def is_graded(self, axis: int) -> bool:
        return self.has_grading and self.graded[axis]


class Scheme1D(Scheme):
    dimensions, tile_strides = 1, STRIDES[0]


class Scheme2D(Scheme):
    dimensions, tile_strides = 2, STRIDES[1]


class Scheme3D(Scheme):
    dimensions, tile_strides = 3, STRIDES[2]


class LongRowScheme3D(Scheme):
    dimensions, tile_strides = 3, STRIDES[3]


class GradedScheme1D(Scheme1D):
    has_grading = True


class GradedScheme2D(Scheme2D):
    has_grading = True


class GradedScheme3D(Scheme3D):
    has_grading = True


class GradedLongRowScheme3D(LongRowScheme3D):
    has_grading = True


# Both lists are in the order of `layout.TILE_CELLS`.
EVEN_SCHEMES = Scheme1D, Scheme2D, Scheme3D, LongRowScheme3D
GRADED_SCHEMES = GradedScheme1D, GradedScheme2D, GradedScheme3D, GradedLongRowScheme3D

# `Wall.kernel_constants` fills one entry of this type. Whatever it leaves out is 0.
WALL = np.dtype(
    [
        ("velocity", float, 3),
        ("slip", float),  # This is 1 if the wall exerts no shear stress.
        # An ideal wall has these.
        ("temperature", float),  # Unless this is 0, it holds T + scalar_weight · scalar at it.
        ("scalar_weight", float),
        ("heat_flux", float),
        # A kinetic wall has these.
        ("is_kinetic", float),
        ("restitution", float),
        ("slip_drag", float),  # This is 2a/(2 − a), for the accommodation a.
        ("mean_square_speed", float),  # This is the wall's own, as it vibrates.
        ("emitted_temperature", float),
        ("emission_factor", float),  # This is d + 1 if the wall emits.
        # A corrected wall has these too.
        ("incoming_cooling", float),
        ("spared_depth", float),
    ]
)
WallRecord = Any


class Tile(NamedTuple):
    """A `Tile` is the box of cells, sized to fit the CPU cache, that a thread is working on."""

    work: Any
    cell_lists: Any  # All the lists of cells lie here, end to end,
    starts: Any  # and each one starts at its entry here.
    size: tuple[int, int, int]
    origin: int  # The tile begins at this place in each row of the state.
    row_size: int  # A row of the state has this length.
