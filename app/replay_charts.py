"""What the charts of each replay show."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from desat.app.charts import Chart, Line
from desat.app.colours import Colours
from desat.app.decimation import Decimator
from desat.core.analysis import Analysis
from desat.core.findings.focus import fault_span
from desat.core.measuring.loops import LOOPS
from desat.core.numerics import Floats
from desat.core.protection.differential import Balance
from desat.core.protection.distance import Impedances
from desat.core.protection.overcurrent import Timing
from desat.core.protection.replay import Replay

_PIXELS = 1200
_CASES = (("recorded", "B", False), ("corrected", "A", True))
"""Each with the phase whose colour it takes, and whether it is dashed."""
_BAR_PITCH = 1.5


@dataclass(frozen=True, eq=False)
class ReplayCharts:
    plane: Chart | None
    """The characteristic, with the path that the element took across it."""
    over_time: Chart
    trips: Chart


class TimeCharts:
    """Charts over one span of a record, in milliseconds from its trigger."""

    def __init__(self, analysis: Analysis, colours: Colours, span_s: tuple[float, float]) -> None:
        self.analysis, self.record, self.colours, self.span_s = analysis, analysis.record, colours, span_s
        self.limits = self.ms(span_s[0]), self.ms(span_s[1])

    def ms(self, time_s: float) -> float:
        return self.record.ms(time_s)

    def line(self, label: str, values: Floats, colour: str, dashed: bool = False) -> Line:
        time_s, shown = Decimator(self.record.time_s, values).visible(*self.span_s, _PIXELS)
        return Line(label, self.ms(0) + 1000 * time_s, shown, colour, dashed)

    def chart(self, up: str, lines: list[Line], **more: Any) -> Chart:
        return Chart(f"ms from {self.record.origin}", up, lines, self.limits, **more)

    def bars(self, title: str, signals: dict[str, Floats]) -> Chart:
        """The first on top."""
        lines, ticks = [], []
        for at, (name, values) in enumerate(reversed(signals.items())):
            base = at * _BAR_PITCH
            edge = self.line("", values + base, self.colours.faint)
            area = np.r_[edge.x, edge.x[[-1, 0]]], np.r_[edge.y, base, base]
            lines += [Line("", *area, self.colours.phase("C"), filled=True), edge]
            ticks.append((base + 0.5, name))
        return self.chart(title, lines, y_ticks=tuple(ticks), y_limits=(-0.2, max(len(signals), 1) * _BAR_PITCH - 0.2))


def charts_of(analysis: Analysis, replay: Replay[Any], colours: Colours) -> ReplayCharts:
    instants = [at + 0.01 for at in (replay.recorded.trip_s, replay.corrected.trip_s) if at is not None]
    start_s, end_s = fault_span(analysis)
    time = TimeCharts(
        analysis, colours, (min([start_s, *instants]), min(max([end_s, *instants]), analysis.record.duration_s))
    )
    readings = [replay.recorded.response.readings, replay.corrected.response.readings]
    signals = {"recorded": 1.0 * replay.recorded.response.trip, "corrected": 1.0 * replay.corrected.response.trip}
    trip = next((e for e in analysis.timeline.changes if e.time_s == replay.relay_trip_s and e.signal == "trip"), None)
    signals |= {"the relay": 1.0 * analysis.record.status[trip.channel].values} if trip else {}
    trips = time.bars("Trip" + (f" (the relay's: {trip.name})" if trip else ""), signals)
    if isinstance(readings[0], Balance):
        return ReplayCharts(*_balance(time, readings), trips)
    if isinstance(readings[0], Impedances):
        return ReplayCharts(*_impedances(time, readings), trips)
    return ReplayCharts(None, _timing(time, readings), trips)


def _shown(time: TimeCharts) -> slice:
    first, last = (time.record.nearest_sample(at) for at in time.span_s)
    return slice(first, last + 1, (last - first) // 3000 + 1)


def joined_rows(rows: Iterable[np.ndarray[Any, Any]]) -> np.ndarray[Any, Any]:
    """One line with a break between the rows."""
    return np.concatenate([np.append(row, np.nan) for row in rows])


def _balance(time: TimeCharts, readings: list[Balance]) -> tuple[Chart, Chart]:
    colours, shown, limits, unit = time.colours, _shown(time), readings[0].characteristic, readings[0].unit
    widest = 1.1 * max(
        2 * limits.pickup, *(float(np.nanmax(balance.restraining[:, shown], initial=0)) for balance in readings)
    )
    across = np.linspace(0, widest, 200)
    paths, lines = [Line("trips above", across, limits.threshold(across), colours.ink)], []
    # The phase that comes nearest to tripping as recorded.
    worst = int(np.nan_to_num(readings[0].operating / limits.threshold(readings[0].restraining)).max(1).argmax())
    for balance, (case, phase, dashed) in zip(readings, _CASES, strict=True):
        paths.append(
            Line(
                case,
                joined_rows(balance.restraining[:, shown]),
                joined_rows(balance.operating[:, shown]),
                colours.phase(phase),
                dashed,
            )
        )
        lines.append(time.line(case, balance.operating[worst], colours.phase(phase), dashed))
    lines.append(time.line("threshold, as recorded", limits.threshold(readings[0].restraining[worst]), colours.ink))
    if readings[0].blocked[worst].any():
        blocked = np.where(readings[0].blocked[worst], 0.0, np.nan)
        lines.append(time.line("harmonic block", blocked, colours.phase("C")))
    phase = f", phase {readings[0].letters[worst]}" * (readings[0].letters[worst] in "ABC")
    plane = Chart(f"Restraining current ({unit})", f"Operating current ({unit})", paths, (0, widest))
    return plane, time.chart(f"Operating current{phase} ({unit})", lines)


def _impedances(time: TimeCharts, readings: list[Impedances]) -> tuple[Chart, Chart]:
    colours, shown, first = time.colours, _shown(time), readings[0]
    reach = 1.25 * max(abs(first.line), *(float(np.abs(outline).max()) for outline in first.outlines))
    released = [LOOPS.index(loop) for loop in first.released]
    others = (
        joined_rows(np.delete(readings[1].loops, released, 0)[:, shown]) if len(released) < len(LOOPS) else np.zeros(0)
    )
    others, zones = np.where(np.abs(others) < 3 * reach, others, np.nan + 0j), joined_rows(np.array(first.outlines))
    paths = [
        Line("other loops" * bool(len(others)), others.real, others.imag, colours.rule),
        Line("zones", zones.real, zones.imag, colours.ink),
        Line("line", np.array([0, first.line.real]), np.array([0, first.line.imag]), colours.phase("C")),
    ]
    lines = []
    for impedances, (case, phase, dashed) in zip(readings, _CASES, strict=True):
        loops = np.where(np.abs(impedances.loops[released]) < 3 * reach, impedances.loops[released], np.nan + 0j)
        path = joined_rows(loops[:, shown])
        paths.append(Line(case, path.real, path.imag, colours.phase(phase), dashed))
        lines.append(
            time.line(case, 100 * np.fmin.reduce(np.abs(loops)) / abs(first.line), colours.phase(phase), dashed)
        )
    low = min(-0.25 * reach, 1.1 * float(np.nanmin(zones.imag)))
    names = ", ".join(first.released)
    plane = Chart(
        "R (Ω primary)",
        f"X (Ω primary), loop {names}",
        paths,
        (-0.7 * reach, 0.8 * reach),
        y_limits=(low, reach),
        square=True,
    )
    return plane, time.chart("Impedance (% of the line)", lines, y_limits=(0, 160 * reach / abs(first.line)))


def _timing(time: TimeCharts, readings: list[Timing]) -> Chart:
    lines = [
        time.line(case, np.fmax.reduce(timing.magnitude), time.colours.phase(phase), dashed)
        for timing, (case, phase, dashed) in zip(readings, _CASES, strict=True)
    ]
    lines.append(Line("pick-up", np.array(time.limits), np.full(2, readings[0].pickup), time.colours.ink))
    return time.chart(
        f"{'Largest phase' if len(readings[0].letters) > 1 else 'Current'}, RMS ({readings[0].unit})", lines
    )
