"""Decode COMTRADE text, which rarely says what it is written in.

General-purpose detectors need more text than a few channel names, so each candidate code page
is scored by how much its reading looks like power-system labels in its own script.
"""

import codecs
import math
import re
from collections.abc import Callable

from desat.core.errors import DesatError

ENCODINGS = ("utf-8", "utf-16", "cp1251", "cp866", "gbk", "cp1252")
_MARKS = ((codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_LE, "utf-16-le"), (codecs.BOM_UTF16_BE, "utf-16-be"))
_RUSSIAN_BY_FREQUENCY = "оаеинтрсвлкпмдуязыбьгчйхжцшюфэщёъієїґ"
_CHINESE_GRID_TERMS = "电流压相线路保护零序母变站开关动作跳闸合位置高低中侧主备用故障录波器段差启号频率功有无一二三"
_SAMPLE_CHARACTERS = 2000


def checked_encoding(name: str) -> str:
    try:
        "".encode(name)
        return codecs.lookup(name).name
    except (LookupError, UnicodeError):
        raise DesatError(f"Unknown encoding '{name}'. Usual ones are {', '.join(ENCODINGS)}.") from None


def marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    head = data[:16]
    if len(head) == 16 and head.count(0) == 8:
        return "utf-16-le" if not any(head[1::2]) else "utf-16-be" if not any(head[::2]) else None
    return None


def detect(data: bytes) -> str:
    if marked := marked_encoding(data):
        return marked
    if data.isascii():
        return "ascii"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        words = b" ".join(dict.fromkeys(word for word in re.split(rb"[,\s]+", data) if not word.isascii()))
        return min(_COSTS, key=lambda name: _cost(words[:_SAMPLE_CHARACTERS].decode(name, "replace"), name))
    return "utf-8"


def is_guess(encoding: str) -> bool:
    return encoding in _COSTS


def _cost(text: str, encoding: str) -> float:
    """How unlikely the reading is, in nats."""
    padded = f" {text} "
    return sum(_COSTS[encoding](*padded[at : at + 3]) for at, letter in enumerate(text) if not letter.isascii())


def _is_latin(letter: str) -> bool:
    return letter.isascii() and letter.isalpha()


def _cyrillic_cost(before: str, letter: str, after: str) -> float:
    rank = _RUSSIAN_BY_FREQUENCY.find(letter.lower())
    if rank < 0:
        return 5 if letter in "№°«»–" else 12
    odd_case = letter.isupper() and before.islower() and not before.isascii()
    return math.log(10) + rank / 9 + 5 * odd_case + 2.5 * (_is_latin(before) + _is_latin(after))


def _chinese_cost(before: str, letter: str, after: str) -> float:
    if letter in _CHINESE_GRID_TERMS:
        return 3
    lead = letter.encode("gb2312", "ignore")[:1]
    return 18 if not lead else 8.5 if lead < b"\xa4" or b"\xb0" <= lead <= b"\xd7" else 13


def _western_cost(before: str, letter: str, after: str) -> float:
    if letter in "°µ²ºª":
        return 3
    if letter.lower() not in "áàâãäåæçéèêíîïñóôõöøúüß":
        return 11
    crowded = not before.isascii() and before.lower() not in "çöüä"
    return 3 + letter.isupper() + 5 * crowded + 3 * (not _is_latin(before) and not _is_latin(after))


_COSTS: dict[str, Callable[[str, str, str], float]] = {
    "cp1251": _cyrillic_cost,
    "cp866": _cyrillic_cost,
    "gbk": _chinese_cost,
    "cp1252": _western_cost,
}
