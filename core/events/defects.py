"""Defects that show as a record goes on: a lost signal, a loose joint, a restrike or a stuck pole.

Each needs a pattern that no healthy plant gives.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from desat.core.circuits.model import PhaseSet
from desat.core.events.bays import LIVE, Bay, saturates
from desat.core.events.finding import Finding
from desat.core.events.model import Defect
from desat.core.events.names import signs
from desat.core.events.names.plant import lost_phase
from desat.core.events.stages import CLEAR, Stage, State
from desat.core.measuring.waves import CYCLE
from desat.core.numerics import runs

_BALANCED = 0.2
"""Three voltages are balanced if their other sequences are under this share of their main one."""
_BALANCED_LOAD = 0.1
"""The unbalance of a load that takes no notice of a low voltage."""
_LIFTED = 1.1
"""An earth fault lifts a healthy phase to this share of its voltage, and a lost VT lifts none."""
_ONE_SIDED = 0.5
"""A lasting offset makes a CT's error one-sided: its mean is this share of its mean size."""
_LOAD_CYCLES = 5
"""A CT must saturate in so many cycles of load."""
_STUCK_CYCLES = 2.5
"""A pole that is so far behind the others has stuck."""
_GAP = CYCLE // 4
"""A pole has interrupted once it has carried nothing for so long."""
_LATEST_RESTRIKE = 3 * CYCLE
"""A current that is back later than this is no restrike."""
_LOAD_GAP = 0.1
"""The share of a load under which a pole carries nothing."""
_FAULT_GAP = 0.06
"""The same for a fault."""
_FULL_LOOP = 0.4
"""The share of the fault's current that the loops on both sides of the gap must have."""
_OTHER_GAPS = 0.2
"""If this share of the two cycles before it is gap too, the CT or an arc makes them."""


def defects_of(
    bay: Bay, stages: Sequence[Stage], findings: Sequence[Finding], trips: Sequence[int]
) -> Iterator[Defect]:
    """Yield the defects of a bay's VTs, CTs and breaker."""
    yield from _lost_voltages(bay, stages, findings)
    yield from _lost_currents(bay, stages, findings)
    yield from _saturation_on_load(bay, findings)
    for opening in (f for f in findings if f.kind == "switching" and any(pole.opened for pole in f.courses)):
        yield from _restrikes_on_opening(bay, opening)
    for fault in (finding for finding in findings if finding.kind == "fault"):
        yield from _breaker_defects(bay, fault, trips)


def _lost_voltages(bay: Bay, stages: Sequence[Stage], findings: Sequence[Finding]) -> Iterator[Defect]:
    if (bus := bay.bus) is None or bay.currents is None:
        return
    for stage in stages:
        state, usual = stage.after(1), stage.before.voltage_sequences[1]
        if stage.began_before:
            usual = float(np.abs(state.volts).max())
            loaded = bay.is_three_phase and state.unbalance < _BALANCED_LOAD and state.sizes.min() > CLEAR * bay.floor
            alone = loaded and state.voltage_sequences[2] > _BALANCED * usual and usual > LIVE * bus.nominal
        else:
            alone = signs.is_voltage_alone(stage) and stage.remaining(stage.after(4)) < signs.VOLTAGE_LOST
        during = any(finding.start - CYCLE <= stage.start <= (finding.end or bay.count) + CYCLE for finding in findings)
        # An earth fault lifts the other phases.
        if alone and not during and np.abs(state.volts).max() < _LIFTED * usual:
            shares = (
                np.abs(state.volts - state.volts[[1, 2, 0]]) / np.sqrt(3)
                if bus.group.between_phases
                else np.abs(state.volts)
            )
            low = [
                k
                for k, letter in zip(bus.group.phases, bus.group.letters, strict=True)
                if shares["ABC".index(letter)] < signs.VOLTAGE_LOST * usual
            ]
            if stage.began_before and not low:
                yield from _reversed_voltage(bay, bus.group, state)
                continue
            evidence = f"The voltage falls to {100 * shares.min() / usual:.0f} %, and the load current does not change."
            yield Defect("vt lost", tuple(low) or bus.group.phases, bay.grid.seconds(stage.start), evidence)
            return


def _lost_currents(bay: Bay, stages: Sequence[Stage], findings: Sequence[Finding]) -> Iterator[Defect]:
    """Yield a phase whose current stops on load while nothing else moves."""
    for stage in stages:
        # After a fault, a current that stops is a pole that opens.
        earlier = [f for f in findings if f.start - CYCLE <= stage.start and f.kind != "disturbance"]
        is_named = any(f.kind == "fault" or stage.start <= (f.end or bay.count) for f in earlier)
        is_named |= bay.doubts.currents
        if not is_named and not stage.began_before and (phase := lost_phase(stage)) in bay.rows and phase is not None:
            index = bay.channels[bay.rows.index(phase)]
            evidence = "It stops on load, and nothing else moves. Its CT circuit has failed, or the phase is open."
            yield Defect("current lost", (index,), bay.grid.seconds(stage.start), evidence)


def _restrikes_on_opening(bay: Bay, opening: Finding) -> Iterator[Defect]:
    """Yield each pole that conducts again after it has interrupted a load, as one does on a capacitor bank."""
    first = opening.start
    if not bay.group.is_whole or first < CYCLE:
        return
    for phase, index in enumerate(bay.group.phases):
        row = np.abs(bay.grid.recorded(index))
        load, size = row[first - CYCLE : first].max(), row[first : first + CYCLE + _LATEST_RESTRIKE]
        gap = next((gap for gap in runs(size < _LOAD_GAP * load) if gap.stop - gap.start >= _GAP), None)
        if gap and size[gap.stop :].max(initial=0) > load > CLEAR * bay.floor:
            gap_ms = 1000 * (gap.stop - gap.start) / CYCLE / bay.grid.frequency_hz
            evidence = f"Pole {'ABC'[phase]} interrupts, and {gap_ms:.0f} ms later carries more than its load again."
            yield Defect("restrike", (index,), bay.grid.seconds(first + gap.stop), evidence)


def _reversed_voltage(bay: Bay, voltages: PhaseSet, load: State) -> Iterator[Defect]:
    for index, polarity in zip(voltages.phases, 1 - 2 * np.eye(3), strict=False):
        zero, *turning = replace(load, volts=load.volts * polarity).voltage_sequences
        if not voltages.between_phases and max(zero, min(turning)) < _BALANCED * max(turning):
            evidence = f"On load the three voltages balance only with {bay.grid.circuits.record.label(index)} reversed."
            yield Defect("vt reversed", (index,), bay.grid.seconds(0), evidence)


def _breaker_defects(bay: Bay, fault: Finding, trips: Sequence[int]) -> Iterator[Defect]:
    if not bay.group.is_whole or bay.currents is None:
        return
    cycle_ms, stops = 1000 / bay.grid.frequency_hz, [pole.opened or pole.end for pole in fault.courses]
    sizes = bay.currents.sizes
    for phase, index in enumerate(bay.group.phases):
        others = [at for k, at in enumerate(stops) if k != phase and at]
        stop = stops[phase] or fault.courses[phase].end or bay.count
        flows = fault.courses[phase].start is not None
        together = len(others) == 2 and np.ptp(others) < _STUCK_CYCLES * CYCLE
        dead = together and np.delete(sizes[:, min(max(others) + CYCLE, bay.count - 1)], phase).max() < 2 * bay.floor
        if (
            dead
            and flows
            and stop > max(others) + _STUCK_CYCLES * CYCLE
            and (trips or any(pole.opened for pole in fault.courses))
        ):
            late_ms = (stop - max(others)) / CYCLE * cycle_ms
            evidence = f"Pole {'ABC'[phase]} carries current for {late_ms:.0f} ms after the other two have opened."
            yield Defect("stuck pole", (index,), bay.grid.seconds(max(others)), evidence)
        parted = min(
            [
                *(pole.opened for k, pole in enumerate(fault.courses) if pole.opened and k != phase),
                *(at + CYCLE for at in trips if at >= fault.start),
            ],
            default=None,
        )
        if flows and parted and (found := _restrike(bay, phase, parted, stop)):
            gap_ms = (found.stop - found.start) / CYCLE * cycle_ms
            evidence = f"Pole {'ABC'[phase]} interrupts, and {gap_ms:.0f} ms later carries fault current again."
            yield Defect("restrike", (index,), bay.grid.seconds(found.stop), evidence)


def _restrike(bay: Bay, phase: int, parted: int, stop: int) -> slice | None:
    """Return the gap between an interruption and a new loop. A saturated CT leaves gaps too, but in every cycle."""
    first = max(parted - CYCLE, 0)
    size = np.abs(bay.grid.recorded(bay.group.phases[phase])[first : stop + _LATEST_RESTRIKE])
    if stop <= first or bay.rough[first : stop + CYCLE].any():
        return None
    assert bay.currents is not None
    wave = np.abs(bay.currents.rows[phase])
    corrected = wave[first : stop + _LATEST_RESTRIKE]
    peak = float(bay.currents.sizes[phase, max(first - CYCLE, 0) : stop].max())
    for gap in runs(np.maximum(size, corrected) < _FAULT_GAP * peak):
        before, after = size[max(gap.start - CYCLE // 2, 0) : gap.start], size[gap.stop : gap.stop + CYCLE // 2]
        unbroken = (
            wave[max(first + gap.start - 2 * CYCLE, 0) : first + gap.start] < _FAULT_GAP * peak
        ).mean() < _OTHER_GAPS
        if (
            unbroken
            and _GAP <= gap.stop - gap.start < _LATEST_RESTRIKE
            and min(before.max(initial=0), after.max(initial=0)) > _FULL_LOOP * peak
        ):
            return slice(first + gap.start, first + gap.stop)
    return None


def _saturation_on_load(bay: Bay, findings: Sequence[Finding]) -> Iterator[Defect]:
    """Yield each CT that saturates outside every event, and for several cycles."""
    calm = np.ones(bay.count, bool)
    for finding in findings:
        if finding.kind in ("fault", "energisation", "motor start", "dip", "disturbance"):
            calm[max(finding.start - CYCLE, 0) :] = False
    for index, correction in zip(bay.channels, bay.corrected, strict=True):
        wrong = calm & bay.where(lambda segment: saturates(segment) and segment.assessment.is_sure, [correction])
        cycles = np.unique(np.flatnonzero(wrong) // CYCLE)
        if len(cycles) < _LOAD_CYCLES or bay.currents is None:
            continue
        # A lasting offset saturates a sound CT, but one way only. A bad joint saturates it both ways.
        missing = (bay.grid.row(correction.with_every_estimate()) - bay.grid.recorded(index))[wrong]
        if abs(missing.sum()) > _ONE_SIDED * np.abs(missing).sum():
            continue
        sisters = sum(not any(map(saturates, other.segments)) for other in bay.corrected)
        size = float(bay.currents.sizes[:, int(cycles[0]) * CYCLE].max())
        if sisters or (bay.rated and size < 2 * bay.rated):
            evidence = f"It saturates in {len(cycles)} cycles of a steady {bay.amperes(size)}"
            evidence += (
                ", and the other phases' CTs do not" if sisters == 2 else ""
            ) + ". Look for a loose joint or a shorted turn."
            yield Defect("ct saturates on load", (index,), bay.grid.seconds(int(wrong.argmax())), evidence)
