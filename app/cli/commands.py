"""Run a command. Each is imported on demand, so that `info` loads neither Qt nor the detector."""

import argparse
import errno
import io
import os
import sys
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path

from desat.app.cli.arguments import parse
from desat.core.errors import DesatError
from desat.core.records.formats.atomic import protecting

_HOMES = {"window": "graphical", "report": "graphical", "incidents": "folders", "fleet": "folders", "replay": "replays"}
"""The module of each command that has none of its own name."""
_INTERRUPTED = 130


def _inputs(options: argparse.Namespace) -> Iterator[Path]:
    """Yield every file that the arguments name, but for the output. Of a folder of settings, yield its files."""
    for name, value in vars(options).items():
        for given in value if isinstance(value, list) else [value]:
            if name != "out" and isinstance(given, str | Path) and os.path.isfile(given):
                yield Path(given)
            elif name == "settings" and given:
                yield from Path(given).rglob("*")


def run(arguments: list[str], *, has_console: bool = True) -> int:
    """Run the command that the arguments name, and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    options = parse(arguments)
    name = "replay" if "element" in options else options.command.replace("-", "_")
    try:
        with protecting(_inputs(options) if name != "window" else ()):
            status: int = getattr(import_module(f"desat.app.cli.{_HOMES.get(name, name)}"), name)(options)
            sys.stdout.flush() if sys.stdout else None
    except DesatError as error:
        print(f"desat: {error}", file=sys.stderr)
        if not has_console:
            import_module("desat.app.qt_start").show_fatal(str(error))
        return 1
    except KeyboardInterrupt:
        advice = " Finished records are kept; run the same command to go on." if name == "correct" else ""
        print(f"desat: interrupted.{advice}", file=sys.stderr)
        return _INTERRUPTED
    except OSError as error:
        # Windows reports a closed pipe as an invalid argument.
        if not isinstance(error, BrokenPipeError) and (error.errno != errno.EINVAL or error.filename):
            print(f"desat: {error.filename or 'the output'}: {error.strerror or error}.", file=sys.stderr)
            if error.filename:
                return 1
        # Python would otherwise fail again as it flushes the output on leaving.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return status
