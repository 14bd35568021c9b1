"""What SEL's event reports share, compressed or plain: RMS-scaled columns, a summary and the relay's settings."""

import math
import re
from dataclasses import dataclass

import numpy as np

from desat.core.numerics import Floats
from desat.core.records.formats.relay_settings import first_of, settings_in
from desat.core.records.record import AnalogChannel, Instant, Record, Source, StatusChannel, Text

FILTERED_MARK = "The relay filtered these samples to the line frequency."
_MOST_FILTERED_SAMPLES = 8
_ABSENT = -99999
"""Written for a terminal that the relay has no link to."""
_WAVEFORM = re.compile(r"([IV])([ABCNGP]|AB|BC|CA|S\d?|POL|1MEM)([A-Z]|\d{1,2}|W\d|87|_\w+)?")
_LABEL = re.compile(r"(.*?) *(?:\((.*)\))?")
_SIDE_UNKNOWN = (
    "The report does not say whether its values are primary or secondary, so none was converted. "
    "Enter the ratios and the side under Circuits."
)


@dataclass(frozen=True, eq=False)
class Table:
    labels: list[str]
    columns: Floats
    marks: list[str]
    """Of each row: '>' for the trigger, '*' for the largest current."""
    status: tuple[StatusChannel, ...]
    per_cycle: float
    nominal_hz: float
    rate: float
    trigger: Instant


def record_of(
    table: Table, facts: dict[str, str], settings: str, source: Source, encoding: str, warnings: list[str]
) -> Record:
    count, trigger_s = table.columns.shape[1], _trigger_row(table.marks, warnings) / table.rate
    warnings.append("The report's RMS-scaled currents and voltages were multiplied by √2 to give instantaneous values.")
    summary = [f"{name} = {facts[name]}" for name in ("FID", "EVENT", "LOCATION", "TARGETS") if facts.get(name)]
    filtered = [FILTERED_MARK] * (table.per_cycle <= _MOST_FILTERED_SAMPLES)
    columns, side = np.where(table.columns == _ABSENT, np.nan, table.columns), _side(table, facts)
    if absent := [
        label for label, column in zip(table.labels, table.columns, strict=True) if (column == _ABSENT).any()
    ]:
        warnings.append(f"The relay had no value for {', '.join(absent)}; those samples are shown as gaps.")
    if not side:
        warnings.append(_SIDE_UNKNOWN)
    # An SEL-421 writes 1.0 in its summary, and keeps the real ratios in its settings.
    stated = settings_in(" ".join(f"{name} = {text}" for name, text in facts.items() if name[:3] in ("CTR", "PTR")))
    ratios = settings_in(settings) | {name: value for name, value in stated.items() if value != 1}
    return Record(
        time_s=np.arange(count) / table.rate,
        analog=tuple(_analog(label, column, ratios, side) for label, column in zip(table.labels, columns, strict=True)),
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


def _side(table: Table, facts: dict[str, str]) -> str:
    """Kilovolts can only be primary."""
    if stated := {"YES": "P", "NO": "S"}.get(facts.get("PRIM_VAL", "").upper()):
        return stated
    return "P" if any(re.fullmatch(r"V\w* ?\(?kV\)?", label) for label in table.labels) else ""


def _trigger_row(marks: list[str], warnings: list[str]) -> int:
    """A star marks the largest current, and hides the trigger's own mark when both fall on one row."""
    row = next((marks.index(mark) for mark in (">", "*") if mark in marks), None)
    if row is None:
        warnings.append("No row is marked as the trigger; the first was taken for it.")
    return row or 0


def _analog(label: str, values: Floats, ratios: dict[str, float], side: str) -> AnalogChannel:
    parts = _LABEL.fullmatch(label)
    name, unit = (parts[1], parts[2] or "") if parts else (label, "")
    name, unit = (name[:-2], "kV") if name.endswith("kV") else (name, unit)
    # Whole numbers with a decimal multiplier export exactly to any revision.
    places = next((k for k in range(5) if np.allclose(values * 10**k, np.rint(values * 10**k), 0, 1e-6, True)), None)
    raw, step = (values.copy(), 1.0) if places is None else (np.rint(values * 10**places), 10.0**-places)
    if not (found := _WAVEFORM.fullmatch(name.upper())):
        return AnalogChannel(
            name, unit or ("Hz" if name.upper() == "FREQ" else "V" * name.upper().startswith("VDC")), raw, step
        )
    symbol, phase, terminal = found[1], found[2], found[3] or ""
    if symbol == "V":
        keys = ["PTRS", "PTRZ"] if phase.startswith("S") else ["PTR" + terminal, "PTRY", "PTR"]
    elif phase in ("N", "P"):
        keys = ["CTR" + phase + terminal, "CTR" + phase]
    else:
        keys = ["CTR" + terminal.lstrip("W"), "CTR" + terminal, "CTRW", "CTR", "CTR1"]
    ratio = first_of(ratios, f"{'CTR' if symbol == 'I' else 'PTR'}_{name}", *keys)
    unit = unit or ("A" if symbol == "I" else "V" if side == "S" else "kV")
    letter = phase if len(phase) == 1 else ""
    return AnalogChannel(name, unit, raw, step * math.sqrt(2), phase=letter, primary=ratio or 1.0, side=side)
