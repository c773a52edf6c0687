"""What a cell can hold beside text, a number, a date and a time of day."""

from dataclasses import dataclass
from datetime import date, time

from flowauction.formats.reading.text import tidy

QUOTED_CELL_LENGTH = 60
"""How many characters of a faulty cell a message quotes."""


@dataclass(frozen=True)
class Unreadable:
    """A cell without a usable value. `why` says what it is instead, and then the remedy."""

    why: str

    def __str__(self) -> str:
        return self.why.partition(". ")[0]


@dataclass(frozen=True)
class Month:
    """A spreadsheet's date that is shown without its day."""

    year: int
    month: int

    def __str__(self) -> str:
        return f"{self.year}-{self.month:02}"


@dataclass(frozen=True)
class PartlyShownDate:
    """A spreadsheet's date whose format hides its year, or a day other than the first."""

    stored: date
    shown: str

    def __str__(self) -> str:
        return self.shown


@dataclass(frozen=True)
class Labelled:
    """A spreadsheet's number whose format adds a `label`, such as a unit or a currency sign.

    The number `shown` differs from that `stored` where the format counts in thousands or percent.
    A format that only counts in thousands has an empty label.
    """

    stored: float
    shown: float
    label: str

    def __str__(self) -> str:
        return as_text(self.stored)


class Padded(int):
    """A whole number that its cell shows with leading zeros, such as 007."""

    width = 0

    def __str__(self) -> str:
        return f"{int(self):0{self.width}d}"


def as_text(cell: object) -> str:
    """A cell as tidy text. A whole number has no decimals."""
    return tidy(str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell))


def is_blank(cell: object) -> bool:
    """Whether a cell holds nothing but spaces and invisible characters."""
    return isinstance(cell, str) and not tidy(cell)


def why_unusable(cell: object) -> str | None:
    """What a cell is and the remedy, if it can be neither a name nor a number."""
    if isinstance(cell, Unreadable):
        return cell.why
    if isinstance(cell, date | Month | PartlyShownDate | time):
        kind = "time" if isinstance(cell, time) else "date"
        return f"a {kind}. Format the cell as text and type it again"
    return None
