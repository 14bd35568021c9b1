"""Read an SEL compressed event report (CEV): lines of labels, each followed by its values, then the settings."""

import csv
import datetime
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from desat.core.errors import file_error
from desat.core.numerics import Floats, Mask
from desat.core.records.formats.parts import Report
from desat.core.records.formats.sel import Table, record_of
from desat.core.records.record import Instant, Record, StatusChannel

_CHECKSUM = re.compile(r'"([0-9A-Fa-f]{4})"\s*$')
_NUMBERED_COLUMN = re.compile(r"ANA(\d+)")


@dataclass(frozen=True)
class _Row:
    number: int
    fields: list[str]


def read_compressed(report: Report, text: str, encoding: str, warnings: list[str]) -> Record:
    """Read a compressed SEL event report."""
    path = report.text.path
    body, _, tail = re.sub("[\0\x02\x03\x1a\ufeff]", "", text).partition('"SETTINGS"')
    rows = _rows(body, path, warnings)
    at = next((at for at, row in enumerate(rows) if "TRIG" in row.fields), None)
    if at is None:
        raise file_error(path, "is not an SEL event report: no line names the columns and TRIG.")
    facts = {
        k.rstrip("_"): v
        for a, b in zip(rows[:at:2], rows[1:at:2], strict=False)
        for k, v in zip(a.fields, b.fields, strict=False)
    }
    labels, data = rows[at].fields, rows[at + 1 :]
    count = labels.index("TRIG")
    if data and len(data[-1].fields) < len(labels):
        warnings.append("The report's last row is cut short and was left out.")
        data.pop()
    if not data:
        raise file_error(path, "holds no samples.")
    settings = re.sub(r'^,"\w{4}"\s*"|",? *"\w{4}"\s*$', "", tail)
    marks = [row.fields[count] if len(row.fields) > count else "" for row in data]
    table = Table(
        [_named(label, facts) for label in labels[:count]],
        _values(data, count, path).T,
        marks,
        _status(" ".join(labels[count + 1 :]).split(), data, count + 1, path, warnings),
        *_sampling(facts, len(data), path, warnings),
        _instant(facts, warnings),
    )
    return record_of(table, facts, settings, report.source, encoding, warnings)


def _named(label: str, facts: dict[str, str]) -> str:
    """Return a column's name.

    Columns that the user chose are only numbered, and the summary says what they hold.
    """
    found = _NUMBERED_COLUMN.fullmatch(label)
    return (facts.get(f"ERAQ{found[1]}") if found else None) or label


def _rows(body: str, path: Path, warnings: list[str]) -> list[_Row]:
    """Return the rows without their checksums, which are the sums of their bytes."""
    rows, damaged = list[_Row](), []
    for number, line in enumerate(re.split(r"\r*\n|\r", body), 1):
        found = _CHECKSUM.search(line)
        if not rows and not found:
            continue  # a terminal's echo of the command
        content = line[: found.start()] if found else line
        if found and content.isascii() and (sum(content.encode()) - int(found[1], 16)) % 0x10000:
            damaged.append(number)
        if content.strip(", "):
            try:
                fields = next(csv.reader([content.removesuffix(",")], skipinitialspace=True))
            except csv.Error as error:
                raise file_error(path, f"cannot be read ({error}).", number) from None
            rows.append(_Row(number, [field.strip() for field in fields]))
    if damaged:
        warnings.append(
            f"{len(damaged)} line(s) do not match their checksums, first line {damaged[0]}: values may be wrong."
        )
    return rows


def _number(facts: dict[str, str], name: str) -> float | None:
    try:
        value = float(facts[name])
    except (KeyError, ValueError):
        return None
    return value if 0 <= value < 1e6 else None


def _sampling(facts: dict[str, str], count: int, path: Path, warnings: list[str]) -> tuple[float, float, float]:
    """Return the samples a cycle, the nominal frequency and the rate. The relay samples in step with the system."""
    per_cycle, measured = _number(facts, "SAM/CYC_A"), _number(facts, "FREQ") or _number(facts, "NFREQ")
    if not per_cycle or per_cycle < 1 or not measured or not 10 <= measured <= 1000:
        raise file_error(path, "states no valid samples per cycle (SAM/CYC_A) and frequency (FREQ).")
    if (cycles := _number(facts, "NUM_OF_CYC")) and abs(cycles * per_cycle - count) > 0.5:
        warnings.append(f"The report declares {cycles * per_cycle:.0f} samples and holds {count}: rows may be lost.")
    return per_cycle, _number(facts, "NFREQ") or (50.0 if measured < 55 else 60.0), per_cycle * measured


def _instant(facts: dict[str, str], warnings: list[str]) -> Instant:
    try:
        year, month, day, hour, minute = (int(facts[name]) for name in ("YEAR", "MONTH", "DAY", "HOUR", "MIN"))
        seconds = float(facts["SEC"]) + float(facts.get("MSEC", 0)) / 1000
        if not (0 <= hour < 24 and 0 <= minute < 60 and 0 <= seconds < 61):
            raise ValueError
        date = datetime.date(year + 2000 * (year < 100), month, day)
        return Instant(date, (hour * 60 + minute) * 60 * 10**9 + round(seconds * 1e6) * 1000)
    except (KeyError, ValueError, OverflowError):
        warnings.append("The trigger's date and time are not valid, and are left unknown.")
        return Instant(None, 0).later(3600)


def _values(data: list[_Row], count: int, path: Path) -> Floats:
    table = np.empty((len(data), count))
    for out, row in zip(table, data, strict=True):
        if len(row.fields) <= count or row.fields[count] not in ("", ">", "*"):
            raise file_error(path, f"does not have the {count} values that the column headings list.", row.number)
        try:
            out[:] = [float(text) if text.strip("$") else math.nan for text in row.fields[:count]]
        except ValueError:
            raise file_error(path, "holds a value that is not a number.", row.number) from None
        if (np.abs(out) > 1e15).any():
            raise file_error(path, "holds an implausibly large value.", row.number)
    return table


def _status(
    names: list[str], data: list[_Row], column: int, path: Path, warnings: list[str]
) -> tuple[StatusChannel, ...]:
    """Return the relay's bits as status channels.

    Where the bits are sampled less often than the currents, a row without any repeats the one before.
    """
    words = [row.fields[column] if len(row.fields) > column else "" for row in data]
    last = next(filter(None, words), "")
    bits: Mask = np.zeros((len(data), 4 * len(last)), bool)
    for out, word, row in zip(bits, words, data, strict=True):
        last = word or last
        if 4 * len(last) != len(out) or not re.fullmatch("[0-9A-Fa-f]*", last):
            raise file_error(path, "its status bits are not hexadecimal digits of one length.", row.number)
        out[:] = np.unpackbits(np.frombuffer(bytes.fromhex(last + "0" * (len(last) % 2)), np.uint8))[: len(out)]
    if not 0 <= bits.shape[1] - len(names) < 8:
        warnings.append(
            f"The report names {len(names)} status bits and holds {bits.shape[1]}, so they are shown by number."
        )
        names = [f"Bit {number}" for number in range(bits.shape[1])]
    return tuple(StatusChannel(name, bits[:, at].copy()) for at, name in enumerate(names) if name != "*")
