"""What the commands share: arguments to requests, and results to the terminal."""

import argparse
import glob
import json
import os
import re
import sys
from collections.abc import Callable, Iterable

from desat.core.batch.request import Request
from desat.core.errors import Outline


def request_of(options: argparse.Namespace) -> Request:
    return Request(options.encoding, options.frequency, tuple(options.include), tuple(options.exclude), options.review)


def expanded(paths: Iterable[str]) -> list[str]:
    """Windows shells pass wildcards on as they are."""
    return [found for path in paths for found in ([] if os.path.exists(path) else sorted(glob.glob(path))) or [path]]


def show(outline: Outline, as_json: bool, lines: Callable[[Outline], Iterable[str]]) -> bool:
    """Print one record's result; true if it failed."""
    failed = "error" in outline
    if as_json:
        print(json.dumps(outline, ensure_ascii=False), flush=True)
    else:
        for line in [f"desat: {outline['error']}"] if failed else lines(outline):
            # A name from a file must not steer the terminal.
            print(re.sub("[\0-\x1f\x7f-\x9f]", " ", line), file=sys.stderr if failed else sys.stdout, flush=True)
    return failed
