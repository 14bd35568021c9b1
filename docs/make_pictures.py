"""Take the manual's screenshots, on the simulated demo records."""

import os
import shutil
import subprocess
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from desat.app.qt_start import start_qt
from desat.core.ct_sizing.settings import CtData, WhatIf
from desat.core.location.line import LineData
from desat.core.protection.makers.generic.distance import DistanceSettings
from desat.core.review.model import LaneChoice, Trace
from desat.resources import DEMO_RECORD, MOTOR_DEMO, RELAY_DEMO

PICTURES = Path(__file__).resolve().parent / "pictures"


def main() -> None:
    application = start_qt(needs_display=False)
    from PySide6.QtCore import QSettings

    from desat.app.report.writing import ReportOptions, write_report
    from desat.app.window.main_window import MainWindow

    application.setStyle("Fusion")
    with tempfile.TemporaryDirectory() as settings:
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, settings)
        os.environ["DESAT_CACHE"] = settings
        window = MainWindow()
        window.resize(1366, 800)
        window.show()

        def settle() -> None:
            for _ in range(5):
                application.processEvents()
                while window.activity.running:
                    time.sleep(0.01)
                    application.processEvents()

        def save(name: str, height: int = 740) -> None:
            window.resize(1366, height)
            settle()
            window.grab().save(os.fspath(PICTURES / f"{name}.png"))

        window.open_path(DEMO_RECORD)
        save("window")
        workings = frozenset({"CT error", "Estimated flux"})
        window.view.change(lanes=(LaneChoice((Trace(0),)),), derived=workings)
        window.view.step_segment(1)
        window.pages.steps.setCurrentIndex(1)
        save("segment")
        window.view.change(derived=frozenset())
        window.session.change_review(line=LineData((0.2, 3.0), (1.5, 9), 7.5), distance=DistanceSettings(0))
        window.pages.bring_forward(window.pages.impedance)
        save("impedance")
        window.documents.may_leave = lambda: True
        window.open_path(MOTOR_DEMO)
        settle()
        window.pages.bring_forward(window.pages.balance)
        save("balance", 620)
        window.open_path(RELAY_DEMO)
        settle()
        window.pages.bring_forward(window.pages.relay)
        save("relay", 620)
        folder = Path(settings) / "simulated"
        folder.mkdir()
        for part in DEMO_RECORD.parent.glob("simulated-*"):
            shutil.copy(part, folder)
        os.chdir(settings)  # the heading shows the folder's path
        window.open_path(Path(folder.name))
        save("folder", 460)
        assert window.folder.findings is not None
        window.documents.open_incident(
            next(account for account in window.folder.findings.accounts if account.devices[1:])
        )
        settle()
        edits = replace(
            window.session.review.edits,
            notes="False trip on an external fault. The 20 kV CTs are too small for their burden.",
        )
        cts = ((3, CtData(burden_ohm=6.4)),)
        window.session.change_review(cts=cts, edits=edits, what_if=WhatIf(3))
        pages = window.pages
        for name, page in (
            ("incident", pages.account),
            ("differential", pages.relay),
            ("ct-sizing", pages.what_if),
        ):
            pages.bring_forward(page)
            save(name)
        report = Path(settings) / "report.pdf"
        write_report(window.session.final_investigation()(lambda share: None), report, ReportOptions(), overwrite=False)
        subprocess.run(["pdftoppm", "-png", "-r", "90", "-singlefile", report, PICTURES / "report"], check=True)
        window.close()
        os.chdir(PICTURES)


if __name__ == "__main__":
    main()
