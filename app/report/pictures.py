"""What each of the report's charts shows."""

import numpy as np

from desat.app.colours import Colours
from desat.app.decimation import Decimator
from desat.app.report.charts import Chart, Line
from desat.core.analysis import Analysis
from desat.core.arrays import Floats
from desat.core.findings.figures import fault_span
from desat.core.protection.differential import DifferentialReplay
from desat.core.protection.outcome import Outcome
from desat.core.protection.overcurrent import OvercurrentReplay

_COLOURS = Colours()
_TIME = "ms from trigger"
_PIXELS = 900
_BAND = "#b4b9c0"


class Pictures:
    def __init__(self, analysis: Analysis) -> None:
        self._analysis, self._record = analysis, analysis.record
        self._span_s = fault_span(analysis)

    def _ms(self, time_s: float) -> float:
        return 1000 * (time_s - self._record.trigger_s)

    def _line(self, label: str, values: Floats, colour: str, span_s: tuple[float, float], dashed: bool = False) -> Line:
        time_s, shown = Decimator(self._record.time_s, values).visible(*span_s, _PIXELS)
        return Line(label, self._ms(0) + 1000 * time_s, shown, colour, dashed)

    def _over_time(self, up: str, lines: list[Line], span_s: tuple[float, float]) -> Chart:
        return Chart(_TIME, up, lines, (self._ms(span_s[0]), self._ms(span_s[1])))

    def overlay(self, index: int) -> Chart:
        channel, correction, span_s = self._record.analog[index], self._analysis.channels[index], self._span_s
        lines = []
        for segment in correction.corrected_segments:
            every = slice(None, None, len(segment.band) // _PIXELS + 1)
            time_ms, edges = (
                self._ms(0) + 1000 * self._record.time_s[segment.samples][every],
                segment.rebuilt + np.outer([-1, 1], segment.band),
            )
            lines.append(
                Line(
                    "90 % band",
                    np.r_[time_ms, time_ms[::-1]],
                    np.r_[edges[0, every], edges[1, every][::-1]],
                    _BAND,
                    filled=True,
                )
            )
        lines.append(self._line("recorded", channel.values, _COLOURS.channel(self._analysis, index), span_s))
        if correction.status == "corrected":
            lines.append(self._line("corrected", correction.rebuilt_only(), _COLOURS.ink, span_s, dashed=True))
        spans = tuple((self._ms(s.start_s), self._ms(s.end_s), s.status) for s in correction.segments)
        return Chart(_TIME, channel.unit, lines, (self._ms(span_s[0]), self._ms(span_s[1])), spans)

    def _replay_span(self, *outcomes: Outcome) -> tuple[float, float]:
        instants = [*self._span_s, *(outcome.trip_s for outcome in outcomes if outcome.trip_s is not None)]
        return min(instants), max(instants)

    def _both_ways(
        self, name: str, recorded: Floats, corrected: Floats, phase: str, span_s: tuple[float, float]
    ) -> list[Line]:
        return [
            self._line(f"{name}recorded", recorded, _COLOURS.phase(phase), span_s),
            self._line(f"{name}corrected", corrected, _COLOURS.phase(phase), span_s, dashed=True),
        ]

    def trips(self, recorded: Outcome, corrected: Outcome) -> Chart:
        span_s = self._replay_span(recorded, corrected)
        lines = []
        for outcome, base in ((recorded, 1.6), (corrected, 0.0)):
            signal = self._line("", outcome.trip + base, _COLOURS.ink, span_s)
            area = np.r_[signal.x, signal.x[[-1, 0]]], np.r_[signal.y, base, base]
            lines += [Line("trip", *area, _COLOURS.phase("B"), filled=True), signal]
        return Chart(
            _TIME,
            "Trip signal",
            lines,
            (self._ms(span_s[0]), self._ms(span_s[1])),
            y_ticks=((1.6, "recorded"), (0, "corrected")),
        )

    def differential(self, replay: DifferentialReplay) -> tuple[Chart, Chart]:
        """On the characteristic, and over time."""
        unit, before, after = self._record.analog[replay.settings.local].unit, replay.recorded, replay.corrected
        across, up = replay.characteristic()
        every, span_s = slice(None, None, len(before.trip) // 4000 + 1), self._replay_span(before, after)
        paths = [
            Line("trips above", across, up, _COLOURS.ink),
            Line("recorded", before.restraining[every], before.operating[every], _COLOURS.phase("B")),
            Line("corrected", after.restraining[every], after.operating[every], _COLOURS.phase("A"), dashed=True),
        ]
        lines = self._both_ways("operating, ", before.operating, after.operating, "B", span_s)
        lines += self._both_ways("restraining, ", before.restraining, after.restraining, "A", span_s)
        characteristic = Chart(
            f"Restraining current ({unit})", f"Operating current ({unit})", paths, (0, float(across[-1]))
        )
        return characteristic, self._over_time(unit, lines, span_s)

    def overcurrent(self, replay: OvercurrentReplay) -> Chart:
        span_s, pickup = self._replay_span(replay.recorded, replay.corrected), replay.settings.pickup
        lines = self._both_ways("", replay.recorded.magnitude, replay.corrected.magnitude, "B", span_s)
        lines.append(
            Line("pick-up", np.array([self._ms(at) for at in span_s]), np.array([pickup, pickup]), _COLOURS.ink)
        )
        return self._over_time(
            f"Phasor magnitude ({self._record.analog[replay.settings.channel].unit} RMS)", lines, span_s
        )
