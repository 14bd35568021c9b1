"""SEL's compressed event reports."""

from dataclasses import replace

import numpy as np
import pytest

from desat.core.analysis import analyse
from desat.core.errors import DesatError
from desat.core.findings.sentences import summary_words
from desat.core.location.ends import line_in
from desat.core.records.formats.reader import read
from desat.core.records.formats.writer import write
from desat.core.scripting.replays import overcurrent
from tests.builders import mutated
from tests.stations import line_fault, record_with, recorded

SETTINGS = "CTR := 200  PTR := 2000.0\r\nZ1MAG := 4.00  Z1ANG := 90.00  Z0MAG := 12.00  Z0ANG := 60.00  LL := 80.50"


def report(per_cycle=16):
    lines = [
        '"FID",',
        '"FID=SEL-TEST",',
        '"MONTH","DAY","YEAR","HOUR","MIN","SEC","MSEC",',
        "3,4,2021,5,6,7,500,",
        '"FREQ","SAM/CYC_A","SAM/CYC_D","NUM_OF_CYC","EVENT",',
        f'50.00,{per_cycle},{per_cycle},3,"AG T",',
        '"IA","VA(kV)","TRIG","TRIP * 52A * * * * Z1G",',
    ]
    for n in range(3 * per_cycle):
        wave = np.cos(2 * np.pi * n / per_cycle)
        lines.append(f'{100 * wave:.0f},{127 * wave:.1f},{">" * (n == per_cycle)},"{"20" if n < 6 else "81"}",')
    summed = [f'{line}"{sum(line.encode()):04X}"' for line in lines]
    return "\x02" + "\r\n".join([*summed, '"SETTINGS","02E1"', f'"{SETTINGS}","0000"', "\x03"])


def saved(folder, text):
    (folder / "m.CEV").write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder / "m.CEV"


def test_values_times_bits_and_settings(tmp_path):
    record = read(saved(tmp_path, report()))
    current, voltage = record.analog
    assert (current.unit, current.primary, voltage.unit, voltage.primary) == ("A", 200, "kV", 2000)
    assert (current.values[0], voltage.values[0]) == pytest.approx((100 * np.sqrt(2), 127 * np.sqrt(2)))
    assert (record.time_s[1], record.trigger_s, record.trigger.clock(3)) == (
        1 / 800,
        pytest.approx(0.02),
        "05:06:07.500",
    )
    assert {own.name: own.values[[5, 6]].tolist() for own in record.status} == {
        "TRIP": [0, 1],
        "52A": [1, 0],
        "Z1G": [0, 1],
    }
    line = line_in(record)
    assert (*line.z1, *line.z0, line.length_km) == pytest.approx((0, 40, 60, 103.923, 80.5))


def test_it_exports_as_comtrade(tmp_path):
    record = read(saved(tmp_path, report()))
    write(record, tmp_path / "out.cfg")
    after = read(tmp_path / "out.cfg")
    np.testing.assert_array_equal(after.analog[1].values, record.analog[1].values)
    assert line_in(after) == line_in(record)


def test_a_filtered_report_cannot_be_judged(tmp_path):
    analysis = analyse(read(saved(tmp_path, report(8))))
    assert "cannot be judged" in summary_words(analysis)
    assert any("CEV R" in warning for warning in analysis.warnings)


def test_a_line_that_fails_its_checksum_is_reported(tmp_path):
    assert "checksums, first line 8" in read(saved(tmp_path, report().replace("100,127.0", "700,127.0", 1))).warnings[0]


def test_a_mutated_report_never_gives_other_values_in_silence(tmp_path):
    rng, sound, opened = np.random.default_rng(13), read(saved(tmp_path, report())), 0
    for _ in range(500):
        try:
            record = read(saved(tmp_path, mutated(rng, report().encode())))
        except DesatError as error:
            assert "m.CEV" in str(error)
            continue
        opened += 1
        if record.warnings == sound.warnings:
            np.testing.assert_array_equal([own.values for own in record.analog], [own.values for own in sound.analog])
    assert 40 < opened < 480


def rewritten(text, old, new):
    """With the checksums made anew."""
    lines = text.replace(old, new).split("\r\n")
    bare = [line.lstrip("\x02")[:-6] for line in lines[:-3]]
    return "\r\n".join([*(f'{line}"{sum(line.encode()):04X}"' for line in bare), *lines[-3:]])


def test_an_absent_terminal_is_a_gap(tmp_path):
    current = read(saved(tmp_path, rewritten(report(), "\n100,", "\n-99999,"))).analog[0].values
    assert np.isnan(current).sum() == 3
    assert np.nanmax(np.abs(current)) == pytest.approx(100 * np.sqrt(2))


def test_a_line_in_miles(tmp_path):
    line = line_in(read(saved(tmp_path, report().replace("LL := 80.50", "LL := 80.50  LLUNIT := mi"))))
    assert (line.unit, line.length_km, line.shown(line.length_km)) == ("mi", pytest.approx(129.55, abs=0.01), 80.5)


@pytest.mark.parametrize(("stated", "ratio"), [("100", 100), ("1.0", 200)])
def test_the_summarys_ratio_counts_unless_it_is_a_placeholder(tmp_path, stated, ratio):
    text = rewritten(report().replace('"EVENT",', '"EVENT","CTR_IA",'), '"AG T",', f'"AG T",{stated},')
    assert read(saved(tmp_path, text)).analog[0].primary == ratio


def test_a_report_that_states_no_side_is_not_taken_as_primary(tmp_path):
    record = read(saved(tmp_path, rewritten(report(), "VA(kV)", "IB")))
    assert record.analog[0].side == ""
    assert any("primary or secondary" in warning for warning in record.warnings)


def test_a_plain_text_report(tmp_path):
    rows = ["   100   -50   -50", "     0    87   -87", "  -100    50    50", "     0   -87    87"]
    title = ["FEEDER 1    Date: 03/04/21    Time: 05:06:07.500", "NORTH", "  Currents (Amps Pri)", "    IA    IB    IC"]
    cycles = [line for n in (1, 2, 3) for line in (f"[{n}]", *rows)]
    cycles[6] += ">"
    (tmp_path / "r.eve").write_text("\n".join([*title, *cycles, "", "Event: AG  Location: 1.2  Frequency: 60.00"]))
    record = read(tmp_path / "r.eve")
    assert (record.station, record.trigger_s, str(record.trigger.date)) == (
        "NORTH",
        pytest.approx(1 / 60, abs=1e-6),
        "2021-03-04",
    )
    assert record.analog[1].values[:2] == pytest.approx(np.sqrt(2) * np.array([-50, 87]))


@pytest.mark.parametrize("kind", ["AG", "BC"])
def test_a_filtered_report_agrees_with_its_raw_twin(kind):
    raw = recorded(line_fault(kind, cycles=16).local, per_cycle=32)[0]
    cosine = np.cos(2 * np.pi * (np.arange(32) + 0.5) / 32) / 16
    analog = (replace(own, raw=np.convolve(own.values, cosine)[32 : len(own.raw) : 8]) for own in raw.analog)
    twins = analyse(raw), analyse(record_with(tuple(analog), 200))
    first, second = (own.timeline.main for own in twins)
    assert (second.type, second.size) == (kind, pytest.approx(first.size, rel=0.06))
    assert second.duration_s == pytest.approx(first.duration_s, abs=0.005)
    trips = [overcurrent(own, 1, 8, measured="phases")["recorded"]["trip_s"] for own in twins]
    assert abs(round(trips[1] + 0.02 - trips[0], 6)) <= 0.005
