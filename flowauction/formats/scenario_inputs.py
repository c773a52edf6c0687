"""The record of what was read for a scenario, in which each notice has its subject."""

from collections.abc import Iterable

from flowauction.formats.reading.files import Inputs
from flowauction.scenario.noticeboard import Subject


class ScenarioInputs(Inputs):
    """Inputs that also record which part of a scenario each notice is about."""

    def __init__(self) -> None:
        super().__init__()
        self.subjects: dict[str, list[Subject]] = {}
        self._recent_notices: set[str] = set()

    def notice(self, text: str) -> None:
        """Keep a notice. The next call of `attribute_notices` gives it a subject."""
        super().notice(text)
        self._recent_notices.add(text)

    def attribute_notices(self, field: str, members: Iterable[str] = ()) -> None:
        """Record that the notices since the last call are about a field, or some members of it."""
        if not self._recent_notices:
            return
        subject = Subject(field, frozenset(members))
        for text in self._recent_notices:
            self.subjects.setdefault(text, []).append(subject)
        self._recent_notices.clear()

    def leave_notices_unattributed(self) -> None:
        """Give no subject to the notices since the last call, so that every variant keeps them."""
        self._recent_notices.clear()
