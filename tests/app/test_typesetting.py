"""The report's text is wrapped to its cells, and can be set on a worker thread."""

import os
import subprocess
import sys

from desat.app.report.typesetting import Row, Style

WHILE_THE_WINDOW_DESTROYS_OBJECTS = """
import gc
from concurrent.futures import ThreadPoolExecutor
from PySide6.QtCore import QEventLoop, QTimer
from PySide6.QtWidgets import QApplication
from desat.app.report.blocks import Paragraph
from desat.app.report.pdf import pdf_bytes

application = QApplication([])
gc.disable()
written = ThreadPoolExecutor(1).submit(pdf_bytes, [Paragraph("A-G fault")] * 5000, "record", "", lambda share: None)
while not written.done():
    loop = QEventLoop()
    timer = QTimer(loop)
    timer.timeout.connect(loop.quit)
    timer.start(0)
    loop.exec()
    del timer, loop
print(written.result()[:4].decode())
"""


def test_a_row_is_as_tall_as_its_longest_cell(qapp):
    style = Style(10)
    one_line = Row(["IA", "corrected"], [100, 100], style).height
    assert Row(["IA", "corrected\nagain"], [100, 100], style).height == one_line
    assert Row(["IA", "0" * 64], [100, 100], style).height > 2 * one_line
    assert Row(["IA", ""], [100, 100], Style(10, padding=2, rule="grey")).height == one_line + 5


def test_writing_a_report_cannot_deadlock_the_window():
    """It has a process of its own, since nothing can end a deadlock from inside."""
    command = [sys.executable, "-c", WHILE_THE_WINDOW_DESTROYS_OBJECTS]
    environment = os.environ | {"QT_QPA_PLATFORM": "offscreen"}
    ended = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=120)
    assert ended.stdout.strip() == "%PDF", ended.stderr
