"""Build the corrected record that an analysis implies."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from desat.core.analysis import Analysis
from desat.core.circuits.channels import base_units
from desat.core.correction.assess.learned import checksum
from desat.core.correction.detect.network import model_metadata
from desat.core.correction.results import Correction
from desat.core.errors import DesatError
from desat.core.export import shaping
from desat.core.findings.sentences import headline
from desat.core.findings.terms import doubt_words, edit_lines, fit_terms
from desat.core.numerics import Floats
from desat.core.records.formats.relay_header import FILTERED_MARK, INSTANTANEOUS_MARK, is_converted_report
from desat.core.records.formats.statement import (
    EarlierCorrection,
    earlier_corrections,
    with_statement,
    without_data_lines,
)
from desat.core.records.record import AnalogChannel, Record, StatusChannel
from desat.core.review.model import ExportOptions
from desat.core.review.request import channel_index
from desat.core.version import VERSION

SIDES: dict[str, Literal["P", "S"]] = {"primary": "P", "secondary": "S"}
_NAME_LIMIT = 64
_LARGEST_SECONDARY = 1000.0
"""Amperes or volts, at the peak. No relay's input takes more."""
_DOUBTFUL = (
    (("approximate",), "APPROXIMATE corrections were applied in"),
    (("forced",), "Estimates were FORCED through a failed check in"),
    (("review", "rejected"), "STILL SATURATED, or possibly so, and left as recorded"),
)
_ASCII_SIGNS = str.maketrans({"±": "+/-", "°": " deg"})


def corrected_record(
    analysis: Analysis,
    *,
    originals: bool = False,
    markers: bool = False,
    span_ms: tuple[float, float] | None = None,
    channels: Iterable[int | str] | None = None,
    status_channels: Iterable[int | str] | None = None,
    side: str | None = None,
    sample_rate: float | None = None,
    pre_fault_cycles: float | None = None,
) -> Record:
    """Return the record with its corrections applied and stated in its header.

    `originals` appends each corrected current as recorded; `markers` appends a status channel for each, which is 1 on
    the rebuilt samples, and others for those that are approximate or forced. The rest shape it for a test set.
    """
    if side is not None and side not in SIDES:
        raise DesatError(f"{analysis.record.name}: the side is 'primary' or 'secondary', not '{side}'.")
    analog, status = (None if names is None else tuple(map(str, names)) for names in (channels, status_channels))
    shape = span_ms, analog, status, SIDES.get(side or ""), sample_rate, pre_fault_cycles
    return exported(analysis, ExportOptions("cfg", None, None, originals, markers, *shape))[0]


def exported(analysis: Analysis, options: ExportOptions) -> tuple[Record, list[str]]:
    """Return the record to export, and what was done to it beyond the correction."""
    source = analysis.record
    if problem := options.problem():
        raise DesatError(f"{source.name}: {problem}")
    kept = list(range(len(source.analog)))
    kept = (
        kept
        if options.channels is None
        else list(dict.fromkeys(channel_index(source, name) for name in options.channels))
    )
    record, entries, origins = _with_corrections(analysis, kept, options)
    shaping.check_size(record, options, analysis.frequency_hz)
    steps = []
    if options.channels is not None:
        steps.append(f"Only these analog channels were kept: {', '.join(map(source.label, kept))}.")
    if options.status_channels is not None:
        steps.append("Some status channels were left out.")
    if options.side:
        record, words = _converted(analysis, record, origins, options.side)
        steps.append(words)
    first_s = 0.0
    if options.span_ms:
        record, first_s, words = shaping.cut(record, options.span_ms)
        steps.append(words)
    if options.sample_rate:
        record, words = shaping.resampled(
            record, options.sample_rate, analysis.frequency_hz, filtered=analysis.is_filtered
        )
        steps.append(words)
    if options.pre_fault_cycles:
        events = (
            seen.start_s
            for seen in analysis.timeline.views
            if seen.kind != "frequency" and (seen.end_s or np.inf) > first_s
        )
        steady_s = min(events, default=np.inf) - first_s
        record, added_s, words = shaping.with_pre_fault(
            record, options.pre_fault_cycles, analysis.frequency_hz, steady_s
        )
        first_s -= added_s
        steps.append(words)
    header, known = source.header, (_known_side(analysis, k) for k in origins)
    record = replace(record, analog=tuple(replace(c, known_ratio=k) for c, k in zip(record.analog, known, strict=True)))
    if steps:
        # An earlier statement's indexes and times no longer hold, so this one takes its corrections over.
        earlier = [e for e in earlier_corrections(header) if e.channel in kept]
        entries += [
            EarlierCorrection(
                kept.index(e.channel),
                e.segments_s,
                kept.index(e.original_channel) if e.original_channel in kept else None,
            )
            for e in earlier
        ]
        header = without_data_lines(header)
        entries = [
            replace(
                e,
                segments_s=tuple(
                    (a - first_s, b - first_s)
                    for a, b in e.segments_s
                    if b >= first_s and a - first_s <= record.duration_s
                ),
            )
            for e in entries
        ]
    lines = [*_statement(analysis), *_scaling(analysis, options), *(f"Shaped for export: {step}" for step in steps)]
    return replace(record, header=with_statement(header, lines, entries)), steps


def _with_corrections(
    analysis: Analysis, kept: list[int], options: ExportOptions
) -> tuple[Record, list[EarlierCorrection], list[int]]:
    """Return the corrected record, what its header states, and the source's channel behind each analog one."""
    record, origins, entries = analysis.record, list(kept), []
    analog = [record.analog[index] for index in kept]
    status = list(
        record.status if options.status_channels is None else (_flag(record, name) for name in options.status_channels)
    )
    for at, index in enumerate(kept):
        channel, correction = record.analog[index], analysis.channels[index]
        if correction.status != "corrected":
            continue
        rebuilt = correction.where(lambda segment: segment.assessment.is_estimated)
        analog[at] = with_samples(channel, correction.values, np.flatnonzero(rebuilt))
        spans = tuple((segment.start_s, segment.end_s) for segment in correction.corrected_segments)
        entries.append(EarlierCorrection(at, spans, len(analog) if options.originals else None))
        if options.originals:
            analog.append(replace(channel, name=_suffixed(record.label(index), " (recorded)")))
            origins.append(index)
        if options.markers:
            status += [
                StatusChannel(_suffixed(record.label(index), " rebuilt"), rebuilt),
                *_doubt_markers(record.label(index), correction),
            ]
    return replace(record, analog=tuple(analog), status=tuple(status)), entries, origins


def _flag(record: Record, name: str) -> StatusChannel:
    """Return a status channel, by its name first, since status channels are often named by numbers."""
    named = [flag for flag in record.status if flag.name.strip().casefold() == name.strip().casefold()]
    if not named and not (name.isdecimal() and len(name) < 9 and int(name) < len(record.status)):
        raise DesatError(f"{record.name}: has no status channel '{name}'.")
    return named[0] if named else record.status[int(name)]


def _converted(analysis: Analysis, record: Record, origins: list[int], side: str) -> tuple[Record, str]:
    circuits, word = analysis.circuits, "primary" if side == "P" else "secondary"
    channels = [
        shaping.on_side(channel, circuits.scale(k, side), circuits.ratios[k], side)
        for channel, k in zip(record.analog, origins, strict=True)
    ]
    if not any(channels):
        raise DesatError(f"{record.name}: states no ratios, so it has no {word} values. Enter them under Circuits.")
    analog = tuple(new or old for new, old in zip(channels, record.analog, strict=True))
    return replace(
        record, analog=analog
    ), f"Converted to {word} values. {unconverted_words(analysis, origins, side)}".strip()


def unconverted_words(analysis: Analysis, indexes: Iterable[int], side: str) -> str:
    """Return which of these currents and voltages cannot be brought to a side. Empty if all can."""
    circuits = analysis.circuits
    left = (
        analysis.record.label(k)
        for k in dict.fromkeys(indexes)
        if circuits.roles[k].kind != "other" and (circuits.ratios[k] is None or circuits.scale(k, side).side != side)
    )
    return (
        f"NOT converted, for lack of a ratio, and left on their own side: {names}."
        if (names := ", ".join(left))
        else ""
    )


def _known_side(analysis: Analysis, index: int) -> tuple[float, float, str] | None:
    """Return the ratio and the side that desat knows for a channel, for a format that must flag one."""
    circuits, channel = analysis.circuits, analysis.record.analog[index]
    if ratio := circuits.ratios[index]:
        return ratio.primary, ratio.secondary, ratio.side
    role, size = circuits.roles[index], channel.peak * (base_units(channel) or 0)
    is_beyond_a_secondary = role.kind != "other" and size > _LARGEST_SECONDARY
    is_primary = is_beyond_a_secondary or (
        bool(base_units(channel)) and is_converted_report(str(analysis.record.header))
    )
    return (1.0, 1.0, "P") if is_primary else None


def _scaling(analysis: Analysis, options: ExportOptions) -> Iterator[str]:
    """Yield what a reader must know of an event report's RMS scaling."""
    record, is_scaled = analysis.record, analysis.circuits.is_rms_scaled
    if record.revision == "CEV" or (is_scaled and options.side):
        yield "The source's RMS-scaled currents and voltages were multiplied by 1.414, where they were converted."
    if is_scaled and not options.side:
        yield (
            "The currents and voltages are RMS-scaled, as in the source: "
            "multiply them by 1.414 for instantaneous values."
        )
    elif record.revision == "CEV" or is_converted_report(str(record.header)):
        yield INSTANTANEOUS_MARK


def versions() -> str:
    """Return what made a result: the versions of desat and of its two models."""
    metadata = model_metadata()
    detector = f"detector {metadata['version']} (SHA-256 {metadata['sha256'][:16]})"
    return f"desat {VERSION}, {detector}, assessment {checksum()[:16]}"


def _doubt_markers(label: str, correction: Correction) -> list[StatusChannel]:
    masks = {
        " approximate": correction.where(lambda segment: segment.grade == "approximate"),
        " forced": correction.where(lambda segment: segment.assessment.is_forced),
    }
    return [StatusChannel(_suffixed(label, suffix), mask) for suffix, mask in masks.items() if mask.any()]


def _suffixed(name: str, suffix: str) -> str:
    return name[: _NAME_LIMIT - len(suffix)] + suffix


def with_samples(channel: AnalogChannel, values: Floats, changed: NDArray[np.intp]) -> AnalogChannel:
    """Return a channel with new values.

    Only the changed samples get new raw numbers. They are as precise as the recorded ones.
    """
    raw = channel.raw.astype(np.float64)
    present = raw[np.isfinite(raw)]
    whole = bool((present == np.rint(present)).all())
    decimals = 0 if whole else 6 - int(np.log10(np.abs(present).max()))
    raw[changed] = ((values[changed] - channel.offset) / channel.multiplier).round(decimals).astype(channel.raw.dtype)
    return replace(channel, raw=raw)


def _statement(analysis: Analysis) -> Iterator[str]:
    record = analysis.record
    if analysis.with_status("corrected"):
        yield (
            "This record was ALTERED: current samples lost to CT saturation or clipping were corrected with estimates."
        )
    elif analysis.with_status("clean", "review"):
        yield "This record was reviewed for CT saturation. No sample was changed."
    else:
        yield "CT saturation was NOT judged in this export: no current was analysed. No sample was changed."
    for names, heading in _DOUBTFUL:
        if indexes := analysis.having(*names):
            yield f"{heading}: {', '.join(map(record.label, indexes))}"
    if analysis.is_filtered:
        yield f"{FILTERED_MARK} CT saturation could not be judged."
    if (main := analysis.timeline.main) and main.current:
        yield f"Main event: {headline(main)}"
    if record.source:
        yield f"Source: {record.name}"
        yield f"Source SHA-256 (CFG then DAT, or CFF): {record.source.sha256}"
    yield f"Made by: {versions()}, method '{analysis.method}', line frequency {analysis.frequency_hz:g} Hz"
    yield f"Times are ms from the {record.origin}. Channels count from 0, as in the source."
    yield "A fit's +/- is three standard errors."
    for index in analysis.with_status("corrected", "review"):
        correction = analysis.channels[index]
        yield f"Channel {index} ({record.label(index)}): {correction.status}. {correction.reason}".strip()
        for segment in correction.segments:
            state = f"left as recorded ({segment.status})"
            if (assessment := segment.assessment).is_estimated:
                state = ", ".join(
                    filter(
                        None,
                        [
                            "corrected",
                            segment.grade,
                            "forced" * assessment.is_forced,
                            "drawn by the analyst" * segment.is_drawn,
                            doubt_words(assessment),
                        ],
                    )
                )
            span = f"{record.ms(segment.start_s):.1f} to {record.ms(segment.end_s):.1f}"
            yield f"  {span}: {state}; cause: {segment.cause if segment.is_detected else 'none found'}"
        for window in (window for window in correction.fit_windows if window.references):
            yield f"  The fit also uses {' and '.join(window.references)}."
        for fit in correction.fits:
            terms = "; ".join(f"{name} {text}" for name, text in fit_terms(fit, record.analog[index].unit).items())
            span = f"{record.ms(fit.start_s):.1f} to {record.ms(fit.end_s):.1f}"
            yield f"  Fit from {span}: {terms.translate(_ASCII_SIGNS)}"
    yield from (f"Analyst's edit: {line}" for line in edit_lines(analysis) or ["none"])
    yield from (f"Analyst's note: {line}" for line in analysis.edits.notes.splitlines())
