"""Sources that a contributor adds, against the exact heating of an elastic gas."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import roughgas
from cases.planning import sources
from hydro.model.conservation import Influence
from hydro.model.forcing import Forcing
from hydro.model.source import Source, SourceTerms, UniformSource

# T is the mean over a sphere's six degrees of freedom, so E is 3 n T.
CASE = {"gas": {"alpha": 1, "beta": -1, "kappa": 0}, "domain": {"length": [20], "cells": [16]}}


@dataclass(frozen=True)
class Heater(Source):
    power: float  # for each grain
    name: str = "heater"

    def terms(self, flow):
        return SourceTerms(np.zeros(flow.u.shape), self.power * flow.n)

    def influence(self, problem):
        return Influence(heats_up_to=math.inf, sets_scale=True)


@dataclass(frozen=True)
class Pulse(Heater):
    """It gives each grain the energy `power`, in a thousandth of its period."""

    frequency: float = 1e-4
    shortest_time: float = 10.0

    def terms(self, flow):
        shape = math.exp(-(((flow.time % 1e4 - 3010) / 10) ** 2)) / (10 * math.sqrt(math.pi))
        return SourceTerms(np.zeros(flow.u.shape), self.power * shape * flow.n)


@dataclass(frozen=True)
class CompiledHeater(Heater, UniformSource):
    def forcing(self, problem, scales, time):
        return Forcing(heating=self.power / (problem.gas.mass * scales.speed**2 * scales.frequency))


@pytest.fixture
def run_with(monkeypatch):
    def run(given, path=None, resume=False, case=CASE, **keys):
        builders = [sources.gravity_of, *(lambda *_, source=source: source for source in given)]
        monkeypatch.setattr(sources, "SOURCE_BUILDERS", builders)
        return roughgas.run(case | {"run": keys}, path, resume=resume)

    return run


@pytest.mark.parametrize("method", ["explicit", pytest.param("implicit", marks=pytest.mark.slow)])
def test_a_short_pulse_is_not_stepped_over(run_with, method):
    run = run_with([Pulse(1.5)], until_t=4000.0, method=method, tolerance=1e-6)
    assert float(run["T"][-1].mean()) == pytest.approx(1.5, rel=1e-5)


@pytest.mark.parametrize("time", [None, 0.0, -1.0, math.nan])
def test_a_pulse_must_say_how_short_it_is(run_with, time):
    with pytest.raises(roughgas.InputError, match="needs a shortest_time"):
        run_with([Pulse(1.5, shortest_time=time)], until_t=1.0)


@pytest.mark.parametrize("kind", [Heater, CompiledHeater])
def test_two_heaters_add_up_and_a_uniform_gas_takes_long_steps(run_with, kind):
    run = run_with([kind(1e-3), kind(5e-4, "other")], until_s=20.0, stop_steady=1e-7)
    assert run.stop_reason == "completed"
    assert float(run["T"][-1].mean()) == pytest.approx(1 + 5e-4 * float(run.t[-1]), rel=1e-6)
    budget = roughgas.energy_budget(run)
    np.testing.assert_allclose(budget["input"], budget["storage"], rtol=1e-5)
    assert run.rhs_evaluations < 5000


def test_two_sources_may_not_share_a_name(run_with):
    with pytest.raises(roughgas.InputError, match="energy_input_heater"):
        run_with([Heater(1e-3), Heater(5e-4)], until_s=1.0)


@pytest.mark.parametrize(
    ("first", "then"),
    [([Heater(1e-3)], [Heater(2e-3)]), ([Heater(1e-3)], []), ([], [Heater(1e-3)])],
)
def test_a_run_resumes_only_with_its_own_sources(run_with, tmp_path, first, then):
    run_with(first, tmp_path / "run.nc", until_s=0.1).close()
    with pytest.raises(roughgas.InputError, match="the source heater is"):
        run_with(then, tmp_path / "run.nc", resume=True, until_s=0.2)


def test_a_source_cannot_move_the_cells(run_with):
    class Shifting(Heater):
        def terms(self, flow):
            flow.position[0][...] -= 1.0
            return super().terms(flow)

    with pytest.raises(ValueError, match="read-only"):
        run_with([Shifting(1e-3)], until_s=0.1)


@pytest.mark.parametrize("kind", [Heater, CompiledHeater])
@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        (lambda flow: 1000 < flow.time < 2000, "needs a frequency"),
        (lambda flow: np.interp(flow.time, [1000, 1500, 2000], [0, 1, 0]), "needs a frequency"),
        (lambda flow: np.maximum(flow.T - 2, 0) * np.cos(flow.position[0]) ** 2, "varies along x"),
        (lambda flow: np.minimum(flow.T - 0.5, 0), "needs removes_energy"),
        (lambda flow: (1 - flow.T) * np.cos(flow.position[0]), "varies along x"),
    ],
)
def test_what_the_start_does_not_show_must_be_declared_too(run_with, kind, shape, cause):
    class Hidden(kind):
        def terms(self, flow):
            return super().terms(flow._replace(n=flow.n * shape(flow)))

    with pytest.raises(roughgas.InputError, match=cause):
        run_with([Hidden(1e-3)], until_s=0.1)


def test_two_periods_are_refused(run_with):
    with pytest.raises(roughgas.InputError, match="the same frequency"):
        run_with([Pulse(1.0), Pulse(1.0, "other", frequency=1e-2)], until_t=1.0)


def test_a_force_that_does_no_work_need_not_declare_any_heating(run_with):
    class Coriolis(Heater):
        def terms(self, flow):
            force = flow.rho * np.cross([0.013, 0.007, 0.003], flow.u, axis=0)
            return SourceTerms(force, (force * flow.u).sum(axis=0))

        def influence(self, problem):
            return Influence(pushes_along=[0, 1, 2], sets_scale=True)

    assert float(run_with([Coriolis(0.0)], until_s=1.0)["T"][-1].mean()) == pytest.approx(1.0)


def test_a_compiled_heater_suits_grains_of_any_mass(run_with):
    heavy = CASE | {"gas": CASE["gas"] | {"mass": 2}}
    run = run_with([CompiledHeater(1e-3)], case=heavy, until_t=3000.0)
    assert float(run["T"][-1].mean()) == pytest.approx(2.0, rel=1e-5)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda right: right._replace(heating=2 * right.heating), "the power is"),
        (lambda right: right._replace(acceleration=(0.0, 1e-3, 0.0)), "the force along y is"),
        (lambda right: right._replace(drag=1e-3), "the force along x is"),
        (lambda right: right._replace(heating=math.nan), "the power is nan"),
    ],
)
def test_a_forcing_must_equal_the_terms(run_with, mistake, cause):
    class Mistaken(CompiledHeater):
        def forcing(self, problem, scales, time):
            return mistake(super().forcing(problem, scales, time))

    with pytest.raises(roughgas.InputError, match=f"differs from its terms.*{cause}"):
        run_with([Mistaken(1e-3)], until_s=0.1)


def test_a_source_with_its_own_attributes_is_still_recorded(run_with, tmp_path):
    class Described(Heater):
        def attributes(self, problem):
            return {"heater_power": self.power}

    with run_with([Described(1e-3)], tmp_path / "run.nc", until_s=1.0) as run:
        assert run.heater_power == 1e-3
        budget = roughgas.energy_budget(run)
        np.testing.assert_allclose(budget["input"], budget["storage"], rtol=1e-5)
    with pytest.raises(roughgas.InputError, match="the source heater is"):
        run_with([Described(2e-3)], tmp_path / "run.nc", resume=True, until_s=2.0)


@dataclass(frozen=True)
class Drag(Source):
    rate: float
    removes_energy: bool = True
    name = "brake"

    def terms(self, flow):
        force = -self.rate * flow.rho * flow.u
        return SourceTerms(force, (force * flow.u).sum(axis=0))

    def influence(self, problem):
        frame = dict.fromkeys(range(3), 0.0)
        return Influence(frame, removes_energy=self.removes_energy, sets_scale=True)


def test_a_drag_must_say_that_it_removes_energy(run_with):
    with pytest.raises(roughgas.InputError, match="needs removes_energy"):
        run_with([Drag(1e-3, removes_energy=False)], until_s=0.1)


def test_a_drag_holds_the_gas_against_gravity(run_with):
    falling = CASE | {"domain": CASE["domain"] | {"gravity": [1e-4]}}
    run = run_with([Drag(1e-3)], case=falling, until_t=2000.0)
    assert float(run.u_x[-1].mean()) == pytest.approx(0.1 * (1 - math.exp(-2)), rel=1e-5)


def test_a_forcing_must_be_in_the_units_of_the_start_and_not_of_the_gas(run_with):
    class Nominal(CompiledHeater):
        def forcing(self, problem, scales, time):
            gas = problem.gas
            return Forcing(heating=self.power / (gas.thermal_speed**2 * gas.collision_frequency))

    hot = CASE | {"initial": {"regions": [{"lower": [0], "upper": [20], "T": 4}]}}
    with pytest.raises(roughgas.InputError, match="differs from its terms"):
        run_with([Nominal(1e-3)], case=hot, until_s=0.1)


def test_a_forcing_is_compared_inside_a_pulse_and_not_by_its_round_off(run_with):
    @dataclass(frozen=True)
    class Triangle(CompiledHeater):
        error: float = 1.0
        frequency, shortest_time = 1 / 4000, 250.0

        def shape(self, time):
            return np.interp(time % 4000, [1000, 1500, 2000], [0, 1, 0])

        def terms(self, flow):
            return super().terms(flow._replace(n=flow.n * (self.shape(flow.time) + 1e-16)))

        def forcing(self, problem, scales, time):
            peak = super().forcing(problem, scales, time).heating
            return Forcing(heating=self.error * self.shape(time) * peak)

    run = run_with([Triangle(3e-3)], until_t=4000.0)
    assert float(run["T"][-1].mean()) == pytest.approx(1.5, rel=1e-4)
    with pytest.raises(roughgas.InputError, match="differs from its terms"):
        run_with([Triangle(3e-3, error=2.0)], until_t=4000.0)


def test_a_compiled_drag_takes_only_translational_energy(run_with):
    class CompiledDrag(Drag, UniformSource):
        def terms(self, flow):
            force, work, _ = super().terms(flow)
            return SourceTerms(force, work - 3 * self.rate * flow.n * flow.T)

        def forcing(self, problem, scales, time):
            return Forcing(drag=self.rate / scales.frequency)

    # Smooth grains pass no energy to their spin, so T_t falls as exp(−2γt).
    gas = {"alpha": 1, "beta": -1, "temperatures": 2}
    run = run_with([CompiledDrag(1e-3)], case=CASE | {"gas": gas}, until_t=500.0)
    assert float(run.T_t[-1].mean() / run.T_t[0].mean()) == pytest.approx(math.exp(-1), rel=1e-5)


def test_a_source_that_fails_on_a_sample_flow_is_named(run_with):
    class Tabulated(Heater):
        def terms(self, flow):
            if flow.T.min() < 0.1:
                raise ValueError("outside the table")
            return super().terms(flow)

    with pytest.raises(ValueError, match="The source heater failed on a sample flow"):
        run_with([Tabulated(1e-3)], until_s=0.1)


def test_a_forcing_is_compared_inside_a_wide_pulse(run_with):
    class Wide(CompiledHeater):
        frequency, shortest_time = 1e-3, 400.0

        def forcing(self, problem, scales, time):
            right = super().forcing(problem, scales, time)
            return right.plus(right) if 250 < time < 650 else right

    with pytest.raises(roughgas.InputError, match="differs from its terms"):
        run_with([Wide(1e-3)], until_t=1.0)


def test_a_drag_on_a_hot_sample_does_not_hide_a_wrong_heating(run_with):
    class Thermostat(CompiledHeater):
        def terms(self, flow):
            return SourceTerms(-1e-7 * flow.rho * flow.u, self.power * flow.n - 2e-7 * flow.energy)

        def influence(self, problem):
            return super().influence(problem)._replace(removes_energy=True)

        def forcing(self, problem, scales, time):
            right = super().forcing(problem, scales, time)
            return Forcing(heating=2 * right.heating, drag=1e-7 / scales.frequency)

    with pytest.raises(roughgas.InputError, match="differs from its terms"):
        run_with([Thermostat(3e-15)], until_t=1.0)


def test_a_term_that_is_not_a_number_is_refused(run_with):
    with pytest.raises(roughgas.InputError, match="heater has a term that is not a number"):
        run_with([CompiledHeater(math.nan)], until_t=1.0)


def test_heating_a_spin_that_the_gas_lacks_is_refused(run_with):
    class SpinHeater(Heater):
        def terms(self, flow):
            return super().terms(flow)._replace(scalars=self.power * flow.n)

    with pytest.raises(roughgas.InputError, match="this gas has none"):
        run_with([SpinHeater(1e-3)], until_t=1.0)
