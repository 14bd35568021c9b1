"""The correction of real CTs, judged by Kirchhoff's law. It needs a folder of records, given with --real-cts."""

from dataclasses import replace

import numpy as np

from desat.core.analysis import analyse
from desat.core.correction.relations.model import real_current
from desat.core.measuring.waves import CYCLE
from desat.core.records.formats.reader import read
from tests.benchmarks.markdown import table

_CYCLES = 32
"""The cycles from the onset over which a motor's two ends are compared."""
_HEADINGS = ("Measure", "Records", "As recorded", "Corrected", "Worst corrected")


def two_ended(folder):
    """Yield the path, the analysis and the relation of each record of a saturated CT with a second set in series."""
    for path, analysis in _analysed(folder):
        for balance in analysis.balances:
            if balance.relation.kind == "series" and not _holds_a_fault(balance.relation):
                yield path, analysis, balance.relation


def _holds_a_fault(relation):
    """A sum that is a sinusoid for several cycles is a real current."""
    return real_current(relation.sums, relation.flow).sum() > 4 * CYCLE


def _analysed(folder):
    return ((path, analyse(read(path))) for path in sorted(folder.glob("*.cfg")))


def _mismatch(relation, rows):
    """The RMS differential current of the worst phase, in percent of the RMS current as recorded."""
    stretch, onset = relation.stretch, relation.stretch.grid[relation.events[0].start]
    during = (stretch.cycles >= onset) & (stretch.cycles < onset + _CYCLES)
    offsets = np.array([member.stretch.currents.offsets for member in relation.sets]).reshape(-1, 1)
    recorded = np.array([member.stretch.values(phase)[during] for member in relation.sets for phase in range(3)])
    sums = relation.weights @ (np.array(rows)[:, stretch.samples] - offsets)[:, during]
    return 100 * np.sqrt((sums**2).mean(1).max() / (recorded**2).mean())


def _each_end_alone(record, relation):
    ends = (replace(record, analog=tuple(record.analog[k] for k in member.channels)) for member in relation.sets)
    return [correction.values for end in ends for correction in analyse(end).channels]


def _row(measure, pairs):
    before, after = np.array(pairs).T
    return measure, len(pairs), f"{before.mean():.0f} %", f"{after.mean():.1f} %", f"{after.max():.1f} %"


def measure(options):
    if options.real_cts is None:
        return {}
    alone, together = [], []
    for _, analysis, relation in two_ended(options.real_cts):
        recorded = _mismatch(relation, [analysis.record.analog[k].values for k in relation.channels])
        alone.append((recorded, _mismatch(relation, _each_end_alone(analysis.record, relation))))
        together.append((recorded, _mismatch(relation, [analysis.channels[k].values for k in relation.channels])))
    inrush = [
        (100 * balance.recorded_share, 100 * balance.corrected_share)
        for _, analysis in _analysed(options.real_cts)
        for balance in analysis.balances
        if not _holds_a_fault(balance.relation)
        and any(
            segment.cause == "inrush" for k in balance.relation.channels for segment in analysis.channels[k].segments
        )
    ]
    figures = {
        "Mismatch of a motor's two ends, each corrected alone": alone,
        "The same, corrected together": together,
        "Sum of three phases on transformer inrush": inrush,
    }
    return {"real cts": table(_HEADINGS, [_row(name, pairs) for name, pairs in figures.items() if pairs])}
