"""Run the example, the tests or the linters in an environment of their own, .venv.

    python scripts/dev.py example | test [PYTEST ARGUMENTS] | lint | install

It needs only Python 3.11 or later.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HOME = ROOT / ".venv"
PYTHON = HOME / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# Each task's extras, and the modules that it runs.
TASKS = {
    "example": ([], ["flowauction run scenarios/winter-peak.toml --out reports/winter-peak"]),
    "test": (["test"], ["pytest -n 2 --dist loadfile --no-loadscope-reorder"]),
    "lint": (["test", "lint"], ["ruff check .", "ruff format --check .", "mypy"]),
    "install": (["test", "lint"], []),
}


def run(*arguments: str) -> None:
    # pip is told to compile nothing, so Python has to keep the bytecode of what it does import.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    if status := subprocess.call([PYTHON, "-m", *arguments], cwd=ROOT, env=environment):
        sys.exit(status)


def install(extras: list[str]) -> None:
    """Only once, until the project's requirements change."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes()).hexdigest()[:12]
    stamps = [HOME / f"installed-{digest}-{name}" for name in ("base", *extras)]
    if not all(stamp.exists() for stamp in stamps):
        print(f"Installing into {HOME} ...", flush=True)
        if not PYTHON.exists():
            venv.create(HOME, with_pip=True)
        target = f".[{','.join(extras)}]" if extras else "."
        run("pip", "install", "--quiet", "--no-compile", "--editable", target)
        for stamp in stamps:
            stamp.touch()


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("flowauction needs Python 3.11 or later.")
    if len(sys.argv) < 2 or sys.argv[1] not in TASKS:
        sys.exit(__doc__)
    extras, commands = TASKS[sys.argv[1]]
    install(extras)
    for command in commands:
        run(*command.split(), *sys.argv[2:])


if __name__ == "__main__":
    main()
