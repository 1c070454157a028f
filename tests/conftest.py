import contextlib
import gc
import logging
import re
from typing import NamedTuple

import pytest
from hypothesis import settings

from cases.cli import main

# What a command prints must not depend on which test came first.
logging.getLogger("roughgas.compiler").disabled = True
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# Each kind of case takes seconds to compile. These tests count as slow, since no other quick test
# needs their kind.
RARE_KINDS = {
    "graded cells": "test_two_runs_differ_by_their_known_ratio_on_any_cells",
    "2D, dense, periodic": r"runs_small\[(dense-clustering|glass-beads)|dense_gas.*flows\[vortex"
    "|test_a_cut_without_units",
    "3D between walls": r"swapped_and_mirrored_result\[(96|100|104|124|140)-"
    r"|test_any_case_ends_in.*\[(4|40|56)-|small_side_is_named\[case2|exact_steady_state\[grains2"
    r"|test_watching.*(\[2-|-2\])",
    "3D in long rows": r"test_where_it_cannot_serve|helical_shear\[3D|\[34, 27, 37\]|19, 35, 127",
    "particles that resume": "test_particle_restarts",
    "other closures": r"test_balance_equations.*\[(Lun's|two, Lun and Savage's|a table)",
}


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if any(re.search(pattern, item.nodeid) for pattern in RARE_KINDS.values()):
            item.add_marker(pytest.mark.slow)
    # The test that compiles kernels of its own goes first, while the others wait for theirs.
    items.sort(key=lambda item: "at_the_other_width" not in item.name)


def pytest_collection_finish():
    gc.freeze()  # the libraries are loaded, and need not be searched for garbage again


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def roughgas(tmp_path, capsys):
    """Run the command in this process, in an empty folder."""

    def command(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Outcome(ended.value.code or 0, *capsys.readouterr())

    with contextlib.chdir(tmp_path):
        yield command


@pytest.fixture
def in_empty_folder(tmp_path):
    with contextlib.chdir(tmp_path):
        yield
