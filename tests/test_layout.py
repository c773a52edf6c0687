import ast
import subprocess
import sys

import pytest
from helpers import ROOT

import flowauction as fa

# From the bottom up. Folders in one string are side by side, and do not import each other.
PAPER = ["constraints", "mechanism", "engines verify", "rules"]
GAS = ["network", "gas"]
BELOW = ["base", "solvers"]
ABOVE = ["scenario", "legacy", "formats", "auction", "study", "report", "cli"]
HEIGHT = {
    name: height
    for height, names in enumerate([*BELOW, *PAPER, *GAS, *ABOVE])
    for name in names.split()
}


def imported(folder):
    """The modules of the package that a folder's files import, as lists of their parts."""
    names = []
    for path in (ROOT / "flowauction" / folder).rglob("*.py"):
        for statement in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(statement, ast.ImportFrom):
                names += [f"{statement.module}.{alias.name}" for alias in statement.names]
            elif isinstance(statement, ast.Import):
                names += [alias.name for alias in statement.names]
    return [name.split(".")[1:] for name in names if name.startswith("flowauction.")]


def folders_used(folder):
    return {parts[0] for parts in imported(folder)} - {folder}


def test_every_folder_has_its_place():
    assert {path.parent.name for path in ROOT.glob("flowauction/*/__init__.py")} == set(HEIGHT)


@pytest.mark.parametrize("folder", HEIGHT)
def test_imports_run_down_the_layout(folder):
    # The public names come from the top of the package, so only the top layers may use them.
    public = set(fa.__all__) if folder in ("cli", "report") else set()
    assert [
        other for other in folders_used(folder) - public if HEIGHT[other] >= HEIGHT[folder]
    ] == []


def test_the_two_halves_do_not_import_each_other():
    paper, gas = (set(" ".join(half).split()) for half in (PAPER, GAS))
    for own, other in ((paper, gas), (gas, paper)):
        used = set().union(*map(folders_used, own))
        assert used & own and not used & other


def test_reading_a_file_knows_nothing_of_its_meaning():
    used = {tuple(parts[:2]) for parts in imported("formats/reading") if parts[0] != "base"}
    assert used == {("formats", "reading")}


def files_with(text):
    package = ROOT / "flowauction"
    paths = [path for path in package.rglob("*.py") if text in path.read_text(encoding="utf-8")]
    return {path.relative_to(package).as_posix() for path in paths}


def test_what_only_the_first_release_needs_has_one_door():
    outside = {name for name in files_with("flowauction.legacy") if not name.startswith("legacy/")}
    assert outside == {"formats/stored_scenario.py"}


def test_one_file_calls_highs():
    assert files_with("import highspy") == {"solvers/program.py"}


def test_every_tolerance_has_a_name():
    unnamed = []
    for path in (ROOT / "flowauction").rglob("*.py"):
        source = path.read_text(encoding="utf-8")
        functions = [f for f in ast.walk(ast.parse(source)) if isinstance(f, ast.FunctionDef)]
        for node in (node for function in functions for node in ast.walk(function)):
            is_number = isinstance(node, ast.Constant) and isinstance(node.value, float)
            if is_number and 0 < node.value < 1e-3:
                unnamed.append(f"{path.name}:{node.lineno}")
    assert unnamed == []


def test_the_tests_mirror_the_folders():
    assert {path.parent.name for path in ROOT.glob("tests/*/test_*.py")} <= set(HEIGHT)


@pytest.mark.parametrize(
    ("code", "absent"),
    [
        ("import flowauction.cli", {"numpy", "pandas"}),
        ("fa.Auction(fa.load_scenario(tiny), 'highs').clear().verify()", {"numba", "matplotlib"}),
        ("fa.Auction(fa.load_scenario(tiny)).clear()", {"matplotlib", "dask", "clarabel"}),
    ],
)
def test_heavy_libraries_load_only_where_needed(code, absent):
    script = f"import sys, flowauction as fa; tiny = sys.argv[1]; {code}; print(*sys.modules)"
    command = [sys.executable, "-c", script, ROOT / "scenarios/tiny.toml"]
    assert not absent & set(subprocess.check_output(command, text=True).split())


def test_every_public_name_is_there():
    for module in (fa, fa.report):
        assert all(getattr(module, name) for name in module.__all__)
