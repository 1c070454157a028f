"""Analyses use the cores that they are given, and no more."""

import contextlib
import os
import subprocess
import sys
import threading
import types
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from threadpoolctl import threadpool_info, threadpool_limits

import roughgas
from hydro.parallel import blas_threads
from hydro.parallel.blas_threads import serial_linear_algebra
from tests.hydro.layers import SHAKEN

pytestmark = pytest.mark.filterwarnings("ignore::hydro.RunWarning")
COARSE = {"domain.cells": [24]}


def library_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_modes_have_the_same_bits_on_any_threads_and_hold_the_libraries_to_one(monkeypatch):
    seen, eig = set(), np.linalg.eig
    monkeypatch.setattr(np.linalg, "eig", lambda a: seen.update(library_threads()) or eig(a))
    with serial_linear_algebra():
        pass  # which loads them all
    with threadpool_limits(2):
        one, three = (
            roughgas.modes(SHAKEN, wavelength=[120, 160, 200], overrides=COARSE, threads=threads)
            for threads in (1, 3)
        )
        assert library_threads() == {2}
    assert seen == {1}
    xr.testing.assert_identical(one, three)


def test_a_limit_on_the_libraries_is_one_on_our_threads_too():
    with serial_linear_algebra():
        pass
    with threadpool_limits(1), serial_linear_algebra():
        assert serial_linear_algebra.cores == 1


class Library:
    """This class mimics a BLAS library with 4 threads, limited per thread or per process."""

    def __init__(self, scope):
        self.state = threading.local() if scope == "thread" else types.SimpleNamespace()

    def select(self, user_api):
        return self

    def info(self):
        return [{"filepath": "blas", "num_threads": self.threads}]

    @property
    def threads(self):
        return getattr(self.state, "threads", 4)

    @contextlib.contextmanager
    def _restoring(self, threads):
        yield
        self.state.threads = threads

    def limit(self, limits):
        before, self.state.threads = self.threads, limits
        return self._restoring(before)


def use(library, monkeypatch):
    monkeypatch.setattr(blas_threads, "ThreadpoolController", lambda: library)
    monkeypatch.setattr(blas_threads, "available_cores", lambda: 8)


@pytest.mark.slow
def test_the_workers_of_a_pool_are_limited_where_a_limit_is_one_threads_own(monkeypatch):
    seen, eig, library = {}, np.linalg.eig, Library("thread")
    use(library, monkeypatch)

    def watched(matrix):
        seen[threading.current_thread()] = library.threads
        return eig(matrix)

    monkeypatch.setattr(np.linalg, "eig", watched)
    roughgas.modes(SHAKEN, wavelength=[120, 160], overrides=COARSE, threads=2)
    assert len(seen) > 1
    assert (set(seen.values()), library.threads) == ({1}, 4)


def overlap(read):
    """Return what each of two threads reads, where the first to enter is the first to leave."""
    stack, seen = contextlib.ExitStack(), []
    with ThreadPoolExecutor(1) as other:
        with serial_linear_algebra():
            other.submit(stack.enter_context, serial_linear_algebra()).result()
            seen += [read(), other.submit(read).result()]
        seen += [other.submit(read).result()]
        other.submit(stack.close).result()
        return [*seen, read(), other.submit(read).result()]


@pytest.mark.parametrize("scope", ["thread", "process"])
def test_calls_that_overlap_are_limited_until_they_end_and_no_longer(scope, monkeypatch):
    use(library := Library(scope), monkeypatch)
    assert overlap(lambda: library.threads) == [1, 1, 1, 4, 4]
    assert overlap(lambda: serial_linear_algebra.cores)[:3] == [4, 4, 4]


@pytest.mark.slow
def test_calls_that_overlap_restore_the_installed_libraries():
    code = (
        "import scipy.linalg, tests.hydro.parallel.test_blas_threads as t\n"
        "before = t.library_threads()\n"
        "assert t.overlap(t.library_threads) == [{1}, {1}, {1}, before, before]"
    )
    two = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "2")
    root = Path(__file__).parents[3]
    subprocess.run([sys.executable, "-c", code], check=True, cwd=root, env=os.environ | two)


def test_no_threads_are_refused():
    with pytest.raises(roughgas.InputError, match="threads"):
        roughgas.modes(SHAKEN, threads=0)
