"""Find a case's steady state, the waves on it, and the value of a key at which they grow."""

import contextlib
import dataclasses
import math
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import xarray as xr

from cases.execution import resources
from cases.execution.running import given_start
from cases.files.library import Source, open_document
from cases.files.overrides import key_parts
from cases.files.schema import InitialTable
from cases.planning.initial import Fields
from cases.planning.layers import Waves, waves_of
from cases.planning.plan import FROM_PYTHON, Plan, plan_of
from closure import InputError
from closure.support.ranges import Range
from closure.support.stamp import labels, stamp
from hydro.grid.ranks import Ranks
from hydro.initial.first_state import StartingFields, starting_fields
from hydro.storage.files import expanded, save_dataset
from hydro.storage.journal import Journal, check_new_result

if TYPE_CHECKING:
    from hydro.analysis.layer import Layout

Output = str | PathLike[str] | None
Start = xr.Dataset | Fields | None
FINITE = Range(-math.inf, math.inf, "finite")
NOISE_NOTE = (
    "initial.noise: is left out of the first guess, so the state that is found may be an unstable "
    "one; for a pattern, start from a run"
)


def steady(
    case: Source,
    output: Output = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    initial: Start = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """A steady state of a case, stable or not, as a run of one frame. `[run]` may be missing.

    The arguments are as for `run`. The case's start, or `initial`, is the first guess; a pattern
    in it is kept unless it dies away. A freely cooling gas is steady in its scaled fields, at the
    attribute `cooling_rate`. Raises `RunFailed`, and writes nothing, if there is no answer.
    """
    plan = plan_of(open_document(case), overrides, needs_end=False)
    _check_output(output, overwrite)
    resources.check_memory(plan, Ranks())
    start = _first_guess(plan, initial)
    from hydro.analysis.findings import steady_dataset
    from hydro.analysis.steady_state import find_steady

    found = find_steady(plan.problem, start.scales, start.values, resources.free_memory())
    notes = [*start.notes, *[NOISE_NOTE] * bool(plan.initial.noise)]
    units = plan.case.output.units or "physical"
    return _saved(steady_dataset(found, _text(plan, initial), units, notes), output)


def modes(
    case: Source,
    output: Output = None,
    *,
    wavelength: float | Sequence[float] | None = None,
    direction: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    initial: Start = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """The fastest small wave at each `wavelength`, on a steady state that varies along one axis.

    That axis is a 1D case's own, or the one with walls. A wave runs along `direction`, by default
    the first other axis, as eigenfunction · exp(i k·x + (growth_rate + i frequency) s).
    Wavelengths are in the domain's unit; by default those that fit the box, or if it lacks that
    axis, 1/4 to 20 heights. An infinite one gives the layer's own fastest mode.

    The rates are those of twice the case's cells, with their `error`. The result also has the
    steady n, T and u, and their mean temperature as the attribute `T_mean`.
    """
    plan = plan_of(open_document(case), overrides, needs_end=False)
    waves = waves_of(plan, wavelength, direction)
    _check_output(output, overwrite)
    layout, notes = _layout(plan, waves, initial)
    from hydro.analysis.findings import modes_dataset
    from hydro.analysis.spectrum import Spectrum

    lengths = [waves.length(multiple) for multiple in waves.multiples]
    result = modes_dataset(Spectrum(layout), plan.problem, lengths, waves.unit, notes)
    return _saved(result.assign_attrs(case=_text(plan, initial)), output)


def onset(
    case: Source,
    output: Output = None,
    *,
    vary: str,
    between: Sequence[float],
    wavelength: float | Sequence[float] | None = None,
    direction: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    neutral_curve: bool = True,
    overwrite: bool = False,
) -> xr.Dataset:
    """The value of the key `vary`, `between` two bounds, at which the first of `modes` grows.

    Gives `critical` with its `error`, and that mode's `wavelength` and `frequency`. A 1D case's
    wavelength is continuous, unless some are given. With `neutral_curve`, `neutral` has the
    threshold of each `neutral_wavelength`, or NaN if that is not between the bounds.

    Raises `RunFailed` if the layer is stable, or unstable, at both bounds.
    """
    document, (low, high) = open_document(case), checked_bounds(vary, between)
    fixed = dict(overrides or {})

    def planned(value: float) -> tuple[Plan, Waves]:
        plan = plan_of(document, fixed | {vary: value}, needs_end=False)
        return plan, waves_of(plan, wavelength, direction)

    def layout_at(value: float) -> tuple["Layout", float]:
        plan, waves = planned(value)
        return _layout(plan, waves, None)[0], waves.yardstick

    if vary in fixed:
        raise InputError(f"{vary}: is both set and varied; keep one")
    waves, _ = (planned(value)[1] for value in (low, high))
    _check_output(output, overwrite)
    from hydro.analysis.findings import modes_dataset
    from hydro.analysis.onset import Search

    search = Search(layout_at, waves.multiples, waves.is_scan, vary)
    first = search.threshold(low, high)
    plan, waves = planned(first.value)
    notes = list(_layout(plan, waves, None)[1])
    if waves.is_scan and first.wave in (waves.multiples[0], waves.multiples[-1]):
        notes.append("the first wave to grow is at an end of the scan; give wavelengths beyond it")
    spectrum, length = search.spectrum(first.value)[0], waves.length(first.wave)
    result = modes_dataset(spectrum, plan.problem, [length], waves.unit, notes)
    result = result.isel(wavelength=0).reset_coords("wavelength").drop_vars("growth_rate")
    result = result.assign(
        critical=((), first.value, labels(f"critical {vary}", "as in the case")),
        error=((), first.error, labels("the grid's error in it", "as in the case")),
    )
    if neutral_curve:
        sizes = [waves.length(multiple) for multiple in waves.multiples]
        result = result.assign_coords(
            neutral_wavelength=("neutral_wavelength", sizes, result["wavelength"].attrs)
        )
        label = labels(f"neutral {vary}", "as in the case")
        result["neutral"] = "neutral_wavelength", search.neutral_curve(first), label
    own = {"case": plan.text, "vary": vary, "unstable_side": search.unstable_side}
    return _saved(result.assign_attrs(stamp("onset") | own), output)


def checked_bounds(vary: str, between: Sequence[float]) -> tuple[float, float]:
    parts = key_parts(vary) if isinstance(vary, str) else [""]
    if parts[0] not in ("gas", "domain") or parts[1:2] == ["cells"]:
        raise InputError(f"vary = {vary}: must be a number of [gas] or [domain], but not the cells")
    bounds = FINITE.array("between", between)
    if bounds.shape != (2,) or bounds[0] == bounds[1]:
        raise InputError(f"between = {between}: must be two different numbers")
    return float(bounds.min()), float(bounds.max())


def _first_guess(plan: Plan, initial: Start) -> StartingFields:
    with contextlib.ExitStack() as stack:
        start = given_start(plan, initial, stack, with_file=True)
        return starting_fields(plan.problem, dataclasses.replace(start, noise=0.0), Ranks())


def _layout(plan: Plan, waves: Waves, initial: Start) -> tuple["Layout", tuple[str, ...]]:
    """Also the warnings about the start."""
    start = _first_guess(plan, initial)
    from hydro.analysis.layer import Layout

    where = waves.axis, waves.direction
    return Layout.of(plan.problem, start.scales.temperature, start.values, *where), start.notes


def _text(plan: Plan, initial: Start) -> str:
    if initial is None:
        return plan.text
    case = plan.case.model_copy(update={"initial": InitialTable(file=FROM_PYTHON, frame=0)})
    return dataclasses.replace(plan, case=case).text


def _check_output(output: Output, overwrite: bool) -> None:
    if output is not None:
        check_new_result(expanded(output), overwrite)


def _saved(result: xr.Dataset, output: Output) -> xr.Dataset:
    if output is not None:
        with Journal(expanded(output)).claimed() as journal:
            save_dataset(result, journal.result)
            journal.discard()
    return result
