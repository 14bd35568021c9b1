"""Real plant and real files: doubt where evidence disagrees, and nothing left out in silence."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from desat.app.cli.commands import run
from desat.core.analysis import analyse
from desat.core.incident.decisions import decisions_file
from desat.core.records.edits import ChannelEdits, Edits
from desat.core.records.formats.reader import read
from desat.core.records.formats.writer import write
from desat.core.records.record import Instant, Text
from desat.core.scripting.ct_sizing import what_if
from desat.core.scripting.folders import fleet, incidents
from desat.core.scripting.records import faults
from desat.models.simulation import grid
from desat.resources import RELAY_DEMO
from tests.builders import inrush, record_of
from tests.core.test_events import COUNT, LOAD, VOLTS, bay, changing, stepping
from tests.stations import (
    EVERY_POLE,
    TABLE,
    channels,
    cts,
    from_sample,
    line_fault,
    record_with,
    recorded,
    renamed,
    stamped,
    three_records,
)  # fmt: skip

LINE = {"z1": 3 + 40j, "z0": 25 + 120j, "length_km": 100}


def told(record, **options):
    return faults(analyse(record), **options)


def kinds(reply):
    return [event["kind"] for event in reply["faults"] + reply["other_events"]]


def with_rows(record, change):
    rows = change(np.array([channel.raw for channel in record.analog]))
    return replace(record, analog=tuple(replace(c, raw=row) for c, row in zip(record.analog, rows, strict=True)))


def cut_at(record, stop):
    status = tuple(replace(flag, values=flag.values[:stop]) for flag in record.status)
    return record_with(tuple(replace(c, raw=c.raw[:stop]) for c in record.analog), status=status)


@pytest.mark.parametrize("target", ["north.cfg", "north.dat", "NORTH.hdr", "new.cff"])
@pytest.mark.parametrize("command", ["fleet", "incidents"])
def test_no_table_is_written_over_a_record(command, target, tmp_path, capsys):
    folder = three_records(tmp_path / "night")
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert run([command, str(folder), "--jobs", "1", "--out", str(folder / target), "--overwrite"]) == 1
    assert "records are never overwritten" in capsys.readouterr().err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_swell_is_told():
    assert told(changing(1.2 * LOAD, 1.2 * VOLTS, 900))["summary"].startswith("Voltage swell to 120 %, lasting 25")


@pytest.mark.parametrize(("hz_per_s", "verb"), [(-3, "falls"), (4, "rises")])
def test_frequency_that_runs_away(hz_per_s, verb):
    time_s = np.arange(COUNT) / 2000
    turning = np.sqrt(2) * np.exp(2j * np.pi * (50 + hz_per_s * time_s / 2) * time_s)
    reply = told(bay(np.outer(LOAD, turning).real, np.outer(VOLTS, turning).real))
    assert (kinds(reply), reply["summary"].split()[:2]) == (["frequency"], ["Frequency", verb])


@pytest.mark.parametrize("speed", [0.95, 1.04])
def test_a_fault_off_the_nominal_frequency_is_the_only_event(speed):
    end = grid.solve(replace(line_fault("CA").line, speed=speed), 26).local
    assert kinds(told(recorded(end)[0])) == ["fault"]


def test_a_frozen_recorder_is_no_dip():
    def frozen(rows):
        rows[:, 500:570] = rows[:, [499]]
        return rows

    reply = told(with_rows(changing(), frozen))
    assert (kinds(reply), "recorder froze" in reply["summary"]) == (["disturbance"], True)


@pytest.mark.parametrize(("phase", "peak"), [(1, 20), (2, 35), (0, 12), (0, 28)])
def test_inrush_after_a_fuse_is_no_fault_time(phase, peak):
    during = LOAD + np.eye(3)[phase] * 40 * np.exp(-1.3j) * VOLTS / 63.5
    since = (np.arange(COUNT) - 600) / 40
    pulses = np.maximum(np.sin(2 * np.pi * since) - 0.5, 0) * 2 * np.exp(-since.clip(0) / 4) * (since > 0)
    record = with_rows(changing(during, end=600), lambda rows: rows + np.outer(np.eye(6)[phase], peak * pulses))
    assert told(record)["faults"][0]["end_s"] == pytest.approx(0.3, abs=0.012)


def test_a_fault_on_a_feeder_that_carried_nothing():
    record = recorded(line_fault("BG").local)[0]
    idle = with_rows(record, lambda rows: np.where((np.arange(6) < 3)[:, None] & (record.time_s < 0.08), 0, rows))
    assert told(idle)["faults"][0]["type"] == "BG"


def test_each_stage_has_its_own_current():
    later = [grid.Step(7, close=grid.arcs_of("ABC")), grid.Step(11, open=EVERY_POLE)]
    reply = told(recorded(line_fault("AG", ohm=30, later=later).local)[0])
    first, second = (stage["current"]["corrected"] for stage in reply["faults"][0]["stages"])
    assert 2 * first < second == pytest.approx(reply["faults"][0]["current"]["corrected"], rel=0.01)
    assert reply["summary"].startswith(f"A-G fault, {first / 1000:.2f} kA, evolving to three-phase")


def test_a_reclosure_onto_the_fault_stays_in_the_headline():
    later = [grid.Step(8, open=EVERY_POLE), grid.Step(20, close=(0, 1, 2)), grid.Step(24, open=(0, 1, 2))]
    assert " onto the fault" in told(recorded(line_fault(later=later, cycles=30).local)[0])["summary"]


def test_a_missing_phase_is_derived_from_the_residual():
    record = recorded(line_fault("CG").local, residual=True)[0]
    (fault,) = told(replace(record, analog=record.analog[:2] + record.analog[3:]), **LINE)["faults"]
    assert (fault["type"], fault["distance_km"]["corrected"]) == ("CG", pytest.approx(20, abs=1))


def test_a_rate_of_change_is_no_current():
    record = recorded(line_fault().local)[0]
    slopes = channels("dI{}/dt", [2000 * np.gradient(c.raw) for c in record.analog[:3]], "A/s")
    assert [fault["set"] for fault in told(replace(record, analog=slopes + record.analog))["faults"]] == ["IA/B/C"]


@pytest.mark.parametrize("names", [("IR", "IT", "UR", "US", "UT"), ("I1", "I3", "V1", "V2", "V3")])
def test_two_cts_locate_under_any_usual_names(names):
    record = recorded(line_fault("CA").local)[0]
    two = renamed(replace(record, analog=record.analog[:1] + record.analog[2:]), names)
    assert told(two, **LINE)["faults"][0]["distance_km"]["corrected"] == pytest.approx(20, abs=1)


@pytest.mark.parametrize(("summary", "disagrees"), [("AG T\nLOCATION = 20.4", False), ("BC T\nLOCATION = 71", True)])
def test_the_relays_own_summary_is_shown_and_compared(summary, disagrees):
    header = Text(f"FID=SEL-311C\nEVENT = {summary}\nLL = 100.0\n".encode())
    reply = told(replace(recorded(line_fault().local)[0], header=header), **LINE)
    assert reply["notes"][0].startswith("The relay's own summary: ")
    assert ["DISAGREES" in text for text in (reply["notes"][0], reply["faults"][0]["location"])] == [disagrees] * 2


def test_a_ct_that_cannot_be_modelled_has_no_error_of_zero():
    record = recorded(line_fault("AG", 0.02).local, cts(60), per_cycle=20)[0]
    reply = what_if(analyse(record, Edits().with_channel(0, ChannelEdits().with_span("reject", 0, 1))))
    assert (reply["worst_error"], reply["margin_needed"]) == (None, None)


def test_a_fleet_row_names_its_file(tmp_path):
    assert fleet(three_records(tmp_path))[0]["file"].endswith("north.cfg")


def test_clocks_that_were_never_set_group_nothing(tmp_path):
    fault, unset = line_fault(), Instant(np.datetime64("1970-01-01").item(), 0)
    for name, end in (("a", fault.local), ("b", fault.remote)):
        write(replace(recorded(end)[0], station=name, start=unset, trigger=unset), tmp_path / f"{name}.cfg")
    assert len(incidents(tmp_path)) == 2


def test_two_ends_belong_together_though_one_clears_400_ms_later(tmp_path):
    fault = line_fault("BG", 0.1, later=[grid.Step(8, open=(0, 1, 2)), grid.Step(28, open=(3, 4, 5))], cycles=33)
    write(stamped(recorded(fault.local)[0], "North"), tmp_path / "a.cfg")
    write(stamped(recorded(fault.remote)[0], "South", 10 + 0.7 / 3600), tmp_path / "b.cfg")
    assert len(incidents(tmp_path)) == 1


def test_a_fault_is_followed_through_consecutive_records(tmp_path):
    record = recorded(line_fault(later=[grid.Step(14, open=EVERY_POLE)], cycles=20).local)[0]
    write(stamped(cut_at(record, 360), "North"), tmp_path / "a.cfg")
    write(stamped(from_sample(record, 360), "North", 10 + 0.18 / 3600), tmp_path / "b.cfg")
    (incident,) = incidents(tmp_path)
    assert "not cleared" not in incident["summary"]
    assert "cleared in 20" in incident["summary"]


def test_an_incident_may_hold_many_records(tmp_path):
    fault = line_fault()
    for number in range(15):
        record = recorded(fault.local, per_cycle=20 + number)[0]
        write(replace(stamped(record, "North"), device=f"Relay {number}"), tmp_path / f"{number}.cfg")
    assert [len(incident["records"]) for incident in incidents(tmp_path)] == [15]


def test_a_damaged_file_of_decisions_does_not_stop_the_listing_and_warnings_are_passed_on(tmp_path):
    decisions_file(three_records(tmp_path)).write_text("{")
    (tmp_path / "later.dat").write_bytes((tmp_path / "later.dat").read_bytes()[:-3])
    first, second = incidents(tmp_path)
    assert "listed without it" in first["notes"][0]
    assert second["records"][0]["warnings"][0].startswith("The DAT end")


@pytest.mark.parametrize(
    ("table", "note"),
    [
        (TABLE.replace("North", "East"), "No row of the table of lines has an end named 'North'"),
        (TABLE + "L2,North,West,50,3,40,25,120\n", "L1 and L2 fit this record alike"),
    ],
)
def test_a_table_says_why_no_row_or_two_matched(table, note, tmp_path):
    (tmp_path / "lines.csv").write_text(table)
    reply = told(stamped(recorded(line_fault().local)[0], "North"), lines=tmp_path / "lines.csv")
    assert (reply["faults"][0]["distance_km"], note in reply["notes"][0]) == (None, True)


def test_what_needs_an_engineer_ranks_above_saturation(tmp_path):
    slow = line_fault("BC", 0.7, later=[grid.Step(24, open=EVERY_POLE)], cycles=28)
    write(stamped(recorded(slow.local)[0], "East", day=5), three_records(tmp_path) / "slow.cfg")
    write(stamped(record_of(IA=inrush().measured), "West", day=7), tmp_path / "inrush.cfg")
    write(read(RELAY_DEMO), tmp_path / "blinded.cfg")
    assert run(["incidents", str(tmp_path), "--jobs", "1", "--out", str(tmp_path / "night.csv")]) == 0
    rows = csv.DictReader((tmp_path / "night.csv").read_text("utf-8-sig").splitlines())
    reasons = {row["Record"]: row["Attention"] for row in rows if row["Record"][:5] not in ("north", "south")}
    assert list(reasons) == ["blinded.cfg", "slow.cfg", "2 records", "later.cfg", "inrush.cfg"]
    assert reasons["blinded.cfg"].startswith("Slow trip")
    assert reasons["slow.cfg"] == "Slow clearing"


def test_a_reversed_vt_is_not_a_lost_one():
    volts = VOLTS * [1, -1, 1]
    defects = told(bay(stepping(LOAD, LOAD), stepping(volts, volts)))["defects"]
    assert [(defect["kind"], defect["channels"]) for defect in defects] == [("vt reversed", [4])]


def test_an_unbalanced_load_that_comes_on_is_no_part_of_the_later_fault():
    load, fault = np.array([1, -1, 0]), np.array([40, -40, 0]) * np.exp(-1.2j)
    currents = np.where(np.arange(COUNT) < 1000, stepping(0 * load, load), stepping(fault, fault))
    voltages = np.where(np.arange(COUNT) < 1000, stepping(VOLTS, VOLTS), stepping(VOLTS, VOLTS - 0.5j * fault))
    assert [fault["start_s"] for fault in told(bay(currents, voltages))["faults"]] == [pytest.approx(0.5, abs=0.003)]


def test_without_voltages_a_step_with_a_full_offset_is_not_called_switching():
    currents = stepping(LOAD, 2.2 * LOAD)
    currents[:, 400:] += np.outer(currents[:, 360] - currents[:, 400], np.exp(-np.arange(COUNT - 400) / 150))
    assert kinds(told(record_with(channels("I{}", currents)))) == ["disturbance"]


@pytest.mark.parametrize("drop", [0, 0.3, -0.25])
def test_another_device_at_this_end_is_not_taken_for_the_far_end(drop):
    """Its VTs may be on the other side of a series capacitor."""
    record = recorded(line_fault("BC").local)[0]

    def elsewhere(rows):
        rows[3:] += drop * (rows[3:] - np.tile(rows[3:, 80:120], 15)[:, : rows.shape[1]])
        return rows

    remote = analyse(stamped(with_rows(record, elsewhere), "North DFR"))
    (fault,) = told(stamped(record, "North"), remote=remote, **LINE)["faults"]
    assert (fault["where"], fault["distance_km"]["corrected"]) == ("on", pytest.approx(20, abs=1))
    assert "was not used as the remote end" in fault["location"]
