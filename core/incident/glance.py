"""An incident at a glance. The window, the folder's row and the report all show these same four values."""

from typing import NamedTuple

from desat.core.correction.assessment import worst_of
from desat.core.events.model import FAULT_KINDS
from desat.core.incident.account import Account
from desat.core.incident.operation import Operation
from desat.core.location.locate import distance_words
from desat.core.measuring.quantities import capitalised, counted, duration
from desat.core.protection.words import ZONE_WORDS

GLANCE_HEADINGS = ("Event", "Protection", "Currents", "Location")


class Glance(NamedTuple):
    """A few words for each. Times count from the start of the main event."""

    event: str
    protection: str
    currents: str
    place: str


def glance_of(account: Account, operation: Operation) -> Glance:
    """Return the summary of an incident, or of one record."""
    words = _event_words(account), operation.words, _currents_words(account), _place_words(account, operation)
    return Glance(*map(capitalised, words))


def clearing_s(account: Account) -> float | None:
    """Return how long the main fault lasted. None where it is no fault, or the records do not show both its ends."""
    main = account.main
    if main is None or main.kind != "fault" or main.began_before_record or account.cleared_s is None:
        return None
    return account.cleared_s - account.start_s


def _event_words(account: Account) -> str:
    main, leader = account.main, account.incident.leader
    if main is None:
        return leader.story or "cannot be judged"
    course = main.ending
    if (lasted_s := clearing_s(account)) and main.end_s is None:
        course = f"cleared in {duration(lasted_s)}"
    elif lasted_s and main.end_s and lasted_s > main.end_s - main.start_s + 0.5 / leader.frequency_hz:
        course = f"cleared in {duration(lasted_s)} at the last end"
    elif main.kind == "fault" and main.end_s and account.cleared_s is None:
        course = f"{course} here, still fed elsewhere as that record ends"
    size = main.size_words if main.kind in ("fault", "energisation", "motor start") else ""
    size = f"evolving, up to {size}" if size and main.evolves else size
    more = f"and {counted(len(leader.events) - 1, 'more event')}" if leader.events[1:] else ""
    words = ", ".join(filter(None, [main.kind_words if size else main.name, size, course, more]))
    return "; ".join([words, *leader.defects[:1]])


def _currents_words(account: Account) -> str:
    """Return how far the currents of all the incident's devices can be trusted."""
    summaries = [member.summary for member in account.devices]
    worst = worst_of(summary.assessment for summary in summaries if summary.status in ("corrected", "review"))
    error = max(summary.worst_error for summary in summaries)
    parts = ["already corrected by desat"] if any(summary.is_corrected_export for summary in summaries) else []
    if any(summary.status == "corrected" or summary.worst_error for summary in summaries):
        grade = {"approximate": "corrected approximately", "forced": "estimate forced"}.get(worst.name, "corrected")
        parts.append(f"CT error of {100 * error:.0f} %, {grade}")
    if worst.name in ("review", "rejected"):
        parts.append("needs review" if worst.name == "review" else "correction rejected")
    if parts:
        return "; ".join(parts)
    if any(summary.status == "clean" for summary in summaries):
        return "no saturation found"
    return "filtered, cannot be judged" if any(summary.is_filtered for summary in summaries) else "not judged"


def _place_words(account: Account, operation: Operation) -> str:
    found, main = account.location, account.main
    if found and found.corrected_km is not None and found.where not in ("behind", "beyond"):
        return f"{distance_words(found)} from {found.ends[0] or 'this end'}"
    if found and found.where:
        return {"on": "on the line", "behind": "external, reverse", "beyond": "external, past the remote end"}[
            found.where
        ]
    if operation.fault_is:
        return ZONE_WORDS[operation.fault_is]
    if main and main.end and main.end.direction:
        leader = account.incident.leader
        way = "forward" if main.end.direction == "ahead" else "reverse"
        return f"{way} from {leader.station if account.devices[1:] and leader.station else leader.set_names}"
    return "not located" if main and main.kind in FAULT_KINDS else ""
