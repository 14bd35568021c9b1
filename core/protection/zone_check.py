"""What the record itself says of a differential zone, whatever the relay is set to.

The load before the fault must balance around any true zone, so it confirms the compensation. With that compensation,
the corrected currents tell whether the fault is inside.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from desat.core.analysis import Analysis, Case
from desat.core.measuring.phasors import Phasors, steady_phasors
from desat.core.protection.elements.differential import Terminal, matched

Side = Literal["inside", "outside"]

BALANCED, UNBALANCED = 0.12, 0.25
"""The load that is left over, as a share of half the sum of the ends'. A tap changer leaves up to the second."""
_LEAST_LOAD = 0.003
"""A load under this share of the largest current is lost in the recorder's steps."""
_PASSES_THROUGH, _FLOWS_IN = 0.25, 0.5
"""The sum of what the fault adds at the ends, over the sum of its sizes: at most for outside, at least for inside."""
_CANCELS = 0.06
"""The same share, under which a reversal has cancelled the differential current."""
_IDLE_END = 0.1
"""If no other end carries this share of the largest end's fault current, no compensation could balance it."""


@dataclass(frozen=True)
class Misfit:
    """A terminal whose compensation the load contradicts, with the one that it confirms."""

    at: int
    as_set: Terminal
    confirmed: Terminal


@dataclass(frozen=True)
class ZoneCheck:
    """The outcome of both checks."""

    mismatch: float | None
    """The share of the load that is left as differential current, with the compensation as set. None where there is no
    load to judge by."""
    misfit: Misfit | None
    fault_is: Side | None
    reversal: str | None = None
    """A terminal that carried no load, and whose reversal would cancel the differential current."""


def _phasors(near: Analysis, terminal: Terminal, start_s: float, end_s: float, case: Case) -> Phasors | None:
    """Return one terminal's phasors over a span of the open record. None if it has too few samples there."""
    aligned = terminal.inputs[0][0]
    time_s = aligned.analysis.record.time_s + aligned.lead_s
    samples = slice(*np.searchsorted(time_s, [start_s, end_s]))
    rows = np.array([aligned.analysis.values(index, case)[samples] for _, index in terminal.inputs])
    if rows.shape[1] < 8 or np.ptp(time_s[samples]) * near.frequency_hz < 0.75 or not np.isfinite(rows).all():
        return None
    phasors = steady_phasors(time_s[samples], rows, near.frequency_hz)
    is_hum = np.sqrt(np.mean(np.abs(phasors) ** 2)) <= 0.7 * rows.std(1).mean()
    return 0 * phasors if is_hum and case == "recorded" else phasors


def load_of(near: Analysis, zone: Sequence[Terminal]) -> list[Phasors] | None:
    """Return each terminal's phasors over up to three cycles before anything happens. None if there is too little."""
    cycle_s, views = 1 / near.frequency_hz, near.timeline.views
    end_s = (views[0].start_s if views else 3.2 * cycle_s) - 0.2 * cycle_s
    found = [_phasors(near, terminal, end_s - 3 * cycle_s, end_s, "recorded") for terminal in zone]
    loads = [load for load in found if load is not None]
    peak = max(abs(end.factor) * aligned.analysis.record.analog[k].peak for end in zone for aligned, k in end.inputs)
    return loads if len(loads) == len(zone) and np.abs(matched(zone, loads)).max() > _LEAST_LOAD * peak else None


def mismatch_of(zone: Sequence[Terminal], currents: Sequence[Phasors]) -> float:
    """Return what is left when the terminals' currents are summed, over half the sum of their sizes."""
    ends = matched(zone, currents)
    return float(np.linalg.norm(ends.sum(0)) / (np.linalg.norm(np.abs(ends).sum(0) / 2) + 1e-300))


def _misfit(zone: Sequence[Terminal], loads: list[Phasors]) -> Misfit | None:
    """Return the one terminal, the last for choice, whose matrix or factor alone would make the load balance."""
    trials = []
    for at in (at for at in reversed(range(len(zone))) if loads[at].any() and len(loads[at]) == 3):
        rest = np.delete(matched(zone, loads), at, 0).sum(0)
        ratio = float(np.linalg.norm(rest) / (np.linalg.norm(matched(zone, loads)[at]) + 1e-300))
        # Any two balanced loads fit some matrix and factor, so the fewer changes the better.
        for changes_factor, factor in enumerate((zone[at].factor, zone[at].factor * ratio)):
            for matrix in (zone[at].matrix, *range(1, 13)):
                confirmed = replace(zone[at], matrix=matrix, factor=factor)
                left = mismatch_of([*zone[:at], confirmed, *zone[at + 1 :]], loads)
                if left < (BALANCED if changes_factor else UNBALANCED) and ratio > _IDLE_END:
                    changes = changes_factor + (matrix != zone[at].matrix)
                    trials.append(((changes, -at, left), Misfit(at, zone[at], confirmed)))
    return min(trials, key=lambda trial: trial[0])[1] if trials else None


def _added(near: Analysis, zone: Sequence[Terminal], loads: list[Phasors] | None) -> list[Phasors] | None:
    """Return what the main event adds to each terminal's corrected currents, or None if that is not known."""
    fault, cycle_s = near.timeline.main, 1 / near.frequency_hz
    if fault is None:
        return None
    ends_s = [near.record.duration_s, *(pole.end_s for pole in fault.poles if pole.end_s)]
    start_s, end_s = fault.start_s + 0.2 * cycle_s, min(fault.start_s + 2.2 * cycle_s, *ends_s)
    for aligned, index in (source for end in zone for source in end.inputs):
        if not aligned.analysis.assessment([index], start_s - aligned.lead_s, end_s - aligned.lead_s).is_estimated:
            return None
    found = [_phasors(near, terminal, start_s, end_s, "corrected") for terminal in zone]
    during = [phasors for phasors in found if phasors is not None]
    if len(during) < len(zone):
        return None
    return [now - was for now, was in zip(during, loads, strict=True)] if loads else during


def _reversal(zone: Sequence[Terminal], loads: list[Phasors] | None, added: list[Phasors]) -> str | None:
    """Return a terminal for whose polarity no load vouches, if reversing it makes the event pass through the zone."""
    if mismatch_of(zone, added) / 2 < _PASSES_THROUGH:
        return None
    carried = np.linalg.norm(matched(zone, loads), axis=1) if loads else np.zeros(len(zone))
    for at in reversed(np.flatnonzero(carried <= _IDLE_END * carried.max()).tolist()):
        if mismatch_of(zone, [-own if k == at else own for k, own in enumerate(added)]) / 2 < _CANCELS:
            return zone[at].name
    return None


def _side(zone: Sequence[Terminal], added: list[Phasors], *, is_confirmed: bool) -> Side | None:
    """Return where a fault is, by what it adds to the corrected currents."""
    sizes, inflow = np.sort(np.linalg.norm(matched(zone, added), axis=1)), mismatch_of(zone, added) / 2
    if inflow < _PASSES_THROUGH:
        return "outside"
    return "inside" if inflow > _FLOWS_IN and (is_confirmed or sizes[-2] < _IDLE_END * sizes[-1]) else None


def check_zone(near: Analysis, zone: Sequence[Terminal]) -> ZoneCheck:
    """Check a zone's compensation against the load, and place the main fault inside it or outside."""
    loads = load_of(near, zone)
    mismatch = None if loads is None else mismatch_of(zone, loads)
    # A bus has nothing to compensate, and what is left over there is likelier to be a load that no CT measures.
    is_compensated = len(zone) == 2 or any(end.matrix for end in zone)
    misfit = _misfit(zone, loads) if loads and is_compensated and (mismatch or 0) >= UNBALANCED else None
    if misfit:
        zone = [*zone[: misfit.at], misfit.confirmed, *zone[misfit.at + 1 :]]
    is_confirmed = misfit is not None or (mismatch is not None and mismatch < UNBALANCED)
    added, main = _added(near, zone, loads), near.timeline.main
    if added is None or main is None:
        return ZoneCheck(mismatch, misfit, None)
    reversal = _reversal(zone, loads, added)
    is_trusted = main.kind == "fault" and reversal is None and not _has_failed_ct(zone)
    side = _side(zone, added, is_confirmed=is_confirmed) if is_trusted else None
    # A load that no compensation balances shows that a terminal is missing, so an inflow proves nothing.
    return ZoneCheck(mismatch, misfit, None if side == "inside" and loads and not is_confirmed else side, reversal)


def _has_failed_ct(zone: Sequence[Terminal]) -> bool:
    """Return whether one of the zone's CTs has failed the check of the instrument transformers."""
    return any(
        check.defect and index in check.defect.channels
        for aligned, index in (source for end in zone for source in end.inputs)
        for check in aligned.analysis.timeline.checks
    )
