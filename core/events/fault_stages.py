"""Type a fault cycle by cycle, and cut it into stages where its type changes. Also tell its direction."""

from dataclasses import replace
from itertools import groupby, pairwise

import numpy as np

from desat.core.events.course import Rise
from desat.core.events.fault_types import EARTH_UNKNOWN, fault_type, faulted_phases, is_earthed, rough_fault_type
from desat.core.events.finding import Course, TypedStage
from desat.core.events.model import Direction
from desat.core.events.stages import Stage
from desat.core.measuring.phasors import phase_turns
from desat.core.measuring.waves import CYCLE

_QUARTER = CYCLE // 4
_SHORTEST_FIRST_TYPE = 5
"""Quarters of a cycle for which a first type must show."""
_SHORTEST_LATER_TYPE = 7
"""The same for a later one. A single loop shows in the six cycles that overlap it."""
_LONGEST_TYPED = 60 * CYCLE
_STAGE_STEP = 0.2
"""The share of the fault's current by which a phase must rise to join it. To leave it, it must fall by twice that."""
_STAGE_FOOT = 0.12
"""The share of its step at which a later stage is taken to begin."""
_TYPES_BY_VOLTAGE = 0.05
"""Voltages that change by this share of the nominal one give the type."""
_TYPES_IF_NEED_BE = 0.015
"""Where the currents cannot be trusted, voltages that change by this share give the fault type."""
_PLAIN_RESIDUAL = 0.2
"""A residual of this share of the largest phase's change shows an earth fault, whatever the voltages show."""
_SHIFTED_NEUTRAL = 0.5
"""Where no residual current flows, three times the zero-sequence voltage must be this share of the largest change."""
_FEEDS = 0.45
"""This circuit feeds the voltages' fault if one of its phases has this share of the largest change in current."""
_ALL_FEED = 0.2
"""Every phase of the voltages' fault must also have this share of the largest change in current."""
_CARRIES_THE_FAULT = 0.6
"""A phase that no type names is counted as faulted if its current is this share of the largest."""
_SOURCE_ANGLE = np.exp(1j * np.radians(70))
_LEAST_POLARISING = 0.004
"""The share of the nominal voltage by which the voltages must step to give a direction."""
_LEAST_STANDING_POLARISING = 0.03
"""The negative-sequence voltage that is needed instead, if the record opens in the fault."""
_SURE_DIRECTION = 0.4
"""The cosine between the steps in voltage and in current, turned by the source's angle, that gives a direction."""


def direction_of(stage: Stage) -> Direction | None:
    """Return whether a fault is ahead or behind, or None if that cannot be determined.

    A fault ahead draws its current through the source behind, so the voltage's step opposes the current's.
    """
    bay, state = stage.bay, stage.worst
    if not (bay.bus and bay.is_three_phase and stage.was_live):
        return None
    if stage.began_before:
        # Only the negative sequence is known to be the fault's own.
        backwards = phase_turns(bay.rotation)
        volts, currents = (np.array([phasors @ backwards / 3]) for phasors in (state.volts, state.currents))
    else:
        volts, currents = (phasors - phasors.mean() for phasors in (stage.step.volts, stage.step.currents))
    least = _LEAST_STANDING_POLARISING if stage.began_before else _LEAST_POLARISING
    if np.abs(volts).max() < least * bay.bus.nominal or not currents.any():
        return None
    agreement = np.vdot(currents * _SOURCE_ANGLE, volts).real / (np.linalg.norm(currents) * np.linalg.norm(volts))
    return "ahead" if agreement < -_SURE_DIRECTION else "behind" if agreement > _SURE_DIRECTION else None


def faulted_courses(rise: Rise, stages: tuple[TypedStage, ...]) -> tuple[Course, ...]:
    """Return the courses with fault times for the faulted phases only, as a healthy one's current may rise too."""
    if len(rise.peaks) < 3 or not all(found for _, found in stages):
        return rise.courses
    named = "".join(str(found) for _, found in stages)
    courses = tuple(
        course
        if letter in named or peak > _CARRIES_THE_FAULT * rise.peaks.max()
        else replace(course, start=None, end=None)
        for letter, peak, course in zip("ABC", rise.peaks, rise.courses, strict=True)
    )
    return courses if any(course.start is not None for course in courses) else rise.courses


def typed_stages(rise: Rise, courses: tuple[Course, ...]) -> tuple[TypedStage, ...]:
    """Return a fault's stages. Each has its own type for over a cycle, and begins with a step.

    Poles that open in turn make no new stage.
    """
    stage, bay = rise.stage, rise.bay
    ends = sorted(pole.end or bay.count for pole in courses if pole.start is not None) or [bay.count]
    openings = [pole.opened for pole in courses if pole.opened]
    last = min([ends[0] if ends[-1] - ends[0] < 2 * CYCLE else ends[-1] - CYCLE, *openings]) - CYCLE - 2
    first = max(stage.worst_at - 2 * CYCLE, stage.start + 4) if stage.is_ramp else stage.start + 4
    places = range(first, max(min(last, first + _LONGEST_TYPED), first + 1), _QUARTER)
    lasting = [(list(run), found) for found, run in groupby(places, lambda at: _type_at(rise, at))]
    kept = [run for run in lasting if run[1] and len(run[0]) >= _SHORTEST_FIRST_TYPE]
    kept[1:] = [run for run in kept[1:] if len(run[0]) >= _SHORTEST_LATER_TYPE and _voltages_show(stage, *run)]
    kept = kept or [max(lasting, key=lambda run: (bool(run[1]), len(run[0])))]
    stages: list[TypedStage] = [(stage.start, kept[0][1])]
    for (earlier, _), (run, found) in pairwise(kept):
        if found != stages[-1][1] and _steps(stage, earlier[-1] - CYCLE // 2, run[0] + CYCLE // 2, found, stages[-1]):
            waves = bay.bus.waves if bay.bus else rise.currents
            at = waves.onset(earlier[-1], run[0] + CYCLE, _STAGE_FOOT) or run[0]
            if at - stages[-1][0] < CYCLE // 2:
                at = stages.pop()[0]
            stages += [] if stages and stages[-1][1] == found else [(at, found)]
    return tuple(stages)


def _type_at(rise: Rise, at: int) -> str | None:
    """Return the type in the cycle from `at`: by the voltages where they show it, and else by the currents."""
    stage, bay, cycle = rise.stage, rise.bay, slice(at, at + CYCLE)
    step, is_accurate = stage.state(at) - stage.before, not bay.rough[cycle].any() and not bay.doubts.currents
    earthed = is_earthed(step.currents, 0.0 if is_accurate else np.sqrt(2) * float(bay.band[cycle].mean()))
    has_residual = is_accurate and bay.is_whole
    if bay.bus and stage.was_live and not stage.began_before and not bay.doubts.voltages:
        moved = np.abs(step.volts).max()
        if moved > (_TYPES_BY_VOLTAGE if has_residual else _TYPES_IF_NEED_BE) * bay.bus.nominal:
            if bay.bus.group.between_phases:
                to_earth = earthed and bay.is_whole and not bay.doubts.currents
            elif has_residual and not earthed:
                to_earth = bool(abs(step.volts.sum()) > _SHIFTED_NEUTRAL * moved)
            else:
                to_earth = is_earthed(step.volts) or (
                    has_residual and abs(step.currents.sum()) > _PLAIN_RESIDUAL * step.largest
                )
            found = fault_type(step.volts, to_earth)
            # A current that is not accurate, at any time, may be the largest however small it reads.
            if not bay.is_whole or bay.doubts.currents or bay.rough[stage.start : rise.after].any():
                return found
            # The voltage may be held down by a fault that this circuit no longer feeds.
            fed = [step.sizes["ABC".index(letter)] / (step.largest + 1e-30) for letter in faulted_phases(found)]
            if fed and max(fed) > _FEEDS and min(fed) > _ALL_FEED:
                return found
    if len(step.currents) < 3 or bay.left[cycle].any() or bay.doubts.currents:
        return None
    found = fault_type(step.currents, earthed) if is_accurate else rough_fault_type(step.currents, earthed)
    # Current in only one of two CTs may return through the earth or through the third phase.
    return found if bay.is_whole or found == "ABC" or set(found or "-") == set(bay.group.letters) else None


def _voltages_show(stage: Stage, places: list[int], found: str | None) -> bool:
    """Return whether the voltages, if they can tell, show the same faulted phases as a later stage's currents."""
    bus, volts = stage.bay.bus, (stage.state(places[len(places) // 2]) - stage.before).volts
    if bus is None or not stage.was_live or stage.began_before or np.abs(volts).max() < _TYPES_BY_VOLTAGE * bus.nominal:
        return True
    theirs = fault_type(volts, None)
    return theirs is None or faulted_phases(theirs) == faulted_phases(found)


def _steps(stage: Stage, before: int, after: int, new: str | None, old: TypedStage) -> bool:
    """Return whether the currents bear a new type out: a fault spreads with more current, and shrinks with less."""
    was, now = (stage.state(max(at, old[0])) - stage.before for at in (before, after))
    if len(now.currents) < 3:
        return True
    sizes = [np.append(state.sizes, abs(state.currents.sum())) for state in (was, now)]
    rises = dict(zip("ABCG", (sizes[1] - sizes[0]) / max(was.largest, now.largest, 1e-30), strict=True))
    now_in, was_in = (set(name or "") - {EARTH_UNKNOWN} for name in (new, old[1]))
    joined, dropped = now_in - was_in, was_in - now_in
    return any(rises[k] > _STAGE_STEP for k in joined) or any(rises[k] < -2 * _STAGE_STEP for k in dropped - {"G"})
