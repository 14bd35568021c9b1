"""One record's results as plain data: a line of JSON, a row of a triage table."""

from dataclasses import asdict
from pathlib import Path

from desat.core.analysis import Analysis, analyse
from desat.core.errors import Outline, guarded
from desat.core.files.reader import read
from desat.core.findings.figures import figures, worst_figures
from desat.core.findings.sentences import summary


def outline_of(analysis: Analysis) -> Outline:
    record, corrected = analysis.record, analysis.with_status("corrected")
    worst, quickest = worst_figures(analysis)[:2] if corrected else (None, None)
    main = analysis.timeline.main
    doubtful = any(segment.status != "corrected" for channel in analysis.channels for segment in channel.segments)
    return {
        "station": record.station,
        "start": str(record.start),
        "source_sha256": record.source.sha256 if record.source else None,
        "status": "review"
        if doubtful
        else "corrected"
        if corrected
        else "clean"
        if analysis.with_status("clean")
        else "skipped",
        "summary": summary(analysis),
        "worst_error": worst,
        "time_to_saturate_s": quickest,
        "fault_type": main and (main.type if main.kind == "fault" else main.kind),
        "fault_current": main and main.current_corrected,
        "fault_current_unit": main and main.scale.label,
        "fault_duration_s": main and main.duration_s,
        "warnings": list(analysis.warnings),
        "channels": [_channel(analysis, index) for index in range(len(analysis.channels))],
    }


def _channel(analysis: Analysis, index: int) -> Outline:
    correction, found = analysis.channels[index], figures(analysis, index)
    return {
        "index": index,
        "name": analysis.record.analog[index].name,
        "status": correction.status,
        "reason": correction.reason,
        "segments": [[segment.start_s, segment.end_s] for segment in correction.segments],
        "segment_statuses": [segment.status for segment in correction.segments],
        "segment_causes": [segment.cause for segment in correction.segments],
        "witnesses": list(dict.fromkeys(name for episode in correction.episodes for name in episode.witnesses)),
        "expected_error": max((own.expected_error for own in correction.episodes if own.expected_error), default=None),
        "figures": asdict(found) if found else None,
        "fits": [asdict(fit) for fit in correction.fits],
    }


def crashed(given: str) -> Outline:
    return {"input": given, "error": f"{given}: the worker process died, perhaps for lack of memory."}


def triage(path: str) -> Outline:
    """Analyse without writing anything."""
    return guarded(path, lambda: {**outline_of(analyse(read(Path(path)))), "channels": []})
