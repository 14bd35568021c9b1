"""Single seeded trials. Training draws from seed 1; nothing is trained or tuned on SEED."""

import zlib
from dataclasses import replace

import numpy as np

from desat.core import correct_current
from desat.core.measuring.phasors import Meter
from desat.core.protection.differential import differential_element
from desat.models.simulation import cases
from desat.models.simulation.cores import Core
from tests.benchmarks import classical

SEED = 20_000
PICKUP_A, SLOPE = 1.5, 0.3
SATURATED_GROUPS = {
    "Jiles-Atherton": lambda rng: cases.paper_case(rng, Core.JILES_ATHERTON),
    "Lucas": lambda rng: cases.paper_case(rng, Core.LUCAS),
    "35 dB noise": lambda rng: cases.paper_case(rng, Core.JILES_ATHERTON, 35),
    "10 to 60 ms": lambda rng: cases.paper_case(rng, Core(rng.integers(2)), None, rng.choice(cases.PAPER_WINDOWS_S)),
    **{kind: lambda rng, kind=kind: cases.fault_case(rng, kind) for kind in cases.FAULT_KINDS},
}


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
    return 100 * error.max() / np.abs(case.true).max(), 100 * np.linalg.norm(error) / np.linalg.norm(case.true)


def accuracy_trial(key):
    case = case_of(*key)
    ours = corrected(case)
    versions = {
        "none": case.measured,
        "classical": classical.correct(case),
        "paper's recipe": corrected(case, "paper").values,
        "desat": ours.values,
    }
    labelled, shaded = np.zeros((2, len(case.true)), bool)
    for detection in ours.detections:
        labelled = np.interp(case.cycles, detection.cycles, detection.saturated) > 0.5
    for segment in ours.segments:
        shaded[segment.samples] = True
    covered = [np.abs(s.rebuilt - case.true[s.samples]) <= s.band for s in ours.corrected_segments]
    return {
        "key": key,
        "errors": {method: errors(case, values) for method, values in versions.items()},
        "status": "review" if any(s.status == "review" for s in ours.segments) else ours.status,
        "counts": [
            int(m.sum()) for m in (case.saturated, labelled, labelled & case.saturated, shaded & case.saturated)
        ],
        "band": (sum(int(part.sum()) for part in covered), sum(map(len, covered))),
        "samples_per_cycle": case.recorder.samples_per_cycle,
        "snr_db": case.recorder.snr_db,
        "window_ms": round(1000 * len(case.true) / case.sample_rate_hz),
    }


def healthy_trial(key):
    return corrected(cases.healthy_case(generator("healthy", *key), key[0])).status


def inrush_trial(number):
    return corrected(saturated_case(generator("inrush", number), cases.saturated_inrush_case)).status


def differential_trial(key):
    """Whether an external, then an internal fault trips: with a perfect CT, as recorded and as corrected."""
    group, rng = key[0], generator("differential", *key)
    case = saturated_case(rng, SATURATED_GROUPS[group])
    time_s = case.cycles / case.frequency_hz
    meter, infeed = Meter(time_s, case.frequency_hz), rng.uniform(0, 1.5)
    far = replace(case, measured=case.recorder.digitise(rng, case.true))
    remotes = [meter.phasors(values) for values in (far.true, far.measured, corrected(far).values)]
    locals_ = [meter.phasors(values) for values in (case.true, case.measured, corrected(case).values)]
    return [
        [
            bool(differential_element(time_s, local, share * remote, PICKUP_A, SLOPE).trip.any())
            for local, remote in zip(locals_, remotes, strict=True)
        ]
        for share in (-1, infeed)
    ]
