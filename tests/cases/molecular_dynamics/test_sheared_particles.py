"""Test hard grains in uniform shear."""

import math

import numpy as np
import pytest

import roughgas
from closure.particles.collision import Grains
from closure.particles.event_driven.container import Container, Shear
from closure.particles.event_driven.particle_system import ParticleSystem
from closure.particles.event_driven.results import Configuration
from tests.hydro.sheared import gas_of_row, sheared
from tests.hydro.theory import table

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")


def cube(gas, grains, T_t, until_t, rate=1.0, samples=100, cells=1, **shear):
    d = 2 if gas.get("shape") == "disks" else 3
    side = (grains * math.pi / (2 * d) / gas["volume_fraction"]) ** (1 / d)
    output = {"every": until_t, "series_every": until_t / samples}
    gas = gas | {"translational_temperature": T_t}
    return sheared(
        gas, [side] * d, [cells] * d, rate, shear, run={"until_t": until_t}, output=output
    )


def on_a_lattice(lengths, spacing, random):
    rows = [np.arange(int(side / spacing)) * side / int(side / spacing) for side in lengths]
    places = np.stack(np.meshgrid(*rows), -1).reshape(-1, len(lengths))
    start = Configuration.zeros(len(places))
    start.positions[:, : len(lengths)] = places + 0.01
    velocities = random.normal(size=places.shape)
    start.velocities[:, : len(lengths)] = velocities - velocities.mean(axis=0)
    return start


BOXES = [
    ((7.0, 6.0, 5.0), Shear(1.0, 0, 1)),
    ((2.6, 9.0, 2.6), Shear(-2.0, 0, 1)),
    ((2.6, 4.0, 12.0), Shear(30.0, 2, 0)),
    ((15.0, 2.6), Shear(0.7, 0, 1)),
    ((12.0, 9.0), Shear(-1.0, 1, 0)),
]


@pytest.mark.parametrize(("lengths", "shear"), BOXES)
def test_grains_never_overlap_and_the_shear_does_the_work(lengths, shear):
    d, random = len(lengths), np.random.Generator(np.random.SFC64(1))
    grains, start = Grains(0.8, 0.3, 0.4, d), on_a_lattice(lengths, 1.25, random)
    first = 0.5 * np.sum(start.velocities**2)
    gas = ParticleSystem(grains, Container(lengths, {}, shear=shear), start, random)
    step, sides = 0.02 / abs(shear.rate), np.array([*lengths, 1.0][:3])
    for index in range(1, 800):
        gas.advance(step)
        places, velocities, spins = gas.configuration()
        image = np.zeros(3)
        image[shear.gradient] = sides[shear.gradient]
        image[shear.flow] = shear.rate * sides[shear.gradient] * step * index
        apart = places[:, None] - places
        apart -= np.rint(apart[..., [shear.gradient]] / sides[shear.gradient]) * image
        apart -= np.rint(apart / sides) * sides
        distances = np.linalg.norm(apart, axis=-1) + 2 * np.eye(len(places))
        assert distances.min() > 1 - 1e-9
    tallies, last = gas.tallies, 0.5 * np.sum(velocities**2 + grains.kappa * spins**2)
    assert tallies.collisions > 100
    work = -shear.rate * tallies.shear_stress
    assert last - first == pytest.approx(work - tallies.dissipated, abs=1e-9 * work)
    assert abs(velocities.sum(axis=0)).max() < 1e-9 * abs(shear.rate)


def late_mean(run, values):
    return float(np.mean(values[run.sizes["s_series"] // 10 :]))


@pytest.mark.parametrize(
    "row",
    [
        pytest.param(row, marks=[pytest.mark.slow] * (row["shape"] != "disks"))
        for row in table("shear-particles.csv")
    ],
)
def test_the_reference_gases(row):
    gas, T_t = gas_of_row(row), float(row["T_t"])
    until_t = 2500 / float(row["collision_rate"])
    run = roughgas.particles(cube(gas, int(row["grains"]), T_t, until_t, samples=400), replicas=4)
    energies = roughgas.energies(run)
    d = 2 if gas["shape"] == "disks" else 3
    found = {"T_t": 2 / d * (energies.translational + energies.flow), "P_xy": run.shear_stress}
    found |= {f"P_{axis * 2}": run[f"normal_stress_{axis}"] for axis in "xyz"[:d]}
    if float(row["T_r"]):
        found["T_r"] = energies.rotational * (2 / 3 if d == 3 else 2)
    misses = {name: late_mean(run, found[name]) / float(row[name]) - 1 for name in found}
    assert max(map(abs, misses.values())) < 0.02, misses


@pytest.mark.slow
def test_the_time_between_collisions_is_that_of_dynamo():
    gas = {"alpha": 0.9, "beta": -1.0, "volume_fraction": 0.5 * math.pi / 6, "dense": True}
    run = roughgas.particles(cube(gas, 1372, 1.3, 100.0, samples=10), replicas=2)
    assert 80 / float(run.collisions[-1] - run.collisions[2]) == pytest.approx(0.1132, rel=0.01)


def test_other_axes_and_units_give_the_same_stresses():
    row = table("shear-particles.csv")[-1]
    diameter, mass, rate = 2e-3, 5e-6, -40.0
    energy = mass * (diameter * rate) ** 2
    gas = gas_of_row(row) | {"diameter": diameter, "mass": mass}
    case = cube(gas, 288, energy * float(row["T_t"]), 5.0, rate, cells=3, field="u_y", axis="x")
    run = roughgas.particles(case, replicas=2)
    unit = energy / diameter**2
    for name, column, sign in ("shear_stress", "P_xy", -1), ("normal_stress_y", "P_xx", 1):
        assert late_mean(run, run[name]) == pytest.approx(
            sign * unit * float(row[column]), rel=0.04
        )
    budget = roughgas.energy_budget(run)
    assert late_mean(run, budget.input) == pytest.approx(
        late_mean(run, budget.dissipation), rel=0.01
    )
    mean_flow = rate * (run.x - run.x.mean())
    assert abs(run.u_y[-1].mean("y") - mean_flow).max() < 0.1 * mean_flow.max()


@pytest.mark.slow
def test_the_study_puts_the_equations_beside_the_particles():
    overrides = {"gas.volume_fraction": 0.25, "options.replicas": 2}
    point, row = roughgas.sweep("shear-stress", overrides=overrides), table("shear-uniform.csv")[8]
    assert point.shear_stress_theory.item() == pytest.approx(float(row["P_xy"]), rel=1e-4)
    assert point.pressure_mean_theory.item() == pytest.approx(float(row["pressure"]), rel=1e-4)
    measured = float(table("shear-particles.csv")[1]["P_xy"])
    assert point.shear_stress.item() == pytest.approx(measured, rel=0.03)
