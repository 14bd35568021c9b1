"""A page that works something out from the investigation, off the GUI thread, whenever that changes."""

from dataclasses import replace
from typing import Any

from desat.app.window.controls.widgets import Panel
from desat.app.window.state.jobs import Worker
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.investigation import Investigation


class StudyPage(Panel):
    def __init__(self, view: View, session: Session, worker: Worker) -> None:
        super().__init__(view)
        self.session, self._worker = session, worker
        self.problem = ""
        """Why the settings on screen are not the review's."""
        self._basis: object = None
        session.opened.connect(self._forget)
        session.review_changed.connect(self.invalidate)

    def _forget(self) -> None:
        self.problem, self._basis = "", None

    def hideEvent(self, event: Any) -> None:
        """Forget the work under way as the page is hidden.

        The pages share a worker, so another may cancel this one's work.
        """
        if self._worker.busy:
            self._basis, self._stale = None, True

    def refresh(self) -> None:
        investigation = self.session.investigation
        review = replace(investigation.review, display=None)
        basis = (
            investigation.analysis,
            review,
            len(investigation.others),
            id(investigation.lines),
            investigation.miles,
            self.view.colours,
        )
        if not self.problem and basis != self._basis:
            self._basis = basis
            self.study(investigation)

    def study(self, investigation: Investigation) -> None:
        raise NotImplementedError
