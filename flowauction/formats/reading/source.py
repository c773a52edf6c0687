"""A table's file, and the settings that say how to read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path


@dataclass(frozen=True)
class Source:
    """A table's file, and the settings that a scenario gives for reading it."""

    file: Path
    sheet: str | None = None
    member: str | None = None
    """The file to read within a zip archive."""
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    times_in: tzinfo | None = None
    """The zone of the times that state none."""
    columns: Mapping[str, str | None] = field(default_factory=dict)
    """For some columns, their title in the file, or None if the file is said not to have them."""
    units: Mapping[str, str] = field(default_factory=dict)
    """For some columns, their unit, in the place of what the header or a column of units say."""
    where: Mapping[str, Sequence[object]] = field(default_factory=dict)
    """Only the rows count that have one of these values in each of these columns."""

    def advice(self, role: str, setting: str) -> str:
        """The line of a scenario that gives a `setting` for this table alone."""
        return f'{role} = {{ file = "{self.file.name}", {setting} }}'

    @property
    def is_file(self) -> bool:
        """Whether the table is in a file, and not a DataFrame, which has no settings."""
        return bool(self.file.name)
