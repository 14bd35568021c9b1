"""Time the window from inside, in a process of its own: python -m tests.benchmarks.window_probe start | RECORD"""

import os
import statistics
import sys
import time
from pathlib import Path

from desat.app.qt_start import start_qt
from desat.resources import DEMO_RECORD


def wait_for_analysis(application, window):
    while not window.session.is_current:
        application.processEvents()
        time.sleep(0.001)
    application.processEvents()
    window.workbench.plot.canvas.viewport().repaint()


def main(subject):
    application = start_qt(needs_display=True)
    from desat.app.window.main_window import MainWindow

    application.setStyle("Fusion")
    window = MainWindow()
    window.resize(1920, 1080)
    window.show()
    window.open_path(DEMO_RECORD if subject == "start" else Path(subject))
    wait_for_analysis(application, window)
    if subject == "start":
        return time.time()
    plot, times = window.workbench.plot, []
    if len(window.session.record.analog) == 16:
        window.view.change(analog=tuple(range(16)))
        window.view.fit_all()
        steps = [
            lambda: plot.zoom(0.7),
            lambda: plot.box.translateBy(x=(plot.window_ms()[1] - plot.window_ms()[0]) / 20),
        ] * 22
    else:
        window.view.step_segment(1)
        steps = [lambda action=action: window.editor.decide(action) for action in ("reject", "accept") * 10]
    application.processEvents()
    for step in steps:
        began = time.perf_counter()
        step()
        while not window.session.is_current:
            time.sleep(0.001)
            application.processEvents()
        application.processEvents()
        application.processEvents()
        times.append(time.perf_counter() - began)
    return f"{statistics.median(times)} {max(times)}"


if __name__ == "__main__":
    print(main(sys.argv[1]), flush=True)
    os._exit(0)
