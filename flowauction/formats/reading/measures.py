"""What a reader of tables has to know of units, whatever they measure."""

from collections.abc import Sequence
from typing import NamedTuple

from flowauction.base.errors import InputError


class Stated(NamedTuple):
    """What a table says of one number's unit."""

    units: tuple[str, ...] = ()
    """The units in the header, in the cell, and in a column of units. They have to agree."""
    currency: str = ""
    """The row's entry in a column of currencies."""
    title: str = ""
    """The column's name, which may say that a quantity is for a day."""
    calorific_value: float | None = None
    """The calorific value of the row's gas in MJ/m³, where gases differ."""


class Measures:
    """The units that numbers may be written in. This base class knows none."""

    def kind(self, column: str) -> str:
        """What a column measures, such as "flow" or "money"; empty if it takes no unit."""
        return ""

    def kind_of_bare_number(self, column: str) -> str:
        """The name of a group of columns that are expected to share a unit if they state none."""
        return self.kind(column)

    def doubts_beside_converted_flows(self, column: str, statements: set[Stated]) -> list[str]:
        """Notices for prices that name no flow, in a table whose flows are converted."""
        return []

    def is_unit(self, column: str, text: str) -> bool:
        """Whether a text is meant as a unit of this column."""
        return False

    def knows(self, text: str) -> bool:
        """Whether a text is a unit of any column."""
        return False

    def adopt(self, column: str, units: Sequence[str], role: str, title: str) -> str | None:
        """Take a column's numbers as they stand if there is no unit to convert its `units` to.

        Returns a notice if so, and None if they are to be converted.
        """
        return None

    def factor(self, column: str, stated: Stated) -> float:
        """The factor that turns a number from the unit that is `stated` into the one in use."""
        raise InputError(f'{column} takes no unit, but has "{stated.units[0]}". Remove that.')
