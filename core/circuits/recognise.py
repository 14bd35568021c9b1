"""Work out a record's circuits, with the analyst's corrections."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from desat.core.circuits.channels import Role, is_named_residual, plain, role_of
from desat.core.circuits.lettering import groupings, set_name
from desat.core.circuits.model import Circuits, PhaseSet, three_rows
from desat.core.circuits.scales import scale_of, stated_ratio
from desat.core.circuits.sums import find_sums
from desat.core.records.edits import Edits, Kind, Ratio, Rotation, SetEdit
from desat.core.records.formats.sel_settings import settings_in
from desat.core.records.formats.sel_summary import is_converted_report, relay_summary, stated_turns
from desat.core.records.record import AnalogChannel, Record
from desat.core.records.sections import samples_per_cycle, waveform_sections

_KINDS: tuple[Kind, ...] = ("current", "voltage")
_NEARBY_VOLTAGES = 12


def recognise(record: Record, frequency_hz: float, edits: Edits) -> Circuits:
    sections = waveform_sections(record.time_s, frequency_hz, record.breaks)
    waveform = max(sections, key=lambda section: section.stop - section.start, default=slice(0, 0))
    per_cycle = round(samples_per_cycle(record.time_s, waveform, frequency_hz))
    roles = [role_of(channel, waveform, per_cycle) for channel in record.analog]
    header = str(record.header)
    copies = _line_differential_copies(record, header)
    for index, copy in copies.items():
        roles[index] = (
            Role("other", "The relay's sum of the line's ends, not a CT's current.") if copy == "T" else roles[index]
        )
    for index, kind in edits.circuits.kinds:
        roles[index] = Role(kind, None if kind == "current" else "The analyst says that it is not a current.")
    for index in (index for index, channel_edits in edits.channels if channel_edits.include):
        roles[index] = Role("current")
    made = {index for group in edits.circuits.sets for index in group.members}
    sets = [group for group in _found_sets(record, roles, waveform) if not made & set(group.phases)]
    placed = made | {index for group in sets for index in group.phases}
    chosen = {edit: group for edit in edits.circuits.sets if (group := _edited_set(record, roles, edit))}
    loose = {k: c.values for k, c in enumerate(record.analog) if k not in placed and not roles[k].why_not_a_current}
    loose |= {group.residual: record.analog[group.residual].values for group in chosen if group.residual is not None}
    totals = {
        group.phases: np.sum([record.analog[k].values for k in group.phases], axis=0)
        for group in (*sets, *chosen.values())
        if group.kind == "current" and group.is_whole and loose
    }
    sums = find_sums(loose, totals)
    residuals = {group.phases: index for index, group in reversed(sums.items()) if index not in made}
    placed |= set(residuals.values())
    sets = [
        replace(group, residual=residuals.get(group.phases, _named_residual(record, roles, group, placed)))
        for group in sets
    ]
    sets = [
        replace(group, rotation=group.rotation or _rotation(record, group, waveform))
        for group in (*sets, *chosen.values())
    ]
    voltages = [group for group in sets if group.kind == "voltage" and (group.is_whole or group.between_phases)]
    wishes: dict[tuple[int, ...], int | None] = {group.phases: edit.voltage for edit, group in chosen.items()}
    # Another end's currents do not go with this end's voltages.
    wishes = {group.phases: None for group in sets if group.phases[0] in copies} | wishes
    sets = [_paired(record, group, voltages, wishes) if group.kind == "current" else group for group in sets]
    entered = dict(edits.circuits.ratios)
    is_converted = is_converted_report(header)
    ratios = tuple(
        entered.get(index) or stated_ratio(channel) or (_reports_ratio(channel, header) if is_converted else None)
        for index, channel in enumerate(record.analog)
    )
    is_sel = record.revision == "CEV" or "SEL-" in f"{record.device} {header[:2000]}"
    bare = frozenset(
        k for k, ratio in enumerate(ratios) if is_sel and ratio and ratio.secondary == 1 and k not in entered
    )
    sets.sort(key=lambda group: min(group.phases))
    return Circuits(
        record, tuple(roles), tuple(sets), sums, ratios, bare, is_converted and _is_rms_scaled(record, header)
    )


def _line_differential_copies(record: Record, header: str) -> dict[int, str]:
    """An SEL-311L also reports the currents that it exchanges: its own (L), the other ends' (X, Y), their sum (T)."""
    if not re.search("SEL-3(11|87)L", f"{record.device} {header[:400]}"):
        return {}
    return {
        k: channel.name[-1] for k, channel in enumerate(record.analog) if re.fullmatch("I[ABC][LXYT]", channel.name)
    }


def _reports_ratio(channel: AnalogChannel, header: str) -> Ratio | None:
    turns = stated_turns(settings_in(header), channel.name.partition("(")[0])
    return Ratio(turns, 1.0, "P") if turns else None


def _is_rms_scaled(record: Record, header: str) -> bool:
    """Some converters multiply by √2. If this one did, the peaks lie that far above the summary's current."""
    summary, peaks = (
        relay_summary(header),
        [
            channel.peak * scale_of(channel, "current", stated_ratio(channel), "P").factor
            for channel in record.analog
            if channel.name in ("IA", "IB", "IC")
        ],
    )
    return not (summary and summary.amperes and peaks) or max(peaks) < 1.25 * summary.amperes


def _set_of(record: Record, kind: Kind, phases: dict[int, int]) -> PhaseSet:
    name = set_name([record.label(index) for index in phases.values()])
    return PhaseSet(name, kind, tuple(phases.values()), "".join("ABC"[phase] for phase in phases))


def _found_sets(record: Record, roles: list[Role], waveform: slice) -> list[PhaseSet]:
    sets = [
        replace(_set_of(record, kind, found.phases), between_phases=found.between_phases)
        for kind in _KINDS
        for found in groupings({k: channel for k, channel in enumerate(record.analog) if roles[k].kind == kind})
    ]
    sets += _sets_despite_names(record, roles, sets, waveform)
    uses = Counter(group.name for group in sets)
    return [
        group if uses[group.name] == 1 else replace(group, name=f"{group.name} (from {group.phases[0]})")
        for group in sets
    ]


def _sets_despite_names(record: Record, roles: list[Role], sets: list[PhaseSet], waveform: slice) -> list[PhaseSet]:
    """Three lettered channels that turn as three phases do are a set, though their feeder be named Groundwater.

    A relay's differential currents turn so too, but only beside the currents that they are made from.
    """
    placed, found = {index for group in sets for index in group.phases}, []
    has_currents = any(group.kind == "current" for group in sets)
    for kind in _KINDS:
        overruled = kind == "current" and not has_currents
        free = (
            k for k, role in enumerate(roles) if k not in placed and (role.kind == kind or (overruled and role.by_name))
        )
        for grouping in groupings({k: record.analog[k] for k in free}, despite_names=True):
            if _rotation(record, group := _set_of(record, kind, grouping.phases), waveform):
                found.append(group)
                for index in (index for index in group.phases if roles[index].by_name):
                    roles[index] = Role(kind)
    return found


def _edited_set(record: Record, roles: list[Role], edit: SetEdit) -> PhaseSet | None:
    phases = {phase: index for phase, index in enumerate(edit.phases) if index is not None}
    if len(phases) < 2:
        return None
    kind: Kind = "voltage" if all(roles[index].kind == "voltage" for index in phases.values()) else "current"
    return replace(_set_of(record, kind, phases), residual=edit.residual, rotation=edit.rotation)


def _named_residual(record: Record, roles: list[Role], group: PhaseSet, placed: set[int]) -> int | None:
    """The channel after the phases, at their own spacing, or the only other one, if it is named as a residual."""
    *_, before, last = sorted(group.phases)
    others = [k for k, role in enumerate(roles) if role.kind == group.kind and k not in group.phases]
    for index in (2 * last - before, last + 1, *(others if len(others) == 1 else ())):
        free = index < len(roles) and index not in placed and roles[index].kind == group.kind
        if free and is_named_residual(record.analog[index]):
            placed.add(index)
            return index
    return None


def _rotation(record: Record, group: PhaseSet, waveform: slice) -> Rotation | None:
    """The way that the space vector turns. A fault only flattens its circle."""
    if not (group.is_whole or group.between_phases) or waveform.stop - waveform.start < 8:
        return None
    rows = [np.nan_to_num(record.analog[index].values[waveform][:100_000]) for index in group.phases]
    a, b, c = three_rows(rows, group.letters)
    vector = 2 * a - b - c + 1j * np.sqrt(3) * (b - c)
    turns = (vector[:-1].conj() * vector[1:]).imag
    agreement = turns.sum() / (np.abs(turns).sum() or 1)
    return "ABC" if agreement > 0.3 else "ACB" if agreement < -0.3 else None


def _pairs_of_letters(name: str) -> set[str]:
    words = re.sub(r"(?<![A-Z])[IUV]_?[ABC]/[ABC/]+|[ABC]/B/C|电[流压]", " ", plain(name))
    return {word[at : at + 2] for word in re.findall(r"[^\W_]+", words) for at in range(max(len(word) - 1, 1))}


def _paired(
    record: Record, group: PhaseSet, voltages: list[PhaseSet], wishes: dict[tuple[int, ...], int | None]
) -> PhaseSet:
    first_phase, letters = record.analog[group.phases[0]], _pairs_of_letters(group.name)

    def distance(other: PhaseSet) -> float:
        return abs(other.phases[0] - group.phases[0]) - 0.5 * (other.phases[0] < group.phases[0])

    def likeness(other: PhaseSet) -> tuple[object, ...]:
        channels, theirs = [record.analog[index] for index in other.phases], _pairs_of_letters(other.name)
        live = min(channel.peak / (abs(channel.multiplier) or 1) for channel in channels) > 100 or not all(
            np.array_equal(channel.raw, np.rint(channel.raw), equal_nan=True) for channel in channels
        )
        shared = len(letters & theirs) / (len(letters | theirs) or 1)
        same_circuit = bool(first_phase.circuit) and first_phase.circuit == channels[0].circuit
        return live, same_circuit, round(shared, 2) * (shared > 0.25), not other.between_phases, -distance(other)

    if group.phases in wishes:
        partner = next((other for other in voltages if wishes[group.phases] in other.members), None)
    else:
        nearby = sorted(voltages, key=distance)[:_NEARBY_VOLTAGES]
        partner = max(nearby, key=likeness) if len(nearby) > 1 else next(iter(nearby), None)
    by_analyst = group.phases in wishes and group.rotation
    rotation = group.rotation if by_analyst else (partner.rotation if partner else None) or group.rotation
    return replace(group, voltages=partner, rotation=rotation)
