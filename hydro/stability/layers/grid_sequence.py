"""This module finds one layer on a sequence of grids, each twice as fine as the last."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator

from hydro.errors import NoAnswer
from hydro.stability.layers.layer import Layer, LayerSetup
from hydro.stability.layers.periodic_layer import PeriodicLayer
from hydro.stability.layers.steady_layer import SteadyLayer
from hydro.steady.preconditions import check_can_be_steady
from hydro.steady.search import Effort, can_follow_a_neighbour
from hydro.steady.steady_state import Profile

FEWEST_CELLS = 8
COARSE_CELLS = 96  # The first grid is this coarse, so that all its eigenvalues can be found.
# If the case's cells hold no steady state, one is sought on up to so many times more.
MOST_REFINEMENT = 8


def cell_counts(cells: int, most: int) -> list[int]:
    """Return the cell counts of a series of grids that double in turn, including `cells`."""
    counts = [cells]
    while counts[0] >= 2 * FEWEST_CELLS and (counts[0] == cells or counts[0] > COARSE_CELLS):
        counts.insert(0, counts[0] // 2)
    while 2 * counts[-1] <= most:
        counts.append(2 * counts[-1])
    return [count for count in counts if count >= min(FEWEST_CELLS, counts[-1])]


class GridSequence:
    """A `GridSequence` holds one layer on each grid, and finds each on its first use."""

    def __init__(
        self, setup: LayerSetup, guesses: Iterable[Profile] = (), effort: Effort = Effort.RUN
    ) -> None:
        """Find the layer on a first grid, from any `guesses` first, or raise `NoAnswer`."""
        check_can_be_steady(setup.problem)
        (cells,) = setup.problem.cells
        self.kind: type[Layer] = PeriodicLayer if setup.problem.frequency else SteadyLayer
        self.setup, self.cell_counts = setup, cell_counts(cells, self.kind.most_cells)
        # The grid of an answer is at least twice as fine as the case, if the cap allows it.
        self.least_cells = next(
            (count for count in self.cell_counts if count >= 2 * cells), self.cell_counts[-1]
        )
        self._layers: dict[int, Layer | None] = {}
        self.first = self._continued(guesses) or self._from_the_start(effort)
        self.first.steady.require_defined()
        self._layers[self.first.cells] = self.first

    def __getitem__(self, cells: int) -> Layer | None:
        """Return the layer on `cells` cells, or None if none is found there."""
        if cells not in self._layers:
            self._layers[cells] = self._from_another_grid(cells)
        return self._layers[cells]

    def guesses(self, effort: Effort) -> Iterator[Profile]:
        """Yield first guesses for a similar problem, on the grids that `effort` allows.

        The coarsest layer that is resolved comes first. The limiter makes kinks in the equations
        on coarser grids, at which Newton's method is slow or stalls.
        """
        if effort >= Effort.FINER_CELLS:
            layers = (self[count] for count in self._usable(effort))
            resolved = (layer for layer in layers if layer and layer.is_resolved)
            if first := next(resolved, None):
                yield first.steady.profile
                yield from (layer.steady.profile for layer in itertools.islice(resolved, 1))
                return
        yield self.first.steady.profile

    def _continued(self, guesses: Iterable[Profile]) -> Layer | None:
        """Return the layer found from those of a similar problem, or None."""
        last = None
        for last in guesses if can_follow_a_neighbour(self.setup.problem) else ():
            equations, start = self.setup.on(self._cells_like(last))
            if layer := self.kind.from_neighbour(equations, start, last, is_quick=True):
                return layer
        return last and self.kind.from_neighbour(equations, start, last)

    def _cells_like(self, guess: Profile) -> int:
        return min(self.cell_counts, key=lambda count: abs(count - guess.values.shape[1]))

    def _usable(self, effort: Effort) -> list[int]:
        """Return the cell counts on which a first layer may be sought."""
        own = max(*self.setup.problem.cells, self.cell_counts[0])  # A periodic case may have fewer.
        most = MOST_REFINEMENT * own if effort >= Effort.FINER_CELLS else own
        return [count for count in self.cell_counts if own <= count <= most]

    def _from_the_start(self, effort: Effort) -> Layer:
        """Solve from the initial state, on the user's grid or finer ones, or raise `NoAnswer`."""
        own, *finer = self._usable(effort)
        try:
            return self.kind.from_the_start(*self.setup.on(own), effort)
        except NoAnswer as error:
            for count in finer:
                with contextlib.suppress(NoAnswer):
                    return self.kind.from_the_start(*self.setup.on(count), Effort.OWN_CELLS)
                self._layers[count] = None
            more = f". Nor was one found on up to {finer[-1]} cells" if finer else ""
            raise NoAnswer(f"{error}{more}") from None
        finally:
            self._layers[own] = None

    def _from_another_grid(self, cells: int) -> Layer | None:
        """Solve on `cells` cells, with the layer on the nearest solved grid as the first guess.

        That keeps all the grids on the same state, if there are several.
        """
        is_finer, index = cells > self.first.cells, self.cell_counts.index(cells)
        on_the_way = self.cell_counts[:index][::-1] if is_finer else self.cell_counts[index + 1 :]
        # Two grids in a row without it show that it is not the continuum's.
        near = next(filter(None, map(self.__getitem__, on_the_way[:2])), None)
        if near is None:
            return None
        equations, start = self.setup.on(cells)
        # Where Newton's method alone fails on a coarser grid, that grid does not resolve the layer.
        is_quick = near.is_resolved and not is_finer
        layer = self.kind.from_neighbour(equations, start, near.steady.profile, is_quick)
        if layer is None and is_finer and near.steady.is_limited:
            with contextlib.suppress(NoAnswer):
                layer = self.kind.from_the_start(equations, start, Effort.OWN_CELLS)
        return layer
