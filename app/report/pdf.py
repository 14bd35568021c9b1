"""Lay a report's blocks out on A4 pages."""

import html
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from PySide6.QtCore import QBuffer, QMarginsF, QPoint, QRect, QRectF, QSize, Qt
from PySide6.QtGui import (
    QAbstractTextDocumentLayout,
    QFont,
    QImage,
    QPagedPaintDevice,
    QPageSize,
    QPainter,
    QPalette,
    QPdfWriter,
    QTextDocument,
)

from desat.app.charts import Chart
from desat.app.report.blocks import Block, Figure, Heading, Paragraph, Picture, Table
from desat.app.report.charts import WIDTH, fitted_size, picture_of, render
from desat.core.errors import Progress

# Lengths are in pixels of 1/96 inch.
_LEFT, _TOP, _HEIGHT = 62, 52, 1000
_PAGE = (794, 1123)
_HEADING_GAP = 8
_LONGEST_TEXT = 2500
"""Letters that fit a page."""


@dataclass(frozen=True, eq=False)
class _Piece:
    """Rich text or a chart, which is never split between pages."""

    text: str = ""
    chart: Chart | None = None
    chart_height: int = 0
    image: QImage | None = None
    leads: bool = False
    gap: int = 5
    table_top: "_Piece | None" = None
    """Repeated when this row opens a page."""
    opens_page: bool = False


Placed = tuple[_Piece, QTextDocument, float]


def pdf_bytes(blocks: Iterable[Block], name: str, footer: str, progress: Progress) -> bytes:
    """Return the blocks as a PDF. `name` is the record's, and `footer` stands on every page."""
    buffer = QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(96)
    writer.setTitle(f"Disturbance report: {name}")
    writer.setCreator("desat")
    with QPainter(writer) as painter:
        paint_pages(painter, writer, blocks, footer, progress)
    return bytes(buffer.data().data())


def paint_pages(
    painter: QPainter, device: QPagedPaintDevice, blocks: Iterable[Block], footer: str, progress: Progress
) -> None:
    """Paint the blocks on a PDF or a printer, scaled to fit its paper."""
    counts, scale = Counter[str](), min(device.width() / _PAGE[0], device.height() / _PAGE[1])
    pages = _paginated(piece for block in blocks for piece in _pieces(block, counts))
    painter.scale(scale, scale)
    for number, page in enumerate(pages, 1):
        progress((number - 1) / len(pages))
        if number > 1:
            device.newPage()
        for placed in page:
            _draw(painter, placed)
        _draw_footer(painter, footer, f"Page {number} of {len(pages)}")


def first_page_image(blocks: Iterable[Block], sharpness: float) -> QImage:
    """Return the first page as a picture, with `sharpness` pixels to each 1/96 inch."""
    counts = Counter[str]()
    image = QImage(QSize(*_PAGE) * sharpness, QImage.Format.Format_RGB32)
    image.setDevicePixelRatio(sharpness)
    image.fill(Qt.GlobalColor.white)
    with QPainter(image) as painter:
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
        for placed in _paginated(piece for block in blocks for piece in _pieces(block, counts))[0]:
            _draw(painter, placed)
    return image


def _pieces(block: Block, counts: Counter[str]) -> Iterator[_Piece]:
    def caption(kind: str, text: str) -> str:
        counts[kind] += 1
        return f'<p style="font-size:10px; color:#444"><i>{kind} {counts[kind]}. {html.escape(text)}</i></p>'

    match block:
        case Heading(text, level, opens_page):
            markup = f'<h{level} style="color:#12395b">{html.escape(text)}</h{level}>'
            yield _Piece(markup, leads=True, opens_page=opens_page, gap=3)
        case Paragraph(text, lead, leads):
            for at in range(0, len(text) or 1, _LONGEST_TEXT):
                bold = f"<b>{html.escape(lead)}</b> " if lead and not at else ""
                words = html.escape(text[at : at + _LONGEST_TEXT]).replace(" %", "&nbsp;%")
                yield _Piece(f"<p>{bold}{words}</p>", leads=leads)
        case Figure(charts, text):
            yield from (_Piece(chart=chart, chart_height=height, leads=True, gap=0) for chart, height in charts)
            yield _Piece(caption("Figure", text), gap=8)
        case Picture(png, text):
            image = picture_of(png)
            yield _Piece(image=image, chart_height=fitted_size(image).height(), leads=True, gap=0)
            yield _Piece(caption("Figure", text), gap=8)
        case Table(headings, rows, widths, text):
            if text:
                yield _Piece(caption("Table", text), leads=True, gap=0)
            look = "background:#e9edf1; font-weight:bold"
            top = _Piece(_row(headings, widths, look), leads=True, gap=0) if headings else None
            yield from filter(None, [top])
            for count, cells in enumerate(rows, 1):
                markup = _row(cells, widths, "border-bottom:1px solid #d8dce1")
                yield _Piece(markup, gap=8 * (count == len(rows)), table_top=top)


def _row(cells: Sequence[str], widths: Sequence[int], style: str) -> str:
    texts = (f'<td width="{w}%" style="{style}">{html.escape(c)}</td>' for c, w in zip(cells, widths, strict=True))
    look = 'width="100%" cellpadding="2" style="border-collapse:collapse; font-size:10px"'
    return f"<table {look}><tr>{''.join(texts)}</tr></table>"


def _font(pixels: int) -> QFont:
    font = QFont()
    font.setPixelSize(pixels)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return font


def _typeset(piece: _Piece) -> tuple[QTextDocument, float]:
    document = QTextDocument()
    document.setDefaultFont(_font(11))
    document.setDocumentMargin(0)
    document.setUseDesignMetrics(True)
    document.setHtml(piece.text)
    document.setTextWidth(WIDTH)
    return document, (piece.chart_height or document.size().height()) + piece.gap


def _paginated(content: Iterable[_Piece]) -> list[list[Placed]]:
    pages: list[list[Placed]] = [[]]
    group: list[_Piece] = []
    used = 0.0
    for piece in content:
        group.append(piece)
        if piece.leads:
            continue
        typeset = [_typeset(member) for member in group]
        full = used + _HEADING_GAP * len(group) + sum(height for _, height in typeset) > _HEIGHT
        if pages[-1] and (full or group[0].opens_page):
            pages.append([])
            used = 0.0
            if piece.table_top and len(group) == 1:
                group, typeset = [piece.table_top, piece], [_typeset(piece.table_top), *typeset]
        for member, (document, height) in zip(group, typeset, strict=True):
            used += _HEADING_GAP if member.leads and member.gap else 0
            pages[-1].append((member, document, used))
            used += height
        group = []
    return pages


def _draw(painter: QPainter, placed: Placed) -> None:
    piece, document, top = placed
    painter.save()
    painter.translate(_LEFT, _TOP + top)
    if piece.image:
        painter.drawImage(QRect(QPoint(), fitted_size(piece.image)), piece.image)
    elif piece.chart:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        painter.drawImage(QRectF(0, 0, WIDTH, piece.chart_height), render(piece.chart, WIDTH, piece.chart_height))
    else:
        # The application's palette may be the dark one.
        context = QAbstractTextDocumentLayout.PaintContext()
        context.palette = QPalette(Qt.GlobalColor.white)
        document.documentLayout().draw(painter, context)
    painter.restore()


def _draw_footer(painter: QPainter, footer: str, page: str) -> None:
    painter.setFont(_font(9))
    painter.setPen(Qt.GlobalColor.darkGray)
    box = QRectF(_LEFT, _TOP + _HEIGHT + 18, WIDTH, 16)
    painter.drawText(
        box,
        Qt.AlignmentFlag.AlignLeft,
        painter.fontMetrics().elidedText(footer, Qt.TextElideMode.ElideLeft, WIDTH - 60),
    )
    painter.drawText(box, Qt.AlignmentFlag.AlignRight, page)
