"""Did it trip, was that right, and is it back? Each answer needs evidence."""

from dataclasses import replace

import numpy as np
import pytest

from desat.core import analyse, incidents, read, write
from desat.core.aligned import AlignedRecord
from desat.core.incident.glance import clearing_s
from desat.core.incident.listing import listed_incident, ranked
from desat.core.incident.operation import Operation, assessed, combined, operation_seen
from desat.core.investigation import Investigation
from desat.core.protection.makers import settings_files
from desat.core.protection.makers.generic.overcurrent import OvercurrentSettings
from desat.core.protection.relay import RelayChoices
from desat.core.review.model import Review
from desat.core.review.stored import review_path, save_review
from desat.core.scripting.folders import accounts_of
from desat.core.survey import survey
from desat.resources import RELAY_DEMO, TRANSFORMER_DEMO, TRANSFORMER_DEMO_SETTINGS
from tests.stations import stamped
from tests.waves import Feeder

FEEDER = Feeder(seconds=0.8)


def shot(trip_s=None, opens=True, recloses_s=9.0, end_s=0.2, has_signal=True):
    """A fault of 21 A from 0.1 s."""
    volts, amperes = FEEDER.earth_fault(0, end_s=end_s)
    amperes = amperes * ~FEEDER.during(end_s, recloses_s if opens else 0)
    bits = {"TRIP": FEEDER.during(9 if trip_s is None else trip_s, end_s + 0.05)} if has_signal else {}
    return FEEDER.record(volts, amperes, bits)


def facts(record):
    seen = operation_seen(analyse(record))
    return seen.tripped, seen.opened, seen.reclosed


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ({"trip_s": 0.14}, (True, True, None)),
        ({"trip_s": 0.14, "recloses_s": 0.5}, (True, True, True)),
        ({"opens": False}, (False, False, False)),
        ({"has_signal": False}, (None, True, None)),
        ({"opens": False, "has_signal": False}, (None, False, False)),
        ({"opens": False, "end_s": 0.74}, (False, None, None)),  # too little follows to show that it stayed closed
        ({"opens": False, "end_s": 9}, (None, None, None)),  # the relay may yet trip
    ],
)
def test_the_facts(how, expected):
    assert facts(shot(**how)) == expected


def test_the_time_of_the_trip_counts_from_the_faults_start():
    seen = operation_seen(analyse(shot(0.14)))
    assert seen.trip_after_s == pytest.approx(0.04, abs=0.002)
    assert seen.sentence.startswith("Tripped after 4")
    assert "still open when the record ends" in seen.sentence
    assert "cannot be judged: that needs the relay's settings" in seen.sentence


def judged(record, pickup=None, **review):
    settings = pickup and OvercurrentSettings(3, pickup, "Instantaneous")
    return Investigation(analyse(record), Review(overcurrent=settings, **review)).operation


@pytest.mark.parametrize(
    ("how", "pickup", "assessment"),
    [
        ({"trip_s": 0.12}, None, None),
        ({"trip_s": 0.12}, 19, "as set"),
        ({"trip_s": 0.12}, 24, None),  # another element may have tripped
        ({"opens": False}, 19, "failed to trip"),
        ({"opens": False}, 24, "as set"),
        ({"has_signal": False}, 19, "as set"),
        ({"has_signal": False}, 24, None),
        ({"opens": False, "has_signal": False}, 19, None),  # the breaker alone does not accuse the relay
    ],
)
def test_an_assessment_needs_settings(how, pickup, assessment):
    assert judged(shot(**how), pickup).assessment == assessment


@pytest.mark.parametrize(("chosen", "assessment"), [("false trip", "false trip"), ("not judged", None)])
def test_the_analyst_overrules(chosen, assessment):
    operation = judged(shot(0.12), 19, assessment=chosen)
    assert (operation.assessment, operation.is_the_analysts) == (assessment, True)


def test_a_trip_is_false_by_the_relays_settings_and_never_by_desats():
    analysis = analyse(replace(read(TRANSFORMER_DEMO), source=None))
    own = RelayChoices(settings_files(analysis.record, [TRANSFORMER_DEMO_SETTINGS]))
    by_default, by_its_own = (Investigation(analysis, Review(relay=relay)) for relay in (RelayChoices(), own))
    assert by_default.replay("differential").effect == "false trip"
    assert (by_default.operation.assessment, by_its_own.operation.assessment) == (None, "false trip")
    assert by_its_own.glance.place == "External (through) fault"


def test_a_what_if_on_the_settings_does_not_change_the_assessment():
    analysis = analyse(read(TRANSFORMER_DEMO))
    own = RelayChoices(settings_files(analysis.record, [TRANSFORMER_DEMO_SETTINGS]), (("PCT2", "10"),))
    assert Investigation(analysis, Review(relay=own)).operation.assessment == "false trip"


def test_a_trip_that_saturation_delayed_is_slow_and_not_as_set():
    operation = Investigation(analyse(read(RELAY_DEMO)), Review()).operation
    assert (operation.assessment, operation.words[:13]) == (None, "Slow: tripped")


TRIPPED, HELD = Operation(True, True, None), Operation(False, False, False, "as set")


@pytest.mark.parametrize(
    ("operations", "expected"),
    [
        ([HELD, TRIPPED], (True, True, None, None)),
        ([HELD, replace(TRIPPED, assessment="as set", reclosed=True)], (True, True, True, "as set")),
        ([replace(TRIPPED, assessment="as set"), TRIPPED], (True, True, None, None)),
        ([TRIPPED, replace(HELD, assessment="failed to trip")], (True, True, None, "failed to trip")),
        (
            [replace(TRIPPED, assessment="as set"), replace(TRIPPED, assessment="false trip")],
            (True, True, None, "false trip"),
        ),
        ([TRIPPED, replace(TRIPPED, assessment="false trip")], (True, True, None, "false trip")),
        ([HELD, Operation()], (None, None, None, "as set")),
        ([HELD, HELD], (False, False, False, "as set")),
        (
            [replace(TRIPPED, assessment="false trip"), replace(HELD, is_the_analysts=True)],
            (True, True, None, "as set"),
        ),
    ],
)
def test_an_incidents_devices_together(operations, expected):
    whole = combined(operations)
    assert (whole.tripped, whole.opened, whole.reclosed, whole.assessment) == expected


def test_the_folder_ranks_by_the_operation_and_any_fault_or_trip_above_the_rest(tmp_path):
    volts, load = FEEDER.load()
    shifted = volts - volts[0] * FEEDER.during(0.1, 0.5)
    records = {
        "quiet": FEEDER.record(volts, load),
        "defect": FEEDER.record(volts, load * np.array([[1], [-1], [1]])),
        "earth": FEEDER.record(shifted, load),
        "fault": shot(opens=False, has_signal=False),
        "trip": shot(0.12),
        "slow": shot(0.36, end_s=0.4),
        "standing": shot(opens=False, end_s=9),
        "overruled": shot(0.13),
    }
    for day, (name, record) in enumerate(records.items(), 1):
        write(stamped(record, name, day=day), tmp_path / f"{name}.cfg", revision="2013", data_type="FLOAT32")
    path = tmp_path / "overruled.cfg"
    save_review(Review(assessment="false trip"), read(path), review_path(path), overwrite=False)
    rows = ranked(map(listed_incident, accounts_of(survey([tmp_path], jobs=1), [tmp_path], None)))
    assert [row.summary.station for row in rows] == list(records)[::-1]
    assert [row.cells[0].text[:11] for row in rows[:3]] == ["False trip", "Not cleared", "Slow cleari"]
    assert "cleared in 30" in rows[2].cells[2].text
    (reply,) = incidents(path)
    assert reply["operation"] | {"sentence": ""} == {
        "tripped": True,
        "opened": True,
        "reclosed": None,
        "assessment": "false trip",
        "timing": None,
        "sentence": "",
    }


@pytest.mark.parametrize(
    ("trip_s", "delay_s", "outcome"),
    [
        (0.14, 0, "as set"),
        (0.16, 0, "slow"),
        (0.35, 0.3, "as set"),
        (0.46, 0.3, "as set"),
        (0.32, 0.3, "early"),
        (0.5, 0.3, "slow"),
    ],
)
def test_a_trip_is_as_set_only_at_the_time_that_its_settings_call_for(trip_s, delay_s, outcome):
    settings = (
        OvercurrentSettings(3, 10, "Definite time", delay_s) if delay_s else OvercurrentSettings(3, 10, "Instantaneous")
    )
    found = Investigation(analyse(shot(trip_s, end_s=0.56)), Review(overcurrent=settings)).operation
    assert (found.assessment or found.timing) == outcome
    assert found.sentence.count("ms after the fault began") == 2 * (outcome != "as set")


def test_a_slower_backup_does_not_excuse_a_false_trip():
    analysis = analyse(read(TRANSFORMER_DEMO))
    trip_s = analysis.timeline.main.trip_s - analysis.timeline.main.start_s
    found = Investigation(analysis, Review(overcurrent=OvercurrentSettings(0, 3, "Definite time", trip_s + 0.05)))
    assert (found.replay("overcurrent").corrected.trips, found.operation.assessment) == (True, "false trip")


@pytest.mark.parametrize(("far_end_s", "cleared_s"), [(0.16, 0.1), (0.26, 0.16), (9, None)])
def test_an_incident_is_cleared_by_its_last_end(far_end_s, cleared_s):
    far = AlignedRecord(analyse(stamped(shot(end_s=far_end_s), "Far")))
    found = Investigation(analyse(stamped(shot(0.14), "Near")), Review(), [far])
    assert clearing_s(found.account) == (cleared_s and pytest.approx(cleared_s, abs=0.004))


@pytest.mark.parametrize(("left_s", "assessment"), [(0.03, None), (0.06, "failed to trip")])
def test_a_relay_has_not_failed_if_the_record_ends_before_its_contact_could_close(left_s, assessment):
    record = shot(opens=False, end_s=9)
    found = Investigation(
        analyse(record), Review(overcurrent=OvercurrentSettings(3, 10, "Definite time", 0.69 - left_s))
    )
    assert assessed(Operation(False), found.set_up_replays(), Review()).assessment == assessment


def test_a_false_trip_leads_an_incident_whichever_device_made_it():
    assert (
        combined([replace(TRIPPED, assessment="as set"), replace(TRIPPED, assessment="false trip")]).assessment
        == "false trip"
    )
