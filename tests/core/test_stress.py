"""What must hold when files are odd, outputs are badly named, or the disk fails."""

import errno
import os
import sqlite3
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from desat.app.cli.commands import run
from desat.core import DesatError, analyse, corrected_record, incidents, read, what_if, write
from desat.core.incident.cache import cache_file
from desat.core.measuring.formulas import Signal, calculate
from desat.core.measuring.phasors import Meter
from desat.core.records.discovery import contents_of
from desat.core.records.edits import CircuitEdits, Edits, SetEdit
from desat.core.records.formats.relay_header import FILTERED_MARK
from desat.core.records.record import AnalogChannel, Text
from desat.core.review.model import Review
from desat.core.review.stored import save_review
from tests.stations import TABLE, cts, line_fault, record_with, recorded, renamed
from tests.waves import Feeder

FEEDER = Feeder()
on_posix = pytest.mark.skipif(os.name != "posix", reason="links and pipes need rights, or are not files, on Windows")


def save(path, phase=0):
    write(FEEDER.record(*FEEDER.earth_fault(phase)), path, revision="2013", data_type="FLOAT32", overwrite=True)
    return path


@pytest.mark.parametrize("victim", ["lines.csv", "review.csv", "set_1.txt", "ours.dotx"])
def test_no_output_replaces_an_input_a_review_settings_or_a_template(victim, tmp_path, capsys):
    record = save(tmp_path / "a.cfg")
    (tmp_path / "lines.csv").write_text(TABLE)
    (tmp_path / "set_1.txt").write_text("[INFO]\nRELAYTYPE=SEL-751\n")
    (tmp_path / "ours.dotx").write_bytes(b"PK\3\4")
    save_review(Review(), read(record), tmp_path / "review.csv", overwrite=False)
    before, command = (
        (tmp_path / victim).read_bytes(),
        ["incidents", str(record), "--lines", str(tmp_path / "lines.csv")],
    )
    assert run([*command, "--out", str(tmp_path / victim), "--overwrite"]) == 1
    assert (victim in capsys.readouterr().err, (tmp_path / victim).read_bytes()) == (True, before)
    assert [run([*command, "--out", str(tmp_path / "own.csv"), "--overwrite"]) for _ in range(2)] == [0, 0]


@on_posix
def test_links_and_pipes_are_passed_over_by_name_and_hide_no_change(tmp_path):
    for name in "amz":
        (tmp_path / name).symlink_to("gone")
    (tmp_path / "again").symlink_to(tmp_path)
    os.mkfifo(tmp_path / "pipe.cfg")
    for phase, kind in enumerate(("AG", "BG")):
        save(tmp_path / "record.cfg", phase)
        assert [found["type"] for found in incidents(tmp_path)] == [kind]
    reasons = sorted(note.rpartition(": ")[2][:8] for note in contents_of(tmp_path).passed_over)
    assert reasons == ["a broken"] * 3 + ["a link t", "a pipe o"]


@pytest.mark.parametrize("damage", ["a summary", "the file"])
def test_a_damaged_cache_is_rebuilt_and_not_believed(damage, tmp_path):
    expected = incidents(save(tmp_path / "a.cfg"))
    data = cache_file().read_bytes()
    cache_file().write_bytes(data.replace(b"A-G", b"C-G") if damage == "a summary" else data[::-1])
    assert incidents(tmp_path / "a.cfg") == expected
    with closing(sqlite3.connect(cache_file())) as store:
        assert b"A-G" in store.execute("SELECT summary FROM summaries").fetchone()[0]


def test_a_full_disk_gets_a_message(tmp_path, monkeypatch, capsys):
    def full(*unused):
        raise OSError(errno.ENOSPC, "No space left on device")

    record = save(tmp_path / "a.cfg")
    monkeypatch.setattr(os, "fsync", full)
    assert run(["fleet", str(record), "--out", str(tmp_path / "fleet.csv")]) == 1
    assert "fleet.csv: cannot be written (No space left on device)" in capsys.readouterr().err


def test_idle_channels_do_not_steer_the_added_cycles():
    feeder, rng = Feeder(49.7), np.random.default_rng(0)
    record = replace(feeder.record(*feeder.earth_fault(0)), frequency_hz=50)
    hum = (np.rint(np.cos(2 * np.pi * 53 * feeder.time_s) + rng.normal(size=1280)) for _ in range(12))
    idle = tuple(AnalogChannel(f"Spare {n}", "V", values, 0.01) for n, values in enumerate(hum))
    longer = corrected_record(analyse(replace(record, analog=record.analog + idle)), pre_fault_cycles=30)
    assert "30 steady cycles at 49.70 Hz" in str(longer.header)


@pytest.mark.parametrize(
    "shape", [{"sample_rate": 1e7, "pre_fault_cycles": 100}, {"sample_rate": 1e5, "pre_fault_cycles": 3000}]
)
def test_an_export_that_is_too_large_is_refused_before_it_starts(shape):
    with pytest.raises(DesatError, match="too large to make"):
        corrected_record(analyse(FEEDER.record(*FEEDER.load())), **shape)


@pytest.mark.parametrize("rate", [800, 5000])
def test_a_filtered_record_stays_filtered_at_any_rate(rate, tmp_path):
    slow = Feeder(rate=200)
    analysis = analyse(slow.record(*slow.earth_fault(0)))
    assert (analysis.is_filtered, FILTERED_MARK in str(analysis.record.header)) == (True, False)
    write(corrected_record(analysis, sample_rate=rate), tmp_path / "a.cfg")
    assert analyse(read(tmp_path / "a.cfg")).is_filtered


@pytest.mark.parametrize(("peak", "side"), [(900, "S"), (1100, "P")])
def test_a_value_that_no_relay_could_take_is_not_flagged_as_secondary(peak, side, tmp_path):
    analysis = analyse(record_with((AnalogChannel("IA", "A", peak * np.cos(np.arange(400) * np.pi / 20)),)))
    write(corrected_record(analysis), tmp_path / "a.cfg")
    assert read(tmp_path / "a.cfg").analog[0].side == side


def test_a_converted_reports_scaling_and_side_are_stated(tmp_path):
    header = "Summary Data:\nFID=SEL-311L\nSAM/CYC_A = 64\nIA = 30\nSettings:\nCTR = 120\nPTR = 120\n"
    record = FEEDER.record(None, FEEDER.earth_fault(0)[1])
    record = replace(renamed(record, ["IA", "IB", "IC"], side="", primary=1, secondary=1), header=Text(header.encode()))
    for side, words in ((None, "are RMS-scaled"), ("secondary", "were multiplied by 1.414")):
        write(corrected_record(analyse(record), side=side), tmp_path / "a.cfg", revision="2013", overwrite=True)
        again = analyse(read(tmp_path / "a.cfg"))
        assert (words in str(again.record.header), again.record.analog[0].side) == (True, "S" if side else "P")
        assert again.record.analog[0].peak * again.circuits.scale(0).factor == pytest.approx(30 * 1.414, rel=0.02)


@pytest.mark.parametrize(("primary", "asks"), [(100_000, False), (140_000, True)])
def test_a_ratio_that_makes_an_impossible_current_asks_about_the_side(primary, asks):
    record = renamed(FEEDER.record(None, FEEDER.earth_fault(0)[1]), ["IA", "IB", "IC"], primary=primary)
    assert any("primary already" in warning for warning in analyse(record).warnings) is asks


@pytest.mark.parametrize(("formula", "value"), [("1e308", np.nan), ("1e-320", 0), ("1e29", 1e29)])
def test_a_formula_gives_only_what_can_be_drawn(formula, value):
    meter = Meter.of(FEEDER.record(*FEEDER.load()), 50)
    assert calculate(formula, lambda name: Signal(meter.time_s), meter).values[0] == pytest.approx(value, nan_ok=True)


def test_the_worst_inception_outlives_a_member_that_changes_kind():
    circuits = CircuitEdits(kinds=((2, "other"),), sets=(SetEdit((0, 1, 2)),))
    analysis = analyse(recorded(line_fault("AG", 0.02).local, cts(8))[0], Edits(circuits=circuits))
    assert analysis.set_of(0).phases == (0, 1)
    assert what_if(analysis, worst_inception=True)["worst_error"] > 0.5
