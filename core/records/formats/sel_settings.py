"""An SEL relay's settings, from an event report, a COMTRADE header, a terminal listing or QuickSet's text files."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

_MOST_LINES = 100_000
"""Lines that hold text. The largest relay has a fifth as many settings."""
_MOST_PROBLEMS = 20
# The patterns give no whitespace back (*+ and ++), so that the time to read a text grows only with its length.
_LISTED = re.compile(r'"?(\w{1,20})"?(?:\s*+[,;]\s*+|\t++(?!\s*+:?=))(?:"(.*)"\s*+[,;]?|([^"]*+))')
_ASSIGNED = {sign: re.compile(rf"(?<!\S)(\w{{1,20}})[ \t]*{sign}") for sign in (":=", "=")}
_FREE_FORM = re.compile(r"(?:PROTSEL|AUTO_?)\d+")
_HEADING = re.compile(r"(?i)\[([SL]?)(\d)\]|(?:SELogic |Logic |Protection )?(?:Group|Protection|Logic) (\d)\W*")
_SHARED_HEADING = re.compile(r"(?i)\[[A-Z]\w*\]|(?:Global|Output|Report|Automation \d+)(?: Settings)?\W*")
_ACTIVE_GROUP = re.compile(r"(?i)\bGroup *[:=] *(\d)\b")
_MODEL = re.compile(r"(?:SEL-|RELAYTYPE *= *(?:SEL-)?0?)(\d{3}[A-Z]?)")
_FIRMWARE = re.compile(r"(?m)^[^\w\n]*+(?:B?FID|RELAYTYPE)\W++(?:FID=)?(?:SEL-)?0?(\d{3}[A-Z]?)")
_GROUP_FILE = re.compile(r"(?i)(?:.*[\\/])?set_[SL]?(\d)\.txt")
_NUMBER = re.compile(r"([-+]?(?:\d{1,12}+[.,]?\d*+|[.,]\d++)(?:E[-+]?\d{1,2})?)\s*+([A-Z%Ω°][A-Z., ]*+)?")
_OPENS_WITH_OPERATOR = re.compile(r"[+*]|(?:AND|OR)\b")
_ENDS_WITH_OPERATOR = re.compile(r"(?:[+*(!]|\b(?:AND|OR|NOT|[RF]_TRIG))$")
_NAMES = ("RID", "SID", "TID")
"""Free text, in which # starts no comment."""
_SETTINGS_NAME = r"(?=[A-Z0-9_]{0,19}[A-Z])[A-Z0-9_]{2,20}|\d\d[A-Za-z]\w{1,17}"
"""Capitals and digits; or, in any case, a name that opens with a device number such as 50."""
_WITHOUT_A_SIGN = re.compile(rf"({_SETTINGS_NAME})(?:\s*+(:)\s*+|\s++)(.+)")
_PLAIN_VALUE = re.compile(r"[!/(]*+\w++\)*+(?:\s*+(?:[+*]|\bAND\b|\bOR\b)\s*+(?:NOT\s++|[!/(]\s*+)*+\w++\)*+)*+")
"""One word, or an equation."""
_LOOKS_LIKE_A_SETTING = re.compile(
    r'=|^"?\w++"?,"'
    rf"|^(?:{_SETTINGS_NAME})(?:\s*+(?::|->)\S*+|\s++[-+]?[\d.,]++)(?:\s++\S++){{0,5}}$"
    r"|^\W*+(?:SET\s++)?(?:\d\d[A-Za-z]\w{1,17}|TR)(?:\s++\S++){1,3}$"
)
"""A line with a sign; or a few words after a name and a colon or number, or after a device number. More are a list."""
_FACTS = (
    "FID", "BFID", "CID", "PARTNO", "RELAYTYPE", "EVENT", "LOCATION", "TW_LOCATION", "Z_BASED_LOCATION", "TARGETS",
    "GROUP", "IA", "IB", "IC",
)  # fmt: skip


@dataclass(frozen=True)
class RelaySetting:
    """One setting, and where it was read."""

    name: str
    value: str
    place: str = ""
    """The file and the line."""
    comment: str = ""
    conflict: str = ""
    """Where it is given again, with another value."""


@dataclass(frozen=True, eq=False)
class RelaySettings:
    """Those of one group, in the order in which the relay runs them. Names are in capitals."""

    entries: dict[str, RelaySetting] = field(default_factory=dict)
    model: str = ""
    """Such as '421' or '311L'."""
    problems: tuple[str, ...] = ()
    uses_words: bool = False
    """Its listing has the 400 and 700 series' signs."""

    def __contains__(self, name: str) -> bool:
        return name in self.entries

    def text(self, *names: str) -> str:
        """Return the value of the first of these that there is, in capitals and without any quotes."""
        return next((self.entries[name].value.upper().strip('"') for name in names if name in self.entries), "")

    def number(self, *names: str) -> float | None:
        """Return the value of the first of these settings that is a number."""
        return next((found[0] for name in names if (found := number_and_unit(self.text(name)))), None)

    def positive(self, *names: str) -> float | None:
        return next((value for name in names if (value := self.number(name)) and value > 1e-6), None)

    @cached_property
    def series(self) -> int:
        """300, 400 or 700: the family whose conventions it follows."""
        if self.model:
            return {"4": 400, "6": 700, "7": 700, "8": 700}.get(self.model[0], 300)
        return 400 if "CTRW" in self else 700 if "50P1D" in self else 400 if self.uses_words else 300

    def joined(self, later: "RelaySettings") -> "RelaySettings":
        problems, uses_words = self.problems + later.problems, self.uses_words or later.uses_words
        return RelaySettings(self.entries | later.entries, later.model or self.model, problems, uses_words)

    def changed(self, changes: Iterable[tuple[str, str]]) -> "RelaySettings":
        new = {name.upper(): RelaySetting(name, value, "changed") for name, value in changes}
        return replace(self, entries=self.entries | new)


def number_and_unit(text: str) -> tuple[float, str] | None:
    """Return a value in capitals as its number and its unit. It may have a decimal comma or an exponent."""
    found = _NUMBER.fullmatch(text)
    return (float(found[1].replace(",", ".")), (found[2] or "").strip(" .")) if found else None


@dataclass(frozen=True, eq=False)
class Listing:
    """All the settings in one text, each with its group. A setting that all groups share has none."""

    source: str
    rows: tuple[tuple[int | None, RelaySetting], ...]
    model: str
    problems: tuple[str, ...]
    uses_words: bool

    @property
    def groups(self) -> list[int]:
        """The groups that it holds, in its own order."""
        return list(dict.fromkeys(group for group, _ in self.rows if group))


def active_group(text: str) -> int | None:
    """Return the settings group that a text says is active, if it does."""
    return int(found[1]) if (found := _ACTIVE_GROUP.search(text)) else None


@lru_cache(maxsize=64)
def listing_of(text: str, source: str = "the header") -> Listing:
    """Parse a text of settings in any of SEL's forms. `source` names it in messages."""
    problems: list[str] = []
    listed = _from_json(text, source) or _from_lines(text, source, problems)
    named = _GROUP_FILE.fullmatch(source)
    rows = tuple(
        (group or (int(named[1]) if named else None), setting)
        for group, setting in listed
        if setting.name.upper() not in _FACTS
    )
    model = _FIRMWARE.search(text) or _MODEL.search(text)
    uses_words = ":=" in text or any(row.name == "TR" and re.search(" (AND|OR) ", row.value) for _, row in rows)
    return Listing(source, rows, model[1] if model else "", tuple(problems), uses_words)


def settings_of(listings: Sequence[Listing], group: int | None) -> RelaySettings:
    """Return one group's settings from several texts of equal standing. A value that is given twice is marked."""
    entries: dict[str, RelaySetting] = {}
    for setting in (setting for listing in listings for number, setting in listing.rows if number in (None, group)):
        first = entries.setdefault(setting.name.upper(), setting)
        values = [number_and_unit(one.value.upper()) or "".join(one.value.upper().split()) for one in (first, setting)]
        if values[0] != values[1] and not first.conflict:
            entries[setting.name.upper()] = replace(first, conflict=setting.place)
    problems = tuple(problem for listing in listings for problem in listing.problems)
    model = next((listing.model for listing in listings if listing.model), "")
    if more := len(problems[_MOST_PROBLEMS:]):
        problems = (*problems[:_MOST_PROBLEMS], f"{more} more lines could not be read, and were left out.")
    return RelaySettings(entries, model, problems, any(listing.uses_words for listing in listings))


@lru_cache(maxsize=8)
def settings_in(text: str, source: str = "the header") -> RelaySettings:
    """Return the settings of the group that a text names as active, or else of its first."""
    listing, active = listing_of(text, source), active_group(text)
    return settings_of([listing], active if active in listing.groups else next(iter(listing.groups), None))


def _from_json(text: str, source: str) -> list[tuple[int | None, RelaySetting]]:
    try:
        rows = json.JSONDecoder().raw_decode(text.lstrip())[0]["Settings"] if text.lstrip().startswith("{") else []
        numbers = (re.fullmatch(r"(?i)(?:[SL]|Group ?)?(\d)", str(row.get("Group", ""))) for row in rows)
        return [
            (int(number[1]) if number else None, setting)
            for number, row in zip(numbers, rows, strict=True)
            for setting in _setting(str(row["Name"]), str(row["Value"]), source)
        ]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return []


def _joined_lines(text: str) -> list[tuple[int, str]]:
    """Return the lines with each wrapped equation joined, and with the number of its first line."""
    lines: list[tuple[int, list[str]]] = []
    is_assignment = False
    for number, line in enumerate(re.split(r"\r{0,3}\n|\r", re.sub("[\0\x02\x03\x1a\x1c\ufeff]", "", text)), 1):
        if not (stripped := line.strip()):
            continue  # a terminal program may log an empty line after each
        last = lines[-1][1] if lines else [""]
        is_open = is_assignment and "#" not in last[-1] and "=" not in stripped
        if last[-1].endswith("\\"):
            last[-1:] = last[-1][:-1], stripped
        elif is_open and (_OPENS_WITH_OPERATOR.match(stripped) or _ENDS_WITH_OPERATOR.search(last[-1])):
            last.append(" " + stripped)
        else:
            lines.append((number, [stripped]))
            is_assignment = "=" in stripped
    return [(number, "".join(parts)) for number, parts in lines]


def _from_lines(text: str, source: str, problems: list[str]) -> Iterator[tuple[int | None, RelaySetting]]:
    group, lines = None, _joined_lines(_without_the_summary(text))
    if lines[_MOST_LINES:]:
        cause = f"has more than {_MOST_LINES:,} lines. Those from line {lines[_MOST_LINES][0]} on were left out."
        problems.append(f"{source}: {cause}")
    for number, line in lines[:_MOST_LINES]:
        place = f"{source}, line {number}"
        if heading := _HEADING.fullmatch(line):
            group = int(heading[2] or heading[3])
        elif _SHARED_HEADING.fullmatch(line):
            group = None
        elif listed := _LISTED.fullmatch(line):
            yield from ((group, setting) for setting in _setting(listed[1], listed[2] or listed[3] or "", place))
        elif found := list(_assignments(re.sub(r"^\d+: *", "", line), place)):
            yield from ((group, setting) for setting in found)
        elif (loose := _WITHOUT_A_SIGN.fullmatch(line)) and _is_a_value(loose[3], bool(loose[2])):
            yield from ((group, setting) for setting in _setting(loose[1], loose[3], place))
        elif _LOOKS_LIKE_A_SETTING.search(line.partition("#")[0]) and not _is_a_relays_own_text(line):
            problems.append(f"{place}: '{line[:60]}' is not a setting, and was left out.")


def _without_the_summary(text: str) -> str:
    """Return a text without the event summary that precedes its settings. Every other line keeps its number."""
    before, _, rest = text.partition("Summary Data:")
    summary, found, after = rest.partition("\nSettings:")
    return before + "\n" * (summary.count("\n") + 1) + after if found else text


def _is_a_value(text: str, follows_a_colon: bool) -> bool:
    """Return whether what follows a name is surely its value. With no colon, one more name may be a list of bits."""
    text = text.partition("#")[0].strip()
    if number_and_unit(text.upper()) or text in ("Y", "N", "ON", "OFF"):
        return True
    return text.isupper() and bool(_PLAIN_VALUE.fullmatch(text)) and (follows_a_colon or not text.isalnum())


def _is_a_relays_own_text(line: str) -> bool:
    """Return whether a line is a terminal's prompt, a setting's range in brackets, or a fact about the relay."""
    return (
        bool(re.match(r"=|\(|.*(?:FID=|Date:|Serial Number:)", line))
        or re.split(r"\W", line, maxsplit=1)[0].upper() in _FACTS
    )


def _assignments(line: str, place: str) -> Iterator[RelaySetting]:
    """Yield a line's settings. Several may share a line, up to a comment."""
    names = list(_ASSIGNED[":=" if ":=" in line else "="].finditer(line))
    for name, following in zip(names, [*names[1:], None], strict=True) if names and not names[0].start() else ():
        value = line[name.end() : following.start() if following else None]
        has_comment = "#" in value and name[1] not in _NAMES
        yield from _setting(name[1], line[name.end() :] if has_comment else value, place)
        if has_comment:
            return


def _setting(name: str, value: str, place: str) -> Iterator[RelaySetting]:
    if _FREE_FORM.fullmatch(name):
        yield from _assignments(value, place)
    else:
        value, _, comment = (value, "", "") if name in _NAMES else value.partition("#")
        yield RelaySetting(name, value.strip(), place, comment.strip())
