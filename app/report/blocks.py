"""The report's building blocks, in rich text. A block is never split between pages."""

import html
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from desat.app.charts import Chart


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
    opens_page: bool = False


def heading(text: str, level: int = 2, *, opens_page: bool = False) -> Block:
    return Block(
        f'<h{level} style="color:#12395b">{html.escape(text)}</h{level}>', leads=True, opens_page=opens_page, gap=3
    )


def paragraphs(lines: Iterable[str], mark: str = "") -> Iterator[Block]:
    # Very long notes are cut into pieces that fit a page.
    return (
        Block(f"<p>{mark * (not at)}{html.escape(line[at : at + 2500])}</p>")
        for line in lines
        for at in range(0, len(line), 2500)
    )


def table(headings: Sequence[str], rows: Sequence[Sequence[str]], widths: Sequence[int]) -> Iterator[Block]:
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


def lead_in(title: str, text: str, *, leads: bool = False) -> Block:
    return Block(f"<p><b>{html.escape(title)}</b> {html.escape(text)}</p>", leads=leads, gap=4)
