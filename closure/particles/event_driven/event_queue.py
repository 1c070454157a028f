"""This module keeps the event queue, a tournament tree that finds the grain with the next event.

With N grains, the leaf of grain i is node N + i. Each other node k holds the earlier of its
children, 2k and 2k + 1. So `winners[1]` is the grain whose event comes first, at `times[1]`.
"""

from typing import Any

from closure.support.arrays import Floats
from closure.support.bits import choose
from closure.support.jit import inline


@inline
def set_event_time(times: Floats, winners: Any, grain: int, time: float) -> None:
    """Set the time of a grain's next event, and update the nodes above its leaf."""
    node, winner = len(times) // 2 + grain, grain
    times[node], winners[node] = time, grain
    while node > 1:
        rival, rival_time = winners[node ^ 1], times[node ^ 1]
        winner = choose(rival_time < time, rival, winner)
        time = min(time, rival_time)
        node >>= 1
        if winners[node] == winner and times[node] == time:
            break
        times[node], winners[node] = time, winner
