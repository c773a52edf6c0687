"""A table's file, and the settings that say how to read it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path


@dataclass(frozen=True)
class Source:
    file: Path
    sheet: str | None = None
    member: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    date_order: str | None = None
    times_in: tzinfo | None = None
    """The zone of the times that state none."""
    columns: Mapping[str, str | None] = field(default_factory=dict)
    """The file's own name for some of our columns, or None for one that it is said not to have."""
    units: Mapping[str, str] = field(default_factory=dict)
    """The unit of some of our columns, in the place of what the header or a column of units say."""
    where: Mapping[str, Sequence[object]] = field(default_factory=dict)
    """Only the rows count that have one of these values in each of these columns."""

    def advice(self, role: str, setting: str) -> str:
        """How to give a `setting` for this table alone, as a line of a scenario."""
        return f'{role} = {{ file = "{self.file.name}", {setting} }}'

    @property
    def is_file(self) -> bool:
        """False for a DataFrame, which has no settings of its own."""
        return bool(self.file.name)
