"""An output replaces only desat's own earlier output."""

import shutil
from dataclasses import replace

import docx
import pytest

from desat.app.cli.commands import run
from desat.core import read, write
from desat.core.records.formats.own_files import is_own_output
from desat.core.records.record import Text
from tests.stations import TABLE

OUTPUTS = [("incidents", "t.csv"), ("fleet", "t.csv"), ("report", "r.pdf"), ("report", "r.docx")]


def overwriting(command, record, out):
    return run([command, str(record), "--out", str(out), "--overwrite"])


@pytest.mark.parametrize(("command", "name"), OUTPUTS)
def test_only_an_empty_file_or_an_earlier_output_is_replaced(qapp, demo_file, tmp_path, capsys, command, name):
    out = tmp_path / name
    for theirs in (TABLE.encode(), b"50P1P = 10\n", b"Rank,Name\n1,North\n", b"%PDF-1.4\n%%EOF\n", b"PK\3\4"):
        out.write_bytes(theirs)
        assert (overwriting(command, demo_file, out), out.read_bytes()) == (1, theirs)
        assert f"{name}: is not an output of desat's" in capsys.readouterr().err
    out.write_bytes(b"")
    assert [overwriting(command, demo_file, out) for _ in range(2)] == [0, 0]


def test_a_report_that_someone_has_edited_or_signed_is_kept(qapp, demo_file, tmp_path):
    word, pdf = tmp_path / "r.docx", tmp_path / "r.pdf"
    assert [overwriting("report", demo_file, out) for out in (word, pdf)] == [0, 0]
    document = docx.Document(word)
    document.core_properties.last_modified_by = "The analyst"
    document.save(word)
    pdf.write_bytes(pdf.read_bytes() + b"9 0 obj\n<< /Type /Sig >>\nendobj\n%%EOF\n")
    assert [overwriting("report", demo_file, out) for out in (word, pdf)] == [1, 1]


@pytest.mark.parametrize(
    "heading",
    [
        "Rank,Why it ranks here,Record,Time,Station,Device,Event,Current,Cleared in,Place,CTs,Conclusion,Finding",
        "rank,station,device,channel,unit,events,saturations,lowest_saturated_at,largest_current",
        "input,output,station,start,status,worst_error,time_to_saturate_s,summary,error",
    ],
)
def test_the_tables_of_earlier_releases_are_recognised(tmp_path, heading):
    (tmp_path / "t.csv").write_bytes(f"{heading}\r\n".encode("utf-8-sig"))
    assert is_own_output(tmp_path / "t.csv")


def test_an_export_whose_header_holds_relay_settings_can_be_made_again(demo_file, tmp_path):
    record = read(demo_file)
    header = Text(b"[INFO]\nRELAYTYPE=SEL-421\n[S1]\nCTRW,400\n", "ascii")
    write(replace(record, header=header), tmp_path / "sel.cfg")
    command = ["correct", str(tmp_path / "sel.cfg"), "--out", str(tmp_path / "out")]
    assert [run(command), run([*command, "--markers", "--overwrite"])] == [0, 0]


def test_a_program_may_still_replace_any_record_but_the_source(demo_file, tmp_path):
    other = shutil.copytree(demo_file.parent, tmp_path / "other") / demo_file.name
    write(read(demo_file), other, data_type="ASCII", overwrite=True)
    assert read(other).data_type == "ASCII"


@pytest.mark.parametrize("name", ["plot.png", "plot.svg"])
def test_a_picture_replaces_an_earlier_one_after_asking(analyst, tmp_path, name):
    analyst.will_answer(tmp_path / name)
    analyst.command("picture")
    first = (tmp_path / name).read_bytes()
    analyst.page("differential")
    analyst.will_answer(tmp_path / name, "Replace")
    analyst.command("picture")
    assert (tmp_path / name).read_bytes() != first
