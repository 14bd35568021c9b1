"""The start and trigger lines of a CFG. A bad date warns; it never blocks the waveforms."""

import datetime
import re

from desat.core.records.record import Instant

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_DATE = re.compile(r"(\d{1,4}|[A-Za-z]{3,9})[-/. ]+(\d{1,2}|[A-Za-z]{3,9})[-/., ]+(\d{1,4})", re.ASCII)
_CLOCK = re.compile(r"(\d{1,2}) *: *(\d{1,2})(?: *: *(\d{1,2})(?:[.,:](\d*))?)? *([AaPp][Mm])?", re.ASCII)
_AFTER_CLOCK = re.compile(r"[ ,]*(Z|UTC|GMT)?[ ,]*")
_DOTTED_DATE = re.compile(r"\d+([-.])\w+\1\d+")
_CENTURY_PIVOT = 70


def looks_like_instant(line: str) -> bool:
    """Return whether a line could be a CFG's date and time."""
    return "/" in line or ":" in line or not line.strip(", ") or bool(_DOTTED_DATE.match(line))


def has_nanoseconds(line: str) -> bool:
    """Return whether a time is given more finely than to the microsecond."""
    clock = _CLOCK.search(line)
    return bool(clock and len(clock[4] or "") > 6)


def parse_instants(lines: list[str], month_first: bool, warnings: list[str]) -> tuple[Instant, Instant]:
    """Return a CFG's start and trigger.

    The two lines are read in one day order, so that they cannot disagree.
    """
    dates = [_date(line, month_first) for line in lines]
    swapped = [_date(line, not month_first) for line in lines]
    if dates.count(None) > swapped.count(None):
        order = "day" if month_first else "month"
        warnings.append(f"The dates were read {order} first. They are not valid in this revision's order.")
        dates = swapped
    instants = []
    for role, line, date in zip(("start", "trigger"), lines, dates, strict=True):
        clock = _nanosecond_of_day(line)
        if date is None or clock is None:
            warnings.append(
                f"The {role} time '{line[:60]}' is not a valid date and time. The invalid part is left unknown."
            )
        instants.append(Instant(date, clock or 0))
    return instants[0], instants[1]


def format_instant(instant: Instant, revision: str, nanoseconds: bool) -> str:
    """Return an instant as a revision of the standard writes it."""
    date = instant.date
    day, month, year = (date.day, date.month, date.year) if date else (0, 0, 0)
    clock = instant.clock(9 if nanoseconds else 6)
    if revision != "1991":
        return f"{day:02}/{month:02}/{year:04},{clock}"
    two_digits_suffice = not date or 1900 + _CENTURY_PIVOT <= year < 2000 + _CENTURY_PIVOT
    return f"{month:02}/{day:02}/{f'{year % 100:02}' if two_digits_suffice else f'{year:04}'},{clock}"


def _date(line: str, month_first: bool) -> datetime.date | None:
    found = _DATE.match(line)
    if not found:
        return None
    first, second, year = found.groups()
    if first.isdigit() and len(first) == 4:
        year, month, day = first, second, year
    elif first.isalpha() or (month_first and second.isdigit()):
        month, day = first, second
    else:
        day, month = first, second
    century = 0 if len(year) > 2 else 2000 if int(year) < _CENTURY_PIVOT else 1900
    try:
        number = int(month) if month.isdigit() else _MONTHS.index(month[:3].lower()) + 1
        return datetime.date(int(year) + century, number, int(day))
    except ValueError:
        return None


def _nanosecond_of_day(line: str) -> int | None:
    found = _CLOCK.search(line)
    # A part of a malformed time would be a wrong time.
    if not found or line[found.start() - 1 : found.start()].isdigit() or not _AFTER_CLOCK.fullmatch(line, found.end()):
        return None
    hour, minute, second = (int(part or 0) for part in found.groups()[:3])
    if hour > 23 or minute > 59 or second > 60:
        return None
    if found[5]:
        hour = hour % 12 + 12 * (found[5].lower() == "pm")
    return ((hour * 60 + minute) * 60 + second) * 10**9 + int((found[4] or "").ljust(9, "0")[:9])
