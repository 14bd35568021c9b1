"""Read an SEL plain-text event report: a title, column heads, and rows of RMS-scaled values, a block to a cycle."""

import contextlib
import datetime
import re
from dataclasses import dataclass, field
from itertools import pairwise, takewhile
from pathlib import Path

import numpy as np

from desat.core.errors import file_error
from desat.core.numerics import Floats
from desat.core.records.formats.parts import Report
from desat.core.records.formats.sel import Table, record_of
from desat.core.records.record import Instant, Record

_QUANTITY = re.compile(r"(?i)[IV][A-Z0-9]{1,5}|freq")
_VALUE = re.compile(r" *(-?(?:\d+\.?\d*|\.\d+))([>*]?)")
_CYCLE = re.compile(r"\s*\[(-?\d{1,4})\]\s*")
_AFTER_THE_TABLE = re.compile(r"Event:|Settings|Protection and Contact|Group \d")
_WHEN = re.compile(r"Date: *(\d{1,4})/(\d\d?)/(\d{2,4}) +Time: *(\d\d?):(\d\d):(\d\d(?:\.\d+)?)")
_FACTS = {
    "FID": r"FID=(\S+)",
    "EVENT": r"Event: *(\S+(?: T)?)",
    "LOCATION": r"(?<!TW )(?<!Based )Location: *(\S+)",
    "TW_LOCATION": r"TW Location: *([\d.]+)",
    "Z_BASED_LOCATION": r"Z-Based Location: *([\d.]+)",
    "GROUP": r"Group: *(\d)",
    "FREQ": r"Freq(?:uency)?: *(\d+\.?\d*)",
    "NFREQ": r"NFREQ *:?= *(\d+)",
}


def is_plain(text: str) -> bool:
    """Return whether a text is an event report in the plain form."""
    return '"TRIG"' not in text and bool(_WHEN.search(text))


def read_plain(report: Report, text: str, encoding: str, warnings: list[str]) -> Record:
    """Read an SEL event report in the plain form."""
    text = _first_report(re.sub("[\0\x02\x03\x1a\ufeff]", "", text), warnings)
    path, lines = report.text.path, re.split(r"\r*\n|\r", text)
    at = next((at for at, line in enumerate(lines[:-1]) if len(_heads(line)) > 2), None)
    if at is None:
        raise file_error(path, "is not an SEL event report: no line names columns such as IA, IB and IC.")
    heads, above = _heads(lines[at]), " ".join(lines[:at])
    cycles, used = _cycles(lines, at + 1, len(heads), path)
    rows, marks, blocks = _rows(cycles, warnings)
    facts = {name: found[1] for name, pattern in _FACTS.items() if (found := re.search(pattern, text))}
    facts |= _names(lines[:at])
    if side := re.search(r"(?i)\((?:Amps|A) +(Pri|Sec)", above):
        facts["PRIM_VAL"] = "YES" if side[1].lower() == "pri" else "NO"
    if unit := re.search(r"Voltages? *\((k?V)\b", above):
        heads = [f"{head}({unit[1]})" if head[0] == "V" and head.upper() != "VDC" else head for head in heads]
    columns = np.array(rows).T
    measured = _frequency(facts, heads, columns.tolist(), path)
    per_cycle = max(set(blocks), key=blocks.count)
    if len(blocks) < 2 or per_cycle < 4:
        per_cycle, blocks = _rows_a_cycle(columns, path), []
    if any(count != per_cycle for count in blocks[:-1]):
        warnings.append(f"Not every cycle has {per_cycle} rows: rows may be lost.")
    warnings.append("A plain report's status columns are not read. The compressed report (CEV) has them.")
    nominal = float(facts.get("NFREQ") or (50 if measured < 55 else 60))
    table = Table(heads, columns, marks, (), per_cycle, nominal, per_cycle * measured, _instant(text, warnings))
    return record_of(table, facts, "\n".join(lines[used:]), report.source, encoding, warnings)


def _heads(line: str) -> list[str]:
    heads = list(takewhile(_QUANTITY.fullmatch, line.split()))
    return heads if any(head.startswith("IA") for head in heads) else []


def _names(title: list[str]) -> dict[str, str]:
    """Return the relay's name, which stands before the date, and the station's, on the next line."""
    at = next((at for at, line in enumerate(title) if "Date:" in line), None)
    if at is None:
        return {}
    below = re.split(r"Serial Number|FID=", next(filter(str.strip, title[at + 1 :]), ""))[0].strip()
    return {"RID": title[at].partition("Date:")[0].strip(), "SID": below}


def _first_report(text: str, warnings: list[str]) -> str:
    """Return the first of the reports in a text.

    A title with the first one's time only heads another page of it.
    """
    titles = list(_WHEN.finditer(text))
    if second := next((title for title in titles if title.groups() != titles[0].groups()), None):
        warnings.append(f"The file holds a second report, of {second[0]}. Only the first was read.")
    return text[: text.rfind("\n", 0, second.start()) + 1] if second else text


@dataclass
class _Cycle:
    number: int | None
    rows: list[list[float]] = field(default_factory=list)
    marks: list[str] = field(default_factory=list)


def _cycles(lines: list[str], first: int, count: int, path: Path) -> tuple[list[_Cycle], int]:
    """Return the cycles, parted by their numbers or else by blank lines; and the line after the last row."""
    cycles, end, blanks, is_paused = [_Cycle(None)], first, 0, False
    numbered = any(map(_CYCLE.fullmatch, lines[first:]))
    # A terminal program may put a blank line after every line.
    spacing = not any(one.strip() and other.strip() for one, other in pairwise(lines))
    for at, line in enumerate(lines[first:], first):
        blanks, values, place = 0 if line.strip() else blanks + 1, list[re.Match[str]](), 0
        while len(values) < count and (found := _VALUE.match(line, place)):
            values, place = [*values, found], found.end()
        if mark := _CYCLE.fullmatch(line):
            if (last := cycles[-1].number) is not None and int(mark[1]) <= last:
                if int(mark[1]) < last:
                    break  # the status columns, or the same report again
                continue
            cycles.append(_Cycle(int(mark[1])))
        elif blanks == 1 + spacing and not numbered:
            cycles.append(_Cycle(None))
        elif values and not is_paused:
            if len(values) < count:
                raise file_error(path, f"does not have the {count} values that the column headings list.", at + 1)
            cycles[-1].rows.append([float(value[1]) for value in values])
            cycles[-1].marks.append("".join(value[2] for value in values)[:1])
            end = at + 1
        elif line.strip() and end > first:
            if _AFTER_THE_TABLE.search(line):
                break
            is_paused = _heads(line) != _heads(lines[first - 1]) and (is_paused or not line.strip().startswith("-"))
    cycles = [cycle for cycle in cycles if cycle.rows]
    if not cycles or max(np.abs(cycle.rows).max() for cycle in cycles) > 1e15:
        raise file_error(path, "holds no usable samples.")
    return cycles, end


def _rows(cycles: list[_Cycle], warnings: list[str]) -> tuple[list[list[float]], list[str], list[int]]:
    """Return the values, each row's mark, and the rows in each cycle. A cycle that is missing becomes a gap."""
    rows, marks, usual = list[list[float]](), list[str](), max(cycles, key=lambda cycle: len(cycle.rows))
    for before, cycle in zip([cycles[0], *cycles], cycles, strict=False):
        if before.number is not None and (lost := (cycle.number or 0) - before.number - 1) > 0:
            warnings.append(f"{lost} cycle(s) are missing after cycle {before.number}, and are shown as a gap.")
            rows += [[np.nan] * len(usual.rows[0])] * (lost * len(usual.rows))
            marks += [""] * (lost * len(usual.rows))
        rows += cycle.rows
        marks += cycle.marks
    return rows, marks, [len(cycle.rows) for cycle in cycles]


def _rows_a_cycle(columns: Floats, path: Path) -> int:
    """Return the rows in a cycle where no marks part them: the first lag at which the first rows repeat."""
    start = columns[:, :48]
    for count in (4, 8, 16, 32):
        change = np.abs(start[:, count:] - start[:, :-count])[:, :8]
        if change.size and change.sum() < 0.2 * np.abs(start[:, :8]).sum():
            return count
    raise file_error(path, "does not show its number of samples per cycle.")


def _frequency(facts: dict[str, str], heads: list[str], columns: list[list[float]], path: Path) -> float:
    column = next((column[0] for head, column in zip(heads, columns, strict=True) if head.upper() == "FREQ"), 0)
    found = float(facts.get("FREQ") or column or facts.get("NFREQ") or 0)
    if not 10 <= found <= 1000:
        raise file_error(path, "states no frequency, so its rows have no times. Save it with its summary or settings.")
    return found


def _instant(text: str, warnings: list[str]) -> Instant:
    """Return a report's date and time. The month is first, unless the relay is set to put the year there."""
    found = _WHEN.search(text)
    assert found is not None
    first, second, third, hour, minute = map(int, found.groups()[:5])
    year_first = len(found[1]) == 4 or re.search(r"DATE_F *:?= *YMD", text)
    year, month, day = (first, second, third) if year_first else (third, first, second)
    if not year_first and re.search(r"DATE_F *:?= *DMY", text):
        month, day = day, month
    with contextlib.suppress(ValueError):
        date = datetime.date(year + (year < 100) * (2000 if year < 80 else 1900), month, day)
        if hour < 24 and minute < 60 and float(found[6]) < 61:
            return Instant(date, (hour * 60 + minute) * 60 * 10**9 + round(float(found[6]) * 1e6) * 1000)
    warnings.append("The trigger's date and time are not valid, and are left unknown.")
    return Instant(None, 0).later(3600)
