"""Steady states, their modes and their thresholds as datasets."""

import math
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from closure.support.arrays import Complexes
from closure.support.stamp import PER_CLOCK, labels, stamp
from hydro.analysis.layer import resampled
from hydro.analysis.neutral import exponents
from hydro.analysis.spectrum import Spectrum, Wave
from hydro.analysis.steady_state import Steady
from hydro.errors import RunWarning
from hydro.problem import AXES, Problem
from hydro.problem.fields import FIELDS
from hydro.running.sampling import frame_record, sample_of
from hydro.running.wall_layers import wall_concerns
from hydro.running.watch import concerns, lasting_concerns
from hydro.scheme.stepping import Stepper
from hydro.storage.dataset import FRAME_SCALARS, STATE, STATE_NAME, describe_run

# Of a run's attributes, those that mean nothing without a run.
_OF_RUNS = "stop_reason", "rhs_evaluations", "implicit_steps", "stepping_seconds", "field_units"


def steady_dataset(steady: Steady, case: str, units: str, notes: Iterable[str]) -> xr.Dataset:
    """A run of one frame."""
    equations, stepper = steady.equations, _at_rest(steady)
    T_mean = equations.scales.temperature * steady.temperature
    header = describe_run(equations.problem, T_mean, units, case)
    sample = sample_of(stepper, stepper.survey.temperature)
    scalars, *slabs = frame_record(header, sample, stepper.survey.temperature, stepper.primitives())
    fields = np.concatenate(slabs).reshape(-1, *header.cells)
    values = sample | dict(
        zip((*FRAME_SCALARS, *header.fields.names), (*scalars, *fields), strict=True)
    )
    variables: dict[str, Any] = {
        name: (
            dims,
            np.array([values[name]]) if name in values else header.constant(name, 1),
            attrs,
        )
        for name, (dims, attrs) in header.variables().items()
    }
    if stepper.survey.limited_fraction:
        units_of_rows = steady.temperature ** exponents(equations.rows)
        state = (equations.block.interior(steady.state).T / units_of_rows).T
        variables[STATE] = ("s", "row", *header.axes), state[None], labels(STATE_NAME)
    own = {
        "stop_reason": "steady",
        "residual": steady.residual,
        "cooling_rate": steady.cooling,
        "rhs_evaluations": equations.evaluations,
        "warnings": _warned([*notes, *_doubts(stepper)]),
    }
    return xr.Dataset(variables, attrs=header.attrs | own)


def modes_dataset(
    spectrum: Spectrum,
    problem: Problem,
    wavelengths: Sequence[float],
    unit: float,
    notes: Iterable[str],
) -> xr.Dataset:
    """`problem` is the case's own, and `wavelengths` are in its `unit`."""
    fine, (axis, direction, _) = spectrum.fine, spectrum.layout.order
    waves = [spectrum.fastest(unit * wavelength) for wavelength in wavelengths]
    steady, line = fine.steady, spectrum.layout.problem
    header = describe_run(
        problem, steady.equations.scales.temperature * steady.temperature, "physical", ""
    )
    rows = [0, 1, *(2 + spectrum.layout.order.index(j) for j in range(problem.gas.d))]
    root = math.sqrt(steady.temperature)
    per_unit = np.array([1.0, 1 / steady.temperature, *[1 / root] * problem.gas.d])[:, None]
    base = per_unit * resampled(fine.primitives, line)[rows]
    shapes = []
    for wave in waves:
        change = fine.disturbance(wave.vector)
        change = resampled(change.real, line) + 1j * resampled(change.imag, line)
        shapes.append(_normalised(per_unit * change[rows], base))

    name, attrs, described = AXES[axis], header.attrs, header.variables()
    scales = attrs["n_mean"], attrs["T_mean"], *[attrs["thermal_speed"]] * problem.gas.d
    rates, dims = np.array([wave.rate for wave in waves]), ("wavelength", "component", name)
    variables: dict[str, Any] = {
        "growth_rate": ("wavelength", rates.real, labels("growth rate", PER_CLOCK)),
        "frequency": ("wavelength", rates.imag, labels("angular frequency", PER_CLOCK)),
        "error": ("wavelength", [w.error for w in waves], labels("the grid's error", PER_CLOCK)),
        "eigenfunction_real": (dims, np.real(shapes), labels("eigenfunction, real part")),
        "eigenfunction_imag": (dims, np.imag(shapes), labels("eigenfunction, imaginary part")),
    }
    for field, scale, values in zip(FIELDS, scales, base, strict=False):
        variables[field] = name, scale * values, described[field].attrs
    coords = {
        "wavelength": ("wavelength", list(wavelengths), labels("wavelength", problem.unit)),
        "component": list(problem.fields.names),
        name: (name, header.centres(axis), described[name].attrs),
    }
    own = {
        "axis": name,
        "direction": AXES[direction],
        "unit_length": unit,
        "discarded": "eigenvalues that move with the grid"
        + f"; the neutral modes of {', '.join(fine.neutral)}" * (math.inf in wavelengths),
        "warnings": _warned([*notes, *_doubts(_at_rest(steady)), *_unresolved(wavelengths, waves)]),
    }
    if direction < problem.dimensions:
        own["cells_along"] = problem.cells[direction]
    kept = {key: value for key, value in attrs.items() if key not in _OF_RUNS}
    return xr.Dataset(variables, coords, kept | stamp("modes") | own)


def _normalised(change: Complexes, base: Any) -> Complexes:
    """With n and T over their local values, and the largest entry 1."""
    change[:2] /= base[:2]
    return np.asarray(change / change.flat[np.abs(change).argmax()])


def _at_rest(steady: Steady) -> Stepper:
    return Stepper(steady.equations, steady.state, 1.0)


def _doubts(stepper: Stepper) -> Iterator[str]:
    yield from (text for _, text in lasting_concerns(stepper.equations))
    for concern in *concerns(stepper), *wall_concerns(stepper):
        if concern.holds:
            yield f"{concern.what} in the steady state: {concern.why}"


def _unresolved(wavelengths: Sequence[float], waves: list[Wave]) -> Iterator[str]:
    if lost := [f"{size:.4g}" for size, w in zip(wavelengths, waves, strict=True) if w.dropped > 0]:
        yield (
            f"at the wavelengths {', '.join(lost)} a faster mode grows but moves with the grid, so "
            "it was dropped; check with more cells"
        )


def _warned(texts: list[str]) -> str:
    for text in texts:
        warnings.warn(text, RunWarning, stacklevel=5)
    return "\n".join(texts)
