"""Label simulated cases, and cut batches of windows from them. A case stays on one side of the 9:1 split."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from desat.core.correction.detect.features import LENGTH_MULTIPLE, MISSING_UNIT, features_of
from desat.core.measuring.resampling import SAMPLES_PER_CYCLE, grid_for, resample
from desat.core.numerics import Floats
from desat.models.simulation import mix
from desat.models.simulation.cases import PAPER_LABEL_LEVEL, Case

FINE_LABEL_LEVEL = 0.01
# Rows of an example. The first two change sign with polarity.
CURRENT, MISSING, CLIPPED, BOUNDARY, OPEN, INRUSH = range(6)
_BATCH_SAMPLES = 8192
_LENGTHS = np.array([16, 32, 48, 64, 96, 128, 160, 256, 320, 384, 512, 768])
_SINGLE_LENGTH_SHARES = np.array([1, 2, 2, 2, 4, 4, 12, 20, 14, 14, 14, 2])
_SET_LENGTH_SHARES = np.array([0, 0, 0, 0, 1, 2, 4, 36, 32, 12, 7, 6])
_PHASE_COUNT_SHARES = (0.42, 0.03, 0.55)
_LEAST_PEAK_SHARE = 0.1
"""Of the set's peak. An error in a small phase is measured against at least this."""


@dataclass(frozen=True)
class Example:
    rows: Floats
    """Rows, phases, samples."""
    peaks: Floats
    from_first_sample: bool


def _labelled(case: Case, rail: float) -> Floats:
    grid = grid_for(case.cycles)
    rows = np.zeros((6, len(grid)), np.float32)
    rows[CURRENT] = resample(grid, case.cycles, case.measured)
    rows[MISSING] = resample(grid, case.cycles, case.true - case.clean)
    rows[CLIPPED] = np.interp(grid, case.cycles, np.abs(case.measured) >= rail)
    time = grid - case.recorder.delay_cycles
    for boundary in case.primary.boundaries:
        rows[BOUNDARY] = np.maximum(rows[BOUNDARY], np.exp(-0.5 * ((time - boundary) * SAMPLES_PER_CYCLE / 1.5) ** 2))
    for start, end in case.primary.open_spans:
        rows[OPEN, (time >= start) & (time < end)] = 1
    if case.primary.inrush_span:
        rows[INRUSH, (time >= case.primary.inrush_span[0]) & (time < case.primary.inrush_span[1])] = 1
    return rows


def example(seed: tuple[int, int]) -> Example:
    rng = np.random.default_rng(seed)
    kind = mix.any_kind(rng)
    case = mix.draw(rng, kind)
    peaks = np.array([np.abs(phase.true).max() + 1e-9 for phase in case.phases])
    rows = np.stack([_labelled(phase, case.rail) for phase in case.phases], axis=1)
    return Example(rows, np.maximum(peaks, _LEAST_PEAK_SHARE * peaks.max()), kind in mix.FROM_FIRST_SAMPLE)


class Pool:
    def __init__(self, examples: list[Example]) -> None:
        self.examples = examples
        self._lengths = np.array([example.rows.shape[2] for example in examples])
        self._is_set = np.array([example.rows.shape[1] == 3 for example in examples])
        self._is_short = np.array([example.from_first_sample for example in examples])
        self._shares: dict[tuple[bool, int], Floats] = {}

    def _cumulative_shares(self, single: bool, length: int) -> Floats:
        if (single, length) not in self._shares:
            # Sets lend a phase to the single currents too, since a record may hold only one.
            odds = np.where(self._is_set, 0.6, 1 + 5 * self._is_short) if single else self._is_set
            total = np.cumsum(odds * (self._lengths >= length))
            self._shares[single, length] = total / total[-1]
        return self._shares[single, length]

    def batch(self, rng: Generator) -> tuple[Floats, Floats]:
        """Features, and targets in the order of the network's outputs. All windows have one length and phase count."""
        phases = int(rng.choice([1, 2, 3], p=_PHASE_COUNT_SHARES))
        shares = _SINGLE_LENGTH_SHARES if phases == 1 else _SET_LENGTH_SHARES
        length = int(rng.choice(_LENGTHS, p=shares / shares.sum()))
        count = _BATCH_SAMPLES // (phases * max(length, 64))
        length -= int(rng.integers(0, 4 if length == LENGTH_MULTIPLE else LENGTH_MULTIPLE))
        chosen = np.searchsorted(self._cumulative_shares(phases == 1, length), rng.random(count), "right")
        windows, peaks = zip(*(_window(rng, self.examples[at], phases, length) for at in chosen), strict=True)
        rows = np.stack(windows, axis=1)
        rows[:CLIPPED] *= rng.choice([-1, 1], (len(chosen), 1, 1))
        features = features_of(rows[CURRENT].astype(np.float64), rows[CLIPPED])
        share = np.abs(rows[MISSING]) / np.array(peaks)[..., None]
        level = np.arcsinh(rows[MISSING] / (MISSING_UNIT * features.envelope))
        targets = np.zeros((len(chosen), 6, *features.rows.shape[2:]), np.float32)
        targets[..., :length] = np.stack(
            [share >= PAPER_LABEL_LEVEL, share >= FINE_LABEL_LEVEL, *rows[BOUNDARY:], level], axis=1
        )
        return features.rows, targets


def _window(rng: Generator, whole: Example, phases: int, length: int) -> tuple[Floats, Floats]:
    kept = rng.permutation(len(whole.peaks))[:phases]
    if phases == 1 and rng.random() < 0.6:
        kept = np.array([whole.peaks.argmax()])
    rows, start = whole.rows[:, kept], 0
    if not whole.from_first_sample:
        # Most windows hold the event's start; some begin inside it.
        size = np.abs(rows[CURRENT]).max(0)
        strong = np.flatnonzero(size >= 0.5 * size.max())
        anchor = strong[0] if rng.random() < 0.88 else rng.choice(strong)
        start = int(np.clip(anchor - rng.uniform(0.05, 0.35) * length, 0, len(size) - length))
    return rows[..., start : start + length], whole.peaks[kept]


def split(examples: list[Example]) -> tuple[Pool, Pool]:
    """The training and the held-out cases."""
    return Pool([case for n, case in enumerate(examples) if n % 10 != 9]), Pool(examples[9::10])
