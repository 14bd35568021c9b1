"""The command line's grammar."""

import argparse
from pathlib import Path

from desat.core.protection.settings import CURVES, INSTANTANEOUS
from desat.core.version import VERSION

COMMANDS = {
    "info": "describe records",
    "correct": "write corrected copies of records or folders",
    "report": "write a PDF report",
    "differential": "replay a differential element",
    "overcurrent": "replay an overcurrent element",
}


def parse(arguments: list[str]) -> argparse.Namespace:
    command = arguments[0] if arguments and arguments[0] in COMMANDS else None
    if command is None:
        return _window().parse_args(arguments, argparse.Namespace(command="window"))
    parser = argparse.ArgumentParser(
        f"desat {command}", description=COMMANDS[command].capitalize() + ".", allow_abbrev=False
    )
    {"info": _info, "correct": _correct, "report": _report, "differential": _differential, "overcurrent": _overcurrent}[
        command
    ](parser)
    parser.add_argument("--encoding", help="of the configuration's text, such as cp1251; detected otherwise")
    if command != "report":
        parser.add_argument("--json", action="store_true", help="print one line of JSON for each record")
    if command != "info":
        _analysis(parser)
    return parser.parse_intermixed_args(arguments[1:], argparse.Namespace(command=command))


def _window() -> argparse.ArgumentParser:
    listing = "\n".join(f"  desat {name:<14}{purpose}" for name, purpose in COMMANDS.items())
    parser = argparse.ArgumentParser(
        "desat",
        description="Find and correct CT saturation in COMTRADE records. With no command, open the window.",
        epilog=f"commands (each has its own --help):\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("records", nargs="*", type=Path, metavar="RECORD", help="any file of a record, or a folder")
    parser.add_argument("--demo", action="store_true", help="open the simulated demo record")
    parser.add_argument("--version", action="version", version=f"desat {VERSION}")
    return parser


def _positive_count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number above 0")
    return int(text)


def _analysis(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("analysis (CH is a channel's name, or its index from 0)")
    group.add_argument("--method", choices=("desat", "paper"), default="desat", help="'paper' is the published recipe")
    group.add_argument("--review", type=Path, metavar="FILE", help="apply a review file saved by the window")
    group.add_argument("--frequency", type=float, metavar="HZ", help="the line frequency")
    group.add_argument("--include", action="append", default=[], metavar="CH", help="treat as a current; repeatable")
    group.add_argument("--exclude", action="append", default=[], metavar="CH", help="leave alone; repeatable")


def _info(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("records", nargs="+", metavar="RECORD")


def _correct(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a record, or a folder to search recursively")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR")
    parser.add_argument("--jobs", type=_positive_count, metavar="N", help="worker processes; all cores by default")
    parser.add_argument("--overwrite", action="store_true", help="replace this record's earlier export")
    group = parser.add_argument_group("export (as the source by default)")
    group.add_argument("--format", dest="container", type=str.lower, choices=("cfg", "cff", "csv"))
    group.add_argument("--revision", choices=("1991", "1999", "2001", "2013"))
    group.add_argument("--data-type", type=str.upper, choices=("ASCII", "BINARY", "BINARY32", "FLOAT32"))
    group.add_argument("--originals", action=argparse.BooleanOptionalAction, help="add the currents as recorded")
    group.add_argument(
        "--markers", action=argparse.BooleanOptionalAction, help="add status channels that mark rebuilt samples"
    )


def _report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", metavar="RECORD")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.pdf")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing file")


def _differential(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("record", metavar="RECORD")
    parser.add_argument("--local", required=True, metavar="CH")
    parser.add_argument("--remote", required=True, metavar="CH")
    parser.add_argument(
        "--pickup", type=float, help="RMS, in the local channel's unit; 0.3 of the CT's rating by default"
    )
    parser.add_argument("--slope", type=float, default=0.3)
    parser.add_argument("--invert-remote", action="store_true", help="the remote CT measures out of the zone")
    parser.add_argument(
        "--ratio", type=float, help="multiplies the remote current; from units and CT ratios by default"
    )
    parser.add_argument("--remote-record", metavar="RECORD", help="the record that holds the remote end")
    parser.add_argument("--shift-ms", type=float, default=0.0, help="move the remote end later by this much")


def _overcurrent(parser: argparse.ArgumentParser) -> None:
    curves = [curve_flag(curve) for curve in CURVES]
    parser.add_argument("record", metavar="RECORD")
    parser.add_argument("--channel", required=True, metavar="CH")
    parser.add_argument("--pickup", type=float, required=True, help="RMS, in the channel's unit")
    parser.add_argument(
        "--curve", choices=curves, default=curve_flag(INSTANTANEOUS), metavar="CURVE", help=", ".join(curves)
    )
    parser.add_argument("--dial", type=float, default=0.1, help="the time multiplier or dial")


def curve_flag(curve: str) -> str:
    return curve.lower().replace(" ", "-").removesuffix("-inverse")
