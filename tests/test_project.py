"""The layout and the wheel."""

import ast
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# Each package, and each entry of one, imports only those that stand before it.
ORDER = {
    "closure": "errors support options kinetic two_temperatures mixture models theory validity "
    "gas gas_argument reduced critical dimensional relaxation particles",
    "hydro": "errors state_layout mesh parallel model kernels boundaries sources scalars closures "
    "assembly discretization time_stepping storage initial running steady open_beds stability",
    "hydro.kernels": "layout records simd work_queue thread_pool stencils laws passes walls "
    "algebra banded lees_edwards ghost_cells right_hand_side",
    "hydro.stability": "uniform_gas critical_lengths arnoldi eigenvalues strip box_modes layers "
    "box_dataset lost_patterns branches",
    "postprocess": "access measures tables particle_files coarse_graining summaries plots paper",
    "cases": "files planning execution molecular_dynamics studies cli",
    "roughgas": "_packages __main__",
}
LAYERS = [name for name in ORDER if "." not in name]


def imports_of(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (name.name for name in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{name.name}" for name in node.names)


@pytest.mark.parametrize("package", ORDER)
def test_imports_go_one_way(package):
    folder, entries = ROOT / package.replace(".", "/"), ORDER[package].split()
    later_layers = LAYERS[LAYERS.index(package.partition(".")[0]) + 1 :]
    for path in folder.rglob("*.py"):
        entry, imported = (
            path.relative_to(folder).parts[0].removesuffix(".py"),
            set(imports_of(path)),
        )
        later = [] if entry == "__init__" else entries[entries.index(entry) + 1 :]
        banned = tuple(f"{name}." for name in (*later_layers, *(f"{package}.{e}" for e in later)))
        assert not {name for name in imported if f"{name}.".startswith(banned)}, path


@pytest.mark.parametrize("package", LAYERS)
def test_editors_see_the_names_that_load(package):
    tree = ast.parse((ROOT / package / "__init__.py").read_text(encoding="utf-8"))
    seen = {node.asname for node in ast.walk(tree) if isinstance(node, ast.alias) and node.asname}
    module = __import__(package)
    assert seen == set(module.__all__)
    assert all(getattr(module, name).__doc__ for name in seen)


def test_the_front_door_is_light_and_has_the_cited_version():
    code = "import sys, roughgas; print('numpy' in sys.modules, roughgas.__version__)"
    is_heavy, version = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert is_heavy == "False"
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("file", "is_harmless"),
    [("postprocess.py", False), ("cases/__init__.py", False), ("cases/a.toml", True)],
)
def test_a_users_own_file_is_harmless_or_named(tmp_path, file, is_harmless):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("raise SystemExit(9)")
    (tmp_path / "script.py").write_text("import roughgas; roughgas.bundled()")
    options = {"cwd": tmp_path, "capture_output": True, "text": True}
    script = subprocess.run([sys.executable, "script.py"], **options)
    assert script.returncode == 0 if is_harmless else f"{file} hides the package" in script.stderr
    assert "vortex" in subprocess.run([sys.executable, "-m", "roughgas", "cases"], **options).stdout


@pytest.mark.slow
def test_the_wheel_runs_a_bundled_case(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path)
    code = "import roughgas; print(roughgas.__file__, roughgas.run('haff-cooling').stop_reason)"
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert output.split() == [str(tmp_path / "roughgas" / "__init__.py"), "completed"]
