"""The three outcomes, each reason for a review, and what follows from a grade."""

from dataclasses import replace

import numpy as np
import pytest

from desat.core.analysis import analyse
from desat.core.correction.correct_set import correct_current
from desat.core.export.corrected import corrected_record
from desat.core.records.edits import ChannelEdits, Edits
from desat.core.records.formats.reader import read
from desat.core.records.formats.writer import write
from desat.core.scripting.ct_sizing import what_if
from desat.core.scripting.records import faults
from desat.core.scripting.replays import overcurrent
from desat.models.simulation.stations import saturated_set
from tests.builders import fault, inrush, record_of, rms_error
from tests.stations import cts, line_fault, recorded


def reasons(correction):
    return {segment.assessment.reason for segment in correction.segments}


@pytest.fixture(scope="module")
def deep():
    """A small CT on a strong bus, and the true currents."""
    record, true = recorded(line_fault("AG", 0.02).local, cts(100), per_cycle=24)
    return analyse(record), true


def test_a_deeply_saturated_current_is_replaced_and_called_approximate(deep):
    analysis, true = deep
    assert (
        rms_error(analysis.channels[0].values, true[0])
        < 0.35
        < 0.9
        < rms_error(analysis.record.analog[0].values, true[0])
    )
    assert analysis.channels[0].assessment().grade == "approximate"


def test_an_approximate_current_is_stated_with_a_range_that_holds_the_truth(deep):
    reply, true = faults(deep[0]), analyse(recorded(line_fault("AG", 0.02).local, per_cycle=24)[0]).timeline.main.size
    low, high = reply["faults"][0]["current"]["range"]
    assert low < true < high < 2.5 * low
    assert ", about " in reply["summary"]


def test_nothing_is_concluded_from_inside_the_band(deep):
    analysis = deep[0]
    assert what_if(analysis)["margin_needed"] is None
    highest = np.nanmax(np.abs(analysis.meter.phasors(analysis.channels[0].values)))
    assert [overcurrent(analysis, 0, share * highest)["corrected"]["trips"] for share in (0.4, 0.99)] == [True, None]


def test_the_export_names_and_marks_an_approximate_current(deep, tmp_path):
    write(corrected_record(deep[0], markers=True), tmp_path / "out.cfg")
    export = read(tmp_path / "out.cfg")
    assert "APPROXIMATE corrections were applied in: IA" in str(export.header)
    assert next(flag for flag in export.status if flag.name == "IA approximate").values.any()


def test_accurate_only_withholds_it_and_the_export_says_that_it_is_still_saturated(deep):
    analysis = analyse(deep[0].record, accurate_only=True)
    assert "withheld" in reasons(analysis.channels[0])
    assert "approximate" not in {segment.grade for segment in analysis.channels[0].segments}
    assert "STILL SATURATED, or possibly so, and left as recorded: IA" in str(corrected_record(analysis).header)


def test_a_clean_export_carries_its_statement():
    assert "No sample was changed" in str(corrected_record(analyse(recorded(line_fault().local)[0])).header)


def test_a_forced_span_is_never_accurate(deep):
    edits = Edits(accurate_only=True).with_channel(0, ChannelEdits().with_span("force", 0, 1))
    analysis = analyse(deep[0].record, edits)
    assert analysis.channels[0].assessment().name == "forced"
    assert "FORCED" in str(corrected_record(analysis).header)


def test_a_rejected_phase_stays_and_so_does_its_residual():
    record = recorded(line_fault("AG", 0.05).local, cts(3.0), residual=True)[0]
    analysis = analyse(record, Edits().with_channel(0, ChannelEdits().with_span("reject", 0, 1)))
    assert (reasons(analysis.channels[0]), reasons(analysis.channels[6])) == ({"rejected"}, {"inherited"})


def test_the_published_recipe_leaves_inrush_alone():
    case = inrush()
    assert reasons(correct_current(case.measured, 2000, 50, method="paper")) == {"no sinusoid"}


def test_inrush_that_outlasts_its_fit_is_unfollowed():
    assert "unfollowed" in reasons(correct_current(inrush(52, 25).measured, 2000, 50))


CYCLES = np.arange(640) / 40
SINE, NOISE = np.sin(2 * np.pi * CYCLES), np.random.default_rng(0).normal(0, 0.02, (2, 640))
CHOPPED = 40 * np.where((CYCLES % 0.5 > 0.35) & (CYCLES > 3), 0, SINE)
FUSED = (1 - np.cos(2 * np.pi * CYCLES)) * 40 * np.exp(-25 * np.maximum(CYCLES - 3.55, 0)) * (CYCLES < 3.8)
LOOK_ALIKES = {
    "ambiguous": lambda: [40 * np.where((np.abs(SINE) > 0.8) & (CYCLES > 3), 0.3 * SINE, SINE) + NOISE[0]],
    "agreed": lambda: [CHOPPED + NOISE[0], 1.01 * CHOPPED + NOISE[1]],
    "no knee": lambda: [fault(resistance=0).measured],
    "direct": lambda: [80 * np.clip(CYCLES - 2, 0, 0.1) / (1 + np.exp(3 * (CYCLES - 10))) + NOISE[0]],
    "switched": lambda: [np.where(CYCLES < 3, SINE, FUSED) + NOISE[0]],
}


@pytest.mark.parametrize("reason", LOOK_ALIKES)
def test_a_healthy_current_that_the_analyst_marks_is_left_with_its_reason(reason):
    rows = LOOK_ALIKES[reason]()
    edits = Edits().with_channel(
        0, ChannelEdits().with_span("add", *((0.1, 0.105) if reason == "no knee" else (0.07, 0.1)))
    )
    correction = analyse(record_of(**dict(zip(("IA", "Other"), rows, strict=False))), edits).channels[0]
    assert reasons(correction) == {reason}
    np.testing.assert_array_equal(correction.values, rows[0])


def test_a_residual_that_saturates_beside_its_phases_is_left():
    record = record_of(IA=fault().measured[:640], IB=2 * SINE, IC=-2 * SINE, IN=fault(resistance=5).measured[:640])
    assert reasons(analyse(record).channels[3]) == {"residual"}


def test_an_estimate_that_may_be_no_better_than_the_record_is_left():
    assert "no better" in reasons(analyse(saturated_set(np.random.default_rng(15), "inrush").record()).channels[2])


def test_a_missing_sample_does_not_make_a_rejected_phases_residual_corrected():
    record = recorded(line_fault("AG", 0.05).local, cts(3.0), residual=True)[0]
    segment = analyse(record).channels[0].segments[0]
    raw = np.where(np.arange(len(record.time_s)) == segment.samples.start + 3, np.nan, record.analog[6].raw)
    record = replace(record, analog=(*record.analog[:6], replace(record.analog[6], raw=raw)))
    analysis = analyse(record, Edits().with_channel(0, ChannelEdits().with_span("reject", 0, 1)))
    assert reasons(analysis.channels[6]) == {"inherited"}
