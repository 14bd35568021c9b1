import gc

import pytest
from PySide6.QtCore import QEvent, QSettings
from PySide6.QtWidgets import QApplication

from desat.app.window.main_window import MainWindow
from tests.app.analyst import Analyst


@pytest.fixture
def new_window(qtbot, tmp_path):
    """Makes windows with fresh settings, and checks that none is left behind."""
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path / "settings"))
    gc.disable()  # as the application does: Qt objects must not be collected on a worker thread
    analysts = []

    def make(is_advanced=True):
        window = MainWindow()
        if is_advanced:
            window.set_advanced(True)
        window.resize(1366, 740)
        window.show()
        analysts.append(Analyst(qtbot, window))
        return analysts[-1]

    yield make
    for analyst in analysts:
        analyst.window.documents.may_leave = lambda: True
        analyst.window.close()
        analyst.window.deleteLater()
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.collect()
    gc.enable()
    assert not [widget for widget in QApplication.topLevelWidgets() if widget.isVisible()]


@pytest.fixture
def analyst(new_window, demo_file):
    """At a window that shows a copy of the demo."""
    return new_window().open(demo_file)
