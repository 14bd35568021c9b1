"""Values at the two cursors."""

import numpy as np

from desat.app.window.panels.readings import both_ways, degrees, spectra
from desat.app.window.view import View
from desat.app.window.widgets import Panel, add_all, fill_table, plain_label, read_only_table
from desat.core.findings.figures import number


class CursorTable(Panel):
    def __init__(self, view: View) -> None:
        super().__init__(view, follows_cursors=True)
        self.times = plain_label()
        self.table = read_only_table(
            ["Channel", *(f"{name} {n}" for n in (1, 2) for name in ("Value", "RMS", "Angle"))]
        )
        self.table.setToolTip("recorded → corrected. RMS and angle are of the cycle that ends at the cursor.")
        self.table.setMinimumHeight(40)
        add_all(self.column, self.times, self.table)

    def refresh(self) -> None:
        scene = self.view.scene
        first, second = (scene.ms(float(scene.analysis.record.time_s[sample])) for sample in self.view.cursors)
        cycles = (second - first) / 1000 * scene.analysis.frequency_hz
        self.times.setText(
            f"Cursor 1: {first:.2f} ms    2: {second:.2f} ms    "
            f"Δ {second - first:.2f} ms = {cycles:.2f} cycles    (recorded → corrected)"
        )
        fill_table(self.table, [self._row(index) for index in scene.analog], padding=10)

    def _row(self, index: int) -> list[str]:
        scene = self.view.scene
        record, cells = scene.analysis.record, []
        for sample in self.view.cursors:
            values = record.analog[index].values[sample], scene.analysis.channels[index].values[sample]
            pair = spectra(scene, index, sample)
            cells += [
                both_ways(number(value * scene.factor(index)) for value in values),
                both_ways(number(spectrum.rms if spectrum else np.nan) for spectrum in pair),
                both_ways(degrees(spectrum.fundamental if spectrum else np.nan) for spectrum in pair),
            ]
        return [f"{record.label(index)} ({scene.unit(index)})".removesuffix(" ()"), *cells]
