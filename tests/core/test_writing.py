import csv
import datetime
import errno
import os
import re
import warnings
import xml.etree.ElementTree as ElementTree
from dataclasses import replace

import comtrade
import numpy as np
import pytest

from desat.core.errors import DesatError, OutputExistsError
from desat.core.export.corrected import corrected_record
from desat.core.records.edits import Edits
from desat.core.records.formats.reader import read
from desat.core.records.formats.spelling import spelled
from desat.core.records.formats.statement import earlier_corrections
from desat.core.records.formats.writer import write
from desat.core.records.record import AnalogChannel, Instant, Record, StatusChannel, Text
from tests.builders import CFG, DAT, files, record_of

LAYOUTS = [(year, kind, "cfg") for year in ("1991", "1999", "2001", "2013") for kind in ("ASCII", "BINARY")]
LAYOUTS += [("2013", kind, suffix) for kind in ("BINARY32", "FLOAT32") for suffix in ("cfg", "cff")]
LAYOUTS += [("2013", "ASCII", "cff"), ("2013", "BINARY", "cff")]


def any_record(rng, revision):
    count, ratios = int(rng.integers(2, 60)), revision != "1991"
    analog = []
    for number in range(rng.integers(0, 5)):
        raw = rng.integers(0 if revision == "1991" else -32767, 32768, count).astype(float)
        raw[rng.random(count) < 0.1 * rng.integers(2) * ratios] = np.nan
        ratio = (float(rng.integers(1, 4000)), 5.0, str(rng.choice(["P", "S"]))) if ratios else ()
        name = str(rng.choice(["IA", "Ток", "电流", ""])) + str(number)
        analog.append(
            AnalogChannel(name, "A", raw, rng.normal(), rng.normal(), "A", "bay", rng.random(), (0, 0), *ratio)
        )
    status = [
        StatusChannel(f"S{n}", rng.random(count) < 0.5, normal=n % 2) for n in range(rng.integers(not analog, 35))
    ]
    cut = int(rng.integers(1, count))
    time_s = np.concatenate([np.arange(cut) / 2000, cut / 2000 + np.arange(count - cut) / 500])
    start = Instant(datetime.date(2020, 2, int(rng.integers(1, 30))), int(rng.integers(86_400_000_000)) * 1000)
    rates = ((2000.0, cut), (500.0, count)) if rng.random() < 0.6 else ()
    return Record(
        time_s,
        tuple(analog),
        tuple(status),
        "Station",
        "Relay",
        60,
        start,
        start,
        rates,
        header=Text(b"h\r\n"),
        info=Text(b"[i]\r\n"),
    )


@pytest.mark.parametrize(("revision", "data_type", "suffix"), LAYOUTS)
def test_every_revision_and_type_round_trips(tmp_path, revision, data_type, suffix):
    rng = np.random.default_rng(5)
    for number in range(12):
        before, path = any_record(rng, revision), tmp_path / f"{number}.{suffix}"
        write(before, path, revision=revision, data_type=data_type)
        after = read(path)
        assert (after.revision, after.data_type) == (revision, data_type)
        assert after.time_s == pytest.approx(before.time_s, abs=1e-9)
        for name in ("station", "device", "frequency_hz", "start", "trigger", "rates", "header", "info"):
            assert getattr(after, name) == getattr(before, name)
        for old, new in zip((*before.analog, *before.status), (*after.analog, *after.status), strict=True):
            np.testing.assert_array_equal(new.values, old.values)
            for name in ("name", "phase", "circuit", "unit", "skew_us", "primary", "secondary", "side", "normal"):
                assert getattr(new, name, None) == getattr(old, name, None)


@pytest.mark.parametrize(("revision", "data_type", "suffix"), LAYOUTS)
def test_the_comtrade_package_loads_an_export(tmp_path, revision, data_type, suffix):
    path = tmp_path / f"out.{suffix}"
    write(read(files(tmp_path)), path, revision=revision, data_type=data_type)
    with warnings.catch_warnings(action="ignore"):
        peer = comtrade.load(str(path))
    assert (list(peer.analog[0]), list(peer.status[0])) == ([6, 11, -14, 21], [0, 0, 1, 1])


@pytest.mark.parametrize(
    ("cfg", "dat", "expected"),
    [
        (CFG, DAT, "1999"),
        (CFG.replace("1999", "2000"), DAT, "1999"),
        (CFG, DAT.replace(",20,", ",20.125,"), "2013"),
        (CFG, DAT.replace(",20,", ",250000,"), "2013"),
        (CFG.replace(".100000", ".100000007"), DAT, "2013"),
        (CFG.replace("Relay,1999", "Relay"), DAT, "1999"),
    ],
)
def test_the_revision_moves_up_only_to_hold_the_data(tmp_path, cfg, dat, expected):
    before = read(files(tmp_path, cfg, dat))
    write(before, tmp_path / "out.cfg")
    after = read(tmp_path / "out.cfg")
    assert (after.revision, after.data_type, after.start, after.warnings) == (expected, "ASCII", before.start, ())
    assert after.analog[0].values.tolist() == before.analog[0].values.tolist()
    assert after.time_s.tolist() == before.time_s.tolist()


def test_a_broken_source_gives_a_valid_export_in_its_own_code_page(tmp_path):
    cfg = CFG.replace("IA", "Ток").replace("3,2A", "9,2A").replace("1000,4", "1000,77").encode("cp1251")
    write(read(files(tmp_path, cfg, DAT.replace("000,", ","))), tmp_path / "out.cfg")
    text = (tmp_path / "out.cfg").read_bytes().decode("cp1251")
    assert "\r\n3,2A,1D\r\n1,Ток," in text
    assert "\r\n1000,4\r\n" in text
    assert (tmp_path / "out.dat").read_bytes() == DAT.replace("\n", "\r\n").encode() + b"\x1a"


def test_values_beyond_the_range_are_rescaled_not_clipped(tmp_path):
    notes = write(record_of(IA=[0, 100_000, -70_000, 3]), tmp_path / "out.cfg", data_type="BINARY")
    after = read(tmp_path / "out.cfg")
    assert after.analog[0].values == pytest.approx([0, 100_000, -70_000, 3], abs=1.6)
    assert "rescaled" in notes[-1]
    assert "rescaled" in str(after.header)


def test_impossible_formats_are_refused(tmp_path):
    with pytest.raises(DesatError, match="only in revision 2013"):
        write(record_of(IA=[1, 2]), tmp_path / "out.cfg", revision="1999", data_type="FLOAT32")
    with pytest.raises(DesatError, match="must end in"):
        write(record_of(IA=[1, 2]), tmp_path / "out.txt")


def test_text_cannot_shift_columns_or_split_a_cff(tmp_path):
    record = replace(
        record_of(**{"I,A\nB": [1, 2]}),
        station="--- file type: DAT ASCII ---",
        header=Text(b"--- file type: DAT ASCII ---\n"),
    )
    write(record, tmp_path / "out.cff")
    after = read(tmp_path / "out.cff")
    assert (after.analog[0].name, after.analog[0].values.tolist()) == ("I;A B", [1, 2])


def test_csv_holds_values_and_no_formula(tmp_path):
    write(record_of(**{"=cmd()": [1.5, np.nan], "Ток": [-2, 3]}), tmp_path / "out.csv")
    rows = list(csv.reader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines()))
    assert rows == [["Time (s)", "'=cmd() (A)", "Ток (A)"], ["0", "1.5", "-2"], ["0.0005", "", "3"]]


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("name", ["r.cfg", "R.CFG"])
def test_the_source_is_never_overwritten(tmp_path, name):
    record = read(files(tmp_path))
    before = snapshot(tmp_path)
    with pytest.raises(DesatError, match="source record"):
        write(record, tmp_path / name, overwrite=True)
    assert snapshot(tmp_path) == before


def test_replacing_needs_consent_and_leaves_no_stale_part(tmp_path):
    files(tmp_path, inf="old")
    with pytest.raises(OutputExistsError):
        write(record_of(IA=[1, 2]), tmp_path / "r.cfg")
    write(record_of(IA=[1, 2]), tmp_path / "r.cfg", overwrite=True)
    assert sorted(snapshot(tmp_path)) == ["r.cfg", "r.dat"]
    assert read(tmp_path / "r.cfg").analog[0].values.tolist() == [1, 2]


@pytest.mark.parametrize(("call", "failing"), [("fsync", 0), ("fsync", 1), *(("replace", n) for n in range(5))])
def test_a_failure_at_any_step_leaves_the_old_record(tmp_path, monkeypatch, call, failing):
    files(tmp_path, hdr="old")
    before, real, calls = snapshot(tmp_path), getattr(os, call), iter(range(99))

    def unreliable(*arguments):
        if next(calls) == failing:
            raise OSError(errno.ENOSPC, "No space left on device")
        real(*arguments)

    monkeypatch.setattr(os, call, unreliable)
    with pytest.raises(DesatError, match=r"r\.cfg: cannot be written \(No space"):
        write(record_of(IA=[1, 2]), tmp_path / "r.cfg", overwrite=True)
    assert snapshot(tmp_path) == before


@pytest.mark.parametrize("header", [b"Relay\r\n\x1a\x1a", b'<?xml version="1.0"?>\r\n<Report/>\r\n'])
def test_the_statement_is_visible_before_an_end_mark_and_keeps_xml_whole(demo, tmp_path, header):
    analysis = replace(demo, record=replace(demo.record, header=Text(header)), edits=Edits(notes="a -- b"))
    write(corrected_record(analysis), tmp_path / "out.cfg")
    visible = (tmp_path / "out.hdr").read_bytes().partition(b"\x1a")[0]
    assert b"ALTERED" in visible
    assert earlier_corrections(read(tmp_path / "out.cfg").header)[0].channel == 0
    assert not header.startswith(b"<") or ElementTree.fromstring(visible).tag == "Report"


def test_lost_rows_stay_known(tmp_path):
    dat = "".join(f"{n + 1},{1000 * n},1,1,0\n" for n in range(40) if n not in (20, 21, 22))
    write(read(files(tmp_path, dat=dat)), tmp_path / "out.cfg")
    assert [line.split(",")[0] for line in (tmp_path / "out.dat").read_text().splitlines()[19:21]] == ["20", "24"]


def test_a_long_real_keeps_as_many_digits_as_fit():
    values = np.array([1 / 3, -2 / 3, 0.1 + 0.2, 9.99999999999999, -1234.56789012345, 1e-5 / 3])
    assert list(spelled(values)) == [".333333333333", "-.66666666667", "0.3", "10", "-1234.5678901", "3.33333333E-6"]


def test_2013_values_are_short_and_exact_and_a_float_cff_is_headed_binary(tmp_path):
    values = [0.1, -1.25e-7, 123456.75, 3e20]
    write(record_of(IA=values), tmp_path / "out.cfg", data_type="ASCII")
    assert max(map(len, re.split(r"[,\s]", (tmp_path / "out.dat").read_text()))) <= 13
    assert read(tmp_path / "out.cfg").analog[0].values.tolist() == values
    write(record_of(IA=values), tmp_path / "out.cff")
    assert b"file type: DAT BINARY:" in (tmp_path / "out.cff").read_bytes()
