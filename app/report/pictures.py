"""The report's charts of waveforms."""

from dataclasses import replace

import numpy as np

from desat.app.charts import Chart, Line
from desat.app.colours import Colours
from desat.app.replay_charts import TimeCharts
from desat.core.analysis import Analysis
from desat.core.findings.figures import SATURATED_ERROR
from desat.core.findings.focus import telling_changes
from desat.core.measuring.quantities import prefixed

_BAND_POINTS = 900
_BAND = "#b4b9c0"
_MOST_SIGNALS = 4


class Pictures(TimeCharts):
    def __init__(self, analysis: Analysis, span_s: tuple[float, float]) -> None:
        super().__init__(analysis, Colours(), span_s)

    def _scale(self, indexes: tuple[int, ...]) -> tuple[float, str]:
        """To primary values with a prefix that suits them."""
        scale = self.analysis.circuits.scale(indexes[0])
        factor, unit = prefixed(scale.factor * max(self.record.analog[k].peak for k in indexes), scale.unit)
        return factor * scale.factor, replace(scale, unit=unit).label

    def phases(self, name: str, indexes: tuple[int, ...]) -> Chart:
        (factor, unit), lines = self._scale(indexes), []
        for index in indexes:
            colour, correction, group = (
                self.colours.channel(self.analysis, index),
                self.analysis.channels[index],
                self.analysis.set_of(index),
            )
            lines.append(
                self.line(group.phase_of(index) if group else "", factor * self.record.analog[index].values, colour)
            )
            if correction.status == "corrected":
                lines.append(self.line("", factor * correction.rebuilt_only(), colour, dashed=True))
        if any(line.dashed for line in lines):
            lines.append(Line("corrected", np.zeros(0), np.zeros(0), self.colours.ink, dashed=True))
        return self.chart(f"{name} ({unit})", lines)

    def overview(self) -> list[tuple[Chart, int]]:
        """The currents that matter most, their voltages and the trip signals on one time axis; each with its height."""
        analysis, main = self.analysis, self.analysis.timeline.main
        flagged = sorted(
            analysis.with_status("corrected", "review"),
            key=lambda k: -max(s.error_share for s in analysis.channels[k].segments),
        )
        clean = sorted(analysis.with_status("clean"), key=lambda k: -self.record.analog[k].peak)
        first = next(iter([*flagged, *(main.channels if main else clean)]), None)
        charts = []
        if first is not None:
            group = analysis.set_of(first)
            charts.append(
                (self.phases(*((group.name, group.phases) if group else (self.record.label(first), (first,)))), 200)
            )
            if group and group.voltages:
                charts.append((self.phases(group.voltages.name, group.voltages.phases), 115))
        if signals := telling_changes(analysis)[:_MOST_SIGNALS]:
            flags = {
                f"{own.name}{' ' * at}": 1.0 * self.record.status[own.channel].values for at, own in enumerate(signals)
            }
            charts.append((self.bars("", flags), 22 + 14 * len(flags)))
        return [(replace(own, across=""), height) for own, height in charts[:-1]] + [
            (own, height + 27) for own, height in charts[-1:]
        ]

    def overlay(self, index: int) -> Chart:
        correction, (factor, unit), lines = self.analysis.channels[index], self._scale((index,)), []
        for segment in correction.corrected_segments:
            every = slice(None, None, len(segment.band) // _BAND_POINTS + 1)
            time_ms = self.ms(0) + 1000 * self.record.time_s[segment.samples][every]
            low, high = factor * (segment.rebuilt + np.outer([-1, 1], segment.band))[:, every]
            lines.append(Line("90 % band", np.r_[time_ms, time_ms[::-1]], np.r_[low, high[::-1]], _BAND, filled=True))
        lines.append(
            self.line("recorded", factor * self.record.analog[index].values, self.colours.channel(self.analysis, index))
        )
        if correction.status == "corrected":
            lines.append(self.line("corrected", factor * correction.rebuilt_only(), self.colours.ink, dashed=True))
        shaded = (s for s in correction.segments if s.status != "corrected" or s.error_share >= SATURATED_ERROR)
        spans = tuple((self.ms(s.start_s), self.ms(s.end_s), s.status) for s in shaded)
        return self.chart(f"{self.record.label(index)} ({unit})", lines, spans=spans)
