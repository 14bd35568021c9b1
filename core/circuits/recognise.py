"""Work out a record's circuits, with the analyst's corrections."""

from collections import Counter
from dataclasses import replace

import numpy as np

from desat.core.circuits.channels import Role, is_named_residual, role_of
from desat.core.circuits.computed import computed_phases, computed_sets
from desat.core.circuits.lettering import groupings, set_name
from desat.core.circuits.model import Circuits, PhaseSet, three_rows
from desat.core.circuits.pairing import Pairing
from desat.core.circuits.scales import scale_of, stated_ratio
from desat.core.circuits.sums import Sum, find_sums
from desat.core.records.edits import Edits, Kind, Ratio, Rotation, SetEdit
from desat.core.records.formats.relay_header import (
    converted_ratio,
    exchanged_currents,
    gives_bare_ratios,
    is_converted_report,
    is_rms_scaled,
)
from desat.core.records.record import Record
from desat.core.records.sections import samples_per_cycle, waveform_sections

_KINDS: tuple[Kind, ...] = ("current", "voltage")
_TURNS_ONE_WAY = 0.3
"""The net turning of the space vector over all its turning. Noise gives about 0, and a sound set 1."""
_LONGEST_WAVEFORM = 100_000
"""So many samples tell the rotation, however long the record."""


def recognise(record: Record, frequency_hz: float, edits: Edits) -> Circuits:
    """Return a record's circuits. Each step takes the analyst's word before its own.

    1. Tell each channel's role: a current, a voltage or neither.
    2. Group the phases into sets, and set aside those that the device computed.
    3. Give each set its residual channel.
    4. Find each set's rotation, and the voltages that go with each set of currents.
    5. Find each channel's ratio.
    """
    sections = waveform_sections(record.time_s, frequency_hz, record.breaks)
    waveform = max(sections, key=lambda section: section.stop - section.start, default=slice(0, 0))
    per_cycle = round(samples_per_cycle(record.time_s, waveform, frequency_hz))
    roles = _roles(record, edits, waveform, per_cycle)

    taken = {index for edit in edits.circuits.sets for index in edit.members}
    found = [group for group in _found_sets(record, roles, waveform) if not taken & set(group.phases)]
    insisted = {k for k, channel in edits.channels if channel.include} | dict(edits.circuits.kinds).keys()
    for computed, (first, second) in computed_sets(
        record, [one for one in found if not insisted & {*one.phases}]
    ).items():
        found.remove(computed)
        for index in computed.phases:
            roles[index] = Role("other", f"The device computed it from {first.name} and {second.name}; it has no CT.")
    chosen = {edit: group for edit in edits.circuits.sets if (group := _edited_set(record, roles, edit, edits))}

    sums = _sums(record, roles, found, list(chosen.values()), taken)
    sets = [*_with_residuals(record, roles, found, sums, taken), *chosen.values()]
    sums |= {index: total for index, total in computed_phases(record, found).items() if index not in insisted}

    sets = [replace(group, rotation=group.rotation or _rotation(record, group, waveform)) for group in sets]
    pairing = Pairing(record, sets, waveform, per_cycle)
    sets = _with_voltages(record, sets, pairing, {group.phases: edit.voltage for edit, group in chosen.items()})
    sets.sort(key=lambda group: min(group.phases))

    return Circuits(record, tuple(roles), tuple(sets), sums, *_ratios(record, dict(edits.circuits.ratios)))


def _roles(record: Record, edits: Edits, waveform: slice, per_cycle: int) -> list[Role]:
    roles = [role_of(channel, waveform, per_cycle) for channel in record.analog]
    for index in exchanged_currents(record)[1]:
        roles[index] = Role("other", "The relay's sum of the line's ends, not a CT's current.")
    for index, kind in edits.circuits.kinds:
        roles[index] = Role(kind, None if kind == "current" else "The analyst says that it is not a current.")
    for index in (index for index, channel_edits in edits.channels if channel_edits.include):
        roles[index] = Role("current")
    return roles


def _sums(
    record: Record, roles: list[Role], found: list[PhaseSet], chosen: list[PhaseSet], taken: set[int]
) -> dict[int, Sum]:
    """Return the currents whose signal is the sum of a set's phases. Only one that is no set's phase can be."""
    placed = taken | {index for group in found for index in group.phases}
    loose = [k for k, role in enumerate(roles) if k not in placed and not role.why_not_a_current]
    loose += [group.residual for group in chosen if group.residual is not None]
    totals = {
        group.phases: np.sum([record.analog[k].values for k in group.phases], axis=0)
        for group in (*found, *chosen)
        if group.kind == "current" and group.is_whole and loose
    }
    return find_sums({index: record.analog[index].values for index in loose}, totals)


def _with_residuals(
    record: Record, roles: list[Role], found: list[PhaseSet], sums: dict[int, Sum], taken: set[int]
) -> list[PhaseSet]:
    """Return the sets with their residuals: the first channel that sums the phases, or else one that is named so."""
    by_signal = {total.phases: index for index, total in reversed(sums.items()) if index not in taken}
    placed = taken | {index for group in found for index in group.phases} | set(by_signal.values())
    sets = []
    for group in found:
        by_name = _named_residual(record, roles, group, placed)
        placed |= set() if by_name is None else {by_name}
        sets.append(replace(group, residual=by_signal.get(group.phases, by_name)))
    return sets


def _with_voltages(
    record: Record, sets: list[PhaseSet], pairing: Pairing, wishes: dict[tuple[int, ...], int | None]
) -> list[PhaseSet]:
    """Return the sets, each of currents with its voltages. `wishes` are the analyst's, by the currents' phases."""
    # Another end's currents do not go with this end's voltages.
    exchanged, _ = exchanged_currents(record)
    wishes = {group.phases: None for group in sets if group.phases[0] in exchanged} | wishes
    return [_paired(group, pairing, wishes) if group.kind == "current" else group for group in sets]


def _ratios(record: Record, entered: dict[int, Ratio]) -> tuple[tuple[Ratio | None, ...], frozenset[int], bool]:
    """Return each channel's ratio; the channels whose ratio hides the rated current; and whether peaks are RMS."""
    header = str(record.header)
    ratios = tuple(
        entered.get(index) or stated_ratio(channel) or converted_ratio(channel, header)
        for index, channel in enumerate(record.analog)
    )
    as_n_to_1 = (k for k, ratio in enumerate(ratios) if ratio and ratio.secondary == 1 and k not in entered)
    peaks_a = {
        channel.name: channel.peak * scale_of(channel, "current", stated_ratio(channel), "P").factor
        for channel in (record.analog if is_converted_report(header) else ())
    }
    return ratios, frozenset(as_n_to_1 if gives_bare_ratios(record) else ()), is_rms_scaled(header, peaks_a)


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
    """Return the sets that only their signals show, and mend the roles of their channels.

    Three lettered channels that turn as three phases do are a set, though their feeder be named Groundwater.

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


def _edited_set(record: Record, roles: list[Role], edit: SetEdit, edits: Edits) -> PhaseSet | None:
    """Return a set that the analyst made, without any phase that they have since declared to be of another kind."""
    members, declared = [index for index in edit.phases if index is not None], dict(edits.circuits.kinds)
    kinds = [roles[index].kind for index in members]
    kind: Kind = "voltage" if kinds.count("voltage") > len(kinds) / 2 else "current"
    phases = {at: k for at, k in enumerate(edit.phases) if k is not None and declared.get(k, kind) == kind}
    if len(phases) < 2:
        return None
    return replace(_set_of(record, kind, phases), residual=edit.residual, rotation=edit.rotation)


def _named_residual(record: Record, roles: list[Role], group: PhaseSet, placed: set[int]) -> int | None:
    """Return the channel after the phases, at their own spacing, or the only other one, if named as a residual."""
    *_, before, last = sorted(group.phases)
    others = [k for k, role in enumerate(roles) if role.kind == group.kind and k not in group.phases]
    for index in (2 * last - before, last + 1, *(others if len(others) == 1 else ())):
        free = index < len(roles) and index not in placed and roles[index].kind == group.kind
        if free and is_named_residual(record.analog[index]):
            return index
    return None


def _rotation(record: Record, group: PhaseSet, waveform: slice) -> Rotation | None:
    """Return the way that the space vector turns. A fault only flattens its circle."""
    if not (group.is_whole or group.between_phases) or waveform.stop - waveform.start < 8:
        return None
    rows = [np.nan_to_num(record.analog[index].values[waveform][:_LONGEST_WAVEFORM]) for index in group.phases]
    a, b, c = three_rows(rows, group.letters)
    vector = 2 * a - b - c + 1j * np.sqrt(3) * (b - c)
    turns = (vector[:-1].conj() * vector[1:]).imag
    agreement = turns.sum() / (np.abs(turns).sum() or 1)
    return "ABC" if agreement > _TURNS_ONE_WAY else "ACB" if agreement < -_TURNS_ONE_WAY else None


def _paired(group: PhaseSet, pairing: Pairing, wishes: dict[tuple[int, ...], int | None]) -> PhaseSet:
    """Return a set of currents with its voltages, and with their rotation unless the analyst gave one."""
    if group.phases in wishes:
        partner = next((other for other in pairing.voltages if wishes[group.phases] in other.members), None)
    else:
        partner = pairing.voltages_of(group)
    by_analyst = group.phases in wishes and group.rotation
    rotation = group.rotation if by_analyst else (partner.rotation if partner else None) or group.rotation
    return replace(group, voltages=partner, rotation=rotation)
