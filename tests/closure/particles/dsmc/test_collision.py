"""Single collisions, in the paper's own variables: m = 1 and σ = 2, so that w = ω and I = κ."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from closure.particles.collision import Grains, collide, contact_direction


@numba.njit
def after(grains, k, v, w, v1, w1):
    return collide(grains, k, v, w, v1, w1)


@numba.njit
def directions(d, g, random, count):
    return [contact_direction(d, g, random) for _ in range(count)]


@settings(max_examples=300)
@given(
    st.floats(1e-3, 1),
    st.floats(-1, 1),
    st.floats(0, 2 / 3),
    st.sampled_from([2, 3]),
    st.integers(0),
)
def test_a_collision_obeys_the_rule_and_the_conservation_laws(alpha, beta, kappa, d, seed):
    k, v, v1, w, w1 = before = np.random.default_rng(seed).normal(size=(5, 3))
    if d == 2:
        before[:3, 2] = before[3:, :2] = 0
    k /= np.linalg.norm(k)
    u, s, u1, s1 = np.array(after(Grains(alpha, beta, kappa, d), *map(tuple, (k, v, w, v1, w1))))

    def same(found, expected):
        np.testing.assert_allclose(found, expected, atol=1e-12)

    same(u + u1, v + v1)
    same(np.cross(2 * k, u1) + kappa * (s + s1), np.cross(2 * k, v1) + kappa * (w + w1))
    contact, rebound = v - v1 - np.cross(k, w + w1), u - u1 - np.cross(k, s + s1)
    same(k @ rebound, -alpha * k @ contact)
    same(np.cross(k, rebound), -beta * np.cross(k, contact))

    change = (u @ u + u1 @ u1 - v @ v - v1 @ v1 + kappa * (s @ s + s1 @ s1 - w @ w - w1 @ w1)) / 2
    sliding = np.cross(k, np.cross(k, v - v1) + w + w1)
    friction = (1 - beta**2) / 4 * kappa / (1 + kappa) * sliding @ sliding
    same(change, -friction - (1 - alpha**2) / 4 * (k @ (v - v1)) ** 2)
    if d == 2:
        assert not any([u[2], u1[2], *s[:2], *s1[:2]])


@pytest.mark.parametrize(("d", "g"), [(3, (1.0, -2.0, 2.0)), (2, (3.0, -4.0, 0.0))])
def test_contacts_are_spread_evenly_over_the_cross_section(d, g):
    k = np.array(directions(d, g, np.random.default_rng(0), 100_000))
    heading = np.array(g) / np.linalg.norm(g)
    np.testing.assert_allclose(np.linalg.norm(k, axis=1), 1)
    assert (k @ heading >= 0).all()
    offsets = k - np.outer(k @ heading, heading)
    enclosed = np.sort(np.linalg.norm(offsets, axis=1) ** (d - 1))
    np.testing.assert_allclose(enclosed, np.linspace(0, 1, len(k)), atol=0.006)
    np.testing.assert_allclose(offsets.mean(axis=0), 0, atol=0.006)


@pytest.mark.parametrize("seed", range(40))
def test_a_sliding_collision_obeys_coulombs_bound_and_joins_the_sticking_one(seed):
    random = np.random.default_rng(seed)
    d, (alpha, beta, kappa) = 2 + seed % 2, random.uniform([0.1, -1, 0.05], [1, 1, 2 / 3])
    k, v, v1, w, w1 = before = random.normal(size=(5, 3))
    if d == 2:
        before[:3, 2] = before[3:, :2] = 0
    k /= np.linalg.norm(k) * np.sign(k @ (v - v1))

    def outcome(friction):
        grains = Grains(alpha, beta, kappa, d, friction)
        u, s, u1, s1 = result = np.array(after(grains, *map(tuple, (k, v, w, v1, w1))))
        np.testing.assert_allclose(u + u1, v + v1, atol=1e-12)
        turning = np.cross(2 * k, u1 - v1) + kappa * (s + s1 - w - w1)
        np.testing.assert_allclose(turning, 0, atol=1e-12)
        return result, np.linalg.norm(np.cross(k, v - u)) / (k @ (v - u))

    sticking, needed = outcome(np.inf)
    for share in 0, 0.3, 1 - 1e-9, 1 + 1e-9, 3:
        result, ratio = outcome(share * needed)
        assert ratio == pytest.approx(min(share, 1) * needed, abs=1e-12)
        assert share < 0.9 or np.allclose(result, sticking, rtol=0, atol=1e-7)
