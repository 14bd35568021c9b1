"""One record's results as plain data: a line of JSON."""

import math
from collections.abc import Mapping
from dataclasses import asdict

from desat.core.analysis import Analysis
from desat.core.ct_sizing.duty import duty_of
from desat.core.ct_sizing.settings import CtData
from desat.core.errors import Reply
from desat.core.findings.figures import figures, shortest_time_to_saturate_s, worst_error
from desat.core.findings.sentences import summary_words


def correction_reply(analysis: Analysis, cts: Mapping[int, CtData] | None = None) -> Reply:
    """Return what was found and corrected, as the JSON reply."""
    record, corrected = analysis.record, analysis.with_status("corrected")
    main = analysis.timeline.main
    current = main.current if main else None
    return {
        "station": record.station,
        "start": str(record.start),
        "source_sha256": record.source.sha256 if record.source else None,
        "status": analysis.status,
        "summary": summary_words(analysis),
        "worst_error": worst_error(analysis) if corrected else None,
        "time_to_saturate_s": shortest_time_to_saturate_s(analysis),
        "fault_type": main and (main.type if main.kind == "fault" else main.kind),
        "fault_current": current and current.corrected,
        "fault_current_doubtful": current and bool(current.doubt),
        "fault_current_low": current and current.low,
        "fault_current_high": current and current.high,
        "fault_current_unit": main and main.scale.label,
        "fault_duration_s": main and main.duration_s,
        "warnings": list(analysis.warnings),
        "relations": [
            {
                "kind": balance.relation.kind,
                "channels": list(balance.relation.channels),
                "recorded": balance.recorded_share,
                "corrected": balance.corrected_share,
                "used_by_fit": balance.is_used,
            }
            for balance in analysis.balances
        ],
        "channels": [_channel(analysis, index, cts or {}) for index in range(len(analysis.channels))],
    }


def _channel(analysis: Analysis, index: int, cts: Mapping[int, CtData]) -> Reply:
    group = analysis.set_of(index)
    duty = duty_of(analysis, index, cts.get(group.phases[0] if group and index in group.phases else index))
    correction, found = analysis.channels[index], figures(analysis, index)
    return {
        "index": index,
        "name": analysis.record.analog[index].name,
        "status": correction.status,
        "reason": correction.reason,
        "segments": [[segment.start_s, segment.end_s] for segment in correction.segments],
        "segment_statuses": [segment.status for segment in correction.segments],
        "segment_grades": [segment.grade for segment in correction.segments],
        "segment_causes": [segment.cause for segment in correction.segments],
        "witnesses": list(dict.fromkeys(name for window in correction.fit_windows for name in window.references)),
        "expected_error": max(
            (window.expected_error for window in correction.fit_windows if window.expected_error), default=None
        ),
        "error_bound": correction.assessment().error_bound if correction.segments else None,
        "figures": asdict(found) if found else None,
        "duty": None if isinstance(duty, str) else {k: None if v == math.inf else v for k, v in asdict(duty).items()},
        "fits": [asdict(fit) for fit in correction.fits],
    }


def crashed(given: str) -> Reply:
    """Return the reply for a record whose worker process died."""
    return {"input": given, "error": f"{given}: the worker process died, perhaps for lack of memory."}
