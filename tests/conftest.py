import contextlib
import gc
import logging
from typing import NamedTuple

import pytest
from hypothesis import settings

from cases.cli import main

# What a command prints must not depend on which test came first.
logging.getLogger("roughgas.compiler").disabled = True
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The test that compiles kernels of its own goes first, while the others wait for theirs."""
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
