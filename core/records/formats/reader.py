"""Open a COMTRADE record."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from desat.core.errors import DesatError, Progress, file_error, ignore_progress
from desat.core.numerics import Floats
from desat.core.records.formats import cev, encodings, limits, parts, sel_text
from desat.core.records.formats.configuration import Configuration, parse_configuration
from desat.core.records.formats.samples import Samples, read_ascii, read_binary
from desat.core.records.formats.statement import earlier_corrections
from desat.core.records.formats.timing import timing_of
from desat.core.records.record import AnalogChannel, Record, Stamps, StatusChannel, Text


def read(path: str | PathLike[str], *, encoding: str | None = None, progress: Progress = ignore_progress) -> Record:
    """Read the record that `path` belongs to: a COMTRADE file, an SEL report, or an archive that holds one record.

    `encoding` overrides detection for the configuration. Each repair is listed in `Record.warnings`;
    what cannot be read with certainty raises `DesatError`.
    """
    try:
        return _read(Path(path), encoding, progress)
    except MemoryError:
        raise file_error(path, "is too large for this computer's memory.") from None


def heading_of(path: Path) -> tuple[str, str, str] | None:
    """Return a CFG's station, device and start, without its samples.

    None for other files, and for one that is damaged.
    """
    try:
        if path.suffix.lower() != ".cfg" or path.stat().st_size > limits.TEXT_BYTES:
            return None
        found = parse_configuration(_decoded(parts.Part(path, path.read_bytes()), None, [])[0], path, 1, [])
    except (OSError, DesatError):
        return None
    return found.station, found.device, str(found.start)


def _read(path: Path, chosen: str | None, progress: Progress) -> Record:
    warnings: list[str] = []
    files = parts.load(path, warnings)
    if isinstance(files, parts.Report):
        text, encoding = _decoded(files.text, chosen, warnings)
        return (sel_text.read_plain if sel_text.is_plain(text) else cev.read_compressed)(
            files, text, encoding, warnings
        )
    text, encoding = _decoded(files.cfg, chosen, warnings)
    configuration = parse_configuration(text, files.cfg.path, files.cfg.first_line, warnings)
    cfg = configuration.parsed
    samples = _samples(files.dat, configuration, warnings, progress)
    stamps = Stamps(samples.ticks, cfg.timemult, configuration.nanosecond_ticks)
    timing = timing_of(tuple(map(tuple, cfg.sample_rates)), stamps, samples.numbers, files.cfg.path, warnings)
    if incomplete := sum(bool(np.isnan(raw.min())) for raw in samples.analog):
        warnings.append(f"{incomplete} analog channel(s) have missing samples, which are shown as gaps.")
    header = _text(files.hdr, encoding)
    if earlier_corrections(header):
        warnings.insert(
            0, "This record was altered by desat: see its header. Corrected channels are not corrected again."
        )
    offset_s = configuration.trigger.seconds_since(configuration.start)
    if not 0 <= offset_s <= timing.time_s[-1] + 1e-3:
        where = f"{abs(offset_s):.6g} s {'before' if offset_s < 0 else 'after'} the first sample"
        warnings.append(f"The trigger lies outside the record, {where}. Times are given from the first sample.")
    return Record(
        time_s=timing.time_s,
        analog=tuple(_analog(line, raw) for line, raw in zip(cfg.analog_channels, samples.analog, strict=True)),
        status=tuple(
            StatusChannel(line.name, values, line.ph, line.ccbm, line.y)
            for line, values in zip(cfg.status_channels, samples.status, strict=True)
        ),
        station=configuration.station,
        device=configuration.device,
        frequency_hz=max(cfg.frequency, 0.0),
        start=configuration.start,
        trigger=configuration.trigger,
        rates=timing.rates,
        stamps=_unless_implied(timing.stamps, timing.time_s),
        breaks=timing.breaks,
        numbers=timing.numbers,
        time_codes=configuration.time_codes,
        revision=configuration.revision,
        data_type=cfg.ft,
        encoding=encoding,
        header=header,
        info=_text(files.inf, encoding),
        warnings=tuple(dict.fromkeys(warnings)),
        source=files.source,
    )


def _unless_implied(stamps: Stamps | None, time_s: Floats) -> Stamps | None:
    """Return the timestamps, or None if they are just the times in microseconds, which an export writes anyway."""
    is_plain = stamps is not None and (stamps.multiplier, stamps.nanoseconds) == (1, False)
    return None if stamps and is_plain and np.array_equal(stamps.ticks, np.rint(time_s * 1e6)) else stamps


def _decoded(cfg: parts.Part, chosen: str | None, warnings: list[str]) -> tuple[str, str]:
    encoding = encodings.checked_encoding(chosen) if chosen else encodings.detect(cfg.data)
    if not chosen and encodings.is_guess(encoding):
        warnings.append(f"The text was read as {encoding}, a guess. If names look wrong, choose another encoding.")
    try:
        return cfg.data.decode(encoding), encoding
    except UnicodeError:
        warnings.append(f"Some characters are not valid {encoding} and are shown as \ufffd.")
        return cfg.data.decode(encoding, "replace"), encoding


def _samples(dat: parts.Part, configuration: Configuration, warnings: list[str], progress: Progress) -> Samples:
    cfg = configuration.parsed
    counts = (cfg.analog_count, cfg.status_count)
    if cfg.ft == "ASCII":
        return read_ascii(dat, configuration.revision, counts, warnings, progress)
    samples = read_binary(dat, cfg.ft, counts, cfg.sample_rates[-1][1], warnings)
    if configuration.revision == "1991" and (samples.analog == -1).any():
        warnings.append(
            "0xFFFF marks a missing sample in revision 1991, but recorders use it for -1; it was read as -1."
        )
    return samples


def _text(data: bytes, cfg_encoding: str) -> Text:
    encoding = encodings.detect(data)
    # Between code pages, the configuration has the better evidence, or the analyst's choice.
    if encodings.is_guess(encoding) and not cfg_encoding.startswith(("ascii", "utf")) and len(data) < 200:
        encoding = cfg_encoding
    return Text(data, encoding)


def _analog(line: Any, raw: Floats) -> AnalogChannel:
    return AnalogChannel(
        name=line.name,
        unit=line.uu,
        raw=raw,
        multiplier=line.a,
        offset=line.b,
        phase=line.ph,
        circuit=line.ccbm,
        skew_us=line.skew,
        raw_limits=(line.cmin, line.cmax),
        primary=line.primary,
        secondary=line.secondary,
        side=line.pors,
    )
