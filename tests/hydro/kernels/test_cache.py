"""The disk cache of compiled kernels, as later processes find it."""

import os
import py_compile
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from cases.cli.compiling import NOTICE
from closure.support import kernel_cache, sources
from tests.test_project import imports_of

ROOT = Path(__file__).parents[3]
# A kernel whose formula and record lie in other files, one of them in another package.
FILES = {
    "closure/pair.py": """
import collections
Pair = collections.namedtuple("Pair", "first second")
""",
    "hydro/kernels/scaling.py": """
from closure.support.jit import inline
FACTOR = 2
scaled = inline(lambda x: FACTOR * x)
""",
    "hydro/kernels/example.py": """
from closure.pair import Pair
from closure.support.jit import entry_point
from hydro.kernels.scaling import scaled

@entry_point
def kernel(x: float) -> float:
    return scaled(x) + 100.0 * Pair(1.0, 2.0).first
""",
}
CALL = """
import logging
from hydro.kernels.example import kernel
compiled, log = [], logging.getLogger("roughgas.compiler")
log.setLevel(logging.INFO)
log.addFilter(compiled.append)
{before}
print(int(kernel(1.0)), "compiled" if compiled else "loaded")
"""
slow = pytest.mark.slow
WATCHED_IN_HYDRO = "hydro.kernels.", "hydro.state_layout.", "hydro.model.forcing."
NOT_COMPILED = {"closure.support.jit.running_seconds"}


class Install:
    """A copy of the packages that a test may edit, with a cache of its own."""

    def __init__(self, folder, variable):
        self.folder, self.cache = folder / "install", folder / "cache"
        self.environment = {variable: str(self.cache), "PYTHONDONTWRITEBYTECODE": "1"}
        for package in "closure", "hydro":
            shutil.copytree(ROOT / package, self.folder / package)
        for name, text in FILES.items():
            (self.folder / name).write_text(text)

    def edit(self, name, old, new):
        text = (self.folder / name).read_text("utf-8")
        assert old in text
        (self.folder / name).write_text(text.replace(old, new, 1), "utf-8")

    def start(self, before="", **environment):
        inherited = {key: value for key, value in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        return subprocess.Popen(
            [sys.executable, "-c", CALL.format(before=before)],
            cwd=self.folder,
            env=inherited | self.environment | environment,
            stdout=subprocess.PIPE,
            text=True,
        )

    def call(self, before="", **environment):
        return self.start(before, **environment).communicate()[0].strip()


@pytest.fixture
def install(tmp_path, request):
    return Install(tmp_path, getattr(request, "param", "XDG_CACHE_HOME"))


@slow
def test_an_edit_to_a_formula_or_a_record_takes_effect_at_the_next_start(install):
    assert [install.call(), install.call()] == ["102 compiled", "102 loaded"]
    install.edit("hydro/kernels/scaling.py", "FACTOR = 2", "FACTOR = 3")
    assert install.call() == "103 compiled"
    install.edit("closure/pair.py", '"first second"', '"second first"')
    assert install.call() == "203 compiled"


@slow
@pytest.mark.parametrize("is_undone", [False, True])
def test_an_edit_while_python_is_open_leaves_no_stale_code(install, is_undone):
    rewrite = (
        "import pathlib; path = pathlib.Path('hydro/kernels/scaling.py');"
        "path.write_text(path.read_text().replace('= {}', '= {}'));"
    )
    if is_undone:
        reload = "import importlib, hydro.kernels.scaling as s; importlib.reload(s);"
        assert install.call(rewrite.format(2, 3) + reload + rewrite.format(3, 2)) == "103 compiled"
        assert install.call() == "102 compiled"
    else:
        assert install.call(rewrite.format(2, 3)) == "102 compiled"
        assert install.call() == "103 compiled"


@slow
def test_stale_bytecode_leaves_no_stale_code(install):
    source = install.folder / "hydro/kernels/scaling.py"
    bytecode, before = Path(py_compile.compile(source)), source.stat()
    install.edit("hydro/kernels/scaling.py", "FACTOR = 2", "FACTOR = 3")
    os.utime(source, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert install.call() == "102 compiled"
    bytecode.unlink()
    assert install.call() == "103 compiled"


@slow
def test_a_moved_install_and_an_editors_lock_compile_nothing(install):
    assert install.call() == "102 compiled"
    install.folder = install.folder.rename(install.folder.with_name("moved"))
    (install.folder / "hydro/kernels/.#scaling.py").symlink_to("someone@somewhere.1234")
    assert install.call() == "102 loaded"
    assert not list(install.folder.rglob("*.nb?"))


@slow
@pytest.mark.parametrize("install", ["XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], indirect=True)
def test_processes_that_start_together_share_a_cache_that_heals(install):
    together = [install.start() for _ in range(2)]
    assert [process.communicate()[0].split()[0] for process in together] == ["102"] * 2
    for pattern in "*.nbc", "*.nbi":
        (file,) = install.cache.rglob(pattern)
        file.write_bytes(file.read_bytes()[:40])
        assert install.call() == "102 compiled"
    assert install.call() == "102 loaded"


@slow
def test_code_for_another_processor_is_kept_apart(install):
    assert install.call(ROUGHGAS_VECTOR_WIDTH="4") == "102 compiled"
    assert install.call(ROUGHGAS_VECTOR_WIDTH="8") == "102 compiled"
    assert install.call(ROUGHGAS_VECTOR_WIDTH="4", NUMBA_CPU_NAME="generic") == "102 compiled"


@slow
def test_only_a_command_that_compiles_says_so(tmp_path):
    def remarks(*options):
        command = "-m", "roughgas", "dsmc", "--alpha=0.8", "--beta=0", "--effort=0.1", *options
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        options = {"cwd": tmp_path, "env": environment, "capture_output": True, "text": True}
        return subprocess.run([sys.executable, *command], check=True, **options).stderr

    assert [remarks().count(NOTICE) for _ in range(2)] == [1, 0]
    shutil.rmtree(tmp_path / "roughgas")
    assert NOTICE not in remarks("--quiet")


def test_kernels_import_only_files_that_name_their_cache():
    """An edit to any other file would leave stale code."""
    for package in "closure", "hydro", "postprocess", "cases":
        for path in (ROOT / package).rglob("*.py"):
            imported = set(imports_of(path))
            if not any(name.startswith("closure.support.jit.") for name in imported - NOT_COMPILED):
                continue
            own = WATCHED_IN_HYDRO if package == "hydro" else f"{package}."
            others = {name for name in imported if name.startswith(("hydro.", "postprocess."))}
            assert all(name.startswith(own) for name in others), path
            __import__(".".join(path.relative_to(ROOT).with_suffix("").parts))
            assert sources.digest_of_sources(path), path


def test_a_kernel_outside_the_packages_is_never_stored():
    assert kernel_cache.copy_of_source(Path(__file__), "kernel", "", "") is None


def test_a_new_version_removes_only_our_own_unused_code(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    root, long_ago = tmp_path / "roughgas", time.time() - kernel_cache.UNUSED_SECONDS - 60
    for name, used in ("a" * 16, long_ago), ("b" * 16, time.time()), ("mine", long_ago):
        (root / name).mkdir(parents=True)
        (root / name / "writable").touch()
        os.utime(root / name / "writable", (used, used))
    new = kernel_cache.copy_of_source(Path(sources.__file__), "kernel", "", str(tmp_path)).parent
    assert {path.name for path in root.iterdir()} == {new.name, "b" * 16, "mine"}
