"""The waves on a layer as a dataset."""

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
from hydro.stability.layers.layer import Layer, Layout
from hydro.stability.layers.spectrum import Wave, verdict_of
from hydro.steady.findings import doubts_about, warned
from hydro.storage.dataset import bounds_name
from hydro.storage.description import describe_run

# Of a run's attributes, those that mean nothing without a run.
_OF_RUNS = "stop_reason", "rhs_evaluations", "implicit_steps", "stepping_seconds", "field_units"
PER_TIME = "1/time"


def modes_dataset(
    waves: Mapping[float, Wave],
    own_mode: Wave,
    layout: Layout,
    problem: Problem,
    unit: float,
    notes: Iterable[str],
) -> xr.Dataset:
    """`problem` is the case's own, and `waves` are by wavelength, in its `unit`."""
    layer = max((wave.layer for wave in waves.values()), key=lambda layer: layer.cells)
    T_mean = layout.scales.temperature * layer.steady.temperature
    if gradings := layout.problem.gradings:
        problem = dataclasses.replace(problem, gradings={layout.order[0]: gradings[0]})
    header = describe_run(problem, T_mean, layer.steady.theta, "physical", "")
    attrs, described, (axis, direction, _) = header.attrs, header.variables(), layout.order
    name, base = AXES[axis], _on_the_cases_cells(layer.steady.primitives(), layer, layout)
    shapes = np.array([_shape(wave, length, layout) for length, wave in waves.items()])
    dims = "wavelength", "component", name
    variables = _rates(list(waves.values()), attrs["collision_frequency"]) | {
        "eigenfunction_real": (dims, shapes.real, labels("eigenfunction, real part")),
        "eigenfunction_imag": (dims, shapes.imag, labels("eigenfunction, imaginary part")),
    }
    T = attrs["T_mean"] * (attrs["tau_t"] if problem.gas.temperatures == 2 else 1.0)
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
    doubts = (
        *notes,
        *small,
        *doubts_about(layer.steady),
        *_undecided(waves),
        *_of_its_own(own_mode, waves),
    )
    own = {
        "axis": name,
        "direction": AXES[direction],
        "unit_length": unit,
        "verdict": verdict_of([*waves.values(), own_mode]),
        "layer_verdict": own_mode.verdict,
        "layer_growth_rate": own_mode.rate.real,
        "layer_error": own_mode.error,
        "discarded": f"the neutral modes of {', '.join(each.name for each in layer.neutral)}",
        "warnings": warned(doubts),
    }
    own |= layer.steady.equations.continuum.extent(layer.steady.state)
    if direction < problem.dimensions:
        own["cells_along"] = problem.cells[direction]
    kept = {key: value for key, value in attrs.items() if key not in _OF_RUNS}
    return xr.Dataset(variables, coords, kept | stamp("modes") | own)


def _rates(waves: list[Wave], nu: float) -> dict[str, Any]:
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


def _on_the_cases_cells(values: Floats, layer: Layer, layout: Layout) -> Floats:
    """As a result's fields in the case's order, and in units of the layer's mean T or T_t."""
    grid, fields = layout.problem.grid, layout.problem.fields
    rows = np.array([grid.regridded(row, positive=row.min() > 0) for row in values])
    fields.rescale(rows, layer.steady.temperature)
    rows, gas = rows[layout.case_rows], layout.problem.gas
    if gas.temperatures != 2:
        return rows
    T_t, T_r = rows[fields.energy], rows[fields.scalars].sum(axis=0)
    T = (gas.d * T_t + (gas.f - gas.d) * T_r) / gas.f
    return np.array([rows[fields.density], T, T_t, T_r, *rows[fields.momentum]])


def _shape(wave: Wave, wavelength: float, layout: Layout) -> Complexes:
    """With n and T over their local values, and the largest entry below free flight 1."""
    layer, scalars = wave.layer, layout.problem.closure.result_fields.thermodynamic
    base = _on_the_cases_cells(layer.steady.primitives(), layer, layout)
    if wave.vector is None:
        return np.full(base.shape, complex(math.nan, math.nan))
    change = layer.disturbance(wave.vector, wavelength)
    real, imaginary = (_on_the_cases_cells(p, layer, layout) for p in (change.real, change.imag))
    shape = real + 1j * imaginary
    shape[scalars] /= np.where(base[scalars] > 0, base[scalars], 1.0)  # smooth grains have no T_r
    below = shape[:, np.interp(layout.problem.grid[0].centres, layer.centres, layer.counted) > 0]
    return np.asarray(shape / below.flat[np.abs(below).argmax()])


def _undecided(waves: Mapping[float, Wave]) -> Iterator[str]:
    if reasons := {length: wave.reason for length, wave in waves.items() if wave.reason}:
        lengths, first = ", ".join(f"{length:.4g}" for length in reasons), next(iter(reasons))
        yield (
            f"the stability is undecided at the wavelength {lengths}. At {first:.4g}, "
            f"{reasons[first]}"
        )


def _of_its_own(mode: Wave, waves: Mapping[float, Wave]) -> Iterator[str]:
    if math.inf in waves or mode.verdict == "stable":
        return
    if mode.verdict == "undecided":
        yield f"the layer's own mode (wavelength = inf) is undecided: {mode.reason}"
    else:
        yield (
            f"the layer is unstable whatever its width: its own mode (wavelength = inf) grows at "
            f"{mode.rate.real:.3g} per unit s"
        )
