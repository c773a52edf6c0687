"""Reading files within limits, and writing them whole or not at all."""

import hashlib
import io
import os
import uuid
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from flowauction.base import limits
from flowauction.base.errors import InputError, at, suggest
from flowauction.formats.reading.measures import Measures

PathLike = str | os.PathLike[str]
ZIP = b"PK\x03\x04"
"""The first bytes of a zip archive, which xlsx and ods workbooks are too."""
XLS = b"\xd0\xcf\x11\xe0"
"""The first bytes of an old or a locked Excel workbook."""
_ZIP_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)
"""What `zipfile` raises for an archive that is damaged, cut short or locked."""


class Inputs:
    """Reads files, and keeps their hashes and what the user should be told about them."""

    def __init__(self) -> None:
        self.hashes: dict[str, str] = {}
        self.notices: list[str] = []
        self.guesses: list[str] = []
        self.measures = Measures()

    def read(self, path: Path, most: int = limits.FILE_BYTES) -> bytes:
        """The content of a file of at `most` so many bytes. Its hash is kept in `hashes`."""
        try:
            if path.exists() and not path.is_file():
                raise InputError(f"{path} is not a file. Give the path of a file.")
            with at(path.name):
                limits.check_size(path.stat().st_size, most, "bytes")
            data = path.read_bytes()
        except FileNotFoundError:
            neighbours = [other.name for other in path.parent.glob("*")]
            remedy = suggest(path.name, sorted(neighbours)) if neighbours else "Check the path."
            raise InputError(f"{path}: no such file. {remedy}") from None
        except InputError:
            raise
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", error)
            raise InputError(f"{path} cannot be read: {cause}. Check the path.") from None
        self.hashes[str(path.resolve())] = hashlib.sha256(data).hexdigest()
        return data

    def notice(self, text: str) -> None:
        """Keep a notice for the user, unless it has been given already."""
        if text not in self.notices:
            self.notices.append(text)

    def guess(self, text: str) -> None:
        """Give notice of a guess which, if it is wrong, may be the cause of a later refusal."""
        self.notice(text)
        self.guesses.append(text)

    @contextmanager
    def telling_guesses(self) -> Iterator[None]:
        """Add the guesses that were made to any refusal inside the block."""
        try:
            yield
        except InputError as error:
            notes = [f"Note: {guess}" for guess in self.guesses]
            raise InputError(*dict.fromkeys([*error.problems, *notes])) from None


def short_names(hashes: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Hashes by file name, with only as many folders as tell the files apart."""
    named: dict[str, str] = {}
    for path, digest in hashes:
        parts = Path(path).parts
        tails = ("/".join(parts[-k:]) for k in range(1, len(parts) + 1))
        named[next((tail for tail in tails if tail not in named), path)] = digest
    return named


class Archive:
    """A zip that is read in memory, never unpacked to disk."""

    def __init__(self, name: str, data: bytes) -> None:
        self.name = name
        with self._refusing_damage():
            self.zip = zipfile.ZipFile(io.BytesIO(data))
        with at(name):
            size = sum(member.file_size for member in self.zip.infolist())
            limits.check_size(size, limits.UNPACKED_BYTES, "bytes when unpacked")

    def members(self, suffix: str | tuple[str, ...]) -> list[str]:
        """The sorted names of the members that end in a suffix, without those that macOS adds."""
        return sorted(
            name
            for name in self.zip.namelist()
            if name.lower().endswith(suffix)
            and "__MACOSX" not in name
            and not Path(name).name.startswith("._")
        )

    def read(self, member: str) -> bytes:
        """The content of one member, which is refused if it is larger than a file may be."""
        size = self.zip.getinfo(member).file_size
        with at(f"{self.name}, {member}"):
            limits.check_size(size, limits.FILE_BYTES, "bytes")
        with self._refusing_damage(), self.zip.open(member) as file:
            return file.read(size + 1)

    @contextmanager
    def _refusing_damage(self) -> Iterator[None]:
        try:
            yield
        except _ZIP_ERRORS as error:
            raise InputError(
                f"{self.name} is damaged, cut short or locked ({error}). Save or fetch it again."
            ) from None


def check_not_input(paths: Iterable[Path], inputs: Iterable[str]) -> None:
    """Refuse to write to `paths` if one of them is the same file as one of the `inputs`."""
    existing = [path for path in paths if path.exists()]
    if not existing:
        return
    for source in map(Path, inputs):
        for path in existing:
            if source.exists() and path.samefile(source):
                raise InputError(f"{path} is an input, and is never written over. Write elsewhere.")


@contextmanager
def unwritable(path: Path) -> Iterator[None]:
    """Turn a failure to write a file, inside the block, into a clear error."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{path} cannot be written: {error.strerror}. "
            "Close it if it is open, or write elsewhere."
        ) from None


@contextmanager
def atomic(path: Path) -> Iterator[io.BufferedWriter]:
    """A file that takes the place of `path` once it is complete."""
    partial = path.parent / f".{uuid.uuid4().hex}.partial"
    try:
        with unwritable(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with partial.open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            partial.replace(path)
    finally:
        with suppress(OSError):
            partial.unlink()


def write_all(files: dict[Path, bytes], inputs: Iterable[str]) -> list[Path]:
    """Write each file atomically, and none if one of them is an input."""
    check_not_input(files, inputs)
    for path, data in files.items():
        with atomic(path) as file:
            file.write(data)
    return list(files)
