"""Two analysts' changes to one review."""

from dataclasses import replace

import pytest

from desat.core.ct_sizing.settings import CtData
from desat.core.location.line import LineData
from desat.core.records.edits import ChannelEdits, Edits, SpanEdit
from desat.core.review.merging import merged
from desat.core.review.model import Display, Review, SavedView

LINE = LineData((3, 40), (25, 120), 100)


def never(conflicts):
    pytest.fail(f"asked about {conflicts}")


def deciding(*spans, channel=0):
    return Review(Edits().with_channel(channel, ChannelEdits(spans=tuple(SpanEdit(*span) for span in spans))))


def test_changes_to_different_parts_are_all_kept():
    mine = Review(title="Mine", cts=((0, CtData(200)),), display=Display(side="S"))
    theirs = Review(line=LINE, cts=((3, CtData(400)),), display=Display())
    assert merged(Review(), mine, theirs, never) == replace(mine, line=LINE, cts=(*mine.cts, *theirs.cts))


def test_what_one_removes_stays_removed_and_what_the_other_adds_stays():
    old, new = SavedView("old", b"1"), SavedView("new", b"2")
    base = Review(figures=(old,), cts=((0, CtData(200)),))
    theirs = replace(base, figures=(old, new), cts=(*base.cts, (3, CtData(400))))
    for one, other in ((Review(), theirs), (theirs, Review())):
        assert merged(base, one, other, never) == Review(figures=(new,), cts=((3, CtData(400)),))


@pytest.mark.parametrize("theirs", [("accept", 0.21, 0.3), ("reject", 0.15, 0.3)])
def test_decisions_that_agree_or_lie_apart_are_merged(theirs):
    assert merged(Review(), deciding(("reject", 0.1, 0.2)), deciding(theirs), never) == deciding(
        ("reject", 0.1, 0.2), theirs
    )


@pytest.mark.parametrize(("choice", "last"), [("mine", "reject"), ("theirs", "accept")])
def test_of_opposite_decisions_on_one_segment_the_chosen_one_holds(choice, last):
    found = merged(Review(), deciding(("reject", 0.1, 0.2)), deciding(("accept", 0.19, 0.3)), lambda conflicts: choice)
    assert found.edits.of(0).spans[-1].action == last


def test_two_sets_of_line_data_are_never_mixed():
    base, asked = Review(line=LINE), []
    mine, theirs = Review(line=replace(LINE, length_km=90), title="Mine"), Review(line=replace(LINE, z1=(3, 36)))
    assert merged(base, mine, theirs, asked.extend) is None
    assert [(conflict.name, conflict.their_text) for conflict in asked] == [("line data", None)]
    assert merged(base, mine, theirs, lambda conflicts: "theirs") == replace(theirs, title="Mine")
