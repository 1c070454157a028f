"""This module finds one steady layer on a sequence of grids, each twice as fine as the last."""

import contextlib
import enum

from hydro.errors import NoAnswer
from hydro.stability.layers.layer import LayerSetup, SteadyLayer
from hydro.steady.preconditions import check_can_be_steady
from hydro.steady.search import search, solve_from_neighbour
from hydro.steady.steady_state import SteadyState

FEWEST_CELLS = 8
MOST_CELLS = 2048  # No grid is finer, unless the case itself is.
COARSE_CELLS = 96  # The first grid has at most so many, so that all its eigenvalues are cheap.
# If the case's cells hold no steady state, one is sought on up to so many times more.
MOST_REFINEMENT = 8


class Effort(enum.IntEnum):
    """An `Effort` says what a search for a steady layer may try.

    The levels are the user's own grid, then finer grids too, then a run in time too.
    """

    OWN_CELLS, FINER_CELLS, RUN = range(3)


def cell_counts(cells: int) -> list[int]:
    """Return the cell counts of a series of grids that double in turn, including `cells`."""
    counts = [cells]
    while counts[0] >= 2 * FEWEST_CELLS and (counts[0] == cells or counts[0] > COARSE_CELLS):
        counts.insert(0, counts[0] // 2)
    while 2 * counts[-1] <= MOST_CELLS:
        counts.append(2 * counts[-1])
    return [count for count in counts if count >= min(FEWEST_CELLS, counts[-1])]


class GridSequence:
    """A `GridSequence` holds one steady layer on each grid, and finds each on its first use."""

    def __init__(
        self, setup: LayerSetup, near: "GridSequence | None" = None, effort: Effort = Effort.RUN
    ) -> None:
        """Find the steady layer on a first grid, or raise `NoAnswer`.

        `near` gives a first guess.
        """
        check_can_be_steady(setup.problem)
        (cells,) = setup.problem.cells
        self.setup, self.cell_counts = setup, cell_counts(cells)
        # The grid of an answer is at least twice as fine as the case, if the cap allows it.
        self.least_cells = next(
            (count for count in self.cell_counts if count >= 2 * cells), self.cell_counts[-1]
        )
        self._layers: dict[int, SteadyLayer | None] = {}
        self.first = (near and self._continued(near)) or self._from_the_start(effort)
        self._layers[self.first.cells] = self.first

    def __getitem__(self, cells: int) -> SteadyLayer | None:
        """Return the layer on `cells` cells, or None if no steady state is found there."""
        if cells not in self._layers:
            steady = self._from_a_neighbour(cells)
            self._layers[cells] = SteadyLayer(steady) if steady else None
        return self._layers[cells]

    def _continued(self, near: "GridSequence") -> SteadyLayer | None:
        """Return the steady layer found from that of the similar problem `near`, or None."""
        # The start alone decides which state a cooling gas has. Cells that reach a vacuum are
        # placed for each case, together with its steady state, so no neighbour is a better guess.
        if self.setup.problem.conservation.is_scale_free or self.setup.problem.vacuum_axes:
            return None
        steady = solve_from_neighbour(*self.setup.on(near.first.cells), near.first.steady)
        return SteadyLayer(steady) if steady else None

    def _from_the_start(self, effort: Effort) -> SteadyLayer:
        """Solve from the initial state, on the user's grid or finer ones, or raise `NoAnswer`."""
        (own,) = self.setup.problem.cells
        usable = [count for count in self.cell_counts if count >= own]
        try:
            return SteadyLayer(search(*self.setup.on(usable[0]), may_run=effort >= Effort.RUN))
        except NoAnswer as error:
            most = MOST_REFINEMENT * own if effort >= Effort.FINER_CELLS else own
            finer = [count for count in usable[1:] if count <= most]
            for count in finer:
                with contextlib.suppress(NoAnswer):
                    return SteadyLayer(search(*self.setup.on(count), may_run=False))
                self._layers[count] = None
            more = f". Nor was one found on up to {finer[-1]} cells" if finer else ""
            raise NoAnswer(f"{error}{more}") from None
        finally:
            self._layers[usable[0]] = None

    def _from_a_neighbour(self, cells: int) -> SteadyState | None:
        """Solve on `cells` cells, with the layer on the nearest solved grid as the first guess.

        That keeps all the grids on the same steady state, if there are several.
        """
        is_finer, index = cells > self.first.cells, self.cell_counts.index(cells)
        on_the_way = self.cell_counts[:index][::-1] if is_finer else self.cell_counts[index + 1 :]
        # Two grids in a row without it show that it is not the continuum's.
        near = next(filter(None, map(self.__getitem__, on_the_way[:2])), None)
        if near is None:
            return None
        equations, start = self.setup.on(cells)
        steady = solve_from_neighbour(equations, start, near.steady)
        if steady is None and is_finer and near.steady.is_limited:
            with contextlib.suppress(NoAnswer):
                steady = search(equations, start, may_run=False)
        return steady
