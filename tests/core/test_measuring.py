import numpy as np
import pytest

from desat.core.analysis import analyse
from desat.core.errors import DesatError
from desat.core.measuring.phasors import Meter, sequence_components
from desat.core.measuring.quantities import quantity, typed_number
from desat.core.review.traces import Traces
from tests.stations import channels, record_with, waves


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
    assert sequence_components((1, turn**2, turn)) == pytest.approx((0, 1, 0))
    assert sequence_components((1, turn, turn**2)) == pytest.approx((0, 0, 1))
    assert sequence_components((3, 0, 0)) == pytest.approx((1, 1, 1))


@pytest.mark.parametrize(
    ("text", "value"), [("2,5", 2.5), ("2.5", 2.5), (" -1e3 ", -1000), ("1,2,3", None), ("nan", None), ("", None)]
)
def test_either_decimal_mark(text, value):
    assert typed_number(text) == value


def test_si_prefixes():
    assert [quantity(*own) for own in ((64.45, "V"), (10700, "A"), (0.002, "A"))] == ["64.5 V", "10.7 kA", "2 mA"]


@pytest.fixture(scope="module")
def traces():
    currents = channels("I{}", waves(2 * np.exp(-1j * np.pi / 3), 1), ratio=(1, 1))
    analog = currents + channels("I{} remote", waves(10), ratio=(1, 1)) + channels("V{}", waves(60), "V", (1, 1))
    return Traces(analyse(record_with(analog)), (), (), "S")


@pytest.mark.parametrize(
    ("formula", "value", "unit"),
    [
        ("rms(IB - 0,3 * [IA remote])", 2, "A"),
        ("mag(-IB + ib * 4) / 2", 1.5, "A"),
        ("power(VA; IA)", 60, "W"),
        ("reactive(VA, IA)", 60 * np.sqrt(3), "var"),
        ("rms(VA) / rms(IA)", 30, "Ω"),
        ("sqrt(mean(IB ^ 2))", 1, ""),
    ],
)
def test_formulas(traces, formula, value, unit):
    found = traces.calculate(formula)
    assert (found.values[-1], found.unit) == (pytest.approx(value), unit)


@pytest.mark.parametrize(
    "formula", ["__import__('os').getcwd()", "IA.real", "IA + VA", "IX", "rms()", "IA +", "(" * 300, "lambda: 1", "'a'"]
)
def test_what_is_no_formula_is_refused(traces, formula):
    with pytest.raises(DesatError):
        traces.calculate(formula)
