"""The decisions that let an estimate replace the record, each just inside and just outside its limit."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from desat.core.correction.assess import learned
from desat.core.correction.assess.grading import Prediction, assessment_of, is_probably_healthy, veto_of
from desat.core.correction.assessment import SOUND, Assessment, worst_of

SURE = Prediction(
    healthy_odds=1e-6, expected_error=0.01, error_bound=0.02, size_range=(0.98, 1.02), loop_error_bound=0.03
)


@pytest.mark.parametrize(
    ("odds", "agreeing", "reason"),
    [(0.009, "", None), (0.011, "", "ambiguous"), (0.00009, "IN", None), (0.00011, "IN", "agreed")],
)
def test_a_current_that_is_healthy_one_time_in_a_hundred_is_left(odds, agreeing, reason):
    found = assessment_of(replace(SURE, healthy_odds=odds), 0.5, None, agreeing)
    assert (found.reason, found.grade) == (reason, None if reason else "accurate")


@pytest.mark.parametrize("bound", ["error_bound", "loop_error_bound"])
@pytest.mark.parametrize(("times", "grade"), [(0.98, "accurate"), (1.02, "approximate")])
def test_accurate_ends_at_the_calibrated_limits(bound, times, grade):
    limit = learned.calibration()["largest_error" if bound == "error_bound" else "largest_loop_error"]
    assert assessment_of(replace(SURE, **{bound: times * limit}), 0.5, None, "").grade == grade


def test_no_calibration_calls_an_estimate_accurate_that_may_be_15_per_cent_out():
    assert 0.05 < learned.largest_error() < 0.15


@pytest.mark.parametrize(("times", "reason"), [(0.98, None), (1.02, "no better")])
def test_an_estimate_must_be_better_than_the_record(times, reason):
    bound = times * learned.calibration()["largest_share"] * 0.02
    assert assessment_of(replace(SURE, error_bound=bound), 0.02, None, "").reason == reason


def test_a_veto_stands_however_sure_the_model_is():
    assert assessment_of(SURE, 0.5, "switched", "").name == "review"


@pytest.mark.parametrize(
    ("odds", "share", "sensitivity", "is_dismissed"),
    [
        (0.9, 0.5, 0.5, False),
        (1.1, 0.5, 0.5, True),
        (0.45, 0.05, 0.5, False),
        (0.55, 0.05, 0.5, True),
        (900, 0.5, 1, False),
        (0.0011, 0.5, 0, True),
    ],
)
def test_what_is_likelier_healthy_than_not_is_not_shown(odds, share, sensitivity, is_dismissed):
    assert is_probably_healthy(odds, share, sensitivity) is is_dismissed


def test_each_assessment_has_one_name_and_the_worst_speaks_for_all():
    every = [
        Assessment(None, "ambiguous"),
        Assessment(None, "rejected"),
        Assessment("approximate", "no knee"),
        Assessment("approximate", error_bound=0.3),
        Assessment("accurate", error_bound=0.05),
        SOUND,
    ]
    assert [one.name for one in every] == ["review", "rejected", "forced", "approximate", "corrected", "corrected"]
    assert [worst_of(every[at:][::-1]) for at in range(len(every))] == every


@pytest.mark.parametrize(
    ("assessment", "is_bounded"),
    [
        (Assessment(None, "ambiguous"), True),
        (Assessment(None, "rejected"), False),
        (Assessment(None, "no better", 0.09), True),
        (Assessment(None, "no better", 0.11), False),
    ],
)
def test_a_current_that_is_left_gives_a_verdict_only_with_a_close_estimate(assessment, is_bounded):
    assert assessment.is_bounded is is_bounded


def veto(cause="saturation", offset=0.0, fit=(), **measured):
    """Return the veto of a fit to ten cycles of current, which is sound but for what is given."""
    cycles = np.arange(320) / 32
    shape = {"cycles": cycles, "current": np.sin(2 * np.pi * cycles) + offset, "stages": [1], "led": False}
    fitted = SimpleNamespace(
        fit=SimpleNamespace(**shape | {"without_curve": False} | dict(fit)),
        detected=SimpleNamespace(cause=cause),
        flowing=np.ones(320, bool),
    )
    usual = {"passed": 0.5, "off_extreme": 0.0, "stops": False, "flowing_cycles": 10.0}
    return veto_of(fitted, SimpleNamespace(**usual | measured))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({}, None),
        ({"fit": {"without_curve": True}, "passed": 0.29}, None),
        ({"fit": {"without_curve": True}, "passed": 0.31}, "ambiguous"),
        ({"off_extreme": 0.39}, None),
        ({"off_extreme": 0.41}, "no knee"),
        ({"off_extreme": 0.41, "fit": {"led": True}}, None),
        ({"off_extreme": 0.41, "fit": {"stages": []}}, None),
        ({"stops": True, "flowing_cycles": 1.9}, "switched"),
        ({"stops": True, "flowing_cycles": 2.1}, None),
        ({"flowing_cycles": 1.9}, None),
        ({"offset": 5.5}, None),
        ({"offset": 8.0}, "direct"),
    ],
)
def test_each_physical_veto_on_both_sides_of_its_limit(given, expected):
    assert veto(**given) == expected
