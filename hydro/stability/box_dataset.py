"""This module judges a steady state in a 2D box, and turns its fastest mode into a dataset."""

import dataclasses
import math
from collections.abc import Iterable

import numpy as np
import xarray as xr

from closure.support.arrays import Floats
from closure.support.provenance import labels, stamp
from hydro.discretization.equations import Equations
from hydro.errors import NoAnswer
from hydro.stability.box_modes import BoxSpectrum, Stability, stability_of, undecided
from hydro.stability.layers.layer import primitive_change
from hydro.stability.layers.modes_dataset import rate_variables, state_attributes
from hydro.steady.dataset import issue_warnings, steady_record, steady_warnings
from hydro.steady.grid_error import other_grids
from hydro.steady.search import solve_from_neighbour, without_uniform_axes
from hydro.steady.steady_state import SteadyState, regridded_state
from hydro.storage.dataset import OF_RUNS


def box_dataset(
    steady: SteadyState, unit: float, memory: float, notes: Iterable[str]
) -> xr.Dataset:
    """Return the dataset that `roughgas modes` gives for a steady state that is not a layer.

    It has the fastest-growing mode that fits the box, under an infinite wavelength. `unit` is the
    absolute length of the case's unit.
    """
    box = steady.equations.problem.cells
    own = BoxSpectrum(narrowed(steady), box)
    stability, leading = _checked(own, memory), own.fastest_of_each()[0]
    whole = _on_cells(own.steady, box)
    header, values = steady_record(whole, "", "physical")
    equations, fields = whole.equations, header.fields
    conserved = equations.block.interior(whole.state)
    change = primitive_change(
        equations, conserved, np.broadcast_to(own.shape_of(leading), conserved.shape)
    )

    def as_results(rows: Floats) -> Floats:
        rows = rows.copy()
        equations.fields.rescale(rows, whole.temperature)
        return equations.problem.closure.result_rows(rows)

    base, shape = (
        as_results(whole.primitives()),
        as_results(change.real) + 1j * as_results(change.imag),
    )
    shape[fields.thermodynamic] /= np.where(base > 0, base, 1.0)[fields.thermodynamic]
    inside = shape[:, equations.continuum.counted_cells(whole.state)]
    shape = shape[None] / inside.flat[np.abs(inside).argmax()]

    described, dims = header.variables(), ("wavelength", "component", *header.axes)
    variables = rate_variables([stability], [max(box)], header.attrs["collision_frequency"]) | {
        "eigenfunction_real": (dims, shape.real, labels("eigenfunction, real part")),
        "eigenfunction_imag": (dims, shape.imag, labels("eigenfunction, imaginary part")),
    }
    variables |= {name: (header.axes, values[name], described[name].attrs) for name in fields.names}
    for name in *header.axes, *header.bounds:
        variables[name] = described[name].dims, header.constant(name, 1), described[name].attrs
    coords = {
        "wavelength": ("wavelength", [math.inf], labels("wavelength", equations.problem.unit)),
        "component": list(fields.names),
    }
    texts = [f"the stability is undecided: {stability.reason}"] * bool(stability.reason)
    attrs = {name: value for name, value in header.attrs.items() if name not in OF_RUNS}
    attrs |= (
        stamp("modes")
        | state_attributes(whole)
        | {
            "axis": "".join(header.axes),
            "unit_length": unit,
            "verdict": stability.verdict,
            "discarded": f"the neutral modes of {', '.join(each.name for each in own.constraints)}",
            "warnings": issue_warnings([*notes, *steady_warnings(whole), *texts]),
        }
    )
    return xr.Dataset(variables, coords, attrs)


def _checked(own: BoxSpectrum, memory: float) -> Stability:
    """Return the verdict on a state, from the first other grid that settles it."""
    equations, rate = own.steady.equations, own.fastest_of_each()[0].rate
    found = undecided("no other grid fits in memory", rate)
    for box, cells in other_grids(equations.problem, own.cells, equations.rows, memory):
        other = _on_cells(own.steady, cells)
        try:
            if not (
                again := solve_from_neighbour(other.equations, other.state, own.steady.profile)
            ):
                raise NoAnswer("there is no such state")
            found = stability_of(own, BoxSpectrum(again, box))
        except NoAnswer as reason:
            found = undecided(f"on {' x '.join(map(str, box))} cells, {reason}", rate)
        if found.verdict != "undecided":
            break
    return found


def narrowed(steady: SteadyState) -> SteadyState:
    """Return a state with every component of u, and one cell along each uniform axis."""
    equations, problem = steady.equations, steady.equations.problem
    own = without_uniform_axes(problem, equations.block.interior(steady.state))
    values = np.zeros((len(problem.fields), *own.shape[1:]))
    values[: len(own)] = own
    narrow = Equations(
        dataclasses.replace(problem, cells=own.shape[1:]),
        equations.scales,
        problem.fields.components,
    )
    return steady._replace(equations=narrow, state=narrow.state_with(values))


def _on_cells(steady: SteadyState, cells: tuple[int, ...]) -> SteadyState:
    """Return a state that is regridded onto other cells, but not solved for again."""
    old = steady.equations
    new = Equations(
        dataclasses.replace(old.problem, cells=cells), old.scales, old.fields.components
    )
    return steady._replace(
        equations=new, state=regridded_state(old.block.interior(steady.state), new)
    )
