"""Drive the window with real mouse and key events."""

from PySide6.QtCore import QEvent, QPoint, QPointF, Qt, QTimer
from PySide6.QtGui import QKeySequence, QMouseEvent, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QDialogButtonBox, QFileDialog, QLineEdit, QMessageBox

from desat.core.review.model import Trace

LEFT, NO_KEYS = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
TIMEOUT_MS = 60_000


class Analyst:
    def __init__(self, qtbot, window):
        self.qtbot, self.window, self.plot = qtbot, window, window.workbench.plot

    @property
    def scene(self):
        return self.window.view.scene

    @property
    def channels(self):
        return self.window.session.analysis.channels

    def settle(self):
        QApplication.processEvents()
        self.qtbot.waitUntil(lambda: self.window.activity.running is None, timeout=TIMEOUT_MS)
        QApplication.processEvents()
        return self

    def open(self, path):
        self.window.open_path(path)
        return self.settle()

    def press(self, *shortcuts, settle=True):
        for shortcut in shortcuts:
            self.window.activateWindow()
            self.qtbot.waitUntil(self.window.isActiveWindow)
            QTest.keySequence(self.window.focusWidget() or self.window, QKeySequence(shortcut))
            if settle:
                self.settle()

    def click(self, widget, point=None):
        QTest.mouseClick(widget, LEFT, NO_KEYS, point or widget.rect().center())
        self.settle()

    def click_tool(self, name):
        self.click(self.window.menus.toolbar.widgetForAction(self.window.menus.actions[name]))

    def choose_in_menu(self, menu, action):
        menu.popup(self.window.pos())
        self.click(menu, menu.actionGeometry(action).center())

    def show_tab(self, tabs, page):
        bench = self.window.workbench
        if tabs.isHidden():
            self.press("F8" if tabs is bench.side else "F7")
        self.click(tabs.tabBar(), tabs.tabBar().tabRect(tabs.indexOf(page)).center())

    def pick(self, combo, text):
        combo.showPopup()
        combo.view().setCurrentIndex(combo.model().index(combo.findText(text), 0))
        QTest.keyClick(combo.view(), Qt.Key.Key_Return)
        self.settle()

    def type_number(self, box, text):
        box.selectAll()
        QTest.keyClicks(box, text)
        QTest.keyClick(box, Qt.Key.Key_Return)
        self.settle()

    def type_into(self, form, **texts):
        for name, text in texts.items():
            self.type_number(form.fields[name], text)

    def tick(self, box):
        self.click(box, QPoint(6, box.height() // 2))

    def page(self, name):
        pages = self.window.pages
        page = self.window.workbench if name == "waveforms" else pages.replays.get(name) or getattr(pages, name)
        is_differential = name in ("differential", "transformer")
        for bar, key in zip((pages.steps, pages.tabs), pages.place_of(page), strict=True):
            shared = "Differential" if is_differential and bar is pages.tabs else None
            (at,) = (at for at in range(bar.count()) if bar.tabData(at) == key or bar.tabText(at) == shared)
            if bar.isVisible():
                self.click(bar, bar.tabRect(at).center())
        if is_differential and not page.isVisible():
            self.pick(pages.models, pages.models.itemText(pages.models.findData(name)))
        assert page.isVisible()
        return getattr(page, "content", page)

    def summary(self, heading):
        return self.window.banner.parts[heading].value.text()

    def review_panel(self):
        """Through the summary, which leads to it."""
        self.click(self.window.banner.parts["Currents"])
        return self.window.workbench.review

    def cursor_table(self):
        bench = self.window.workbench
        self.show_tab(bench.readings, bench.cursors)
        return bench.cursors.table

    def offered(self):
        steps = self.window.pages.steps
        return [steps.tabText(at) for at in range(steps.count())]

    def side(self, name):
        lazy = getattr(self.window.workbench, name)
        self.show_tab(self.window.workbench.side, lazy)
        return lazy.content

    def command(self, name):
        """Through the menu bar."""
        action = self.window.menus.actions[name]
        menus = (own.menu() for own in self.window.menuBar().actions())
        self.choose_in_menu(next(menu for menu in menus if action in menu.actions()), action)

    def picture(self):
        return self.plot.canvas.grab().toImage()

    def lane(self, channel):
        return self.plot.lane_of(channel if isinstance(channel, Trace) else Trace(channel))

    @property
    def layout(self):
        return [[trace.channel for trace in lane.traces] for lane in self.scene.lanes]

    def point(self, time_ms, channel=0, depth=0.5):
        lane = self.lane(channel)
        return self.plot.canvas.mapFromScene(
            self.plot.box.mapViewToScene(QPointF(time_ms, lane.top + depth * lane.height))
        )

    def drag(self, start, end, modifiers=NO_KEYS):
        viewport = self.plot.canvas.viewport()
        # pyqtgraph learns from hovering what a press will grab, and drops moves that come too fast.
        for near in (start + QPoint(0, 1), start):
            QTest.mouseMove(viewport, near)
            QTest.qWait(15)
        QTest.mousePress(viewport, LEFT, modifiers, start)
        for share in (0.3, 0.6, 1):
            QTest.qWait(15)
            at = QPointF(start + (end - start) * share)
            move = QMouseEvent(
                QEvent.Type.MouseMove, at, viewport.mapToGlobal(at), Qt.MouseButton.NoButton, LEFT, modifiers
            )
            QApplication.sendEvent(viewport, move)
        QTest.mouseRelease(viewport, LEFT, modifiers, end)
        self.settle()

    def wheel(self, point, notches, modifiers=NO_KEYS):
        viewport, turn = self.plot.canvas.viewport(), QPoint(0, 120 * notches)
        where = QPointF(point), QPointF(viewport.mapToGlobal(point))
        event = QWheelEvent(
            *where, QPoint(), turn, Qt.MouseButton.NoButton, modifiers, Qt.ScrollPhase.NoScrollPhase, False
        )
        QApplication.sendEvent(viewport, event)
        self.settle()

    def will_answer(self, *answers):
        """For the next modal dialogs in turn: a button's text, a file dialog's path, or a function."""
        waiting, asked, timer = list(answers), [], QTimer(self.window)

        def answer():
            dialog = QApplication.activeModalWidget()
            if dialog is None:
                return
            reply = waiting.pop(0)
            if not waiting:
                timer.stop()
            asked.append(dialog.text() if isinstance(dialog, QMessageBox) else dialog.windowTitle())
            if callable(reply):
                reply(dialog)
            elif isinstance(dialog, QFileDialog):
                dialog.findChild(QLineEdit, "fileNameEdit").setText(str(reply))
                dialog.accept()
            else:
                buttons = dialog.findChild(QDialogButtonBox).buttons()
                QTest.mouseClick(next(b for b in buttons if reply in b.text().replace("&", "")), LEFT)

        timer.timeout.connect(answer)
        timer.start(20)
        return asked

    def dismiss_message(self):
        (box,) = (box for box in self.window.findChildren(QMessageBox) if box.isVisible())
        text = box.text()
        assert box.textFormat() == Qt.TextFormat.PlainText
        self.click(box.button(QMessageBox.StandardButton.Ok))
        return text


def cells(table, row):
    return [table.item(row, column).text() for column in range(table.columnCount())]
