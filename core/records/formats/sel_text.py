"""Read an SEL plain-text event report: a title, column heads, and rows of RMS-scaled values, a block to a cycle."""

import contextlib
import datetime
import re
from itertools import takewhile
from pathlib import Path

import numpy as np

from desat.core.errors import file_error
from desat.core.numerics import Floats
from desat.core.records.formats.parts import Report
from desat.core.records.formats.sel import Table, record_of
from desat.core.records.record import Instant, Record

_QUANTITY = re.compile(r"(?i)[IV][A-Z0-9]{1,5}|freq")
_VALUE = re.compile(r" *(-?(?:\d+\.?\d*|\.\d+))([>*]?)")
_CYCLE = re.compile(r"\s*\[-?\d+\]\s*")
_WHEN = re.compile(r"Date: *(\d{1,4})/(\d\d?)/(\d{2,4}) +Time: *(\d\d?):(\d\d):(\d\d(?:\.\d+)?)")
_FACTS = {
    "FID": r"FID=(\S+)",
    "EVENT": r"Event: *(\S+(?: T)?)",
    "LOCATION": r"Location: *(\S+)",
    "FREQ": r"Frequency: *(\d+\.?\d*)",
    "NFREQ": r"NFREQ *:?= *(\d+)",
}


def is_plain(text: str) -> bool:
    return '"TRIG"' not in text and bool(_WHEN.search(text))


def read_plain(report: Report, text: str, encoding: str, warnings: list[str]) -> Record:
    path, lines = report.text.path, re.sub("[\0\x02\x03\x1a\ufeff]", "", text).splitlines()
    at = next((at for at, line in enumerate(lines[:-1]) if len(_heads(line)) > 2), None)
    if at is None:
        raise file_error(path, "is not an SEL event report: no line names columns such as IA, IB and IC.")
    heads, above = _heads(lines[at]), " ".join(lines[:at])
    rows, marks, blocks, used = _rows(lines, at + 1, len(heads), path)
    facts = {name: found[1] for name, pattern in _FACTS.items() if (found := re.search(pattern, text))}
    facts |= _names(lines[:at])
    if side := re.search(r"(?i)\((?:Amps|A) +(Pri|Sec)", above):
        facts["PRIM_VAL"] = "YES" if side[1].lower() == "pri" else "NO"
    if unit := re.search(r"Voltages? *\((k?V)\b", above):
        heads = [f"{head}({unit[1]})" if head[0] == "V" and head.upper() != "VDC" else head for head in heads]
    columns = np.array(rows).T
    measured = _frequency(facts, heads, columns.tolist(), path)
    per_cycle = max(set(blocks), key=blocks.count) if len(blocks) > 1 else _rows_a_cycle(columns, path)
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
    """The relay's stands before the date, and the station's on the next line."""
    at = next((at for at, line in enumerate(title) if "Date:" in line), None)
    if at is None:
        return {}
    below = re.split(r"Serial Number|FID=", "".join(title[at + 1 : at + 2]))[0].strip()
    return {"RID": title[at].partition("Date:")[0].strip(), "SID": below}


def _rows(lines: list[str], first: int, count: int, path: Path) -> tuple[list[list[float]], list[str], list[int], int]:
    """The values, each row's mark, the rows in each cycle, and the line at which the table ends."""
    rows, marks, blocks, at = list[list[float]](), list[str](), [0], first
    for at, line in enumerate(lines[first:], first):
        if not line.strip() or _CYCLE.fullmatch(line):
            blocks += [0] * bool(blocks[-1])
            continue
        values, place = list[re.Match[str]](), 0
        while len(values) < count and (found := _VALUE.match(line, place)):
            values, place = [*values, found], found.end()
        if not values and rows:
            break
        if values and len(values) < count:
            raise file_error(path, f"does not have the {count} values that the heads name.", at + 1)
        if values:
            rows.append([float(value[1]) for value in values])
            marks.append("".join(value[2] for value in values)[:1])
            blocks[-1] += 1
    if not rows or np.abs(rows).max() > 1e15:
        raise file_error(path, "holds no usable samples.")
    return rows, marks, [block for block in blocks if block], at


def _rows_a_cycle(columns: Floats, path: Path) -> int:
    """Without marks between the cycles: the first lag at which the first rows repeat."""
    start = columns[:, :48]
    for count in (4, 8, 16, 32):
        change = np.abs(start[:, count:] - start[:, :-count])[:, :8]
        if change.size and change.sum() < 0.2 * np.abs(start[:, :8]).sum():
            return count
    raise file_error(path, "does not show how many rows make a cycle.")


def _frequency(facts: dict[str, str], heads: list[str], columns: list[list[float]], path: Path) -> float:
    column = next((column[0] for head, column in zip(heads, columns, strict=True) if head.upper() == "FREQ"), 0)
    found = float(facts.get("FREQ") or column or facts.get("NFREQ") or 0)
    if not 10 <= found <= 1000:
        raise file_error(path, "states no frequency, so its rows have no times. Save it with its summary or settings.")
    return found


def _instant(text: str, warnings: list[str]) -> Instant:
    """Month first, unless the relay is set to put the year there."""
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
