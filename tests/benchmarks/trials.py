"""Single seeded trials. Nothing is trained or tuned on SEED."""

import zlib
from dataclasses import replace
from functools import cache
from multiprocessing import get_context

import numpy as np

from desat.core.analysis import analyse
from desat.core.correction.correct_set import correct_current
from desat.models.simulation import cases, stations
from desat.models.simulation.cores import Core
from tests.benchmarks import classical, kalman

SEED = 20_000
SATURATED_GROUPS = {
    "Jiles-Atherton": lambda rng: cases.paper_case(rng, Core.JILES_ATHERTON),
    "Lucas": lambda rng: cases.paper_case(rng, Core.LUCAS),
    "35 dB noise": lambda rng: cases.paper_case(rng, Core.JILES_ATHERTON, 35),
    "10 to 60 ms": lambda rng: cases.paper_case(rng, Core(rng.integers(2)), None, rng.choice(cases.PAPER_WINDOWS_S)),
    **{kind: lambda rng, kind=kind: cases.fault_case(rng, kind) for kind in cases.FAULT_KINDS},
}
SET_GROUPS = (*stations.SATURATED_KINDS, "clipped")
COMPARED = ("Jiles-Atherton", "Lucas")
"""With the other methods."""
_TUNING_CASES = 30


def on_all_cores(trial, groups, count, chunk=10):
    """Each group's results."""
    with get_context("spawn").Pool() as pool:
        return {group: pool.map(trial, [(group, number) for number in range(count)], chunk) for group in groups}


def generator(*key):
    return np.random.default_rng([SEED, zlib.crc32(repr(key).encode())])


def saturated_case(rng, draw):
    while not (case := draw(rng)).saturated.any():
        pass
    return case


def case_of(group, number):
    return saturated_case(generator(group, number), SATURATED_GROUPS[group])


def corrected(case, method="desat"):
    return correct_current(case.measured, case.sample_rate_hz, case.frequency_hz, method=method)


def errors(case, values):
    """The paper's equation 13, in percent. Noise that a sample was recorded with is not counted against it."""
    error = np.minimum(np.abs(values - case.true), np.abs(values - case.true - (case.measured - case.clean)))
    true = case.true - case.offset
    return 100 * error.max() / np.abs(true).max(), 100 * np.linalg.norm(error) / np.linalg.norm(true)


@cache
def kalman_tuning(group):
    own = [case_of(group, -1 - number) for number in range(_TUNING_CASES)]
    return min(kalman.GRID, key=lambda tuning: np.mean([errors(case, kalman.correct(case, tuning))[1] for case in own]))


def outcome(case, ours):
    covered = [np.abs(s.rebuilt - case.true[s.samples]) <= s.band for s in ours.corrected_segments]
    return {
        "errors": {"none": errors(case, case.measured), "desat": errors(case, ours.values)},
        "status": "review" if any(s.status == "review" for s in ours.segments) else ours.status,
        "approximate": ours.assessment().grade == "approximate",
        "in_band": np.concatenate(covered).mean() if covered else np.nan,
        "samples_per_cycle": case.recorder.samples_per_cycle,
        "window_ms": round(1000 * len(case.true) / case.sample_rate_hz),
    }


def single_trial(key):
    case = case_of(*key)
    found = outcome(case, corrected(case)) | {"key": key}
    if key[0] not in COMPARED:
        return found
    others = {
        "classical": classical.correct(case),
        "Kalman": kalman.correct(case, kalman_tuning(key[0])),
        "paper's recipe": corrected(case, "paper").values,
    }
    compared = {method: errors(case, values) for method, values in others.items()}
    return found | {"errors": {"none": found["errors"]["none"], **compared, **found["errors"]}}


def set_trial(key):
    """One result for each saturated phase that carries a fifth of the largest current or more."""
    rng = generator("set", *key)
    while True:
        case = stations.clipped_set(rng) if key[0] == "clipped" else stations.saturated_set(rng, key[0])
        least = 0.2 * max(np.abs(phase.true).max() for phase in case.phases)
        if own := [
            k for k, phase in enumerate(case.phases) if phase.saturated.any() and np.abs(phase.true).max() > least
        ]:
            analysis = analyse(case.record())
            return [outcome(case.phases[k], analysis.channels[k]) for k in own]


def healthy_trial(key):
    """The RMS change in percent, and the status, of each current."""
    rng, kind = generator("healthy", *key), key[0]
    if kind.startswith("set "):
        phases = (case := stations.healthy_set(rng, kind.removeprefix("set "))).phases
        results = analyse(case.record()).channels
    else:
        phases = [cases.healthy_case(rng, kind)]
        results = [corrected(phases[0])]
    changes = (
        errors(replace(own, true=own.measured, clean=own.measured), got.values)[1] if got.status == "corrected" else 0
        for own, got in zip(phases, results, strict=False)
    )
    return list(zip(changes, (got.status for got in results), strict=False))
