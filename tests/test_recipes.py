"""The manual's recipes for a constraint and a rule, followed to the letter in a copy."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from helpers import ROOT

BLOCK = re.compile(r'^```(py|diff) title="(.+?)"\n(.*?)^```', re.MULTILINE | re.DOTALL)


def recipe(heading):
    """The blocks of one section of the manual, as (language, file, text)."""
    page = (ROOT / "docs/development.md").read_text(encoding="utf-8")
    return BLOCK.findall(page.partition(f"## {heading}\n")[2].partition("\n## ")[0])


def patched(source, diff):
    for hunk in diff.split("@@\n"):
        lines = hunk.splitlines(keepends=True)
        before = "".join(line[1:] for line in lines if line[0] != "+")
        after = "".join(line[1:] for line in lines if line[0] != "-")
        assert source.count(before) == 1
        source = source.replace(before, after)
    return source


def follow(blocks, folder):
    shutil.copytree(ROOT / "flowauction", folder / "flowauction")  # with the compiled kernel
    for language, name, text in blocks:
        path = folder / name
        assert path.exists() == (language == "diff")
        if language == "diff":
            text = patched(path.read_text(encoding="utf-8"), text)
        path.write_text(text, encoding="utf-8")


def test_a_constraint_takes_one_new_file_and_one_line():
    (new, _, _), (changed, _, diff) = recipe("Adding a constraint")
    assert (new, changed) == ("py", "diff")
    assert [line[0] for line in diff.splitlines() if line[0] != " "] == ["+"]


@pytest.mark.parametrize(
    ("heading", "tests"), [("Adding a constraint", "with_cap"), ("Adding a rule", "with_halfway")]
)
def test_a_recipe(heading, tests, tmp_path):
    follow(recipe(heading), tmp_path)
    command = [sys.executable, "-m", "pytest", "-q", ROOT / f"tests/recipes/{tests}.py"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    ran = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr
