import codecs
import datetime

import numpy as np
import pytest

from desat.core.errors import DesatError
from desat.core.records.formats import limits
from desat.core.records.formats.reader import read
from tests.builders import CFG, CURRENT, DAT, binary_rows, files

BINARY = CFG.replace("ASCII", "BINARY")
OLD = (
    "S,R\n3,2A,1D\n1,IA,A,,A,0.5,1,0,0,99\n2,VA,A,,kV,2,0,0,0,99\n1,Trip,0\n"
    "50\n1\n1000,4\n02/03/21,10:20:30.1\n02/03/21,10:20:30.102\nASCII\n"
)


def assert_standard_content(record):
    assert record.analog[0].values.tolist() == CURRENT
    assert record.status[0].values.tolist() == [False, False, True, True]
    assert record.time_s == pytest.approx([0, 0.001, 0.002, 0.003])
    assert record.start.date == datetime.date(2021, 2, 3)
    assert record.trigger_s == pytest.approx(0.002)


def test_a_standard_record_reads_without_warnings_and_is_immutable(tmp_path):
    record = read(files(tmp_path))
    assert_standard_content(record)
    assert (record.station, record.device, record.frequency_hz, record.warnings) == ("Station", "Relay", 50, ())
    assert [(channel.primary, channel.secondary, channel.side) for channel in record.analog] == [
        (1000, 5, "S"),
        (220, 0.1, "P"),
    ]
    for array in (record.analog[0].values, record.analog[0].raw, record.time_s, record.status[0].values):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0


@pytest.mark.parametrize(
    "respell",
    [
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", "\r\r\n"),
        lambda text: "\n" + text.replace("\n", "\n  \n"),
        lambda text: text.replace(",", " , ").replace("\n", " \n"),
        lambda text: text.replace("\n", ",,\n"),
        lambda text: text.rstrip(),
        lambda text: text.replace("IA,A,Line", '"IA","A","Line"'),
        lambda text: text + "\x1a" * 40,
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.encode("utf-16"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    ],
)
def test_line_ends_padding_and_marks_do_not_matter(tmp_path, respell):
    assert_standard_content(read(files(tmp_path, respell(CFG), respell(DAT))))


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        (",1999", ",1997", "Revision 1997"),
        ("Relay,", "Relay,Mark 2,", "extra comma"),
        ("3,2A", "7A,2A", "channel total"),
        ("1,IA,A,Line", "1,IA,bay 2,A,Line", "extra comma"),
        (",1,0,-32767", ",1,,-32767", "Blank"),
        (",1000,5,S", "", "lack the ratio"),
        (",-32767,32767,1000,5,S", "", "lack"),
        ("1,Trip,,,0", "1,Trip,,0", "4 fields"),
        ("1,Trip,,,0", "1,Trip,,,", "normal state"),
        ("1000,4", "1000.0,3", "declares 3 samples"),
        ("1000,4", "1000,4000000000", "declares 4000000000 samples"),
        ("ASCII\n1\n", "ascii\n", "multiplier is missing"),
        (",1999", ",2013", "time zone"),
    ],
)
def test_each_repair_is_a_warning(tmp_path, old, new, warning):
    record = read(files(tmp_path, CFG.replace(old, new, 1)))
    assert_standard_content(record)
    assert any(warning in text for text in record.warnings)


@pytest.mark.parametrize("date", ["3/2/2021", "03.02.2021", "2021-02-03", "3-Feb-21", "Feb 3 2021", "03/02/21"])
def test_date_spellings(tmp_path, date):
    assert_standard_content(read(files(tmp_path, CFG.replace("03/02/2021", date))))


def test_1991_puts_the_month_first_unless_that_is_impossible(tmp_path):
    assert_standard_content(read(files(tmp_path, OLD)))
    record = read(files(tmp_path, OLD.replace("02/03/21", "25/03/98")))
    assert record.start.date == datetime.date(1998, 3, 25)
    assert "day first" in record.warnings[0]


def test_an_impossible_date_warns_and_keeps_the_trigger(tmp_path):
    record = read(files(tmp_path, CFG.replace("03/02/2021", "09/44/2021")))
    assert (record.start.date, record.trigger_s) == (None, pytest.approx(0.002))
    assert "not a valid date" in record.warnings[0]


def test_a_comma_in_a_name_is_kept(tmp_path):
    record = read(files(tmp_path, CFG.replace("IA", "IA,bay 2").replace("Relay", "Relay,Mk 2")))
    assert (record.analog[0].name, record.device) == ("IA,bay 2", "Relay,Mk 2")


def test_a_blank_frequency_line(tmp_path):
    record = read(files(tmp_path, CFG.replace("\n50\n", "\n\n")))
    assert_standard_content(record)
    assert record.frequency_hz == 0


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Ток фазы А", "cp1251"),
        ("IA ВН", "cp1251"),
        ("Ток фазы А", "cp866"),
        ("线路电流Ia", "gbk"),
        ("Proteção nº 1", "cp1252"),
        ("Überstrom", "cp1252"),
        ("电流 Ток", "utf-8"),
        ("送電線の電流と変圧器の電圧", "cp932"),
        ("송전선로 전류 변압기 전압", "cp949"),
        ("Prąd fazy łącznik szyn średniego napięcia", "cp1250"),
    ],
)
def test_encodings_are_detected(tmp_path, name, encoding):
    record = read(files(tmp_path, CFG.replace("IA", name).encode(encoding)))
    assert (record.analog[0].name, record.encoding) == (name, encoding)


def test_the_encoding_can_be_chosen_and_the_header_has_its_own(tmp_path):
    path = files(tmp_path, CFG.replace("IA", "Prąd").encode("cp1250"), hdr="Журнал".encode("utf-16"))
    record = read(path, encoding="cp1250")
    assert (record.analog[0].name, str(record.header)) == ("Prąd", "Журнал")
    with pytest.raises(DesatError, match="Unknown encoding"):
        read(path, encoding="klingon")


@pytest.mark.parametrize("given", ["Rec.CFG", "rec.dat", "REC.Hdr"])
def test_any_file_of_a_record_in_any_case(tmp_path, given):
    for name, text in (("Rec.CFG", CFG), ("rec.dat", DAT), ("REC.Hdr", "notes")):
        (tmp_path / name).write_text(text)
    record = read(tmp_path / given)
    assert_standard_content(record)
    assert str(record.header) == "notes"


@pytest.mark.parametrize(("present", "absent"), [("cfg", "r.dat"), ("dat", "r.cfg")])
def test_a_missing_file_is_named(tmp_path, present, absent):
    files(tmp_path)
    (tmp_path / absent).unlink()
    with pytest.raises(DesatError, match=absent):
        read(tmp_path / f"r.{present}")


@pytest.mark.parametrize(
    ("cfg", "dat"),
    [
        (CFG, DAT.replace(",20,", ",99999,")),
        (CFG.replace("1999", "2013"), DAT.replace(",20,", ",,")),
        (OLD, DAT.replace(",20,", ",999999,")),
        (BINARY, binary_rows([10, -32768, -30, 40])),
        (CFG.replace("ASCII", "BINARY32"), binary_rows([10, -(2**31), -30, 40], "<i4")),
        (CFG.replace("ASCII", "FLOAT32"), binary_rows([10, np.finfo("f4").min, -30, 40], "<f4")),
    ],
)
def test_missing_samples_become_gaps(tmp_path, cfg, dat):
    np.testing.assert_array_equal(read(files(tmp_path, cfg, dat)).analog[0].values, [6, np.nan, -14, 21])


def test_minus_one_is_data_in_1991_binary(tmp_path):
    record = read(files(tmp_path, OLD.replace("ASCII", "BINARY"), binary_rows([1, -1, 3, 5])))
    assert record.analog[0].values[1] == 0.5


@pytest.mark.parametrize(
    ("cfg", "dat"),
    [
        (BINARY, binary_rows([10, 20, -30, 40]) + b"\x1a" * 30),
        (BINARY, binary_rows([10, 20, -30, 40, 50])[:-3]),
        (CFG, DAT + "5,4000,5"),
    ],
)
def test_only_whole_rows_are_kept(tmp_path, cfg, dat):
    assert read(files(tmp_path, cfg, dat)).analog[0].values.tolist() == CURRENT


@pytest.mark.parametrize(
    ("rates", "stamps", "expected_ms", "breaks"),
    [
        ("2\n1000,2\n500,4", [0, 1000, 2000, 4000], [0, 1, 2, 4], ()),
        ("2\n1000,2\n500,2", [0, 0, 0, 0], [0, 1, 2, 4], ()),
        ("0\n0,4", [500, 1500, 2600, 3500], [0, 1, 2.1, 3], ()),
        ("0\n0,4", [2**32 - 1500, 2**32 - 500, 500, 1500], [0, 1, 2, 3], ()),
        ("1\n1000,4", [2**32 - 1] * 4, [0, 1, 2, 3], ()),
        ("2\n1000,2\n1000,4", [0, 1000, 90000, 91000], [0, 1, 90, 91], ()),
        ("2\n1000,2\n1000,4", [9000, 10000, 0, 1000], [0, 1, 2, 3], (2,)),
    ],
)
def test_time_from_rates_and_stamps(tmp_path, rates, stamps, expected_ms, breaks):
    record = read(files(tmp_path, BINARY.replace("1\n1000,4", rates), binary_rows([1, 2, 3, 4], stamps=stamps)))
    assert (1000 * record.time_s).tolist() == pytest.approx(expected_ms)
    assert record.breaks == breaks


def test_lost_rows_leave_a_gap_in_time(tmp_path):
    dat = "".join(f"{n + 1},{1000 * n},1,1,0\n" for n in range(40) if n not in (20, 21, 22))
    record = read(files(tmp_path, dat=dat))
    assert record.time_s[19:21] == pytest.approx([0.019, 0.023])


def test_multiplier_and_nanoseconds(tmp_path):
    cfg = CFG.replace("1999", "2013").replace("1\n1000,4", "0\n0,4").replace("ASCII\n1", "ASCII\n0.25")
    record = read(files(tmp_path, cfg.replace(".100000", ".100000007")))
    assert record.time_s[1] == pytest.approx(250e-9)
    assert record.start.nanosecond_of_day % 1000 == 7


def test_a_binary_cff_is_split_as_bytes(tmp_path):
    rows = binary_rows([10, 2570, -30, 40])  # 2570 is two line feeds
    text = f"--- file type: CFG ---\n{BINARY}\n--- file type: INF ---\n--- file type: HDR ---\nnote\n"
    (tmp_path / "r.cff").write_bytes(f"{text}--- file type: DAT BINARY: {len(rows)} ---\r\n".encode() + rows)
    record = read(tmp_path / "r.cff")
    assert record.analog[0].raw.tolist() == [10, 2570, -30, 40]
    assert str(record.header) == "note\n"


@pytest.mark.parametrize(
    ("cfg", "dat", "message"),
    [
        ("", DAT, r"r\.cfg: is empty"),
        (CFG.replace(",", ";"), DAT, r"r\.cfg, line 2: .*separated by commas"),
        (CFG.replace("0.5", "0,5"), DAT, r"r\.cfg, line 3: .*decimal commas"),
        (OLD.replace("0.5", "0,5"), DAT, r"r\.cfg, line 3: .*decimal commas"),
        (CFG.replace("0.5", "half"), DAT, r"line 3: the multiplier a is 'half'"),
        (CFG.replace("3,2A,1D", "2,1A,1D"), DAT, r"line 4: expected a status channel"),
        (CFG.replace("3,2A,1D", "4000000000,4000000000A,0D"), DAT, "the limit is"),
        (CFG.replace("\n1\n1000,4", "\n3000000000\n1000,4"), DAT, "line 7: declares 3e.09 sample rates"),
        (CFG[: CFG.index("ASCII")], DAT, "no data type"),
        (CFG, "", r"r\.dat: holds no samples"),
        (CFG, DAT.replace("-30", "–30"), r"r\.dat, line 3: '–30'"),
        (CFG, DAT.replace("20,2,0", "20,5,2,0"), r"r\.dat, line 2: has 6 comma-separated fields"),
        (CFG, DAT.replace("20,2,0", "20,0"), r"r\.dat, line 2: has 4 comma-separated fields"),
        (CFG, DAT.replace(",", ";"), r"r\.dat, line 1: .*separated by commas"),
        (BINARY, binary_rows(range(40), "<i4"), "stop being consecutive"),
        (CFG.replace("1\n1000,4", "0\n0,4"), DAT.replace("2000", "500"), "row 3 goes backwards"),
    ],
)
def test_what_is_ambiguous_is_refused_with_file_line_and_cause(tmp_path, cfg, dat, message):
    with pytest.raises(DesatError, match=message):
        read(files(tmp_path, cfg, dat))


def test_the_size_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    with pytest.raises(DesatError, match="larger than the limit"):
        read(files(tmp_path))


def test_one_stray_byte_leaves_a_file_utf8(tmp_path):
    record = read(files(tmp_path, CFG.replace("IA", "Ток фазы А").encode().replace(b"Relay", b"Rel\xe1y")))
    assert record.analog[0].name == "Ток фазы А"


def test_cff_headings_padded_with_commas(tmp_path):
    (tmp_path / "r.cff").write_text(f"--- file type: CFG ---,,,\n{CFG}--- file type: DAT ASCII ---,,,\n{DAT}")
    assert_standard_content(read(tmp_path / "r.cff"))


@pytest.mark.parametrize(
    "damage",
    [
        lambda rows: b"\0\0" + rows[:-2],
        lambda rows: rows[:280] + b"\0\0" + rows[280:-2],
        lambda rows: np.frombuffer(rows, "<u2").byteswap().tobytes(),
    ],
)
def test_binary_rows_out_of_step_are_refused_although_their_count_fits(tmp_path, damage):
    with pytest.raises(DesatError, match=r"r\.dat"):
        read(files(tmp_path, BINARY.replace("1000,4", "1000,40"), damage(binary_rows(range(40)))))


@pytest.mark.parametrize("trigger", ["10:20:30102000", "10:20:29.900000", "10:20"])
def test_a_trigger_that_cannot_be_right_is_a_warning(tmp_path, trigger):
    assert "trigger" in " ".join(read(files(tmp_path, CFG.replace("10:20:30.102000", trigger))).warnings)
