from dataclasses import replace

import numpy as np
import pytest

from desat.core.analysis import analyse
from desat.core.errors import DesatError
from desat.core.export.corrected import corrected_record
from desat.core.findings.figures import figures
from desat.core.findings.sentences import summary_words
from desat.core.records.edits import ChannelEdits, Edits
from desat.core.records.formats.reader import read
from desat.core.records.formats.writer import write
from desat.core.records.record import Record, StatusChannel
from desat.core.review.model import ExportOptions, OtherRecord, Review
from desat.core.review.stored import load_review, save_review
from desat.models.simulation.demo import demo_record
from tests.builders import fault, record_of, rms_error


def edited(analysis, action, start_s, end_s, index=0):
    edits = analysis.edits.with_channel(index, analysis.edits.of(index).with_span(action, start_s, end_s))
    return analyse(analysis.record, edits, previous=analysis)


def test_the_demo_is_corrected_to_its_truth(demo):
    assert [c.status for c in demo.channels] == ["corrected"] * 2 + ["clean", "corrected"] + ["clean"] * 3 + [
        "skipped"
    ] * 3
    assert all(rms_error(demo.channels[k].values, true) < 0.01 for k, true in enumerate(demo_record()[1]))
    assert summary_words(demo).startswith("Three-phase fault, 1")
    assert "CT saturation was corrected in IA, IB and IN" in summary_words(demo)


def test_a_summed_residual_is_recomputed(demo):
    assert "sum" in demo.channels[3].reason
    assert demo.channels[3].values == pytest.approx(sum(c.values for c in demo.channels[:3]), abs=0.02)


def test_a_residual_with_its_own_sound_ct_is_kept():
    case, load = fault(), 2 * np.sin(np.arange(640) * np.pi / 20)
    analysis = analyse(record_of(IA=case.measured, IB=load, IC=-load, IN=case.true))
    assert [c.status for c in analysis.channels] == ["corrected", "clean", "clean", "clean"]


def test_a_summed_residual_is_found_apart_from_its_set_and_in_other_units():
    case, load = fault(), 2 * np.sin(np.arange(640) * np.pi / 20)
    analysis = analyse(record_of(IA=case.measured, IB=load, IC=-load, Spare=load, **{"3I0": -0.4 * case.measured}))
    assert analysis.channels[4].values == pytest.approx(-0.4 * analysis.channels[0].values)


def test_a_record_of_status_channels_says_so():
    record = Record(np.arange(4) / 1000, (), (StatusChannel("Trip", np.ones(4, bool)),))
    assert summary_words(analyse(record)) == "This record has no current to analyse."


def test_rejecting_restores_the_samples_and_the_residual_follows(demo):
    segment, recorded = demo.channels[0].segments[1], demo.record.analog[0].values
    after = edited(demo, "reject", segment.start_s, segment.end_s)
    assert after.channels[0].segments[1].status == "rejected"
    np.testing.assert_array_equal(after.channels[0].values[segment.samples], recorded[segment.samples])
    np.testing.assert_array_equal(
        after.channels[3].values[segment.samples], demo.record.analog[3].values[segment.samples]
    )
    assert "correction of IA was partly rejected" in summary_words(after)
    assert after.channels[1] is demo.channels[1]
    again = edited(after, "accept", segment.start_s, segment.end_s).channels[0]
    np.testing.assert_array_equal(again.values, demo.channels[0].values)


@pytest.mark.parametrize("index", [0, 3])
def test_a_rejection_holds_inside_a_longer_segment(demo, index):
    segment = demo.channels[index].segments[1]
    part = slice(segment.samples.start + 10, segment.samples.start + 15)
    after = edited(demo, "reject", *demo.record.time_s[part][[0, -1]], index=index).channels[index]
    np.testing.assert_array_equal(after.values[part], demo.record.analog[index].values[part])
    assert [s.samples for s in after.segments if s.status == "rejected"] == [part]
    assert after.values[part.stop] == demo.channels[index].values[part.stop]


def test_a_segment_added_to_a_healthy_current_needs_force(demo):
    added = edited(demo, "add", 0.12, 0.125, index=4)
    assert added.channels[4].status == "review"
    forced = edited(added, "force", 0.12, 0.125, index=4).channels[4]
    changed = demo.record.time_s[forced.values != demo.record.analog[4].values]
    assert (changed.min(), changed.max()) == pytest.approx((0.12, 0.125))
    assert "Forced" in forced.reason


def test_reusing_an_analysis_changes_no_result(demo):
    edits = Edits().with_channel(0, ChannelEdits(sensitivity=0.7, boundaries_s=(0.08, 0.14, 0.1966)))
    fresh, reused = analyse(demo.record, edits), analyse(demo.record, edits, previous=demo)
    assert len(fresh.channels[0].fits) == 2
    for one, other in zip(fresh.channels, reused.channels, strict=True):
        np.testing.assert_array_equal(one.values, other.values)


def test_an_export_marks_and_states_every_change(demo, tmp_path):
    analysis = replace(demo, edits=Edits(notes="Checked against\nthe far end"))
    write(corrected_record(analysis, originals=True, markers=True), tmp_path / "out.cfg")
    after = read(tmp_path / "out.cfg")
    assert [c.name for c in after.analog] == [c.name for c in demo.record.analog] + [f"I{p} (recorded)" for p in "ABN"]
    np.testing.assert_array_equal(after.analog[10].values, demo.record.analog[0].values)
    changed = after.analog[0].values != demo.record.analog[0].values
    assert changed.any()
    assert not (changed & ~after.status[3].values).any()
    assert after.header.data.startswith(demo.record.header.data)
    for phrase in ("ALTERED", demo.record.source.sha256, "detector 4.", "Amplitude", "note: the far end"):
        assert phrase in str(after.header)


@pytest.mark.parametrize("name", ["out.cfg", "out.cff"])
def test_an_export_is_not_corrected_twice(demo, tmp_path, name):
    write(corrected_record(demo, originals=True), tmp_path / name)
    again = analyse(read(tmp_path / name))
    assert "altered by desat" in again.warnings[0]
    assert not again.with_status("corrected", "review")
    assert "already corrected IA, IB and IN" in summary_words(again)


def test_a_review_file_round_trips_and_is_tied_to_its_record(demo_file, tmp_path):
    record, path = read(demo_file), tmp_path / "review.json"
    own = ChannelEdits(True, 0.25, boundaries_s=(0.1,)).with_span("force", 0.1, 0.2)
    review = Review(Edits(frequency_hz=60.0, notes="Ток").with_channel(2, own), ExportOptions("cff", markers=True))
    save_review(review, record, path, overwrite=False)
    assert load_review(path).review_for(record, path) == review
    demo_file.write_bytes(demo_file.read_bytes().replace(b"IA", b"Ia"))
    with pytest.raises(DesatError, match="checksums differ"):
        load_review(path).review_for(read(demo_file), path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("}", "", "damaged"),
        ('"add"', '"melt"', "damaged"),
        ('"format_version": 6', '"format_version": 9', "Update desat"),
        ("0.5", "7", "between 0 and 1"),
        ('"encoding": null', '"encoding": "cp\\u0000"', "damaged"),
        (
            '"differential": null',
            '"differential": {"ends": [{"channel": 0}, {"channel": 4, "factor": 1e300}]}',
            "ratio must",
        ),
    ],
)
def test_a_damaged_review_is_reported(demo, tmp_path, old, new, message):
    path = tmp_path / "review.json"
    save_review(
        Review(Edits().with_channel(0, ChannelEdits().with_span("add", 0.1, 0.2))), demo.record, path, overwrite=False
    )
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(DesatError, match=message):
        load_review(path).review_for(demo.record, path)


def test_rejecting_a_segment_does_not_change_the_time_to_saturate(demo):
    first = demo.channels[0].segments[0]
    assert (
        figures(edited(demo, "reject", first.start_s, first.end_s), 0).time_to_saturate_s
        == figures(demo, 0).time_to_saturate_s
    )


def test_a_case_folder_can_be_moved(demo_file, tmp_path):
    far = demo_file.parent / "far" / "end.cfg"
    save_review(
        Review(others=(OtherRecord(str(far)),)), read(demo_file), demo_file.with_suffix(".json"), overwrite=False
    )
    moved = demo_file.parent.rename(tmp_path / "moved")
    (other,) = load_review(moved / "fault.json").review_for(read(moved / "fault.cfg"), moved / "fault.json").others
    assert other.path == str(moved / "far" / "end.cfg")
