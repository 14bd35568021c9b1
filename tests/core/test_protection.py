from dataclasses import replace

import numpy as np
import pytest

from desat.core import DesatError, analyse
from desat.core.measuring.phasors import Meter, sequence_components
from desat.core.protection.differential import replay_differential
from desat.core.protection.overcurrent import overcurrent_element, replay_overcurrent
from desat.core.protection.settings import DifferentialSettings, OvercurrentSettings
from desat.core.record import Instant
from tests.builders import fault, record_of


def distorted(time_s):
    angle = 2 * np.pi * 60 * time_s
    return 1.5 + np.sqrt(2) * (10 * np.cos(angle + 0.5) + 2 * np.cos(2 * angle) + np.cos(3 * angle - 1))


@pytest.mark.parametrize("rate", [960, 1000, 2000, 7678.48])
def test_closed_form_values_at_any_rate_with_skew(rate):
    time_s = np.arange(400) / rate
    meter, values = Meter(time_s, 60), distorted(time_s + 150e-6)
    spectrum = meter.spectrum(values, 333, skew_us=150)
    assert spectrum.harmonics[:4] == pytest.approx([10 * np.exp(0.5j), 2, np.exp(-1j), 0], abs=1e-9)
    assert (spectrum.dc, spectrum.thd, spectrum.rms) == pytest.approx((1.5, np.sqrt(5) / 10, np.sqrt(107.25)))
    assert meter.phasors(values, 150)[200:] == pytest.approx(10 * np.exp(0.5j))
    assert meter.phasors(values, 150, order=3)[200:] == pytest.approx(np.exp(-1j))
    assert meter.rms(values)[200:] == pytest.approx(np.sqrt(107.25))
    assert meter.thd(values)[200:] == pytest.approx(np.sqrt(5) / 10)


def test_uneven_sampling():
    time_s = np.cumsum(np.linspace(1, 1.04, 600)) / 3840
    meter = Meter(time_s, 60)
    assert meter.spectrum(distorted(time_s), 500).fundamental == pytest.approx(10 * np.exp(0.5j))
    assert meter.phasors(distorted(time_s))[70:-1] == pytest.approx(10 * np.exp(0.5j), rel=1e-4)


def test_no_window_reaches_across_a_gap():
    time_s = np.arange(100) / 960
    values = distorted(time_s)
    values[50] = np.nan
    meter = Meter(time_s, 60)
    assert np.flatnonzero(np.isnan(meter.phasors(values))).tolist() == [*range(15), *range(50, 66)]
    assert meter.spectrum(values, 5) is None
    assert meter.spectrum(values, 60) is None


def test_sequence_components():
    turn = np.exp(2j * np.pi / 3)
    assert sequence_components(1, turn**2, turn) == pytest.approx((0, 1, 0))
    assert sequence_components(1, turn, turn**2) == pytest.approx((0, 0, 1))
    assert sequence_components(3, 0, 0) == pytest.approx((1, 1, 1))


def test_an_external_fault_trips_only_as_recorded(demo):
    replay = replay_differential(demo, DifferentialSettings(0, 4))
    assert replay.pickup == 1.5
    assert replay.recorded.trip_s > demo.channels[0].segments[0].start_s
    assert (
        replay.verdict
        == f"Trips as recorded at {1000 * (replay.recorded.trip_s - 0.08):.1f} ms; restrains when corrected."
    )


def test_an_internal_fault_still_trips():
    case = fault()
    replay = replay_differential(
        analyse(record_of(IA=case.measured, IB=0.3 * case.true)), DifferentialSettings(0, 1, 5)
    )
    assert replay.corrected.trip_s == replay.recorded.trip_s == pytest.approx(0.065, abs=0.004)


def test_polarity_ratio_and_the_slope():
    wave = np.sqrt(2) * np.cos(np.arange(200) * np.pi / 20)
    analysis = analyse(record_of(IA=10 * wave, IB=3 * wave))
    settings = DifferentialSettings(0, 1, 1, invert_remote=True, remote_factor=2)
    outcome = replay_differential(analysis, settings).recorded
    assert (outcome.operating[-1], outcome.restraining[-1], outcome.trip_s) == (
        pytest.approx(4),
        pytest.approx(16),
        None,
    )
    assert replay_differential(analysis, replace(settings, slope=0.2)).recorded.trip[-1]
    assert "polarity" in replay_differential(analysis, replace(settings, invert_remote=False)).cautions[0]


def test_a_second_record_is_aligned_by_its_timestamps_and_matched_by_its_ratio():
    def end(rate, delay_s, scale, ratio, unit):
        record = record_of(rate, IA=scale * np.cos(100 * np.pi * (np.arange(rate // 5) / rate + delay_s)))
        channel = replace(record.analog[0], primary=ratio, secondary=1, side="S" if unit == "A" else "P", unit=unit)
        return analyse(replace(record, analog=(channel,), start=Instant(None, round(delay_s * 1e9))))

    near, far = end(2000, 0, 10, 400, "A"), end(1200, 0.0133, -4, 800, "kA")
    assert np.nanmax(replay_differential(near, DifferentialSettings(0, 0), far).recorded.operating) < 1e-6
    assert np.nanmax(replay_differential(near, DifferentialSettings(0, 0, shift_ms=10), far).recorded.operating) > 14
    with pytest.raises(DesatError, match="share no whole cycle"):
        replay_differential(near, DifferentialSettings(0, 0, shift_ms=900), far)


@pytest.mark.parametrize(
    ("curve", "expected_s"),
    [
        ("IEC standard inverse", 2.971),
        ("IEC very inverse", 1.5),
        ("IEC extremely inverse", 0.808),
        ("IEEE very inverse", 0.689),
        ("Instantaneous", 0),
    ],
)
def test_operating_times_at_ten_times_the_pickup(curve, expected_s):
    outcome = overcurrent_element(np.arange(4000) / 1000, np.full(4000, 50.0), OvercurrentSettings(0, 5, curve, 1))
    assert outcome.trip_s == pytest.approx(expected_s, abs=0.002)


def test_saturation_delays_an_inverse_element():
    case = fault()
    settings = OvercurrentSettings(0, 5, "IEC very inverse", 0.03)
    replay = replay_overcurrent(analyse(record_of(IA=case.measured)), settings)
    assert replay.corrected.trip_s == pytest.approx(
        replay_overcurrent(analyse(record_of(IA=case.true)), settings).recorded.trip_s, abs=0.001
    )
    assert replay.delay_s > 0.02
    assert "delayed" in replay.verdict
