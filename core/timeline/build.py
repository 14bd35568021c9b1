"""Build a record's timeline from its circuits and its corrected currents."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from desat.core.arrays import Floats, Mask
from desat.core.circuits.model import Circuits, PhaseSet
from desat.core.measuring.resampling import grid_for, resample
from desat.core.sections import unbroken_spans
from desat.core.timeline import disturbances
from desat.core.timeline.model import Disturbance, FaultStage, Pole, StatusChange, Timeline
from desat.core.timeline.signals import status_changes
from desat.core.timeline.waves import CYCLE, Waves

_LEAST_SHARE = 0.02
"""Of the record's largest current: less than this is no fault worth listing."""
_BREAKER_CYCLES = 10


def build_timeline(
    circuits: Circuits, frequency_hz: float, corrected: Mapping[int, Floats], doubtful: Mapping[int, Mask]
) -> Timeline:
    """`corrected` holds every current that was analysed; `doubtful` marks saturated samples left as recorded."""
    record, events = circuits.record, status_changes(circuits.record)
    groups = [group for group in circuits.current_sets if all(index in corrected for index in group.phases)]
    grouped = {index for group in groups for index in group.members}
    lone = [index for index in corrected if index not in grouped and index not in circuits.sums]
    groups += [PhaseSet(record.label(index), "current", (index,), " ") for index in lone]
    largest = max((record.analog[k].peak * circuits.scale(k, "").factor for k in corrected), default=0.0)
    found = []
    for span in unbroken_spans(record.time_s, frequency_hz, record.breaks):
        if (record.time_s[span.stop - 1] - record.time_s[span.start]) * frequency_hz > 2.1:
            stretch = _Stretch(circuits, frequency_hz, span, largest)
            found += [seen for group in groups for seen in stretch.seen_by(group, corrected, doubtful)]
    cycle_s = 1 / frequency_hz
    ends = [seen for seen in found if seen.end_s is not None and len(seen.channels) > 1]
    timed = [_with_signals(seen, events, cycle_s) for seen in found if not _follows_clearing(seen, ends, cycle_s)]
    return Timeline(_incidents(timed, cycle_s), events)


class _Stretch:
    def __init__(self, circuits: Circuits, frequency_hz: float, span: slice, largest: float) -> None:
        self.circuits, self.frequency_hz, self.span, self.largest = circuits, frequency_hz, span, largest
        self.cycles = circuits.record.time_s[span] * frequency_hz
        self.grid = grid_for(self.cycles)
        self._voltages: dict[tuple[int, ...], Waves] = {}

    def _waves(self, signals: Sequence[Floats]) -> Waves:
        rows = np.zeros((len(signals), len(self.grid)))
        for row, signal in zip(rows, signals, strict=True):
            values = signal[self.span]
            if (known := np.isfinite(values)).any():
                values = values if known.all() else np.interp(self.cycles, self.cycles[known], values[known])
                row[:] = resample(self.grid, self.cycles, values)
        return Waves(rows)

    def _recorded(self, indexes: Sequence[int]) -> Waves:
        return self._waves([self.circuits.record.analog[index].values for index in indexes])

    def _seconds(self, at: int | None) -> float | None:
        return None if at is None else self._instant(at)

    def _instant(self, at: int) -> float:
        return float(self.grid[min(at, len(self.grid) - 1)]) / self.frequency_hz

    def seen_by(
        self, group: PhaseSet, corrected: Mapping[int, Floats], doubtful: Mapping[int, Mask]
    ) -> Iterator[Disturbance]:
        circuits, first = self.circuits, group.phases[0]
        channel = circuits.record.analog[first]
        least = _LEAST_SHARE * self.largest / circuits.scale(first, "").factor
        if max(circuits.record.analog[index].peak for index in group.phases) < least / 2:
            return
        currents, voltages = self._waves([corrected[index] for index in group.phases]), None
        if group.voltages and not group.voltages.between_phases:
            if group.voltages.phases not in self._voltages:
                self._voltages[group.voltages.phases] = self._recorded(group.voltages.phases)
            voltages = self._voltages[group.voltages.phases]
            # A spare input holds only noise.
            voltages = voltages if voltages.sizes.max() > 0.4 * np.abs(voltages.rows).max() > 0 else None
        left = np.any([doubtful[k][self.span] for k in group.phases if k in doubtful] or [0 * self.cycles], axis=0)
        noise = np.median(np.abs(np.diff(currents.rows[:, : 64 * CYCLE], 4))) / 3
        floor = max(3 * noise, 0.25 * least, 0.004 * currents.sizes.max(), 4 * channel.step)
        rated = circuits.rated(first)
        scene = disturbances.Scene(
            currents, voltages, np.interp(self.grid, self.cycles, left) > 0, floor, rated and np.sqrt(2) * rated
        )
        for found in disturbances.find(scene):
            changed = any(corrected[k] is not circuits.record.analog[k].values for k in group.phases)
            yield self._described(group, found, self._recorded(group.phases) if changed else currents, currents)

    def _described(self, group: PhaseSet, found: disturbances.Found, recorded: Waves, corrected: Waves) -> Disturbance:
        scale, stop = self.circuits.scale(group.phases[0]), found.end or len(self.grid)
        # Whole cycles inside the fault, since one across its edge overshoots; a short fault has none.
        inside = slice(found.start + 3, stop - CYCLE)
        if inside.stop <= inside.start:
            inside = slice(max(min(stop - CYCLE, found.start), 0), found.start + 4)
        before, after = (scale.factor * float(w.sizes[:, inside].max()) / np.sqrt(2) for w in (recorded, corrected))
        poles = (
            Pole(index, letter.strip(), *map(self._seconds, (own.start, own.end, own.opened, own.reclosed)))
            for index, letter, own in zip(group.phases, group.letters, found.courses, strict=True)
        )
        return Disturbance(
            kind=found.kind,
            name=group.name,
            channels=group.phases,
            start_s=self._instant(found.start),
            end_s=self._seconds(found.end),
            began_before_record=found.began_before,
            stages=tuple(FaultStage(self._instant(at), own) for at, own in found.stages),
            poles=tuple(poles),
            current_recorded=float(before),
            current_corrected=float(after),
            scale=scale,
        )


def _follows_clearing(seen: Disturbance, others: list[Disturbance], cycle_s: float) -> bool:
    """A reactor rings, and a parallel line takes up load, as a far larger fault is cleared."""
    return any(
        abs(seen.start_s - (other.end_s or 0)) < cycle_s and seen.current_corrected < 0.15 * other.current_corrected
        for other in others
    )


def _with_signals(seen: Disturbance, events: Sequence[StatusChange], cycle_s: float) -> Disturbance:
    def first(signal: str, cycles_after: float) -> float | None:
        end_s = np.inf if seen.end_s is None else seen.end_s + cycles_after * cycle_s
        own = (e for e in events if e.signal == signal and seen.start_s <= e.time_s <= end_s)
        return next((event.time_s for event in own if event.state or signal == "breaker"), None)

    return replace(seen, trip_s=first("trip", 1), breaker_s=first("breaker", _BREAKER_CYCLES))


def _incidents(found: list[Disturbance], cycle_s: float) -> tuple[tuple[Disturbance, ...], ...]:
    incidents: list[list[Disturbance]] = []
    for seen in sorted(found, key=lambda seen: seen.start_s):
        if incidents and seen.start_s < incidents[-1][0].start_s + 2 * cycle_s:
            incidents[-1].append(seen)
        else:
            incidents.append([seen])
    comparable = len({(seen.scale.unit, seen.scale.side) for seen in found}) == 1

    def size(seen: Disturbance) -> tuple[bool, float]:
        # A set tells more than one lone current; and primary amperes cannot be ranked against secondary ones.
        return len(seen.channels) > 1, seen.current_corrected / (1 if comparable else seen.scale.factor)

    return tuple(_of_one_kind(sorted(incident, key=size, reverse=True)) for incident in incidents)


def _of_one_kind(incident: list[Disturbance]) -> tuple[Disturbance, ...]:
    """What other sets see of an energisation or a motor's start is too small to tell from a fault by its shape."""
    kind = incident[0].kind
    return tuple(seen if kind == "fault" else replace(seen, kind=kind, stages=()) for seen in incident)
