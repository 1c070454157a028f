"""Run the cases in a JSON file on all ranks, or on the first few: mpi_script.py FILE."""

import json
import sys
import warnings
from pathlib import Path

from mpi4py import MPI

import cases
from hydro.parallel import mpi
from hydro.storage import checkpoint

warnings.simplefilter("ignore")
checkpoint.SLAB_VALUES = 100
gather = mpi._GatheredFields.__getitem__


def gather_a_part(whole, key):
    slab = gather(whole, key)
    assert len(whole.shape) == 2 or len(slab) < whole.shape[1]
    return slab


mpi._GatheredFields.__getitem__ = gather_a_part

for ranks, case, output, options in json.loads(Path(sys.argv[1]).read_text()):
    group = MPI.COMM_WORLD.Split(MPI.COMM_WORLD.rank < ranks)
    if MPI.COMM_WORLD.rank < ranks:
        cases.run(case, output, communicator=group, **options).close()
    MPI.COMM_WORLD.Barrier()
