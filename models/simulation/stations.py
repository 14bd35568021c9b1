"""Seeded three-phase cases: a station's currents through a set of CTs and a recorder, with the truth kept."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from desat.core.arrays import Floats
from desat.core.record import AnalogChannel, Record
from desat.models.simulation import grid, plant
from desat.models.simulation.cases import Case, burden_for
from desat.models.simulation.primary import ThreePhase, log_uniform
from desat.models.simulation.recorder import Recorder, any_recorder
from desat.models.simulation.wiring import Connection, Wiring, any_wiring

SATURATED_KINDS = ("line", "severe", "rough line", "feeder", "transformer", "delta", "parallel", "generator", "inrush")
HEALTHY_SET_KINDS = ("line", "rough line", "feeder", "transformer", "generator", "inrush", "loads")
_SEVERITIES = {"severe": (0.22, 1.0), "inrush": (0.7, 25.0), "parallel": (0.8, 8.0)}


@dataclass(frozen=True)
class SetCase:
    phases: tuple[Case, ...]
    voltages: Floats | None
    wiring: Wiring | None
    rail: float = np.inf
    """Where the recorder's range ends."""

    def record(self) -> Record:
        first, rows = self.phases[0], [("I", "A", [phase.measured for phase in self.phases])]
        rows += [] if self.voltages is None else [("V", "V", list(self.voltages))]
        analog = tuple(
            AnalogChannel(symbol + letter, unit, np.array(row))
            for symbol, unit, signals in rows
            for letter, row in zip("ABC", signals, strict=True)
        )
        rates = ((first.sample_rate_hz, len(first.cycles)),)
        return Record(first.cycles / first.frequency_hz, analog, frequency_hz=first.frequency_hz, rates=rates)


def recorded(
    rng: Generator,
    primary: ThreePhase,
    wiring: Wiring | None,
    recorder: Recorder,
    frequency_hz: float,
    through: Floats | None = None,
) -> SetCase:
    """`primary` is in secondary amperes. `through` passes in by one paralleled CT and out by the other."""
    cores = primary.currents if through is None else np.vstack([primary.currents + through, -through])
    seen = primary.mixed(plant.DELTA) if wiring and wiring.connection == "delta" else primary
    secondary = wiring.secondary(cores, frequency_hz) if wiring else seen.currents
    cycles, rows = recorder.sample(np.vstack([seen.currents, secondary]))
    measured, voltages = recorder.digitise(rng, rows[3:]), None
    if primary.voltages is not None:
        voltages = recorder.digitise(rng, replace(recorder, coupling_cycles=None).sample(primary.voltages)[1])
    phases = (Case(frequency_hz, cycles, rows[k], rows[3 + k], measured[k], seen.phase(k), recorder) for k in range(3))
    return SetCase(tuple(phases), voltages, wiring)


def scaled(primary: ThreePhase, peak_a: float) -> ThreePhase:
    """So that the largest peak-to-peak swing in a phase is twice `peak_a`."""
    return primary.mixed(np.eye(3) * 2 * peak_a / (np.ptp(primary.currents, axis=1).max() + 1e-9))


def set_recorder(rng: Generator) -> Recorder:
    recorder = any_recorder(rng, rng.random() < 0.3)
    return replace(
        recorder,
        coupling_cycles=log_uniform(rng, 6, 150) if rng.random() < 0.5 else None,
        snr_db=rng.uniform(36, 50) if rng.random() < 0.25 else rng.uniform(48, 75),
    )


def _primary(rng: Generator, kind: str) -> ThreePhase:
    if kind in ("generator", "inrush", "loads"):
        source = {"generator": plant.generator_fault, "inrush": plant.energisation, "loads": plant.three_loads}[kind]
        return source(rng, 26 if kind == "inrush" else 16)
    line = grid.any_line(rng, eventful=rng.random() < 0.6)
    primary = grid.solve(line, min(line.steps[-1].at + 5, 26)).local
    if kind == "rough line" or rng.random() < 0.15:
        primary = plant.roughened(rng, primary)
    if kind == "transformer":
        primary = primary.mixed(plant.DELTA)
    if kind == "feeder" or (kind in ("parallel", "transformer") and rng.random() < 0.7):
        primary = plant.infeed(rng, primary, line.speed)
    return primary if rng.random() < 0.8 else replace(primary, voltages=None)


def saturated_set(rng: Generator, kind: str) -> SetCase:
    """One of SATURATED_KINDS, through CTs that are likely to saturate."""
    frequency_hz = float(rng.choice([50, 60]))
    peak_a = log_uniform(rng, 1.5, 30) if kind == "inrush" else log_uniform(rng, 8, 200)
    primary = scaled(_primary(rng, kind), peak_a)
    connection: Connection = "delta" if kind == "delta" else "parallel" if kind == "parallel" else "star"
    severity = log_uniform(rng, *_SEVERITIES.get(kind, (0.8, 9.0)))
    wiring, through = any_wiring(rng, connection, burden_for(severity, peak_a, frequency_hz)), None
    if connection == "parallel":
        share = rng.uniform(0.1, 2.5) if rng.random() < 0.7 else -rng.uniform(0.1, 0.7)
        through = plant.infeed(rng, primary, 1.0, share).currents if rng.random() < 0.3 else share * primary.currents
    return recorded(rng, primary, wiring, set_recorder(rng), frequency_hz, through)


def healthy_set(rng: Generator, kind: str) -> SetCase:
    """One of HEALTHY_SET_KINDS, through CTs that do not saturate."""
    recorder = set_recorder(rng)
    if rng.random() < 0.1:
        recorder = replace(recorder, coupling_cycles=log_uniform(rng, 2, 8))  # a gapped core sheds DC this fast
    if kind == "generator" and rng.random() < 0.4:
        recorder = replace(recorder, samples_per_cycle=float(rng.choice([12, 16, 20])), cutoff_share=None)
    return recorded(rng, scaled(_primary(rng, kind), 10.0), None, recorder, float(rng.choice([50, 60])))


def clipped_set(rng: Generator) -> SetCase:
    """A recorder out of range; in one case of five the CTs saturate too."""
    kind = str(rng.choice(["line", "rough line", "feeder"], p=[0.6, 0.25, 0.15]))
    case = saturated_set(rng, kind) if rng.random() < 0.2 else healthy_set(rng, kind)
    rail = rng.uniform(0.3, 0.92) * max(np.abs(phase.clean).max() for phase in case.phases)
    phases = (
        replace(phase, clean=np.clip(phase.clean, -rail, rail), measured=np.clip(phase.measured, -rail, rail))
        for phase in case.phases
    )
    return replace(case, phases=tuple(phases), rail=rail)
