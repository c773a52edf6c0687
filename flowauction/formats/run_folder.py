"""A folder that holds one run: result.json, and the files that it lists with their SHA-256."""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from flowauction.base.errors import InputError, listing
from flowauction.formats.reading.files import check_not_input, unwritable, write_all
from flowauction.formats.results import FILE, INCOMPLETE, Json, to_json

STATEMENTS = "statements"
_STAGING = ".flowauction-partial"
"""New files wait in this folder until all of them are written."""
_TABLES = ("bidders", "edges", "shippers", "spans", "points", "pressures", "flows")
_NAMES = (*(f"{table}.csv" for table in _TABLES), "result.xlsx", "network.png")
_STATEMENT = re.compile(rf"{STATEMENTS}/[\w-]+\.pdf")
_WHY_INCOMPLETE = (
    "A run into this folder was interrupted, so it may hold files of two runs. Run it again.\n"
    "The next run removes or replaces these files:\n"
)

Known = set[tuple[str, str]]
"""Files that runs wrote, each as its name within the folder and its SHA-256."""


class Written(NamedTuple):
    paths: list[Path]
    notices: list[str]


def write_run(
    folder: Path, result: Json, files: Mapping[str, bytes], inputs: Iterable[str]
) -> Written:
    """Put a run in the place of the one in a folder. `files` go by their names within it.

    A file of the earlier run is removed only if it is as that run wrote it, and is no input.
    Whenever this is cut short, the folder holds one run whole, or the file INCOMPLETE.
    """
    inputs, digests = list(inputs), {name: _digest(data) for name, data in files.items()}
    files = {**files, FILE: (to_json({**result, "files": digests}) + "\n").encode()}
    paths = [folder / name for name in files]
    check_not_input([*paths, folder / INCOMPLETE], inputs)
    earlier = _earlier_files(folder)
    others = [name for name in _files_like_a_runs(folder) if name not in files]
    stale = [name for name in others if _is_removable(folder, name, earlier, inputs)]
    was_used = bool(earlier) or (folder / FILE).exists()
    try:
        staged = _stage(folder, files)
        lines = [f"{digest} {name}\n" for name, digest in sorted(earlier | set(digests.items()))]
        write_all({folder / INCOMPLETE: (_WHY_INCOMPLETE + "".join(lines)).encode()}, ())
        _swap(folder, stale, staged)
        (folder / INCOMPLETE).unlink()
    finally:
        shutil.rmtree(folder / _STAGING, ignore_errors=True)
    kept = [name for name in others if name not in stale] if was_used else []
    return Written(paths, _notices(folder, stale, kept))


def _notices(folder: Path, removed: list[str], kept: list[str]) -> list[str]:
    notices = []
    if removed:
        notices.append(f"Removed from {folder}, as they were an earlier run's: {listing(removed)}.")
    if kept:
        notices.append(
            f"{folder} also has files that are not of this run: {listing(kept, 50)}. They are "
            "kept, as they were changed, are inputs, or are not listed by the earlier run."
        )
    return notices


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _earlier_files(folder: Path) -> Known:
    """Those that the folder's result lists, and those of any run that was interrupted."""
    known: Known = set()
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        listed = json.loads((folder / FILE).read_bytes())["files"]
        known.update((name, str(digest)) for name, digest in listed.items())
    with suppress(OSError, ValueError):
        text = (folder / INCOMPLETE).read_text(encoding="utf-8")
        known.update((name, digest) for digest, name in re.findall(r"(\w{64}) (.+)", text))
    return known


def _files_like_a_runs(folder: Path) -> Iterator[str]:
    """The files in a folder that have a name which a run could write. No others are touched."""
    yield from (name for name in _NAMES if (folder / name).is_file())
    for path in sorted((folder / STATEMENTS).glob("*.pdf")):
        if _STATEMENT.fullmatch(name := f"{STATEMENTS}/{path.name}") and path.is_file():
            yield name


def _is_removable(folder: Path, name: str, earlier: Known, inputs: list[str]) -> bool:
    try:
        check_not_input([folder / name], inputs)
        return (name, _digest((folder / name).read_bytes())) in earlier
    except (InputError, OSError):
        return False


def _stage(folder: Path, files: Mapping[str, bytes]) -> dict[Path, Path]:
    """Write the files aside, and return where each waits, by the path that it is to have."""
    staged = {}
    for number, (name, data) in enumerate(files.items()):
        waiting = staged[folder / name] = folder / _STAGING / str(number)
        with unwritable(folder / name):
            waiting.parent.mkdir(parents=True, exist_ok=True)
            with waiting.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
    return staged


def _swap(folder: Path, stale: list[str], staged: Mapping[Path, Path]) -> None:
    # Stale files go first: where case does not count, one of them may be a new file's path.
    for name in stale:
        with unwritable(folder / name):
            (folder / name).unlink()
    if stale:
        with suppress(OSError):
            (folder / STATEMENTS).rmdir()
    for path, waiting in staged.items():
        with unwritable(path):
            path.parent.mkdir(exist_ok=True)
            waiting.replace(path)
