"""This module says which point of a sweep starts from the steady states of which other.

The choice depends on the study alone, so the results do not depend on the number of workers.
"""

import itertools

from cases.files.overrides import key_parts
from cases.studies.collect import PointCoordinates
from cases.studies.study import Study

FOLLOWING_TASKS = "onset", "branches"
# The points along a key form groups of this size, each of which spreads out from its middle. Longer
# groups would leave more workers waiting.
GROUP = 5


def neighbours_of(study: Study) -> dict[PointCoordinates, PointCoordinates]:
    """Return, for each point that starts from another, the coordinates of that neighbour.

    Neighbours differ in the last of the varied keys that is a number of the gas or of the box.
    """
    numbers = [
        index
        for index, axis in enumerate(study.axes)
        if key_parts(axis.key)[0] in ("gas", "domain")
        and key_parts(axis.key)[1:2] not in (["cells"], ["temperatures"])
        and not isinstance(axis.labels[0], str)
        and len(axis.labels) > 1
    ]
    if study.task not in FOLLOWING_TASKS or not numbers:
        return {}
    along = numbers[-1]
    towards: dict[float, float] = {}
    values = sorted(study.axes[along].labels)
    for first in range(0, len(values), GROUP):
        group = values[first : first + GROUP]
        middle = (len(group) - 1) // 2
        towards |= dict(itertools.pairwise(group[: middle + 1]))
        towards |= dict(itertools.pairwise(reversed(group[middle:])))
    return {
        place: (*place[:along], towards[place[along]], *place[along + 1 :])
        for place in itertools.product(*(axis.labels for axis in study.axes))
        if place[along] in towards
    }
