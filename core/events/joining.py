"""Join what several sets saw into events, and apply the analyst's word on them."""

from collections.abc import Sequence
from dataclasses import replace

from desat.core.events.model import PRECEDENCE, Defect, Event
from desat.core.records.edits import EventEdit

_TOGETHER_CYCLES = 2.5
"""Views that begin within so many cycles of each other are of one event."""
_LASTING_EARTH_CYCLES = 8
"""An open line rings for less, so a neutral that stays shifted for so long is an event of its own."""
_WITH_VOLTAGES = 1.15
"""A set with voltages ranks as if its current were this much larger, because it tells more."""
_FORWARD = 1.05
"""Two sets in series differ by less than this, and the one that looks towards the fault is the one to measure from."""
_LESSER = 0.15
"""What a record shows under this share of a fault's current, as that is cleared, is its aftermath."""


def joined(views: Sequence[Event], cycle_s: float) -> tuple[tuple[Event, ...], ...]:
    """Return the events in time order, each as the views that its sets have of it."""
    comparable = len({(seen.scale.unit, seen.scale.side) for seen in views if seen.size}) == 1

    def size(seen: Event) -> float:
        # Primary amperes cannot be ranked against secondary ones.
        return seen.size / (1 if comparable else seen.scale.factor)

    def rank(seen: Event) -> tuple[object, ...]:
        # A set tells more than one lone current.
        return (
            len(seen.channels) == 1,
            PRECEDENCE.index(seen.kind),
            -size(seen) * (_WITH_VOLTAGES if seen.has_voltage else 1) * (_FORWARD if seen.direction == "ahead" else 1),
        )

    events: list[list[Event]] = []
    for seen in sorted(views, key=rank):
        home = next((event for event in events if _together(event[0], seen, cycle_s)), None)
        if home is None and not any(
            _explains(event[0], seen, size(seen) / (size(event[0]) or 1), cycle_s) for event in events
        ):
            events.append([seen])
        elif home and _adds_to(home, seen):
            home.append(seen)
    return tuple(sorted((tuple(_led(event)) for event in events), key=lambda event: event[0].start_s))


def _together(leader: Event, seen: Event, cycle_s: float) -> bool:
    # An earth fault that is under way is no part of the switching that ends it.
    standing = "earth fault" in (leader.kind, seen.kind) and leader.began_before_record != seen.began_before_record
    if leader.kind == "fault" and seen.kind == "energisation" and seen.start_s > leader.start_s + cycle_s:
        return False
    if leader.end_s and leader.kind == seen.kind == "fault" and seen.start_s > leader.end_s - cycle_s / 2:
        return False
    return abs(seen.start_s - leader.start_s) < _TOGETHER_CYCLES * cycle_s and not standing


def _adds_to(event: list[Event], seen: Event) -> bool:
    if any(view.channels == seen.channels for view in event):
        return False
    return seen.kind == event[0].kind or (
        seen.kind == "fault" and event[0].kind in ("dip", "disturbance", "interruption")
    )


def _led(event: list[Event]) -> list[Event]:
    """Return an event's views with the leading one first.

    A lone current leads only where it alone shows the fault; an earth fault is led by the feeder that has it.
    """
    kind = min((seen.kind for seen in event), key=PRECEDENCE.index)
    views = [seen for seen in event if seen.kind == kind]
    return sorted(views, key=lambda seen: seen.direction != "ahead") if kind == "earth fault" else views


def _explains(leader: Event, seen: Event, share: float, cycle_s: float) -> bool:
    """Return whether `seen` is part of the other's course: a dip during a fault, or reactors ringing once it is
    cleared.
    """
    if leader.kind == "swing":
        return seen.kind in ("swing", "dip", "disturbance") and seen.start_s < (leader.end_s or float("inf"))
    if leader.kind not in ("fault", "interruption") or seen.start_s < leader.start_s:
        return False
    if seen.kind == "earth fault" and (seen.end_s or float("inf")) > seen.start_s + _LASTING_EARTH_CYCLES * cycle_s:
        return False  # something still feeds the faulted circuit
    end_s = max(leader.end_s or float("inf"), leader.opened_s or 0)
    at_clearing = abs(seen.start_s - end_s) < _TOGETHER_CYCLES * cycle_s
    if (
        leader.kind == "fault"
        and seen.kind in ("fault", "energisation")
        and share > _LESSER * (3 if at_clearing else 1)
    ):
        return False
    if seen.start_s < end_s + 2 * _TOGETHER_CYCLES * cycle_s:
        return leader.kind == "fault" or seen.kind in ("dip", "disturbance")
    if leader.opened_s is None:
        return False
    back_s = leader.reclosed_s or float("inf")
    vague = seen.kind in ("dip", "disturbance", "interruption", "open phase") or len(seen.channels) == 1
    return abs(seen.start_s - back_s) < _TOGETHER_CYCLES * cycle_s or (vague and seen.start_s < back_s)


def _edit_of(edits: Sequence[EventEdit], kind: str, start_s: float, cycle_s: float) -> EventEdit | None:
    """Return the analyst's edit of an event, if there is one.

    A refit moves an event's start a little.
    """
    return next((edit for edit in edits if edit.found_as == kind and abs(edit.start_s - start_s) < cycle_s), None)


def edited(
    events: Sequence[tuple[Event, ...]], edits: Sequence[EventEdit], cycle_s: float
) -> tuple[tuple[Event, ...], ...]:
    """Return the events as the analyst has renamed or dismissed them."""
    kept = []
    for event in events:
        edit = _edit_of(edits, event[0].kind, event[0].start_s, cycle_s)
        if edit is None:
            kept.append(event)
        elif edit.kind:
            evidence = f"Named by the analyst; desat took it for {event[0].kind}. "
            renamed = (
                replace(view, kind=edit.kind, found_as=view.kind, evidence=evidence + view.evidence) for view in event
            )
            kept.append(
                tuple(view if "fault" in view.kind else replace(view, stages=(), direction=None) for view in renamed)
            )
    return tuple(kept)


def undismissed(defects: Sequence[Defect], edits: Sequence[EventEdit], cycle_s: float) -> tuple[Defect, ...]:
    """Return each defect once, less those that the analyst has dismissed."""
    once = {(defect.kind, defect.channels): defect for defect in reversed(defects)}.values()
    kept = (defect for defect in once if not _edit_of(edits, defect.kind, defect.start_s, cycle_s))
    return tuple(sorted(kept, key=lambda defect: (defect.start_s, defect.channels)))
