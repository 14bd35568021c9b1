"""Build the corrected record that an analysis implies."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from desat.core.analysis import Analysis
from desat.core.correction.assess.learned import checksum
from desat.core.correction.detect.network import model_metadata
from desat.core.correction.results import Correction
from desat.core.findings.sentences import headline
from desat.core.findings.terms import doubt_words, edit_lines, fit_terms
from desat.core.numerics import Floats
from desat.core.records.formats.statement import EarlierCorrection, with_statement
from desat.core.records.record import AnalogChannel, Record, StatusChannel
from desat.core.version import VERSION

_NAME_LIMIT = 64
_DOUBTFUL = (
    (("approximate",), "APPROXIMATE estimates were put in place in"),
    (("forced",), "Estimates were FORCED through a failed check in"),
    (("review", "rejected"), "STILL SATURATED, or possibly so, and left as recorded"),
)
_ASCII_SIGNS = str.maketrans({"±": "+/-", "°": " deg"})


def corrected_record(analysis: Analysis, *, originals: bool = False, markers: bool = False) -> Record:
    """The record with its corrections applied and stated in its header.

    `originals` appends each corrected current as recorded; `markers` appends a status channel
    for each, which is 1 on the rebuilt samples, and others for those that are approximate or forced.
    """
    record, corrected = analysis.record, analysis.with_status("corrected")
    analog, status, entries = list(record.analog), list(record.status), []
    for index in corrected:
        channel, correction = record.analog[index], analysis.channels[index]
        rebuilt = correction.where(lambda segment: segment.assessment.is_estimated)
        analog[index] = with_samples(channel, correction.values, np.flatnonzero(rebuilt))
        spans = tuple((segment.start_s, segment.end_s) for segment in correction.corrected_segments)
        entries.append(EarlierCorrection(index, spans, len(analog) if originals else None))
        if originals:
            analog.append(replace(channel, name=_suffixed(record.label(index), " (recorded)")))
        if markers:
            status.append(StatusChannel(_suffixed(record.label(index), " rebuilt"), rebuilt))
            status += _doubt_markers(record.label(index), correction)
    header = with_statement(record.header, _statement(analysis), entries)
    return replace(record, analog=tuple(analog), status=tuple(status), header=header)


def versions() -> str:
    metadata = model_metadata()
    detector = f"detector {metadata['version']} (SHA-256 {metadata['sha256'][:16]})"
    return f"desat {VERSION}, {detector}, verdict {checksum()[:16]}"


def _doubt_markers(label: str, correction: Correction) -> list[StatusChannel]:
    masks = {
        " approximate": correction.where(lambda segment: segment.grade == "approximate"),
        " forced": correction.where(lambda segment: segment.assessment.is_forced),
    }
    return [StatusChannel(_suffixed(label, suffix), mask) for suffix, mask in masks.items() if mask.any()]


def _suffixed(name: str, suffix: str) -> str:
    return name[: _NAME_LIMIT - len(suffix)] + suffix


def with_samples(channel: AnalogChannel, values: Floats, changed: NDArray[np.intp]) -> AnalogChannel:
    """Only the changed samples get new raw numbers. They are as precise as the recorded ones."""
    raw = channel.raw.astype(np.float64)
    present = raw[np.isfinite(raw)]
    whole = bool((present == np.rint(present)).all())
    decimals = 0 if whole else 6 - int(np.log10(np.abs(present).max()))
    raw[changed] = ((values[changed] - channel.offset) / channel.multiplier).round(decimals).astype(channel.raw.dtype)
    return replace(channel, raw=raw)


def _statement(analysis: Analysis) -> Iterator[str]:
    record = analysis.record
    if analysis.with_status("corrected"):
        yield "This record was ALTERED: current samples lost to CT saturation or clipping were replaced by estimates."
    else:
        yield "This record was reviewed for CT saturation. No sample was replaced."
    for names, heading in _DOUBTFUL:
        if indexes := analysis.having(*names):
            yield f"{heading}: {', '.join(map(record.label, indexes))}"
    if analysis.is_filtered:
        yield "The relay filtered this record, so CT saturation could not be judged."
    if (main := analysis.timeline.main) and main.current:
        yield f"Main event: {headline(main)}"
    if record.source:
        yield f"Source: {record.name}"
        yield f"Source SHA-256 (CFG then DAT, or CFF): {record.source.sha256}"
    yield f"Made by: {versions()}, method '{analysis.method}', line frequency {analysis.frequency_hz:g} Hz"
    yield f"Times are ms from the {record.origin}. Channels count from 0. Margins are three standard errors."
    for index in analysis.with_status("corrected", "review"):
        correction = analysis.channels[index]
        yield f"Channel {index} ({record.label(index)}): {correction.status}. {correction.reason}".strip()
        for segment in correction.segments:
            state = f"left as recorded ({segment.status})"
            if (assessment := segment.assessment).is_estimated:
                state = ", ".join(
                    filter(None, ["replaced", segment.grade, "forced" * assessment.is_forced, doubt_words(assessment)])
                )
            span = f"{record.ms(segment.start_s):.1f} to {record.ms(segment.end_s):.1f}"
            yield f"  {span}: {state}; cause: {segment.cause}"
        for window in (window for window in correction.fit_windows if window.references):
            yield f"  The fit leans on {' and '.join(window.references)}."
        for fit in correction.fits:
            terms = "; ".join(f"{name} {text}" for name, text in fit_terms(fit, record.analog[index].unit).items())
            span = f"{record.ms(fit.start_s):.1f} to {record.ms(fit.end_s):.1f}"
            yield f"  Fit from {span}: {terms.translate(_ASCII_SIGNS)}"
    yield from (f"Analyst's edit: {line}" for line in edit_lines(analysis) or ["none"])
    yield from (f"Analyst's note: {line}" for line in analysis.edits.notes.splitlines())
