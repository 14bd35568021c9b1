"""A long record is worked on in blocks and in single precision. That must change no finding."""

import json

import numpy as np
import pytest

from desat.core import numerics
from desat.core.analysis import analyse
from desat.core.measuring import phasors, resampling, waves
from desat.core.measuring.waves import CYCLE, Waves, harmonic_of
from desat.core.scripting.records import faults
from tests.core.test_invariance import LINE, assert_alike, drawn, told


@pytest.mark.parametrize("seed", range(3))
def test_a_record_that_counts_as_long_tells_the_same(monkeypatch, seed):
    record = drawn(seed)[2]
    usual = told(record)
    monkeypatch.setattr(numerics, "_LONG", 100)
    assert_alike(told(record), usual)
    assert json.loads(json.dumps(faults(analyse(record), **LINE)))["faults"][0]["type"] == usual["type"]


@pytest.mark.parametrize(("count", "size", "kind"), [(10, 1, "f8"), (11, 1, "f4"), (11, 1e30, "f8"), (11, 0, "f8")])
def test_only_long_values_of_an_ordinary_size_lose_precision(monkeypatch, count, size, kind):
    monkeypatch.setattr(numerics, "_LONG", 10)
    assert numerics.compact(np.full(count, float(size))).dtype == kind


@pytest.mark.parametrize("count", [4 * CYCLE, 4 * CYCLE + 5, 5 * CYCLE - 1, 5 * CYCLE, 9 * CYCLE + 7])
def test_phasors_are_the_same_in_blocks(monkeypatch, count):
    signals = Waves(np.random.default_rng(0).normal(size=(3, count)))
    monkeypatch.setattr(waves, "_BLOCK", 2 * CYCLE)
    assert signals.harmonic(2, 3) == pytest.approx(harmonic_of(signals.swings(3, count), 2))


def test_resampling_is_the_same_in_blocks(monkeypatch):
    cycles, values = np.arange(2000) / 80, np.random.default_rng(0).normal(size=2000)
    whole = resampling.resample(resampling.grid_for(cycles), cycles, values)
    monkeypatch.setattr(resampling, "_BLOCK", 100)
    assert resampling.resample(resampling.grid_for(cycles), cycles, values) == pytest.approx(whole)


@pytest.mark.parametrize("first", [0, 680, 790, 1955])
def test_the_largest_cycle_is_found_across_the_edge_of_a_block(monkeypatch, first):
    time_s = np.arange(2000) / 2000
    values = np.sin(100 * np.pi * time_s)
    values[first : first + 45] *= 10
    monkeypatch.setattr(phasors, "_BLOCK", 800)
    assert phasors.Meter(time_s, 50).largest(values) == pytest.approx(10 / np.sqrt(2))
