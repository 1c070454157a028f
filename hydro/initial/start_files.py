"""This module opens the file that a run starts from: a result, any netCDF file, or an .npz file."""

import zipfile
from pathlib import Path

import numpy as np
import xarray as xr

from closure import InputError
from hydro.mesh.axes import AXES
from hydro.storage.journal import Journal
from hydro.storage.reading import open_netcdf, open_result


def open_source(path: Path, dimensions: int) -> xr.Dataset:
    try:
        if not path.exists() and Journal(path).exists():
            return open_result(path)
        return _read_npz(path, dimensions) if _is_zip(path) else open_netcdf(path)
    except InputError as error:
        raise InputError(f"initial.file = {error}") from None


def _is_zip(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(2) == b"PK"
    except OSError:
        return False


def _read_npz(path: Path, dimensions: int) -> xr.Dataset:
    """Read an .npz file of fields, indexed [x, y, z] unless its coordinates show otherwise."""
    try:
        with np.load(path, allow_pickle=False) as archive:
            arrays = {name: np.asarray(archive[name]) for name in archive.files}
    except (OSError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: is not an .npz file of plain arrays ({error})") from None
    axes = list(AXES[:dimensions])
    given = {name.lower(): arrays.pop(name) for name in list(arrays) if name.lower() in axes}
    dims, coords = list(axes), {}
    for axis, values in given.items():
        varying = [i for i in range(values.ndim) if np.ptp(values, axis=i).any()]
        if len(varying) > 1 or values.ndim not in (1, dimensions):
            raise InputError(f"{path}: {axis} must be a list of cell centres, or a mesh of them")
        if varying:
            coords[axis] = np.moveaxis(values, varying[0], -1).reshape(
                -1, values.shape[varying[0]]
            )[0]
            if values.ndim > 1:
                place, other = varying[0], dims.index(axis)
                dims[place], dims[other] = axis, dims[place]
    attrs = {name: a.item() for name, a in arrays.items() if a.dtype.kind == "U" and not a.ndim}
    variables = {
        name: (dims if a.ndim == dimensions else [f"{name}_{i}" for i in range(a.ndim)], a)
        for name, a in arrays.items()
        if name not in attrs
    }
    try:
        return xr.Dataset(variables, coords, attrs)
    except ValueError:
        shapes = ", ".join(f"{name} {a.shape}" for name, a in (given | arrays).items() if a.ndim)
        raise InputError(
            f"{path}: its arrays must share one grid, indexed [{', '.join(dims)}], but are {shapes}"
        ) from None
