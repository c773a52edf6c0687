"""How a scenario's notices stay true when `dataclasses.replace` makes a variant of it.

There are three kinds of notice:

- A *derived* one follows from the fields, by `derived_notices`. A variant loses those that no
  longer follow, and gains those that newly do.
- One about how a file was read has *subjects*, and stays while any of them is still there.
- Any other, such as a user's own, always stays.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

from flowauction.scenario.field_types import check_items
from flowauction.scenario.notices import NO_VALUE_BASIS, derived_notices

if TYPE_CHECKING:
    from flowauction.scenario.scenario import Scenario

_WATCHED_FIELDS = (
    "network",
    "requests",
    "priors",
    "true_priors",
    "bookings",
    "outages",
    "value_basis",
    "routing",
    "rule",
    "prior_spread",
    "offers",
    "forecast",
    "set_aside",
    "tariff",
)
"""Every field of a scenario that a notice can depend on."""


class Subject(NamedTuple):
    """The part of a scenario that a notice is about: a field, or some members of one."""

    field: str
    members: frozenset[str] = frozenset()
    """Names of priors, keys of bookings or places of outages."""


Subjects = Mapping[str, Sequence[Subject]]
"""The subjects of some notices, by their text."""


class FileNotices(NamedTuple):
    """The notices from reading a scenario's tables. The scenario adds the derived ones."""

    texts: Sequence[str]
    subjects: Subjects
    basis_is_assumed: bool
    """Whether its file leaves `value_basis` out."""


class StoredNotices(NamedTuple):
    """All the notices of a stored scenario, and the subjects of those that have known ones."""

    texts: Sequence[str]
    subjects: Subjects


class _Texts(tuple[str, ...]):
    """A tuple that is never the same object as a caller's, not even if both are empty."""


@dataclass(frozen=True)
class Noticeboard:
    """A scenario's notices, with what a variant needs to bring them up to date."""

    texts: _Texts
    fields: Mapping[str, Any]
    """The watched fields of the scenario that the texts are for."""
    subjects: Subjects
    basis_is_assumed: bool
    derived: tuple[str, ...] | None
    """The notices that follow from `fields`, or None if they have not been needed yet."""

    def updated_for(self, variant: Scenario) -> Noticeboard:
        """The board for a variant of this board's scenario."""
        fields = _watched_fields(variant)
        if all(fields[name] is self.fields[name] for name in fields):
            return self
        basis_is_assumed = self.basis_is_assumed and variant.value_basis == "total"
        derived_before = self.derived
        if derived_before is None:
            original = replace(variant, **self.fields, notices=())
            derived_before = derived_notices(original, self.basis_is_assumed)
        derived = derived_notices(variant, basis_is_assumed)
        subjects = self.subjects_left_in(variant)

        stale = {*derived_before, *self.subjects} - {*derived, *subjects}
        kept = [text for text in self.texts if text not in stale]
        gained = set(derived) - {*derived_before, *kept}
        return Noticeboard(
            texts=_Texts(_merged(kept, gained, derived)),
            fields=fields,
            subjects=subjects,
            basis_is_assumed=basis_is_assumed,
            derived=derived,
        )

    def subjects_left_in(self, variant: Scenario) -> Subjects:
        """The subjects that a variant still has, for the notices that have any left."""
        left: dict[str, list[Subject]] = {}
        for text, subjects in self.subjects.items():
            for subject in subjects:
                before = self.fields[subject.field]
                remainder = _remainder(subject, before, getattr(variant, subject.field))
                if remainder:
                    left.setdefault(text, []).append(remainder)
        return left


GivenNotices = Sequence[str] | FileNotices | StoredNotices
"""What the field `notices` of a new scenario can be given."""


def noticeboard_for(
    scenario: Scenario, given: GivenNotices, inherited: Noticeboard | None
) -> Noticeboard:
    """The board of a new scenario. `inherited` is that of its original, if it is a variant."""
    if inherited and given is inherited.texts:
        return inherited  # to be updated when its notices are first read
    fields = _watched_fields(scenario)
    if isinstance(given, FileNotices):
        derived = derived_notices(scenario, given.basis_is_assumed)
        return Noticeboard(
            texts=_Texts([*given.texts, *derived]),
            fields=fields,
            subjects=given.subjects,
            basis_is_assumed=given.basis_is_assumed,
            derived=derived,
        )
    if isinstance(given, StoredNotices):
        texts, subjects = given
    else:
        texts = given
        subjects = inherited.subjects_left_in(scenario) if inherited else {}
    check_items("notices", texts, str)
    return Noticeboard(
        texts=_Texts(texts),
        fields=fields,
        subjects=subjects,
        basis_is_assumed=NO_VALUE_BASIS in texts,
        derived=None,
    )


def _watched_fields(scenario: Scenario) -> dict[str, Any]:
    return {name: getattr(scenario, name) for name in _WATCHED_FIELDS}


def _remainder(subject: Subject, before: Any, after: Any) -> Subject | None:
    """What is left of a subject when the value of its field changes from `before` to `after`."""
    if before is after or before == after:
        return subject
    if not subject.members:
        return None
    old = _members_by_name(subject.field, before)
    new = _members_by_name(subject.field, after)
    unchanged = frozenset(name for name in subject.members if new.get(name) == old[name])
    return Subject(subject.field, unchanged) if unchanged else None


def _members_by_name(field: str, value: Any) -> Mapping[str, object]:
    if field == "bookings":
        return {booking.key: booking for booking in value}
    if field == "outages":
        return {outage.place: outage for outage in value}
    return dict(value)


def _merged(kept: Sequence[str], gained: set[str], derived: Sequence[str]) -> list[str]:
    """The kept notices, with each gained one where the order of the `derived` ones puts it."""
    merged = list(kept)
    position = len(merged)
    for text in reversed(derived):
        if text in merged:
            position = merged.index(text)
        elif text in gained:
            merged.insert(position, text)
    return merged
