"""Write a report's blocks as a Word document, in the styles of the analyst's template if there is one."""

import datetime
import io
import re
import zipfile
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import docx
from docx.document import Document
from docx.enum.style import WD_STYLE_TYPE
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Emu, Mm, Pt
from docx.text.paragraph import Paragraph as WordParagraph

from desat.app.report.blocks import Block, Figure, Heading, Paragraph, Picture, Table
from desat.app.report.charts import WIDTH, fitted_size, picture_of, png_of
from desat.core.errors import Progress, file_error

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_TEMPLATE_TYPE, _DOCUMENT_TYPE = (f"wordprocessingml.{kind}.main+xml".encode() for kind in ("template", "document"))
# For a template that lacks the style: points, and whether it is bold.
_PLAIN_STYLES = {"Title": (20, True), "Heading 1": (14, True), "Heading 2": (12, True), "Caption": (9, False)}
_CELL_STYLE = "Table Text"


def word_bytes(blocks: Sequence[Block], name: str, footer: str, template: Path | None, progress: Progress) -> bytes:
    """Return the blocks as a Word document. `name` is the record's, and `footer` stands on every page."""
    writer = _Writer(_on_template(template) if template else _blank())
    foot = writer.document.sections[-1].footer.add_paragraph(_plain(footer), _CELL_STYLE)
    if not template:
        foot.add_run(", page ")
        _add_field(foot, "PAGE", "1")
    for done, block in enumerate(blocks):
        progress(done / len(blocks))
        writer.add(block)
    properties = writer.document.core_properties
    properties.title, properties.last_modified_by, properties.revision = (
        _plain(f"Disturbance report: {name}")[:255],
        "",
        1,
    )
    properties.created = properties.modified = datetime.datetime.now(datetime.UTC)
    written = io.BytesIO()
    writer.document.save(written)
    return written.getvalue()


def _plain(text: str) -> str:
    return _NOT_IN_XML.sub("\ufffd", text)


def _blank() -> Document:
    document = docx.Document()
    section, normal = document.sections[0], document.styles["Normal"]
    section.page_width, section.page_height = Mm(210), Mm(297)
    section.left_margin = section.right_margin = section.top_margin = section.bottom_margin = Mm(18)
    normal.font.name, normal.font.size, normal.paragraph_format.space_after = "Calibri", Pt(10), Pt(5)
    document.core_properties.author = document.core_properties.comments = ""
    return document


def _on_template(path: Path) -> Document:
    """Return a document on a template, whose text stays as a cover.

    python-docx opens a .dotx only once that calls itself a document.
    """
    try:
        copy = io.BytesIO()
        with zipfile.ZipFile(path) as source, zipfile.ZipFile(copy, "w") as target:
            for part in source.namelist():
                data = source.read(part)
                is_index = part == "[Content_Types].xml"
                target.writestr(part, data.replace(_TEMPLATE_TYPE, _DOCUMENT_TYPE) if is_index else data)
        return docx.Document(copy)
    except OSError as error:
        raise file_error(path, f"the template cannot be read ({error.strerror}).") from None
    except Exception:  # the libraries raise many kinds for a damaged file
        raise file_error(path, "is not a Word document or template (.docx or .dotx).") from None


def _element(tag: str, **attributes: str) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): value for name, value in attributes.items()})


def _add_field(paragraph: WordParagraph, code: str, shown: str) -> None:
    field = _element("fldSimple", instr=code)
    field.append(paragraph.add_run(shown)._r)
    paragraph._p.append(field)


class _Writer:
    def __init__(self, document: Document) -> None:
        self.document, self._counts, section = document, Counter[str](), document.sections[-1]
        margins = (section.left_margin or Mm(20)) + (section.right_margin or Mm(20))
        self._width = (section.page_width or Mm(210)) - margins
        for name, (points, bold) in (*_PLAIN_STYLES.items(), (_CELL_STYLE, (8, False))):
            if name not in document.styles:
                style = document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name != _CELL_STYLE)
                style.base_style = document.styles.default(WD_STYLE_TYPE.PARAGRAPH)
                style.font.size, style.font.bold, style.paragraph_format.keep_with_next = Pt(points), bold, bold
                style.paragraph_format.space_after = Pt(1 if name == _CELL_STYLE else 5)

    def add(self, block: Block) -> None:
        match block:
            case Heading(text, level, opens_page):
                heading = self.document.add_heading(_plain(text), level - 1)
                heading.paragraph_format.page_break_before = opens_page or None
            case Paragraph(text, lead, leads):
                paragraph = self.document.add_paragraph()
                paragraph.add_run(_plain(f"{lead} ".lstrip())).bold = True
                paragraph.add_run(_plain(text))
                paragraph.paragraph_format.keep_with_next = leads or None
            case Figure(charts, caption):
                self._figure(png_of(charts), self._width, caption)
            case Picture(png, caption):
                self._figure(png, self._width * fitted_size(picture_of(png)).width() // WIDTH, caption)
            case Table():
                self._table(block)

    def _figure(self, png: bytes, width: int, caption: str) -> None:
        paragraph = self.document.add_paragraph()
        picture = paragraph.add_run().add_picture(io.BytesIO(png), Emu(width))
        picture._inline.docPr.set("descr", _plain(caption))
        paragraph.paragraph_format.keep_with_next = True
        self._caption("Figure", caption)

    def _caption(self, kind: str, text: str) -> WordParagraph:
        """Add a caption that is numbered by a field, so that Word renumbers it and can refer to it."""
        self._counts[kind] += 1
        paragraph = self.document.add_paragraph(f"{kind} ", "Caption")
        _add_field(paragraph, f"SEQ {kind} \\* ARABIC", str(self._counts[kind]))
        paragraph.add_run(_plain(f". {text}"))
        return paragraph

    def _table(self, block: Table) -> None:
        if block.caption:
            self._caption("Table", block.caption).paragraph_format.keep_with_next = True
        table = self.document.add_table(0, len(block.widths))
        table.style, table.autofit = "Table Grid" if "Table Grid" in self.document.styles else None, False
        for column, share in zip(table.columns, block.widths, strict=True):
            column.width = Emu(self._width * share // 100)
        style_id = self.document.styles[_CELL_STYLE].style_id
        for texts in [*([block.headings] if block.headings else []), *block.rows]:
            row, is_top = table.add_row(), texts is block.headings
            row._tr.get_or_add_trPr().extend(map(_element, ["cantSplit", *(["tblHeader"] if is_top else [])]))
            for cell, text in zip(row.cells, texts, strict=True):
                cell.paragraphs[0]._p.style = style_id
                cell.paragraphs[0].add_run(_plain(text)).bold = is_top or None
        self.document.add_paragraph(style=_CELL_STYLE)
