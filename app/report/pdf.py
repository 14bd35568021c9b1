"""Lay the report's blocks out on A4 pages."""

from collections.abc import Iterable
from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF, QRectF, Qt
from PySide6.QtGui import QAbstractTextDocumentLayout, QFont, QPageSize, QPainter, QPalette, QPdfWriter, QTextDocument

from desat.app.report.blocks import Block
from desat.app.report.charts import render
from desat.app.report.content import blocks
from desat.core.errors import Progress, file_error, ignore_progress
from desat.core.files.atomic import write_files
from desat.core.studies import Studies

# Lengths are in pixels of 1/96 inch.
_LEFT, _TOP, _WIDTH, _HEIGHT = 62, 52, 670, 1000
_HEADING_GAP = 8

Placed = tuple[Block, QTextDocument, float]


def write_report(studies: Studies, path: Path, *, overwrite: bool, progress: Progress = ignore_progress) -> None:
    if path.suffix.lower() != ".pdf":
        raise file_error(path, "a report's name must end in .pdf.")
    record, buffer = studies.analysis.record, QBuffer()
    buffer.open(QBuffer.OpenModeFlag.WriteOnly)
    writer = QPdfWriter(buffer)
    writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
    writer.setPageMargins(QMarginsF())
    writer.setResolution(96)
    writer.setTitle(f"Disturbance report: {record.name}")
    writer.setCreator("desat")
    pages = _paginated(blocks(studies))
    with QPainter(writer) as painter:
        for number, page in enumerate(pages, 1):
            progress((number - 1) / len(pages))
            if number > 1:
                writer.newPage()
            for placed in page:
                _draw(painter, placed)
            _draw_footer(painter, record.name, f"Page {number} of {len(pages)}")
    sources = [record.source, *(own.analysis.record.source for own in studies.others)]
    write_files(
        {path: [bytes(buffer.data().data())]},
        overwrite=overwrite,
        protected=[file for source in sources if source for file in source.files],
    )


def _font(pixels: int) -> QFont:
    font = QFont()
    font.setPixelSize(pixels)
    font.setHintingPreference(QFont.HintingPreference.PreferNoHinting)
    return font


def _typeset(block: Block) -> tuple[QTextDocument, float]:
    document = QTextDocument()
    document.setDefaultFont(_font(11))
    document.setDocumentMargin(0)
    document.setUseDesignMetrics(True)
    document.setHtml(block.text)
    document.setTextWidth(_WIDTH)
    return document, (block.chart_height if block.chart else document.size().height()) + block.gap


def _paginated(content: Iterable[Block]) -> list[list[Placed]]:
    pages: list[list[Placed]] = [[]]
    group: list[Block] = []
    used = 0.0
    for block in content:
        group.append(block)
        if block.leads:
            continue
        typeset = [_typeset(member) for member in group]
        full = used + _HEADING_GAP * len(group) + sum(height for _, height in typeset) > _HEIGHT
        if pages[-1] and (full or group[0].opens_page):
            pages.append([])
            used = 0.0
            if block.table_top and len(group) == 1:
                group, typeset = [block.table_top, block], [_typeset(block.table_top), *typeset]
        for member, (document, height) in zip(group, typeset, strict=True):
            used += _HEADING_GAP * bool(member.leads and member.gap)
            pages[-1].append((member, document, used))
            used += height
        group = []
    return pages


def _draw(painter: QPainter, placed: Placed) -> None:
    block, document, top = placed
    painter.save()
    painter.translate(_LEFT, _TOP + top)
    if block.chart:
        painter.setRenderHint(QPainter.RenderHint.LosslessImageRendering)
        painter.drawImage(QRectF(0, 0, _WIDTH, block.chart_height), render(block.chart, _WIDTH, block.chart_height))
    else:
        # The application's palette may be the dark one.
        context = QAbstractTextDocumentLayout.PaintContext()
        context.palette = QPalette(Qt.GlobalColor.white)
        document.documentLayout().draw(painter, context)
    painter.restore()


def _draw_footer(painter: QPainter, name: str, page: str) -> None:
    painter.setFont(_font(9))
    painter.setPen(Qt.GlobalColor.darkGray)
    box = QRectF(_LEFT, _TOP + _HEIGHT + 18, _WIDTH, 16)
    painter.drawText(
        box,
        Qt.AlignmentFlag.AlignLeft,
        painter.fontMetrics().elidedText(name, Qt.TextElideMode.ElideMiddle, _WIDTH - 100),
    )
    painter.drawText(box, Qt.AlignmentFlag.AlignRight, page)
