"""The engine, against conservation laws and equations of state."""

import math

import numpy as np
import pytest
from scipy.spatial import KDTree

from closure.particles.collision import Grains
from closure.particles.event_driven import tables
from closure.particles.event_driven.container import Container, HardWall
from closure.particles.event_driven.initial_state import PiecewiseFields, draw_configuration
from closure.particles.event_driven.particle_system import ParticleSystem
from closure.particles.event_driven.results import Configuration

SMOOTH = {d: Grains(1.0, -1.0, 0.4, d) for d in (2, 3)}


def side_for(count, phi, d):
    return (count * math.pi / (2 * d) / phi) ** (1 / d)


def system_of(grains, container, count, seed=0):
    random, one = np.random.default_rng(seed), np.ones(1)
    fields = PiecewiseFields([np.array([0, container.lengths[0]])], one, np.zeros((3, 1)), one, one)
    return ParticleSystem(
        grains, container, draw_configuration(fields, count, grains, container, random), random
    )


def energy(seen, gravity=(0, 0, 0)):
    return 0.5 * (seen.velocities**2 + 0.4 * seen.spins**2).sum() - (seen.positions @ gravity).sum()


def least_distance(seen, container):
    sides = [
        1e9 if axis in container.walls else side for axis, side in enumerate(container.lengths)
    ]
    positions = (seen.positions[:, : len(sides)] + 1e3) % sides
    return KDTree(positions, boxsize=sides).query(positions, 2)[0][:, 1].min()


def pressure_factor(phi, d):
    """Carnahan and Starling's, or for disks Henderson's."""
    return (
        (1 + phi + phi**2 - phi**3) / (1 - phi) ** 3
        if d == 3
        else (1 + phi**2 / 8) / (1 - phi) ** 2
    )


@pytest.mark.parametrize("collisions", [2e5, pytest.param(1e7, marks=pytest.mark.slow)])
@pytest.mark.parametrize("d", [2, 3])
def test_elastic_grains_keep_their_energy_and_distance_and_have_the_known_pressure(d, collisions):
    box = Container((side_for(2000, 0.3, d),) * d, {})
    gas, time = system_of(Grains(1.0, 1.0, 0.4, d), box, 2000), 0.0
    first, heat = energy(gas.configuration()), []
    while gas.tallies.collisions < collisions:
        gas.advance(span := collisions / 5e5)
        time, seen = time + span, gas.configuration()
        heat.append(seen.velocities.var(axis=0).sum())
        assert least_distance(seen, box) > 1 - 1e-10
    assert energy(seen) == pytest.approx(first, rel=1e-10)
    Z = 1 + gas.tallies.virial / (time * 2000 * np.mean(heat))
    assert pytest.approx(pressure_factor(0.3, d), rel=0.01) == Z


@pytest.mark.parametrize("lid", [HardWall(), None])
@pytest.mark.parametrize("width", [2.6, 9.0])
def test_gravity_and_elastic_walls_keep_the_energy(lid, width):
    gravity, count = (0.0, -0.3, 0.0), round(0.4 * 20 * width**2)
    box = Container((width, 20.0, width), {1: (HardWall(accommodation=0.5), lid)}, gravity)
    gas = system_of(SMOOTH[3], box, count)
    first = energy(gas.configuration(), gravity)
    for _ in range(20):
        gas.advance(3.0)
        seen = gas.configuration()
        assert least_distance(seen, box) > 1 - 1e-10
        assert seen.positions[:, 1].min() > -1e-8
    assert energy(seen, gravity) == pytest.approx(first, rel=1e-10)


def test_no_grain_passes_a_wall_that_shakes_hard():
    walls = dict.fromkeys((0, 1), (HardWall(0.8), HardWall(0.8)))
    box = Container((20.0, 30.0), walls, (0.0, -0.2, 0.0), (1.0, 6.0, 0.0), 0.9)
    gas = system_of(Grains(0.9, 0.3, 0.5, 2, 0.2), box, 150)
    for _ in range(300):
        gas.advance(0.13)
        seen = gas.configuration()
        assert least_distance(seen, box) > 1 - 1e-9
        assert (abs(seen.positions[:, :2] - [10, 15]) < np.array([10, 15]) + 1e-8).all()


def test_a_dense_start_collides_as_a_fluid_does_from_the_first():
    gas = system_of(SMOOTH[3], Container((side_for(4000, 0.4, 3),) * 3, {}), 4000)
    gas.advance(0.1)
    Z = 1 + gas.tallies.virial / (0.1 * 3 * 4000)
    assert pytest.approx(pressure_factor(0.4, 3), rel=0.06) == Z  # four standard errors


def test_the_engine_imports_no_theory():
    from pathlib import Path

    from tests.test_project import imports_of

    allowed = "closure.particles", "closure.support", "closure.errors"
    for path in Path(tables.__file__).parent.glob("*.py"):
        assert all(
            name.startswith(allowed) for name in imports_of(path) if name.startswith("closure")
        )


def test_a_stream_carries_the_grains_along():
    box, start = Container((50.0, 50.0), {}), Configuration.zeros(2)
    start.positions[:, :2], start.velocities[:, :2] = [[1, 1], [1, 30]], [[7.5, 0], [6.5, 0]]
    gas = ParticleSystem(SMOOTH[2], box, start, np.random.default_rng(0))
    gas.advance(1000.5)
    seen = gas.configuration()
    found = np.column_stack([seen.positions[:, :2], seen.velocities[:, 0]])
    expected = [[1 + 7.5 * 1000.5 % 50, 1, 7.5], [1 + 6.5 * 1000.5 % 50, 30, 6.5]]
    np.testing.assert_allclose(found[np.argsort(found[:, 1])], expected)
