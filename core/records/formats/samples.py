"""Read the rows of a DAT with numpy."""

import contextlib
import io
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from desat.core.errors import DesatError, Progress, file_error
from desat.core.numerics import Floats, Mask
from desat.core.records.formats import limits
from desat.core.records.formats.encodings import marked_encoding
from desat.core.records.formats.parts import Part

BINARY_TYPES = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}
BINARY_MISSING = {"BINARY": -(2**15), "BINARY32": -(2**31), "FLOAT32": float(np.finfo("f4").min)}
ASCII_MISSING = {"1991": 999999, "1999": 99999}
MISSING_STAMP = 0xFFFFFFFF
_CHUNK_BYTES = 2**21
_CHUNK_ROWS = 4096


@dataclass(frozen=True)
class Samples:
    """The columns of a DAT file."""

    numbers: Floats
    ticks: Floats
    analog: Floats
    status: Mask


def binary_row(data_type: str, analog_count: int, status_count: int) -> np.dtype[Any]:
    """Return the layout of one row of a binary DAT."""
    status_bytes = 2 * -(-status_count // 16)
    analog = ("analog", BINARY_TYPES[data_type], (analog_count,))
    return np.dtype([("number", "<u4"), ("ticks", "<u4"), analog, ("status", "u1", (status_bytes,))])


def read_binary(dat: Part, data_type: str, counts: tuple[int, int], declared: int, warnings: list[str]) -> Samples:
    """Read the samples of a binary DAT."""
    row, data = binary_row(data_type, *counts), dat.data
    count = len(data) // row.itemsize
    if 0 < declared < count and not data[declared * row.itemsize :].strip(b"\x1a\0"):
        count = declared
    while count and not data[(count - 1) * row.itemsize : count * row.itemsize].strip(b"\x1a"):
        count -= 1
    _check_count(dat, count)
    leftover = data[count * row.itemsize :].strip(b"\x1a\0\r\n")
    rows = np.frombuffer(data, row, count)
    numbers = rows["number"].astype(np.float64)
    _check_framing(dat, rows, data_type, counts_agree=count == declared and not leftover)
    _check_byte_order(dat, rows["analog"][:_CHUNK_ROWS])
    if leftover:
        warnings.append(f"The DAT ends in part of a row ({len(leftover)} bytes), which was left out.")
    analog = np.empty((counts[0], count), np.float64 if data_type == "BINARY32" else np.float32)
    with np.errstate(invalid="ignore"):
        for start in range(0, count, _CHUNK_ROWS):  # transposing in blocks stays in the cache
            block = analog[:, start : start + _CHUNK_ROWS]
            block[:] = rows["analog"][start : start + _CHUNK_ROWS].T
            if block.size and (data_type == "FLOAT32" or block.min() == BINARY_MISSING[data_type]):
                block[(block == BINARY_MISSING[data_type]) | ~np.isfinite(block)] = np.nan
    ticks = rows["ticks"].astype(np.float64)
    ticks[ticks == MISSING_STAMP] = np.nan
    bits = np.unpackbits(np.ascontiguousarray(rows["status"].T), axis=0, count=counts[1], bitorder="little")
    return Samples(numbers, ticks, analog, bits.view(bool))


def _check_count(dat: Part, count: int) -> None:
    if not count:
        raise file_error(dat.path, "holds no samples.")
    if count > limits.SAMPLES:
        raise file_error(dat.path, f"holds {count} samples; the limit is {limits.SAMPLES}.")


def _check_framing(dat: Part, rows: NDArray[Any], data_type: str, *, counts_agree: bool) -> None:
    """Raise `DesatError` if the rows are not framed as the CFG says.

    Rows of the wrong size, or out of step, decode to nonsense without any other sign.
    """
    steps = np.diff(rows["number"].astype(np.int64))
    broken = np.flatnonzero(steps != 1)
    if not len(broken):
        return
    # Lost rows and a counter that wraps break the count once. A shifted or swapped row breaks it again and again.
    wild = np.abs(steps[broken]) >= 256
    shifted = (wild[1:] & wild[:-1] & (np.diff(broken) == 1)).sum() > 1 or (len(broken) == len(steps) and wild.all())
    rare = len(broken) <= len(rows) // 100 + min(2, len(rows) // 4)
    if not shifted and (rare or counts_agree):
        return
    cause = f"so it does not hold the {rows.itemsize}-byte {data_type} rows that the configuration describes"
    if (np.diff(rows["number"].byteswap().astype(np.int64)) == 1).mean() > 0.9:
        cause = "because its bytes are in big-endian order"
    raise file_error(
        dat.path,
        f"its sample numbers stop being consecutive at row {broken[0] + 2}, {cause}. "
        "Check the data type and the channel counts, and look for stray bytes.",
    )


def _check_byte_order(dat: Part, analog: NDArray[Any]) -> None:
    """Raise `DesatError` if the values' bytes are swapped.

    Swapped values are noise, where the right ones are a waveform.
    """
    if analog.dtype.kind != "i" or len(analog) < 64 or not analog.size:
        return

    def roughness(values: NDArray[Any]) -> Floats:
        wide = values[:, :32].astype(np.float64)
        return np.abs(np.diff(wide, axis=0)).mean(0) / (wide.std(0) + 1e-9)

    as_read, swapped = roughness(analog), roughness(analog.byteswap())
    spread = analog[:, :32].std(0) / np.iinfo(analog.dtype).max
    noise, waveforms = (as_read > 0.8) & (spread > 0.3), (as_read < 0.5) & (spread > 0.001)
    if (noise & (swapped < 0.45 * as_read)).any() and not waveforms.any():
        raise file_error(dat.path, "its values are big-endian (bytes swapped). COMTRADE requires little-endian.")


def read_ascii(dat: Part, revision: str, counts: tuple[int, int], warnings: list[str], progress: Progress) -> Samples:
    """Read the samples of an ASCII DAT."""
    data, width = _plain_lines(dat.data), 2 + sum(counts)
    end = len(data)
    while end and data[end - 1] in b"\x1a\0\r\n \t":
        end -= 1
    last_row = data.rfind(b"\n", 0, end) + 1
    if last_row and data.count(b",", last_row, end) < width - 1 <= data.count(b",", 0, data.find(b"\n", 2 * width - 2)):
        warnings.append("The DAT's last row is cut short and was left out.")
        end = last_row
    # A row needs its commas, which bounds the memory that blank lines could claim.
    capacity = min(data.count(b"\n", 0, end) + 1, end // (width - 1) + 1)
    _check_count(dat, capacity)
    leading, status = np.empty((2 + counts[0], capacity)), np.empty((counts[1], capacity), bool)
    start, count, line = 0, 0, dat.first_line
    while start < end:
        stop = data.find(b"\n", min(start + _CHUNK_BYTES, end), end) + 1 or end
        table = _parse_rows(Part(dat.path, data[start:stop], line), width)
        flags = table[:, len(leading) :]
        if ((flags != 0) & (flags != 1)).any():
            warnings.append("Status values other than 0 and 1 were read as 1, and blank ones as 0.")
        leading[:, count : count + len(table)] = table[:, : len(leading)].T
        status[:, count : count + len(table)] = (np.abs(flags) > 0).T
        start, count, line = stop, count + len(table), line + data.count(b"\n", start, stop)
        progress(start / end)
    _check_count(dat, count)
    analog = leading[2:, :count]
    marker = None if revision >= "2013" else ASCII_MISSING["1991" if revision == "1991" else "1999"]
    if marker and any((channel > marker).any() for channel in analog):
        warnings.append(f"Values exceed {marker}, so that number was read as data, not as the missing marker.")
    elif marker:
        for channel in analog:
            channel[channel == marker] = np.nan
    return Samples(leading[0, :count], leading[1, :count], analog, status[:, :count])


def _plain_lines(data: bytes) -> bytes:
    if encoding := marked_encoding(data):
        data = data.decode(encoding, "replace").lstrip("\ufeff").encode()
    return data if b"\n" in data else data.replace(b"\r", b"\n")


def _parse_rows(chunk: Part, width: int) -> NDArray[Any]:
    table = _table(chunk.data, width)
    if table is None:
        table = _table(_tidied(chunk.data, width), width)
    if table is None:
        raise _first_fault(chunk, width)
    return table


def _table(text: bytes, width: int) -> NDArray[Any] | None:
    if not text.strip():
        return np.empty((0, width))
    # Whole numbers are the rule, and parse five times faster than reals.
    for kind in (np.int64, np.float64):
        with contextlib.suppress(ValueError):
            table = np.loadtxt(io.BytesIO(text), kind, None, ",", ndmin=2, encoding="latin-1")
            return table if table.shape[1] == width and not (np.abs(table) > 1e100).any() else None
    return None


def _tidied(text: bytes, width: int) -> bytes:
    """Return the text without padding, quotes, empty rows and trailing commas, and with blank fields spelled out."""
    rows = (row.strip() for row in text.translate(None, b'\x1a\0\r"').split(b"\n"))
    filled = []
    for row in rows:
        if used := row.rstrip(b", \t"):
            commas = min(row.count(b","), width - 1) - used.count(b",")
            filled.append(used + b"," * commas)
    return re.sub(rb"(?m)(?:(?<=,)|^)[ \t]*(?=,)|(?<=,)$", b"nan", b"\n".join(filled))


def _first_fault(chunk: Part, width: int) -> DesatError:
    for line, row in enumerate(chunk.data.split(b"\n"), chunk.first_line):
        tidy = _tidied(row, width)
        if _table(tidy, width) is not None:
            continue
        fields = tidy.split(b",")
        if len(fields) != width:
            cause = f"has {len(fields)} comma-separated fields where the configuration needs {width}."
            other_separator = len(fields) == 1 and re.search(rb"[;\t]", tidy)
            hint = (
                "Fields must be separated by commas."
                if other_separator
                else "Check the channel counts and the data type."
            )
            return file_error(chunk.path, f"{cause} {hint}", line)
        culprit = next((field for field in fields if _table(field, 1) is None), tidy)
        return file_error(chunk.path, f"{culprit[:30].decode('utf-8', 'replace')!r} is not a usable number.", line)
    return file_error(chunk.path, "its rows cannot be read as numbers.")
