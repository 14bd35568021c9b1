"""The command line's grammar."""

import argparse
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from desat.core.measuring.quantities import typed_number
from desat.core.version import VERSION

Command = tuple[str, Callable[[argparse.ArgumentParser], None]]
"""Its purpose, and what adds its arguments."""

_MEANINGS = {
    "per cent": ", as a share",
    "current": ": RMS, in the (first) channel's unit",
    "set": ": any channel of the set",
}


def parse(arguments: list[str]) -> argparse.Namespace:
    """Return the options of a command; or of the window, where the first argument names no command."""
    command = arguments[0] if arguments else ""
    # The elements load the whole analysis, so they are asked for only where one may be meant.
    may_be_an_element = command in ("-h", "--help") or (
        command not in COMMANDS and re.fullmatch("[a-z][a-z-]*", command)
    )
    commands = COMMANDS | (_element_commands() if may_be_an_element else {})
    if command not in commands:
        return _window(commands).parse_args(arguments, argparse.Namespace(command="window"))
    purpose, add_arguments = commands[command]
    parser = argparse.ArgumentParser(
        f"desat {command}", description=f"{purpose[0].upper()}{purpose[1:]}.", allow_abbrev=False
    )
    add_arguments(parser)
    parser.add_argument("--encoding", help="of the configuration's text, such as cp1251; detected otherwise")
    if command != "report":
        parser.add_argument("--json", action="store_true", help="print one line of JSON for each record")
    if command not in ("info", "incidents", "fleet"):
        _analysis(parser)
    options = parser.parse_intermixed_args(arguments[1:], argparse.Namespace(command=command))
    by_channel = command == "differential" and any(
        (options.local, options.remote, options.ratio, options.invert_remote)
    )
    if by_channel and (options.zone or not (options.local and options.remote)):
        parser.error("give --local and --remote together, and without --zone")
    return options


def _window(commands: dict[str, Command]) -> argparse.ArgumentParser:
    listing = "\n".join(f"  desat {name:<14}{purpose}" for name, (purpose, _) in commands.items())
    parser = argparse.ArgumentParser(
        "desat",
        description="Find and correct CT saturation in COMTRADE records. With no command, open the window.",
        epilog=f"commands (each has its own --help):\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("records", nargs="*", type=Path, metavar="RECORD", help="any file of a record, or a folder")
    parser.add_argument("--demo", action="store_true", help="open the simulated demo record")
    parser.add_argument("--transformer-demo", action="store_true", help="open the simulated transformer misoperation")
    parser.add_argument("--relay-demo", action="store_true", help="open the simulated relay that saturation blinded")
    parser.add_argument(
        "--motor-demo", action="store_true", help="open the simulated start of a motor with two sets of CTs"
    )
    parser.add_argument("--version", action="version", version=f"desat {VERSION}")
    return parser


def _positive_count(text: str) -> int:
    if not text.isdecimal() or not int(text):
        raise argparse.ArgumentTypeError(f"'{text}' is not a whole number above 0")
    return int(text)


def _analysis(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("analysis (CH is a channel's name, or its index from 0)")
    group.add_argument("--method", choices=("desat", "paper"), default="desat", help="'paper' is the published recipe")
    group.add_argument(
        "--accurate-only", action=argparse.BooleanOptionalAction, help="leave approximate estimates for review"
    )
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
        "--markers", action=argparse.BooleanOptionalAction, help="add status channels that mark corrected samples"
    )
    shape = parser.add_argument_group("for a test set (each change is stated in the header)")
    shape.add_argument(
        "--span", dest="span_ms", type=float, nargs=2, metavar=("FROM", "TO"), help="in ms from the trigger"
    )
    shape.add_argument("--channels", nargs="+", metavar="CH", help="keep only these analog channels, in this order")
    shape.add_argument("--status-channels", nargs="*", metavar="CH", help="keep only these status channels")
    shape.add_argument("--side", choices=("primary", "secondary"), help="convert currents and voltages")
    shape.add_argument("--rate", dest="sample_rate", type=_above_zero, metavar="HZ", help="resample evenly")
    shape.add_argument(
        "--pre-fault", dest="pre_fault_cycles", type=_above_zero, metavar="CYCLES", help="add steady cycles"
    )


def _report(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a record; or the records, or folder, of one incident")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help="ending in .pdf or .docx")
    parser.add_argument("--template", type=Path, metavar="FILE", help="a Word document or template to write on")
    parser.add_argument("--miles", action="store_true", help="give distances in miles")
    _table(parser)
    parser.add_argument("--set", metavar="CH", help="any channel of the currents to locate the fault by")
    _relay_settings(parser)
    parser.add_argument(
        "--appendix", action="store_true", help="add the raw bits, the fits, the checksums and the method"
    )
    parser.add_argument("--author", help="printed on the first page")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing file")


def _pair(text: str) -> complex:
    values = [typed_number(part) for part in text.split(",")]
    if len(values) != 2 or values[0] is None or values[1] is None:
        raise argparse.ArgumentTypeError(f"'{text}' is not two numbers with a comma between them, such as 4.8,29.5")
    return complex(values[0], values[1])


def _line(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the whole line, in primary ohms (from the record's own settings by default)")
    group.add_argument("--z1", type=_pair, metavar="R,X")
    group.add_argument("--z0", type=_pair, metavar="R,X")
    group.add_argument("--length", type=float, metavar="KM")
    group.add_argument("--miles", action="store_true", help="the length is in miles, and so are the sentences")


def _faults(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("records", nargs="+", metavar="RECORD")
    parser.add_argument("--remote-record", metavar="RECORD", help="the remote end's, for two-ended location")
    parser.add_argument("--set", metavar="CH", help="any channel of the three-phase set")
    _line(parser)
    parser.add_argument(
        "--b1", type=float, metavar="MICROSIEMENS", help="the whole line's positive-sequence susceptance"
    )
    _table(parser)


def _table(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--lines", type=Path, metavar="FILE", help="a CSV table of lines, to take the line's data from")


def _folders(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a record, or a folder to search recursively")
    parser.add_argument("--jobs", type=_positive_count, metavar="N", help="worker processes; all cores by default")

    parser.add_argument("--out", type=Path, metavar="FILE.csv", help="also write the table, ranked")
    parser.add_argument("--overwrite", action="store_true", help="replace an existing file")


def _incidents(parser: argparse.ArgumentParser) -> None:
    _folders(parser)
    _table(parser)


def _above_zero(text: str) -> float:
    if (value := typed_number(text)) is None or value <= 0:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0")
    return value


def _what_if(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("records", nargs="+", metavar="RECORD")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the simulated records here")
    parser.add_argument("--overwrite", action="store_true", help="replace an earlier one")
    other = parser.add_argument_group("changes to simulate")
    other.add_argument(
        "--margin", type=_above_zero, default=1.0, metavar="K", help="K times the knee, or the whole burden over K"
    )
    new = other.add_mutually_exclusive_group()
    new.add_argument("--new-class", default="", metavar="CLASS", help="a standard core of this class, on any record")
    new.add_argument("--new-knee", type=_above_zero, metavar="VOLTS", help="the same, by its knee")
    other.add_argument("--new-winding", type=float, metavar="OHM", help="of the new CT")
    other.add_argument("--new-burden", type=_above_zero, metavar="OHM", help="needs --burden, or a new CT")
    other.add_argument(
        "--set", metavar="CH", help="any channel of the CTs to replace; else those that saturated, or all"
    )
    other.add_argument("--ratio-times", type=_above_zero, default=1.0, metavar="N", help="a tap with N times the turns")
    other.add_argument("--remanence", type=float, metavar="SHARE", help="of the knee, towards the saturation")
    other.add_argument("--worst-inception", action="store_true", help="begin the fault where its offset is fullest")
    present = parser.add_argument_group("the present CTs (from the review by default)")
    present.add_argument("--class", dest="ct_class", default="", metavar="CLASS", help="such as C400 or '5P20 30VA'")
    present.add_argument("--knee", type=_above_zero, metavar="VOLTS")
    present.add_argument("--burden", type=_above_zero, metavar="OHM", help="of the relay and the leads")
    present.add_argument("--winding", type=float, default=0.0, metavar="OHM")
    present.add_argument("--rated", type=_above_zero, metavar="AMPERES", help="the rated secondary current")
    _relay_settings(parser)


def _change(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not (sign and name.strip(" :") and value.strip()):
        raise argparse.ArgumentTypeError(f"'{text}' is not NAME=VALUE, with a name from the relay's settings")
    return name.strip(" :"), value.strip()


def _relay(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("records", nargs="+", metavar="RECORD")
    _relay_settings(parser)


def _relay_settings(parser: argparse.ArgumentParser) -> None:
    many: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}
    parser.add_argument(
        "--settings",
        metavar="PATH",
        help="a listing, or the setting software's files, folder or database; else the record's own",
        **many,
    )
    parser.add_argument("--change", type=_change, metavar="NAME=VALUE", help="try another setting or equation", **many)
    parser.add_argument(
        "--group", type=_positive_count, metavar="N", help="the settings group, if the record shows none"
    )


def _element(name: str, parser: argparse.ArgumentParser) -> None:
    from desat.core.protection.makers.generic import ELEMENTS
    from desat.core.protection.makers.generic.declaration import as_typed  # these load the whole analysis

    parser.add_argument("record", metavar="RECORD")
    parser.set_defaults(element=name)
    kind = ELEMENTS[name].settings
    for key, setting in kind.declared().items():
        default, how = getattr(kind, key, None), dict[str, Any](type=float, metavar="N")
        if setting.kind == "tick":
            how = {"action": argparse.BooleanOptionalAction}
        elif setting.kind == "choice":
            how = {"choices": [as_typed(choice) for choice in setting.choices]}
        elif setting.kind == "zones":
            how, default = {"type": _zone, "nargs": "+", "metavar": "REACH,SECONDS[,reverse]"}, "0.8,0 1.2,0.4"
        elif setting.kind == "text":
            how, default = {"nargs": "+", "metavar": "TEXT"}, None
        elif setting.kind in ("channel", "set"):
            how = {"metavar": "CH"}
        meaning = setting.label + _MEANINGS.get(setting.kind, "") + ("; 0 for none" if setting.blank == "none" else "")
        usual = setting.blank if default is None else default
        flag = setting.flag or key.replace("_", "-")
        parser.add_argument(
            f"--{flag}", dest=key, required=usual == "", help=meaning if usual == "" else f"{meaning} ({usual})", **how
        )


def _zone(text: str) -> tuple[float, float]:
    """Return a zone's reach and delay as they were typed.

    A leading minus would be taken for an option.
    """
    pair = _pair(text.removesuffix(",reverse"))
    return -pair.real if text.endswith(",reverse") else pair.real, pair.imag


def _distance(parser: argparse.ArgumentParser) -> None:
    _element("distance", parser)
    _line(parser)


def _differential(parser: argparse.ArgumentParser) -> None:
    _element("differential", parser)
    parser.add_argument("--remote-record", metavar="RECORD", help="the record that holds the remote end")
    parser.add_argument("--shift-ms", type=float, default=0.0, help="move the remote end later by this much")
    zone = parser.add_argument_group("a zone of three-phase sets (proposed from the load by default)")
    zone.add_argument("--zone", nargs="+", default=[], metavar="CH", help="any channel of each set")
    zone.add_argument("--remote-zone", nargs="+", default=[], metavar="CH", help="the same in the remote record")
    zone.add_argument("--vector-group", metavar="GROUP", help="such as Dyn11; the first set is the high-voltage side")
    zone.add_argument("--kv", type=float, nargs="+", default=[], help="each winding's rated voltage")
    pair = parser.add_argument_group("or just two channels")
    pair.add_argument("--local", metavar="CH")
    pair.add_argument("--remote", metavar="CH")
    pair.add_argument("--invert-remote", action="store_true", help="the remote CT measures out of the zone")
    pair.add_argument("--ratio", type=float, help="multiplies the remote current; from units and CT ratios by default")


def _element_commands() -> dict[str, Command]:
    """Return a command for each generic element. Two take more than their declared settings."""
    from desat.core.protection.makers.generic import ELEMENTS

    longer = {"differential": _differential, "distance": _distance}
    return {
        name.replace("_", "-"): (
            f"replay an element: {element.title.lower()}",
            longer.get(name, partial(_element, name)),
        )
        for name, element in ELEMENTS.items()
    }


COMMANDS: dict[str, Command] = {
    "info": ("describe records", _info),
    "correct": ("write corrected copies of records or folders", _correct),
    "faults": ("list events, defects and status changes, and locate the faults", _faults),
    "incidents": ("group records into incidents, each on one time axis", _incidents),
    "what-if": ("simulate other CTs, and give the CT that the fault required", _what_if),
    "fleet": ("rank the CTs of many records", _folders),
    "report": ("write a report as PDF or Word", _report),
    "relay": ("replay a relay with its own settings and logic", _relay),
}
