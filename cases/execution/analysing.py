"""This module finds a case's steady state, the waves on it, and the threshold of their growth."""

import contextlib
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import xarray as xr

from cases.execution import resources
from cases.execution.first_guess import Start, first_guess
from cases.execution.saving import Output, case_text, check_output, saved
from cases.files.library import Source, open_document
from cases.files.toml_file import Document
from cases.planning.domain import length_unit
from cases.planning.layers import WaveSelection, has_a_layer, waves_of
from cases.planning.plan import Plan, constant_plan_of
from cases.planning.varying import VariedCase
from closure import InputError
from closure.errors import warn
from closure.support.ranges import whole_number
from hydro.errors import NoThreshold, RunFailed
from hydro.initial.first_state import StartingFields
from hydro.parallel.blas_threads import serial_linear_algebra

if TYPE_CHECKING:
    from hydro.stability.layers.layer import LayerSetup
    from hydro.steady.steady_state import Profile

MOST_MODES = 200
FAINTEST_PATTERN = 1e-7  # A start that varies less along the walls is a layer.
AVERAGED_NOTE = (
    "initial: its pattern along the walls is averaged out, since these are the waves on a layer. "
    "To judge a pattern, start from its steady state, and choose no waves"
)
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

    For a shaken layer it returns one period of the state that repeats with the shaking.

    If no such state is found, it raises `RunFailed` and writes nothing.
    """
    plan = constant_plan_of(open_document(case), overrides)
    check_output(output, overwrite)
    plan, start = first_guess(plan, initial)
    from hydro.stability.lost_patterns import lost_pattern_warnings
    from hydro.steady.dataset import periodic_dataset, steady_dataset
    from hydro.steady.periodic import find_periodic
    from hydro.steady.search import find_steady

    notes = [*start.notes, NOISE_NOTE] if plan.initial.noise else start.notes
    problem = plan.problem
    given = case_text(plan, initial, output), plan.case.output.units or "physical"
    with _small_sides_named(plan):
        if problem.frequency:
            result = periodic_dataset(find_periodic(problem, start), problem, *given, notes)
        else:
            found = find_steady(problem, start, resources.free_memory())
            result = steady_dataset(found, *given, [*notes, *lost_pattern_warnings(found, start)])
    return saved(result, output)


@serial_linear_algebra()
def modes(
    case: Source,
    output: Output = None,
    *,
    wavelength: float | Sequence[float] | None = None,
    direction: str | None = None,
    angle: float | None = None,
    count: int | None = None,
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

    In uniform shear, waves run along the gradient by default, or along the axis across both the
    gradient and the flow.

    `angle` turns the waves by that many degrees, from `direction` towards the remaining axis. With
    `count`, the result has that many distinct modes of each wavelength, along a dimension `mode`.

    For a shaken layer the rates are Floquet exponents, and each mode also has a `multiplier` and a
    `multiplier_phase`. The fields and the eigenfunctions are those at the start of a period.

    A 2D state is judged as a whole if its box has walls on both axes or on neither, or if the start
    is a steady state with a pattern. The result then has the fastest mode that fits the box.

    `threads` share the wavelengths, with the same result; by default there is one for each core.
    """
    plan, threads = (
        constant_plan_of(open_document(case), overrides),
        _checked_threads(threads),
    )
    is_chosen = any(option is not None for option in (wavelength, direction, angle, count))
    most = 1 if count is None else whole_number("count", count, 1, MOST_MODES)
    may_be_a_box = plan.problem.dimensions == 2 and not is_chosen
    if has_a_layer(plan.problem) or not may_be_a_box:
        waves = waves_of(plan, wavelength, direction, angle)
        resources.check_memory_for_modes(plan.problem.cells[waves.axis])
    check_output(output, overwrite)
    text = case_text(plan, initial, None)
    if may_be_a_box and _is_of_a_box(*(bare := first_guess(plan, initial, is_bare=True))):
        return saved(_box_modes(*bare).assign_attrs(case=text), output)
    plan, start = first_guess(plan, initial)
    setup, notes = _layer_setup(plan, waves, start)
    from hydro.stability.layers.grid_sequence import GridSequence
    from hydro.stability.layers.modes_dataset import modes_dataset
    from hydro.stability.layers.spectrum import Spectrum

    with _small_sides_named(plan):
        spectrum = Spectrum(GridSequence(setup), threads)
        spectrum.fastest_of_each(waves.multiples)
        found = {waves.length(each): spectrum.several(each, most) for each in waves.multiples}
    own = spectrum.fastest(math.inf, for_the_verdict=math.inf not in found)
    result = modes_dataset(found, own, setup, plan.problem, waves.unit, notes)
    return saved(
        (result if count else result.isel(mode=0, drop=True)).assign_attrs(case=text), output
    )


@serial_linear_algebra()
def onset(
    case: Source,
    output: Output = None,
    *,
    vary: str,
    between: Sequence[float],
    wavelength: float | Sequence[float] | None = None,
    direction: str | None = None,
    angle: float | None = None,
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
    found between the bounds. `angle` and `threads` are as for `modes`. The layer may be shaken, and
    `vary` may then be a key of the shaking.

    It raises `RunFailed` if the layer is stable at both bounds or unstable at both, or if its
    stability cannot be decided.
    """
    options = wavelength, direction, angle
    search = OnsetRequest(open_document(case), dict(overrides or {}), vary, between, *options)
    threads = _checked_threads(threads)
    check_output(output, overwrite)
    return saved(search.found(neutral_curve, threads, {}), output)


class OnsetRequest:
    """An `OnsetRequest` is a case with a key to vary and waves to try. Creating one checks them."""

    def __init__(
        self,
        document: Document,
        overrides: dict[str, Any],
        vary: str,
        between: Sequence[float],
        wavelength: float | Sequence[float] | None,
        direction: str | None,
        angle: float | None,
    ) -> None:
        self._case = VariedCase(document, overrides, vary, between)
        self._bounds, self._options = sorted(self._case.ends), (wavelength, direction, angle)
        self._plans, waves = zip(*map(self._planned, self._bounds), strict=True)
        self._asked = max(waves, key=lambda each: len(each.multiples))
        self._tried = [*self._asked.multiples, *[math.inf] * (wavelength is None)]

    def found(
        self, neutral_curve: bool, threads: int, layers: dict[float, "Profile"]
    ) -> xr.Dataset:
        """Return the threshold.

        `layers` may hold those of a similar case by the key's value, as first guesses. They are
        replaced by this case's own.
        """
        from hydro.stability.layers.layer_branch import LayerBranch
        from hydro.stability.layers.onset import ThresholdSearch
        from hydro.stability.layers.onset_dataset import onset_dataset, with_neutral_curve

        def setup_at(value: float) -> "LayerSetup":
            return self._setup_at(value)[0]

        asked, guesses = self._asked, dict(layers)
        resources.check_memory_for_modes(self._plans[0].problem.cells[asked.axis])
        branch = LayerBranch(setup_at, self._tried, asked.is_scan, self._case.key, threads, guesses)
        try:
            with _small_sides_named(*self._plans):
                search = ThresholdSearch(branch, *self._bounds)
                first = search.threshold()
        except NoThreshold as error:
            raise NoThreshold(". Note that ".join([str(error), *asked.notes])) from None
        finally:
            layers.clear()
            layers |= branch.profiles
        (plan, waves), notes = self._planned(first.value), self._setup_at(first.value)[1]
        result = onset_dataset(branch, search, first, plan.problem, waves.unit, notes)
        if neutral_curve:
            points = {wave: search.neutral_point(wave, first) for wave in asked.multiples}
            # The wavelength that fits a box changes with it, so each point has that of its own.
            lengths = [self._planned((at or first).value)[1].length(w) for w, at in points.items()]
            result = with_neutral_curve(result, lengths, list(points.values()))
        return result.assign_attrs(case=plan.text)

    def _planned(self, value: float) -> tuple[Plan, WaveSelection]:
        plan = self._case.plan_at(value)
        return plan, waves_of(plan, *self._options)

    def _setup_at(self, value: float) -> tuple["LayerSetup", tuple[str, ...]]:
        plan, waves = self._planned(value)
        plan, start = first_guess(plan, None)
        return _layer_setup(plan, waves, start)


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


def _is_of_a_box(plan: Plan, start: StartingFields) -> bool:
    """Return whether `modes` should judge a whole 2D state, and not the waves on a layer."""
    problem = plan.problem
    return problem.dimensions == 2 and (
        not has_a_layer(problem) or (start.is_steady and _has_a_pattern(plan, start))
    )


def _has_a_pattern(plan: Plan, start: StartingFields) -> bool:
    """Return whether the start varies along the walls."""
    from hydro.steady.search import without_uniform_axes

    shape = without_uniform_axes(plan.problem, start.values, FAINTEST_PATTERN).shape[1:]
    axes = (a for a in plan.problem.periodic_axes if not plan.problem.shear.is_gradient_axis(a))
    return any(shape[axis] > 1 for axis in axes) and plan.problem.dimensions > 1


def _box_modes(plan: Plan, start: StartingFields) -> xr.Dataset:
    """Return the fastest-growing mode of the steady state in a 2D box."""
    from hydro.stability.box_dataset import box_dataset
    from hydro.steady.periodic import ONLY_LAYERS
    from hydro.steady.search import find_steady

    if plan.problem.frequency:
        raise InputError(f"domain.shaking: {ONLY_LAYERS}")
    memory, unit = resources.free_memory(), length_unit(plan.case.domain, plan.problem.gas)
    with _small_sides_named(plan):
        return box_dataset(find_steady(plan.problem, start, memory), unit, memory, start.notes)


def _layer_setup(
    plan: Plan, waves: WaveSelection, start: StartingFields
) -> tuple["LayerSetup", tuple[str, ...]]:
    """Return the case as a 1D layer, and warnings about its initial fields and wavelengths."""
    from hydro.stability.layers.layer import LayerSetup
    from hydro.stability.layers.plane_waves import ShearedSetup

    kind = ShearedSetup if plan.problem.shear else LayerSetup
    axes = waves.axis, waves.direction
    setup = kind.of(plan.problem, start, *axes, waves.reference_length, waves.angle)
    is_averaged = start.signature is not None and _has_a_pattern(plan, start)
    return setup, (*start.notes, *waves.notes, *[AVERAGED_NOTE] * is_averaged)
