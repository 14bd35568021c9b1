"""Every input that a conclusion rests on, so that another engineer can check the report."""

from collections.abc import Iterator

from desat.app.report.blocks import Block, Heading, Table
from desat.core.analysis import Analysis
from desat.core.ct_sizing.advice import error_words
from desat.core.ct_sizing.settings import CtData
from desat.core.errors import DesatError
from desat.core.export.corrected import versions
from desat.core.findings.terms import edit_lines, ratio_words
from desat.core.investigation import Investigation
from desat.core.measuring.quantities import capitalised

Row = tuple[str, str]
_MOST_SETS, _MOST_EDITS, _LONGEST_CELL = 16, 30, 1500


def inputs(investigation: Investigation) -> Iterator[Block]:
    """Yield the table of inputs, and the what-ifs that were tried."""
    rows = [
        *_records(investigation),
        *_plant(investigation),
        *_settings(investigation),
        *_edits(investigation.analysis),
    ]
    rows.append(("Software", f"{versions()}, method '{investigation.analysis.method}'"))
    cells = [
        (name * (not at), text[at : at + _LONGEST_CELL])
        for name, text in rows
        for at in range(0, len(text), _LONGEST_CELL)
    ]
    yield Heading("Inputs")
    yield Table((), cells, (20, 80))
    if tried := list(_what_ifs(investigation)):
        yield Table(("What-if", "Simulated result"), tried, (40, 60), "Other CTs that were tried.")


def _records(investigation: Investigation) -> Iterator[Row]:
    linked = [
        (one.analysis, one.alignment) for one in investigation.others if one.analysis is not investigation.analysis
    ]
    for analysis, alignment in [(investigation.analysis, ""), *linked]:
        record = analysis.record
        checksum = f" SHA-256 {record.source.sha256}." if record.source else ""
        check = f"Instrument transformer check: {analysis.timeline.instruments}."
        yield "Linked record" if alignment else "Record", f"{record.name}.{checksum} {check} {alignment}".strip()


def _plant(investigation: Investigation) -> Iterator[Row]:
    analysis = investigation.analysis
    ratios = (f"{group.name} {ratio_words(analysis, group.phases[0])}" for group in analysis.circuits.sets[:_MOST_SETS])
    yield "Ratios", "; ".join(ratios) or "none"
    for index, _ in investigation.review.cts:
        group = analysis.set_of(index)
        yield f"CT {group.name if group else analysis.record.label(index)}", _ct_words(investigation.ct_data(index))
    if investigation.line:
        yield "Line data", f"{investigation.line.words()} {investigation.line_source}"


def _ct_words(data: CtData) -> str:
    parts = {
        f"class {data.accuracy_class}": data.accuracy_class,
        f"knee {data.knee_v or 0:g} V": data.knee_v,
        f"burden {data.burden_ohm or 0:g} Ω" if data.burden_ohm else "burden not given": True,
        f"winding {data.winding_ohm:g} Ω": True,
        f"rated {data.rated_a or 0:g} A": data.rated_a,
    }
    return capitalised(", ".join(words for words, applies in parts.items() if applies))


def _settings(investigation: Investigation) -> Iterator[Row]:
    """Yield the settings of a maker's relay. A generic element's stand in its own section."""
    for relay in (replay.relay for replay in investigation.set_up_replays() if replay.relay.trip_settings):
        files = ", ".join(file.name for file in investigation.relay_choices.files) or "the record's header"
        values = "; ".join(f"{row.name} = {row.value}" for row in relay.trip_settings)
        yield f"{relay.title} settings", f"From {files}. {values}"
        if relay.changes:
            yield "Settings changed", "; ".join(f"{name} = {value}" for name, value in relay.changes)


def _edits(analysis: Analysis) -> Iterator[Row]:
    lines = edit_lines(analysis) or ["None"]
    lines[_MOST_EDITS:] = [f"and {len(lines) - _MOST_EDITS} more, in the review file"] if lines[_MOST_EDITS:] else []
    yield "Analyst's edits", "; ".join(lines)


def _what_ifs(investigation: Investigation) -> Iterator[Row]:
    review = investigation.review
    for change in dict.fromkeys([*review.what_ifs_tried, *filter(None, [review.what_if])]):
        try:
            simulated = investigation.simulate(change)
            outcomes = [outcome.words for outcome in investigation.outcomes_behind(simulated).values()]
            result = " ".join([f"{capitalised(error_words(simulated.worst_error))}.", *outcomes])
        except DesatError as error:
            result = str(error)
        yield capitalised(change.words()), result
