"""The errors that users see, and helpers that word them."""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

MOST_PROBLEMS = 200


class InputError(ValueError):
    """Bad input. Each of `problems` gives the place, the cause and the remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


class SolverError(RuntimeError):
    """A solver stopped without an answer that can be trusted."""


class Problems:
    """Gathers what is wrong with an input, so that all of it is reported in one go."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, problem: str) -> None:
        """Note one problem. With too many to list, it raises them at once."""
        self.found.append(problem)
        if len(self.found) >= MOST_PROBLEMS:
            raise InputError(*self.found[:MOST_PROBLEMS], "Too many problems to list them all.")

    @contextmanager
    def catch(self, place: str = "") -> Iterator[None]:
        """Note the problems that a block raises, each with its `place`, and go on."""
        try:
            yield
        except InputError as error:
            for problem in error.problems:
                self.add(f"{place}: {problem}" if place else problem)

    def check(self) -> None:
        """Raise an `InputError` with all the problems noted, if there are any."""
        if self.found:
            raise InputError(*dict.fromkeys(self.found))


@contextmanager
def at(place: str) -> Iterator[None]:
    """Say where an error raised inside the block comes from."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f"{place}: {problem}" for problem in error.problems)) from None


def listing(names: Collection[str], most: int = 8) -> str:
    """Some names with commas between them, and how many more there are beyond the `most`."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(islice(names, most)) + more


def _numbers_in(name: str) -> list[str]:
    return [digits.lstrip("0") for digits in re.findall(r"\d+", name)]


def suggest(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: its nearest match, or else the choices."""
    folded = {choice.casefold(): choice for choice in known}
    # A name with other numbers in it is another thing, however alike it looks.
    numbers = _numbers_in(name)
    alike = [choice for choice in islice(folded, 20_000) if _numbers_in(choice) == numbers]
    close = difflib.get_close_matches(name.casefold()[:200], alike, n=1)
    if close:
        return f'Did you mean "{folded[close[0]]}"?'
    return f"Choose from: {listing(folded.values(), 16)}." if folded else "None is defined."


def check_choice(what: str, value: object, choices: Collection[str]) -> None:
    """Refuse a value that is not one of the choices. `what` names the setting."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f'unknown {what} "{value}". {suggest(str(value), choices)}')
