"""Running a script on an earlier release, which is taken from the repository's history."""

import subprocess
import tempfile
from functools import cache

from timing import HERE, numbers_from

COMMITS = {"0.1": "ae8975f", "0.2": "19c1dcd"}


@cache
def _checkout(release: str) -> tempfile.TemporaryDirectory:
    folder = tempfile.TemporaryDirectory()
    archive = ["git", "archive", COMMITS[release], "flowauction"]
    files = subprocess.check_output(archive, cwd=HERE.parents[1])
    subprocess.run(["tar", "-x", "-C", folder.name], input=files, check=True)
    return folder


def folder_of(release: str) -> str:
    """A folder that holds a release's package until the benchmark ends."""
    return _checkout(release).name


def numbers_at(release: str, script: str, *arguments: object) -> list[float]:
    """What one of the benchmark's scripts prints when it runs on a release."""
    return numbers_from(script, *arguments, PYTHONPATH=folder_of(release))
