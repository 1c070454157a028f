"""Keep the names of longitudinal waves with two temperatures, by following them from K = 0.

The eigenvalues are followed up a fixed ladder of wave numbers, and at each rung take the names of
the nearest ones below. So a name does not depend on which other waves were asked for.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from closure.support.arrays import Complexes, Floats

HEAT, SOUND_PLUS, SOUND_MINUS, SPIN = range(4)
RUNG = 1.01  # the ratio of neighbouring wave numbers
FIRST_RUNG = 0.01  # in least gaps between the rates at K = 0; below it no two can meet
NO_GAP = 1e-12
BLOCK = 10_000  # waves named at once, since each takes a kilobyte
# Where two real roots become a pair, or the reverse, both namings are equally near. This tilt
# matches the higher rate with the positive frequency, as with one temperature.
TILT = 1e-3
_ORDERS = {count: np.array(list(itertools.permutations(range(count)))) for count in (3, 4)}


def matrices_at(parts: Floats, K: Floats) -> Floats:
    """`parts` has the matrices that multiply 1, K and K² along its third axis from the end."""
    K = K[..., None, None]
    return parts[..., 0, :, :] + K * (parts[..., 1, :, :] + K * parts[..., 2, :, :])


def named_order(roots: Complexes, parts: Floats, at_rest: Complexes, K: Floats) -> NDArray[np.intp]:
    """For each row of `roots`, the order that names them as `at_rest` names those at K = 0."""
    flat = parts.reshape(len(K), -1)
    _, first_of_gas, gas_of = np.unique(flat, axis=0, return_index=True, return_inverse=True)
    gas_of = gas_of.ravel()  # NumPy 2.0.0 gives it a second axis.
    parts, at_rest = parts[first_of_gas], at_rest[first_of_gas]
    first, own = _rung_below(FIRST_RUNG * _least_gap(at_rest)), _rung_below(K)
    last = np.full(len(parts), -np.inf)
    np.maximum.at(last, gas_of, own)

    below, followed = _parted(at_rest[gas_of], K), _parted(at_rest, RUNG**first)
    for rung in np.arange(first.min(), max(last.max() + 1, first.min())):
        on = (first <= rung) & (rung <= last)
        found = np.linalg.eigvals(matrices_at(parts[on], np.array(RUNG**rung)))
        found = found / (1 + RUNG ** (2 * rung))
        order = _order_after(followed[on], found, at_rest[on])
        followed[on] = np.take_along_axis(found, order, -1)
        arrived = (own == rung) & on[gas_of]
        below[arrived] = followed[gas_of[arrived]]
    columns = below, roots / (1 + K[:, None] ** 2), at_rest[gas_of]
    blocks = (slice(start, start + BLOCK) for start in range(0, len(K), BLOCK))
    return np.concatenate([_order_after(*(each[block] for each in columns)) for block in blocks])


def _rung_below(K: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(np.floor(np.log(K) / np.log(RUNG)))


def _least_gap(rates: Complexes) -> Floats:
    gaps = np.abs(rates[:, :, None] - rates[:, None, :])
    return np.asarray(np.min(gaps, axis=(1, 2), where=gaps > NO_GAP, initial=1.0))


def _parted(at_rest: Complexes, K: Floats) -> Complexes:
    """Without cooling or drag both sound rates are 0 at K = 0, and only frequency parts them."""
    rates = at_rest.astype(complex)
    rates[:, [SOUND_PLUS, SOUND_MINUS]] += K[:, None] * [1j, -1j]
    return rates


def _order_after(before: Complexes, roots: Complexes, at_rest: Complexes) -> NDArray[np.intp]:
    """The one that moves the roots least, by the sum of squares."""
    count = roots.shape[-1]
    moves = roots[:, None, :] - before[:, :, None]
    squares = np.abs(moves + TILT * moves.imag) ** 2
    orders = _ORDERS[count]
    order = orders[squares[:, np.arange(count), orders].sum(axis=-1).argmin(axis=-1)]
    return _with_sound_as_a_pair(order, roots, at_rest) if count > SPIN else order


def _with_sound_as_a_pair(
    order: NDArray[np.intp], roots: Complexes, at_rest: Complexes
) -> NDArray[np.intp]:
    """A spin rate that starts between the two of sound is in their way, and pairs with one of them.

    That pair is sound. It gets its name back, with a jump, once its frequency exceeds its distance
    from the real root, which a brief meeting of two rates never does.
    """
    is_between = at_rest[:, SPIN].real > at_rest[:, SOUND_MINUS].real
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
