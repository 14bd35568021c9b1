"""The commands that need Qt: the window and `desat report`."""

import argparse
from pathlib import Path

from desat.app.cli.console import request_of
from desat.app.qt_start import start_qt
from desat.core.analysis import analyse
from desat.core.errors import OutputExistsError
from desat.resources import DEMO_RECORD


def window(options: argparse.Namespace) -> int:
    application = start_qt(needs_display=True)
    from desat.app.window.launch import run_windows

    return run_windows(application, [DEMO_RECORD] * options.demo + options.records)


def report(options: argparse.Namespace) -> int:
    record, review = request_of(options).open(Path(options.record))
    analysis = analyse(record, review.edits, method=options.method)
    start_qt(needs_display=False)
    from desat.app.report.pdf import write_report

    try:
        write_report(analysis, review, options.out, overwrite=options.overwrite)
    except OutputExistsError as error:
        raise OutputExistsError(f"{error} Add --overwrite to replace it.") from None
    print(options.out)
    return 0
