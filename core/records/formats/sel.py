"""What SEL's event reports share, compressed or plain: RMS-scaled columns, a summary and the relay's settings."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from desat.core.numerics import Floats
from desat.core.records.formats.relay_header import FILTERED_MARK, WAVEFORM, stated_turns
from desat.core.records.formats.sel_settings import RelaySettings, settings_in
from desat.core.records.record import AnalogChannel, Instant, Record, Source, StatusChannel, Text

_MOST_FILTERED_SAMPLES = 8
_ABSENT = -99999
"""Written for a terminal that the relay has no link to."""
_RAW_EXTRA_CYCLES = {"351": 1.0, "387": 1.5}
"""These relays' raw reports are so many cycles longer than their setting LER. Their rates do not tell."""
_PER_UNIT = re.compile(r"I[ABCGQ](L|R\d|DIF)")
"""An SEL-411L's line-differential currents."""
_SUMMARY = ("FID", "EVENT", "LOCATION", "TW_LOCATION", "Z_BASED_LOCATION", "TARGETS", "GROUP", "IA", "IB", "IC")
_LABEL = re.compile(r"(.*?) *(?:\((.*)\))?")
_SIDE_UNKNOWN = (
    "The report does not say whether its values are primary or secondary, so none was converted. "
    "Enter the ratios and the side under Circuits."
)


@dataclass(frozen=True, eq=False)
class Table:
    """The columns of an SEL event report, in either form."""

    labels: list[str]
    columns: Floats
    marks: list[str]
    """Each row's mark: '>' for the trigger, '*' for the largest current."""
    status: tuple[StatusChannel, ...]
    per_cycle: float
    nominal_hz: float
    rate: float
    trigger: Instant


def record_of(
    table: Table, facts: dict[str, str], settings: str, source: Source, encoding: str, warnings: list[str]
) -> Record:
    """Return an event report's table as a record."""
    count, trigger_s = table.columns.shape[1], _trigger_row(table.marks, warnings) / table.rate
    warnings.append("The report's RMS-scaled currents and voltages were multiplied by √2 to give instantaneous values.")
    summary = [f"{name} = {facts[name]}" for name in _SUMMARY if facts.get(name)]
    # An SEL-421 writes 1.0 in its summary, and keeps the real ratios in its settings.
    ratios = {
        name: text for name, text in facts.items() if name[:3] in ("CTR", "PTR") and not re.fullmatch(r"1(\.0*)?", text)
    }
    relay = settings_in("\n".join([*summary, settings])).changed(ratios.items())
    filtered = [FILTERED_MARK] if _is_filtered(table, relay) else []
    table = _with_delta_voltages(table, relay, warnings)
    columns, side = np.where(table.columns == _ABSENT, np.nan, table.columns), _side(table, facts)
    if absent := [
        label for label, column in zip(table.labels, table.columns, strict=True) if (column == _ABSENT).any()
    ]:
        warnings.append(f"The relay had no value for {', '.join(absent)}; those samples are shown as gaps.")
    if not side:
        warnings.append(_SIDE_UNKNOWN)
    return Record(
        time_s=np.arange(count) / table.rate,
        analog=tuple(_analog(label, column, relay, side) for label, column in zip(table.labels, columns, strict=True)),
        status=table.status,
        station=facts.get("SID") or facts.get("TID", ""),
        device=facts.get("RID") or facts.get("FID", "").removeprefix("FID="),
        frequency_hz=table.nominal_hz,
        start=table.trigger.later(-round(trigger_s, 6)),
        trigger=table.trigger,
        rates=((table.rate, count),),
        revision="CEV",
        data_type="ASCII",
        encoding=encoding,
        header=Text("\r\n".join([*summary, *filtered, *settings.splitlines(), ""]).encode(), "utf-8"),
        warnings=tuple(dict.fromkeys(warnings)),
        source=source,
    )


def _is_filtered(table: Table, relay: RelaySettings) -> bool:
    extra, stated = _RAW_EXTRA_CYCLES.get(relay.model[:3]), relay.positive("LER")
    beyond = table.columns.shape[1] / table.per_cycle - (stated or 0)
    if extra and stated and min(abs(beyond), abs(beyond - extra)) < 0.3:
        return abs(beyond) < 0.3
    return table.per_cycle <= _MOST_FILTERED_SAMPLES


def _with_delta_voltages(table: Table, relay: RelaySettings, warnings: list[str]) -> Table:
    """Return the table with open-delta voltages under their true names.

    With two VTs in open delta, a raw report holds what the terminals see: VA is Vab, VB nothing, and VC is Vcb.
    """
    places = [at for at, label in enumerate(table.labels) if re.fullmatch(r"V[ABC] ?(\(?k?V\)?)?", label)]
    if len(places) != 3 or relay.text("DELTA_Y", "PTCONN") != "DELTA":
        return table
    labels, columns = list(table.labels), table.columns.copy()
    if np.abs(columns[places[1]]).max() > 0.02 * np.abs(columns[places[0]]).max():
        return table
    for at, name in zip(places, ("VAB", "Unused", "VBC"), strict=True):
        labels[at] = name + labels[at][2:]
    columns[places[2]] *= -1
    warnings.append("The VTs are in delta: VA was read as VAB, and inverted VC as VBC.")
    return replace(table, labels=labels, columns=columns)


def _side(table: Table, facts: dict[str, str]) -> str:
    """Return whether a report's values are primary or secondary.

    Kilovolts can only be primary.
    """
    if stated := {"YES": "P", "NO": "S"}.get(facts.get("PRIM_VAL", "").upper()):
        return stated
    return "P" if any(re.fullmatch(r"V\w* ?\(?kV\)?", label) for label in table.labels) else ""


def _trigger_row(marks: list[str], warnings: list[str]) -> int:
    """Return the row of the trigger.

    A star marks the largest current, and hides the trigger's own mark when both fall on one row.
    """
    row = next((marks.index(mark) for mark in (">", "*") if mark in marks), None)
    if row is None:
        warnings.append("No row is marked as the trigger. The first row is used.")
    return row or 0


def _analog(label: str, values: Floats, relay: RelaySettings, side: str) -> AnalogChannel:
    parts = _LABEL.fullmatch(label)
    name, unit = (parts[1], parts[2] or "") if parts else (label, "")
    name, unit = (name[:-2], "kV") if name.endswith("kV") else (name, unit)
    # Whole numbers with a decimal multiplier export exactly to any revision.
    places = next((k for k in range(5) if np.allclose(values * 10**k, np.rint(values * 10**k), 0, 1e-6, True)), None)
    raw, step = (values.copy(), 1.0) if places is None else (np.rint(values * 10**places), 10.0**-places)
    if not (found := WAVEFORM.fullmatch(name.upper())):
        return AnalogChannel(
            name,
            unit or ("Hz" if name.upper() == "FREQ" else ("V" if name.upper().startswith("VDC") else "")),
            raw,
            step,
        )
    symbol, phase, ratio = found[1], found[2], stated_turns(relay, name)
    if relay.model == "411L" and _PER_UNIT.fullmatch(name.upper()):
        unit, ratio, side = "pu", None, ""
    unit = unit or ("A" if symbol == "I" else "V" if side == "S" else "kV")
    letter = phase if len(phase) == 1 else ""
    return AnalogChannel(name, unit, raw, step * math.sqrt(2), phase=letter, primary=ratio or 1.0, side=side)
