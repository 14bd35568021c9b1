"""The commands that need Qt: the window and `desat report`."""

import argparse
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from desat.app.cli.console import advising_overwrite, expanded, printable
from desat.app.cli.opening import relay_choices, request_of, table_of
from desat.app.qt_start import start_qt
from desat.core.analysis import analyse
from desat.core.errors import DesatError, Progress, file_error
from desat.core.incident.account import Account
from desat.core.incident.alignment import open_others
from desat.core.investigation import OWN_RELAY, Investigation
from desat.core.protection.relay import RelayChoices
from desat.core.review.request import Request, channel_index
from desat.core.scripting.folders import accounts_of, failures_of
from desat.core.survey import Survey, survey
from desat.resources import DEMO_RECORD, MOTOR_DEMO, RELAY_DEMO, TRANSFORMER_DEMO


@contextmanager
def _interrupts_deferred() -> Iterator[Progress]:
    """Hold Ctrl+C back until the function that this yields is called.

    Qt aborts the process if it is interrupted while it loads, and complains if that happens while it paints.
    """
    interrupted = threading.Event()

    def checkpoint(share: float) -> None:
        if interrupted.is_set():
            raise KeyboardInterrupt

    usual = signal.signal(signal.SIGINT, lambda number, frame: interrupted.set())
    try:
        yield checkpoint
    finally:
        signal.signal(signal.SIGINT, usual)


def window(options: argparse.Namespace) -> int:
    """Open the window, and return its exit status."""
    with _interrupts_deferred() as checkpoint:
        application = start_qt(needs_display=True)
        from desat.app.window.launch import run_windows

        checkpoint(0)
    demos = {
        DEMO_RECORD: options.demo,
        TRANSFORMER_DEMO: options.transformer_demo,
        RELAY_DEMO: options.relay_demo,
        MOTOR_DEMO: options.motor_demo,
    }
    return run_windows(application, [path for path, wanted in demos.items() if wanted] + options.records)


def _incident(found: Survey, paths: list[str]) -> Account:
    accounts = accounts_of(found, paths, None)
    if len(accounts) != 1:
        advice = "'desat incidents' lists them; give the records of one."
        raise DesatError(f"{', '.join(paths[:3])}: a report is of one incident, and here are {len(accounts)}. {advice}")
    return accounts[0]


def report(options: argparse.Namespace) -> int:
    """Run `desat report`, and return its exit status."""
    paths, request = expanded(options.paths), request_of(options)
    if options.template and options.out.suffix.lower() != ".docx":
        raise file_error(options.out, "a template is for a Word report. End the name in .docx.")
    dropped: list[str] = []
    if len(paths) > 1 or Path(paths[0]).is_dir():
        found = survey(paths, Request(options.encoding))
        dropped += [failed["error"] for failed in failures_of(found)]
        for error in dropped:
            print(printable(f"desat: {error}"), file=sys.stderr)
        account = _incident(found, paths)
        leader = Path(account.incident.leader.input)
        record, review = (request if options.review else request.with_review_beside(leader)).open(leader)
        review = review.in_incident(account.as_links(), account.incident.conclusion)
    else:
        record, review = request.open(Path(paths[0]))
    analysis = analyse(record, review.edits, method=options.method)
    located = review.located_set if options.set is None else channel_index(record, options.set)
    review, table = (
        replace(
            review,
            author=options.author or review.author,
            located_set=located,
            relay=relay_choices(options, record, review),
        ),
        table_of(options),
    )
    investigation = Investigation(
        analysis, review, open_others(review.others, analysis), table, options.miles, tuple(dropped)
    )
    if review.relay != RelayChoices():
        investigation.replay(OWN_RELAY)  # a change that cannot be made is an error, not a paragraph
    with _interrupts_deferred() as checkpoint, advising_overwrite():
        start_qt(needs_display=False)
        from desat.app.report.writing import ReportOptions, write_report

        chosen = ReportOptions(options.template, options.appendix)
        write_report(investigation, options.out, chosen, overwrite=options.overwrite, progress=checkpoint)
    print(options.out)
    return int(bool(dropped))
