"""A line for each linked record, which says how it is aligned and lets the analyst shift it."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QHBoxLayout, QLabel, QScrollArea, QVBoxLayout, QWidget

from desat.app.window.controls.fields import NumberField
from desat.app.window.controls.widgets import add_all, plain_label, tool_button
from desat.app.window.state import arranging
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.errors import DesatError
from desat.core.review.model import OtherRecord, Trace

_MOST_ROWS_SHOWN = 2


class LinkRow(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.text, self.shift = plain_label(), NumberField("The shift", "0")
        self.by_clock, self.by_inception, self.remove = map(tool_button, ("No shift", "By inception", "Remove"))
        self.shift.setFixedWidth(70)
        row = add_all(
            QHBoxLayout(self), self.text, QLabel("Shift, ms"), self.shift, self.by_clock, self.by_inception, self.remove
        )
        row.setContentsMargins(8, 0, 8, 0)
        row.setStretch(0, 1)


class LinkBar(QScrollArea):
    def __init__(self, session: Session, view: View) -> None:
        super().__init__(widgetResizable=True)
        self.setWidget(content := QWidget())
        self._session, self._view = session, view
        self.rows: list[LinkRow] = []
        self._column = QVBoxLayout(content)
        self._column.addStretch()
        self._column.setContentsMargins(0, 0, 0, 0)
        self._column.setSpacing(2)
        view.changed.connect(self._refresh)
        session.review_changed.connect(self._refresh)
        self.setFrameShape(QScrollArea.Shape.NoFrame)
        self.hide()

    def add(self, path: Path) -> None:
        session, new = self._session, OtherRecord(str(path.absolute()))

        def show() -> None:
            if isinstance(found := session.links.known[new.path], DesatError):
                session.failed.emit(found)
                return
            session.change_review(others=(*session.review.others, new))
            scene, number = self._view.scene, len(session.review.others)
            self._view.change(
                lanes=scene.lanes + arranging.first_lanes(found, number),
                status=scene.status + arranging.first_status(found, number),
            )

        session.links.load([new], self._view.scene.analysis, show)

    def _refresh(self) -> None:
        others = self._session.review.others
        for at in range(len(self.rows), len(others)):
            self.rows.append(row := LinkRow())
            self._column.insertWidget(at, row)
            row.shift.committed.connect(partial(self._on_typed, at))
            row.by_clock.clicked.connect(lambda _=False, at=at: self._shift(at, 0.0))
            row.by_inception.clicked.connect(lambda _=False, at=at: self._align_inceptions(at))
            row.remove.clicked.connect(lambda _=False, at=at: self._remove(at))
        links = self._session.investigation.others if others else ()
        for at, row in enumerate(self.rows):
            row.setVisible(at < len(others))
            if at >= len(others):
                continue
            aligned = links[at] if at < len(links) else None
            row.shift.show_value(others[at].shift_ms)
            row.by_inception.setEnabled(aligned is not None and aligned.inception_shift_ms is not None)
            problem = self._session.links.known.get(others[at].path)
            state = (
                aligned.alignment if aligned else str(problem) if isinstance(problem, DesatError) else "Not read yet."
            )
            row.text.setText(f"{at + 2}: {Path(others[at].path).name or 'this record again'}. {state}")
        self.setVisible(bool(others))
        self.setFixedHeight(min(len(others), _MOST_ROWS_SHOWN) * (2 * self.fontMetrics().height() + 4))

    def _on_typed(self, at: int) -> None:
        try:
            self._shift(at, min(max(self.rows[at].shift.value() or 0.0, -1e12), 1e12))
        except DesatError as error:
            self._refresh()
            self._session.failed.emit(error)

    def _align_inceptions(self, at: int) -> None:
        self._shift(at, self._session.investigation.others[at].inception_shift_ms or 0.0)

    def _shift(self, at: int, shift_ms: float) -> None:
        others = self._session.review.others
        self._session.change_review(others=(*others[:at], replace(others[at], shift_ms=shift_ms), *others[at + 1 :]))

    def _remove(self, at: int) -> None:
        scene, review = self._view.scene, self._session.review.without_other(at + 1)

        def renumbered(traces: tuple[Trace, ...]) -> tuple[Trace, ...]:
            return tuple(
                replace(trace, record=trace.record - (trace.record > at + 1))
                for trace in traces
                if trace.record != at + 1
            )

        lanes = tuple(replace(lane, traces=kept) for lane in scene.lanes if (kept := renumbered(lane.traces)))
        self._session.change_review(others=review.others, differential=review.differential)
        self._view.change(lanes=lanes, status=renumbered(scene.status))
