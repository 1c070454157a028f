"""This module turns the waves on a layer into a dataset."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from closure.support.arrays import Complexes, Floats
from closure.support.provenance import PER_CLOCK, labels, stamp
from hydro.mesh.axes import AXES
from hydro.model.problem import Problem
from hydro.running.small_boxes import small_sides
from hydro.stability.layers.layer import LayerSetup, SteadyLayer
from hydro.stability.layers.spectrum import Wave, verdict_of
from hydro.steady.dataset import issue_warnings, steady_warnings
from hydro.storage.dataset import bounds_name
from hydro.storage.description import describe_run

# These attributes mean nothing without a run.
_OF_RUNS = "stop_reason", "rhs_evaluations", "implicit_steps", "stepping_seconds", "field_units"
PER_TIME = "1/time"


def modes_dataset(
    waves: Mapping[float, Wave],
    own_mode: Wave,
    setup: LayerSetup,
    problem: Problem,
    unit: float,
    notes: Iterable[str],
) -> xr.Dataset:
    """Return the dataset of growth rates and eigenfunctions that `roughgas modes` gives.

    The keys of `waves` are wavelengths in units of `unit`. `problem` is the user's, not its 1D
    form, and `own_mode` is the fastest-growing mode of infinite wavelength.
    """
    layer = max((wave.layer for wave in waves.values()), key=lambda layer: layer.cells)
    T_mean = setup.scales.temperature * layer.steady.temperature
    if gradings := setup.problem.gradings:
        problem = dataclasses.replace(problem, gradings={setup.order[0]: gradings[0]})
    header = describe_run(problem, T_mean, layer.steady.theta, "physical", "")
    attrs, described, (axis, direction, _) = header.attrs, header.variables(), setup.order
    name, base = AXES[axis], _on_the_cases_cells(layer.steady.primitives(), layer, setup)
    shapes = np.array([_shape(wave, length, setup) for length, wave in waves.items()])
    dims = "wavelength", "component", name
    variables = _rates(list(waves.values()), attrs["collision_frequency"]) | {
        "eigenfunction_real": (dims, shapes.real, labels("eigenfunction, real part")),
        "eigenfunction_imag": (dims, shapes.imag, labels("eigenfunction, imaginary part")),
    }
    T = problem.closure.temperature_unit(setup.scales) * layer.steady.temperature
    for field, values in zip(header.fields, base, strict=True):
        scale = field.unit(attrs["n_mean"], T, attrs["thermal_speed"])
        variables[field.name] = name, scale * values, described[field.name].attrs
    if header.bounds:
        edges = bounds_name(name)
        variables[edges] = described[edges].dims, header.constant(edges, 1), described[edges].attrs
    coords = {
        "wavelength": ("wavelength", list(waves), labels("wavelength", problem.unit)),
        "component": list(header.fields.names),
        name: (name, header.constant(name, 1), described[name].attrs),
    }
    small = (text for _, text in small_sides(problem, varying=(axis, direction)))
    texts = (
        *notes,
        *small,
        *steady_warnings(layer.steady),
        *_undecided(waves),
        *_own_mode_warnings(own_mode, waves),
    )
    own = {
        "axis": name,
        "direction": AXES[direction],
        "unit_length": unit,
        "verdict": verdict_of([*waves.values(), own_mode]),
        "layer_verdict": own_mode.verdict,
        "layer_growth_rate": own_mode.rate.real,
        "layer_error": own_mode.error,
        "discarded": f"the neutral modes of {', '.join(each.name for each in layer.constraints)}",
        "warnings": issue_warnings(texts),
    }
    own |= layer.steady.equations.continuum.extent(layer.steady.state)
    if direction < problem.dimensions:
        own["cells_along"] = problem.cells[direction]
    kept = {key: value for key, value in attrs.items() if key not in _OF_RUNS}
    return xr.Dataset(variables, coords, kept | stamp("modes") | own)


def _rates(waves: list[Wave], nu: float) -> dict[str, Any]:
    """Return each wave's growth rate, frequency, error and stability, as dataset variables.

    The collision frequency `nu` converts rates per collision time to rates per physical time.
    """
    rates = np.array([wave.rate for wave in waves])
    columns = {
        "growth_rate": (rates.real, labels("growth rate", PER_CLOCK)),
        "frequency": (rates.imag, labels("angular frequency", PER_CLOCK)),
        "error": ([wave.error for wave in waves], labels("the growth rate's error", PER_CLOCK)),
        "growth_rate_per_time": (nu * rates.real, labels("growth rate", PER_TIME)),
        "frequency_per_time": (nu * rates.imag, labels("angular frequency", PER_TIME)),
        "verdict": ([wave.verdict for wave in waves], labels("stable, unstable or undecided")),
        "reason": ([wave.reason for wave in waves], labels("why it is undecided")),
        "cells": ([wave.layer.cells for wave in waves], labels("cells across the layer")),
    }
    return {name: ("wavelength", *column) for name, column in columns.items()}


def _on_the_cases_cells(values: Floats, layer: SteadyLayer, setup: LayerSetup) -> Floats:
    """Return n, T and u on the user's grid and axes, scaled so that the layer's mean T is 1."""
    grid, fields = setup.problem.grid, setup.problem.fields
    rows = np.array([grid.regridded(row, positive=row.min() > 0) for row in values])
    fields.rescale(rows, layer.steady.temperature)
    return setup.problem.closure.result_rows(rows[setup.case_rows])


def _shape(wave: Wave, wavelength: float, setup: LayerSetup) -> Complexes:
    """Return a wave's eigenfunction, with δn and δT divided by the local n and T.

    It is scaled so that its largest entry is 1, among the cells where the gas is a continuum.
    """
    layer, scalars = wave.layer, setup.problem.closure.result_fields.thermodynamic
    base = _on_the_cases_cells(layer.steady.primitives(), layer, setup)
    if wave.vector is None:
        return np.full(base.shape, complex(math.nan, math.nan))
    change = layer.disturbance(wave.vector, wavelength)
    real, imaginary = (_on_the_cases_cells(p, layer, setup) for p in (change.real, change.imag))
    shape = real + 1j * imaginary
    shape[scalars] /= np.where(base[scalars] > 0, base[scalars], 1.0)  # A scalar may be 0.
    below = shape[:, np.interp(setup.problem.grid[0].centres, layer.centres, layer.counted) > 0]
    return np.asarray(shape / below.flat[np.abs(below).argmax()])


def _undecided(waves: Mapping[float, Wave]) -> Iterator[str]:
    """Yield a warning that lists the wavelengths whose stability is undecided, if there are any."""
    if reasons := {length: wave.reason for length, wave in waves.items() if wave.reason}:
        lengths, first = ", ".join(f"{length:.4g}" for length in reasons), next(iter(reasons))
        yield (
            f"the stability is undecided at the wavelength {lengths}. At {first:.4g}, "
            f"{reasons[first]}"
        )


def _own_mode_warnings(mode: Wave, waves: Mapping[float, Wave]) -> Iterator[str]:
    """Yield a warning if the infinitely long wave was not asked for, and is not stable."""
    if math.inf in waves or mode.verdict == "stable":
        return
    if mode.verdict == "undecided":
        yield f"the layer's own mode (wavelength = inf) is undecided: {mode.reason}"
    else:
        yield (
            f"the layer is unstable whatever its width: its own mode (wavelength = inf) grows at "
            f"{mode.rate.real:.3g} per unit s"
        )
