"""Take the manual's screenshots, on the simulated demo record."""

import os
import tempfile
import time
from pathlib import Path

from desat.app.qt_start import start_qt
from desat.resources import DEMO_RECORD

PICTURES = Path(__file__).parent / "pictures"


def main() -> None:
    application = start_qt(needs_display=False)
    from PySide6.QtCore import QSettings

    from desat.app.window.main_window import MainWindow

    application.setStyle("Fusion")
    with tempfile.TemporaryDirectory() as settings:
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, settings)
        window = MainWindow()
        window.resize(1366, 800)
        window.show()

        def settle() -> None:
            for _ in range(5):
                application.processEvents()
                while window.activity.running:
                    time.sleep(0.01)
                    application.processEvents()

        def save(name: str) -> None:
            settle()
            window.grab().save(os.fspath(PICTURES / f"{name}.png"))

        window.open_path(DEMO_RECORD)
        save("window")
        window.view.change(
            analog=(0,), traces=frozenset({"Saturation probability", "Missing current", "Estimated flux"})
        )
        window.view.step_segment(1)
        window.workbench.side.setCurrentWidget(window.workbench.excitation)
        save("segment")
        window.pages.setCurrentWidget(window.differential)
        save("differential")
        window.close()


if __name__ == "__main__":
    main()
