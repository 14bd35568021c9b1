"""Seeded three-phase cases: a station's currents through a set of CTs and a recorder, with the truth kept."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from desat.core.numerics import Floats
from desat.core.records.record import AnalogChannel, Record
from desat.models.simulation import grid, plant
from desat.models.simulation.cases import Case, burden_for
from desat.models.simulation.motor import motor_start
from desat.models.simulation.primary import STEPS_PER_CYCLE, ThreePhase, log_uniform, wander
from desat.models.simulation.recorder import Recorder, any_recorder
from desat.models.simulation.wiring import Connection, Wiring, any_wiring, nickel_iron_curve

SATURATED_KINDS = (
    "line", "severe", "switchgear", "rough line", "feeder", "transformer", "delta", "parallel", "generator", "inrush",
    "gapped", "joint on load", "joint in a fault", "overloaded", "late", "island", "metering",
    "large generator", "motor start", "late inrush",
)  # fmt: skip
HEALTHY_SET_KINDS = (
    "line", "rough line", "feeder", "transformer", "generator", "inrush", "loads", "late", "island", "capacitor",
    "large generator", "winding", "motor start", "late inrush",
)  # fmt: skip
_SEVERITIES = {
    "severe": (0.22, 1.0), "switchgear": (0.015, 0.25), "inrush": (0.7, 25.0), "parallel": (0.8, 8.0),
    "gapped": (0.5, 7.0), "joint on load": (8.0, 60.0), "joint in a fault": (3.0, 30.0), "overloaded": (0.15, 1.1),
    "late": (3.0, 45.0), "metering": (0.06, 0.6), "large generator": (0.8, 20.0), "motor start": (2.5, 18.0),
}  # fmt: skip
_PEAKS_A = {"inrush": (1.5, 30), "joint on load": (1, 8), "overloaded": (2, 40), "late": (3, 50),
            "motor start": (5, 50), "late inrush": (1.5, 20)}  # fmt: skip
_SOURCES = {
    "generator": (plant.generator_fault, 16), "inrush": (plant.energisation, 26), "loads": (plant.three_loads, 16),
    "joint on load": (plant.steady_load, 22), "overloaded": (plant.steady_load, 20),
    "late": (plant.inductive_closing, 26), "capacitor": (plant.capacitor_closing, 14),
    "large generator": (plant.large_generator_fault, 24), "winding": (plant.winding_fault, 14),
    "motor start": (motor_start, 45), "late inrush": (plant.three_wire_energisation, 45),
}  # fmt: skip
_LONG_KINDS = ("motor start", "late inrush")
"""Half of their CTs have a soft knee, and half of their recorders' inputs a standing offset."""
_SETTLING_CYCLES = 5
"""Cut from the start of a steady case, in which the cores forget their remanence."""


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
        coupling_cycles=log_uniform(rng, 2.5 if rng.random() < 0.25 else 6, 150) if rng.random() < 0.5 else None,
        snr_db=rng.uniform(36, 50) if rng.random() < 0.25 else rng.uniform(48, 75),
    )


def _primary(rng: Generator, kind: str) -> ThreePhase:
    if kind in _SOURCES:
        source, cycles = _SOURCES[kind]
        return source(rng, cycles)
    line = grid.any_line(
        rng, eventful=rng.random() < 0.6, slow=kind in ("switchgear", "metering") or rng.random() < 0.1
    )
    if kind == "island":
        line = replace(line, speed=rng.uniform(0.92, 1.06))
    primary = grid.solve(line, min(line.steps[-1].at + 5, 26)).local
    if kind == "rough line" or rng.random() < 0.15:
        primary = plant.roughened(rng, primary)
    if kind == "transformer":
        primary = primary.mixed(plant.DELTA)
    if kind == "feeder" or (kind in ("parallel", "transformer") and rng.random() < 0.7):
        primary = plant.infeed(rng, primary, line.speed)
    return primary if rng.random() < 0.8 else replace(primary, voltages=None)


def with_joint(rng: Generator, wiring: Wiring, currents: Floats, frequency_hz: float) -> Wiring:
    """In the largest phase or any other. A third of them come and go."""
    phase = int(np.ptp(currents, axis=1).argmax() if rng.random() < 0.5 else rng.integers(3))
    joints, time = np.zeros(currents.shape), np.arange(currents.shape[1]) / STEPS_PER_CYCLE
    steady = np.ptp(currents[phase, : 2 * STEPS_PER_CYCLE]) > 0.5 * np.ptp(currents[phase])
    severity = log_uniform(rng, 0.12, 1.15) if steady else log_uniform(rng, 0.3, 4)
    joints[phase] = burden_for(severity, np.ptp(currents[phase]) / 2 + 1e-3, frequency_hz)
    if (draw := rng.random()) < 0.15:
        joints[phase] *= (time > rng.uniform(0.3, 0.8) * time[-1]) ^ (rng.random() < 0.3)
    elif draw < 0.33:
        joints[phase] *= np.exp(rng.uniform(0.05, 0.6) * wander(rng, time, log_uniform(rng, 0.7, 6)))
    return replace(wiring, joints_ohm=joints)


def saturated_set(rng: Generator, kind: str) -> SetCase:
    """One of SATURATED_KINDS, through CTs that are likely to saturate."""
    frequency_hz, peak_a = float(rng.choice([50, 60])), log_uniform(rng, *_PEAKS_A.get(kind, (8, 200)))
    primary = scaled(_primary(rng, kind), peak_a)
    connection: Connection = "delta" if kind == "delta" else "parallel" if kind == "parallel" else "star"
    if kind == "late inrush":
        severity = _flux_after_pulses(primary, rng.uniform(5, 15)) / peak_a
    else:
        severity = log_uniform(rng, *_SEVERITIES.get(kind, (0.8, 9.0)))
    is_soft = rng.random() < 0.5 if kind in _LONG_KINDS else kind == "late" and rng.random() < 0.4
    wiring, through = any_wiring(rng, connection, burden_for(severity, peak_a, frequency_hz), soft=is_soft), None
    if connection == "parallel":
        share = rng.uniform(0.1, 2.5) if rng.random() < 0.7 else -rng.uniform(0.1, 0.7)
        through = plant.infeed(rng, primary, 1.0, share).currents if rng.random() < 0.3 else share * primary.currents
    if kind.startswith("joint"):
        wiring = with_joint(rng, wiring, primary.currents, frequency_hz)
    if kind == "metering":
        wiring = replace(wiring, curve_a=nickel_iron_curve(rng)) if rng.random() < 0.6 else wiring
    if kind == "gapped":
        wiring = wiring.gapped(log_uniform(rng, 0.05, 3))
    case = recorded(rng, primary, wiring, set_recorder(rng), frequency_hz, through)
    if kind in _LONG_KINDS:
        return with_standing_offsets(rng, case)
    if kind == "gapped":
        return excusing_the_gap(case, wiring.unsaturable().secondary(primary.currents, frequency_hz))
    return settled(case) if kind in ("joint on load", "overloaded") else case


def _flux_after_pulses(inrush: ThreePhase, pulses: float) -> float:
    """Return the largest phase's integral over radians, so many cycles after the transformer is energised."""
    assert inrush.inrush_span
    stop = round((inrush.inrush_span[0] + pulses) * STEPS_PER_CYCLE)
    return float(np.abs(inrush.currents[:, :stop].sum(1)).max() * 2 * np.pi / STEPS_PER_CYCLE)


def with_standing_offsets(rng: Generator, case: SetCase) -> SetCase:
    """Return the case, half of the time with another constant on each input, as an uncalibrated recorder has."""
    peak = max(np.abs(phase.true).max() for phase in case.phases)
    offsets = peak * log_uniform(rng, 0.01, 0.3) * rng.normal(size=3) * (rng.random() < 0.5)
    phases = (
        replace(
            phase, true=phase.true + offset, clean=phase.clean + offset, measured=phase.measured + offset, offset=offset
        )
        for phase, offset in zip(case.phases, offsets, strict=True)
    )
    return replace(case, phases=tuple(phases))


def excusing_the_gap(case: SetCase, linear: Floats) -> SetCase:
    """Short of saturation a gap loses DC just as a recorder's input does, and no record can tell which it was."""
    rows = case.phases[0].recorder.sample(linear)[1]
    phases = (
        replace(phase, true=phase.clean) if np.abs(row - phase.clean).max() < 0.01 * np.abs(phase.true).max() else phase
        for phase, row in zip(case.phases, rows, strict=True)
    )
    return replace(case, phases=tuple(phases))


def settled(case: SetCase) -> SetCase:
    kept = slice(int(np.searchsorted(case.phases[0].cycles, _SETTLING_CYCLES)), None)
    return replace(case, phases=tuple(phase.window(kept) for phase in case.phases))


def healthy_set(rng: Generator, kind: str) -> SetCase:
    """One of HEALTHY_SET_KINDS, through CTs that do not saturate."""
    recorder = set_recorder(rng)
    if rng.random() < 0.1:
        recorder = replace(recorder, coupling_cycles=log_uniform(rng, 2, 8))  # a gapped core sheds DC this fast
    if kind in ("generator", "winding") and rng.random() < 0.4:
        recorder = replace(recorder, samples_per_cycle=float(rng.choice([12, 16, 20])), cutoff_share=None)
    case = recorded(rng, scaled(_primary(rng, kind), 10.0), None, recorder, float(rng.choice([50, 60])))
    return with_standing_offsets(rng, case) if kind in _LONG_KINDS else case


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
