"""A report says that nothing must change only where the record and the operation could be judged."""

import numpy as np
import pytest

from desat.app.report.finding import actions_of
from desat.core import analyse
from desat.core.investigation import Investigation
from desat.core.review.model import Review
from tests.stations import channels, record_with
from tests.waves import Feeder

FEEDER = Feeder()
NOTHING, UNKNOWN = "The records show no need for action.", "The records do not show whether any action is needed."


@pytest.mark.parametrize(("pickup", "words"), [(10, NOTHING), (100, UNKNOWN)])
def test_a_trip_that_the_replay_does_not_explain_is_not_passed(pickup, words):
    header = f"FID=SEL-311C\nE50P = 1\n50P1P = {pickup}\nTR = 50P1\n"
    record = FEEDER.record(*FEEDER.earth_fault(0), {"TRIP": FEEDER.during(0.112, 9)}, header)
    assert actions_of(Investigation(analyse(record), Review())) == [words]


def test_a_record_with_no_waveform_is_not_passed():
    record = record_with(channels("T{}", np.ones((1, 800)), "degC"))
    assert actions_of(Investigation(analyse(record), Review())) == [UNKNOWN]
