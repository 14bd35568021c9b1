"""Replay an SEL relay: why it tripped, its elements, and what it would have done otherwise."""

import json
from dataclasses import replace

import numpy as np
import pytest

from desat.app.cli.commands import run
from desat.core.analysis import analyse
from desat.core.errors import DesatError
from desat.core.records.formats.reader import read
from desat.core.records.record import StatusChannel, Text
from desat.core.scripting.folders import incidents
from desat.core.scripting.records import faults
from desat.core.scripting.relay import relay
from desat.resources import RELAY_DEMO
from tests.stations import INCEPTION_S, line_fault, recorded

# The line is 4.01 ohm secondary, with ratios of 200 and 2000.
LINE_RELAY = """FID=SEL-421-R100
CTRW := 200  PTRY := 2000  Z1MAG := 4.01  Z1ANG := 85.7  Z0MAG := 12.26  Z0ANG := 78.2  LL := 100
E21P := 3  E21MG := 3  Z1P := 3.2  Z2P := 4.8  Z3P := 2  Z4P := 9  DIR3 := R
Z1MG := 3.2  Z2MG := 4.8  Z3MG := 2  Z2PD := 20  Z2GD := 20
E50G := 2  50G1P := 60  50G2P := 1  67G2TC := 1  E32 := AUTO  ECOMM := POTT  ESERCMP := N
TR := M1P OR Z1G OR M2PT OR Z2GT OR 67G1
TRCOMM := M2P OR 67G2
PT1 := IN105
"""


def line_record(kind="AG", position=0.2, header=LINE_RELAY, **ms):
    """Each of `ms` is a bit, and when it comes on after the fault's start."""
    record = recorded(line_fault(kind, position).local)[0]
    bits = (
        StatusChannel(name.lstrip("_"), record.time_s >= INCEPTION_S + (at or np.inf) / 1000 - 1e-9)
        for name, at in ms.items()
    )
    return replace(record, header=Text(header.encode()), status=tuple(bits))


def picked_up(reply):
    return {element["name"] for element in reply["elements"] if element.get("recorded_s") is not None}


BY_THE_SCHEME = {"M1P": None, "Z1G": None, "M2P": None, "Z2G": 25, "_67G1": None, "_67G2": 15, "Z3RB": None}


def test_a_trip_is_traced_to_its_causes_and_told_in_the_headline():
    analysis = analyse(line_record(position=0.95, TRIP=22.5, PT=22.5, **BY_THE_SCHEME))
    reply = relay(analysis)
    assert reply["trip"]["sentence"].endswith(" ms after the fault began, by 67G2 and the permissive signal PT.")
    assert {"67G2", "PT"} <= set(reply["trip"]["causes"]) <= {"67G2", "PT", "TRCOMM", "COMPRM", "PT1", "IN105"}
    assert (reply["recorded"]["trips"], reply["disagreements"], "PT" in reply["from_the_record"]) == (True, [], True)
    assert "the relay tripped by 67G2 and the permissive signal PT" in faults(analysis)["summary"]


def test_what_was_lacking_is_said():
    reply = relay(analyse(line_record(position=0.95, TRIP=None, PT=None, **BY_THE_SCHEME)))
    assert reply["trip"] is None
    assert "67G2 picked up, but PT was off" in reply["summary"]
    assert "Z2GT had not timed out" in reply["summary"]


def test_a_bit_that_was_not_recorded_is_unknown():
    reply = relay(analyse(line_record(position=0.95, **BY_THE_SCHEME)))
    assert reply["recorded"] == {"trips": None, "trip_s": None}
    assert "depends on IN105" in reply["verdict"]


@pytest.mark.parametrize(
    ("kind", "position", "zones"),
    [
        ("AG", 0.5, {"Z1G", "Z2G"}),
        ("CG", 0.95, {"Z2G"}),
        ("BC", 0.5, {"M1P", "M2P"}),
        ("AB", 0.95, {"M2P"}),
        ("ABC", 0.1, {"M1P", "M2P"}),
    ],
)
def test_the_zones_that_see_a_fault(kind, position, zones):
    reply = relay(analyse(line_record(kind, position)))
    assert {name for name in picked_up(reply) if name[0] in "MZ"} == zones
    assert "M4P" not in {element["name"] for element in reply["elements"]}


@pytest.mark.parametrize("kind", ["ABG", "BCG", "CAG"])
def test_the_sound_phases_quadrilateral_keeps_out_of_a_fault_of_the_other_two(kind):
    header = LINE_RELAY.replace("E21MG := 3", "E21MG := N  E21XG := 1  XG1 := 6  RG1 := 30")
    assert {"M1P", "Z1G"} & picked_up(relay(analyse(line_record(kind, 0.3, header)))) == {"M1P"}


def test_with_reversed_cts_only_the_reverse_elements_pick_up():
    record = line_record(header=LINE_RELAY + "Z2F := -0.2  Z2R := 0.2  Z0F := -0.2  Z0R := 0.2")
    turned = replace(record, analog=tuple(replace(c, raw=-c.raw) if c.unit == "A" else c for c in record.analog))
    assert picked_up(relay(analyse(turned))) == {"32QR", "Z3G", "50G2"}


@pytest.mark.parametrize(("resistance", "sees"), [(8, True), (0.3, False)])
def test_a_quadrilateral_reaches_a_resistive_fault(resistance, sees):
    header = LINE_RELAY.replace("E21MG := 3", f"E21MG := N  E21XG := 1  XG1 := 3.2  RG1 := {resistance}")
    record = replace(recorded(line_fault("BG", 0.3, ohm=25).local)[0], header=Text(header.encode()), status=())
    assert ("Z1G" in picked_up(relay(analyse(record)))) is sees


@pytest.mark.parametrize(
    ("curve", "seconds"), [("U3", lambda m: 0.0963 + 3.88 / (m**2 - 1)), ("C2", lambda m: 13.5 / (m - 1))]
)
def test_an_inverse_element_times_out_on_its_curve(curve, seconds):
    dial = 0.06 / seconds(4)
    record = line_record("BC", 0.9)
    amperes = faults(analyse(record))["faults"][0]["current"]["corrected"] / 200
    header = f"FID=SEL-351\n51PP = {amperes / 4:.3f}  51PC = {curve}  51PTD = {dial:.4f}\nTR = 51PT\n"
    reply = relay(analyse(replace(record, header=Text(header.encode()))))
    assert 0.06 < reply["recorded"]["trip_s"] - INCEPTION_S < 0.06 + 0.025


def test_a_disagreement_is_named_and_then_nothing_is_claimed():
    reply = relay(analyse(line_record(TRIP=None, Z1G=None, PT=None)), changes={"Z2GD": 1})
    assert reply["disagreements"][0].startswith("Z1G: in the relay never, in the replay 20 ms after")
    assert [reply[case]["trips"] for case in ("recorded", "corrected")] == [None, None]


def test_a_series_capacitor_makes_the_location_unsure():
    record = line_record(header=LINE_RELAY.replace("ESERCMP := N", "ESERCMP := Y  XC := 1"))
    assert "series capacitor" in faults(analyse(record))["faults"][0]["location"]


@pytest.fixture(scope="module")
def blinded():
    return analyse(read(RELAY_DEMO))


def test_the_demos_relay_was_blinded(blinded):
    reply = relay(blinded)
    assert (reply["trip"]["causes"][1:], reply["disagreements"]) == (["51PT", "51P"], [])
    assert (
        reply["corrected"]["trip_s"] - reply["trigger_s"]
        < 0.03
        < 0.25
        < reply["recorded"]["trip_s"] - reply["trigger_s"]
    )
    assert any("51PT" in line["text"] for line in incidents(RELAY_DEMO)[0]["sequence"])


def test_a_change_is_tried_and_a_wrong_one_refused(blinded):
    assert relay(blinded, changes={"50P1P": 20})["recorded"]["trip_s"] < relay(blinded)["trigger_s"] + 0.03
    assert relay(blinded, changes={"TR": "67P1T"})["recorded"]["trips"] is False
    for change, message in (
        ({"50P1": "x"}, "Is it 50P1P"),
        ({"50P1P": "x"}, "needs a number"),
        ({"TR": "A +"}, "too soon"),
    ):
        with pytest.raises(DesatError, match=message):
            relay(blinded, changes=change)


def test_the_command_takes_settings_files_and_names_a_record_without_any(demo_file, tmp_path, capsys):
    assert run(["relay", str(demo_file)]) == 1
    assert "fault.cfg: holds no SEL relay's settings" in capsys.readouterr().err
    (tmp_path / "set_1.txt").write_text("E50P = 1\n50P1P = 900\nTR = 50P1\n")
    arguments = ["relay", str(demo_file), "--json", "--settings", str(tmp_path / "set_1.txt"), "--change", "50P1P=8"]
    assert run(arguments) == 0
    reply = json.loads(capsys.readouterr().out)
    assert (reply["trip"], reply["corrected"]["trips"], reply["settings"]["50P1P"]) == (None, True, "8")
