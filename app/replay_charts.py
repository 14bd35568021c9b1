"""What the charts of each replay show."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from desat.app.charts import Chart, Line
from desat.app.colours import Colours
from desat.app.decimation import Decimator
from desat.core.analysis import Analysis, Case
from desat.core.findings.focus import fault_span
from desat.core.measuring.loops import LOOPS
from desat.core.numerics import Floats
from desat.core.protection.elements.alpha_plane import ROWS, AlphaPlane
from desat.core.protection.elements.differential import HARMONIC_NAMES, Balance
from desat.core.protection.elements.distance import Impedances
from desat.core.protection.elements.overcurrent import Timing
from desat.core.protection.logic.scheme import TRIP_CONDITION
from desat.core.protection.replay import CASES, Replay

_PIXELS = 1200
_CASE_COLOURS = {"recorded": "B", "corrected": "A"}
"""The phase whose colour each case takes, where the colours need not tell phases apart."""
_BAR_PITCH = 1.5
_MOST_POINTS = 3000
_MOST_DOTS = 60


@dataclass(frozen=True, eq=False)
class ReplayCharts:
    """The charts of one replay. One that its element has no use for is None."""

    plane: Chart | None
    """The characteristic, with the path that the element took across it."""
    over_time: Chart | None
    harmonics: Chart | None
    trips: Chart


class TimeCharts:
    """Charts over one span of a record, in milliseconds from the analysis's origin of time."""

    def __init__(self, analysis: Analysis, colours: Colours, span_s: tuple[float, float]) -> None:
        self.analysis, self.record, self.colours, self.span_s = analysis, analysis.record, colours, span_s
        self.ms = analysis.origin.ms
        self.limits = self.ms(span_s[0]), self.ms(span_s[1])
        self.time_s = self.record.time_s
        """The instants of the values that are drawn."""

    def line(self, label: str, values: Floats, colour: str, dashed: bool = False) -> Line:
        """Return a signal's line, thinned to what can be seen."""
        return Line(label, *self._thinned(self.time_s, values), colour, dashed)

    def _thinned(self, time_s: Floats, values: Floats) -> tuple[Floats, Floats]:
        time_s, shown = Decimator(time_s, values).visible(*self.span_s, _PIXELS)
        return self.ms(0) + 1000 * time_s, shown

    def chart(self, up: str, lines: list[Line], **more: Any) -> Chart:
        """Return a chart over the span. `more` are other fields of `Chart`."""
        return Chart(self.analysis.origin.label, up, lines, self.limits, **more)

    def bars(self, title: str, signals: dict[str, Floats]) -> Chart:
        """Return a chart of signals that are on or off, the first on top."""
        lines, ticks = [], []
        for at, (name, values) in enumerate(reversed(signals.items())):
            base = at * _BAR_PITCH
            # A bit keeps its state until the next tick, so its edges are upright.
            held = values[np.maximum(np.searchsorted(self.time_s, self.record.time_s + 1e-7) - 1, 0)]
            edge = Line("", *self._thinned(self.record.time_s, held + base), self.colours.faint)
            area = np.r_[edge.x, edge.x[[-1, 0]]], np.r_[edge.y, base, base]
            lines += [Line("", *area, self.colours.phase("C"), filled=True), edge]
            ticks.append((base + 0.5, name))
        return self.chart(title, lines, y_ticks=tuple(ticks), y_limits=(-0.2, max(len(signals), 1) * _BAR_PITCH - 0.2))


def replay_axis(replay: Replay, colours: Colours) -> TimeCharts:
    """Return the time axis for a replay's charts: the fault and its trips, at the relay's own ticks."""
    analysis = replay.analysis
    trips_s = [at + 0.01 for at in (replay.recorded.trip_s, replay.corrected.trip_s) if at is not None]
    start_s, end_s = fault_span(analysis)
    time = TimeCharts(
        analysis, colours, (min([start_s, *trips_s]), min(max([end_s, *trips_s]), analysis.record.duration_s))
    )
    time.time_s = replay.relay.time_s
    return time


def charts_of(replay: Replay, colours: Colours) -> ReplayCharts:
    """Return the charts of what a replay's main element measured, and of its trips."""
    time, analysis = replay_axis(replay, colours), replay.analysis
    cases = CASES if replay.has_corrections else CASES[:1]
    signals: dict[str, Floats] = {case: replay.run(case).logic.bit(TRIP_CONDITION) for case in cases}
    trip_s = analysis.timeline.main.trip_s if analysis.timeline.main else None
    trip = next((one for one in analysis.timeline.changes if one.time_s == trip_s and one.signal == "trip"), None)
    own = (
        {
            "the relay": np.interp(
                time.time_s, analysis.record.time_s, analysis.record.status[trip.channel].values
            ).round()
        }
        if trip
        else {}
    )
    trips = time.bars(f"Trip (the relay's: {trip.name})" if trip else "Trip", {**signals, **own})
    readings: dict[Case, Any] = {case: replay.readings(case) for case in cases}
    match readings["recorded"]:
        case AlphaPlane():
            return ReplayCharts(*_alpha_plane(time, readings), None, trips)
        case Balance():
            return ReplayCharts(_plane(time, readings), _operating(time, readings), _harmonics(time, readings), trips)
        case Impedances():
            return ReplayCharts(*_impedances(time, readings), None, trips)
        case Timing():
            return ReplayCharts(None, _timing(time, readings), None, trips)
    return ReplayCharts(None, None, None, trips)


def _shown(time: TimeCharts) -> slice:
    first, last = np.searchsorted(time.time_s, time.span_s).tolist()
    return slice(first, last + 1, (last - first) // _MOST_POINTS + 1)


def _joined(rows: Iterable[np.ndarray[Any, Any]]) -> np.ndarray[Any, Any]:
    """Return one line with a break between the rows."""
    return np.concatenate([np.append(row, np.nan) for row in rows])


def _case_line(time: TimeCharts, case: Case, values: Floats) -> Line:
    return time.line(case, values, time.colours.phase(_CASE_COLOURS[case]), dashed=case == "corrected")


def _phase_colour(time: TimeCharts, letter: str) -> str:
    return time.colours.phase(letter if letter in "ABC" else "N")


def _plane(time: TimeCharts, readings: dict[Case, Balance]) -> Chart:
    """Return each phase's path across the characteristic, with a dot where it was in the trip region but blocked."""
    shown, seen = _shown(time), readings["recorded"]
    reached = (float(np.nanmax(balance.restraining[:, shown], initial=0)) for balance in readings.values())
    across = np.linspace(0, 1.1 * max(2 * seen.characteristic.pickup, *reached), 200)
    lines = [Line("trips above", across, seen.characteristic.threshold(across), time.colours.ink)]
    if np.any(seen.is_secure):
        secure = np.maximum(seen.characteristic.second_slope * across, seen.characteristic.pickup)
        lines.append(Line("after an external fault is seen", across, secure, time.colours.faint))
    for case, balance in readings.items():
        for row, letter in enumerate(balance.letters):
            label = (letter.strip() or "recorded") if case == "recorded" else ""
            path = balance.restraining[row, shown], balance.operating[row, shown]
            lines.append(Line(label, *path, _phase_colour(time, letter), dashed=case == "corrected"))
    if "corrected" in readings:
        lines.append(Line("corrected", np.zeros(1), np.zeros(1), time.colours.faint, dashed=True))
    if (held := (seen.above & seen.blocked)[:, shown]).any():
        every = slice(None, None, int(held.sum()) // _MOST_DOTS + 1)
        places = (rows[:, shown][held][every] for rows in (seen.restraining, seen.operating))
        lines.append(Line("blocked", next(places), next(places), time.colours.faint, dots=True))
    return Chart(f"Restraining current ({seen.unit})", f"Operating current ({seen.unit})", lines, (0, across[-1]))


def _nearest_to_tripping(balance: Balance) -> tuple[int, str]:
    """Return the row of the phase that goes deepest into the trip region, and the words that name it."""
    row = int(np.nan_to_num(balance.operating / balance.threshold).max(1).argmax())
    return row, f", phase {balance.letters[row]}" if balance.letters[row] in "ABC" else ""


def _operating(time: TimeCharts, readings: dict[Case, Balance]) -> Chart:
    seen = readings["recorded"]
    row, phase = _nearest_to_tripping(seen)
    lines = [_case_line(time, case, balance.operating[row]) for case, balance in readings.items()]
    lines.append(time.line("threshold", seen.threshold[row], time.colours.ink))
    return time.chart(f"Id{phase} ({seen.unit})", lines)


def _harmonics(time: TimeCharts, readings: dict[Case, Balance]) -> Chart | None:
    """Return the harmonics of the recorded operating current, where it is over the pick-up, beside their limits."""
    seen, lines = readings["recorded"], []
    row, phase = _nearest_to_tripping(seen)
    limits = {harmonic.order: harmonic.limit for harmonic in (*seen.element.restraining, *seen.element.blocking)}
    operating = np.where(seen.operating[row] >= seen.characteristic.pickup, seen.operating[row], np.nan)
    for (order, limit), letter in zip(limits.items(), "BAC", strict=False):
        colour = time.colours.phase(letter)
        lines.append(
            time.line(
                f"{HARMONIC_NAMES[order]}, limit {100 * limit:g} %",
                100 * seen.harmonics[order][row] / operating,
                colour,
            )
        )
        lines.append(Line("", np.array(time.limits), np.full(2, 100 * limit), colour, dashed=True))
    return time.chart(f"% of Id{phase}", lines, y_limits=(0, 100)) if lines else None


def _impedances(time: TimeCharts, readings: dict[Case, Impedances]) -> tuple[Chart, Chart]:
    colours, shown, seen = time.colours, _shown(time), readings["recorded"]
    reach = 1.25 * max(abs(seen.line), *(float(np.abs(outline).max()) for outline in seen.outlines))
    released, zones = [LOOPS.index(loop) for loop in seen.released], _joined(seen.outlines)
    paths = [
        Line("zones", zones.real, zones.imag, colours.ink),
        Line("line", np.array([0, seen.line.real]), np.array([0, seen.line.imag]), colours.phase("C")),
    ]
    # Once the breaker has opened, the impedance is noise.
    main, lines = time.analysis.timeline.main, []
    ended_s = main.end_s if main and main.end_s else np.inf
    for case, impedances in readings.items():
        loops = np.where(np.abs(impedances.loops[released]) < 3 * reach, impedances.loops[released], np.nan + 0j)
        path = _joined(np.where(time.time_s <= ended_s, loops, np.nan)[:, shown])
        paths.append(Line(case, path.real, path.imag, colours.phase(_CASE_COLOURS[case]), case == "corrected"))
        lines.append(_case_line(time, case, 100 * np.fmin.reduce(np.abs(loops)) / abs(seen.line)))
    tips = (outline[np.abs(outline.imag).argmax()] for outline in seen.outlines)
    plane = Chart(
        f"R (Ω {seen.side})",
        f"X (Ω {seen.side}), loop {', '.join(seen.released)}",
        paths,
        (-0.7 * reach, 0.8 * reach),
        y_limits=(min(-0.25 * reach, 1.15 * float(np.nanmin(zones.imag))), reach),
        square=True,
        labels=tuple(
            (tip.real, tip.imag + 0.04 * reach * np.sign(tip.imag), name)
            for tip, name in zip(tips, seen.names, strict=False)
        ),
    )
    return plane, time.chart("Impedance (% of the line)", lines, y_limits=(0, 160 * reach / abs(seen.line)))


def _alpha_plane(time: TimeCharts, readings: dict[Case, AlphaPlane]) -> tuple[Chart, Chart]:
    """Return the plane and the differential current of the element that operates first, or else comes nearest."""
    seen, shown, colours = readings["recorded"], _shown(time), time.colours

    def urgency(row: str) -> tuple[int, float]:
        operates = seen.operates(row)
        first = int(operates.argmax()) if operates.any() else len(operates)
        return first, -float(np.nan_to_num(seen.difference(row)).max()) / seen.elements[row].pickup

    row = min(seen.elements, key=urgency)
    element, name = seen.elements[row], {"Q": "negative sequence", "G": "zero sequence"}.get(row, f"phase {row}")
    edge, reach = element.outline(), 1.25 * element.radius
    paths, lines = [Line("restrains inside", edge.real, edge.imag, colours.ink)], []
    for case, plane in readings.items():
        # The ratio of two currents that are only noise means nothing.
        carries = (np.abs(plane.local) + np.abs(plane.remote))[ROWS.index(row)] > element.pickup
        path = np.where(carries & (np.abs(plane.ratio(row)) < 3 * reach), plane.ratio(row), complex(np.nan, np.nan))[
            shown
        ]
        paths.append(Line(case, path.real, path.imag, colours.phase(_CASE_COLOURS[case]), case == "corrected"))
        lines.append(_case_line(time, case, plane.difference(row)))
    lines.append(Line("pick-up", np.array(time.limits), np.full(2, element.pickup), colours.ink))
    chart = Chart(
        f"Re(remote / local), {name}",
        "Im(remote / local)",
        paths,
        (-reach, reach),
        y_limits=(-reach, reach),
        square=True,
    )
    return chart, time.chart(f"Id, {name} ({seen.unit})", lines)


def _timing(time: TimeCharts, readings: dict[Case, Timing]) -> Chart:
    seen = readings["recorded"]
    lines = [_case_line(time, case, np.fmax.reduce(timing.magnitude)) for case, timing in readings.items()]
    lines.append(Line("pick-up", np.array(time.limits), np.full(2, seen.pickup), time.colours.ink))
    return time.chart(f"{'Largest phase' if len(seen.letters) > 1 else 'Current'}, RMS ({seen.unit})", lines)
