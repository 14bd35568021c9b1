"""The findings against the simulator's truth: differential verdicts, fault type, location and the CT's knee."""

import math
from dataclasses import replace

import numpy as np

from desat.core.analysis import analyse
from desat.core.ct_sizing.duty import duty_of
from desat.core.ct_sizing.settings import CtData
from desat.core.errors import DesatError
from desat.core.records.record import AnalogChannel, Record
from desat.core.scripting.records import faults
from desat.core.scripting.replays import differential
from desat.models.simulation import grid, plant, stations
from desat.models.simulation.cases import burden_for
from desat.models.simulation.cores import AREA_M2, KNEE_T, TURNS
from desat.models.simulation.primary import log_uniform
from desat.models.simulation.wiring import any_wiring
from tests.benchmarks import trials
from tests.benchmarks.markdown import table

ZONE_CASES, LINE_CASES = 150, 200
ZONES = [(place, plant_) for place in ("external", "internal") for plant_ in ("line", "bus", "transformer")]
ENERGISATION = ("energisation", "transformer")


def through_cts(rng, primary, recorder, severities=(0.8, 9.0)):
    peak_a = np.ptp(primary.currents, axis=1).max() / 2 + 1e-3
    own = any_wiring(rng, "star", burden_for(log_uniform(rng, *severities), peak_a, 50))
    return stations.recorded(rng, primary, own, recorder, 50)


def record_of(ends, signal, ratio=1000.0):
    analog = [
        AnalogChannel(
            f"I{letter} end {n}", "A", np.array(getattr(phase, signal)), primary=5 * ratio, secondary=5, side="S"
        )
        for n, end in enumerate(ends)
        for letter, phase in zip("ABC", end.phases, strict=True)
    ]
    if ends[0].voltages is not None:
        analog += [
            AnalogChannel(f"V{p}", "V", np.array(row), side="P") for p, row in zip("ABC", ends[0].voltages, strict=True)
        ]
    return Record(ends[0].phases[0].cycles / 50, tuple(analog), frequency_hz=50)


def any_fault(rng):
    line = grid.any_line(rng)
    return grid.solve(line, line.steps[-1].at + 4)


def zone_primaries(rng, place, plant_):
    if place == "energisation":
        inrush = stations.scaled(plant.energisation(rng, 20), log_uniform(rng, 3, 25))
        # Any load passes through.
        return [
            replace(inrush, currents=inrush.currents - steady(inrush.currents)),
            replace(inrush, currents=0 * inrush.currents),
        ]
    fault = any_fault(rng)
    gain = (
        2 * log_uniform(rng, 25, 150) / max(np.ptp(end.currents, axis=1).max() for end in (fault.local, fault.remote))
    )
    near = fault.local.mixed(gain * np.eye(3))
    far = fault.remote.mixed(gain * np.eye(3)) if place == "internal" else near.mixed(-np.eye(3))
    if plant_ == "bus":
        share = rng.uniform(0.2, 0.8)
        return [near, far.mixed(share * np.eye(3)), far.mixed((1 - share) * np.eye(3))]
    return [near.mixed(plant.DELTA.T / math.sqrt(3)) if plant_ == "transformer" else near, far]


def steady(currents):
    """The first cycle, repeated."""
    return np.tile(currents[:, : grid.STEPS_PER_CYCLE], math.ceil(currents.shape[1] / grid.STEPS_PER_CYCLE))[
        :, : currents.shape[1]
    ]


def zone_trial(key):
    """Whether it trips: with perfect CTs, as recorded and as corrected."""
    (place, plant_), rng = key[0], trials.generator("zone", *key)
    recorder, primaries = stations.set_recorder(rng), zone_primaries(rng, place, plant_)
    stressed = rng.integers(len(primaries)) * (place != "energisation")
    ends = [
        through_cts(rng, own, recorder, (0.8, 9.0) if n == stressed else (2.0, 60.0)) for n, own in enumerate(primaries)
    ]
    nameplate = {"vector_group": "Dyn11", "kv": (1, 1)} if plant_ == "transformer" else {}

    def trips(signal):
        try:
            found = differential(analyse(record_of(ends, signal)), range(0, 3 * len(ends), 3), **nameplate)
        except DesatError:  # a phase that carries only an offset is not taken for a current
            return None, None
        return found["recorded"]["trips"], found["corrected"]["trips"]

    return trips("true")[0], *trips("measured")


def zone_row(name, results):
    perfect, *others = zip(*results, strict=True)
    return ", ".join(name), len(results), *(own.count(True) for own in (perfect, *others)), others[1].count(None)


def line_trial(key):
    """Whether the type and times are right; then each location's error and uncertainty, over the line's length."""
    rng = trials.generator("line", *key)
    fault, recorder = any_fault(rng), stations.set_recorder(rng)
    gain, line = 2 * log_uniform(rng, 25, 150) / np.ptp(fault.local.currents, axis=1).max(), fault.line
    near, far = (
        analyse(record_of([through_cts(rng, end.mixed(gain * np.eye(3)), recorder)], "measured", 1 / gain))
        for end in (fault.local, fault.remote)
    )
    data = {"z1": line.impedance[0], "z0": line.impedance[1], "length_km": 1.0}
    alone, both = ((faults(near, **data, remote=own)["faults"] or [{}])[0] for own in (None, far))
    start_s, end_s = ((at + recorder.delay_cycles) / 50 for at in (fault.inception, fault.cleared))
    timely = abs(alone.get("start_s", 9) - start_s) < 0.003 and abs((alone.get("end_s") or 9) - end_s) < 0.008
    places = [
        [(own.get("distance_km") or {}).get(case) for case in ("recorded", "corrected", "uncertainty")]
        for own in (alone, both)
    ]
    return alone.get("type") == line.fault, timely, np.abs(np.array(places, float) - [line.position, line.position, 0])


def location_tables(results):
    typed, timely, errors = map(np.array, zip(*results, strict=True))
    rows = []
    for name, own in zip(("One end", "Both ends"), 100 * errors.swapaxes(0, 1), strict=True):
        own = own[np.isfinite(own).all(1)]
        sizes = (f"{own[:, k].mean():.2f} / {np.median(own[:, k]):.2f} %" for k in (0, 1))
        rows.append((name, len(own), *sizes, f"{100 * (own[:, 1] <= own[:, 2]).mean():.0f} %"))
    words = f"Of {len(results)} faults, {typed.sum()} get the right type, and {timely.sum()} the right times.\n\n"
    return words + table(("From", "Located", "As recorded", "Corrected", "Within the stated uncertainty"), rows)


def duty_trial(key):
    """The errors of the knee voltage, of the remanence and of the knee that was needed; NaN where none is given."""
    rng = trials.generator("duty", *key)
    primary = stations.scaled(any_fault(rng).local, log_uniform(rng, 25, 150))
    case = through_cts(rng, primary, stations.set_recorder(rng), (0.4, 6.0))
    k, wiring = int(np.ptp(primary.currents, axis=1).argmax()), case.wiring
    own = primary.currents[k]
    driving = wiring.impedance_ohm.real * (own + wiring.neutral_share * primary.currents.sum(0))
    found = duty_of(analyse(record_of([case], "measured")), k, CtData(burden_ohm=driving @ own / (own @ own)))
    if isinstance(found, str):
        return [np.nan] * 3
    knee_t = np.interp(0.05 * np.abs(case.phases[k].true).max(), wiring.curve_a, np.linspace(0, 3, len(wiring.curve_a)))
    knee_v = 100 * math.pi * TURNS * AREA_M2 * wiring.sizes[k] * knee_t / math.sqrt(2)
    flux = 2 * math.pi * np.cumsum(driving) / grid.STEPS_PER_CYCLE
    flux += wiring.impedance_ohm.imag * own - flux[: grid.STEPS_PER_CYCLE].mean()
    needed = found.needed_knee_v * math.sqrt(2) / np.abs(flux).max() - 1
    if found.remanence is None:
        return [np.nan, np.nan, needed]
    return [found.measured_knee_v / knee_v - 1, found.remanence - wiring.remanences[k] * KNEE_T / knee_t, needed]


def duty_table(results):
    names = (
        "Knee voltage, and the current that saturates",
        "Remanence, in points of the knee",
        "The knee that the fault needed",
    )
    columns = (100 * np.abs(own[np.isfinite(own)]) for own in np.transpose(results))
    rows = [
        (name, len(own), *(f"{at:.1f} %" for at in np.percentile(own, [50, 90])))
        for name, own in zip(names, columns, strict=True)
    ]
    return table(("Figure", f"Given, of {len(results)}", "Median error", "90th percentile"), rows)


def measure(options):
    zones = trials.on_all_cores(zone_trial, [*ZONES, ENERGISATION], ZONE_CASES)
    headings = ("Event", "Cases", "Trips with perfect CTs", "As recorded", "Corrected", "Cannot be judged")
    return {
        "differential": table(headings, [zone_row(*own) for own in zones.items()]),
        "location": location_tables(trials.on_all_cores(line_trial, ["line"], LINE_CASES)["line"]),
        "duty": duty_table(trials.on_all_cores(duty_trial, ["star"], LINE_CASES)["star"]),
    }
