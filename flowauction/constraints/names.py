"""What the rows of a constraint are called."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Protocol


class RowNames(Protocol):
    """The names of some rows. Their words may be made only when they are asked for."""

    def __len__(self) -> int: ...

    def title(self, row: int) -> str:
        """One row as the subject of a sentence, such as: pipe "north"."""

    def names(self, rows: Iterable[int]) -> list[str]:
        """Short names for a list of some rising rows. Rows that belong together may share one."""


class ListedNames:
    """A name for each row."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = tuple(names)

    def __len__(self) -> int:
        return len(self._names)

    def title(self, row: int) -> str:
        """One row as the subject of a sentence."""
        return f'constraint "{self._names[row]}"'

    def names(self, rows: Iterable[int]) -> list[str]:
        """The names of some rows."""
        return [self._names[row] for row in rows]


class StackedNames:
    """The names of several blocks of rows that follow each other."""

    def __init__(self, blocks: Sequence[RowNames]) -> None:
        self._blocks = blocks
        self._starts = [0]
        for block in blocks:
            self._starts.append(self._starts[-1] + len(block))

    def __len__(self) -> int:
        return self._starts[-1]

    def title(self, row: int) -> str:
        """One row as the subject of a sentence."""
        block, row_in_block = self._locate(row)
        return self._blocks[block].title(row_in_block)

    def names(self, rows: Iterable[int]) -> list[str]:
        """The names that each block gives to its part of some rising rows."""
        by_block = defaultdict(list)
        for row in rows:
            block, row_in_block = self._locate(row)
            by_block[block].append(row_in_block)
        return [name for k, part in by_block.items() for name in self._blocks[k].names(part)]

    def _locate(self, row: int) -> tuple[int, int]:
        block = bisect_right(self._starts, row) - 1
        return block, row - self._starts[block]
