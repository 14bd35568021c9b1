"""Repair a decoded CFG into the 1999 layout, then let the `comtrade` package parse it."""

import contextlib
import csv
import math
import re
from dataclasses import dataclass
from pathlib import Path

import comtrade

from desat.core.errors import DesatError, file_error
from desat.core.records.formats import limits
from desat.core.records.formats.dates import has_nanoseconds, looks_like_instant, parse_instants
from desat.core.records.record import Instant

REVISIONS = ("1991", "1999", "2001", "2013")
DATA_TYPES = ("ASCII", "BINARY", "BINARY32", "FLOAT32")
_COUNTS = re.compile(r"(\d*)\w?,(\d{1,18}) *A(?:,(\d{1,18}) *D)?,*", re.IGNORECASE | re.ASCII)
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_KEPT_COMMA = "\0"  # carries a comma in a name through the package; a decoded line holds no NUL
_LARGEST_SCALE = 1e40
_ANALOG_NUMBERS = (("offset b", 0), ("skew", 0), ("minimum", 0), ("maximum", 0), ("primary", 1), ("secondary", 1))


@dataclass(frozen=True)
class Configuration:
    """What a CFG file says."""

    parsed: comtrade.Cfg
    station: str
    device: str
    revision: str
    start: Instant
    trigger: Instant
    nanosecond_ticks: bool
    time_codes: tuple[str, ...]


@dataclass(frozen=True)
class _Line:
    path: Path
    number: int
    fields: list[str]

    @property
    def text(self) -> str:
        return ",".join(self.fields).replace(_KEPT_COMMA, ",")

    def error(self, cause: str) -> DesatError:
        return file_error(self.path, cause, self.number)

    def real(self, text: str, meaning: str, default: float | None = None) -> float:
        if not text and default is not None:
            return default
        if not _NUMBER.fullmatch(text) or not math.isfinite(float(text)):
            raise self.error(f"the {meaning} is '{text[:40]}', which is not a usable number.")
        return float(text)


def parse_configuration(text: str, path: Path, first_line: int, warnings: list[str]) -> Configuration:
    """Return what a CFG's text says. What had to be mended is added to `warnings`."""
    lines = _lines(text, path, first_line)
    if lines and _COUNTS.fullmatch(lines[0].text):
        warnings.append("The station line is blank.")
        lines.insert(0, _Line(path, first_line, ["", ""]))
    if len(lines) < 2:
        raise file_error(path, "is empty or is not a COMTRADE configuration.")
    station, device, revision = _identity(lines[0], warnings)
    analog_count, status_count = _counts(lines[1], len(lines) - 2, warnings)
    analog, status, rest = lines[2 : 2 + analog_count], *_cut(lines[2 + analog_count :], status_count)
    type_at = next((at for at, line in enumerate(rest) if line.text.rstrip(",").upper() in DATA_TYPES), None)
    if type_at is None:
        raise lines[-1].error(
            f"no data type ({', '.join(DATA_TYPES)}) follows the channels; the file may be cut short."
        )
    timing, instants = rest[:type_at], list[str]()
    while timing and len(instants) < 2 and looks_like_instant(timing[-1].text):
        instants.insert(0, timing.pop().text)
    # A line of one field after the sample rates is neither a rate nor their number, so it is a date that was cut short.
    while len(instants) < 2 and _follows_a_rate(timing):
        instants.insert(0, timing.pop().text)
    instants = (instants * 2 or ["", ""])[:2]
    multiplier, time_codes = _trailer(rest[type_at + 1 :], revision, warnings)
    repaired = [
        ",,1999",
        f"{analog_count + status_count},{analog_count}A,{status_count}D",
        *(_analog(line, revision, warnings) for line in analog),
        *(_status(line, warnings) for line in status),
        *_sampling(timing, rest[type_at], warnings),
        "",  # The package drops nanoseconds and rejects odd dates, so it is given none.
        "",
        rest[type_at].fields[0].upper(),
        repr(multiplier),
    ]
    parsed = comtrade.Cfg(ignore_warnings=True)
    parsed.read("\n".join(repaired))
    for channel in (*parsed.analog_channels, *parsed.status_channels):
        channel.name, channel.ccbm = (text.replace(_KEPT_COMMA, ",") for text in (channel.name, channel.ccbm))
    start, trigger = parse_instants(instants, revision == "1991", warnings)
    return Configuration(
        parsed,
        station,
        device,
        revision,
        start,
        trigger,
        revision == "2013" and has_nanoseconds(instants[0]),
        time_codes,
    )


def _lines(text: str, path: Path, first_line: int) -> list[_Line]:
    rows = re.split(r"\r*\n|\r", re.sub("[\x1a\0\ufeff]", "", text))
    return [_Line(path, number, _fields(row)) for number, row in enumerate(rows, first_line) if row.strip()]


def _fields(row: str) -> list[str]:
    """Return a row's fields, without quotes.

    The standard has no quoting, but spreadsheets add it.
    """
    if re.search(r'(^|,) *"[^"]*("" *[^"]*)*" *(,|$)', row):
        with contextlib.suppress(csv.Error):
            return [field.strip().replace(",", _KEPT_COMMA) for field in next(csv.reader([row], skipinitialspace=True))]
    return [field.strip() for field in row.split(",")]


def _cut(lines: list[_Line], count: int) -> tuple[list[_Line], list[_Line]]:
    return lines[:count], lines[count:]


def _trimmed(fields: list[str], keep: int) -> list[str]:
    """Return the fields without the empty ones that a spreadsheet pads a row with."""
    end = len(fields)
    while end > keep and not fields[end - 1]:
        end -= 1
    return fields[:end]


def _identity(line: _Line, warnings: list[str]) -> tuple[str, str, str]:
    fields, revision = _trimmed(line.fields, 2), "1991"
    if len(fields) > 2 and re.fullmatch(r"[0-9]{4}", fields[-1]):
        revision = fields.pop()
    if revision not in REVISIONS:
        warnings.append(f"Revision {revision} is not a standard one; the file was read by its layout.")
    if len(fields) > 2:
        warnings.append("The station line holds an extra comma, which was taken as part of the device name.")
    return fields[0].replace(_KEPT_COMMA, ","), ",".join(fields[1:]).replace(_KEPT_COMMA, ","), revision


def _counts(line: _Line, lines_left: int, warnings: list[str]) -> tuple[int, int]:
    found = _COUNTS.fullmatch(line.text)
    if not found:
        hint = " Fields must be separated by commas." if re.search("[;\t]", line.text) else ""
        raise line.error(f"expected channel counts such as '6,4A,2D' but found '{line.text[:40]}'.{hint}")
    analog, status = int(found[2]), int(found[3] or 0)
    if analog + status > limits.CHANNELS:
        raise line.error(f"declares {analog + status} channels; the limit is {limits.CHANNELS}.")
    if not 0 < analog + status <= lines_left:
        raise line.error(f"declares {analog + status} channels, and {lines_left} lines follow.")
    if line.fields[0].lstrip("0") != str(analog + status):
        warnings.append(f"The channel total is '{line.fields[0][:20]}'; {analog} analog and {status} status were read.")
    return analog, status


def _analog(line: _Line, revision: str, warnings: list[str]) -> str:
    fields = _trimmed(line.fields, 10)
    if 7 <= len(fields) < 10 and _NUMBER.fullmatch(fields[5]):
        warnings.append("Analog channel lines are incomplete: they state no limits and no ratio.")
        fields = [*fields, "0", "0", "0"][:10]
    extra = len(fields) - 13
    if extra > 0 and fields[-1].upper() in ("P", "S") and not _NUMBER.fullmatch(fields[4 + extra]):
        warnings.append("An analog channel line holds an extra comma, which was taken as part of the name.")
        fields = [fields[0], _KEPT_COMMA.join(fields[1 : 2 + extra]).strip(_KEPT_COMMA), *fields[2 + extra :]]
    # In a 1991 line, one or two fields too many are as likely to be decimal commas as a ratio.
    if len(fields) not in ((10, 13) if revision == "1991" else (10, 12, 13)):
        raise line.error(
            f"an analog channel needs 10 or 13 fields and this line has {len(fields)}. "
            "Check the channel counts, and look for decimal commas."
        )
    if len(line.fields) < 13 and revision != "1991":
        warnings.append("Analog channel lines lack the ratio or the primary/secondary flag.")
    fields += [""] * (13 - len(fields))
    side = fields[12].upper()[:1].translate(str.maketrans("Р", "P"))
    if _NUMBER.fullmatch(side) and revision == "1991":
        raise line.error(f"the primary/secondary flag is '{fields[12][:20]}'. Look for decimal commas.")
    if side not in ("P", "S", ""):
        warnings.append("A primary/secondary flag is neither P nor S; that channel's ratio is not used.")
    if "" in fields[6:10]:
        warnings.append("Blank offsets, skews or limits were read as 0.")
    numbers = [line.real(fields[5], "multiplier a")]
    numbers += [line.real(text, *meaning) for text, meaning in zip(fields[6:12], _ANALOG_NUMBERS, strict=True)]
    if max(map(abs, numbers[:2])) > _LARGEST_SCALE:
        raise line.error("the multiplier or offset is implausibly large.")
    return ",".join(["1", *fields[1:5], *map(repr, numbers), side if side in ("P", "S") else ""])


def _status(line: _Line, warnings: list[str]) -> str:
    fields = _trimmed(line.fields, 5)
    if len(fields) < 3 or (len(fields) >= 10 and _NUMBER.fullmatch(fields[5]) and _NUMBER.fullmatch(fields[8])):
        raise line.error(f"expected a status channel but found '{line.text[:40]}'. Check the channel counts.")
    if len(fields) not in (3, 5):
        warnings.append(f"Status channel lines have {len(fields)} fields, not 3 or 5.")
    if fields[-1] not in ("0", "1"):
        warnings.append("A status channel's normal state is neither 0 nor 1 and was read as 0.")
    name = _KEPT_COMMA.join(fields[1 : max(2, len(fields) - 3)])
    phase, circuit = (*fields[max(2, len(fields) - 3) : -1], "", "")[:2]
    return f"1,{name},{phase},{circuit},{int(fields[-1] == '1')}"


def _follows_a_rate(timing: list[_Line]) -> bool:
    """Return whether the last of the lines about sampling has one field, although an earlier one has a rate's two."""
    counts = [len(_trimmed(line.fields, 1)) for line in timing]
    return len(counts) > 3 and counts[-1] == 1 and 2 in counts[2:-1]


def _sampling(lines: list[_Line], type_line: _Line, warnings: list[str]) -> list[str]:
    """Return the frequency, the number of rates and the rates. Blank lines are gone, so shape tells them apart."""
    rows = [_trimmed(line.fields, 1) for line in lines]
    singles = next((at for at, row in enumerate(rows) if len(row) > 1), len(rows))
    if singles not in (1, 2):
        raise (lines[0] if lines else type_line).error(
            "expected the line frequency and then the number of sample rates. Check the channel counts."
        )
    frequency = lines[0].real(rows[0][0], "line frequency", 0) if singles == 2 else 0.0
    declared = lines[singles - 1].real(rows[singles - 1][0], "number of sample rates")
    rates = []
    for line, row in zip(lines[singles:], rows[singles:], strict=True):
        if len(row) != 2:
            raise line.error(f"expected a sample rate and a last sample but found '{line.text[:40]}'.")
        rate, last = line.real(row[0], "sample rate", 0), line.real(row[1], "last sample number")
        if rate < 0 or last < 0 or 0 < rate < 1e-9 or rate > 1e12:
            raise line.error(f"'{line.text[:40]}' is not a valid sample rate and last sample.")
        rates.append(f"{rate if declared else 0!r},{math.floor(last)}")
    if len(rates) > limits.RATES or (len(rates) != declared and (declared or len(rates) > 1)):
        raise lines[singles - 1].error(f"declares {declared:g} sample rates, and {len(rates)} follow.")
    if not rates:
        warnings.append("The line with the last sample number is missing.")
    return [repr(frequency), str(max(len(rates), 1)), *(rates or ["0,0"])]


def _trailer(lines: list[_Line], revision: str, warnings: list[str]) -> tuple[float, tuple[str, ...]]:
    """Return the time multiplier, and the 2013 time codes."""
    lines = [line for line in lines if any(line.fields)]
    multiplier = 1.0
    if (
        lines
        and len(_trimmed(lines[0].fields, 1)) == 1
        and (revision != "1991" or _NUMBER.fullmatch(lines[0].fields[0]))
    ):
        line = lines.pop(0)
        multiplier = line.real(line.fields[0], "time multiplier")
        if not 1e-15 < multiplier < 1e15:
            warnings.append(f"The time multiplier is {multiplier:g}; 1 was used.")
            multiplier = 1.0
    elif revision != "1991":
        if lines and revision != "2013":
            raise lines[0].error(f"the time multiplier is '{lines[0].text[:40]}', which is not a usable number.")
        warnings.append("The time multiplier is missing; 1 was used.")
    codes = tuple(field for line in lines[:2] for field in [*line.fields, ""][:2])
    if revision == "2013" and len(codes) < 4:
        warnings.append("The time zone and clock quality lines of revision 2013 are missing.")
    return multiplier, codes if revision >= "2013" and len(codes) == 4 else ()
