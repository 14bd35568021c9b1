"""An SEL relay's settings, from an event report, a COMTRADE header, a terminal listing or QuickSet's text files."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

_MOST_LINES, _MOST_PROBLEMS = 100_000, 20
_LISTED = re.compile(r'"?(\w{1,20})"? *, *(?:"(.*)"|([^"]*)) *,?')
_ASSIGNED = {sign: re.compile(rf"(?<!\S)(\w{{1,20}}) *{sign}") for sign in (":=", "=")}
_FREE_FORM = re.compile(r"(?:PROTSEL|AUTO_?)\d+")
_HEADING = re.compile(r"(?i)\[([SL]?)(\d)\]|(?:SELogic |Logic |Protection )?(?:Group|Protection|Logic) (\d)\W*")
_SHARED_HEADING = re.compile(r"(?i)\[[A-Z]\w*\]|(?:Global|Output|Report|Automation \d+)(?: Settings)?\W*")
_ACTIVE_GROUP = re.compile(r"(?i)\bGroup *[:=] *(\d)\b")
_MODEL = re.compile(r"(?:SEL-|RELAYTYPE *= *(?:SEL-)?0?)(\d{3}[A-Z]?)")
_NAMES = ("RID", "SID", "TID")
"""Free text, in which # starts no comment."""
_SUMMARY = re.compile(r"(?s)Summary Data:.*?\nSettings:")
_FACTS = (
    "FID", "BFID", "CID", "PARTNO", "RELAYTYPE", "EVENT", "LOCATION", "TW_LOCATION", "Z_BASED_LOCATION", "TARGETS",
    "GROUP", "IA", "IB", "IC",
)  # fmt: skip


@dataclass(frozen=True)
class RelaySetting:
    name: str
    value: str
    place: str = ""
    """The file and the line."""
    comment: str = ""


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
        """Of the first of these that there is."""
        return next((self.entries[name].value.upper() for name in names if name in self.entries), "")

    def number(self, *names: str) -> float | None:
        """Of the first of these that is one."""
        texts = (self.text(name) for name in names)
        return next((float(text) for text in texts if re.fullmatch(r"[-+]?(\d{1,12}\.?\d*|\.\d+)", text)), None)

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


def active_group(text: str) -> int | None:
    return int(found[1]) if (found := _ACTIVE_GROUP.search(text)) else None


@lru_cache(maxsize=8)
def settings_in(text: str, source: str = "the header", group: int | None = None) -> RelaySettings:
    """Of `group`; failing that, of the group that the text names as active, or of its first."""
    problems: list[str] = []
    listed = list(_from_json(text, source) or _from_lines(text, source, problems))
    groups = list(dict.fromkeys(number for number, _ in listed if number))
    wanted = group or active_group(text)
    if wanted and groups and wanted not in groups:
        problems.insert(0, f"{source}: has no group {wanted}, which was active; group {groups[0]} was read.")
    chosen = wanted if wanted in groups else next(iter(groups), None)
    entries: dict[str, RelaySetting] = {}
    for number, setting in listed:
        if number in (None, chosen) and setting.name.upper() not in _FACTS:
            entries.setdefault(setting.name.upper(), setting)
    model = _MODEL.search(text)
    uses_words = ":=" in text or bool(re.search(r" (AND|OR) ", " ".join(entries[k].value for k in {"TR"} & {*entries})))
    return RelaySettings(entries, model[1] if model else "", tuple(problems[:_MOST_PROBLEMS]), uses_words)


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
    """Each with the number of its first line."""
    lines: list[tuple[int, list[str]]] = []
    for number, line in enumerate(
        re.split(r"\r*\n|\r", re.sub("[\0\x02\x03\x1a\x1c\ufeff]", "", text))[:_MOST_LINES], 1
    ):
        last = lines[-1][1] if lines else [""]
        if last[-1].endswith("\\"):
            last[-1:] = last[-1][:-1], line.strip()
        elif lines and re.match(r"\s+[+*]", line):
            last.append(" " + line.strip())
        else:
            lines.append((number, [line.strip()]))
    return [(number, "".join(parts)) for number, parts in lines]


def _from_lines(text: str, source: str, problems: list[str]) -> Iterator[tuple[int | None, RelaySetting]]:
    group = None
    for number, line in _joined_lines(_SUMMARY.sub(lambda summary: "\n" * summary[0].count("\n"), text)):
        place = f"{source}, line {number}"
        if heading := _HEADING.fullmatch(line):
            group = int(heading[2] or heading[3])
        elif _SHARED_HEADING.fullmatch(line):
            group = None
        elif listed := _LISTED.fullmatch(line):
            yield from ((group, setting) for setting in _setting(listed[1], listed[2] or listed[3] or "", place))
        elif found := list(_assignments(re.sub(r"^\d+: *", "", line), place)):
            yield from ((group, setting) for setting in found)
        elif re.search(r'=|^"?\w+"?,"', line.partition("#")[0]) and not re.match(r"=+>*|\(|.*FID=", line):
            problems.append(f"{place}: '{line[:60]}' is not a setting, and was left out.")


def _assignments(line: str, place: str) -> Iterator[RelaySetting]:
    """Several may share a line, up to a comment."""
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
