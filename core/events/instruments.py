"""Check a bay's CTs and VTs against the load before the event, and against the sequence network during a fault.

The limits come from 83 records of real faults. In those, with dV and dI the changes that the fault made:

    one impedance links dV to dI in the positive and negative sequences    to 0.3 of dV in 79, and 0.74 at worst
    |Z0/Z1| of the source, where zero-sequence current flows               at least 0.15
    largest over least phase voltage before the fault                      under 1.04 in 81
    largest over least phase current before the fault                      under 1.7 in 81, and 2.7 at worst

So unequal load alone is weak evidence, unless it is gross or the fault agrees.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from desat.core.circuits.channels import plain
from desat.core.events.bays import LIVE, Bay, Doubts
from desat.core.events.model import Check, CheckName, Defect, DefectKind, Outcome
from desat.core.events.names.signs import percent
from desat.core.events.stages import CLEAR, Stage, State
from desat.core.measuring.phasors import Phasors, sequence_components
from desat.core.measuring.waves import CYCLE, Waves

_STEADY = 0.1
"""Load is steady if no phase changes by this share of the largest from the first cycle to the second."""
_ALIKE = 0.6
"""Phase currents are alike if the least is this share of the largest."""
_BALANCED = 0.2
"""Three phasors are balanced if their other sequences are under this share of their main one."""
_UNBALANCED = 0.6
"""One reversed phase of three gives an unbalance of 2, and no load gives this much with like currents."""
_BALANCED_BUS = 0.1
"""The negative-sequence voltage, over the positive, up to which load says anything of the CTs."""
_TWO_CTS_DEG = 12
"""Two currents that are within this of 60 degrees apart have one reversed."""
_LOAD_LAG_DEG = 20
_LOAD_LAG_REACH_DEG = 45
"""A load's current lags its voltage by `_LOAD_LAG_DEG`, within this."""
_SISTERS_AGREE = 1.15
"""The other two phases must be within this ratio, for one to be the odd one out."""
_ODD_CURRENT = 1.25
"""A phase current that differs from theirs by this ratio is suspect."""
_GROSS = 4.0
"""A load current that is this many times too small, at the correct angle, comes from a shorted CT."""
_RIGHT_ANGLE_DEG = 30
_TRICKLE = 0.01
"""A shorted CT still passes this share of its current. With less, the phase may be open instead."""
_VOLTAGES_AGREE = 1.04
"""The other two voltages must be within this ratio."""
_EVEN_VOLTAGES = 1.06
"""Three voltages within this ratio pass."""
_ODD_VOLTAGE = 1.15
"""A voltage that differs from theirs by this ratio, at the correct angle, is read wrongly."""
_VOLTAGE_ANGLE_DEG = 8
_LOST_VOLTAGE = 0.4
"""Under this share the VT's signal is lost, which is another defect."""
_LOAD_ANSWERS = 0.5
"""If a phase's current is off by this share of its voltage's deviation, in the same sense, the deviation is real."""
_EVEN_COLUMNS = 4
"""Voltages that agree in more of the table's half-cycle columns than this, at any time, have sound VTs."""
_LEAST_STEP = 0.03
"""The share of the nominal voltage by which a fault must move the voltages, to test anything."""
_LEAST_NEGATIVE = 0.3
"""The negative sequence of its current, over the positive sequence, that shows which phases are faulted."""
_MISMATCH = 0.45
"""A misfit of the sequence network from this share of dV is suspect."""
_MENDED = 0.35
"""It is explained if another lettering of the phases, or the load's ratio, leaves less than this share of it."""
_SOME_ZERO_SEQUENCE = 0.1
"""The zero-sequence current, over the positive sequence, from which Z0 can be measured."""
_LEAST_Z0 = 0.1
"""No source has a smaller |Z0/Z1|."""
_RESIDUAL_SHOWS = 0.1
"""The share of the largest phase current from which a residual, or a sum of phases, is more than the CTs' errors."""
_RESIDUAL_AGREES = 0.15
"""If the phases add up to less than this share of the residual, it is not their sum."""
_RESIDUAL_SYMBOL = re.compile(r"3I[0O]|(?<![A-Z])I[_ ]?[NGE0O](?![A-Z])|RESID")
_OVER_STANDING = 8
"""A residual of this many times the standing sum of the phases would show in that sum too."""


@dataclass(frozen=True)
class _Result:
    """The outcome of one check. It passed if it has no defect and `is_tested`."""

    evidence: str
    is_tested: bool = True
    kind: DefectKind | None = None
    channels: tuple[int, ...] = ()


def _untested(why: str) -> _Result:
    return _Result(why, is_tested=False)


def rewired(bay: Bay) -> tuple[Bay, list[Check]]:
    """Return the bay as it would read with a reversed CT or swapped phases put right, and that check."""
    if bay.currents is None or not bay.is_three_phase:
        return bay, []
    load = _steady(bay)
    if load is None or not _is_even_load(bay, load):
        return bay, [_check(bay, "polarity", _untested("There is no steady, even load before the event."), 0)]
    rows, result = _polarity(bay, load)
    mended = bay if rows is None else replace(bay, currents=replace(bay.currents, rows=rows))
    return mended, [_check(bay, "polarity", result, 0)]


def checked(bay: Bay, stages: Sequence[Stage]) -> tuple[Bay, list[Check]]:
    """Return the checks of a bay's ratios, phases and residual, and the bay with its doubts from those that fail."""
    load, fault = _steady(bay), _telling_stage(stages)
    results: dict[CheckName, _Result] = {}
    if bay.bus:
        results["VT ratio"] = _vt_ratio(bay, load)
    if bay.currents and bay.group.is_whole:
        results["CT ratio"] = _ct_ratio(bay, load, fault)
        if bay.bus:
            is_sound = not any(result.kind for result in results.values())
            results["phasing"] = _phasing(bay, fault) if is_sound else _untested("A ratio is in doubt.")
        if bay.group.residual is not None:
            results["residual"] = _residual(bay, stages)
    failed = {name for name, result in results.items() if result.kind}
    doubts = Doubts(currents=bool(failed & {"CT ratio", "phasing"}), voltages=bool(failed & {"VT ratio", "phasing"}))
    checks = [_check(bay, name, result, 0) for name, result in results.items()]
    return (replace(bay, doubts=doubts) if doubts != bay.doubts else bay), checks


def _check(bay: Bay, name: CheckName, result: _Result, start: int) -> Check:
    group = bay.bus.group if name == "VT ratio" and bay.bus else bay.group
    defect = result.kind and Defect(result.kind, result.channels, bay.grid.seconds(start), result.evidence)
    outcome: Outcome = "failed" if defect else "passed" if result.is_tested else "not testable"
    return Check(name, group.name, group.phases, outcome, result.evidence, defect)


def _steady(bay: Bay) -> State | None:
    """Return the record's first cycle, if the next is like it and no CT saturates in either."""
    if bay.count < 3 * CYCLE or bay.saturated[: 2 * CYCLE].any():
        return None
    first, second = (Stage(bay, 0).after(cycles) for cycles in (0, 1))
    pairs = ((first.sizes, second.sizes, bay.floor), (np.abs(first.volts), np.abs(second.volts), 0.0))
    is_steady = all(
        np.abs(now - then).max(initial=0) <= _STEADY * now.max(initial=0) + floor for now, then, floor in pairs
    )
    return first if is_steady else None


def _is_even_load(bay: Bay, load: State) -> bool:
    sizes, (_, positive, negative) = load.sizes[bay.rows], load.voltage_sequences
    return bool(sizes.min() > max(_ALIKE * sizes.max(), CLEAR * bay.floor) and negative <= _BALANCED_BUS * positive)


def _polarity(bay: Bay, load: State) -> tuple[np.ndarray | None, _Result]:
    """Return the currents put right, if they can be, and whether the load shows them to be wired rightly."""
    assert bay.currents is not None
    label, rows, phases = bay.grid.circuits.record.label, bay.currents.rows, bay.group.phases
    if bay.group.is_whole and load.unbalance > _UNBALANCED:
        for phase, signs in enumerate(1 - 2 * np.eye(3)):
            if replace(load, currents=load.currents * signs).unbalance < _BALANCED:
                evidence = f"On load the three currents balance only with {label(phases[phase])} reversed."
                return rows * signs[:, None], _Result(evidence, kind="ct reversed", channels=(phases[phase],))
    if not bay.group.is_whole:
        apart = abs(np.degrees(np.angle(load.currents[bay.rows[0]] / load.currents[bay.rows[1]])))
        if abs(apart - 60) < _TWO_CTS_DEG:
            evidence = f"On load the two currents are {apart:.0f}° apart, not 120°, so one of them is reversed."
            return None, _Result(evidence, kind="ct reversed", channels=phases)
    _, positive, negative = load.current_sequences
    if bay.bus and load.voltage_sequences[1] > LIVE * bay.bus.nominal and positive < _BALANCED * negative:
        return _unswapped(bay, load)
    if load.unbalance > _UNBALANCED:
        return None, _untested("The load is too unbalanced to show the CTs' polarity.")
    return None, _Result("On load the currents are 120° apart.")


def _unswapped(bay: Bay, load: State) -> tuple[np.ndarray | None, _Result]:
    """Return two swapped phases put back. The third is the one whose current lags its voltage as load does."""
    assert bay.bus and bay.currents
    off_load = np.abs(np.degrees(np.angle(load.volts / load.currents)) - _LOAD_LAG_DEG)
    kept = int(off_load.argmin())
    pair = [phase for phase in range(3) if phase != kept]
    evidence = f"On load {bay.group.name} and {bay.bus.group.name} have opposite phase rotation. "
    if not bay.group.is_whole or off_load[kept] > _LOAD_LAG_REACH_DEG:
        evidence += "Two phases of one of them are swapped."
        return None, _Result(evidence, kind="phases swapped", channels=bay.group.phases + bay.bus.group.phases)
    evidence += f"If this is load, phases {' and '.join('ABC'[k] for k in pair)} of one of them are swapped."
    order = [kept if phase == kept else sum(pair) - phase for phase in range(3)]
    channels = tuple(group.phases[k] for group in (bay.group, bay.bus.group) if group.is_whole for k in pair)
    return bay.currents.rows[order], _Result(evidence, kind="phases swapped", channels=channels)


def _odd_one_out(phasors: Phasors, sisters_agree: float) -> tuple[int, complex] | None:
    """Return the phase that is least like the other two, and its phasor over what they would have it be.

    None if those two differ by more than the ratio `sisters_agree`, or if their sum does, as they are not 120° apart.
    """
    sizes = np.abs(phasors) + 1e-30
    ratios = np.abs(np.log(np.roll(sizes, 1) / np.roll(sizes, 2)))
    phase = int(ratios.argmin())
    expected = phasors[phase] - phasors.sum() + 1e-30
    disagreement = max(ratios[phase], abs(np.log(abs(expected) / np.delete(sizes, phase).mean())))
    return (phase, phasors[phase] / expected) if disagreement < np.log(sisters_agree) else None


def _vt_ratio(bay: Bay, load: State | None) -> _Result:
    """Compare the three voltages before the event. A shifted neutral would move all three, and turn them."""
    assert bay.bus is not None
    bus = bay.bus
    if bus.group.between_phases:
        return _untested("Only the voltages between lines are recorded.")
    if load is None or (sizes := np.abs(load.volts)).max() < LIVE * bus.nominal:
        return _untested("The voltages are not live and steady before the event.")
    if sizes.max() < _EVEN_VOLTAGES * sizes.min():
        return _Result(f"Before the event the three voltages agree within {percent(sizes.max() / sizes.min() - 1)}.")
    phase, ratio = _odd_one_out(load.volts, _VOLTAGES_AGREE) or (0, 0j)
    answer = (
        load.sizes[phase] / np.delete(load.sizes, phase).mean() - 1
        if bay.is_whole and load.sizes.min() > CLEAR * bay.floor
        else 0
    )
    # A record may open in a fault or a dip. A VT's error draws no current, and does not pass.
    is_faulted = bay.is_whole and load.largest > CLEAR * bay.floor and load.unbalance > _UNBALANCED
    later = bus.table.sizes
    passes = ((later.max(0) < _VOLTAGES_AGREE * later.min(0)) & (later.min(0) > LIVE * bus.nominal)).sum()
    is_real = answer / (abs(ratio) - 1) > _LOAD_ANSWERS or is_faulted or passes > _EVEN_COLUMNS
    is_plain = sizes.max() > _ODD_VOLTAGE * sizes.min() and abs(ratio) > _LOST_VOLTAGE
    if not is_plain or abs(np.degrees(np.angle(ratio))) > _VOLTAGE_ANGLE_DEG or is_real:
        return _untested("The voltages are unbalanced before the event, in a way that the network may have caused.")
    index = bus.group.phases[phase]
    evidence = f"Before the event {bay.grid.circuits.record.label(index)} reads {percent(abs(ratio))} of the other two."
    return _Result(evidence, kind="vt ratio", channels=(index,))


def _ct_ratio(bay: Bay, load: State | None, fault: Stage | None) -> _Result:
    """Compare the three load currents, and ask the fault whether an odd one is the CT's doing."""
    if load is None or np.median(load.sizes) < CLEAR * bay.floor:
        return _untested("There is no steady load before the event.")
    if load.largest < _ODD_CURRENT * load.sizes.min():
        return _Result(f"On load the three currents agree within {percent(load.largest / load.sizes.min() - 1)}.")
    unequal = _untested("The load is unequal, and nothing shows whether a CT or the load is the cause.")
    _, positive, negative = load.voltage_sequences
    if negative > _BALANCED_BUS * positive or not (odd := _odd_one_out(load.currents, _SISTERS_AGREE)):
        return unequal
    (phase, ratio), label = odd, bay.grid.circuits.record.label
    index, share = bay.group.phases[phase], abs(ratio)
    if share < _TRICKLE or abs(np.degrees(np.angle(ratio))) > _RIGHT_ANGLE_DEG:
        return unequal
    evidence = f"On load {label(index)} reads {percent(share)} of the other two, at the correct angle."
    if share < 1 / _GROSS:
        return _Result(f"{evidence} Look for a shorting link.", kind="ct shorted", channels=(index,))
    if fault and _fault_agrees(fault, np.where(np.arange(3) == phase, share, 1)):
        evidence += " The fault fits its voltages only with that ratio taken out. Look for a wrong tap."
        return _Result(evidence, kind="ct ratio", channels=(index,))
    return unequal


def _telling_stage(stages: Sequence[Stage]) -> Stage | None:
    """Return the first step that moves the voltages enough to test the currents against them."""
    for stage in stages[1:]:
        bus, during = stage.bay.bus, slice(stage.start, stage.worst_at + 2 * CYCLE)
        if bus and stage.bay.is_whole and stage.was_live and during.stop < stage.bay.count:
            step, later = _fault_step(stage), stage.state(stage.worst_at + CYCLE // 2) - stage.before
            holds = np.abs(later.volts - step.volts).max() < _BALANCED * np.abs(step.volts).max()
            is_moved = step.voltage_sequences[1:].max() > _LEAST_STEP * bus.nominal
            # A current that was left because its voltages contradict it is just what these checks can explain.
            rough = stage.bay.where(lambda one: not one.assessment.is_accurate and one.cause != "unexplained")
            if is_moved and holds and stage.peak > 2 * stage.load and not rough[during].any():
                return stage
    return None


def _fault_step(stage: Stage) -> State:
    """Return what a fault adds, once its first ringing has passed."""
    return stage.state(max(stage.worst_at, stage.start + CYCLE // 4)) - stage.before


def _misfit(step: State, currents: Phasors) -> float:
    """Return the share of a fault's step in voltage that no one impedance explains in both rotating sequences."""
    volts, amperes = (np.array(sequence_components(rows, step.rotation))[1:] for rows in (step.volts, currents))
    left = volts - amperes * np.vdot(amperes, volts) / (np.vdot(amperes, amperes) + 1e-30)
    return float(np.linalg.norm(left) / np.linalg.norm(volts))


def _fault_agrees(fault: Stage, gains: np.ndarray) -> bool:
    """Return whether a fault obeys the sequence network only once the CTs' `gains` are removed."""
    step = _fault_step(fault)
    mended = replace(step, currents=step.currents / gains)
    (zero, positive, _), (zero_v, positive_v, _) = step.current_sequences, step.voltage_sequences
    has_no_z0 = zero > _SOME_ZERO_SEQUENCE * positive and zero_v / zero < _LEAST_Z0 * positive_v / positive
    if has_no_z0 and mended.current_sequences[0] < _MENDED * zero:
        return True
    misfit = _misfit(step, step.currents)
    return misfit > _SOME_ZERO_SEQUENCE and _misfit(step, mended.currents) < _MENDED * misfit


def _phasing(bay: Bay, fault: Stage | None) -> _Result:
    """Ask an unbalanced fault whether the currents are lettered as the voltages are."""
    assert bay.bus is not None
    step = _fault_step(fault) if fault else None
    if step is None or step.current_sequences[2] < _LEAST_NEGATIVE * step.current_sequences[1]:
        return _untested("No unbalanced fault with accurate currents moves the voltages.")
    misfit, *others = (_misfit(step, np.roll(step.currents, turn)) for turn in range(3))
    if misfit < _MISMATCH:
        return _Result(f"In the fault one source impedance explains the voltages, but for {percent(misfit)}.")
    if min(others) > _MENDED * misfit:
        return _untested(f"In the fault {percent(misfit)} of the change in voltage fits no one source impedance.")
    if sum(group.kind == "voltage" for group in bay.grid.circuits.sets) > 1:
        return _untested(
            f"The fault does not fit {bay.bus.group.name}. Check under Circuits that they belong together."
        )
    letter = "ABC"[1 + int(np.argmin(others))]
    evidence = f"In the fault the currents fit the voltages only if current A is taken for phase {letter}, and so on."
    return _Result(evidence, kind="phases mismatched", channels=bay.group.phases + bay.bus.group.phases)


def _residual(bay: Bay, stages: Sequence[Stage]) -> _Result:
    """Compare a recorded residual with the sum of its phases, where either is large enough to show in the other."""
    circuits, index, phases = bay.grid.circuits, bay.group.residual, bay.current_table
    assert index is not None and phases is not None
    if index in circuits.sums:
        return _Result("The residual current is the sum of its phases.")
    scale, own = circuits.scale(index), circuits.scale(bay.group.phases[0])
    if scale.label != own.label or circuits.ratios[index] != circuits.ratios[bay.group.phases[0]]:
        return _untested("The residual has a CT of another ratio.")
    if not _RESIDUAL_SYMBOL.search(plain(circuits.record.label(index))):
        return _untested("The earth current may be measured in another conductor.")
    accurate = ~bay.rough[:: CYCLE // 2][: phases.sizes.shape[1]]
    total = np.abs(phases.phasors.sum(0))
    residual = Waves(bay.grid.recorded(index)[None], bay.grid.filtered).sizes[0, :: CYCLE // 2][: len(total)]
    residual = residual * scale.factor / own.factor
    standing = np.median(total) + bay.floor / CLEAR
    shows = accurate & (residual > np.maximum(_RESIDUAL_SHOWS * phases.sizes.max(0), _OVER_STANDING * standing))
    if np.count_nonzero(shows) < 4:
        return _untested("The residual input carries too little to compare with its phases.")
    share = float(np.median(total[shows] / residual[shows]))
    if share > _RESIDUAL_AGREES:
        return _Result("The residual current flows when the sum of its phases does.")
    evidence = (
        f"{circuits.record.label(index)} carries {bay.amperes(residual[shows].max())}, but its phases add up to only "
        f"{percent(share)} of that. Unless the fault lies between the CTs, look at the wiring, and at how a "
        "cable's shield passes a window CT."
    )
    return _Result(evidence, kind="residual mismatch", channels=(index,))
