"""Transformer relays on plain sinusoids. Every figure is worked out by hand from the makers' characteristics."""

import numpy as np
import pytest

from desat.app.cli.commands import run
from desat.core import DesatError, analyse, read, relay
from desat.core.measuring.phasors import compensation
from desat.core.protection.elements.differential import Balance, Characteristic, Differential, Harmonic
from desat.core.protection.makers.generic.transformer import TransformerSettings
from desat.core.review.model import Review
from desat.core.review.stored import save_review
from desat.core.scripting.replays import replayed
from desat.resources import TRANSFORMER_DEMO
from tests.waves import TURNS, Feeder, settings_file

BAY = Feeder(50, 3200, 0.3)
NAMES = [f"I{phase}W{winding}" for winding in "12" for phase in "ABC"]
SEL = "CTR1=120;CTR2=120;TAP1=5;TAP2=5;O87P=0.3;SLP1=25;SLP2=50;IRS1=3;U87P=10;PCT2=15;PCT5=35"
TRIPS = {
    "387": "E87W1=Y;E87W2=Y;ICOM=Y;W1CTC=12;W2CTC=12;TR1=87R+87U",
    "587": "TRCON=YY;CTCON=YY;MTU1=87R+87U",
    "787": "ICOM=Y;W1CTC=12;W2CTC=12;HBLK=Y;TRXFMR=87R OR 87U",
}


def three(per_unit, order=1, start_s=0.1, turn_deg=0.0):
    """A balanced set, in multiples of 5 A."""
    wave = (TURNS * np.exp(1j * (BAY.angle + np.radians(turn_deg)))) ** order
    return 5 * np.sqrt(2) * per_unit * wave.real * BAY.during(start_s, 9)


def zone(into, out, *harmonic, turn_deg=0.0, names=NAMES):
    """From 0.1 s, so much flows in at winding 1 and out at winding 2. Before it, half a unit flows through."""
    first = three(0.5, start_s=0) + three(into - 0.5) + (three(*harmonic) if harmonic else 0)
    second = three(0.5, start_s=0, turn_deg=turn_deg) + three(out - 0.5, turn_deg=turn_deg)
    return analyse(BAY.record(None, np.vstack([first, -second]), names=names))


@pytest.fixture
def replay(tmp_path):
    def run(analysis, model, more=""):
        values = dict(row.split("=") for row in ";".join(filter(None, [SEL, TRIPS.get(model), more])).split(";"))
        return relay(analysis, settings=settings_file(tmp_path, model, ";".join(map("=".join, values.items()))))

    return run


def test_the_matrices_are_the_printed_ones():
    assert compensation(1)[0] == pytest.approx(np.array([1, -1, 0]) / np.sqrt(3))
    assert compensation(11)[1] == pytest.approx(np.array([-1, 1, 0]) / np.sqrt(3))
    assert compensation(12)[2] == pytest.approx(np.array([-1, -1, 2]) / 3)


@pytest.mark.parametrize(
    ("shape", "first_knee", "thresholds"),
    [
        ("joined", 0, [0.3, 0.5, 1, 4]),
        ("through the origin", 2, [0.3, 0.5, 2, 5]),
        ("base points", 1, [0.3, 0.3, 0.75, 3]),
        ("sections", 1, [0.3, 0.55, 1.05, 4.05]),
    ],
)
def test_each_makers_shape(shape, first_knee, thresholds):
    limits = Characteristic(0.3, 0.25, 0.5, 4, shape=shape, first_knee=first_knee)
    assert limits.threshold(np.array([0.5, 2, 4, 10])) == pytest.approx(thresholds)


@pytest.mark.parametrize(
    ("model", "into", "out", "trips"),
    [
        ("387", 0.77, 0.5, False),  # Id 0.27, under the pick-up
        ("387", 0.84, 0.5, True),
        ("387", 2.23, 1.77, False),  # Ir 2, so the limit is 0.5
        ("387", 2.28, 1.72, True),
        ("587", 5.82, 4.18, False),  # Ir 5: 0.75 + 0.5 * 2 = 1.75
        ("587", 5.95, 4.05, True),
        ("787", 2.58, 1.42, False),  # Ir is the whole sum, 4: 0.75 + 0.5 = 1.25
        ("787", 2.68, 1.32, True),
    ],
)
def test_the_pickup_and_both_slopes(replay, model, into, out, trips):
    assert replay(zone(into, out), model)["recorded"]["trips"] is trips


@pytest.mark.parametrize(
    ("size", "share", "order", "more", "held"),
    [
        (3, 0.12, 2, "", None),
        (3, 0.25, 2, "", "second-harmonic blocking"),
        (3, 0.28, 5, "", None),
        (3, 0.45, 5, "", "fifth-harmonic blocking"),
        (3, 0.10, 2, "HRSTR=Y", None),  # 0.375 + 0.3 / 0.15 is under 3
        (3, 0.18, 2, "HRSTR=Y", "harmonic restraint"),
        (9, 0.25, 2, "", "second-harmonic blocking"),
        (11, 0.25, 2, "", None),  # the unrestrained element
    ],
)
def test_harmonics_hold_only_the_restrained_element_and_are_named(replay, size, share, order, more, held):
    reply = replay(zone(size, 0, share * size, order), "387", more)
    assert reply["recorded"]["trips"] is (held is None)
    assert held is None or f"does not trip, because of {held}" in reply["answer"]


def test_a_fault_is_placed_by_the_currents_and_not_by_the_trip(replay):
    replies = [replay(zone(12, out), "387") for out in (12, -4)]
    assert [(reply["fault_is"], reply["recorded"]["trips"]) for reply in replies] == [
        ("outside", False),
        ("inside", True),
    ]


def test_a_wrong_matrix_is_blamed_with_the_one_that_the_load_confirms(replay):
    analysis = zone(12, 12, turn_deg=30)
    wrong, right = replay(analysis, "387"), replay(analysis, "387", "W2CTC=11")
    assert [(one["fault_is"], one["recorded"]["trips"], one["blamed"]) for one in (wrong, right)] == [
        ("outside", True, []),
        ("outside", False, []),
    ]
    assert "The cause is in the settings: W2CTC is 12 where the load confirms 11" in wrong["answer"]


def test_a_wrong_tap_is_blamed(replay):
    assert "the load confirms 1.5 times TAP2" in replay(zone(12, 12), "387", "TAP2=3.333;O87P=0.4")["answer"]


def test_the_tap_follows_from_the_rating(replay):
    """104 MVA at 100 kV is 600 A, or 5 A behind 120 turns."""
    more = "TAP1=OFF;TAP2=OFF;MVA=103.9;VWDG1=100;VWDG2=100"
    assert [replay(zone(into, 0.5), "387", more)["recorded"]["trips"] for into in (0.77, 0.84)] == [False, True]


@pytest.mark.parametrize(("begins_s", "trips"), [(0.1, True), (0.12, False)])
def test_the_487e_takes_its_second_slope_when_the_difference_comes_after_the_restraint(replay, begins_s, trips):
    """Id 4 over Ir 16 lies between its two slopes."""
    rows = np.vstack(
        [three(0.5, start_s=0) + three(9.5), three(4, start_s=begins_s) - three(0.5, start_s=0) - three(9.5)]
    )
    analysis = analyse(BAY.record(None, rows, names=[f"I{phase}{end}" for end in "ST" for phase in "ABC"]))
    more = "E87=S,T;TAPS=5;TAPT=5;ICOM=N;SLP1=15;SLP2=75;E87HB=Y;DIOPR=1.2;DIRTR=1.2;TRXFMR=87R"
    assert replay(analysis, "487E", more)["recorded"]["trips"] is trips


PLATE = {"mva": 103.9, "kv": "100 100", "vector_group": "Yy0"}


@pytest.mark.parametrize(
    ("make", "into", "out", "trips"),
    [
        ("GE T60", 1.8, 1.4, False),  # 25 % of the largest is 0.45
        ("GE T60", 1.8, 1.3, True),
        ("Siemens 7UT6", 2.45, 1.55, False),  # 25 % of the sum is 1
        ("Siemens 7UT6", 2.55, 1.45, True),
        ("ABB RET670", 2.5, 1.75, False),  # 0.3 + 0.4 * (2.5 - 1.25) = 0.8
        ("ABB RET670", 2.5, 1.65, True),
        ("MiCOM P64x", 2.5, 1.5, False),  # 0.3 + 0.8 * (2 - 1) = 1.1
        ("MiCOM P64x", 2.6, 1.4, True),
    ],
)
def test_other_makes_restrain_in_their_own_ways(make, into, out, trips):
    assert replayed("transformer", zone(into, out), make=make, **PLATE)["recorded"]["trips"] is trips


@pytest.mark.parametrize("kv", ["100 50", "50 100"])
@pytest.mark.parametrize("cts", ["600:5 1200:5", "1200:5 600:5"])
@pytest.mark.parametrize("high_first", [True, False])
def test_the_nameplate_may_be_typed_in_either_order(kv, cts, high_first):
    """The low side of a Dyn11 leads by 30°, and its CTs are twice as large."""
    analysis = zone(12, 12, turn_deg=30 if high_first else -30)
    reply = replayed("transformer", analysis, make="Siemens 7UT6", mva=103.9, kv=kv, vector_group="Dyn11", cts=cts)
    assert (reply["recorded"]["trips"], reply["fault_is"]) == (False, "outside")


def test_a_makers_saturation_logic_is_named_only_beside_a_verdict_that_it_could_change():
    answers = [replayed("transformer", zone(12, out), make="Siemens 7UT6", **PLATE)["answer"] for out in (12, 4.5, -4)]
    assert ["add-on stabilisation" in answer for answer in answers] == [False, True, False]


def test_a_nameplate_that_is_not_whole_is_refused():
    with pytest.raises(DesatError, match="Enter the transformer's rating"):
        replayed("transformer", zone(1, 1), mva=40)


def test_the_command_starts_from_the_reviews_make(tmp_path, capsys):
    settings = TransformerSettings("Siemens 7UT6", 40, "110 20", "Dyn11")
    review = Review().with_settings("transformer", settings)
    save_review(review, read(TRANSFORMER_DEMO), tmp_path / "review.json", overwrite=False)
    assert (
        run(["transformer", str(TRANSFORMER_DEMO), "--review", str(tmp_path / "review.json"), "--pickup", "0.4"]) == 0
    )
    assert "Siemens 7UT6 on" in (printed := capsys.readouterr().out)
    assert "I-DIFF> 0.4" in printed


def test_the_t60s_cubic_meets_both_slopes_and_ges_example():
    curve = Characteristic(0.1, 0.15, 0.95, 8, shape="through the origin", first_knee=2)
    assert curve.threshold(np.array([3.5])) / 3.5 == pytest.approx(0.38, abs=0.012)
    for at, slope in ((2, 0.15), (8, 0.95)):
        assert np.diff(curve.threshold(at + np.array([-1e-4, 0, 1e-4]))) / 1e-4 == pytest.approx(slope, abs=1e-3)


@pytest.mark.parametrize(
    ("harmonic", "rich", "blocked"),
    [
        (Harmonic(2, 0.2), [1, 0, 0], [1, 0, 0]),
        (Harmonic(2, 0.2, "two phases of three"), [1, 0, 0], [1, 0, 0]),
        (Harmonic(2, 0.2, "two phases of three"), [1, 1, 0], [1, 1, 1]),
        (Harmonic(2, 0.2, "all phases", across_cycles=6), [1, 0, 0], [1, 1, 1]),
        (Harmonic(2, 0.2, "all phases", across_cycles=3), [1, 0, 0], [1, 0, 0]),
        (Harmonic(2, 0.2, released_above=2.1), [1, 0, 0], [1, 0, 0]),
        (Harmonic(2, 0.2, released_above=1.9), [1, 0, 0], [0, 0, 0]),
    ],
)
def test_which_phases_a_harmonic_blocks_after_five_cycles(harmonic, rich, blocked):
    element, flat = Differential(Characteristic(0.3, 0.25, 0.5, 3), "sum"), np.ones((3, 11))
    balance = Balance(element, np.linspace(0, 0.1, 11), 50, "ABC", "pu", 2 * flat, flat, {2: np.c_[rich] * flat})
    assert list(balance.blocked_by(harmonic)[:, -1]) == blocked
