"""The harmonics of the selected channel at the active cursor, recorded beside corrected."""

from desat.app.window.controls.widgets import Panel, add_all, fill_table, plain_label, read_only_table
from desat.app.window.panels.readings import spectra
from desat.app.window.state.view import View
from desat.core.measuring.phasors import Spectrum
from desat.core.measuring.quantities import number, quantity


class Harmonics(Panel):
    """A table of each order's RMS value and its share of the fundamental, with the THD."""

    def __init__(self, view: View) -> None:
        super().__init__(view, follows_cursors=True)
        self.heading, self.table = plain_label(bold=True), read_only_table(["Order", "Recorded", "%", "Corrected", "%"])
        add_all(self.column, self.heading, self.table)

    def refresh(self) -> None:
        scene, time_s = self.view.scene, self.view.cursor_s()
        self.table.setRowCount(0)
        found = list(filter(None, spectra(scene, scene.selected, time_s))) if scene.selected else []
        if scene.selected is None or len(found) < 2:
            self.heading.setText("Select a channel, and place the cursor after a whole cycle of data.")
            return
        series = scene.traces[scene.selected]
        self.heading.setText(f"{series.name}: the cycle that ends at {scene.ms(time_s):.1f} ms")
        orders = ["THD", "DC", *map(str, range(1, len(found[0].harmonics) + 1))]
        columns = (_cells(spectrum, series.scale.unit) for spectrum in found)
        rows = [[order, *recorded, *corrected] for order, recorded, corrected in zip(orders, *columns, strict=True)]
        fill_table(self.table, rows, padding=0)


def _cells(spectrum: Spectrum, unit: str) -> list[tuple[str, str]]:
    fundamental = abs(spectrum.fundamental)
    values = [spectrum.dc, *(float(abs(phasor)) for phasor in spectrum.harmonics)]
    shares = (f"{100 * abs(value) / fundamental:.1f}" if fundamental else "–" for value in values)
    return [("", number(100 * spectrum.thd, 3)), *zip((quantity(value, unit) for value in values), shares, strict=True)]
