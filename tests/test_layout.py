import ast
import subprocess
import sys

import pytest
from helpers import ROOT

import flowauction as fa

LAYERS = ["model", "gas", "engines verify", "formats", "auction", "study", "report", "cli"]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names.split()}


@pytest.mark.parametrize("folder", HEIGHT)
def test_imports_run_down_the_layout(folder):
    imported = {
        statement.module.split(".")[1]
        for path in (ROOT / "flowauction" / folder).rglob("*.py")
        for statement in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(statement, ast.ImportFrom) and statement.module.startswith("flowauction.")
    }
    assert [other for other in imported - {folder} if HEIGHT[other] >= HEIGHT[folder]] == []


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
