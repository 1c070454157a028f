"""One steady layer on ever finer grids, each with twice the cells of the last."""

import contextlib
import enum

from hydro.boundaries.open_top import OpenTop
from hydro.errors import NoAnswer
from hydro.stability.layers.layer import Layer, Layout
from hydro.steady.search import Steady, check_can_be_steady, followed, search

FEWEST_CELLS = 8
MOST_CELLS = 2048  # unless the case has more
COARSE_CELLS = 96  # it starts at or below this, where every eigenvalue is quickly found
# If the case's cells hold no steady state, one is sought on up to so many times more.
MOST_REFINEMENT = 8


class Effort(enum.IntEnum):
    """How far the first steady state is sought. Each includes those before it."""

    OWN_CELLS, FINER_CELLS, RUN = range(3)


def rungs(cells: int) -> list[int]:
    """From half the case's cells or fewer, up to the cap."""
    counts = [cells]
    while counts[0] >= 2 * FEWEST_CELLS and (counts[0] == cells or counts[0] > COARSE_CELLS):
        counts.insert(0, counts[0] // 2)
    while 2 * counts[-1] <= MOST_CELLS:
        counts.append(2 * counts[-1])
    return [count for count in counts if count >= min(FEWEST_CELLS, counts[-1])]


class Ladder:
    def __init__(
        self, layout: Layout, near: "Ladder | None" = None, effort: Effort = Effort.RUN
    ) -> None:
        """Raises `NoAnswer`. The layer of a like case that is `near` is the first guess."""
        check_can_be_steady(layout.problem)
        (cells,) = layout.problem.cells
        self.layout, self.rungs = layout, rungs(cells)
        # The rung of an answer is at least twice as fine as the case, if the cap allows it.
        self.least = next((count for count in self.rungs if count >= 2 * cells), self.rungs[-1])
        self._layers: dict[int, Layer | None] = {}
        self.first = (near and self._continued(near)) or self._from_the_start(effort)
        self._layers[self.first.cells] = self.first

    def __getitem__(self, cells: int) -> Layer | None:
        """None if no steady state is found on so many cells."""
        if cells not in self._layers:
            steady = self._from_a_neighbour(cells)
            self._layers[cells] = Layer(steady) if steady else None
        return self._layers[cells]

    def _continued(self, near: "Ladder") -> Layer | None:
        # Which state a cooling gas has is up to its start alone.
        # An open bed's start is its steady state already.
        if self.layout.problem.conservation.cools_freely or self.layout.problem.find(OpenTop):
            return None
        steady = followed(*self.layout.on(near.first.cells), near.first.steady)
        return Layer(steady) if steady else None

    def _from_the_start(self, effort: Effort) -> Layer:
        (own,) = self.layout.problem.cells
        usable = [count for count in self.rungs if count >= own]
        try:
            return Layer(search(*self.layout.on(usable[0]), may_run=effort >= Effort.RUN))
        except NoAnswer as error:
            most = MOST_REFINEMENT * own if effort >= Effort.FINER_CELLS else own
            finer = [count for count in usable[1:] if count <= most]
            for count in finer:
                with contextlib.suppress(NoAnswer):
                    return Layer(search(*self.layout.on(count), may_run=False))
                self._layers[count] = None
            more = f". Nor was one found on up to {finer[-1]} cells" if finer else ""
            raise NoAnswer(f"{error}{more}") from None
        finally:
            self._layers[usable[0]] = None

    def _from_a_neighbour(self, cells: int) -> Steady | None:
        """That on the way to the first layer, so that all are one state, in any order of asking."""
        is_finer, index = cells > self.first.cells, self.rungs.index(cells)
        on_the_way = self.rungs[:index][::-1] if is_finer else self.rungs[index + 1 :]
        # Two grids in a row without it show that it is not the continuum's.
        near = next(filter(None, map(self.__getitem__, on_the_way[:2])), None)
        if near is None:
            return None
        equations, start = self.layout.on(cells)
        steady = followed(equations, start, near.steady)
        if steady is None and is_finer and near.steady.is_limited:
            with contextlib.suppress(NoAnswer):
                steady = search(equations, start, may_run=False)
        return steady
