"""Merge two analysts' changes to one saved file, given the version that both began from.

A part that only one of them changed takes that change. A part that both changed, differently, is a conflict. The
settings of one relay element, CT or line count as one part: a mixture of two sets would be one that nobody had checked.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, TypeVar

from desat.core.records.edits import ChannelEdits, CircuitEdits, Edits, SpanEdit
from desat.core.review.model import Review

Work = TypeVar("Work")
Choice = Literal["mine", "theirs", "both"]
"""Whose version of each conflict is kept. Only texts can be kept both."""


@dataclass(frozen=True)
class Conflict:
    """A part of the work that both analysts have changed."""

    name: str
    their_text: str | None = None
    """What the other analyst wrote, where the part is a note or a conclusion."""


Ask = Callable[[list[Conflict]], Choice | None]
"""Puts the conflicts to the analyst. It returns None if they cancel."""

_MADE_OF_PARTS = (Review, Edits, ChannelEdits, CircuitEdits)
_BY_CHANNEL = ("channels", "cts", "kinds", "ratios")
"""The fields that hold pairs of a channel's index and its value."""
_COLLECTIONS = ("figures", "what_ifs_tried")
"""The fields to which both analysts can add without a conflict."""
_TEXTS = ("notes", "conclusions")
_NAMES = {
    "cts": "CT data",
    "others": "linked records",
    "relay": "relay settings",
    "line": "line data",
    "spans": "decisions on the same segment",
    "boundaries_s": "stage boundaries",
    "frequency_hz": "line frequency",
    "include": "analysed channels",
    "kinds": "channel types",
    "sets": "three-phase sets",
    "events": "event names",
    "records": "placing of a record",
    "other_elements": "element settings",
}


def merged(base: Work, mine: Work, theirs: Work, ask: Ask) -> Work | None:
    """Return a review, or a folder's decisions, with both analysts' changes. None if the analyst cancels."""
    trial = _Merge("mine")
    result: Work = trial.of_fields(base, mine, theirs)
    if not trial.conflicts:
        return result
    choice = ask(list(dict.fromkeys(trial.conflicts)))
    return None if choice is None else _Merge(choice).of_fields(base, mine, theirs)


class _Merge:
    """One pass over the three versions, which settles every conflict by the same choice."""

    def __init__(self, choice: Choice) -> None:
        self.choice, self.conflicts = choice, list[Conflict]()

    def of_fields(self, base: Any, mine: Any, theirs: Any) -> Any:
        versions = (base, mine, theirs)
        parts = {f.name: self._of_part(f.name, *(getattr(one, f.name) for one in versions)) for f in fields(mine)}
        return replace(mine, **parts)

    def _of_part(self, name: str, base: Any, mine: Any, theirs: Any) -> Any:
        # How the lanes are arranged is no part of the findings, and is not worth a question.
        if theirs in (base, mine) or name == "display":
            return mine
        if mine == base:
            return theirs
        if isinstance(mine, _MADE_OF_PARTS):
            return self.of_fields(base, mine, theirs)
        if name in _BY_CHANNEL:
            absent = ChannelEdits() if name == "channels" else None
            return tuple(sorted(self._by_key(name, dict(base), dict(mine), dict(theirs), absent)))
        if isinstance(mine, dict):
            return dict(self._by_key(name, base, mine, theirs, None))
        if name in _COLLECTIONS or name == "spans":
            return self._of_items(name, base, mine, theirs)
        return self._settled(name, mine, theirs)

    def _by_key(
        self, name: str, base: Mapping[Any, Any], mine: Mapping[Any, Any], theirs: Mapping[Any, Any], absent: Any
    ) -> Iterator[tuple[Any, Any]]:
        for key in {**mine, **theirs}:
            was, my, their = (version.get(key, absent) for version in (base, mine, theirs))
            if their in (was, my) or my == was:
                value = their if my == was else my
            else:
                value = self.of_fields(was, my, their) if absent else self._settled(name, my, their)
            if value != absent:
                yield key, value

    def _of_items(self, name: str, base: tuple[Any, ...], mine: tuple[Any, ...], theirs: tuple[Any, ...]) -> Any:
        """Return the items that neither analyst removed, with those that either added."""
        kept = [item for item in mine if item in theirs or item not in base]
        added = [item for item in theirs if item not in base and item not in mine]
        my_new = [item for item in mine if item not in base]
        if name == "spans" and any(_disagree(my, their) for my in my_new for their in added):
            self.conflicts.append(Conflict(_NAMES[name]))
            # Of two decisions on the same samples, the later one holds.
            if self.choice != "theirs":
                return (*(item for item in kept if item not in my_new), *added, *my_new)
        return (*kept, *added)

    def _settled(self, name: str, mine: Any, theirs: Any) -> Any:
        is_text = name in _TEXTS
        self.conflicts.append(Conflict(_NAMES.get(name, name.replace("_", " ")), (theirs or "") if is_text else None))
        if self.choice == "both" and is_text:
            return ("\n" if name == "notes" else " ").join(filter(None, [theirs, mine]))
        return theirs if self.choice == "theirs" else mine


def _disagree(one: SpanEdit, other: SpanEdit) -> bool:
    return one.action != other.action and one.start_s <= other.end_s and other.start_s <= one.end_s
