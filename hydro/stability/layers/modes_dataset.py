"""This module turns the waves on a layer into a dataset."""

import dataclasses
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from closure.support.arrays import Complexes, Floats
from closure.support.provenance import PER_CLOCK, PER_TIME, labels, stamp
from hydro.mesh.axes import AXES
from hydro.model.problem import Problem
from hydro.running.small_boxes import small_sides
from hydro.stability.box_modes import Stability
from hydro.stability.layers.layer import Layer, LayerSetup
from hydro.stability.layers.spectrum import Wave, verdict_of
from hydro.steady.dataset import DOUBLING_NOTE, issue_warnings
from hydro.steady.steady_state import SteadyState
from hydro.storage.dataset import OF_RUNS, bounds_name, second_wave_axis
from hydro.storage.description import describe_run


def modes_dataset(
    spectra: Mapping[float, Sequence[Wave]],
    own_mode: Wave,
    setup: LayerSetup,
    problem: Problem,
    unit: float,
    notes: Iterable[str],
) -> xr.Dataset:
    """Return the dataset of growth rates and eigenfunctions, with a dimension `mode`.

    `spectra` has as many modes for each wavelength, in units of `unit`, with the fastest first.
    `problem` is the user's, not its 1D form, and `own_mode` is the fastest-growing mode of infinite
    wavelength.
    """
    fastest = {length: waves[0] for length, waves in spectra.items()}
    layer = max((wave.layer for wave in fastest.values()), key=lambda layer: layer.cells)
    T_mean = setup.scales.temperature * layer.mean_temperature
    if gradings := setup.problem.gradings:
        problem = dataclasses.replace(problem, gradings={setup.order[0]: gradings[0]})
    header = describe_run(problem, T_mean, layer.steady.theta, "physical", "")
    attrs, described, (axis, direction, _) = header.attrs, header.variables(), setup.order
    name, base = AXES[axis], _on_the_cases_cells(layer.steady.primitives(), layer, setup)
    shapes = np.array(
        [[_shape(wave, length, setup) for wave in waves] for length, waves in spectra.items()]
    )
    dims = "wavelength", "mode", "component", name
    variables = _rates(list(spectra.values()), layer) | {
        "eigenfunction_real": (dims, shapes.real, labels("eigenfunction, real part")),
        "eigenfunction_imag": (dims, shapes.imag, labels("eigenfunction, imaginary part")),
    }
    T = problem.closure.temperature_unit(setup.scales) * layer.mean_temperature
    for field, values in zip(header.fields, base, strict=True):
        scale = field.unit(attrs["n_mean"], T, attrs["thermal_speed"])
        variables[field.name] = name, scale * values, described[field.name].attrs
    if header.bounds:
        edges = bounds_name(name)
        variables[edges] = described[edges].dims, header.constant(edges, 1), described[edges].attrs
    coords = {
        "wavelength": ("wavelength", list(spectra), labels("wavelength", problem.unit)),
        "mode": ("mode", np.arange(shapes.shape[1]), labels("rank by growth rate")),
        "component": list(header.fields.names),
        name: (name, header.constant(name, 1), described[name].attrs),
    }
    small = (text for _, text in small_sides(problem, varying=(axis, direction)))
    texts = (
        *notes,
        *small,
        *layer.warnings(),
        *_undecided(fastest),
        *_own_mode_warnings(own_mode, fastest),
    )
    own = state_attributes(layer.steady) | {
        "axis": name,
        **setup.wave_attributes(),
        "unit_length": unit,
        "verdict": verdict_of([*fastest.values(), own_mode]),
        "layer_verdict": own_mode.verdict,
        "layer_growth_rate": own_mode.rate.real,
        "layer_error": own_mode.error,
        "discarded": f"the neutral modes of {', '.join(each.name for each in layer.constraints)}",
        "warnings": issue_warnings(texts),
    }
    own |= layer.steady.equations.continuum.extent(layer.steady.state)
    cells = dict(zip(AXES, problem.cells, strict=False))
    along, across = own["direction"], second_wave_axis(attrs | own)
    own |= {"cells_along": cells[along]} if along in cells else {}
    own |= {"cells_across": cells[across]} if across in cells and "angle" in own else {}
    kept = {key: value for key, value in attrs.items() if key not in OF_RUNS}
    return xr.Dataset(variables, coords, kept | stamp("modes") | own)


def state_attributes(steady: SteadyState) -> dict[str, Any]:
    """Return the attributes that tell the analysed state from a case's other steady states."""
    snapshot = steady.snapshot()
    now = snapshot.diagnostics
    return {"n_min": now.n_min, "n_max": now.n_max, "kinetic_ratio": snapshot.kinetic_ratio}


def rate_variables(modes: Sequence[Stability], cells: Sequence[int], nu: float) -> dict[str, Any]:
    """Return each mode's growth rate, frequency, error and stability, as dataset variables.

    The collision frequency `nu` converts rates per collision time to rates per physical time.
    """
    rates, errors, verdicts, reasons = map(np.array, zip(*modes, strict=True))
    columns = {
        "growth_rate": (rates.real, labels("growth rate", PER_CLOCK)),
        "frequency": (rates.imag, labels("angular frequency", PER_CLOCK)),
        "error": (errors, labels("the growth rate's error", PER_CLOCK)),
        "growth_rate_per_time": (nu * rates.real, labels("growth rate", PER_TIME)),
        "frequency_per_time": (nu * rates.imag, labels("angular frequency", PER_TIME)),
        "verdict": (verdicts, labels("stable, unstable or undecided")),
        "reason": (reasons, labels("why it is undecided")),
        "cells": (np.array(cells), labels("cells across the layer")),
    }
    return {name: ("wavelength", *column) for name, column in columns.items()}


def _rates(spectra: list[Sequence[Wave]], layer: Layer) -> dict[str, Any]:
    """Return the variables that have one value for each wavelength and mode."""
    waves = [wave for each in spectra for wave in each]
    modes = [Stability(wave.rate, wave.error, wave.verdict, wave.reason) for wave in waves]
    cells = [wave.layer.cells for wave in waves]
    columns = {
        name: each[1:]
        for name, each in rate_variables(modes, cells, layer.collision_frequency).items()
    }
    if layer.period:
        # Each grid has its own count of collisions in a period.
        exponents = np.array([wave.rate * wave.layer.period for wave in waves])
        frequency = layer.steady.equations.problem.frequency
        columns |= {
            "growth_rate_per_time": (
                frequency * exponents.real,
                columns["growth_rate_per_time"][1],
            ),
            "frequency_per_time": (frequency * exponents.imag, columns["frequency_per_time"][1]),
            "multiplier": (np.exp(exponents.real), labels("modulus of the Floquet multiplier")),
            "multiplier_phase": (
                exponents.imag,
                labels("phase of the Floquet multiplier", "radian"),
            ),
        }
    return {
        name: (("wavelength", "mode"), values.reshape(len(spectra), -1), attrs)
        for name, (values, attrs) in columns.items()
    }


def _on_the_cases_cells(values: Floats, layer: Layer, setup: LayerSetup) -> Floats:
    """Return n, T and u on the user's grid and axes, scaled so that the layer's mean T is 1."""
    grid, fields = setup.problem.grid, setup.problem.fields
    rows = np.array([grid.regridded(row, positive=row.min() > 0) for row in values])
    fields.rescale(rows, layer.mean_temperature)
    return setup.problem.closure.result_rows(setup.in_the_case(rows))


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
    if (
        mode.verdict == "unstable"
        and mode.layer.period
        and abs(mode.rate.imag * mode.layer.period) > 3
    ):
        yield DOUBLING_NOTE
    if math.inf in waves or mode.verdict == "stable":
        return
    if mode.verdict == "undecided":
        yield f"the layer's own mode (wavelength = inf) is undecided: {mode.reason}"
    else:
        is_sheared = mode.layer.steady.equations.problem.shear
        how = "along the shear's gradient" if is_sheared else "whatever its width"
        yield (
            f"the layer is unstable {how}: its own mode (wavelength = inf) grows at "
            f"{mode.rate.real:.3g} per unit s. A run leaves it, perhaps for another steady state"
        )
