"""Earth faults on a network that is not effectively earthed: the neutral shifts, and little current flows."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from desat.core.events.bays import Bay, Bus
from desat.core.events.finding import Finding
from desat.core.events.model import Direction
from desat.core.measuring.waves import CYCLE, Waves
from desat.core.numerics import Floats, runs

_SHIFT = 0.22
"""The neutral shifts by at least this share of the phase voltage."""
_UNBALANCE = 0.1
"""The negative-sequence voltage stays under this share."""
_LIFT = 1.1
"""A healthy phase rises to at least this share."""
_STILL_LIVE = 0.8
"""The positive-sequence voltage stays over this share of the nominal one."""
_FULL_SHIFT = 0.85
"""The fault is measured in the cycles with this share of its highest shift."""
_UNDER_WAY = 0.3
"""A neutral that has this share of the least shift from the first sample was faulted before the record."""
_SHIFT_FOOT = 0.05
"""The share of its step at which the shift is taken to begin."""
_STILL_SHIFTED = 0.7
"""The fault lasts while this share of its shift does."""
_FAULTED_RATIO = (0.7, 0.85, 1.15)
"""The real part of -E / V0 in the faulted phase: its lower quartile, and the range of its median with no coil."""
_HEALTHY_DEG = (45, 94)
"""A healthy feeder's residual current leads the neutral voltage by an angle between these."""
_FAULTED_DEG = (97, -60)
"""A faulted feeder's leads by more than the first, or lags by more than the second."""
_OVER_SCATTER = 5
"""The admittance must be this many times its standard error."""
_OPEN_CYCLES = 3
"""A shift that lasts so long after all the poles have opened is not fed through them."""
_LONGEST_DISCHARGE = 2 * CYCLE
"""No breaker clears a short circuit so soon."""
_OUTLASTING_CYCLES = 8
"""An open line rings for less."""
_TIED = 0.4
"""This share of the neutral's mean shift must keep one angle to the phases."""
_BRIDGED = 12 * CYCLE
"""An intermittent fault goes out for so long between strikes."""


def with_earth_faults(bay: Bay, findings: list[Finding]) -> list[Finding]:
    """Add a bay's earth faults to its other findings, less those that are only an earth fault's start or end.

    The network's capacitance discharges into an earth fault as it strikes, and the neutral rings once it has gone.
    """
    found = list(earth_faults(bay))

    def is_an_edge(finding: Finding) -> bool:
        is_brief = finding.end is not None and finding.end - finding.start < _LONGEST_DISCHARGE
        starts = any(abs(finding.start - fault.start) < CYCLE for fault in found)
        ends = any(fault.end and abs(finding.start - fault.end) < 1.5 * CYCLE for fault in found)
        return is_brief and ((finding.kind in ("fault", "dip") and starts) or (finding.kind == "dip" and ends))

    return [_continued(finding, found) for finding in findings if not is_an_edge(finding)] + found


def _continued(finding: Finding, found: list[Finding]) -> Finding:
    """Return a fault with its true end, where its phase stays earthed after the breaker has opened.

    An unearthed source, such as a generator behind a delta winding, then keeps the faulted line live.
    """
    if finding.kind != "fault" or finding.end is None or not any(course.opened for course in finding.courses):
        return finding
    for following in found:
        lasts = following.end is None or following.end > finding.end + _OUTLASTING_CYCLES * CYCLE
        is_same_phase = following.stages[0][1] is not None and following.stages[0][1] == finding.stages[-1][1]
        if lasts and is_same_phase and abs(following.start - finding.end) < _LONGEST_DISCHARGE:
            evidence = f"{finding.evidence} The phase stays earthed after the opening, so another source feeds it."
            return replace(finding, end=following.end, evidence=evidence)
    return finding


def earth_faults(bay: Bay) -> Iterator[Finding]:
    """Yield each span in which the neutral is shifted and tied to one phase."""
    if (bus := bay.bus) is None or bus.group.between_phases:
        return
    zero, positive, negative = (np.abs(bus.sequence(order)) for order in range(3))
    shifted = (zero > _SHIFT * positive) & (negative < _UNBALANCE * positive) & (positive > _STILL_LIVE * bus.nominal)
    spans: list[list[int]] = []
    for run in runs(shifted & (bus.waves.sizes.max(0) > _LIFT * positive)):
        if spans and run.start - spans[-1][1] < _BRIDGED:
            spans[-1][1] = run.stop
        else:
            spans.append([run.start, run.stop])
    for first, stop in spans:
        # An earth fault ties the neutral to one phase. In ferroresonance it swings at a frequency of its own.
        span = slice(first, stop)
        shifts = (bus.sequence(0, span) / (bus.sequence(1, span) + 1e-30))[shifted[span]]
        if len(shifts) > 3 * CYCLE / 2 and abs(shifts.sum()) > _TIED * np.abs(shifts).sum():
            yield _described(bay, bus, first, stop)


def _described(bay: Bay, bus: Bus, first: int, stop: int) -> Finding:
    neutral = Waves(bus.waves.rows.mean(0, keepdims=True))
    zero, positive = np.abs(bus.sequence(0)), np.abs(bus.sequence(1))
    # Whole cycles at nearly the full shift, since a neutral that swings back does so at a frequency of its own.
    inside = np.arange(min(first + CYCLE, stop - 1), stop)
    inside = inside[zero[inside] > _FULL_SHIFT * np.percentile(zero[inside], 80)]
    inside = inside[: max(len(inside) - CYCLE, len(inside) // 2, 1)]
    early = first < CYCLE // 4 or (first < _BRIDGED and zero[:first].min() > _UNDER_WAY * _SHIFT * positive[0])
    start = 0 if early else neutral.onset(first - CYCLE, first + 2 * CYCLE, _SHIFT_FOOT) or first
    last = first + int(np.flatnonzero(zero[first:stop] > _STILL_SHIFTED * np.median(zero[inside]))[-1])
    end = None if stop > bay.count - 2 * CYCLE else last + CYCLE * 7 // 10
    share, letter = float(np.median(zero[inside] / positive[inside])), _faulted_phase(bus, inside)
    direction, grounds = _direction(bay, bus, inside, start)
    if _outlasts_the_breaker(bay, start, last):
        direction, grounds = None, "It goes on after this feeder has opened, so it is elsewhere, or is not cleared."
    evidence = (
        f"The neutral of {bus.group.name} shifts by {100 * share:.0f} % of the phase voltage, "
        f"and the voltages between lines stay. {grounds}"
    )
    detail = f"neutral shifted by {100 * share:.0f} %"
    return Finding("earth fault", start, end, detail, evidence, ((start, letter and letter + "G"),), (), direction)


def _outlasts_the_breaker(bay: Bay, start: int, last: int) -> bool:
    """Return whether the feeder carried current as the neutral shifted, and then none while it stayed so."""
    if bay.currents is None or last - start < _OPEN_CYCLES * CYCLE:
        return False
    flowing = bay.currents.sizes.max(0) > bay.floor
    return bool(flowing[max(start - CYCLE, 0)] and not flowing[last - (_OPEN_CYCLES - 1) * CYCLE : last].any())


def _faulted_phase(bus: Bus, inside: NDArray[np.intp]) -> str | None:
    """Return the earthed phase, if only one can be.

    -E / V0 = 1 + Rf Y, whose real part is at least 1 in the faulted phase, and just 1 if there is no coil.
    """
    zero = bus.sequence(0, inside)
    ratios = (-(bus.waves.phasors[:, inside] - zero) / zero).real
    middle, steady = np.median(ratios, axis=1), np.percentile(ratios, 25, axis=1) > _FAULTED_RATIO[0]
    possible = np.flatnonzero(steady & (middle > _FAULTED_RATIO[1]))
    possible = possible if len(possible) == 1 else possible[middle[possible] < _FAULTED_RATIO[2]]
    return "ABC"[int(possible[0])] if len(possible) == 1 else None


def _cycle_noise(row: Floats, start: int) -> float:
    """Return the standard error of a one-cycle phasor, from how little the two cycles before `start` repeat."""
    cycles = row[max(start - 2 * CYCLE - 2, 0) : max(start - 2, 0)]
    return float(np.std(cycles[CYCLE:] - cycles[:-CYCLE]) * np.sqrt(2 / CYCLE)) if len(cycles) > CYCLE + 4 else 0.0


def _direction(bay: Bay, bus: Bus, inside: NDArray[np.intp], start: int) -> tuple[Direction | None, str]:
    """Return an earth fault's direction, and the grounds for it.

    A sound feeder is a capacitance with slight losses. A faulted one feeds the others', and any coil's losses.
    """
    group = bay.group
    if bay.currents is None or (group.residual is None and not group.is_whole):
        return None, "No residual current is recorded, so its direction cannot be determined."
    summed = bay.currents.rows.sum(0)
    residual = Waves((summed if group.residual is None else bay.grid.recorded(group.residual))[None]).phasors[0]
    has_load_before = start > CYCLE + 2
    if has_load_before:
        # The CTs' own errors leave a residual that turns with the load.
        quiet, positive = start - CYCLE - 2, bus.sequence(1)
        residual = residual - residual[quiet] * positive / (positive[quiet] + 1e-30)
    admittances = residual[inside] / bus.sequence(0, inside)
    mean = admittances.mean()
    scatter = admittances.std() / np.sqrt(max(len(inside) / CYCLE, 1))
    # The noise of the one cycle that was taken off is in every admittance, and no mean removes it.
    noise = _cycle_noise(summed if group.residual is None else bay.grid.recorded(group.residual), start)
    least = 3 * noise / np.abs(bus.sequence(0, inside)).mean() if has_load_before else 0.0
    if len(inside) < CYCLE or abs(mean) < max(_OVER_SCATTER * scatter, least):
        return None, "The residual current is too small or unsteady to give its direction."
    angle = float(np.degrees(np.angle(mean)))
    grounds = f"The residual current {'leads' if angle > 0 else 'lags'} the neutral voltage by {abs(angle):.0f}°"
    if _HEALTHY_DEG[0] < angle < _HEALTHY_DEG[1]:
        return "behind", f"{grounds}, as a healthy feeder's capacitance does."
    if angle > _FAULTED_DEG[0] or angle < _FAULTED_DEG[1]:
        return "ahead", f"{grounds}, which a healthy feeder's cannot."
    return None, f"{grounds}, which gives no direction."
