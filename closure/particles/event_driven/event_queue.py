"""Whose event comes first: a tournament tree, with a leaf for each grain and the winner at 1."""

from typing import Any

from closure.support.arrays import Floats
from closure.support.jit import inline


@inline
def enter(times: Floats, winners: Any, grain: int, time: float) -> None:
    node, winner = len(times) // 2 + grain, grain
    times[node], winners[node] = time, grain
    while node > 1:
        rival, rival_time = winners[node ^ 1], times[node ^ 1]
        winner = rival if rival_time < time else winner
        time = min(time, rival_time)
        node >>= 1
        if winners[node] == winner and times[node] == time:
            break
        times[node], winners[node] = time, winner
