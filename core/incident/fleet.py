"""One row for each CT over many records: how near it is to failing, and whether it is weaker than the other phases."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from desat.core.circuits.scales import Scale
from desat.core.ct_sizing.stress import CtStress
from desat.core.incident.summary import RecordSummary
from desat.core.measuring.quantities import number
from desat.core.records.formats.spreadsheet import csv_bytes

_RECENT = 8
"""Events: a CT is judged by its latest, since a joint may have loosened since the first."""
_WEAKER = 0.5
"""A CT is weak if it saturates at under this share of the other phases' saturating current. Remanence and the neutral
lead account for less."""
_FEWEST_FOR_A_TREND, _TREND_CHANCE = 5, 0.05
_TELLING = 0.05
_YEAR_S = 365.25 * 86_400


@dataclass(frozen=True)
class CtRow:
    """Currents are RMS, in `scale`."""

    station: str
    device: str
    set: str
    channel: str
    scale: Scale
    file: str
    """The record of the latest event in which the CT saturated; failing one, that of its largest current."""
    events: int
    saturations: int
    lowest_saturated_at: float | None
    """The least current at which it saturated."""
    largest_current: float
    """That its set has carried."""
    saturating_current: float | None
    """The symmetrical current that saturates it. None if the records do not show it."""
    carried: float
    """It is seen to carry this much, symmetrically, so `saturating_current` is no less."""
    trend_per_year: float | None
    """The share by which `saturating_current` changes; None unless the events show a trend."""
    is_sure: bool
    """Remanence cannot account for `saturating_current`."""
    weak: bool = False
    remark: str = ""
    history: tuple[tuple[float, float], ...] = ()
    """Years since its first event, and the saturating current then."""

    @property
    def margin(self) -> float | None:
        return (
            self.saturating_current / self.largest_current if self.saturating_current and self.largest_current else None
        )

    @property
    def margin_at_least(self) -> float | None:
        """None where it carried too little to tell anything."""
        return self.carried / self.largest_current if self.carried > _TELLING * self.largest_current > 0 else None

    @property
    def unit(self) -> str:
        return self.scale.label


def margin_words(margin: float | None, at_least: float | None) -> str:
    """Return a CT's margin in words."""
    return number(margin, 2) if margin else f"≥ {number(at_least, 2)}" if at_least else "cannot be determined"


def fleet_of(summaries: Sequence[RecordSummary]) -> list[CtRow]:
    """Return a row for each CT, with those most in need of a visit first. Copies of a record count once."""
    seen = defaultdict[tuple[str, str, str, str, Scale], list[tuple[float, CtStress, str]]](list)
    for summary in {summary.likeness: summary for summary in summaries if not summary.error}.values():
        for stress in summary.cts:
            seen[summary.station, summary.device, stress.set, stress.channel, stress.scale].append(
                (summary.clock.start_s or 0.0, stress, summary.input)
            )
    sets = defaultdict[tuple[str, ...], list[CtRow]](list)
    for key, stresses in seen.items():
        sets[key[:3]].append(_row(key, sorted(stresses, key=lambda dated: dated[0])))
    rows = [_among_sisters(sister, sisters) for sisters in sets.values() for sister in sisters]
    return sorted(
        rows,
        key=lambda row: (
            not row.weak,
            not row.saturations,
            row.margin or 1,
            -row.saturations,
            row.station,
            row.channel,
        ),
    )


def _row(key: tuple[str, str, str, str, Scale], stresses: list[tuple[float, CtStress, str]]) -> CtRow:
    every = [stress for _, stress, _ in stresses]
    history = tuple(
        ((at_s - stresses[0][0]) / _YEAR_S, stress.saturating_current)
        for at_s, stress, _ in stresses
        if stress.saturating_current
    )
    recent = every[-_RECENT:]
    # Saturation one way only leaves the remanence in the figure.
    fitted = [stress for stress in recent if stress.saturating_current] or [
        stress for stress in every if stress.saturating_current
    ][-1:]
    best = [stress for stress in fitted if stress.both_ways][-3:] or fitted
    carried = max(stress.carried for stress in recent)
    knee = float(np.median([stress.saturating_current or 0 for stress in best])) if best else None
    knee = knee and (knee if best[0].both_ways else max(knee, carried))
    on_load = any(stress.on_load for stress in recent)
    return CtRow(
        *key,
        file=max(
            stresses, key=lambda dated: (dated[1].saturated, dated[0] if dated[1].saturated else dated[1].current)
        )[2],
        events=len(every),
        saturations=sum(stress.saturated for stress in every),
        lowest_saturated_at=min((stress.current for stress in every if stress.saturated), default=None),
        largest_current=max(stress.current for stress in every),
        saturating_current=knee,
        carried=min(carried, knee or np.inf),
        trend_per_year=_trend(history),
        is_sure=len(best) > 2 or any(stress.both_ways for stress in best),
        weak=on_load,
        remark=("It saturates on load." if on_load else ""),
        history=history,
    )


def _trend(history: tuple[tuple[float, float], ...]) -> float | None:
    if len(history) < _FEWEST_FOR_A_TREND or history[-1][0] - history[0][0] < 1 / 52:
        return None
    years, sizes = np.array(history).T
    if not scipy.stats.kendalltau(years, sizes).pvalue < _TREND_CHANCE:
        return None
    return float(np.expm1(min(scipy.stats.theilslopes(np.log(sizes), years).slope, 5)))


def _among_sisters(row: CtRow, sisters: list[CtRow]) -> CtRow:
    row = replace(row, largest_current=max(sister.largest_current for sister in sisters))
    others = [sister.saturating_current or sister.carried for sister in sisters if sister.channel != row.channel]
    if row.saturating_current and row.is_sure and others and row.saturating_current < _WEAKER * np.mean(others):
        share = row.saturating_current / np.mean(others)
        remark = (
            f"It saturates at {100 * share:.0f} % of the current that the other phases carry. "
            "Look for a loose joint or a shorted turn."
        )
        return replace(row, weak=True, remark=f"{row.remark} {remark}".strip())
    return row


FLEET_COLUMNS = (
    "station", "device", "channel", "unit", "events", "saturations", "lowest_saturated_at", "largest_current",
    "saturating_current", "margin", "margin_at_least", "trend_per_year", "weak", "remark", "file",
)  # fmt: skip


def fleet_replies(rows: Sequence[CtRow]) -> list[dict[str, object]]:
    """Return the fleet's rows as JSON replies."""
    return [{"rank": rank, **{name: getattr(row, name) for name in FLEET_COLUMNS}} for rank, row in enumerate(rows, 1)]


def fleet_csv(rows: Sequence[CtRow]) -> bytes:
    """Return the fleet's rows as a spreadsheet."""
    return csv_bytes([("rank", *FLEET_COLUMNS), *(reply.values() for reply in fleet_replies(rows))])
