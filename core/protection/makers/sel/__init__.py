"""SEL's relays, modelled from their published descriptions: their settings in, a Relay out.

choosing       which files and which group apply to a record
values         each setting as its type; one that cannot be read is an error
bits           the bits that are not modelled: which are harmless, and what bears on the others
builder        collects the rules, and leaves unknown what is not modelled
nearby         settings that lie beside a record
overcurrent, line_elements, line_differential, transformer    each kind of element, under the relay's own names
scheme         the equations and the built-in logic; the whole model
inputs, measuring                          the record's channels, and the elements run on them
"""

import difflib
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from weakref import WeakKeyDictionary

from desat.core.aligned import AlignedRecord
from desat.core.analysis import Analysis
from desat.core.errors import DesatError
from desat.core.measuring.quantities import and_listed
from desat.core.protection.logic.causes import Trip
from desat.core.protection.logic.equations import OFF
from desat.core.protection.logic.evidence import RecordedLogic
from desat.core.protection.logic.rules import inputs_of
from desat.core.protection.logic.scheme import TRIP_CONDITION
from desat.core.protection.makers.sel.choosing import chosen_settings, header_listing
from desat.core.protection.makers.sel.inputs import RelayInputs
from desat.core.protection.makers.sel.line_differential import EXTERNAL_FAULT_LOGIC, End, line_ends
from desat.core.protection.makers.sel.measuring import Measuring
from desat.core.protection.makers.sel.scheme import Model, model_of, trip_equations
from desat.core.protection.relay import Relay, RelayChoices, SettingRow
from desat.core.records.formats.sel_settings import RelaySetting, RelaySettings
from desat.core.records.record import Record

_CAVEAT = "This is desat's model, from SEL's published descriptions. It is not SEL's firmware."
_NOT_MODELLED = {"587Z": "a high-impedance differential relay", "487B": "a bus relay", "487V": "a capacitor relay"}
_MEASURING = r"[CP]TR[\dWXY]?|ECOMM"
_SETTINGS_OF = {
    "87[RU]": (
        r"[OU]87P|SLP[12]|IRS1|PCT[245]|HRSTR|HBLK|IHBL|DCRB|E87\w*|MVA|ICOM|TAP\w|[WT]\wCTC?|VWDG\d|VTERM\w|CTR\w"
    ),
    "87L": r"87L[PQG2][PRA]|87LR|87LANG|E87L|CTR_X|87CTP1R",
    r"[MZ]\d[PG]T?": r"Z\d(M?P|MG|[PG]?D)|[XR]G\d|Z[01](MAG|ANG)|K0[MA]\w?|E21\w+|DIR[34]",
    r"51\w+": r"51\w+",
    r"32\w+": r"Z2[FR]|50[FR]P|A2|E32|ORDER",
}
"""The settings of the elements whose names they do not begin with."""
_INRUSH_SHAPE = "the 487E's recognition of inrush by its shape"


def _is_modelled(settings: RelaySettings) -> bool:
    return bool(trip_equations(settings)) and settings.model not in _NOT_MODELLED


def has_relay(record: Record, choices: RelayChoices) -> bool:
    """Return whether the analyst gave a relay's settings, or the record holds some that can be replayed."""
    return bool(choices.files) or _is_modelled(chosen_settings(record, RelayChoices()))


def listed_settings(record: Record, choices: RelayChoices) -> tuple[SettingRow, ...]:
    """Return the settings as they were set, the trip equations first. None if the files cannot go together."""
    try:
        return _rows(chosen_settings(record, choices))
    except DesatError:
        return ()


def _rows(settings: RelaySettings) -> tuple[SettingRow, ...]:
    first = (*trip_equations(settings), "TRCOMM", "TRSOTF", "ULTR")
    ordered = sorted(settings.entries.items(), key=lambda entry: entry[0] not in first)
    return tuple(SettingRow(setting.name, setting.value, setting.comment) for _, setting in ordered)


def _on_the_trip_path(model: Model) -> tuple[SettingRow, ...]:
    """Return the equations that lead to the trip, and the settings of the elements that they name."""
    path = [bit.rstrip("*") for bit in model.scheme.feeding(TRIP_CONDITION) if model.scheme.rules.get(bit) != OFF]
    stems = {re.sub(r"(?<=\d)[TQ]$", "", bit) for bit in path}
    families = [settings for bits, settings in _SETTINGS_OF.items() if any(re.fullmatch(bits, bit) for bit in path)]
    pattern = "|".join(
        [_MEASURING, *families, *(rf"{re.escape(stem)}(\D\w*)?" for stem in stems if stem[-1:].isdigit())]
    )
    return tuple(
        row for row in _rows(model.settings) if row.name.upper() in path or re.fullmatch(pattern, row.name.upper())
    )


def own_relay(analysis: Analysis, choices: RelayChoices, others: Sequence[AlignedRecord] = ()) -> Relay:
    """Return the relay of the record's header and the analyst's files, with the analyst's changes.

    The first of `others` gives a line differential its remote currents, if the record has none.
    Raises `DesatError` without settings, for a model that is not modelled, and for a bad setting that the trip needs.
    """
    record = analysis.record
    settings = chosen_settings(record, choices)
    if not _is_modelled(settings):
        raise DesatError(f"{record.name}: {_why_not(settings)}")
    ends = line_ends(AlignedRecord(analysis), settings, others)
    build = partial(model_of, frequency_hz=analysis.frequency_hz, has_remote_end=ends is not None)
    model = build(settings)
    made_the_record = _is_modelled(chosen_settings(record, RelayChoices()))
    recorded = RecordedLogic(record, model.scheme, made_the_record=made_the_record)
    if not choices.changes:
        return _relay(analysis, _checked(record, model), recorded, ends, has_changes=False)
    changed = _checked(record, build(_with_changes(record, model, choices.changes)))
    as_set = _relay(analysis, model, recorded, ends, has_changes=False)
    return replace(_relay(analysis, changed, recorded, ends, has_changes=True), as_set=as_set, changes=choices.changes)


def _why_not(settings: RelaySettings) -> str:
    if settings.model in _NOT_MODELLED:
        return f"the SEL-{settings.model} is {_NOT_MODELLED[settings.model]}, which desat does not model."
    if not settings.entries:
        return "holds no SEL relay's settings. Give its settings files."
    relay = f"this SEL-{settings.model}" if settings.model else "this relay"
    problems = " ".join(settings.problems[:3])
    advice = f"Give all its settings files; if they are all here, desat does not model {relay}. {problems}"
    return f"the settings hold no trip equation that desat knows. {advice}".strip()


def _with_changes(record: Record, model: Model, changes: tuple[tuple[str, str], ...]) -> RelaySettings:
    settings, bits = model.settings, {name for rule in model.scheme.rules.values() for name in inputs_of(rule)}
    new = {}
    for name, value in changes:
        is_bit = name.upper() not in settings and name.upper() in bits and value in ("0", "1")
        if name.upper() not in settings and not is_bit:
            near = and_listed(difflib.get_close_matches(name.upper(), settings.entries), "or")
            raise DesatError(f"{record.name}: has no setting named {name}.{f' Is it {near}?' if near else ''}")
        was_number = settings.number(name.upper()) is not None and name.upper() not in model.scheme.rules
        if was_number and not value[:1].isdigit() and value[:1] not in "+-.," and value.upper() not in ("OFF", "N"):
            raise DesatError(f"{record.name}: {name} needs a number, not '{value}'.")
        new[name.upper()] = RelaySetting(name, value, "changed", "a bit" if is_bit else "")
    return replace(settings, entries=settings.entries | new)


def _checked(record: Record, model: Model) -> Model:
    """Raise the first error that lies on the way to the trip, or in a change. The others become notes."""
    on_the_way = set(model.scheme.feeding(TRIP_CONDITION))
    for bit, error in model.errors.items():
        if bit in on_the_way or str(error).startswith("changed"):
            raise DesatError(f"{record.name}: {error}")
    model.scheme.notes += [f"{error} The trip does not depend on it." for error in dict.fromkeys(model.errors.values())]
    unknown = dict.fromkeys(name for bit, name in model.scheme.unknown_settings.items() if bit in on_the_way)
    model.scheme.notes += [f"desat does not model the setting {name}, so its element is unknown." for name in unknown]
    return model


def _relay(
    analysis: Analysis, model: Model, recorded: RecordedLogic, ends: tuple[End, End] | None, *, has_changes: bool
) -> Relay:
    here = ends[0].aligned if ends else AlignedRecord(analysis)
    settings, inputs = model.settings, RelayInputs(here, model.settings, recorded.time_s)
    measuring = Measuring(model, inputs, recorded, ends, has_changes=has_changes)
    for name in inputs.sets:
        inputs.current_factor(name)  # so that the caution on ratios is known before any run
    cautions = [*settings.problems, *inputs.cautions]
    cautions += [] if inputs.sets else ["The record has no three phase currents, so no element was replayed."]
    windings = model.transformer.windings if model.transformer else ()
    title = f"SEL-{settings.model}" if settings.model else "SEL relay"
    return Relay(
        title,
        f"{title}, with its own settings and logic.",
        _CAVEAT,
        recorded.time_s,
        tuple(dict.fromkeys([*inputs.ends, *(end.inputs for end in ends or ())])),
        model.scheme,
        measuring,
        title if settings.model else "",
        recorded,
        zone=measuring.zone,
        compensation_names=tuple((winding.matrix_setting, f"TAP{winding.name}") for winding in windings),
        saturation_logic=_unmodelled_logic(settings, has_line_differential=ends is not None),
        settings=_rows(settings),
        trip_settings=_on_the_trip_path(model),
        cautions=tuple(cautions),
    )


def _unmodelled_logic(settings: RelaySettings, *, has_line_differential: bool) -> str:
    if has_line_differential and settings.model == "411L":
        return EXTERNAL_FAULT_LOGIC
    return _INRUSH_SHAPE if settings.text("E87UNB") == "Y" else ""


_trips: WeakKeyDictionary[Record, Trip | None] = WeakKeyDictionary()


def recorded_trip(analysis: Analysis) -> Trip | None:
    """Return the relay's own trip with its cause, where the record holds its settings and its bits."""
    record = analysis.record
    if record not in _trips:
        settings = chosen_settings(record, RelayChoices()) if record.status and header_listing(record) else None
        scheme = model_of(settings, analysis.frequency_hz).scheme if settings and _is_modelled(settings) else None
        _trips[record] = RecordedLogic(record, scheme, made_the_record=True).trip() if scheme else None
    return _trips[record]
