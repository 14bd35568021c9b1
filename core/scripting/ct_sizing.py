"""What another CT would have done, as plain data."""

from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from desat.core.analysis import Analysis
from desat.core.ct_sizing.settings import CtData, WhatIf
from desat.core.ct_sizing.what_if import FittedCts
from desat.core.errors import DesatError, Reply
from desat.core.export.simulated import marked, simulated_record
from desat.core.investigation import Investigation
from desat.core.records.formats.writer import draft
from desat.core.review.model import Review


def what_if(
    analysis: Analysis,
    margin: float = 1.0,
    *,
    burden_ohm: float | None = None,
    ratio_times: float = 1.0,
    remanence: float | None = None,
    worst_inception: bool = False,
    ct: dict[str, Any] | None = None,
    output: str | PathLike[str] | None = None,
    overwrite: bool = False,
) -> Reply:
    """`ct` describes the present CTs: `accuracy_class`, `knee_v`, `burden_ohm`, `winding_ohm` and `rated_a`."""
    try:
        change, data = WhatIf(float(margin), burden_ohm, ratio_times, remanence, worst_inception), CtData(**ct or {})
    except (TypeError, ValueError) as error:
        raise DesatError(
            f"{analysis.record.name}: the margin must be a number, and `ct` hold CT data ({error})."
        ) from None
    return what_if_reply(with_ct(Investigation(analysis, Review()), data), change, output, overwrite)


def with_ct(investigation: Investigation, data: CtData) -> Investigation:
    """For every set that saturated."""
    analysis = investigation.analysis
    if problem := data.problem():
        raise DesatError(f"{analysis.record.name}: {problem}")
    cts = {investigation.ct_key(k): data for k in analysis.with_status("corrected", "review") if data != CtData()}
    return Investigation(
        analysis,
        replace(investigation.review, cts=tuple((dict(investigation.review.cts) | cts).items())),
        investigation.others,
    )


def what_if_reply(
    investigation: Investigation, change: WhatIf, output: str | PathLike[str] | None, overwrite: bool
) -> Reply:
    analysis, cts = investigation.analysis, FittedCts(investigation.analysis)
    simulated = cts.simulate(change, dict(investigation.review.cts))
    if output is not None:
        output = marked(Path(output))
        draft(simulated_record(analysis, change, simulated), output).commit(overwrite)
    replays, other = {}, investigation.what_if(simulated)
    for name in investigation.reported():
        with suppress(DesatError):
            outcome = other.replay(name).recorded
            is_modelled = not cts.unknown
            replays[name] = {
                "trips": outcome.trips if is_modelled else None,
                "trip_s": outcome.trip_s if is_modelled else None,
            }
    return {
        "output": None if output is None else str(output),
        "change": change.words(),
        "margin_needed": cts.margin_needed(),
        "worst_error": simulated.worst_error,
        "replays": replays,
        "advice": investigation.corrective_action(cts),
        "notes": list(simulated.cautions),
    }
