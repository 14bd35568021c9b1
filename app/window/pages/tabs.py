"""The window's pages, and what can be asked of the one in front."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget, QWidget

from desat.app.window.jobs import Worker
from desat.app.window.menus import Front
from desat.app.window.pages.circuits import CircuitsPage
from desat.app.window.pages.differential import DifferentialPage
from desat.app.window.pages.distance import DistancePage
from desat.app.window.pages.earth_fault import EarthFaultPage
from desat.app.window.pages.overcurrent import OvercurrentPage
from desat.app.window.pages.replay import ReplayPage
from desat.app.window.pages.triage import Triage
from desat.app.window.pictures import Picture
from desat.app.window.session import Session
from desat.app.window.view import View
from desat.app.window.widgets import Lazy
from desat.app.window.workbench import Workbench
from desat.core.studies import ELEMENTS

_REPLAYS = (DifferentialPage, EarthFaultPage, DistancePage, OvercurrentPage)


class Tabs(QTabWidget):
    replayed = Signal()

    def __init__(self, session: Session, view: View, workbench: Workbench) -> None:
        super().__init__(documentMode=True)
        self._session, self._view, self._workbench, self.worker = session, view, workbench, Worker(self)
        self.circuits, self.triage = Lazy(partial(CircuitsPage, view, session)), Triage()
        self.replays = {page.name: Lazy(partial(self._build, page)) for page in _REPLAYS}
        titles = {**ELEMENTS, "distance": "Distance and location"}
        pages = {
            "Waveforms": workbench,
            "Circuits": self.circuits,
            **{titles[n]: own for n, own in self.replays.items()},
        }
        for title, page in (*pages.items(), ("Folder", self.triage)):
            self.setTabVisible(self.addTab(page, title), False)
        session.opened.connect(self._on_opened)

    def _build(self, kind: type[ReplayPage]) -> ReplayPage:
        page = kind(self._view, self._session, self.worker)
        page.replayed.connect(self.replayed)
        return page

    def _on_opened(self) -> None:
        for at in range(self.indexOf(self.triage)):
            self.setTabVisible(at, True)

    def bring_forward(self, page: QWidget) -> None:
        self.setTabVisible(self.indexOf(page), True)
        self.setCurrentWidget(page)

    @property
    def _replay_in_front(self) -> ReplayPage | None:
        return next((own.content for own in self.replays.values() if own is self.currentWidget()), None)

    @property
    def _has_charts(self) -> bool:
        return (page := self._replay_in_front) is not None and page.replay is not None

    @property
    def front(self) -> Front:
        if not self._view.has_scene:
            return "other"
        return "waveforms" if self.currentWidget() is self._workbench else "replay" if self._has_charts else "other"

    def unapplied(self) -> str:
        pages = (own.built for own in self.replays.values() if own.built and own.built.problem)
        return "\n".join(f"{ELEMENTS[own.name]} has a setting that was not applied. {own.problem}" for own in pages)

    @contextmanager
    def pictured(self) -> Iterator[Picture]:
        record, page = self._session.record, self._replay_in_front
        identity = ", ".join(filter(None, [record.name, record.station, str(record.start)]))
        finding = f"{ELEMENTS[page.name]}: {page.verdict.text()}" if page else self._session.finding
        with nullcontext(page.plots) if page else self._workbench.plot.whole() as plots:
            yield Picture(f"{identity}\n{finding}", plots, self._view.colours)
