"""This module turns a run's working folder into one netCDF file, and back to extend the run."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from closure.support.arrays import Floats
from hydro.storage.checkpoint import SLAB_VALUES, copy_checkpoint, slabs_of, write_slabs
from hydro.storage.dataset import BOUND, Header, fields_of, scale_of, series_among
from hydro.storage.files import atomic_write
from hydro.storage.journal import Journal, RecordVariable
from hydro.storage.netcdf import opened, writing


@contextlib.contextmanager
def new_netcdf(path: Path, journal: Journal) -> Iterator[Any]:
    """Yield a new netCDF file, which appears at `path` only once it is complete."""
    with atomic_write(path, journal.folder) as draft, writing(draft), opened(draft, "w") as file:
        yield file


def pack(journal: Journal, header: Header) -> None:
    """Copy a run's outputs and checkpoint from its working folder to its netCDF file.

    The working files are then deleted.
    """
    columns = journal.columns(header)
    with new_netcdf(journal.result, journal) as file, opened(journal.checkpoint) as kept:
        file.setncatts(header.attrs)
        sizes = {name: columns[name].shape[0] for name in ("s", "s_series")}
        for name, size in (sizes | dict(zip(header.axes, header.cells, strict=True))).items():
            file.createDimension(name, size)
        if header.bounds:
            file.createDimension(BOUND, 2)
        for name, (dims, attrs) in header.variables().items():
            variable = file.createVariable(name, "f8", dims, fill_value=False)
            variable.setncatts(attrs)
            if name in columns:
                _copy(columns[name], variable, journal.frames(header).size if "s" in dims else 16)
            else:
                variable[:] = header.constant(name, sizes["s"])
        copy_checkpoint(kept, file)
    journal.discard()


def _copy(column: RecordVariable, variable: Any, record_size: int) -> None:
    count, *cells = column.shape
    if math.prod(cells) > SLAB_VALUES:
        for index in range(count):
            write_slabs(variable, index, slabs_of(column, index))
        return
    step = max(1, SLAB_VALUES // record_size)
    for start in range(0, count, step):
        variable[start : start + step] = column[start : start + step]


def read_header(path: Path) -> Header:
    with opened(path) as file:
        attrs = {name: np.asarray(file.getncattr(name)).tolist() for name in file.ncattrs()}
        series = tuple(series_among(file.variables))
        return Header(file["n"].shape[1:], attrs, fields_of(attrs), series)


def read_series(path: Path) -> dict[str, Floats]:
    with opened(path) as file:
        file.set_auto_mask(False)
        return {name: file[name][:] for name in series_among(file.variables)}


def unpack(journal: Journal, field_units: str) -> None:
    """Copy a finished netCDF result back into a working folder, so that the run can be extended.

    The fields are converted to `field_units`. The netCDF file is left unchanged.
    """
    header = read_header(journal.result)
    power = int(header.is_scaled) - int(field_units == "scaled")
    header.attrs["field_units"] = field_units
    frames, series = journal.frames(header), journal.series(header)
    journal.discard()
    frames.keep(0)
    series.keep(0)
    with opened(journal.result) as file:
        file.set_auto_mask(False)

        def record(index: int) -> Iterator[Any]:
            scalars = {name: file[name][index] for name in header.frame_scalars}
            yield list(scalars.values())
            for name in header.fields.names:
                # A T_r whose mean is 0 is 0 in any unit.
                scale = (scale_of(name, header.attrs, scalars) or 1.0) ** power
                yield from (scale * slab for slab in slabs_of(file[name], index))

        for index in range(len(file["s"])):
            frames.write(index, record(index))
        step = SLAB_VALUES // len(header.series)
        for start in range(0, len(file["s_series"]), step):
            columns = [file[name][start : start + step] for name in header.series]
            series.write(start, [np.column_stack(columns)])
        frames.sync()
        series.sync()
        with new_netcdf(journal.checkpoint, journal) as kept:
            copy_checkpoint(file, kept)
    journal.write_header(header)
