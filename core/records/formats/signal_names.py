"""The names that makers and utilities give to trip, breaker and reclose signals, in several languages."""

import re
from typing import Literal

Signal = Literal["trip", "breaker", "reclose"]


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


def signal_of(name: str) -> Signal | None:
    """Return what a status channel's name says that it signals, if anything."""
    upper = name.upper()
    if _NOT_THE_ACT.search(upper):
        return None
    return next((signal for signal, pattern in _SIGNALS if pattern.search(upper)), None)


def names_an_element(name: str) -> bool:
    """Return whether a signal's name is that of one protection element, and not of the relay's trip output."""
    return bool(_AN_ELEMENT.search(name.upper()))


def is_unused(name: str) -> bool:
    """Return whether a name is the mark that SEL gives to a bit that is not in use."""
    return name.strip() == "*"
