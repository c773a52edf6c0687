"""Printing. Everything goes out as plain text, so no name is taken for markup."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from flowauction.formats.reading.text import printable
from flowauction.report.words import ALARMS

MOST_ROWS = 25
_PLAIN = {"→": "->", "α": "alpha", "−": "-", "×": "x", "³": "3", "±": "+/-", "–": "-", "…": "..."}


def _console() -> Console:
    return Console(width=None if sys.stdout.isatty() else 160, highlight=False)


def _shown(text: str, stream: TextIO) -> str:
    """In the stream's own code page, before any column is measured."""
    text, encoding = printable(text), stream.encoding or "utf-8"
    if text.isascii() or encoding.lower().startswith("utf"):
        return text
    for sign, plain in _PLAIN.items():
        text = text if sign.encode(encoding, "ignore") else text.replace(sign, plain)
    return text.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str = "", style: str = "") -> None:
    _console().print(Text(_shown(text, sys.stdout), style), soft_wrap=True)


def warn(text: str) -> None:
    print(_shown(text, sys.stderr), file=sys.stderr)


def notes(notices: Iterable[str]) -> None:
    for notice in dict.fromkeys(notices):
        warn(f"Note: {notice}")


def facts(rows: Iterable[tuple[str, str]]) -> None:
    rows = list(rows)
    width = max(len(name) for name, _ in rows)
    for name, text in rows:
        say(f"{name:{width}}  {text}", "bold red" if text.startswith(ALARMS) else "")


def table(
    title: str, header: Sequence[str], rows: Sequence[Sequence[str]], everything: bool = False
) -> None:
    """Columns whose heading starts with ">" are aligned right."""
    if not rows:
        return
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for name in header:
        heading = Text(_shown(name.removeprefix(">"), sys.stdout))
        grid.add_column(heading, justify="right" if name[0] == ">" else "left", overflow="fold")
    shown = rows if everything else rows[:MOST_ROWS]
    for row in shown:
        grid.add_row(*(Text(_shown(cell, sys.stdout)) for cell in row))
    say(f"\n{title}", "bold")
    _console().print(grid)
    if len(shown) < len(rows):
        say(f"... and {len(rows) - len(shown):,} more; --all lists them.")


@contextmanager
def progress(what: str) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal; elsewhere a line for each tenth."""
    if sys.stderr.isatty():
        from rich.progress import MofNCompleteColumn, Progress

        columns = *Progress.get_default_columns(), MofNCompleteColumn()
        with Progress(*columns, console=Console(stderr=True)) as bar:
            task = bar.add_task(what)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    tenths: set[int] = set()

    def report(done: int, total: int) -> None:
        if 10 * done // total not in tenths:
            tenths.add(10 * done // total)
            warn(f"{done:,} of {total:,} {what} done")

    yield report
