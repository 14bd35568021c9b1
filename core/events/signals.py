"""Status changes, and the names under which trip, breaker and reclose signals appear."""

import re
from collections.abc import Sequence

import numpy as np

from desat.core.events.model import Signal, StatusChange
from desat.core.records.record import Record


def _pattern(words: str, parts: str = "$^") -> re.Pattern[str]:
    """Return a pattern of whole words, and of parts that are telling anywhere in a name."""
    return re.compile(rf"(?<![A-ZА-Я])({words})(?![A-ZА-Я])|{parts}")


# These qualify a signal: a blocked or a received trip is not the relay's own.
_NOT_THE_ACT = _pattern(
    r"BLK|BLOCK\w*|RDY|READY|INIT\w*|FORCE|PERM|ALARM|FAIL\w*|C?BFI?|BFP|LBB|УРОВ|"
    r"START|CIRCUIT(?! BREAKER)|HEALTHY|SUPERV\w*|COMMAND CLOSE|"
    r"COIL(?! ?\d? ?(?:ENERG|CURR|OPER|ACTIV|PICK))|ПУСК|БЛ|БЛОК\w*|ЗАПРЕТ|ВЫВ|РАЗР\w*",
    r"RX|ОТКЛ D?[IU]\d|闭锁|失灵",
)
_SIGNALS: tuple[tuple[Signal, re.Pattern[str]], ...] = (
    ("reclose", _pattern(r"AR|79|RECLOS\w*|АПВ", "重合")),
    (
        "trip",
        _pattern(r"TR|TRP|TP[ABC]|[S3]PT|AUS|ОТКЛ\w*|СРАБ\w*|DISP\w*|D[ÉE]CL\w*|OPERATE", r"(?<!S)TRIP|跳[闸出]|永跳"),
    ),
    (
        "breaker",
        _pattern(
            r"52\w*|[S3]PO[ABC]?|CB|BKR|BRK|BREAKER|POLE|OPEN(ED)?|CLOSED|Q[0A]|РП[ОВ]|ВЫКЛ\w*|DJ|RP[OV]\w*",
            "[跳合分]位|位置",
        ),
    ),
)
_AN_ELEMENT = _pattern(
    r"DIRECTIONAL|DIR|GROUND|GND|EARTH|NEUTRAL|ZONE|ZONA|Z\d\w*|DIST\w*|DIFF?\w*|OVER\w+|UNDER\w+|OC|EF|[IT]OC|INST\w*|TIMED?|"
    r"SOTF|PILOT|COMM?|POTT|PUTT|DCB|CARRIER|SEND|TX|KEY|(?:21|27|46|50|51|59|67|81|87)\w*"
)
"""These name one of a relay's elements. Its decision need not reach the breaker, which follows the trip output."""


def trip_among(changes: Sequence[StatusChange], opened_s: float) -> float | None:
    """Return the time of the trip that the breaker followed: the first output before it opened, or any trip."""
    trips = [change for change in changes if change.signal == "trip" and change.state]
    outputs = [trip for trip in trips if trip.time_s < opened_s and not _AN_ELEMENT.search(trip.name.upper())]
    return next((trip.time_s for trip in outputs or trips), None)


def signal_of(name: str) -> Signal | None:
    """Return what a status channel's name says that it signals, if anything."""
    upper = name.upper()
    if _NOT_THE_ACT.search(upper):
        return None
    return next((signal for signal, pattern in _SIGNALS if pattern.search(upper)), None)


def status_changes(record: Record) -> tuple[StatusChange, ...]:
    """Return every change of a status channel, in time order."""
    changes = []
    for index, flag in enumerate(record.status):
        if flag.changes and flag.name.strip() != "*":  # SEL's mark for a bit that is not in use
            signal, samples = signal_of(flag.name), np.flatnonzero(flag.values[1:] != flag.values[:-1]) + 1
            states = zip(record.time_s[samples].tolist(), flag.values[samples].tolist(), strict=True)
            changes += [StatusChange(at, flag.name, int(state), index, signal) for at, state in states]
    return tuple(sorted(changes, key=lambda change: change.time_s))
