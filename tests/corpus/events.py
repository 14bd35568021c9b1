"""Seeded records of one bay: each a kind of event or defect, at a random size, seen by a random kind of recorder."""

from dataclasses import dataclass, replace

import numpy as np

from desat.core import analyse, faults
from desat.core.records.record import StatusChannel
from desat.models.simulation import stations
from tests.stations import VT, channels, record_with

RATE, VOLTS = 2000, 63.5
TIME_S = np.arange(2000) / RATE
TURNS = np.exp(-2j * np.pi * np.arange(3) / 3)
FAULTS = ("A", "B", "C", "AB", "BC", "CA", "ABG", "BCG", "CAG", "ABC")


def between(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def during(start_s, end_s=9):
    return (start_s <= TIME_S) & (end_s > TIME_S)


@dataclass
class Bay:
    """Secondary amperes and volts, which a story changes in place."""

    rng: np.random.Generator
    start_s: float
    load: np.ndarray
    angle: np.ndarray
    amperes: np.ndarray = None
    volts: np.ndarray = None
    trip_s: float | None = None

    def wave(self, phasors, envelope=1.0, order=1):
        return np.sqrt(2) * (np.array(phasors)[:, None] * envelope * np.exp(1j * order * self.angle)).real

    def draw(self, phasors, start_s, end_s=9, source_ohm=0.6j, envelope=1.0):
        """Add a current that starts with its offset and stops at its zeros, and its drop in the source."""
        rows, first = self.wave(phasors, envelope), np.clip(round(RATE * start_s), 0, len(TIME_S) - 1)
        offset = rows[:, [first]] * np.exp(-np.maximum(TIME_S - start_s, 0) / self.rng.uniform(0.01, 0.05))
        rows = (rows - offset) * during(start_s)
        for row in rows:
            stop_at_zero(row, end_s)
        self.amperes += rows
        self.volts -= self.wave(source_ohm * np.array(phasors), envelope) * during(start_s, end_s + 0.005)

    def open_poles(self, at_s, poles=(0, 1, 2), until_s=9):
        for pole in poles:
            kept = self.amperes[pole] * during(until_s)
            stop_at_zero(self.amperes[pole], at_s)
            self.amperes[pole] += kept


def stop_at_zero(row, after_s):
    zeros = np.flatnonzero((row[:-1] * row[1:] <= 0) & during(after_s)[:-1])
    row[zeros[0] + 1 if len(zeros) else len(row) :] = 0


def fault_currents(kind, size, angle=-1.4):
    phasors, phases = size * np.exp(1j * angle) * TURNS, ["ABC".index(letter) for letter in kind.rstrip("G")]
    if len(kind) == 2:
        loop = (phasors[phases[0]] - phasors[phases[1]]) / np.sqrt(3)
        return loop * (np.eye(3)[phases[0]] - np.eye(3)[phases[1]])
    return phasors * np.isin(range(3), phases)


def short_circuit(bay):
    rng, size = bay.rng, between(bay.rng, 1.5, 70)
    kind, end_s = rng.choice(FAULTS), bay.start_s + between(rng, 0.02, 1.2)
    source_ohm = 1j * VOLTS * between(rng, 0.02, 0.9) / size * rng.choice([1, -1], p=[0.8, 0.2])
    added = fault_currents(kind, size, rng.uniform(-1.5, -0.4)) * np.sign(source_ohm.imag)
    bay.draw(added, bay.start_s, end_s, source_ohm)
    if rng.random() < 0.25:
        later = fault_currents("ABC", size) * np.sign(source_ohm.imag) - added
        bay.draw(later, rng.uniform(bay.start_s + 0.01, end_s), end_s, source_ohm)
    bay.trip_s = end_s - 0.04 if rng.random() < 0.6 else None
    return added, end_s, source_ohm


def tripped_fault(bay):
    rng, (added, end_s, source_ohm) = bay.rng, short_circuit(bay)
    again_s, sequel = end_s + between(rng, 0.04, 0.5), rng.choice(["open", "one pole", "recloses", "onto it", "fed"])
    poles = np.flatnonzero(added) if sequel == "one pole" else range(3)
    bay.open_poles(end_s, poles, 9 if sequel in ("open", "fed") else again_s)
    if sequel == "onto it" and again_s < 0.9:
        bay.draw(added, again_s, again_s + 0.08, source_ohm)
        bay.open_poles(again_s + 0.08)
    elif sequel == "fed":
        bay.volts -= bay.wave(source_ohm * added) * during(end_s + 0.005, again_s)
    elif sequel == "open" and rng.random() < 0.5:
        bay.volts *= np.exp(-np.maximum(TIME_S - end_s, 0) / between(rng, 0.002, 0.2))


def breaker_defect(bay):
    rng, (added, end_s, source_ohm) = bay.rng, short_circuit(bay)
    pole = int(rng.integers(3))
    bay.open_poles(end_s, set(range(3)) - {pole})
    if rng.random() < 0.5:
        bay.open_poles(end_s + between(rng, 0.01, 0.3), [pole])
    else:
        bay.open_poles(end_s, [pole])
        again_s = min(end_s + rng.uniform(0.015, 0.12), 0.99)
        bay.draw(np.abs(added).max() * np.eye(3)[pole], again_s, again_s + rng.uniform(0.005, 0.05), 0 * source_ohm)


def earth_fault(bay):
    rng, phase, end_s = bay.rng, int(bay.rng.integers(3)), bay.start_s + between(bay.rng, 0.04, 1.5)
    shift = -VOLTS * TURNS[phase] * rng.uniform(0.15, 1) * np.exp(1j * rng.uniform(-0.4, 0.4)) * np.ones(3)
    bay.volts += bay.wave(shift) * during(bay.start_s, end_s)
    residual = shift / VOLTS * between(rng, 0.01, 0.6) * np.exp(1j * rng.choice([1.57, -1.57, 3.0, 2.0]))
    bay.amperes += bay.wave(residual) * during(bay.start_s, end_s)
    if rng.random() < 0.3:
        bay.open_poles(rng.uniform(bay.start_s + 0.05, end_s + 0.05))


def motor_start(bay):
    rng, size = bay.rng, between(bay.rng, 3, 45)
    run_up = 1 / (1 + np.exp((TIME_S - bay.start_s - between(rng, 0.1, 1.5)).clip(-1, 1) / between(rng, 0.004, 0.06)))
    added = size * np.exp(-1j * rng.uniform(0.7, 1.45)) * TURNS
    bay.draw(added, bay.start_s, 9, 1j * VOLTS * rng.uniform(0.01, 0.3) / size, 0.15 + 0.85 * run_up)


def energisation(bay):
    rng, since_s = bay.rng, np.maximum(TIME_S - bay.start_s, 0)
    flux = bay.wave(TURNS * [1, -1, rng.choice([1, -1])]) / np.sqrt(2) - rng.uniform(0.1, 0.8)
    pulses = np.maximum(flux, 0) * np.array([[1], [-0.6], [0.3]]) * np.exp(-since_s / between(rng, 0.03, 1))
    bay.amperes += between(rng, 1, 40) * pulses * during(bay.start_s)
    if rng.random() < 0.3:
        bay.volts *= during(bay.start_s)


def switching(bay):
    rng, choice = bay.rng, bay.rng.choice(["step", "off", "on", "one phase", "harmonics", "burst"])
    if choice == "step":
        bay.draw(between(rng, 0.1, 8) * np.exp(1j * rng.uniform(-3, 3)) * TURNS, bay.start_s, 9, 0.05j)
    elif choice == "on":
        bay.amperes *= during(bay.start_s)
        bay.volts *= during(bay.start_s) if rng.random() < 0.5 else 1
    elif choice == "harmonics":
        order, span = rng.choice([0.4, 2, 5]), during(bay.start_s, bay.start_s + between(rng, 0.05, 1))
        bay.amperes += bay.wave(between(rng, 0.2, 4) * TURNS, span, order)
        bay.volts += bay.wave(between(rng, 1, 25) * TURNS, span, order)
    elif choice == "burst":
        bay.amperes += bay.wave(between(rng, 0.01, 1) * np.eye(3)[0], during(bay.start_s, bay.start_s + 0.12))
    else:
        bay.open_poles(bay.start_s, range(3) if choice == "off" else [1])
        bay.amperes *= 1 + during(bay.start_s) * rng.choice([0, 0.3])


def supply(bay):
    rng, span = bay.rng, during(bay.start_s, bay.start_s + between(bay.rng, 0.02, 1.5))
    level = rng.choice([0.02, 0.3, 0.6, 0.8, 0.87, 0.93, 1.07, 1.15, 1.3])
    change = 1 + (level - 1) * span * rng.choice([[1, 1, 1], [1, 0, 0], [0, 1, 1]], p=[0.6, 0.2, 0.2])[:, None]
    bay.volts *= change
    bay.amperes *= change ** rng.choice([1, 1, 0, -0.3])
    if level < 0.9 and rng.random() < 0.3:
        bay.draw(-bay.load * rng.uniform(1, 4), bay.start_s, bay.start_s + rng.uniform(0.02, 0.1), 0)


def slow_change(bay):
    rng, since_s = bay.rng, np.maximum(TIME_S - bay.start_s, 0)
    choice = rng.choice(["swing", "frequency", "tree", "creep"])
    if choice == "frequency":
        bay.angle = bay.angle + 2 * np.pi * rng.uniform(-2, 2) * (since_s**2 if rng.random() < 0.6 else TIME_S)
        bay.amperes, bay.volts = bay.wave(bay.load), bay.wave(VOLTS * TURNS)
    elif choice == "swing":
        swing = np.sin(np.pi * between(rng, 0.7, 5) * since_s) ** 2
        bay.amperes += bay.wave(between(rng, 1, 12) * TURNS, swing)
        bay.volts -= bay.wave(rng.uniform(-2, 25) * TURNS, swing)
    elif choice == "tree":
        growing = np.minimum(since_s / between(rng, 0.1, 0.8), 1) * during(0, rng.uniform(0.6, 1.3))
        bay.amperes += bay.wave(between(rng, 0.5, 10) * TURNS * np.eye(3)[rng.integers(3)], growing)
    else:
        bay.volts *= 1 - rng.uniform(-0.2, 0.4) * since_s
        bay.amperes *= 1 + rng.uniform(-0.5, 3) * since_s


def miswiring(bay):
    rng, phase = bay.rng, int(bay.rng.integers(3))
    if rng.random() < 0.7:
        short_circuit(bay)
    rows, choice = (bay.amperes, bay.volts)[rng.integers(2)], rng.choice(["gain", "lost", "swap", "turn", "rail"])
    if choice == "gain":
        rows[phase] *= rng.choice([-1, -1, 0.1, 0.5, 0.7, 0.8, 0.9, 1.5])
    elif choice == "lost":
        rows[phase] *= 1 - rng.uniform(0.5, 1) * during(bay.start_s / 2 + 0.05)
    elif choice == "rail":
        rows[phase] = np.where(during(bay.start_s + 0.1), 1.2 * np.abs(rows).max(), rows[phase])
    else:
        rows[:] = rows[[0, 2, 1] if choice == "swap" else [1, 2, 0]]


STORIES = (
    *(short_circuit, tripped_fault) * 2,
    *(breaker_defect, earth_fault, motor_start, energisation, switching, supply, slow_change, miswiring),
)


def recorded(bay):
    """Return the bay as one of several kinds of recorder has it."""
    rng, noise = bay.rng, bay.rng.normal(0, 1, (2, 3, len(TIME_S)))
    amperes, volts = bay.amperes + 0.004 * noise[0], bay.volts + 0.04 * noise[1]
    ratio = (1000, 5) if rng.random() < 0.7 else (1, 1)
    currents, voltages = channels("I{}", amperes, ratio=ratio), channels("V{}", volts, "V", VT)
    residual = channels("IN", [amperes.sum(0) * rng.choice([1, 1, 1, 3])], ratio=ratio)
    lines = (
        replace(one, name=name)
        for one, name in zip(channels("V{}", volts - volts[[1, 2, 0]], "V", VT), ("VAB", "VBC", "VCA"), strict=True)
    )
    sets = {
        "whole": currents + voltages,
        "with a residual": currents + residual + voltages,
        "no voltages": currents,
        "two CTs": currents[::2] + voltages,
        "lone": currents[:1],
        "no currents": voltages,
        "between lines": currents + tuple(lines),
    }
    analog = sets[rng.choice(list(sets), p=[0.42, 0.13, 0.22, 0.06, 0.06, 0.05, 0.06])]
    status = (
        (StatusChannel("TRIP", during(bay.trip_s)), StatusChannel("52A", ~during(bay.trip_s + 0.05)))
        if bay.trip_s
        else ()
    )
    return record_with(analog, status=status)


def synthetic(seed):
    rng = np.random.default_rng([1, seed])
    load = rng.choice([0, 0.5, 2, 4], p=[0.12, 0.28, 0.4, 0.2]) * np.exp(-0.4j) * TURNS
    start_s = rng.uniform(0.05, 0.3) if rng.random() < 0.88 else -0.004
    bay = Bay(rng, start_s, load, 2 * np.pi * (50 + rng.normal(0, 0.05)) * TIME_S + rng.uniform(0, 7))
    bay.amperes, bay.volts = bay.wave(load), bay.wave(VOLTS * TURNS)
    story = STORIES[seed % len(STORIES)]
    story(bay)
    return story.__name__, recorded(bay)


def simulated(seed):
    """Return a record from the simulator of plant, through healthy CTs or through saturating ones."""
    rng, is_healthy = np.random.default_rng([2, seed]), seed % 2
    kinds = stations.HEALTHY_SET_KINDS if is_healthy else stations.SATURATED_KINDS[:-2]
    kind = kinds[seed // 2 % len(kinds)]
    return kind, (stations.healthy_set if is_healthy else stations.saturated_set)(rng, kind).record()


def findings(seed):
    """Return what desat says happened in one record."""
    story, record = simulated(seed // 4) if seed % 4 == 3 else synthetic(seed - seed // 4)
    analysis = analyse(record)
    reply = faults(analysis)

    def told(event):
        stages = [[stage["start_s"], stage["type"], stage["current"]["corrected"]] for stage in event["stages"]]
        poles = [[pole[key] for key in ("start_s", "end_s", "opened_s", "reclosed_s")] for pole in event["poles"]]
        figures = [event[key] for key in ("start_s", "end_s", "trip_s", "breaker_s", "where")]
        return [event["headline"], event["evidence"], *figures, event["current"]["recorded"], stages, poles]

    return {
        "story": story,
        "summary": reply["summary"],
        "events": list(map(told, reply["faults"] + reply["other_events"])),
        "defects": [[one["kind"], one["start_s"], one["evidence"]] for one in reply["defects"]],
        "checks": [one["evidence"] for one in reply["instrument_check"]["checks"][1:]],
        "segments": [
            [[one.assessment.name, one.start_s, one.end_s] for one in channel.segments[:6]]
            for channel in analysis.channels
            if channel.segments
        ],
    }
