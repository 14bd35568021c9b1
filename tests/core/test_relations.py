"""Kirchhoff's law finds saturation, corrects it and checks the correction, and never hides a real current."""

from dataclasses import replace

import numpy as np
import pytest

from desat.core.analysis import analyse
from desat.core.correction.assess.windows import AssessedWindow, left_for_review
from desat.core.correction.assessment import Assessment
from desat.core.correction.relations.enforce import held_to
from desat.core.correction.results import FitWindow
from desat.core.export.reply import correction_reply
from desat.core.findings.balances import balance_words
from desat.core.measuring.offsets import standing_offsets
from desat.core.measuring.phasors import compensation
from desat.core.records.edits import ChannelEdits, Edits, SpanEdit
from desat.core.records.record import AnalogChannel
from desat.models.simulation import plant, stations
from desat.models.simulation.motor import Motor
from desat.models.simulation.motor_demo import motor_record
from desat.models.simulation.primary import STEPS_PER_CYCLE, timeline
from desat.models.simulation.recorder import Recorder
from tests.benchmarks.trials import generator
from tests.builders import rms_error
from tests.stations import balanced, channels, cts, record_with, waves
from tests.waves import noisy

RECORD, TRUE = motor_record()
ROWS = np.array([channel.values for channel in RECORD.analog])


def of_rows(*sets, rate=1200, **more):
    analog = tuple(channel for at, rows in enumerate(sets) for channel in channels(f"I{{}} bay {at + 1}", rows, **more))
    return analyse(record_with(analog, rate))


def corrected(analysis):
    return np.array([correction.values for correction in analysis.channels])


def kinds(analysis):
    return sorted(relation.kind for relation in analysis.corrector.relations)


@pytest.fixture(scope="module")
def start():
    return analyse(RECORD)


@pytest.fixture(scope="module")
def star_point():
    return of_rows(ROWS[3:])


def test_a_motors_offset_wanders_from_phase_to_phase():
    currents = Motor().started(np.exp(2j * np.pi * timeline(60)), 0, 0)
    offsets = currents.reshape(3, 60, STEPS_PER_CYCLE).mean(2)[:, 12:]
    assert np.abs(currents.sum(0)).max() < 1e-9
    assert (offsets.max(1) > 0.05).all() and (offsets.min(1) < -0.05).all()


def test_both_ends_of_a_start_are_corrected_in_one_fit(start):
    assert rms_error(ROWS[3:], -TRUE) > 0.1
    assert rms_error(corrected(start), np.vstack([TRUE, -TRUE])) < 0.025
    assert {segment.status for correction in start.channels for segment in correction.segments} == {"corrected"}
    series = start.balances[0]
    assert (series.relation.kind, series.is_used) == ("series", True)
    assert series.recorded_share > 0.1 and series.corrected_share < 0.015
    assert correction_reply(start)["relations"][0]["channels"] == [0, 1, 2, 3, 4, 5]
    assert "not an independent check" in balance_words(start, series)


def test_one_end_alone_is_corrected_and_its_band_holds(star_point):
    assert rms_error(corrected(star_point), -TRUE) < 0.03
    for correction, true in zip(star_point.channels, -TRUE, strict=True):
        changed = correction.band > 0
        assert np.array_equal(correction.values[~changed], ROWS[3 + star_point.channels.index(correction)][~changed])
        assert (
            not changed.any() or np.mean(np.abs(correction.values - true)[changed] <= correction.band[changed]) > 0.85
        )


@pytest.mark.parametrize("cycles", [14, 25, 45])
def test_the_correction_does_not_depend_on_where_the_record_ends(star_point, cycles):
    shorter = corrected(of_rows(ROWS[3:, : 24 * cycles]))
    assert rms_error(shorter, corrected(star_point)[:, : 24 * cycles]) < 0.02


def test_standing_offsets_and_the_order_of_the_phases_change_nothing(star_point):
    offsets, order = np.array([[-6.0], [4.0], [9.0]]), [0, 2, 1]
    assert rms_error(corrected(of_rows(ROWS[3:] + offsets)) - offsets, corrected(star_point)) < 0.005
    assert rms_error(corrected(of_rows(ROWS[3:][order]))[order], corrected(star_point)) < 0.005


def test_a_healthy_start_is_left_alone():
    assert [correction.status for correction in of_rows(noisy(TRUE), noisy(-TRUE, seed=2)).channels] == ["clean"] * 6


@pytest.mark.parametrize(("first_cycle", "angle"), [(12, 0.0), (12, 1.6), (45, 3.0)])
def test_an_internal_fault_during_a_start_is_not_corrected_away(first_cycle, angle):
    cycles = np.arange(ROWS.shape[1]) / 24
    fault = 8 * np.sin(2 * np.pi * cycles + angle) * (cycles >= first_cycle) * (cycles < first_cycle + 6)
    analysis = of_rows(ROWS[:3] + [[0], [0], [1]] * fault, ROWS[3:])
    assert (corrected(analysis)[[2, 5]].sum(0) @ fault) / (fault @ fault) == pytest.approx(1, abs=0.2)


def test_a_span_that_the_analyst_adds_keeps_the_joint_fit(start):
    edits = Edits(channels=((3, ChannelEdits(spans=(SpanEdit("add", 0.1, 0.16),))),))
    edited = analyse(RECORD, edits, previous=start).channels[3]
    assert np.allclose(edited.values, start.channels[3].values)
    assert any(segment.start_s <= 0.1 and segment.end_s >= 0.159 for segment in edited.segments)


def test_inrush_that_saturates_a_ct_late_is_corrected():
    rng, recorder = np.random.default_rng(4), Recorder(36, 0.4, snr_db=55)
    primary = 10 * plant.three_wire_energisation(rng, 40).currents
    cycles, rows = recorder.sample(np.vstack([primary, cts(2.2, remanences=(0, 0, 0)).secondary(primary, 50)]))
    worst = int(np.abs(rows[:3] - rows[3:]).max(1).argmax())
    analysis = of_rows(recorder.digitise(rng, rows[3:]), rate=1800)
    assert np.abs(rows[:3] - rows[3:])[:, cycles < 8].max() < 0.4 and rms_error(rows[3 + worst], rows[worst]) > 0.3
    assert rms_error(analysis.channels[worst].values, rows[worst]) < 0.1
    assert {segment.cause for segment in analysis.channels[worst].segments} == {"inrush"}


def through(size=20, start=200):
    """A load of 1 A, and from sample `start` a three-phase fault."""
    return balanced(1) + balanced(size * 1j, start=start)


def test_load_alone_shows_no_relation():
    assert kinds(of_rows(noisy(balanced(1)), noisy(-balanced(1), seed=2), rate=2000)) == []


@pytest.mark.parametrize(
    ("far", "expected"),
    [
        (-through(), "series"),
        (through(), "series"),
        (-0.4 * compensation(1) @ through(), "transformer"),
        (-balanced(1) + balanced(12j, start=200), None),
    ],
)
def test_two_sets_are_related_only_while_the_fault_passes_through_both(far, expected):
    found = set(kinds(of_rows(noisy(through()), noisy(far, seed=2), rate=2000))) - {"three wires"}
    assert found == ({expected} - {None})


@pytest.mark.parametrize(("leaving", "is_found"), [(20, True), (0, False)])
def test_a_bus_balances_for_an_external_fault_only(leaving, is_found):
    feeders = [
        balanced(1) + balanced(12j, start=200),
        balanced(0.6j) + balanced(8j, start=200),
        -balanced(1 + 0.6j) - balanced(leaving * 1j, start=200),
    ]
    analysis = of_rows(*(noisy(rows, seed=at) for at, rows in enumerate(feeders)), rate=2000)
    assert ("bus" in kinds(analysis)) is is_found


def test_an_earth_fault_is_no_three_wire_circuit_but_balances_with_its_neutral():
    phases = noisy(balanced(1) + waves(20j, 0, 0, start=200))
    neutral = channels("IN", [noisy(-phases.sum(0), share=0.004, seed=3)])
    assert kinds(of_rows(phases, rate=2000)) == []
    # A neutral that agrees throughout is taken for the phases' sum, so this one's CT is a little out after the fault.
    neutral = (replace(neutral[0], raw=neutral[0].raw * np.where(np.arange(800) > 500, 1.5, 1)),)
    assert kinds(analyse(record_with(channels("I{}", phases) + neutral))) == ["neutral"]


def estimate(analysis, index, change, samples):
    """A window that adds `change` to some samples of a channel."""
    values, wrong = analysis.record.analog[index].values[:800], np.zeros(800, bool)
    wrong[samples] = True
    window = FitWindow(
        slice(0, 800), values, values + change * wrong, np.full(800, 1.0), values, ~wrong, (), "saturation"
    )
    return AssessedWindow(window, wrong, wrong, Assessment("accurate", error_bound=0.02))


@pytest.mark.parametrize(
    ("lost", "added", "outcome"),
    [(0.0, 0.8, "kept"), (0.0, 8.0, "review"), (8.0, 8.5, "kept"), (8.0, 19.0, "fitted again")],
)
def test_a_correction_that_makes_a_relation_worse_is_fitted_again_or_left(lost, added, outcome):
    rows, samples = noisy(through()), slice(400, 410)
    rows[0, samples] -= lost
    analysis = of_rows(rows, rate=2000)
    held = held_to(analysis.corrector.relations[0], {0: [estimate(analysis, 0, added, samples)], 1: [], 2: []})[0]
    (shown,) = (one for one in held if one.shaded.any())
    change = (shown.fit_window.rebuilt - rows[0])[samples].mean()
    assert shown.assessment.reason == ("adds differential" if outcome == "review" else None)
    assert change == pytest.approx(lost if outcome == "fitted again" else added, abs=0.1 * added)
    assert bool(shown.fit_window.references) is (outcome == "fitted again")


@pytest.mark.parametrize(("size", "is_doubted"), [(8, True), (2, False), (-8, False)])
def test_a_pulse_in_the_sum_at_a_cts_highest_flux_is_not_clean(size, is_doubted):
    time = np.maximum(np.arange(800) - 200, 0) / 40
    offsets = np.array([[20], [-10], [-10]]) * np.exp(-time / 8) * (time > 0)
    rows = noisy(balanced(1) + balanced(-20 / np.sqrt(2), start=200) + offsets)
    top = 360 + int(np.cumsum(rows[0])[360:400].argmax())
    rows[0, top - 5 : top + 2] -= size
    (relation,) = of_rows(rows, rate=2000).corrector.relations
    held = held_to(relation, {0: [], 1: [], 2: []})
    assert [one.assessment.reason for one in held[0]] == ["unbalanced"] * is_doubted


@pytest.mark.parametrize(("offset", "start", "expected"), [(1.0, 200, 1.0), (0.2, 200, 0.0), (1.0, 0, 0.0)])
def test_a_standing_offset_is_measured_before_the_event(offset, start, expected):
    found = standing_offsets(np.arange(800) / 40, list(through(start=start) + offset))
    assert found == pytest.approx([expected] * 3, abs=0.01)


@pytest.mark.parametrize("pattern", ["ICD{}", "dI{}", "IOP{}", "IRT{}", "I_CD_{}"])
def test_a_relays_own_differential_is_no_ct_by_its_name(pattern):
    analysis = analyse(record_with(channels("I{}", noisy(through())) + channels(pattern, noisy(balanced(0.1)))))
    assert [correction.status for correction in analysis.channels] == ["clean"] * 3 + ["skipped"] * 3


def rounded(pattern, rows, step=0.02):
    return tuple(
        AnalogChannel(pattern.format(p), "A", np.rint(row / step), step) for p, row in zip("ABC", rows, strict=True)
    )


@pytest.mark.parametrize("is_computed", [True, False])
def test_a_set_that_is_exactly_the_sum_of_two_others_has_no_cts(is_computed):
    first, second = noisy(through()), noisy(balanced(2j) - 0.5 * through(), seed=2)
    inputs = rounded("I{} one", first) + rounded("I{} two", second)
    values = np.array([channel.values for channel in inputs])
    total = values[:3] + values[3:] if is_computed else first + second
    analysis = analyse(record_with(inputs + rounded("I{} three", total)))
    assert (analysis.channels[6].status == "skipped") is is_computed
    assert len(analysis.circuits.current_sets) == 3 - is_computed


def test_a_phase_that_is_computed_from_the_other_two_is_recomputed():
    time = timeline(16)
    since = np.maximum(time - 4, 0)
    angles = 2 * np.pi * since - 2 * np.pi * np.arange(3)[:, None] / 3
    primary = 60 * (np.cos(angles[:, :1]) * np.exp(-since / 3) - np.cos(angles)) + 2 * np.sin(
        2 * np.pi * time - angles[:, :1]
    )
    _, rows = Recorder(40, 0.4).sample(np.vstack([primary, cts(2.0, neutral_share=0).secondary(primary, 50)]))
    a, _, c = np.rint(noisy(rows[3:]) / 0.02) * 0.02
    analysis = analyse(record_with(rounded("I{}", [a, -a - c, c])))
    assert {window.basis for window in analysis.channels[1].fit_windows} == {"sum"}
    assert rms_error(analysis.channels[1].values, rows[1]) < 0.2 * rms_error(-a - c, rows[1])


def inrush_pulses(cycles):
    """Two phases of a three-wire circuit draw equal and opposite pulses from the third cycle on."""
    pulses = 10 * np.maximum(-np.cos(2 * np.pi * cycles) + 0.6 * np.exp(-cycles / 25) - 0.3, 0) * (cycles > 3)
    return np.array([pulses, -pulses, 0 * pulses])


@pytest.mark.parametrize("neutral_a", [-3, -2, 2, 3])
def test_a_real_offset_in_the_neutral_of_an_inrush_is_not_saturation(neutral_a):
    """The recorder loses DC too, which a fit would blame on the CTs if it took the sum for their error."""
    cycles = timeline(26)
    primary = inrush_pulses(cycles) + neutral_a / 3 * np.exp(-(cycles - 3) / 3) * (cycles > 3)
    recorder = Recorder(24, 0.4, coupling_cycles=8, snr_db=60)
    analysis = of_rows(recorder.digitise(np.random.default_rng(1), recorder.sample(primary)[1]))
    assert kinds(analysis) == ["three wires"]
    assert "corrected" not in [correction.status for correction in analysis.channels]


def test_small_real_pulses_in_the_neutral_do_not_vouch_for_saturation_in_later_cycles():
    """This healthy inrush breaks the sum in its first cycles, and a joint fit would correct only its last ones."""
    analysis = analyse(stations.healthy_set(generator("healthy", "set inrush", 901), "inrush").record())
    assert kinds(analysis) == ["three wires"]
    assert "corrected" not in [correction.status for correction in analysis.channels]


def test_the_gap_between_pulses_at_a_standing_offset_is_not_clipping():
    rows = np.round(inrush_pulses(np.arange(45 * 12) / 12) + np.array([[-6], [6], [-3]]), 1)
    assert [correction.status for correction in of_rows(rows, rate=600).channels] == ["clean"] * 3


@pytest.mark.parametrize(("cycles", "reason"), [(20, None), (30, "adds differential")])
def test_sums_that_hold_through_a_long_event_outweigh_a_ct_left_for_review(cycles, reason):
    time = np.arange(40 * (5 + cycles)) / 40
    rows = np.where(time < 5, 1, 20) * np.sin(2 * np.pi * (time - np.arange(3)[:, None] / 3))
    analysis, samples = of_rows(noisy(rows), rate=2000), slice(400, 410)
    (relation,) = analysis.corrector.relations
    doubted = left_for_review(relation.stretch, 1, samples, "saturation", "no better")
    held = held_to(relation, {0: [estimate(analysis, 0, 8.0, samples)], 1: [doubted], 2: []})[0]
    assert [one.assessment.reason for one in held if one.shaded.any()] == [reason]
