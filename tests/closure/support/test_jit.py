"""What an entry point accepts, and which parts of numba the project relies on."""

import ast
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from closure.support import jit
from closure.support.arrays import Floats

ROOT = Path(__file__).parents[3]
# What numba's reference manual and its guide to extensions name, besides `numba.extending`.
DOCUMENTED = {
    "numba.__version__",
    "numba.carray",
    "numba.njit",
    "numba.typeof",
    "numba.types",
    "numba.core.cgutils",
    "numba.core.errors.TypingError",
    "cgutils.create_struct_proxy",
    "context.get_value_type",
    "llvmlite.__version__",
    "llvmlite.ir",
    "llvmlite.binding.get_host_cpu_features",
    "llvmlite.binding.get_host_cpu_name",
}


class Line(NamedTuple):
    offset: float
    table: Floats


@jit.entry_point
def weighted(values: Floats, index: int, pair: tuple[float, float], line: Line) -> float:
    return values[index] * pair[0] + line.offset + line.table[1]


@pytest.fixture(scope="module")
def first_call():
    assert weighted(np.arange(4.0), 2, (1, 1), Line(1, np.zeros(2))) == 3


def test_a_first_whole_number_truncates_no_later_one(first_call):
    assert weighted(np.arange(4.0), 2, (0.5, 0), Line(0.25, np.zeros(2))) == 1.25


@pytest.mark.parametrize(
    ("values", "index", "table", "complaint"),
    [
        (np.arange(8.0)[::2], 2, np.zeros(2), "values is a strided array"),
        (np.arange(4.0)[::-1], 2, np.zeros(2), "values is a strided array"),
        (np.ones((2, 2)).T, 1, np.zeros(2), "values is a strided array"),
        (np.arange(4), 2, np.zeros(2), "values is an array of int64"),
        (np.ones(4, np.float32), 2, np.zeros(2), "values is an array of float32"),
        (np.ones(4, ">f8"), 2, np.zeros(2), "values is an array of >f8"),
        (np.arange(4.0), 1.5, np.zeros(2), "index is 1.5"),
        (np.arange(4.0), 1, np.zeros(4)[::2], "line.table is a strided array"),
    ],
)
def test_an_argument_that_would_be_misread_is_refused(first_call, values, index, table, complaint):
    with pytest.raises(TypeError, match=f"weighted: {complaint}"):
        weighted(values, index, (1.0, 0.0), Line(0.0, table))


def test_calls_with_other_dimensions_may_take_turns():
    size = jit.entry_point(lambda values: values.shape[-1])
    assert [size(np.ones(shape)) for shape in (2, (2, 3), 4, (4, 5))] == [2, 3, 4, 5]


def test_kernels_that_close_over_other_values_are_told_apart():
    def scaler(factor):
        return jit.entry_point(lambda x: factor * x)

    assert [scaler(factor)(1) for factor in (2, 3)] == [2, 3]


def names_from_the_compiler(source):
    """Those that it imports, and the attributes that it reads of numba's modules and contexts."""
    nodes = list(ast.walk(ast.parse(source)))
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (name.name for name in node.names if "." in name.name)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{name.name}" for name in node.names)
        elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
            yield f"{node.value.id}.{node.attr}"


def test_only_documented_parts_of_numba_are_used():
    packages = "closure", "hydro", "postprocess", "cases", "benchmarks"
    texts = (path.read_text("utf-8") for name in packages for path in (ROOT / name).rglob("*.py"))
    used = {
        name
        for text in texts
        if "import numba" in text or "from numba" in text or "llvmlite" in text
        for name in names_from_the_compiler(text)
        if name.startswith(("numba.", "llvmlite.", "cgutils.", "context."))
    }
    public_extensions = {name for name in used if name.startswith("numba.extending.")}
    assert "numba.njit" in used
    assert not any("._" in name for name in public_extensions)
    assert used - public_extensions <= DOCUMENTED
