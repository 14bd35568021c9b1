"""What a report is made of, whichever format it is written in. All text is plain."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from desat.app.charts import Chart


@dataclass(frozen=True)
class Heading:
    """A heading of the report."""

    text: str
    level: int = 2
    """1 is the title."""
    opens_page: bool = False


@dataclass(frozen=True)
class Paragraph:
    """A paragraph of the report."""

    text: str = ""
    lead: str = ""
    """Words that stand in bold before the text."""
    leads: bool = False
    """Stays on the same page as the next block."""


@dataclass(frozen=True)
class Table:
    """A table of the report."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    widths: Sequence[int]
    """Each column's width, in per cent of the table's."""
    caption: str = ""


@dataclass(frozen=True, eq=False)
class Figure:
    """Charts that stand one above the other, with a caption."""

    charts: Sequence[tuple[Chart, int]]
    """One above the other, each with its height in pixels."""
    caption: str


@dataclass(frozen=True)
class Picture:
    """A view of the window that the analyst added, with their caption."""

    png: bytes
    caption: str


Block = Heading | Paragraph | Table | Figure | Picture


def paragraphs(lines: Iterable[str], lead: str = "") -> Iterator[Block]:
    """Return a paragraph for each line that is not empty."""
    return (Paragraph(line, lead) for line in lines if line)
