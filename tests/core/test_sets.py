"""Correcting the phases of a set together."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from desat.core import analyse
from desat.core.edits import ChannelEdits, Edits
from desat.core.saturation.fit.other_currents import OtherCurrents
from desat.core.saturation.judge import verdict
from desat.core.saturation.replace import residuals
from desat.core.saturation.replace.segments import assembled
from desat.core.saturation.results import Episode, Segment
from desat.models.simulation import grid, stations
from tests.builders import rms_error
from tests.stations import EVERY_POLE, channels, cts, line_fault, record_with, recorded


def errors(analysis, true):
    return [
        np.linalg.norm(analysis.channels[k].values - true[k]) / np.linalg.norm(true, axis=1).max() for k in range(3)
    ]


@pytest.mark.parametrize("kind", ["AG", "BCG", "ABC"])
def test_a_set_is_rebuilt(kind):
    record, true = recorded(line_fault(kind, 0.05).local, cts(3.0))
    assert max(rms_error(record.analog[k].values, true[k]) for k in range(3)) > 0.3
    assert max(errors(analyse(record), true)) < 0.025


def test_a_set_in_delta_is_rebuilt():
    record, true = recorded(line_fault("ABC", 0.05).local, cts(3.0, "delta"))
    assert min(rms_error(record.analog[k].values, true[k]) for k in range(3)) > 0.3
    found = errors(analyse(record), true)
    assert np.mean(found) < 0.02
    assert max(found) < 0.03  # the detector misses a slight error that one CT puts into its neighbour's line


def test_the_neutral_lead_is_measured():
    record, _ = recorded(line_fault("BCG", 0.05).local, cts(3.0, neutral_share=0.8))
    (episode,) = analyse(record).channels[1].episodes
    assert episode.core.neutral_share == pytest.approx(0.8, abs=0.2)


def test_a_fit_that_leans_on_the_voltages_says_so():
    later = [grid.Step(5.3, close=grid.arcs_of("BG")), grid.Step(9, open=EVERY_POLE)]
    record, true = recorded(line_fault("AG", 0.05, later=later).local, cts(5.0))
    analysis = analyse(record)
    assert "leans on the voltages" in analysis.channels[0].segments[0].reason
    assert max(errors(analysis, true)) < 0.03


def test_voltages_that_stay_down_do_not_carry_the_current_past_its_opening():
    end = line_fault("AG", 0.01).local
    uncleared = line_fault("AG", 0.01, later=[grid.Step(30, open=EVERY_POLE)]).local
    record, true = recorded(replace(end, voltages=uncleared.voltages), cts(2.0))
    assert max(errors(analyse(record), true)) < 0.025


def test_a_residual_is_not_rebuilt_from_some_of_its_phases():
    record, true = recorded(line_fault("ABC", 0.05).local, cts(3.0), residual=True)
    whole = analyse(record)
    assert np.abs(whole.channels[6].values - true.sum(0)).max() < 0.25 * np.abs(record.analog[6].values).max()
    phase = max(range(3), key=lambda k: len(whole.channels[k].segments))
    partly = analyse(record, Edits().with_channel(phase, ChannelEdits().with_span("reject", 0, 1)), previous=whole)
    for segment in partly.channels[phase].segments:
        np.testing.assert_array_equal(
            partly.channels[6].values[segment.samples], record.analog[6].values[segment.samples]
        )


@pytest.mark.parametrize(("left_error", "status"), [(0.5, "corrected"), (5.0, "review")])
def test_a_residual_is_rebuilt_past_a_phase_under_review_only_if_that_ones_error_is_slight(left_error, status):
    time_s, whole, nothing = np.arange(40) / 1000, slice(0, 40), np.zeros(40)

    def phase(error, status):
        episode = Episode(whole, nothing + error, nothing + error, nothing, nothing, nothing > 0, (), "saturation")
        return assembled(nothing, [Segment(0, 0.039, whole, status, "", episode=episode)])

    phases = [phase(10.0, "corrected"), phase(-left_error, "review")]
    (segment,) = residuals.recomputed(time_s, nothing, 1.0, [nothing, nothing], phases, ChannelEdits()).segments
    assert segment.status == status
    if status == "corrected":
        assert (segment.rebuilt[0], segment.band[0]) == (10, left_error)


def test_phases_that_all_collapse_in_an_earth_fault_do_not_vouch_for_each_other():
    wave = np.sin(np.arange(96) * np.pi / 16)
    recorded_wave = wave * (np.arange(96) % 16 < 6)

    def balance(neutral):
        phases = [
            SimpleNamespace(missing=own, current=wave - own) for own in (wave - recorded_wave, 0 * wave, 0 * wave)
        ]
        return OtherCurrents([], SimpleNamespace(neutral=neutral, detections=phases), slice(0, 96)).phases_balance(0)

    assert balance(0 * wave)
    assert not balance(recorded_wave)


def test_a_second_sensor_that_agrees_raises_the_bar(monkeypatch):
    record, _ = recorded(line_fault("AG", 0.05).local, cts(3.0))
    twice = replace(
        record, analog=record.analog + channels("Shunt I{}", [0.5 * own.values for own in record.analog[:3]])
    )
    monkeypatch.setattr(verdict, "_AGREEMENT_ODDS", 1e9)
    assert analyse(record).channels[0].status == "corrected"
    np.testing.assert_array_equal(analyse(twice).channels[0].values, record.analog[0].values)


def test_an_added_span_changes_only_what_it_touches():
    record, _ = recorded(line_fault("ABC", 0.05).local, cts(3.0))
    before = analyse(record)
    last = before.channels[0].segments[-1]
    edits = Edits().with_channel(0, ChannelEdits().with_span("add", last.start_s - 0.002, last.start_s))
    after = analyse(record, edits, previous=before)
    untouched = record.time_s < last.start_s - 0.0021
    np.testing.assert_array_equal(after.channels[0].values[untouched], before.channels[0].values[untouched])
    assert after.channels[0].segments[-1].start_s < last.start_s
    assert after.channels[1] is before.channels[1]


def test_samples_stuck_at_the_negative_rail_are_clipped_not_missing():
    true = recorded(line_fault("AG", 0.05).local)[1] * -np.sign(recorded(line_fault("AG", 0.05).local)[1][0].sum())
    step = np.abs(true).max() / 45_000
    raws = np.rint(true / step)
    analog = [replace(own, multiplier=step) for own in channels("I{}", np.where(raws <= -32768, np.nan, raws))]
    correction = analyse(replace(record_with(tuple(analog)), data_type="BINARY")).channels[0]
    assert {segment.cause for segment in correction.segments} == {"clipping"}
    assert rms_error(correction.values, true[0]) < 0.01


@pytest.mark.parametrize("kind", stations.HEALTHY_SET_KINDS)
def test_healthy_sets_are_never_altered(kind):
    rng = np.random.default_rng(904)
    for _ in range(12):
        assert not analyse(stations.healthy_set(rng, kind).record()).with_status("corrected")
