"""This module smooths a frame of binned particles, so that the solver can start from it."""

import functools
import math
from typing import Any

import numpy as np
import xarray as xr

from closure.kinetic.shapes import shape_named
from closure.support.arrays import Floats
from hydro.initial import KEY
from hydro.initial.open_top import lowest_density
from hydro.mesh.axes import AXES, VELOCITIES
from hydro.mesh.regridding import fill_gaps
from hydro.model.fields import FIELDS
from hydro.storage.dataset import COMPONENTS, grid_of, log_scale_of

TRACE = 0.1  # An empty cell gets this share of the lowest density in any other.
NOISY = 0.1  # A larger relative error in a cell's T_t draws a warning.
DENSEST = 0.9  # Up to this share of the packing limit, both grains and the solver can start.
# A mean velocity holds one grain's heat, which T holds too. So it is taken over this many grains.
GRAINS_PER_VELOCITY = 60
# A start warns if it loses this share of the flow's energy, unless that is faint beside the heat.
LOST_FLOW, FAINT_FLOW = 0.3, 0.02


def with_gaps_filled(frame: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """Return the frame with its empty cells filled and its noise reduced, and any warnings.

    A field that has no value in any cell is dropped.
    """
    own = [name for name in FIELDS if name in frame]
    frame = frame.drop_vars([name for name in own if frame[name].isnull().all()])
    # Errors and replicas would be taken for fields under wrong names.
    spare = [
        name for name in frame if str(name).endswith(("_error", "_jackknife")) or name in COMPONENTS
    ]
    if not {"n", "T_t"} <= set(frame):
        return frame, []
    n, notes = frame["n"].values, []
    if gaps := int(frame["T_t"].isnull().sum()):
        notes.append(
            f"{KEY}: {gaps} of its {n.size} cells hold too few grains (under 2); they get the "
            "nearest cell's T and u, and a trace of gas if they are empty"
        )
    if (
        "T_t_error" in frame
        and (noise := float((frame["T_t_error"] / frame["T_t"]).median())) > NOISY
    ):
        notes.append(
            f"{KEY}: its T_t has a noise of {noise:.0%} in a cell (the limit is {NOISY:.0%}); bin "
            "it on fewer cells"
        )
    if "T_r" in frame:
        # Both parts of T must come from the same neighbour.
        frame = frame.assign(T_r=frame["T_r"].where(frame["T_t"].notnull()))
    filled = {name: fill_gaps(frame[name].values) for name in own if name in frame}
    if set(frame["n"].dims) == {axis for axis in AXES if f"length_{axis}" in frame.attrs}:
        cells = _BinnedCells(frame)
        for name in filled.keys() & set(VELOCITIES):
            if frame[name].dims == frame["n"].dims:
                filled[name] = cells.without_noise(filled[name])
        n = cells.spread_density(notes)
    if (thinnest := lowest_density(frame, TRACE**2)) is None:
        thinnest = np.where(n > 0, n, np.inf).min()
    filled["n"] = np.where(n > 0, n, TRACE * thinnest)
    changed = {name: frame[name].copy(data=values) for name, values in filled.items()}
    return frame.drop_vars(spare).assign(changed), notes


def lost_flow_warnings(frame: xr.Dataset, dataset: xr.Dataset) -> list[str]:
    """Warn if the binned velocity field holds much less kinetic energy of flow than the grains had.

    The field is a mean over independent simulations (replicas). Vortices that grew from noise are
    at different places in each, and so cancel in that mean.
    """
    attrs, velocities = frame.attrs, [name for name in VELOCITIES if name in frame]
    is_whole = set(frame["n"].dims) == {axis for axis in AXES if f"length_{axis}" in attrs}
    needed = {"s", "log_T_frame", "log_T_t_frame"} <= set(frame.variables)
    if not (is_whole and needed and velocities and "s_series" in dataset.dims):
        return []
    sample = dataset.sel(s_series=frame["s"].item(), method="nearest")
    had, error = (float(sample.get(f"kinetic_ratio{end}", 0.0)) for end in ("", "_error"))
    is_scaled = attrs["field_units"] == "scaled"
    log_unit = float(log_scale_of(velocities[0], attrs, frame)) if is_scaled else 0.0
    log_T = math.log(attrs["T_mean"] / attrs["grain_mass"]) + float(frame["log_T_frame"])
    shape, unit = shape_named(attrs["shape"]), math.exp(log_unit - log_T / 2)
    squares = sum((unit * frame[u].broadcast_like(frame["n"]).values) ** 2 for u in velocities)
    kept = float(np.nansum(_BinnedCells(frame).shares * squares)) / (shape.d + shape.d_r)
    if not had - kept > max(LOST_FLOW * had, FAINT_FLOW, 4 * np.nan_to_num(error)):
        return []
    return [
        f"{KEY}: its grains had a kinetic_ratio of {had:.3g}, but its fields hold only {kept:.3g}, "
        "and the rest of that energy is lost. Flows that differ between replicas, or that vary "
        "within a cell, are not in the fields; use one replica and more cells, or resume the run"
    ]


class _BinnedCells:
    """A `_BinnedCells` smooths a frame's fields, using the share of the grains in each cell."""

    def __init__(self, frame: xr.Dataset) -> None:
        self._attrs, self._n = frame.attrs, frame["n"].values.astype(float)
        names = [str(dim) for dim in frame["n"].dims]
        grid = grid_of(frame.attrs, [frame.sizes[axis] for axis in sorted(names)])
        widths = (grid[AXES.index(axis)].widths for axis in names)
        self._volumes = functools.reduce(np.multiply.outer, widths)  # These add up to 1.
        self.shares = self._n * self._volumes / np.sum(self._n * self._volumes)
        self._ends = ["reflect" if axis in frame.attrs["wall_axes"] else "wrap" for axis in names]

    def without_noise(self, velocity: Floats) -> Floats:
        """Average a velocity field over neighbouring cells, to reduce its thermal noise."""
        grains = self._attrs["grains"] * self._attrs["replicas"]
        needed = GRAINS_PER_VELOCITY * np.count_nonzero(self.shares) / grains
        reach, shape = 0, velocity.shape
        while math.prod(min(2 * reach + 1, size) for size in shape) < min(needed, velocity.size):
            reach += 1
        if not reach:
            return velocity
        momentum, mass = (self._moving_average(self.shares * u, reach) for u in (velocity, 1.0))
        return np.asarray(np.divide(momentum, mass, out=velocity.copy(), where=mass > 1e-14))

    def spread_density(self, notes: list[str]) -> Floats:
        """Return the density, with the excess of overfull cells moved to nearby cells with room.

        A grain counts wholly in the cell that holds its centre. So a thin cell can seem denser than
        close packing, as where grains lie in a layer at a wall.
        """
        mean, shares = self._attrs["volume_fraction"], self.shares
        limit = self._attrs.get("packing_limit", shape_named(self._attrs["shape"]).close_packing)
        densest = max(DENSEST * limit, (mean + limit) / 2)
        full = densest / mean * self._volumes
        if not (shares > full).any():
            return self._n
        notes.append(
            f"{KEY}: the grains' centres give a volume fraction of up to "
            f"{mean * (shares / self._volumes).max():.3g} in a cell; what is above {densest:.3g} "
            "is moved into the nearest cells"
        )
        reach = 1
        while (excess := np.maximum(shares - full, 0.0)).sum() > 1e-12:
            room = np.maximum(full - shares, 0.0)
            nearby = self._moving_average(room, reach)
            # Each cell gives to those in reach by the room that they have, and at most that room.
            given = np.minimum(excess, nearby) * (nearby > 1e-15)
            taken = room * self._moving_average(given / np.maximum(nearby, 1e-15), reach)
            shares, reach = shares - given + taken, min(reach + 1 + reach // 8, max(shares.shape))
        return np.asarray(shares / self._volumes * np.sum(self._n * self._volumes))

    def _moving_average(self, values: Floats, reach: int) -> Any:
        """Return the moving average over `reach` cells on each side, which keeps the total."""
        from scipy.ndimage import correlate1d

        for axis, end in enumerate(self._ends):
            width = 2 * min(reach, values.shape[axis] // (2 if end == "wrap" else 1)) + 1
            values = correlate1d(values, np.full(width, 1 / width), axis, mode=end)
        return values
