"""A new element is one file and one line. All that stands above the tests here is such a file."""

import json
from dataclasses import dataclass

import numpy as np
import pytest

from desat.app.cli.commands import run
from desat.core.aligned import AlignedRecord
from desat.core.protection.elements.overcurrent import Timing
from desat.core.protection.makers.generic import ELEMENTS
from desat.core.protection.makers.generic.declaration import Element, Setting, Settings
from desat.core.protection.makers.generic.single import one_element, response
from desat.core.review.stored import load_review, review_path
from tests.app.test_path import word_report


@dataclass(frozen=True)
class PeakSettings(Settings):
    channel: int = Setting("Channel", "channel").default()
    level: float = Setting("Level", "current").default(50.0)


def peak_relay(analysis, settings, around):
    source = (AlignedRecord(analysis), settings.channel)

    def measure(cases):
        size = np.abs(analysis.values(settings.channel, cases[source]))
        is_over = size > settings.level
        return response(
            is_over, is_over, np.isfinite(size), Timing(" ", size[None], is_over[None], settings.level, "A")
        )

    return one_element(analysis, "Peak detector", f"Trips above {settings.level:g} A.", "A toy.", [[source]], measure)


PEAK = Element("peak", "Peak detector", PeakSettings, peak_relay, lambda *unused: PeakSettings(0), "a current")


@pytest.fixture(autouse=True)
def the_one_line(monkeypatch):
    monkeypatch.setitem(ELEMENTS, PEAK.name, PEAK)


def test_it_has_a_command(demo, demo_file, capsys):
    levels = [0.8 * demo.record.analog[0].peak, 2 * np.abs(demo.channels[0].values).max()]
    for level, trips in zip(levels, (True, False), strict=True):
        assert run(["peak", str(demo_file), "--channel", "IA", "--level", str(level), "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["corrected"]["trips"] is trips


def test_it_has_a_page_a_chart_a_place_in_the_review_and_a_section_of_the_report(new_window, demo_file, tmp_path):
    analyst = new_window().open(demo_file)
    page = analyst.page("peak")
    analyst.type_into(page.form, level="12")
    assert "the relay trips" in page.verdict.text()
    assert page.plots == [page.over_time, page.trips]
    analyst.press("Ctrl+S")
    assert load_review(review_path(demo_file)).review.settings_of("peak") == PeakSettings(0, 12)
    assert ("Heading 1", "Protection: Peak detector") in word_report(
        tmp_path, demo_file, "--review", review_path(demo_file)
    )[1]
