"""What another CT would have done, as plain data."""

from contextlib import suppress
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from desat.core.analysis import Analysis
from desat.core.cure.simulated_record import marked, simulated_record
from desat.core.cure.what_if import FittedCts
from desat.core.errors import DesatError, Outline
from desat.core.files.writer import write
from desat.core.review.model import Review
from desat.core.settings import CtData, WhatIf
from desat.core.studies import Studies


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
) -> Outline:
    """`ct` describes the present CTs: `accuracy_class`, `knee_v`, `burden_ohm`, `winding_ohm` and `rated_a`."""
    try:
        change, data = WhatIf(float(margin), burden_ohm, ratio_times, remanence, worst_inception), CtData(**ct or {})
    except (TypeError, ValueError) as error:
        raise DesatError(
            f"{analysis.record.name}: the margin must be a number, and `ct` hold CT data ({error})."
        ) from None
    return outline_of_what_if(with_ct(Studies(analysis, Review()), data), change, output, overwrite)


def with_ct(studies: Studies, data: CtData) -> Studies:
    """For every set that saturated."""
    analysis = studies.analysis
    if problem := data.problem():
        raise DesatError(f"{analysis.record.name}: {problem}")
    cts = {studies.ct_key(k): data for k in analysis.with_status("corrected", "review") if data != CtData()}
    return Studies(
        analysis, replace(studies.review, cts=tuple((dict(studies.review.cts) | cts).items())), studies.others
    )


def outline_of_what_if(
    studies: Studies, change: WhatIf, output: str | PathLike[str] | None, overwrite: bool
) -> Outline:
    analysis, cts = studies.analysis, FittedCts(studies.analysis)
    simulated = cts.simulate(change, dict(studies.review.cts))
    if output is not None:
        output = marked(Path(output))
        write(simulated_record(analysis, change, simulated), output, overwrite=overwrite)
    replays, other = {}, studies.what_if(simulated)
    for name in studies.reported():
        with suppress(DesatError):
            outcome = other.replay(name).recorded
            replays[name] = {"trips": outcome.trips, "trip_s": outcome.trip_s}
    return {
        "output": None if output is None else str(output),
        "change": change.words(),
        "margin_needed": cts.margin_needed(),
        "worst_error": simulated.worst_error,
        "replays": replays,
        "advice": studies.corrective_action(cts),
        "notes": list(simulated.cautions),
    }
