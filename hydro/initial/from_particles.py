"""A frame of particles as fields that the solver can start from."""

import numpy as np
import xarray as xr

from hydro.initial.file_temperatures import KEY
from hydro.problem.fields import FIELDS
from hydro.problem.regridding import without_gaps
from hydro.storage.dataset import COMPONENTS

TRACE = 0.1  # of the thinnest cell that has a grain
NOISY = 0.1  # the relative error of a cell's T_t


def with_gaps_filled(frame: xr.Dataset) -> tuple[xr.Dataset, list[str]]:
    """Also what its user should know. Fields that the grains do not tell are dropped."""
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
            f"{KEY}: {gaps} of its {n.size} cells hold too few grains; they get the nearest cell's "
            "T and u, and a trace of gas if they are empty"
        )
    if (
        "T_t_error" in frame
        and (noise := float((frame["T_t_error"] / frame["T_t"]).median())) > NOISY
    ):
        notes.append(f"{KEY}: its T_t has a noise of {noise:.0%} in a cell; bin it on fewer cells")
    filled = {name: without_gaps(frame[name].values) for name in own if name in frame}
    thinnest = np.where(n > 0, n, np.inf).min()
    if "open_side" in frame.attrs:
        # Cells grow with height, and their trace must not add up to a share of the grains.
        name = frame.attrs["open_side"][0]
        widths = frame[f"{name}_bounds"].diff("bound").squeeze("bound")
        grains = (frame["n"] * widths).where(frame["n"] > 0).min()
        thinnest = (
            (TRACE**2 * grains / widths)
            .broadcast_like(frame["n"])
            .transpose(*frame["n"].dims)
            .values
        )
    filled["n"] = np.where(n > 0, n, TRACE * thinnest)
    changed = {name: frame[name].copy(data=values) for name, values in filled.items()}
    return frame.drop_vars(spare).assign(changed), notes
