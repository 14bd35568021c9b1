"""Charts of waveforms, for the report and for the pages."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from desat.app.charts import Chart, Line
from desat.app.colours import Colours
from desat.app.replay_charts import TimeCharts
from desat.core.aligned import AlignedRecord
from desat.core.analysis import Analysis
from desat.core.correction.relations.balance import CurrentBalance
from desat.core.ct_sizing.what_if import Simulated
from desat.core.findings.focus import telling_changes
from desat.core.findings.sentences import marks_of
from desat.core.incident.cross_check import CrossCheck
from desat.core.measuring.quantities import number, prefixed
from desat.core.numerics import Floats

_BAND_POINTS = 900
_MOST_SIGNALS, _MOST_RECORDS = 4, 5


class WaveCharts(TimeCharts):
    """The charts of a record's waveforms."""

    def _scale(self, indexes: tuple[int, ...]) -> tuple[float, str]:
        """Return the factor to primary values, and a unit with a prefix that suits them."""
        scale = self.analysis.circuits.scale(indexes[0])
        factor, unit = prefixed(scale.factor * max(self.record.analog[k].peak for k in indexes), scale.unit)
        return factor * scale.factor, replace(scale, unit=unit).label

    def phases(self, name: str, indexes: tuple[int, ...]) -> Chart:
        (factor, unit), lines = self._scale(indexes), []
        for index in indexes:
            colour = self.colours.channel(self.analysis, index)
            correction = self.analysis.channels[index]
            group = self.analysis.set_of(index)
            lines.append(
                self.line(group.phase_of(index) if group else "", factor * self.record.analog[index].values, colour)
            )
            if correction.status == "corrected":
                lines.append(self.line("", factor * correction.rebuilt_only(), colour, dashed=True))
        if any(line.dashed for line in lines):
            lines.append(Line("corrected", np.zeros(0), np.zeros(0), self.colours.ink, dashed=True))
        rough = (s for index in indexes for s in self.analysis.channels[index].segments if not s.assessment.is_accurate)
        spans = tuple((self.ms(s.start_s), self.ms(s.end_s), s.assessment.name) for s in rough)
        return self.chart(f"{name} ({unit})", lines, spans=spans)

    def _leading(self) -> int | None:
        """Return the channel that matters most."""
        analysis, main = self.analysis, self.analysis.timeline.main
        flagged = sorted(
            analysis.with_status("corrected", "review"),
            key=lambda k: -max(s.error_share for s in analysis.channels[k].segments),
        )
        clean = sorted(analysis.with_status("clean"), key=lambda k: -self.record.analog[k].peak)
        return next(iter([*flagged, *(main.channels if main else clean)]), None)

    def _set_of(self, index: int, prefix: str = "") -> Chart:
        group = self.analysis.set_of(index)
        name, indexes = (group.name, group.phases) if group else (self.record.label(index), (index,))
        return self.phases(prefix + name, indexes)

    def side_by_side(self, others: Sequence[AlignedRecord]) -> list[tuple[Chart, int]]:
        """Return each record's leading currents, on this one's time axis."""
        charts = []
        for aligned in (AlignedRecord(self.analysis), *others[:_MOST_RECORDS]):
            theirs = WaveCharts(
                aligned.analysis, self.colours, (self.span_s[0] - aligned.lead_s, self.span_s[1] - aligned.lead_s)
            )
            if (index := theirs._leading()) is not None:
                chart = theirs._set_of(index, f"{theirs.record.station or theirs.record.name}: ")
                lines = [replace(line, x=line.x + self.limits[0] - theirs.limits[0]) for line in chart.lines]
                charts.append((self.chart(chart.up, lines), 95))
        return _stacked(charts)

    def overview(self) -> list[tuple[Chart, int]]:
        """Return the currents that matter most, their voltages and the trip signals on one time axis; each with its
        height.
        """
        analysis, charts = self.analysis, []
        if (first := self._leading()) is not None:
            marks = tuple((self.ms(mark.start_s), mark.name) for mark in marks_of(analysis))
            charts.append((replace(self._set_of(first), marks=marks), 180))
            group = analysis.set_of(first)
            if group and group.voltages:
                charts.append((self.phases(group.voltages.name, group.voltages.phases), 100))
        if signals := telling_changes(analysis)[:_MOST_SIGNALS]:
            flags = {
                f"{signal.name}{' ' * at}": 1.0 * self.record.status[signal.channel].values
                for at, signal in enumerate(signals)
            }
            charts.append((self.bars("", flags), 22 + 14 * len(flags)))
        return _stacked(charts)

    def what_if(self, index: int, simulated: Simulated) -> Chart:
        (factor, unit), recorded = self._scale((index,)), self.record.analog[index].values
        lines = [
            self.line("recorded", factor * recorded, self.colours.band),
            self.line("corrected", factor * simulated.true[index], self.colours.ink, dashed=True),
            self.line("simulated", factor * simulated.shown.get(index, recorded), self.colours.phase("B")),
        ]
        return self.chart(f"{self.record.label(index)} ({unit})", lines)

    def overlay(self, index: int, check: CrossCheck | None = None) -> Chart:
        correction, (factor, unit), lines = self.analysis.channels[index], self._scale((index,)), []
        for segment in correction.corrected_segments:
            every = slice(None, None, len(segment.band) // _BAND_POINTS + 1)
            time_ms = self.ms(0) + 1000 * self.record.time_s[segment.samples][every]
            low, high = factor * (segment.rebuilt + np.outer([-1, 1], segment.band))[:, every]
            lines.append(
                Line("90 % band", np.r_[time_ms, time_ms[::-1]], np.r_[low, high[::-1]], self.colours.band, filled=True)
            )
        lines.append(
            self.line("recorded", factor * self.record.analog[index].values, self.colours.channel(self.analysis, index))
        )
        if correction.status == "corrected":
            lines.append(self.line("corrected", factor * correction.rebuilt_only(), self.colours.ink, dashed=True))
        if check:
            lines.append(self.line("cross-check", factor * check.values, self.colours.cursor))
        shaded = (segment for segment in correction.segments if segment.is_notable)
        spans = tuple((self.ms(s.start_s), self.ms(s.end_s), s.assessment.name) for s in shaded)
        return self.chart(f"{self.record.label(index)} ({unit})", lines, spans=spans)


def balance_charts(analysis: Analysis, balance: CurrentBalance, colours: Colours) -> list[Chart]:
    """Return a relation's sums as recorded and as corrected, to one scale."""
    charts = WaveCharts(analysis, colours, (float(balance.time_s[0]), float(balance.time_s[-1])))
    charts.time_s, scale = balance.time_s, analysis.circuits.scale(balance.relation.channels[0])
    peak = scale.factor * float(np.nanmax(np.abs([balance.recorded, balance.corrected])))
    factor, unit = prefixed(peak, scale.unit)
    letters = "ABC" if len(balance.recorded) == 3 else [""]

    def chart(case: str, sums: Floats, share: float) -> Chart:
        lines = [
            charts.line(letter, factor * scale.factor * row, colours.phase(letter) if letter else colours.ink)
            for letter, row in zip(letters, sums, strict=True)
        ]
        limits = (-1.05 * factor * peak, 1.05 * factor * peak)
        return charts.chart(
            f"{case}, {number(100 * share, 2)} % ({replace(scale, unit=unit).label})", lines, y_limits=limits
        )

    return [
        chart("Recorded", balance.recorded, balance.recorded_share),
        chart("Corrected", balance.corrected, balance.corrected_share),
    ]


def _stacked(charts: list[tuple[Chart, int]]) -> list[tuple[Chart, int]]:
    """Return the charts with the time axis on the lowest only."""
    return [(replace(chart, across=""), height) for chart, height in charts[:-1]] + [
        (chart, height + 27) for chart, height in charts[-1:]
    ]
