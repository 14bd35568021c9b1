"""No answer changes unnoticed. `tests/corpus/__init__.py` says what to do when one is meant to."""

import pytest

from tests.corpus import answer, differences, expected


def each_case_of(subject):
    cases = expected(subject)
    return pytest.mark.parametrize(("seed", "wanted"), cases.items(), ids=list(cases))


@each_case_of("events")
def test_events(seed, wanted):
    assert list(differences(answer("events", seed), wanted)) == []


@each_case_of("location")
def test_location(seed, wanted):
    assert list(differences(answer("location", seed), wanted)) == []


@each_case_of("replay")
def test_replay(seed, wanted):
    assert list(differences(answer("replay", seed), wanted)) == []


@each_case_of("incident")
def test_incident(seed, wanted):
    assert list(differences(answer("incident", seed), wanted)) == []


@each_case_of("sizing")
def test_sizing(seed, wanted):
    assert list(differences(answer("sizing", seed), wanted)) == []


@pytest.mark.parametrize(
    ("found", "differs"),
    [
        (["A-G fault, 5.64 kA", 0.1005, 201.0, None], False),
        (["B-G fault, 5.63 kA", 0.1, 200.0, None], True),
        (["A-G fault, 5.73 kA", 0.1, 200.0, None], True),
        (["A-G fault, 5.63 kA", 0.101, 200.0, None], True),
        (["A-G fault, 5.63 kA", 0.1, 203.0, None], True),
        (["A-G fault, 5.63 kA", 0.1, 200.0, 0.0], True),
        (["A-G fault, 5.63 kA", 0.1, 200.0], True),
    ],
)
def test_only_rounding_is_let_pass(found, differs):
    assert any(differences(found, ["A-G fault, 5.63 kA", 0.1, 200.0, None])) == differs
