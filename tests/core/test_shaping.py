"""An export that is cut and converted for a test set."""

from dataclasses import replace

import comtrade
import numpy as np
import pytest

from desat.app.cli.commands import run
from desat.core.analysis import analyse
from desat.core.errors import DesatError
from desat.core.export.corrected import corrected_record
from desat.core.records.formats.reader import read
from desat.core.records.formats.writer import write
from desat.core.scripting.records import faults
from desat.resources import DEMO_RECORD
from tests.builders import record_of
from tests.stations import cts, line_fault, recorded


@pytest.fixture(scope="module")
def analysis():
    return analyse(recorded(line_fault("BG", cycles=16).local, cts(6))[0])


def reopened(analysis, tmp_path, **shape):
    write(corrected_record(analysis, **shape), tmp_path / "out.cfg")
    record = read(tmp_path / "out.cfg")
    assert comtrade.load(str(tmp_path / "out.cfg"), ignore_warnings=True).total_samples == len(record.time_s)
    return record


@pytest.mark.parametrize(
    ("shape", "stated"),
    [
        ({"span_ms": (30, 280)}, "Cut to 30.0 to 280.0 ms"),
        ({"side": "primary"}, "Converted to primary values"),
        ({"sample_rate": 1000}, "low-pass filter at 425 Hz"),
        ({"sample_rate": 4800}, "Resampled to 4800 Hz"),
        ({"pre_fault_cycles": 30}, "1200 samples were ADDED"),
        ({"channels": ["VA", "VB", "VC", 0, 1, 2], "status_channels": []}, "Only these analog channels"),
        ({"span_ms": (20, 300), "sample_rate": 3000, "pre_fault_cycles": 5, "side": "primary"}, "ADDED"),
    ],
)
def test_each_change_is_stated_and_the_fault_is_the_same(analysis, shape, stated, tmp_path):
    record = reopened(analysis, tmp_path, **shape)
    assert stated in str(record.header)
    (before,), reply = faults(analysis)["faults"], faults(analyse(record))
    (after,) = reply["faults"]
    assert (after["type"], reply["other_events"]) == ("BG", [])
    assert after["current"]["corrected"] == pytest.approx(before["current"]["corrected"], rel=0.01)
    assert after["end_s"] - after["start_s"] == pytest.approx(before["end_s"] - before["start_s"], abs=0.002)


def test_a_span_keeps_its_samples_and_their_clock(tmp_path):
    source = analyse(read(DEMO_RECORD))
    record = reopened(source, tmp_path, span_ms=(-20, 100), channels=["IB"])
    first = source.record.nearest_sample(source.record.trigger_s - 0.02)
    assert (record.trigger, record.trigger_s) == (source.record.trigger, pytest.approx(0.02, abs=3e-4))
    np.testing.assert_allclose(
        record.analog[0].values, source.channels[1].values[first:][: len(record.time_s)], atol=0.02
    )


def test_a_lower_rate_does_not_alias(tmp_path):
    time_s = np.arange(4000) / 4000
    wave = np.sin(100 * np.pi * time_s)
    record = reopened(
        analyse(record_of(4000, IA=wave + 0.3 * np.sin(1900 * np.pi * time_s))), tmp_path, sample_rate=1000
    )
    np.testing.assert_allclose(record.analog[0].values[30:-30], wave[::4][30:-30], atol=2e-3)


def test_added_cycles_are_marked_and_leave_no_seam_off_the_nominal_frequency(tmp_path):
    def load(time_s):
        return np.sin(2 * np.pi * 49.3 * time_s + 1) + 0.1 * np.sin(2 * np.pi * 5 * 49.3 * time_s)

    record = reopened(analyse(record_of(IA=load(np.arange(600) / 2000))), tmp_path, pre_fault_cycles=10)
    added = int(record.status[-1].values.sum())
    assert (record.status[-1].name, added) == ("Added cycles", len(record.time_s) - 600)
    np.testing.assert_allclose(record.analog[0].values, load(record.time_s - added / 2000), atol=5e-3)


@pytest.mark.parametrize(
    ("shape", "message"),
    [
        ({"span_ms": (900, 1000)}, "holds no samples from 900"),
        ({"span_ms": (90, 200), "pre_fault_cycles": 5}, "steady ones at the start"),
        ({"sample_rate": 100}, "under 4 samples a cycle"),
        ({"channels": ["IX"]}, "IX"),
        ({"status_channels": ["52A"]}, "has no status channel '52A'"),
        ({"side": "both"}, "'primary' or 'secondary'"),
    ],
)
def test_what_cannot_be_done_is_said(analysis, shape, message):
    with pytest.raises(DesatError, match=message):
        corrected_record(analysis, **shape)


def test_on_the_command_line(tmp_path):
    shape = [
        "--span",
        "-50",
        "150",
        "--channels",
        "IA",
        "VA",
        "--status-channels",
        "--side",
        "primary",
        "--rate",
        "2400",
        "--pre-fault",
        "20",
    ]
    assert run(["correct", str(DEMO_RECORD), "--out", str(tmp_path), *shape]) == 0
    record = read(tmp_path / "simulated-demo_desat.cfg")
    assert [c.name for c in (*record.analog, *record.status)] == ["IA", "VA", "Added cycles"]
    assert (record.rates[0][0], record.analog[0].side) == (2400, "P")
    assert record.duration_s == pytest.approx(0.2 + 20 / record.frequency_hz, abs=0.002)
    assert "Already corrected" in analyse(record).channels[0].reason


def test_converting_the_side_scales_a_channels_offset_too(analysis):
    channel = replace(analysis.record.analog[3], offset=2.0)
    with_offset = analyse(replace(analysis.record, analog=(*analysis.record.analog[:3], channel)))
    assert corrected_record(with_offset, side="primary").analog[3].values == pytest.approx(2000 * channel.values)
