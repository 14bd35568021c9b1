"""Work that a release wrote must open whole. The samples are simulated; add new versions, and never edit one."""

import base64
import json
import os
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from PySide6.QtCore import QSettings

from desat.app.cli.commands import run
from desat.app.window.state.preferences import Preferences
from desat.core.analysis import analyse
from desat.core.ct_sizing.settings import CtData, WhatIf
from desat.core.incident.decisions import Decisions, Placing, load_decisions
from desat.core.location.line import LineData
from desat.core.protection.makers.generic.distance import DistanceSettings, DistanceZone
from desat.core.protection.makers.generic.earth_fault import EarthFaultSettings
from desat.core.protection.makers.generic.overcurrent import OvercurrentSettings
from desat.core.protection.makers.generic.transformer import TransformerSettings
from desat.core.protection.makers.generic.zone import DifferentialSettings, End, two_channels
from desat.core.protection.relay import RelayChoices, SettingsFile
from desat.core.records.edits import ChannelEdits, CircuitEdits, Edits, EventEdit, Ratio, SetEdit, SpanEdit
from desat.core.records.formats.reader import read
from desat.core.records.formats.statement import earlier_corrections
from desat.core.review.model import Display, ExportOptions, Formula, LaneChoice, OtherRecord, Review, SavedView, Trace
from desat.core.review.ownership import device_key
from desat.core.review.stored import load_review

STORED = Path(__file__).resolve().parent


@pytest.fixture
def v1(tmp_path):
    return shutil.copytree(STORED / "v1", tmp_path / "desat")


def test_review_1(v1):
    path = v1 / "fault.desat-review.json"
    spans = (
        SpanEdit("add", 0.07, 0.075),
        SpanEdit("delete", 0.01, 0.012),
        SpanEdit("accept", 0.085, 0.095),
        SpanEdit("reject", 0.105, 0.118),
        SpanEdit("force", 0.125, 0.135),
    )
    channels = ((0, ChannelEdits(True, 0.6, spans, (0.06, 0.205))), (1, ChannelEdits(include=False)))
    assert load_review(path).review_for(read(v1 / "fault.cfg"), path) == Review(
        Edits(channels, 50.0, "Проверено.\nSecond line.", accurate_only=True),
        ExportOptions("cfg", "2013", "BINARY32", originals=True, markers=True),
        "cp1251",
        two_channels(0, End(2, 1, True, 1.0), 1.5, 0.25),
        OvercurrentSettings(0, 5.0, "IEC very inverse", 0.02),
        others=(OtherRecord(str(v1 / "fault.cfg"), 0.5),),
    )


def test_the_decisions_of_review_1_hold_under_todays_detector(v1):
    record, path = read(v1 / "fault.cfg"), v1 / "fault.desat-review.json"
    correction = analyse(record, load_review(path).review_for(record, path).edits).channels[0]
    changed = record.time_s[correction.values != record.analog[0].values]

    def changes(start_s, end_s):
        return ((changed >= start_s) & (changed <= end_s)).any()

    assert [changes(*own) for own in ((0.01, 0.012), (0.085, 0.095), (0.105, 0.118), (0.125, 0.135))] == [0, 1, 0, 1]


def test_statement_1(v1):
    record = read(v1 / "fault_desat.cfg")
    (earlier,) = earlier_corrections(record.header)
    assert (earlier.channel, earlier.original_channel) == (0, 3)
    marked = [any(start <= at + 1e-9 <= end + 2e-9 for start, end in earlier.segments_s) for at in record.time_s]
    assert marked == record.status[0].values.tolist()
    assert "Already corrected" in analyse(record).channels[0].reason


def test_receipt_1(v1):
    """Without its receipt the export would be a stranger's file, and the new one would get another name."""
    receipt = v1 / "fault_desat.cfg.desat.json"
    source = os.path.normcase(os.path.realpath(v1 / "fault.cfg"))
    receipt.write_text(json.dumps({**json.loads(receipt.read_text()), "source": source}))
    assert run(["correct", str(v1 / "fault.cfg"), "--out", str(v1), "--overwrite"]) == 0
    assert sorted(path.name for path in v1.glob("*.cfg")) == ["fault.cfg", "fault_desat.cfg"]
    assert len(read(v1 / "fault_desat.cfg").analog) == 3


def test_settings_1(v1, qapp):
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(v1.parent))
    preferences = Preferences()
    assert (preferences.text("theme"), preferences.text("phase_colours")) == ("dark", "Red, yellow, blue")
    assert preferences.recent() == [Path("/records/fault.cfg")]
    assert preferences.review_of_any_copy(read(v1 / "fault.cfg").source) == Path("/records/fault.desat-review.json")
    assert all(preferences.layout(part).size() for part in ("window", "columns", "rows"))


REVIEW_2 = Review(
    Edits(
        ((0, ChannelEdits(spans=(SpanEdit("reject", 0.105, 0.118),))),),
        notes="Проверено.",
        circuits=CircuitEdits(((2, "current"),), ((0, Ratio(600, 5)),), (SetEdit((0, 1, None), 2, None, "ACB"),)),
        accurate_only=True,
    ),
    ExportOptions("cff", markers=True),
    differential=DifferentialSettings(
        (End(0), End(2, 1, True, 0.5, 6)), False, 1.5, 0.25, 0.7, 2, 8, "largest", False, 0.15, 0.35, False, 0.5
    ),
    overcurrent=OvercurrentSettings(0, 5.0, "Definite time", 0.3, "phases", "forward", 45),
    earth_fault=EarthFaultSettings(0, 2, True, 2.0, 0.4, 0.1),
    distance=DistanceSettings(0, "quadrilateral", (DistanceZone(0.85), DistanceZone(-0.2, 1.0)), 12),
    line=LineData((3, 40), (25, 120), 100),
    cts=((0, CtData(200, "C200", 1.9, 0.3)),),
    formulas=(Formula("Sum", "IA + [Remote]"),),
    left_out=("distance",),
    author="A. Analyst",
    display=Display((LaneChoice((Trace(0), Trace(2, 1)), 120), LaneChoice((Trace(0, -1),))), (Trace(0),), "S"),
)


def test_review_2():
    source, path = STORED / "v1/fault.cfg", STORED / "v2/fault.desat-review.json"
    assert load_review(path).review_for(read(source), path) == replace(
        REVIEW_2, others=(OtherRecord(str(source), 0.5),)
    )


def test_settings_2(tmp_path, qapp):
    shutil.copytree(STORED / "v2", tmp_path / "desat")
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path))
    preferences, record, review = Preferences(), read(STORED / "v1/fault.cfg"), Path("/records/fault.desat-review.json")
    assert (preferences.text("author"), preferences.text("folded")) == ("A. Analyst", "show_side")
    assert preferences.path(f"devices/{device_key(record)}") == review
    if os.name == "posix":  # the sample's paths are, and the keys are their hashes
        assert preferences.review_file(replace(record.source, path=preferences.owner_of(review))) == review


REVIEW_3 = replace(
    REVIEW_2,
    edits=replace(REVIEW_2.edits, events=(EventEdit(0.06, "fault", "disturbance"), EventEdit(0.2, "restrike"))),
    line=LineData((3, 40), (25, 120), 100, 280, in_miles=True),
    cts=((0, CtData(None, "5P20 30 VA", 1.9, 0.3, 5)),),
    what_if=WhatIf(2, 1.1, 1.5, 0.4, worst_inception=True),
)


def test_review_3():
    source, path = STORED / "v1/fault.cfg", STORED / "v3/fault.desat-review.json"
    others = (OtherRecord(str(source), 0.5, 0.02, "the clocks"),)
    assert load_review(path).review_for(read(source), path) == replace(REVIEW_3, others=others)


def test_settings_3(tmp_path, qapp):
    shutil.copytree(STORED / "v3", tmp_path / "desat")
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path))
    preferences = Preferences()
    assert (preferences.text("length_unit"), preferences.text("author")) == ("miles", "A. Analyst")
    assert [preferences.path(key) for key in ("lines", "template")] == [Path("/lines.csv"), Path("/report.dotx")]


def test_incidents_1():
    key = read(STORED / "v1/fault.cfg").source.sha256
    expected = Decisions(records={key: Placing(1.5, key)}, conclusions={key: "Проверено."})
    assert load_decisions(STORED / "v3/desat-incidents.json") == expected


REVIEW_4 = replace(
    REVIEW_3,
    edits=replace(REVIEW_3.edits, accurate_only=False),
    export=ExportOptions("cfg", None, None, False, True, (-20, 150), ("IA", "2"), (), "S", 4800, 30),
    distance=replace(REVIEW_3.distance, reach_in="secondary ohms", k0=0.7, k0_angle_deg=-5),
    overcurrent=replace(REVIEW_3.overcurrent, curve="U3", measured="negative sequence"),
    relay=RelayChoices((SettingsFile("set_1.txt", "50P1P = 5\nTR = 50P1\n"),), (("50P1P", "8"),)),
    located_set=0,
    others=(OtherRecord(str(STORED / "v1/fault.cfg"), 0.5),),
)


def test_review_4():
    source, path = STORED / "v1/fault.cfg", STORED / "v4/fault.desat-review.json"
    assert load_review(path).review_for(read(source), path) == REVIEW_4


REVIEW_5 = replace(
    REVIEW_4,
    relay=replace(REVIEW_4.relay, group=2),
    what_if=WhatIf(1, 2.0, accuracy_class="C400", winding_ohm=0.5, channel=0),
    assessment="false trip",
).with_settings("transformer", TransformerSettings("ABB RET670", 40, "110 20", "Dyn11", "250:5 1250:5", pickup=0.25))


def test_review_5():
    source, path = STORED / "v1/fault.cfg", STORED / "v5/fault.desat-review.json"
    review = load_review(path).review_for(read(source), path)
    assert (review, review.settings_of("transformer").pickup) == (REVIEW_5, 0.25)


ONE_PIXEL = base64.b64decode(
    "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAAAAAA6fptVAAAACklEQVR4nGNgAAAAAgABSK+kcQAAAABJRU5ErkJggg=="
)
REVIEW_6 = replace(
    REVIEW_5,
    title="Trip of line 7",
    checker="The checker",
    figures=(SavedView("The first cycles", ONE_PIXEL),),
    what_ifs_tried=(WhatIf(3),),
)


def test_review_6():
    source, path = STORED / "v1/fault.cfg", STORED / "v6/fault.desat-review.json"
    assert load_review(path).review_for(read(source), path) == REVIEW_6


def test_settings_4(tmp_path, qapp):
    shutil.copytree(STORED / "v6", tmp_path / "desat")
    QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, str(tmp_path))
    preferences = Preferences()
    assert (preferences.text("advanced"), preferences.text("author")) == ("yes", "A. Analyst")
