"""The window's pages, in the steps of an analyst's path. A page shows only where it has something to say."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QAction, QPainter, QPaintEvent
from PySide6.QtWidgets import QComboBox, QGraphicsView, QHBoxLayout, QStackedWidget, QTabBar, QVBoxLayout, QWidget

from desat.app.window.controls.pictures import Picture
from desat.app.window.controls.widgets import Lazy, add_all, fill_combo
from desat.app.window.pages.account import AccountPage
from desat.app.window.pages.balance import BalancePage
from desat.app.window.pages.circuits import CircuitsPage
from desat.app.window.pages.differential import DifferentialPage
from desat.app.window.pages.fleet import FleetPage
from desat.app.window.pages.hand_over import HandOverPage
from desat.app.window.pages.impedance import ImpedancePage
from desat.app.window.pages.incidents import IncidentsPage
from desat.app.window.pages.location import LocationPage
from desat.app.window.pages.relay import RelayPage
from desat.app.window.pages.replay import ReplayPage
from desat.app.window.pages.what_if import WhatIfPage
from desat.app.window.pages.workbench import Workbench
from desat.app.window.state.folder import Folder
from desat.app.window.state.jobs import Worker
from desat.app.window.state.preferences import Preferences
from desat.app.window.state.session import Session
from desat.app.window.state.view import View
from desat.core.errors import DesatError
from desat.core.location.loci import measured_set
from desat.core.protection.makers.generic import ELEMENTS
from desat.core.protection.makers.generic.makes import MAKERS

FOLDER, STORY, CURRENTS, PROTECTION, CT_SIZING, HAND_OVER = range(6)
_STEPS = (
    ("Folder", "Which records belong together?"),
    ("What happened", "What happened, and where?"),
    ("Currents", "Can the currents be trusted?"),
    ("Protection", "Did the protection operate correctly?"),
    ("CT sizing", "What must change?"),
    ("Report", "Conclude, report and export"),
)

Front = Literal["waveforms", "charts", "other"]
"""The kind of page that is in front, which decides the commands that apply."""
_DIFFERENTIALS = {"differential": "Generic element", "transformer": f"{MAKERS} transformer relay"}
"""The models that share the one Differential tab."""


class _InnerTabs(QTabBar):
    """A page's own tabs, as words with the chosen one underlined. A style sheet would not follow the theme."""

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            for at in range(self.count()):
                painter.drawText(self.tabRect(at), Qt.AlignmentFlag.AlignCenter, self.tabText(at))
            chosen = self.tabRect(self.currentIndex())
            painter.fillRect(chosen.adjusted(6, chosen.height() - 4, -6, -2), self.palette().link())


def _fill(bar: QTabBar, tabs: dict[int, tuple[str, str]], current: int) -> None:
    """Fill a bar with titles and tooltips, by their keys. Hidden tabs would keep their room."""
    bar.blockSignals(True)
    if list(tabs) != [bar.tabData(at) for at in range(bar.count())]:
        while bar.count():
            bar.removeTab(0)
        for key, (title, tip) in tabs.items():
            at = bar.addTab(title)
            bar.setTabData(at, key)
            bar.setTabToolTip(at, tip)
    bar.setCurrentIndex(list(tabs).index(current))
    bar.blockSignals(False)


@dataclass(frozen=True, eq=False)
class _Entry:
    step: int
    title: str
    page: QWidget
    has_something: Callable[[], object]


class Tabs(QWidget):
    changed = Signal()
    fleet_export_requested = Signal(object)

    def __init__(
        self,
        session: Session,
        view: View,
        folder: Folder,
        workbench: Workbench,
        preferences: Preferences,
        actions: Mapping[str, QAction],
    ) -> None:
        super().__init__()
        self._session, self._view, self._folder, self._workbench = session, view, folder, workbench
        self.worker = Worker(self)
        study = view, session, self.worker
        self.incidents, self.fleet = IncidentsPage(folder), Lazy(self._build_fleet)
        self.account, self.circuits = Lazy(partial(AccountPage, *study)), Lazy(partial(CircuitsPage, view, session))
        self.balance = Lazy(partial(BalancePage, view, session))
        self.impedance = Lazy(partial(ImpedancePage, *study))
        self.location = Lazy(partial(LocationPage, *study, [actions["lines"], actions["miles"]]))
        self.relay = Lazy(partial(RelayPage, *study, [actions["relay_settings"], actions["relay_folder"]]))
        self.replays = {
            name: Lazy(partial(DifferentialPage if name == "differential" else ReplayPage, element, *study))
            for name, element in ELEMENTS.items()
        }
        self.what_if = Lazy(partial(WhatIfPage, *study, [actions["export_what_if"]]))
        ways_out = [
            actions[name] for name in ("report", "word", "print_report", "appendix", "template", "export", "save")
        ]
        self.hand_over = Lazy(partial(HandOverPage, *study, preferences, ways_out))
        self.steps, self.tabs, self._stack = QTabBar(), _InnerTabs(), QStackedWidget()
        self.models = QComboBox()
        self._entries = self._list_pages()
        self._current = self._entries[0]
        self._lay_out()
        self.steps.currentChanged.connect(lambda at: self._enter(self.steps.tabData(at)))
        self.tabs.currentChanged.connect(lambda at: self._show(self._entries[self.tabs.tabData(at)]))
        self.models.activated.connect(lambda: self.bring_forward(self.replays[self.models.currentData()]))
        for signal in (session.analysed, session.review_changed, folder.changed):
            signal.connect(self._offer)
        self.worker.finished.connect(self.changed)

    def _build_fleet(self) -> FleetPage:
        page = FleetPage(self._folder, self._view)
        page.export_requested.connect(self.fleet_export_requested)
        return page

    def _list_pages(self) -> list[_Entry]:
        session, folder = self._session, self._folder

        def when(test: Callable[[], object] = lambda: True) -> Callable[[], object]:
            return lambda: session.analysis and test()

        def has_fault() -> object:
            return session.review.line or (session.analysis and session.finding and session.investigation.can_locate)

        def has_impedances() -> object:
            return session.analysis and session.finding and measured_set(session.analysis)

        return [
            _Entry(FOLDER, "Incidents", self.incidents, lambda: folder.path),
            _Entry(FOLDER, "CTs", self.fleet, lambda: folder.findings and folder.findings.fleet),
            _Entry(STORY, "Waveforms", self._workbench, when()),
            _Entry(STORY, "Incident", self.account, when(lambda: any(other.path for other in session.review.others))),
            _Entry(STORY, "Location", self.location, when(has_fault)),
            _Entry(STORY, ImpedancePage.title, self.impedance, when(has_impedances)),
            _Entry(CURRENTS, "Saturation", self._workbench, when()),
            _Entry(CURRENTS, BalancePage.title, self.balance, when(lambda: session.investigation.analysis.balances)),
            _Entry(CURRENTS, "Circuits", self.circuits, when()),
            _Entry(PROTECTION, "The relay's own settings", self.relay, when(lambda: session.investigation.has_relay)),
            *(
                _Entry(PROTECTION, ELEMENTS[name].title, page, when(partial(self._can_replay, name)))
                for name, page in self.replays.items()
            ),
            _Entry(
                CT_SIZING,
                "What if",
                self.what_if,
                when(lambda: session.finding and session.investigation.has_ct_sizing),
            ),
            _Entry(HAND_OVER, "Conclusion and report", self.hand_over, when()),
        ]

    def _can_replay(self, name: str) -> bool:
        return self._session.investigation.can_replay(name)

    def _lay_out(self) -> None:
        for entry in self._entries:
            self._stack.addWidget(entry.page)
        font = self.steps.font()
        font.setBold(True)
        self.steps.setFont(font)
        for bar in (self.steps, self.tabs):
            bar.setDrawBase(False)
            bar.setExpanding(False)
            bar.setUsesScrollButtons(False)
        self.steps.setDrawBase(True)
        inner = add_all(QHBoxLayout(), self.tabs, self.models)
        inner.addStretch()
        column = add_all(QVBoxLayout(self), self.steps, inner, self._stack)
        column.setContentsMargins(0, 0, 0, 0)
        column.setSpacing(0)

    def _offered(self) -> list[_Entry]:
        """Return the pages that are offered. The one in front stays, whatever an edit on it has changed."""
        return [entry for entry in self._entries if entry is self._current or entry.has_something()]

    def _offer(self) -> None:
        if self._current.step == FOLDER and self._folder.path is None:
            return  # nothing is open yet
        offered, current = self._offered(), self._current
        _fill(self.steps, {entry.step: _STEPS[entry.step] for entry in offered}, current.step)
        models = {name: entry for name in _DIFFERENTIALS for entry in offered if entry.page is self.replays[name]}
        in_front = next((name for name, entry in models.items() if entry is current), None)
        set_up = (name for name in models if self._session.review.settings_of(name))
        chosen = in_front or next(set_up, next(iter(models), None))
        fill_combo(self.models, [(_DIFFERENTIALS[name], name) for name in models], chosen)
        self.models.setVisible(in_front is not None and len(models) > 1)
        titles = {entry: "Differential" * (name == chosen) for name, entry in models.items()}
        siblings = {
            self._entries.index(entry): (title, "")
            for entry in offered
            if entry.step == current.step and (title := titles.get(entry, entry.title))
        }
        _fill(self.tabs, siblings, self._entries.index(current))
        self.tabs.setVisible(len(siblings) > 1)

    def _enter(self, step: int) -> None:
        entries = [entry for entry in self._offered() if entry.step == step]
        if step == PROTECTION and entries[1:] and entries[0].page is not self.relay:
            # Any two sets of currents offer a zone, but few are one.
            reported = [self.replays.get(name) for name in self._session.investigation.reported()]
            zones = [self.replays[name] for name in ("differential", "transformer", "earth_fault")]
            entries.sort(key=lambda entry: (entry.page not in reported, entry.page in zones))
        if step != self._current.step and entries:
            self._show(entries[0])

    def _show(self, entry: _Entry) -> None:
        self._current = entry
        self._stack.setCurrentWidget(entry.page)
        if entry.page is self._workbench:
            self._workbench.turn_to(review=entry.step == CURRENTS)
        self._offer()
        self.changed.emit()

    def show_evidence(self, heading: str) -> None:
        """Bring forward the page behind one part of the summary."""
        offered = [entry.page for entry in self._offered()]
        if heading == "Protection":
            self._enter(PROTECTION)
        elif heading == "Currents":
            self._enter(CURRENTS)
        elif heading == "Location" and self.location in offered:
            self.bring_forward(self.location)
        else:
            self.bring_forward(self._workbench)
            self._workbench.show_events()

    def place_of(self, page: QWidget) -> tuple[int, int]:
        """Return the keys of its step and its tab."""
        return next((entry.step, at) for at, entry in enumerate(self._entries) if entry.page is page)

    def bring_forward(self, page: QWidget) -> None:
        self._show(self._entries[self.place_of(page)[1]])

    @property
    def step(self) -> int:
        return self._current.step

    @property
    def _in_front(self) -> Any:
        page = self._current.page
        return page.content if isinstance(page, Lazy) else page

    @property
    def front(self) -> Front:
        if self._current.page is self._workbench:
            return "waveforms" if self._view.has_scene else "other"
        return "charts" if getattr(self._in_front, "plots", None) else "other"

    def unapplied(self) -> str:
        lazy: list[Lazy[Any]] = [self.location, *self.replays.values(), self.what_if]
        pages = (page.built for page in lazy if page.built and page.built.problem)
        return "\n".join(f"{page.title} has a setting that was not applied. {page.problem}" for page in pages)

    @contextmanager
    def pictured(self, plots: Sequence[QGraphicsView] = ()) -> Iterator[Picture]:
        """Yield a picture of the page in front, unless some plots are named."""
        page, heading = self._in_front, f"{self._folder.path}: the CT fleet"
        if self._current.page is not self.fleet:
            record, verdict = self._session.record, getattr(page, "verdict", None)
            identity = ", ".join(filter(None, [record.name, record.station, str(record.start)]))
            heading = f"{identity}\n" + (f"{page.title}: {verdict.text()}" if verdict else self._session.finding)
        whole = page is self._workbench and not plots
        if not whole and not (plots or getattr(page, "plots", None)):
            raise DesatError("This page has no plot to save. First correct the value that it names.")
        with self._workbench.plot.whole() if whole else nullcontext(plots or page.plots) as shown:
            yield Picture(heading, shown, self._view.colours)
