"""The mix of simulated cases that the detector and the assessment learn from."""

import numpy as np
from numpy.random import Generator

from desat.models.simulation import cases, stations
from desat.models.simulation.cores import Core
from desat.models.simulation.faults import paper_fault
from desat.models.simulation.primary import any_angle, log_uniform
from desat.models.simulation.recorder import Recorder
from desat.models.simulation.stations import SetCase

SHARES = {
    "table-ii": 5, "from-inception": 7,
    "plain": 3, "reclose": 1.8, "harmonic": 4, "decaying-ac": 4, "evolving": 7, "rough": 5,
    "healthy fault": 3, "healthy inrush": 1.5, "healthy rectifier": 1.8, "healthy arcing": 1.2, "healthy spikes": 1,
    "healthy inverter": 0.8, "healthy motor": 1, "healthy disturbed": 1.8, "healthy swing": 1.8,
    "healthy reactor": 0.8, "healthy unsteady": 1.8, "healthy idle": 0.8,
    "set line": 5, "set severe": 3.5, "set switchgear": 11, "set rough line": 9, "set feeder": 3.5,
    "set transformer": 1.2, "set delta": 3.2, "set parallel": 4.5, "set generator": 2, "set inrush": 7,
    "set clipped": 1.5, "set gapped": 2.5, "set joint on load": 3, "set joint in a fault": 1, "set overloaded": 0.6,
    "set late": 3, "set island": 1, "set metering": 4, "set large generator": 2.5,
    "healthy set line": 1.3, "healthy set rough line": 3, "healthy set feeder": 1.8, "healthy set transformer": 0.5,
    "healthy set generator": 5, "healthy set inrush": 2, "healthy set loads": 2.5, "healthy set late": 0.6,
    "healthy set island": 0.3, "healthy set capacitor": 0.4, "healthy set large generator": 0.8,
    "healthy set winding": 0.8,
}  # fmt: skip
FROM_FIRST_SAMPLE = ("table-ii", "from-inception")


def any_kind(rng: Generator) -> str:
    shares = np.array(list(SHARES.values()))
    return str(rng.choice(list(SHARES), p=shares / shares.sum()))


def draw(rng: Generator, kind: str) -> SetCase:
    """A case of one of the kinds in SHARES. A single current is a set of one."""
    if kind == "set clipped":
        return stations.clipped_set(rng)
    if kind.startswith("set "):
        return stations.saturated_set(rng, kind.removeprefix("set "))
    if kind.startswith("healthy set "):
        return stations.healthy_set(rng, kind.removeprefix("healthy set "))
    return SetCase((_single(rng, kind),), None, None)


def _single(rng: Generator, kind: str) -> cases.Case:
    snr_db = [None, None, 35, 40, rng.uniform(40, 70)][rng.integers(5)]
    if kind == "table-ii":
        return cases.paper_case(rng, Core(int(rng.integers(3))), snr_db)
    if kind == "from-inception":
        primary = paper_fault(5, any_angle(rng), log_uniform(rng, 1.5, 18))
        recorder = Recorder(rng.choice([80, log_uniform(rng, 20, 200)]), rng.choice([0.4, 5]), snr_db=snr_db)
        return cases.stressed_case(rng, primary, recorder)
    if kind in cases.FAULT_KINDS:
        return cases.fault_case(rng, kind)
    return cases.healthy_case(rng, kind.removeprefix("healthy "))
