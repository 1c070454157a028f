"""A small run with frequent outputs, and the comparison of results bit for bit."""

from pathlib import Path

import numpy as np
import tomli_w

from hydro.storage.journal import Journal
from postprocess import open_result

CASE = {
    "gas": {"alpha": 0.8, "beta": 0.0},
    "domain": {"length": [21.0, 21.0], "cells": [12, 12]},
    "initial": {"noise": 0.02, "noise_band": 2},
    "run": {"until_s": 8.0},
    "output": {"every": 0.5, "series_every": 0.25},
}


def case_file(folder, **changes):
    path = Path(folder) / "case.toml"
    path.write_text(tomli_w.dumps({k: v | changes.get(k, {}) for k, v in CASE.items()}))
    return path


def frames_on_disk(path):
    journal = Journal(Path(path))
    try:
        return len(journal.frames(journal.read_header()))
    except FileNotFoundError:
        return 0


def assert_begins(result, unbroken):
    """Every output that `result` has is that of the unbroken run."""
    part = unbroken.isel({name: slice(result.sizes[name]) for name in ("s", "s_series")})
    assert set(result.variables) == set(part.variables)
    for name in part.variables:
        bits = (np.ascontiguousarray(run[name].values).tobytes() for run in (result, part))
        assert len(set(bits)) == 1, name


def assert_same(path, unbroken):
    assert not Journal(Path(path)).folder.exists()
    with open_result(path) as result:
        assert result.sizes == unbroken.sizes
        assert_begins(result, unbroken)
        for name in "rhs_evaluations", "stop_reason", "warnings":
            assert result.attrs[name] == unbroken.attrs[name], name
