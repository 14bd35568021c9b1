"""Time the window from inside, in a process of its own: window_probe.py start|pan|edit|slide|folder|distance [PATH]"""

import os
import resource
import statistics
import sys
import time
from pathlib import Path

from desat.app.qt_start import start_qt
from desat.resources import DEMO_RECORD


def wait_until(application, condition):
    """Returns the longest time for which the window answered nothing."""
    longest, last = 0, time.perf_counter()
    while not condition():
        time.sleep(0.001)
        application.processEvents()
        longest, last = max(longest, time.perf_counter() - last), time.perf_counter()
    application.processEvents()
    application.processEvents()
    return max(longest, time.perf_counter() - last)


def pans(window):
    from desat.core.review.model import LaneChoice, Trace

    plot = window.workbench.plot
    window.view.change(lanes=tuple(LaneChoice((Trace(k),)) for k in range(16)))
    window.view.fit_all()
    return [
        lambda: plot.zoom(0.7),
        lambda: plot.box.translateBy(x=(plot.window_ms()[1] - plot.window_ms()[0]) / 20),
    ] * 22


def edits(window):
    """On the channel with the most segments: a decision, and a span that is added, which needs a new fit."""
    channels = window.session.analysis.channels
    index = max(range(len(channels)), key=lambda k: len(channels[k].segments))
    steps = []
    for own in channels[index].segments[:8]:
        steps.append(lambda own=own: window.editor.add_segment(index, own.start_s - 0.002, own.end_s))
        steps += [lambda: window.editor.decide("reject"), window.editor.reset_channel]
    return steps


def slides(window):
    window.pages.bring_forward(window.pages.what_if)
    return [lambda step=step: window.pages.what_if.content.slider.setValue(step) for step in range(1, 40)]


def opens_folder(application, window, path):
    """Seconds to the first rows and to the whole list, and the longest pause."""
    wait_until(application, lambda: not window.activity.running)
    began, model = time.perf_counter(), window.pages.incidents.model
    window.open_path(path)
    stall = max(time.perf_counter() - began, wait_until(application, lambda: model.shown))
    first = time.perf_counter() - began
    stall = max(stall, wait_until(application, lambda: window.folder.findings))
    return first, time.perf_counter() - began, stall


def main(work, record=DEMO_RECORD):
    application = start_qt(needs_display=True)
    from desat.app.window.main_window import MainWindow

    application.setStyle("Fusion")
    window, marks = MainWindow(), []
    window.resize(1920, 1080)
    window.show()
    if work == "folder":
        return opens_folder(application, window, Path(record))
    window.open_path(Path(record))
    for condition in (lambda: window.session.analysis, lambda: window.session.is_current):
        wait_until(application, condition)
        window.workbench.plot.canvas.viewport().repaint()
        marks.append(time.time())
    if work == "start":
        return marks
    if work == "distance":
        window.pages.bring_forward(window.pages.replays["distance"])
        wait_until(application, lambda: not window.activity.running)
        assert window.pages.replays["distance"].content.replay
        return [resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024]
    steps, times, stalls = {"pan": pans, "edit": edits, "slide": slides}[work](window), [], []
    wait_until(application, lambda: not window.pages.worker.busy)
    for step in steps:
        began = time.perf_counter()
        step()
        stalls.append(wait_until(application, lambda: window.session.is_current and not window.pages.worker.busy))
        times.append(time.perf_counter() - began)
    return statistics.median(times), max(times), max(stalls)


if __name__ == "__main__":
    print(*main(*sys.argv[1:]), flush=True)
    os._exit(0)
