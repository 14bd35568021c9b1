"""Lay a report's blocks out on A4 pages."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from PySide6.QtCore import QBuffer, QMarginsF, QPoint, QRect, QRectF, QSize, Qt
from PySide6.QtGui import QImage, QPagedPaintDevice, QPageSize, QPainter, QPdfWriter

from desat.app.charts import Chart
from desat.app.report.blocks import Block, Figure, Heading, Paragraph, Picture, Table
from desat.app.report.charts import WIDTH, fitted_size, picture_of, render
from desat.app.report.typesetting import Row, Style
from desat.core.errors import Progress

# Lengths are in pixels of 1/96 inch.
_LEFT, _TOP, _HEIGHT = 62, 52, 1000
_PAGE = (794, 1123)
_HEADING_GAP = 8
_LONGEST_TEXT = 2500
"""Letters that fit a page."""
_HEADING_PIXELS = {1: 22, 2: 17, 3: 13}
_BODY = Style(11)
_CAPTION = Style(10, "#444", is_italic=True)
_TABLE_TOP = Style(10, is_bold=True, padding=2, background="#e9edf1")
_TABLE_ROW = Style(10, padding=2, rule="#d8dce1")
_FOOTER = Style(9)


@dataclass(frozen=True, eq=False)
class _Piece:
    """Text, a chart or a picture, which is never split between pages."""

    text: Row | None = None
    chart: Chart | None = None
    chart_height: int = 0
    image: QImage | None = None
    leads: bool = False
    gap: int = 5
    table_top: "_Piece | None" = None
    """Repeated when this row opens a page."""
    opens_page: bool = False

    @property
    def height(self) -> float:
        """The room that it takes, with the gap below it."""
        return (self.text.height if self.text else self.chart_height) + self.gap


Placed = tuple[_Piece, float]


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
    def caption(kind: str, text: str) -> Row:
        counts[kind] += 1
        return Row([f"{kind} {counts[kind]}. {text}"], [WIDTH], _CAPTION)

    match block:
        case Heading(text, level, opens_page):
            style = Style(_HEADING_PIXELS[level], "#12395b", is_bold=True)
            yield _Piece(Row([text], [WIDTH], style), leads=True, opens_page=opens_page, gap=3)
        case Paragraph(text, lead, leads):
            for at in range(0, len(text) or 1, _LONGEST_TEXT):
                words = text[at : at + _LONGEST_TEXT].replace(" %", "\N{NO-BREAK SPACE}%")
                yield _Piece(Row([words], [WIDTH], _BODY, "" if at else lead), leads=leads)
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
            columns = [WIDTH * width / sum(widths) for width in widths]
            top = _Piece(Row(headings, columns, _TABLE_TOP), leads=True, gap=0) if headings else None
            yield from filter(None, [top])
            for count, cells in enumerate(rows, 1):
                yield _Piece(Row(cells, columns, _TABLE_ROW), gap=8 * (count == len(rows)), table_top=top)


def _paginated(content: Iterable[_Piece]) -> list[list[Placed]]:
    pages: list[list[Placed]] = [[]]
    group: list[_Piece] = []
    used = 0.0
    for piece in content:
        group.append(piece)
        if piece.leads:
            continue
        full = used + _HEADING_GAP * len(group) + sum(member.height for member in group) > _HEIGHT
        if pages[-1] and (full or group[0].opens_page):
            pages.append([])
            used = 0.0
            if piece.table_top and len(group) == 1:
                group = [piece.table_top, piece]
        for member in group:
            used += _HEADING_GAP if member.leads and member.gap else 0
            pages[-1].append((member, used))
            used += member.height
        group = []
    return pages


def _draw(painter: QPainter, placed: Placed) -> None:
    piece, top = placed
    painter.save()
    painter.translate(_LEFT, _TOP + top)
    if piece.image:
        painter.drawImage(QRect(QPoint(), fitted_size(piece.image)), piece.image)
    elif piece.chart:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        painter.drawImage(QRectF(0, 0, WIDTH, piece.chart_height), render(piece.chart, WIDTH, piece.chart_height))
    elif piece.text:
        piece.text.draw(painter)
    painter.restore()


def _draw_footer(painter: QPainter, footer: str, page: str) -> None:
    painter.setFont(_FOOTER.font())
    painter.setPen(Qt.GlobalColor.darkGray)
    box = QRectF(_LEFT, _TOP + _HEIGHT + 18, WIDTH, 16)
    painter.drawText(
        box,
        Qt.AlignmentFlag.AlignLeft,
        painter.fontMetrics().elidedText(footer, Qt.TextElideMode.ElideLeft, WIDTH - 60),
    )
    painter.drawText(box, Qt.AlignmentFlag.AlignRight, page)
