"""Values and states at the two cursors."""

import numpy as np

from desat.app.window.controls.widgets import Panel, add_all, fill_table, plain_label, read_only_table
from desat.app.window.panels.readings import both_ways, degrees, sizes, spectra
from desat.app.window.state.view import View
from desat.core.review.model import Trace
from desat.core.review.traces import Series


class CursorTable(Panel):
    def __init__(self, view: View) -> None:
        super().__init__(view, follows_cursors=True)
        self.times = plain_label()
        self.table = read_only_table(
            ["Channel", *(f"{name} {n}" for n in (1, 2) for name in ("Value", "RMS", "Angle"))]
        )
        self.table.setToolTip("recorded → corrected. True RMS and angle are of the cycle that ends at the cursor.")
        self.table.setMinimumHeight(40)
        add_all(self.column, self.times, self.table)

    def refresh(self) -> None:
        scene, (first_s, second_s) = self.view.scene, map(self.view.cursor_s, (0, 1))
        record, apart_s = scene.analysis.record, second_s - first_s
        cursors = (
            f"{n}: {scene.ms(at):.2f} ms, {record.start.later(at).clock()}" for n, at in ((1, first_s), (2, second_s))
        )
        self.times.setText(
            f"{'    '.join(cursors)}    Δ {1000 * apart_s:.2f} ms = {apart_s * scene.analysis.frequency_hz:.2f} cycles"
        )
        self.table.caption = f"{record.name}, {record.start.date or 'unknown date'}. Cursor {self.times.text()}"
        flags = filter(None, map(scene.traces.flag, scene.status))
        fill_table(self.table, [*map(self._row, scene.shown), *map(self._states, flags)], widest=128, padding=2)

    def _row(self, trace: Trace) -> list[str]:
        series, cells = self.view.scene.traces[trace], []
        for time_s in map(self.view.cursor_s, (0, 1)):
            sample, pair = series.sample_at(time_s), spectra(self.view.scene, trace, time_s)
            values = [
                np.nan if sample is None else series.scale.factor * signal[sample]
                for signal in (series.recorded, series.corrected)
            ]
            cells += [
                sizes(values, series.scale.unit),
                sizes([spectrum.rms if spectrum else np.nan for spectrum in pair], series.scale.unit),
                both_ways(degrees(spectrum.fundamental if spectrum else np.nan) for spectrum in pair),
            ]
        return [series.name, *cells]

    def _states(self, flag: Series) -> list[str]:
        samples = (flag.sample_at(self.view.cursor_s(which)) for which in (0, 1))
        states = ("–" if sample is None else "on" if flag.recorded[sample] else "off" for sample in samples)
        return [flag.name, *(cell for state in states for cell in (state, "", ""))]
