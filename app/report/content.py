"""What the report says, as blocks of rich text. A block is never split between pages."""

import html
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from desat.app.report.charts import Chart
from desat.app.report.pictures import Pictures
from desat.core.analysis import Analysis
from desat.core.export import versions
from desat.core.findings.figures import edit_lines, figure_terms, figures, fit_terms, identity_terms, number, summary
from desat.core.protection import differential, overcurrent
from desat.core.protection.outcome import analyse_remote
from desat.core.review.stored import Review

_LIMITS = (
    "A corrected current is an estimate, not a measurement. A neural network trained on simulated CTs finds the "
    "saturated samples; a least-squares fit of a sinusoid and a decaying offset, made on the other samples and held "
    "to the core's flux, replaces them. The method follows Yang, Zhang, Hao, Lin and Zhang.",
    "Bands are 90 % ones, calibrated on simulated faults; a fit's ± is three standard errors. Neither covers a wrong "
    "stage boundary or a current that the model cannot describe.",
    "Trust the result least where the CT never leaves saturation, where the fault changes during saturation, and "
    "where the record starts with the CT already saturated.",
    "Saturation on transformer inrush and recorder clipping are not corrected. Errors under about 5 % of the peak, "
    "and a slow loss of DC, may go unnoticed: 'clean' is no proof that a CT was accurate.",
)


@dataclass(frozen=True, eq=False)
class Block:
    text: str = ""
    chart: Chart | None = None
    chart_height: int = 170
    leads: bool = False
    """Stays on the same page as the next block."""
    gap: int = 6
    table_top: "Block | None" = None
    """Repeated when this row opens a page."""


def _heading(text: str, level: int = 2) -> Block:
    return Block(f'<h{level} style="color:#12395b">{html.escape(text)}</h{level}>', leads=True)


def _paragraphs(lines: Iterable[str], mark: str = "") -> Iterator[Block]:
    # Very long notes are cut into pieces that fit a page.
    return (
        Block(f"<p>{mark * (not at)}{html.escape(line[at : at + 2500])}</p>")
        for line in lines
        for at in range(0, len(line), 2500)
    )


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]], widths: Sequence[int]) -> Iterator[Block]:
    """A block for each row, so that a page can end between any two."""

    def row(cells: Sequence[str], style: str) -> str:
        texts = (f'<td width="{w}%" style="{style}">{html.escape(c)}</td>' for c, w in zip(cells, widths, strict=True))
        look = 'width="100%" cellpadding="2" style="border-collapse:collapse; font-size:10px"'
        return f"<table {look}><tr>{''.join(texts)}</tr></table>"

    top = Block(row(headings, "background:#e9edf1; font-weight:bold"), leads=True, gap=0) if headings else None
    if top:
        yield top
    for count, cells in enumerate(rows, 1):
        yield Block(row(cells, "border-bottom:1px solid #d8dce1"), gap=8 * (count == len(rows)), table_top=top)


def blocks(analysis: Analysis, review: Review) -> Iterator[Block]:
    record, pictures = analysis.record, Pictures(analysis)
    replays = list(_replays(analysis, review, pictures))
    yield _heading("CT saturation report", 1)
    yield Block(f"<p><b>{html.escape(summary(analysis))}</b></p>")
    yield from _paragraphs(verdict for verdict, _ in replays)
    yield _heading("Record")
    made = {"Made with": f"{versions()}, method '{analysis.method}'"}
    yield from _table((), list((identity_terms(analysis) | made).items()), (16, 84))
    yield from _paragraphs(
        [
            "The checksum is of the CFG followed by the DAT, or of the CFF. "
            "Times are from the trigger, and values are in the record's own units."
        ]
    )
    yield from _paragraphs(analysis.warnings, "<b>Reading warning:</b> ")
    flagged = analysis.with_status("corrected", "review")
    if clean := analysis.with_status("clean"):
        yield from _paragraphs([f"No saturation found in: {', '.join(map(record.label, clean))}."])
    if flagged:
        yield _heading("Saturated currents")
    for index in flagged:
        yield from _channel(analysis, index, pictures)
    if not flagged and clean:
        largest = sorted(clean, key=lambda index: -record.analog[index].peak)
        for index in sorted(largest[:3]):
            yield _heading(f"{record.label(index)}: clean", 3)
            yield Block(chart=pictures.overlay(index), chart_height=130)
    for _, section in replays:
        yield from section
    yield _heading("Analyst's edits and notes")
    yield from _paragraphs(edit_lines(analysis, record.trigger_s) or ["No edits: the result is the automatic one."])
    yield from _paragraphs(analysis.edits.notes.splitlines(), "<b>Note:</b> ")
    yield _heading("Method and limits")
    if analysis.method == "paper":
        yield from _paragraphs(
            ["This report uses the published recipe, for comparison: a four-parameter fit with no flux check."]
        )
    yield from _paragraphs(_LIMITS)


def _channel(analysis: Analysis, index: int, pictures: Pictures) -> Iterator[Block]:
    record, correction = analysis.record, analysis.channels[index]
    unit = record.analog[index].unit

    def span(start_s: float, end_s: float) -> str:
        return f"{1000 * (start_s - record.trigger_s):.1f} to {1000 * (end_s - record.trigger_s):.1f}"

    yield _heading(f"{record.label(index)}: {correction.status}", 3)
    yield Block(chart=pictures.overlay(index))
    yield from _paragraphs([correction.reason])
    if found := figures(analysis, index):
        terms = figure_terms(found, unit)
        headings = [f"{name}, recorded → corrected" if "→" in value else name for name, value in terms.items()]
        yield from _table(headings, [list(terms.values())], (30, 34, 18, 18))
    if fits := [{"Fit, ms": span(fit.start_s, fit.end_s), **fit_terms(fit, unit)} for fit in correction.fits]:
        yield from _table(list(fits[0]), [list(fit.values()) for fit in fits], (14, 16, 12, 10, 14, 6, 9, 19))
    rows = [
        [
            span(segment.start_s, segment.end_s),
            segment.status
            + ", accepted" * (segment.accepted and segment.status == "corrected")
            + ", forced" * segment.forced,
            f"{100 * segment.error_share:.0f} % of the peak" if segment.event else "not estimated",
            f"± {number(float(segment.band.max()), 2)} {unit}" if segment.status == "corrected" else "",
        ]
        for segment in correction.segments
    ]
    yield from _table(("Segment, ms", "Status", "Largest error", "Widest 90 % band"), rows, (25, 25, 25, 25))


def _replays(analysis: Analysis, review: Review, pictures: Pictures) -> Iterator[tuple[str, list[Block]]]:
    """Each replay's verdict, and its section."""

    def section(
        title: str,
        replay: differential.DifferentialReplay | overcurrent.OvercurrentReplay,
        charts: Iterable[Chart],
        caveat: str,
    ) -> tuple[str, list[Block]]:
        return f"{title}: {replay.verdict}", [
            _heading(title),
            Block(f"<p><b>{html.escape(replay.verdict)}</b> {html.escape(replay.description)}</p>", leads=True),
            *(Block(chart=chart, chart_height=180) for chart in charts),
            Block(chart=pictures.trips(replay.recorded, replay.corrected), chart_height=95),
            *_paragraphs([*replay.cautions, caveat]),
        ]

    if settings := review.differential:
        far = analyse_remote(settings.remote_record, analysis) if settings.remote_record else None
        replay = differential.replay_differential(analysis, settings, far)
        identity = f" Remote record's SHA-256: {far.record.source.sha256}." if far and far.record.source else ""
        yield section("Differential replay", replay, pictures.differential(replay), differential.CAVEAT + identity)
    if review.overcurrent:
        timed = overcurrent.replay_overcurrent(analysis, review.overcurrent)
        yield section("Overcurrent replay", timed, [pictures.overcurrent(timed)], overcurrent.CAVEAT)
