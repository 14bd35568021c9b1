"""The R-X diagram: the loci of the six loops, recorded and corrected, with any zones that are known."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from desat.app.charts import Chart, Line
from desat.app.colours import Colours
from desat.core.analysis import Analysis, Case
from desat.core.findings.focus import fault_span
from desat.core.investigation import Investigation
from desat.core.location.loci import measured_set, set_impedances
from desat.core.measuring.loops import LOOPS, loops_of
from desat.core.measuring.phasors import Phasors
from desat.core.numerics import Floats
from desat.core.protection.elements.distance import Impedances
from desat.core.protection.replay import CASES

_MOST_POINTS = 1500
_MARKS_APART = 0.2
"""Time marks stand at least this share of the diagram's reach apart, so that their labels can be read."""
_PHASE_LOOP_COLOURS = {"AB": "#9b59b6", "BC": "#b8860b", "CA": "#d6336c"}


@dataclass(frozen=True, eq=False)
class Loci:
    """What the diagram draws, worked out once for each record and review."""

    analysis: Analysis
    time_s: Floats
    cases: dict[Case, Phasors]
    """A row for each loop. There is a corrected case only where a current was corrected."""
    zones: dict[str, Phasors]
    line: complex | None
    unit: str
    note: str

    @property
    def faulted(self) -> tuple[str, ...]:
        """The loops that a phase selector would release for the main fault."""
        main = self.analysis.timeline.main
        return loops_of(main.type if main else None)

    def at(self, time_s: float) -> int:
        """Return the column that is nearest a time."""
        return int(np.abs(self.time_s - time_s).argmin())


def loci_of(investigation: Investigation) -> Loci | None:
    """Return the loci: as a distance relay that is set up measures them, or else from one-cycle phasors."""
    analysis, line = investigation.analysis, investigation.line
    for replay in investigation.set_up_replays():
        readings = {case: replay.readings(case) for case in CASES[: 1 + replay.has_corrections]}
        if isinstance(seen := readings["recorded"], Impedances):
            names = seen.names or tuple(f"Z{number}" for number in range(1, len(seen.outlines) + 1))
            loops = {case: one.loops for case, one in readings.items() if isinstance(one, Impedances)}
            zones, note = dict(zip(names, seen.outlines, strict=True)), f"Zones and k0: {replay.relay.title}."
            return Loci(analysis, replay.relay.time_s, loops, zones, seen.line, f"Ω {seen.side}", note)
    if (group := measured_set(analysis)) is None or group.voltages is None:
        return None
    is_corrected = any(analysis.differs_as(index, "corrected") for index in group.phases)
    loops = {case: set_impedances(analysis, group, line, case) for case in CASES[: 1 + is_corrected]}
    is_primary = all(analysis.circuits.scale(one.phases[0]).side == "P" for one in (group, group.voltages))
    note = f"{group.name} with {group.voltages.name}. Set up a distance element to see its zones."
    note += "" if line else " There are no line data, so the ground loops have no k0."
    z1 = complex(*line.z1) if line and is_primary else None
    return Loci(analysis, analysis.record.time_s, loops, {}, z1, "Ω primary" if is_primary else "Ω, as recorded", note)


def impedance_chart(loci: Loci, loops: Collection[str], cursor_s: float, colours: Colours) -> Chart:
    """Return the diagram of some loops, with a dot at the cursor and time marks along the faulted loop."""
    first, last = (loci.at(time_s) for time_s in fault_span(loci.analysis))
    shown, reach = slice(first, last + 1, (last - first) // _MOST_POINTS + 1), _reach(loci, slice(first, last + 1))
    lines = [Line("", edge.real, edge.imag, colours.ink) for edge in loci.zones.values()]
    # A zone's name stands on its left shoulder, which a fault's locus seldom crosses.
    tips = {name: edge[(np.abs(edge.imag) - edge.real).argmax()] for name, edge in loci.zones.items()}
    if loci.line:
        lines.append(Line("", np.array([0, loci.line.real]), np.array([0, loci.line.imag]), colours.faint))
    for row, loop in enumerate(LOOPS):
        colour = _PHASE_LOOP_COLOURS.get(loop) or colours.phase(loop[0])
        for case, rows in loci.cases.items() if loop in loops else ():
            path, point = rows[row, shown], rows[row, [loci.at(cursor_s)]]
            locus = Line(loop * (case == "recorded"), path.real, path.imag, colour, dashed=case == "corrected")
            lines += [locus, replace(locus, label="", x=point.real, y=point.imag, dots=True)]
    if "corrected" in loci.cases:
        lines.append(Line("corrected", np.zeros(1), np.zeros(1), colours.ink, dashed=True))
    if marked := next((loop for loop in (*loci.faulted, *LOOPS) if loop in loops), None):
        tips |= _time_marks(loci, LOOPS.index(marked), shown, reach)
    labels = tuple((float(tip.real), float(tip.imag), name) for name, tip in tips.items())
    lowest = min([-0.3 * reach, *(1.1 * float(edge.imag.min()) for edge in loci.zones.values())])
    is_reverse = loci.analysis.timeline.main and loci.analysis.timeline.main.direction != "ahead"
    lowest = -reach if is_reverse else lowest
    axes = f"R ({loci.unit})", f"X ({loci.unit})"
    return Chart(*axes, lines, (-reach, reach), y_limits=(lowest, 1.1 * reach), square=True, labels=labels)


def _reach(loci: Loci, during: slice) -> float:
    """Return how far the diagram reaches: past the zones, the line and the faulted loops' nearest approach."""
    rows = loci.cases["recorded"][[LOOPS.index(loop) for loop in loci.faulted], during]
    sizes = np.abs(rows[np.isfinite(rows)])
    nearest = 2 * float(np.percentile(sizes, 20)) if sizes.size else 0.0
    known = [float(np.abs(edge).max()) for edge in loci.zones.values()] + [abs(loci.line or 0)]
    return 1.25 * (max(*known, nearest * (not loci.zones)) or 1.0)


def _time_marks(loci: Loci, row: int, shown: slice, reach: float) -> dict[str, complex]:
    marks: dict[str, complex] = {}
    for time_s in np.arange(loci.time_s[shown][0], loci.time_s[shown][-1], 0.5 / loci.analysis.frequency_hz)[:400]:
        point = complex(loci.cases["recorded"][row, loci.at(time_s)])
        if abs(point) < reach and all(abs(point - other) > _MARKS_APART * reach for other in marks.values()):
            marks[f"• {loci.analysis.origin.ms(time_s):.0f} ms"] = point
    return marks
