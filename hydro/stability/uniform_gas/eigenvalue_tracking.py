"""This module sorts the eigenvalues of a two-temperature gas into heat, sound and spin branches.

K is the wave number times v/ν, the thermal speed over the collision frequency. The eigenvalues are
tracked from K = 0 along a geometric grid of K. At each grid point, an eigenvalue joins the branch
that was nearest at the point before. The grid is fixed, so the result does not depend on which
other wave numbers were asked for.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from closure.support.arrays import Complexes, Floats

HEAT, SOUND_PLUS, SOUND_MINUS, SPIN = range(4)
GRID_RATIO = 1.01  # This is the ratio of neighbouring wave numbers.
GRID_START = 0.01  # No two rates can meet while K is below this times their least gap at K = 0.
SMALLEST_GAP = 1e-12
BLOCK = 10_000  # Only this many waves are sorted at once, since each takes a kilobyte.
# Where two real roots become a pair, or the reverse, both orders are equally near. This bias
# matches the higher rate with the positive frequency, as with one temperature.
TIE_BREAK = 1e-3
_ORDERS = {count: np.array(list(itertools.permutations(range(count)))) for count in (3, 4)}


def matrices_at(parts: Floats, K: Floats) -> Floats:
    """Return the matrix M0 + K M1 + K² M2 at each wave number K. `parts` stacks M0, M1 and M2."""
    K = K[..., None, None]
    return parts[..., 0, :, :] + K * (parts[..., 1, :, :] + K * parts[..., 2, :, :])


def tracked_order(
    roots: Complexes, parts: Floats, at_zero: Complexes, K: Floats
) -> NDArray[np.intp]:
    """Return the indices that sort the eigenvalues `roots` at each wave number K into branches.

    The branches are in the order of `at_zero`, which holds the eigenvalues at K = 0.
    """
    flat = parts.reshape(len(K), -1)
    _, first_of_gas, gas_of = np.unique(flat, axis=0, return_index=True, return_inverse=True)
    gas_of = gas_of.ravel()  # NumPy 2.0.0 gives it a second axis.
    parts, at_zero = parts[first_of_gas], at_zero[first_of_gas]
    first, own = _grid_index_below(GRID_START * _least_gap(at_zero)), _grid_index_below(K)
    last = np.full(len(parts), -np.inf)
    np.maximum.at(last, gas_of, own)

    below, followed = (
        _with_sound_split(at_zero[gas_of], K),
        _with_sound_split(at_zero, GRID_RATIO**first),
    )
    for index in np.arange(first.min(), max(last.max() + 1, first.min())):
        on = (first <= index) & (index <= last)
        found = np.linalg.eigvals(matrices_at(parts[on], np.array(GRID_RATIO**index)))
        found = found / (1 + GRID_RATIO ** (2 * index))
        order = _closest_order(followed[on], found, at_zero[on])
        followed[on] = np.take_along_axis(found, order, -1)
        arrived = (own == index) & on[gas_of]
        below[arrived] = followed[gas_of[arrived]]
    columns = below, roots / (1 + K[:, None] ** 2), at_zero[gas_of]
    blocks = (slice(start, start + BLOCK) for start in range(0, len(K), BLOCK))
    return np.concatenate([_closest_order(*(each[block] for each in columns)) for block in blocks])


def _grid_index_below(K: Floats) -> Floats:
    """Return the largest whole j for which `GRID_RATIO`**j does not exceed the wave number K."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.floor(np.log(K) / np.log(GRID_RATIO)))


def _least_gap(rates: Complexes) -> Floats:
    """Return the smallest distance between two distinct eigenvalues of each gas, but at most 1."""
    gaps = np.abs(rates[:, :, None] - rates[:, None, :])
    return np.asarray(np.min(gaps, axis=(1, 2), where=gaps > SMALLEST_GAP, initial=1.0))


def _with_sound_split(at_zero: Complexes, K: Floats) -> Complexes:
    """Return the eigenvalues with ±i times the wave number K added to the two sound branches.

    That tells those two apart, although they may coincide at K = 0.
    """
    rates = at_zero.astype(complex)
    rates[:, [SOUND_PLUS, SOUND_MINUS]] += K[:, None] * [1j, -1j]
    return rates


def _closest_order(before: Complexes, roots: Complexes, at_zero: Complexes) -> NDArray[np.intp]:
    """Return the order of `roots` that is closest to `before`, by the sum of squared distances."""
    count = roots.shape[-1]
    moves = roots[:, None, :] - before[:, :, None]
    squares = np.abs(moves + TIE_BREAK * moves.imag) ** 2
    orders = _ORDERS[count]
    order = orders[squares[:, np.arange(count), orders].sum(axis=-1).argmin(axis=-1)]
    return _with_sound_as_a_pair(order, roots, at_zero) if count > SPIN else order


def _with_sound_as_a_pair(
    order: NDArray[np.intp], roots: Complexes, at_zero: Complexes
) -> NDArray[np.intp]:
    """Return the order of the eigenvalues, corrected so that an oscillating pair is called sound.

    If the spin's eigenvalue starts between the two of sound, it forms a complex pair with one of
    them. The pair is relabelled as sound, with a jump, once its frequency exceeds its distance from
    the remaining real eigenvalue. A brief meeting of two eigenvalues never gets that far.
    """
    is_between = at_zero[:, SPIN].real > at_zero[:, SOUND_MINUS].real
    if not is_between.any():
        return order
    named = np.take_along_axis(roots, order, -1)
    spin, order = named[:, SPIN], order.copy()
    for partner, lone in (SOUND_PLUS, SOUND_MINUS), (SOUND_MINUS, SOUND_PLUS):
        is_sound = is_between & (named[:, partner] == spin.conj()) & (named[:, lone].imag == 0)
        is_sound &= np.abs(spin.imag) > np.abs(spin.real - named[:, lone].real)
        pair = np.where(spin.imag[:, None] > 0, [SPIN, partner, lone], [partner, SPIN, lone])
        order[is_sound, SOUND_PLUS:] = np.take_along_axis(order, pair, -1)[is_sound]
    return order
