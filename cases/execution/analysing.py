"""This module finds a case's steady state, the waves on it, and the threshold of their growth."""

import contextlib
import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any

import xarray as xr

from cases.execution import resources
from cases.execution.opening import with_first_guess
from cases.execution.running import initial_condition_of, with_initial_file
from cases.files.library import Source, open_document
from cases.files.overrides import key_parts
from cases.planning.initial import GivenFields
from cases.planning.layers import WaveSelection, waves_of
from cases.planning.plan import Plan, plan_of
from closure import InputError
from closure.errors import warn
from closure.support.ranges import Range, whole_number
from hydro.errors import RunFailed
from hydro.initial.conditions import InitialCondition
from hydro.initial.first_state import StartingFields
from hydro.parallel.blas_threads import serial_linear_algebra
from hydro.parallel.ranks import Ranks
from hydro.storage.files import expand_user, save_dataset
from hydro.storage.journal import Journal, check_new_result

if TYPE_CHECKING:
    from hydro.stability.layers.layer import LayerSetup

Output = str | PathLike[str] | None
Start = xr.Dataset | GivenFields | None
FINITE = Range(-math.inf, math.inf, "finite")
NOISE_NOTE = (
    "initial.noise: is left out of the first guess, so the state that is found may be an unstable "
    "one; for a pattern, start from a run"
)


@serial_linear_algebra()
def steady(
    case: Source,
    output: Output = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    initial: Start = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Return a steady state, stable or not, as a run of one frame. The case needs no `[run]`.

    The arguments are as for `run`. The case's initial condition, or `initial`, is the first guess;
    a pattern in it is kept unless it dies away. A freely cooling gas counts as steady if its fields
    are constant once the overall cooling is scaled out; the attribute `cooling_rate` is the rate of
    that cooling. The attribute `error` is the state's relative change on twice the cells, or NaN if
    the state varies along several axes.

    If no steady state is found, it raises `RunFailed` and writes nothing.
    """
    plan = plan_of(open_document(case), overrides, needs_end=False)
    _check_output(output, overwrite)
    plan, start = _first_guess(plan, initial)
    from hydro.steady.dataset import steady_dataset
    from hydro.steady.search import find_steady

    with _small_sides_named(plan):
        found = find_steady(plan.problem, start, resources.free_memory())
    notes = [*start.notes, NOISE_NOTE] if plan.initial.noise else start.notes
    units = plan.case.output.units or "physical"
    return _saved(steady_dataset(found, _text(plan, initial, output), units, notes), output)


@serial_linear_algebra()
def modes(
    case: Source,
    output: Output = None,
    *,
    wavelength: float | Sequence[float] | None = None,
    direction: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    initial: Start = None,
    overwrite: bool = False,
    threads: int | None = None,
) -> xr.Dataset:
    """Return the fastest-growing small wave at each `wavelength` on a steady layer.

    The layer varies along the axis of a 1D case, or along the only axis with walls. A wave runs
    along `direction`, by default the first other axis. Its amplitude has the form eigenfunction ·
    exp(i k·x + (growth_rate + i frequency) s), where s = ∫ν dt is the time in collision times.
    Wavelengths are in the case's `domain.unit`. By default they are those that fit the box, or 1/4
    to 20 heights of the layer if the box lacks that axis. An infinite wavelength gives the layer's
    own mode: the fastest disturbance that is uniform along the layer.

    The cells across the layer are doubled until each rate converges. Each has an `error` and a
    `verdict`: "stable", "unstable" or "undecided". A rate that does not converge is NaN, with its
    `reason`. The attribute `verdict` covers every wave and the layer's own mode. The result also
    has the steady n, T and u, and their mean temperature as the attribute `T_mean`.

    `threads` share the wavelengths, with the same result; by default there is one for each core.
    """
    plan = plan_of(open_document(case), overrides, needs_end=False)
    waves, threads = waves_of(plan, wavelength, direction), _checked_threads(threads)
    _check_output(output, overwrite)
    setup, notes = _layer_setup(plan, waves, initial)
    from hydro.stability.layers.grid_sequence import GridSequence
    from hydro.stability.layers.modes_dataset import modes_dataset
    from hydro.stability.layers.spectrum import Spectrum

    with _small_sides_named(plan):
        spectrum = Spectrum(GridSequence(setup), threads)
        fastest = spectrum.fastest_of_each(waves.multiples)
    found = dict(zip(map(waves.length, waves.multiples), fastest, strict=True))
    own = spectrum.fastest(math.inf, for_the_verdict=math.inf not in found)
    result = modes_dataset(found, own, setup, plan.problem, waves.unit, notes)
    return _saved(result.assign_attrs(case=_text(plan, initial, None)), output)


@serial_linear_algebra()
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
    threads: int | None = None,
) -> xr.Dataset:
    """Return the value of a parameter at which a wave on a steady layer first grows.

    `vary` is the parameter's key in the case, such as "gas.alpha", and `between` gives the two
    bounds of the search. The result has the value `critical` with its `error`, and the growing
    mode's `wavelength` and `frequency`. Unless wavelengths are given, a disturbance that is uniform
    along the layer counts too, and a 1D case's wavelength is varied continuously. With
    `neutral_curve`, `neutral` has the threshold of each `neutral_wavelength`, or NaN if none is
    found between the bounds. `threads` are as for `modes`.

    It raises `RunFailed` if the layer is stable at both bounds or unstable at both, or if its
    stability cannot be decided.
    """
    document, (low, high) = open_document(case), checked_bounds(vary, between)
    fixed, threads = dict(overrides or {}), _checked_threads(threads)

    def planned(value: float) -> tuple[Plan, WaveSelection]:
        plan = plan_of(document, fixed | {vary: value}, needs_end=False)
        return plan, waves_of(plan, wavelength, direction)

    def setup_at(value: float) -> "LayerSetup":
        return _layer_setup(*planned(value), None)[0]

    if any(key_parts(key) == key_parts(vary) for key in fixed):
        raise InputError(f"{vary}: is both set and varied; keep one")
    asked = max((planned(value)[1] for value in (low, high)), key=lambda w: len(w.multiples))
    _check_output(output, overwrite)
    from hydro.stability.layers.layer_branch import LayerBranch
    from hydro.stability.layers.onset import ThresholdSearch
    from hydro.stability.layers.onset_dataset import onset_dataset, with_neutral_curve

    tried = [*asked.multiples, math.inf] if wavelength is None else asked.multiples
    branch = LayerBranch(setup_at, tried, asked.is_scan, vary, threads)
    with _small_sides_named(planned(low)[0], planned(high)[0]):
        search = ThresholdSearch(branch, low, high)
        first = search.threshold()
    plan, waves = planned(first.value)
    notes = _layer_setup(plan, waves, None)[1]
    result = onset_dataset(branch, search, first, plan.problem, waves.unit, notes)
    if neutral_curve:
        points = {wave: search.neutral_point(wave, first) for wave in asked.multiples}
        # The wavelength that fits a box changes with it, so each point has that of its own.
        lengths = [planned((at or first).value)[1].length(wave) for wave, at in points.items()]
        result = with_neutral_curve(result, lengths, list(points.values()))
    return _saved(result.assign_attrs(case=plan.text), output)


def checked_bounds(vary: str, between: Sequence[float]) -> tuple[float, float]:
    """Return the ends of the range in which `onset` varies a parameter, or raise `InputError`."""
    parts = key_parts(vary) if isinstance(vary, str) else [""]
    if parts[0] not in ("gas", "domain") or parts[1:2] == ["cells"]:
        raise InputError(f"vary = {vary}: must be a number of [gas] or [domain], but not the cells")
    bounds = FINITE.array("between", between)
    if bounds.shape != (2,) or bounds[0] == bounds[1]:
        raise InputError(f"between = {between}: must be two different numbers")
    return float(bounds.min()), float(bounds.max())


@contextlib.contextmanager
def _small_sides_named(*plans: Plan) -> Iterator[None]:
    """If the solver fails inside this context, warn of a too small box as a possible cause."""
    from hydro.running.small_boxes import small_sides

    try:
        yield
    except RunFailed:
        for text in dict(pair for plan in plans for pair in small_sides(plan.problem, ())).values():
            warn(text, stacklevel=5)
        raise


def _checked_threads(threads: int | None) -> int:
    return whole_number(
        "threads", serial_linear_algebra.cores if threads is None else threads, 1, 10**6
    )


def _first_guess(plan: Plan, initial: Start) -> tuple[Plan, StartingFields]:
    """Return the case with its grid, and its noise-free initial fields to guess a steady state."""
    if plan.problem.frequency and not plan.case.domain.shaking:
        raise InputError("a source depends on time, so the gas has no steady state; use a run")
    if plan.problem.frequency:
        raise InputError(
            "domain.shaking: a shaken gas has a periodic state, and no steady one. Use a run with "
            "run.stop_steady, and phase_average; or, for a small amplitude, a wall that vibrates"
        )
    resources.check_memory(plan, Ranks())
    with contextlib.ExitStack() as stack:

        def start_of(plan: Plan) -> InitialCondition:
            return dataclasses.replace(
                initial_condition_of(plan, initial, stack, with_file=True), noise=0.0
            )

        return with_first_guess(plan, start_of)


def _layer_setup(
    plan: Plan, waves: WaveSelection, initial: Start
) -> tuple["LayerSetup", tuple[str, ...]]:
    """Return the case as a 1D layer, and warnings about its initial fields and wavelengths."""
    resources.check_memory_for_modes(plan.problem.cells[waves.axis])
    plan, start = _first_guess(plan, initial)
    from hydro.stability.layers.layer import LayerSetup

    setup = LayerSetup.of(plan.problem, start, waves.axis, waves.direction, waves.reference_length)
    return setup, start.notes + waves.notes


def _text(plan: Plan, initial: Start, own_file: Output) -> str:
    """Return the case as TOML. If it began from arrays, its `initial.file` is `own_file`."""
    if initial is None:
        return plan.text
    return with_initial_file(plan, None if own_file is None else expand_user(own_file)).text


def _check_output(output: Output, overwrite: bool) -> None:
    if output is not None:
        check_new_result(expand_user(output), overwrite)


def _saved(result: xr.Dataset, output: Output) -> xr.Dataset:
    if output is not None:
        with Journal(expand_user(output)).locked() as journal:
            save_dataset(result, journal.result)
            journal.discard()
    return result
