"""Bring one record's settings to the next from the same device, when the analyst asks."""

import contextlib
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QObject, Signal

from desat.app.window.state.preferences import Preferences
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.errors import DesatError
from desat.core.review.model import Review
from desat.core.review.ownership import device_key
from desat.core.review.stored import load_review


class CarryOver(QObject):
    applied = Signal(str)

    def __init__(self, session: Session, view: View, preferences: Preferences) -> None:
        super().__init__(session)
        self._session, self._view, self._preferences = session, view, preferences
        self._left: dict[str, tuple[str, str, Review]] = {}
        self.offer: tuple[str, Review] | None = None
        """The earlier record's name, and its review."""
        session.leaving.connect(self._remember)
        session.opened.connect(self._find_offer)
        session.review_saved.connect(self._on_saved)

    def _remember(self) -> None:
        session = self._session
        review = replace(session.review, display=session.display)
        self._left[device_key(session.record)] = session.source.sha256, session.record.name, review

    def _on_saved(self, path: Path) -> None:
        self._preferences.set(f"devices/{device_key(self._session.record)}", str(path.absolute()))

    def _find_offer(self) -> None:
        record = self._session.record
        known = [left for left in [self._left.get(device_key(record))] if left]
        if file := self._preferences.path(f"devices/{device_key(record)}"):
            with contextlib.suppress(DesatError):
                stored = load_review(file)
                known.append((stored.source_sha256, stored.source_name, stored.review))
        usable = [
            entry[1:] for entry in known if entry[0] != self._session.source.sha256 and not entry[2].problem(record)
        ]
        # A record that was only glanced at must not hide one that was set up.
        self.offer = max(
            usable,
            key=lambda entry: replace(entry[1].carried_to(Review()), display=None, author="") != Review(),
            default=None,
        )

    def apply(self) -> None:
        if self.offer:
            session, (name, earlier), self.offer = self._session, self.offer, None
            carried, edits = earlier.carried_to(session.review), session.review.edits
            session.review = replace(carried, edits=edits)
            session.edit("Carry over channel choices", carried.edits)
            session.review_changed.emit()
            if carried.display:
                self._view.show_display(carried.display)
            self.applied.emit(f"Applied the channel choices, ratios and relay settings of {name}.")
