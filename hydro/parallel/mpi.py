"""This module implements the sums, maxima and messages between processes with MPI."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from closure.support.arrays import Floats
from hydro.parallel.decomposition import Decomposition
from hydro.parallel.ranks import Ranks, Result


class MpiRanks(Ranks):
    """An `MpiRanks` object stands for the processes of an mpi4py communicator."""

    def __init__(self, communicator: Any, uncut_axes: tuple[int, ...] = ()) -> None:
        from mpi4py import MPI

        self._mpi, self._world = MPI, communicator
        self.count, self.rank = communicator.size, communicator.rank
        self.uncut_axes = uncut_axes
        machine = communicator.Split_type(MPI.COMM_TYPE_SHARED)
        self.on_this_machine = machine.size
        machine.Free()

    def reduce(self, parts: Floats, sums: int) -> list[float]:
        totals = np.array(super().reduce(parts, sums))
        if sums:
            self._world.Allreduce(self._mpi.IN_PLACE, totals[:sums], self._mpi.SUM)
        if sums < len(totals):
            # The maximum of a NaN depends on the order, so ranks could disagree about it.
            totals[sums:][np.isnan(totals[sums:])] = math.inf
            self._world.Allreduce(self._mpi.IN_PLACE, totals[sums:], self._mpi.MAX)
        result: list[float] = totals.tolist()
        return result

    def shift(
        self, outgoing: Floats, target: int | None, incoming: Floats, source: int | None
    ) -> None:
        """Send to the rank `target` while receiving from `source`. None skips either transfer."""
        target, source = (self._mpi.PROC_NULL if r is None else r for r in (target, source))
        self._world.Sendrecv(outgoing, target, recvbuf=incoming, source=source)

    def on_root(self, action: Callable[[], Result]) -> Result:
        # No rank may still be reading a file that the root is about to change.
        self._world.Barrier()
        result: Result = self._broadcast_outcome(_attempt(action) if self.is_root else None)
        return result

    def with_gathered_fields(
        self, fields: Floats, cells: tuple[int, ...], action: Callable[[Any], None]
    ) -> None:
        whole = _GatheredFields(self._world, self.decomposition(cells), fields)
        self._world.Barrier()
        outcome = None
        if self.is_root:
            outcome = _attempt(lambda: action(whole))
            self._world.bcast(None)
        else:
            while request := self._world.bcast(None):
                whole.contribute(*request)
        self._broadcast_outcome(outcome)

    def _broadcast_outcome(self, outcome: tuple[Any, Exception | None] | None) -> Any:
        """Broadcast the result of rank 0 to every rank, or raise its exception on every rank."""
        # Ranks wait here for as long as the root writes, so they sleep to free the cores.
        arrival, started = self._world.Ibarrier(), time.monotonic()
        while not arrival.Test():
            time.sleep(0.001 if time.monotonic() > started + 0.01 else 0)
        result, error = self._world.bcast(outcome)
        if error is not None:
            raise (outcome and outcome[1]) or error
        return result


def _attempt(action: Callable[[], Any]) -> tuple[Any, Exception | None]:
    try:
        return action(), None
    except Exception as error:
        return None, error


class _GatheredFields:
    """This object lets MPI rank 0 index the fields of the whole grid, one slab of cells at a time.

    Each slab is gathered from the other ranks only when it is read.
    """

    def __init__(self, world: Any, decomposition: Decomposition, fields: Floats) -> None:
        self._world, self._fields = world, fields
        self._blocks = [decomposition.block(rank) for rank in range(world.size)]
        self.shape = len(fields), *decomposition.cells

    def __getitem__(self, key: tuple[int, slice]) -> Floats:
        row, (start, stop, _) = key[0], key[1].indices(self.shape[1])
        slab = np.empty((stop - start, *self.shape[2:]))
        self._world.bcast((row, start, stop))
        for rank, block in enumerate(self._blocks):
            if planes := self._planes(rank, start, stop):
                if rank:
                    piece = np.empty((len(planes), *block.cells[1:]))
                    self._world.Recv(piece, rank)
                else:
                    piece = self._own(row, planes)
                slab[(slice(planes.start - start, planes.stop - start), *block.in_grid[1:])] = piece
        return slab

    def contribute(self, row: int, start: int, stop: int) -> None:
        """Send rank 0 this rank's part of field number `row`, for x indices `start` to `stop`."""
        if planes := self._planes(self._world.rank, start, stop):
            self._world.Send(np.ascontiguousarray(self._own(row, planes)), 0)

    def _planes(self, rank: int, start: int, stop: int) -> range:
        own = self._blocks[rank].in_grid[0]
        return range(max(start, own.start), min(stop, own.stop))

    def _own(self, row: int, planes: range) -> Floats:
        first = self._blocks[self._world.rank].start[0]
        return self._fields[row, planes.start - first : planes.stop - first]
