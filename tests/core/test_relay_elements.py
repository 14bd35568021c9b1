"""A relay's elements and its logic, each with a setting on either side of a current that is known by hand."""

from dataclasses import replace

import numpy as np
import pytest

from desat.core import DesatError, analyse, relay
from desat.core.protection.elements.directional import sequence_impedance
from desat.core.protection.elements.overcurrent import INVERSE_CURVES, InverseTime
from desat.core.protection.makers.generic.distance import DistanceSettings, outline
from desat.core.protection.words import when
from desat.core.scripting.replays import overcurrent
from tests.core.test_closed_world import FEEDER, LINE, fault
from tests.core.test_transformer_relays import BAY, NAMES, SEL, TRIPS, three, zone
from tests.waves import settings_file


@pytest.fixture(scope="module")
def forward():
    return fault()


@pytest.fixture
def replay(tmp_path):
    def run(analysis, model, settings):
        return relay(analysis, settings=settings_file(tmp_path, model, settings))

    return run


@pytest.mark.parametrize(
    ("timing", "left"),
    [
        ({"reset_s": 0.2}, 1.0),
        ({"reset_s": 0.05}, 0.0),
        ({"resets_slowly": True}, 1 - 0.1 / 3.88 * 0.75 / (0.499 / (0.0963 + 3.88 / 3))),
    ],
)
def test_what_an_inverse_element_keeps_of_its_travel_over_a_pause(timing, left):
    """Twice the pick-up flows for half a second, and half of it for the next 0.1 s."""
    time_s = np.arange(600) / 1000
    multiple = np.where(time_s < 0.5, 2.0, 0.5)
    travel = InverseTime(INVERSE_CURVES["U3"], 1.0, **timing).travel(time_s, multiple, multiple > 1)
    assert travel[499] == pytest.approx(0.499 / (0.0963 + 3.88 / 3))
    assert travel[-1] / travel[499] == pytest.approx(left, abs=1e-3)


@pytest.mark.parametrize(("ohms", "along"), [(-3j, -3), (4j, 4), (5, 0)])
def test_the_sequence_impedance_is_taken_along_the_line(ohms, along):
    current = np.array([2 - 1j])
    assert sequence_impedance(ohms * current, current, 1j) == pytest.approx(along, abs=1e-9)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_quadrilaterals_outline_reaches_its_reactance_and_its_resistance(sign):
    points = sign * outline(sign * (10 + 40j), DistanceSettings(0, "quadrilateral", resistance_ohm=20))
    assert (points.imag.max(), (points.real - points.imag / 4).max()) == pytest.approx((40, 20), rel=0.01)


@pytest.mark.parametrize(
    ("equation", "trips"),
    [("LIAFM > 20", True), ("LIAFM > 23", False), ("LIAFM - 5 > 15", True), ("LIAFM - 8 > 15", False)],
)
def test_an_equation_may_compare_a_measured_current(replay, forward, equation, trips):
    assert replay(forward, "421", f"TR={equation}")["recorded"]["trips"] is trips


@pytest.mark.parametrize(("edge", "at_s"), [("R_TRIG", 0.11), ("F_TRIG", 0.31)])
def test_an_edge_comes_as_its_bit_rises_or_falls(replay, edge, at_s):
    reply = replay(fault(end_s=0.3), "421", f"E50P=1;50P1P=10;TR={edge} 50P1")
    assert reply["recorded"]["trip_s"] == pytest.approx(at_s, abs=0.012)


@pytest.mark.parametrize(("value", "trips"), [("2*10", True), ("30-7", False)])
def test_only_the_400_series_takes_arithmetic_for_a_number(replay, forward, value, trips):
    assert replay(forward, "421", f"E50P=1;50P1P={value};TR=50P1")["recorded"]["trips"] is trips
    with pytest.raises(DesatError, match="needs a number"):
        replay(forward, "351S", f"E50P=1;50P1P={value};TR=50P1")


@pytest.mark.parametrize(("bit", "trips"), [("50A1", True), ("50B1", False)])
def test_a_phases_own_bit_follows_that_phase(replay, forward, bit, trips):
    assert replay(forward, "351S", f"E50P=1;50P1P=10;TR={bit}")["recorded"]["trips"] is trips


@pytest.mark.parametrize(("more", "trips"), [("EZ1EXT=N", True), ("EZ1EXT=Y", None)])
def test_a_zone_1_that_extends_itself_is_not_judged(replay, forward, more, trips):
    settings = f"{LINE};E32=Y;E21MG=1;Z1MG=50;k0M1=0.7;k0A1=0;50L1=0.5;50GZ1=0.5;{more};TR=Z1G"
    assert replay(forward, "311C", settings)["recorded"]["trips"] is trips


@pytest.mark.parametrize("model", ["387", "787"])
@pytest.mark.parametrize(("winding", "pickup", "trips"), [(1, 9, True), (1, 11, False), (2, 4, True), (2, 6, False)])
def test_a_windings_overcurrent_element_measures_that_winding(replay, model, winding, pickup, trips):
    """10 A flow in at winding 1, and 5 A out at winding 2."""
    stem, equation = f"50P{winding}1", "TR1" if model == "387" else "TRXFMR"
    settings = f"{SEL};{TRIPS[model].rpartition(';')[0]};EOC{winding}=Y;{stem}P={pickup};{stem}D=0;{equation}={stem}T"
    assert replay(zone(2, 1), model, settings)["recorded"]["trips"] is trips


@pytest.mark.parametrize(("blocks", "trips"), [("N", True), ("Y", False)])
def test_a_current_that_flows_one_way_only_is_blocked_where_that_is_set(replay, blocks, trips):
    load = three(0.5, start_s=0)
    one_way = three(2) + 10 * np.sqrt(2) * np.array([[1], [-1], [0]]) * BAY.during(0.1, 9) * 1.05
    one_way[2] = 0
    analysis = analyse(BAY.record(None, np.vstack([load + one_way, -load]), names=NAMES))
    settings = f"{SEL};E87W1=Y;E87W2=Y;ICOM=Y;W1CTC=0;W2CTC=0;DCRB={blocks};TR1=87R".replace("PCT2=15", "PCT2=OFF")
    assert replay(analysis, "387", settings)["recorded"]["trips"] is trips


def test_a_387s_bit_for_a_phase_comes_before_its_harmonic_blocking(replay):
    inrush = zone(2, 0.5, 0.6, 2)
    settings = f"{SEL};{TRIPS['387'].rpartition(';')[0]};TR1="
    assert [replay(inrush, "387", settings + bit)["recorded"]["trips"] for bit in ("87R1", "87R")] == [True, False]


@pytest.mark.parametrize(("more", "is_blamed"), [("", True), (";O87P=9;SLP1=100;SLP2=100", False)])
def test_the_settings_are_blamed_only_for_a_trip(replay, more, is_blamed):
    settings = dict(row.split("=") for row in f"{SEL};{TRIPS['387']}{more}".split(";"))
    answer = replay(zone(12, 12, turn_deg=30), "387", ";".join(map("=".join, settings.items())))["answer"]
    assert ("The cause is in the settings" in answer, "W2CTC is 12" in answer) == (is_blamed, True)


@pytest.mark.parametrize(("windings", "turn_deg", "trips"), [("YY", 0, False), ("DABY", 30, False), ("YY", 30, True)])
def test_a_587_turns_the_wye_winding_by_its_connections(replay, windings, turn_deg, trips):
    settings = f"{SEL};TRCON={windings};CTCON=YY;MTU1=87R"
    assert replay(zone(4, 4, turn_deg=-turn_deg), "587", settings)["recorded"]["trips"] is trips


@pytest.mark.parametrize(
    ("time_s", "words"), [(0.05, "at 50.0 ms"), (0.1295, "30 ms after the fault began"), (None, "never")]
)
def test_a_time_counts_from_the_event_once_that_has_begun(forward, time_s, words):
    assert when(forward, time_s) == words


@pytest.mark.parametrize(("missing_s", "trips"), [((0.02, 0.03), False), ((0.15, 0.55), None)])
def test_does_not_trip_needs_the_fault_to_have_been_measured(missing_s, trips):
    record = FEEDER.record(None, FEEDER.earth_fault(0, end_s=0.6)[1])
    holed = replace(record.analog[0], raw=np.where(FEEDER.during(*missing_s), np.nan, record.analog[0].raw))
    reply = overcurrent(analyse(replace(record, analog=(holed, *record.analog[1:]))), "IA", 100)
    assert reply["recorded"]["trips"] is trips
