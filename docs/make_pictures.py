"""Take the manual's screenshots, on the simulated demo records."""

import os
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from desat.app.qt_start import start_qt
from desat.core.review.model import LaneChoice, Trace
from desat.core.settings import CtData
from desat.resources import DEMO_RECORD, TRANSFORMER_DEMO

PICTURES = Path(__file__).parent / "pictures"


def main() -> None:
    application = start_qt(needs_display=False)
    from PySide6.QtCore import QSettings

    from desat.app.report.pdf import write_report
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
        workings = frozenset({"Saturation probability", "Missing current", "Estimated flux"})
        window.view.change(lanes=(LaneChoice((Trace(0),)),), derived=workings)
        window.view.step_segment(1)
        save("segment")
        window.view.change(derived=frozenset())
        window.open_path(TRANSFORMER_DEMO)
        settle()
        edits = replace(
            window.session.review.edits,
            notes="The fault was outside the zone. The 20 kV CTs are too small for their burden.",
        )
        window.session.change_review(cts=((3, CtData(burden_ohm=6.4)),), edits=edits)
        window.workbench.side.setCurrentWidget(window.workbench.ct)
        window.workbench.readings.setCurrentWidget(window.workbench.events)
        save("transformer")
        window.pages.setCurrentWidget(window.pages.replays["differential"])
        save("differential")
        report = Path(settings) / "report.pdf"
        write_report(window.session.final_studies()(lambda share: None), report, overwrite=False)
        subprocess.run(["pdftoppm", "-png", "-r", "90", "-singlefile", report, PICTURES / "report"], check=True)
        window.documents.may_leave = lambda: True
        window.close()


if __name__ == "__main__":
    main()
