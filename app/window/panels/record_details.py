"""What the file says about itself, and the overrides for reading it."""

from PySide6.QtWidgets import QFormLayout, QPlainTextEdit

from desat.app.window.controls.widgets import Panel, add_all, fill_combo, narrow_combo
from desat.app.window.state.editor import Editor
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.findings.terms import check_rows, identity_terms
from desat.core.records.formats.encodings import ENCODINGS

_LONGEST_TEXT = 200_000


class RecordDetails(Panel):
    def __init__(self, view: View, session: Session, editor: Editor) -> None:
        super().__init__(view)
        self._session = session
        self.encoding, self.frequency = narrow_combo(), narrow_combo()
        self.text = QPlainTextEdit(readOnly=True)
        form = QFormLayout()
        form.addRow("Encoding", self.encoding)
        form.addRow("Frequency", self.frequency)
        add_all(self.column, form, self.text)
        self.encoding.activated.connect(lambda: session.set_encoding(self.encoding.currentData()))
        self.frequency.activated.connect(lambda: editor.set_frequency(self.frequency.currentData()))

    def refresh(self) -> None:
        analysis, review = self.view.scene.analysis, self._session.review
        record, chosen_hz = analysis.record, review.edits.frequency_hz
        detected = "Detect" if review.encoding else f"Detected ({record.encoding})"
        fill_combo(self.encoding, [(detected, None), *((name, name) for name in ENCODINGS)], review.encoding)
        automatic = "From the record" if chosen_hz else f"From the record ({analysis.frequency_hz:g} Hz)"
        choices = sorted({16.7, 25.0, 50.0, 60.0, 400.0, chosen_hz or 50.0})
        fill_combo(self.frequency, [(automatic, None), *((f"{hz:g} Hz", hz) for hz in choices)], chosen_hz)
        sections = {
            "WARNINGS": "\n".join(f"• {warning}" for warning in analysis.warnings),
            "RECORD": "\n".join(f"{name}: {value}" for name, value in identity_terms(analysis).items()),
            f"INSTRUMENT TRANSFORMER CHECK: {analysis.timeline.instruments.upper()}": "\n".join(
                "• {}, {}: {}. {}".format(*row) for row in check_rows(analysis)
            ),
            "HEADER (HDR)": str(record.header).strip()[:_LONGEST_TEXT],
            "INFORMATION (INF)": str(record.info).strip()[:_LONGEST_TEXT],
        }
        text = "\n\n".join(f"{title}\n{body}" for title, body in sections.items() if body)
        if text != self.text.toPlainText():
            self.text.setPlainText(text)
