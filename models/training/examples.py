"""Turn simulated cases into labelled windows. A case's windows all stay on one side of the 9:1 split."""

from collections import defaultdict
from multiprocessing import get_context

import numpy as np
from numpy.random import Generator

from desat.core.arrays import Floats
from desat.core.saturation.detect.features import (
    LENGTH_MULTIPLE,
    MISSING_UNIT,
    SAMPLES_PER_CYCLE,
    features_of,
    grid_for,
    resample,
)
from desat.models.simulation import cases
from desat.models.simulation.cores import Core
from desat.models.simulation.faults import paper_fault
from desat.models.simulation.primary import any_angle, log_uniform
from desat.models.simulation.recorder import Recorder

FINE_LABEL_LEVEL = 0.01
# Rows of an example. The first two change sign with polarity.
CURRENT, MISSING, TRUE_PEAK, BOUNDARY, OPEN, INRUSH = range(6)
_WINDOW_LENGTHS = (16, 32, 48, 64, 96, 128, 160, 256, 384, 512)
_MIX = {
    "table-ii": 0.07, "from-inception": 0.12,
    "plain": 0.07, "reclose": 0.04, "harmonic": 0.06, "decaying-ac": 0.055, "evolving": 0.1, "rough": 0.115,
    "saturated-inrush": 0.04,
    "fault": 0.08, "inrush": 0.04, "rectifier": 0.015, "arcing": 0.02, "spikes": 0.015, "inverter": 0.015,
    "motor": 0.02, "disturbed": 0.035, "swing": 0.04, "unsteady": 0.035, "idle": 0.015,
}  # fmt: skip


def _draw(rng: Generator, kind: str) -> cases.Case:
    snr_db = [None, None, 35, 40, rng.uniform(40, 70)][rng.integers(5)]
    if kind == "table-ii":
        return cases.paper_case(rng, Core(int(rng.integers(3))), snr_db)
    if kind == "from-inception":
        primary = paper_fault(5, any_angle(rng), log_uniform(rng, 1.5, 18))
        recorder = Recorder(rng.choice([80, log_uniform(rng, 20, 200)]), rng.choice([0.4, 5]), snr_db=snr_db)
        return cases.stressed_case(rng, primary, recorder)
    if kind == "saturated-inrush":
        return cases.saturated_inrush_case(rng)
    return cases.fault_case(rng, kind) if kind in cases.FAULT_KINDS else cases.healthy_case(rng, kind)


def _labelled(case: cases.Case) -> Floats:
    grid = grid_for(case.cycles)
    rows = np.zeros((6, len(grid)), np.float32)
    rows[CURRENT] = resample(grid, case.cycles, case.measured)
    rows[MISSING] = resample(grid, case.cycles, case.true - case.clean)
    rows[TRUE_PEAK] = max(np.abs(case.true).max(), 1e-9)
    time = grid - case.recorder.delay_cycles
    for boundary in case.primary.boundaries:
        rows[BOUNDARY] = np.maximum(rows[BOUNDARY], np.exp(-0.5 * ((time - boundary) * SAMPLES_PER_CYCLE / 1.5) ** 2))
    for start, end in case.primary.open_spans:
        rows[OPEN, (time >= start) & (time < end)] = 1
    if case.primary.inrush_span:
        rows[INRUSH, (time >= case.primary.inrush_span[0]) & (time < case.primary.inrush_span[1])] = 1
    return rows


def _window(rng: Generator, rows: Floats, from_first_sample: bool, shorten: bool) -> Floats:
    """Cut to one of a few lengths, so that windows batch with no more padding than inference adds."""
    count = rows.shape[1]
    lengths = [length for length in _WINDOW_LENGTHS if length < count + LENGTH_MULTIPLE]
    if shorten:
        length = int(rng.choice(lengths[:7]))
    else:
        length = lengths[-1] if from_first_sample else int(rng.choice(lengths[-3:], p=[0.35, 0.45, 0.2]))
    length = min(count, length - int(rng.integers(0, 4 if length == LENGTH_MULTIPLE else LENGTH_MULTIPLE)))
    if from_first_sample:
        return rows[:, :length]
    # Most windows hold the event's start; some begin inside it.
    strong = np.flatnonzero(np.abs(rows[CURRENT]) >= 0.5 * np.abs(rows[CURRENT]).max())
    anchor = strong[0] if rng.random() < 0.75 else rng.choice(strong)
    start = int(np.clip(anchor - rng.uniform(0, 0.35) * length, 0, count - length))
    return rows[:, start : start + length]


def case_windows(seed: tuple[int, int]) -> list[Floats]:
    rng = np.random.default_rng(seed)
    kind = str(rng.choice(list(_MIX), p=list(_MIX.values())))
    rows = _labelled(_draw(rng, kind))
    from_first_sample = kind in ("table-ii", "from-inception")
    shortened = 2 if from_first_sample else int(rng.random() < 0.3)
    return [_window(rng, rows, from_first_sample, shorten).copy() for shorten in [False] + [True] * shortened]


def simulate(seed: int, count: int, processes: int) -> tuple[list[Floats], list[Floats]]:
    """Training and held-out windows."""
    training: list[Floats] = []
    held_out: list[Floats] = []
    with get_context("spawn").Pool(processes) as pool:
        for number, windows in enumerate(pool.imap(case_windows, ((seed, n) for n in range(count)), 200)):
            (held_out if number % 10 == 9 else training).extend(windows)
    return training, held_out


def batches(rng: Generator, windows: list[Floats], samples: int) -> list[list[Floats]]:
    """One shuffled pass, in batches of equal padded length."""
    by_length = defaultdict(list)
    for index in rng.permutation(len(windows)):
        by_length[-(-windows[index].shape[1] // LENGTH_MULTIPLE) * LENGTH_MULTIPLE].append(windows[index])
    groups = []
    for length, members in by_length.items():
        size = samples // max(length, 64)
        groups += [members[start : start + size] for start in range(0, len(members), size)]
    return [groups[index] for index in rng.permutation(len(groups))]


def tensors(rng: Generator, batch: list[Floats]) -> tuple[Floats, Floats]:
    """Features, and targets in the order of the network's outputs, with polarity drawn afresh."""
    inputs, targets = [], []
    for rows in batch:
        polarity = rng.choice([-1, 1])
        features = features_of(polarity * rows[CURRENT].astype(np.float64))
        target = np.zeros((6, features.rows.shape[1]), np.float32)
        share = np.abs(rows[MISSING]) / rows[TRUE_PEAK]
        target[:, : rows.shape[1]] = (
            share >= cases.PAPER_LABEL_LEVEL,
            share >= FINE_LABEL_LEVEL,
            *rows[BOUNDARY:],
            np.arcsinh(polarity * rows[MISSING] / (MISSING_UNIT * features.envelope)),
        )
        inputs.append(features.rows)
        targets.append(target)
    return np.array(inputs), np.array(targets)
