from dataclasses import replace

import numpy as np
import pytest

from desat.core.analysis import analyse
from desat.core.incident.alignment import align
from desat.core.investigation import Investigation
from desat.core.measuring.loops import LOOPS
from desat.core.measuring.phasors import Meter
from desat.core.protection import words
from desat.core.protection.elements.differential import Characteristic, restraint_of
from desat.core.protection.makers.generic.distance import DistanceSettings, inside
from desat.core.protection.makers.generic.overcurrent import OvercurrentSettings, travel_of
from desat.core.protection.makers.generic.proposal import propose_zone
from desat.core.protection.makers.generic.zone import End, two_channels
from desat.core.records.edits import ChannelEdits, Edits
from desat.core.records.record import Instant
from desat.core.review.model import OtherRecord, Review
from desat.core.scripting.replays import differential, distance, earth_fault, overcurrent
from tests.builders import fault, record_of
from tests.stations import LINE, balanced, channels, cts, line_fault, record_with, recorded, stamped, waves

LINE_DATA = {"z1": complex(*LINE.z1), "z0": complex(*LINE.z0), "length_km": LINE.length_km}
LOAD, THROUGH = balanced(2), waves(30j, -30j, 0, start=210)


def verdicts(outline):
    return outline["recorded"]["trips"], outline["corrected"]["trips"]


def replayed(analysis, others=(), **review):
    return Investigation(analysis, Review(**review), others).replay(next(iter(review)))


def zone(*ends):
    return analyse(record_with(tuple(own for n, rows in enumerate(ends) for own in channels(f"I{{}} W{n}", rows))))


def test_an_external_fault_trips_only_as_recorded(demo):
    replay = replayed(demo, differential=two_channels(0, End(4)))
    assert replay.readings("recorded").characteristic.pickup == 1.5
    assert replay.recorded.trip_s > demo.channels[0].segments[0].start_s
    assert (replay.effect, words.blamed_names(replay)) == ("false trip", ["IA"])
    assert words.answer(replay).endswith(
        "Without saturation it does not trip. Saturation of the CT of IA caused the trip."
    )


def test_an_internal_fault_still_trips():
    case = fault()
    replay = replayed(analyse(record_of(IA=case.measured, IB=0.3 * case.true)), differential=two_channels(0, End(1), 5))
    assert replay.corrected.trip_s == replay.recorded.trip_s == pytest.approx(0.065, abs=0.004)


def test_a_verdict_on_segments_left_as_recorded_says_so(demo):
    rejected = analyse(demo.record, Edits().with_channel(0, ChannelEdits().with_span("reject", 0, 1)), previous=demo)
    assert "a doubtful current was left as recorded" in differential(rejected, [0, 4])["verdict"]


def test_a_verdict_that_changes_within_the_band_says_so(demo):
    highest = np.nanmax(demo_magnitude(demo))
    assert "within the band" in overcurrent(demo, 0, highest - 1e-3)["verdict"]
    assert "within the band" not in overcurrent(demo, 0, highest / 2)["verdict"]


def demo_magnitude(demo):
    return np.abs(Meter.of(demo.record, 50).phasors(demo.channels[0].values))


def test_the_restraints_and_the_two_slopes():
    ends = np.array([10, -6, 2j])
    rules = ("sum", "half the sum", "largest", "difference")
    assert [restraint_of(ends, rule) for rule in rules] == pytest.approx([18, 9, 10, abs(16 - 2j)])
    assert Characteristic(1, 0.25, 0.5, 8).threshold(np.array([2, 6, 20])) == pytest.approx([1, 1.5, 8])


def test_a_bus_of_three_feeders():
    outside = zone(LOAD + THROUGH, -0.4 * (LOAD + THROUGH), -0.6 * (LOAD + THROUGH))
    on_it = zone(LOAD + THROUGH, -0.4 * (LOAD - THROUGH), -0.6 * LOAD)
    assert [verdicts(differential(own, [0, 3, 6])) for own in (outside, on_it)] == [(False, False), (True, True)]


@pytest.mark.parametrize(("group", "clock", "shift"), [("Dyn11", 11, -1), ("YNd1", 1, 1)])
def test_a_transformers_ratio_and_clock_by_nameplate_or_from_the_load(group, clock, shift):
    low = LOAD + waves(30j, 0, 0, start=210)
    analysis = zone((low - np.roll(low, -shift, 0)) / np.sqrt(3) / 2, -low)
    named = differential(analysis, [0, 3], vector_group=group, kv=(440, 220))
    assert (verdicts(named), named["recorded"]["peak_operating"]) == ((False, False), pytest.approx(0, abs=1e-6))
    assert propose_zone(analysis).settings.ends[1] == End(3, 0, False, pytest.approx(0.5), clock)


def test_inrush_is_blocked_unless_it_reaches_the_unrestrained_stage():
    time = np.arange(800) / 40
    pulses = 20 * np.maximum(np.exp(-time / 90) - 1.1 - np.cos(2 * np.pi * time), 0) * (time > 3)
    analysis, nameplate = zone(np.outer([1, -0.5, -0.5], pulses), 0 * LOAD), {"vector_group": "Yy0", "kv": (1, 1)}
    changes = ({}, {"second_harmonic": None}, {"unrestrained": 0.5})
    assert [verdicts(differential(analysis, [0, 3], **nameplate, **own))[0] for own in changes] == [False, True, True]


def test_a_machine_whose_cts_face_one_way_and_cover_two_phases():
    analysis = zone(LOAD + THROUGH, (LOAD + THROUGH)[:2])
    found = differential(analysis)
    assert verdicts(found) == (False, False)
    assert "inverted" in found["description"]
    assert any("Only phases A and B" in note for note in found["notes"])


def test_an_element_that_operates_on_load_is_set_wrongly():
    analysis = zone(LOAD + THROUGH, LOAD + THROUGH)
    replay = replayed(analysis, differential=two_channels(0, End(3), 1))
    assert (replay.recorded.trips, overcurrent(analysis, 0, 1)["recorded"]["trips"]) == (None, None)
    assert "a setting is wrong" in words.answer(replay)


def end_at(rate, delay_s, scale, ratio, unit, **more):
    record = record_of(rate, IA=scale * np.cos(100 * np.pi * (np.arange(rate // 5) / rate + delay_s)))
    channel = replace(record.analog[0], primary=ratio, secondary=1, side="S" if unit == "A" else "P", unit=unit)
    return analyse(replace(record, analog=(channel,), start=Instant(None, round(delay_s * 1e9)), **more))


def test_a_second_record_is_aligned_by_its_timestamps_and_matched_by_its_ratio():
    near, far = end_at(2000, 0, 10, 400, "A"), end_at(1200, 0.0133, -4, 800, "kA")
    aligned, reversed_, apart = (
        replayed(near, [align(near, far, OtherRecord("", shift))], differential=two_channels(0, End(0, 1)))
        for shift in (0, 10, 900)
    )
    assert np.nanmax(aligned.readings("recorded").operating) < 1e-6
    assert np.nanmax(reversed_.readings("recorded").operating) > 14
    assert (apart.recorded.trips, apart.recorded.doubt) == (None, "unmeasurable")


def test_time_zones_and_the_shift_that_aligns_inceptions():
    record = replace(stamped(recorded(line_fault().local)[0], "North"), time_codes=("0", "0", "0", "0"))
    near, later = analyse(record), replace(record, start=record.start.later(19800.005))
    assert align(near, analyse(replace(later, time_codes=("+5h30", "0", "0", "0")))).lead_s == pytest.approx(0.005)
    assert align(near, analyse(later)).inception_shift_ms == pytest.approx(-19800005)


def test_restricted_earth_fault():
    phases = LOAD + waves(20j, 0, 0, start=210)
    outside, within = (
        analyse(record_with(channels("I{}", phases) + channels("Neutral I", [k * phases.sum(0)]))) for k in (-1, 0.5)
    )
    assert [verdicts(earth_fault(own, "IA", 3))[0] for own in (outside, within)] == [False, True]


@pytest.mark.parametrize(
    ("curve", "expected_s"),
    [
        ("IEC standard inverse", 2.971),
        ("IEC very inverse", 1.5),
        ("IEC extremely inverse", 0.808),
        ("IEEE very inverse", 0.689),
        ("Definite time", 1),
        ("Instantaneous", 0),
    ],
)
def test_operating_times_at_ten_times_the_pickup(curve, expected_s):
    time_s = np.arange(4000) / 1000
    travel = travel_of(time_s, np.full(4000, 50.0), np.ones(4000, bool), OvercurrentSettings(0, 5, curve, 1))
    assert time_s[(travel >= 1).argmax()] == pytest.approx(expected_s, abs=0.002)


def test_a_missing_sample_does_not_reset_the_timer_and_too_few_give_no_verdict():
    (whole,) = waves(50, start=100)
    gapped = np.where(np.arange(800) == 250, np.nan, whole)
    times = [overcurrent(analyse(record_of(IA=own)), 0, 5, "iec-very")["recorded"]["trip_s"] for own in (whole, gapped)]
    assert times[1] == pytest.approx(times[0], abs=0.001)
    assert verdicts(overcurrent(analyse(record_of(250, IA=whole[::8])), 0, 5)) == (None, None)
    assert verdicts(overcurrent(analyse(record_of(IA=whole)), 0, 5, "iec-very", dial=1)) == (None, None)


def test_saturation_delays_an_inverse_element():
    case = fault()
    found, true = (
        overcurrent(analyse(record_of(IA=own)), 0, 5, "iec-very", dial=0.03) for own in (case.measured, case.true)
    )
    assert found["corrected"]["trip_s"] == pytest.approx(true["recorded"]["trip_s"], abs=0.001)
    assert found["delay_s"] > 0.02
    assert "delayed" in found["verdict"]


@pytest.mark.parametrize("measured", ["phases", "residual"])
def test_direction(measured):
    analysis = analyse(recorded(line_fault("BG").local)[0])
    found = [
        verdicts(overcurrent(analysis, 0, 12, measured=measured, direction=own))[0] for own in ("forward", "reverse")
    ]
    assert found == [True, False]


def test_the_zones_shapes():
    points, reach = np.array([1 + 39j, 1 + 41j, 15 + 38j, 25 + 5j, -1 - 5j]), 40j
    assert inside(points, reach, DistanceSettings(0)).tolist() == [1, 0, 0, 0, 0]
    assert inside(points, reach, DistanceSettings(0, "quadrilateral")).tolist() == [1, 0, 1, 0, 0]
    assert inside(points, -reach, DistanceSettings(0, "quadrilateral")).tolist() == [0, 0, 0, 0, 1]


@pytest.mark.parametrize(("kind", "row"), [("AG", "AG"), ("BC", "BC"), ("ABC", "CA")])
def test_a_solid_faults_loop_measures_the_line_up_to_it(kind, row):
    analysis = analyse(recorded(line_fault(kind, 0.6, ohm=0.01).local)[0])
    loops = replayed(analysis, distance=DistanceSettings(0), line=LINE).readings("recorded").loops
    assert loops[LOOPS.index(row), 320] == pytest.approx(0.6 * complex(*LINE.z1), rel=0.02)


def test_zones_reach_and_saturation_makes_them_under_reach():
    beyond = distance(analyse(recorded(line_fault("BC", 0.9).local)[0]), zones=[(0.8, 0), (1.2, 0.04)], **LINE_DATA)
    assert beyond["recorded"]["zone"] == 2
    saturated = distance(analyse(recorded(line_fault("AG", 0.6).local, cts(6.0))[0]), **LINE_DATA)
    assert saturated["corrected"]["zone"] == 1
    assert saturated["under_reach"] > 0.3


def test_a_bus_with_a_small_unmeasured_load_is_set_above_it():
    found = differential(zone(LOAD + THROUGH, 0.25 * LOAD - THROUGH / 2, -0.3 * LOAD - THROUGH / 2), [0, 3, 6])
    assert (verdicts(found), found["pickup"]) == ((False, False), pytest.approx(2.85, abs=0.06))
    assert "unmeasured load" in found["notes"][0]
