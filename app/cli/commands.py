"""Run a command. Each is imported on demand, so that `info` loads neither Qt nor the detector."""

import errno
import io
import os
import sys
from importlib import import_module

from desat.app.cli.arguments import parse
from desat.core.errors import DesatError

_HOMES = {"window": "graphical", "report": "graphical", "incidents": "folders", "fleet": "folders", "replay": "replays"}
"""The module of each command that has none of its own name."""
_INTERRUPTED = 130


def run(arguments: list[str], *, has_console: bool = True) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    options = parse(arguments)
    try:
        name = "replay" if "element" in options else options.command.replace("-", "_")
        status: int = getattr(import_module(f"desat.app.cli.{_HOMES.get(name, name)}"), name)(options)
    except DesatError as error:
        print(f"desat: {error}", file=sys.stderr)
        if not has_console:
            import_module("desat.app.qt_start").show_fatal(str(error))
        return 1
    except KeyboardInterrupt:
        print("desat: interrupted. Finished records are kept; run the same command to go on.", file=sys.stderr)
        return _INTERRUPTED
    except OSError as error:
        # Windows reports a closed pipe as an invalid argument.
        if not isinstance(error, BrokenPipeError) and (error.errno != errno.EINVAL or error.filename):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return status
