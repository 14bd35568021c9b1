import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import psutil
import pytest
from pypdf import PdfReader

from desat.app.cli.commands import run
from desat.app.report import pdf
from desat.core.export import batch
from desat.core.protection.makers.generic.overcurrent import OvercurrentSettings
from desat.core.protection.makers.generic.zone import End, two_channels
from desat.core.records.edits import ChannelEdits, Edits
from desat.core.records.formats.reader import read
from desat.core.records.formats.writer import write
from desat.core.records.pool import in_parallel
from desat.core.review.model import Review
from desat.core.review.request import Request
from desat.core.review.stored import save_review
from tests.builders import CFG, DAT, files
from tests.stations import line_fault, recorded


@pytest.fixture
def desat(capsys):
    def call(*arguments):
        status = run([*map(str, arguments), "--json"])
        return status, [json.loads(line) for line in capsys.readouterr().out.splitlines()]

    return call


def process(*arguments, **environment):
    kept = {
        name: value
        for name, value in os.environ.items()
        if name not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM") or sys.platform != "linux"
    }
    return subprocess.run(
        [sys.executable, *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        env=kept | environment,
        timeout=120,
    )


def test_info_goes_on_past_a_bad_record(desat, tmp_path):
    path = files(tmp_path, dat=DAT.replace(",1,0\n", ",99999,0\n"))
    status, (bad, good) = desat("info", tmp_path / "absent.cfg", path)
    assert (status, set(bad)) == (1, {"input", "error"})
    assert "absent.cfg" in bad["error"]
    assert (good["input"], good["samples"], good["duration_s"]) == (str(path), 4, 0.003)
    assert [(c["name"], c["unit"], c["min"], c["max"]) for c in good["analog"]] == [
        ("IA", "A", -14, 21),
        ("VA", "kV", 4, 8),
    ]


def test_json_is_ascii_and_info_loads_neither_qt_nor_the_detector(tmp_path):
    done = process(
        "-X",
        "importtime",
        "-m",
        "desat.app",
        "info",
        files(tmp_path, CFG.replace("IA", "Ток")),
        "--json",
        PYTHONIOENCODING="cp1252",
    )
    assert done.stdout.isascii()
    assert json.loads(done.stdout)["analog"][0]["name"] == "Ток"
    assert "numpy" in done.stderr
    assert not [name for name in ("PySide6", "onnxruntime", "scipy") if name in done.stderr]


def test_correct_lists_segments_that_cover_every_change(desat, demo_file, tmp_path):
    before = {path: path.read_bytes() for path in demo_file.parent.iterdir()}
    status, (result,) = desat("correct", demo_file, "--out", tmp_path / "out")
    source, export = read(demo_file), read(result["output"])
    assert status == 0
    assert [c.name for c in export.analog] == [c.name for c in source.analog]
    for channel in result["channels"]:
        changed = source.time_s[source.analog[channel["index"]].values != export.analog[channel["index"]].values]
        assert bool(len(changed)) == (channel["status"] == "corrected")
        assert all(any(start <= at <= end for start, end in channel["segments"]) for at in changed)
    assert result["channels"][7]["reason"] == "A voltage, not a current."
    assert {path: path.read_bytes() for path in demo_file.parent.iterdir()} == before


def test_flags_choose_channels_and_format(desat, demo_file, tmp_path):
    flags = ("--exclude", "ia", "--format", "cff", "--data-type", "float32", "--originals", "--markers")
    _, (result,) = desat("correct", demo_file, "--out", tmp_path, *flags)
    export = read(result["output"])
    assert result["channels"][0]["status"] == "skipped"
    assert (export.source.path.suffix, export.data_type) == (".cff", "FLOAT32")
    assert "IB (recorded)" in [c.name for c in export.analog]
    assert "IB rebuilt" in [c.name for c in export.status]
    assert "no analog channel 'IX'" in desat("correct", demo_file, "--out", tmp_path, "--include", "IX")[1][0]["error"]


def test_equal_names_get_different_outputs_and_other_files_stay(desat, demo_file, tmp_path):
    twin, out = shutil.copytree(demo_file.parent, tmp_path / "twin") / demo_file.name, tmp_path / "out"
    out.mkdir()
    (out / "fault_desat.dat").write_text("not ours")
    outputs = [result["output"] for result in desat("correct", demo_file, twin, "--out", out)[1]]
    assert len(set(outputs)) == 2
    assert (out / "fault_desat.dat").read_text() == "not ours"
    assert desat("correct", twin, "--out", out)[1][0]["output"] == outputs[1]


def test_a_different_export_needs_overwrite(desat, demo_file, tmp_path):
    command = ("correct", demo_file, "--out", tmp_path)
    desat(*command)
    assert "--overwrite" in desat(*command, "--markers")[1][0]["error"]
    assert len(read(desat(*command, "--markers", "--overwrite")[1][0]["output"]).status) == 6


@pytest.fixture
def folder(demo_file):
    root = demo_file.parent
    (root / "deeper").mkdir()
    files(root / "deeper", CFG.replace("Station", "=1+1"), stem="small")
    files(root, "broken", stem="bad")
    return root


def test_a_folder_is_worked_through_on_two_cores(desat, folder):
    status, results = desat("correct", folder, "--out", folder / "out", "--jobs", 2)
    assert (status, ["error" in result for result in results]) == (1, [True, False, False])
    assert (folder / "out/deeper/small_desat.cfg").exists()
    rows = list(csv.DictReader((folder / "out/desat-summary.csv").read_text("utf-8-sig").splitlines()))
    assert [row["status"] for row in rows] == ["error", "corrected", "skipped"]
    assert (rows[1]["fault_type"], round(float(rows[1]["fault_current"]), -3)) == ("ABC", 16000)
    assert rows[2]["station"] == "'=1+1"
    _, again = desat("correct", folder, "--out", folder / "out")
    assert [result.get("reused") for result in again] == [None, True, True]


def test_an_interrupted_run_resumes(desat, folder, tmp_path, monkeypatch):
    real = batch.analyse

    def interrupted(record, *arguments, **options):
        if record.name == "small.cfg":
            raise KeyboardInterrupt
        return real(record, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(batch, "analyse", interrupted)
        assert desat("correct", folder, "--out", tmp_path / "out")[0] == 130
    assert [result.get("reused") for result in desat("correct", folder, "--out", tmp_path / "out")[1]] == [
        None,
        True,
        False,
    ]
    (tmp_path / "out/fault_desat.cfg").unlink()  # as after a power cut, before the last file was in place
    assert [result.get("reused") for result in desat("correct", folder, "--out", tmp_path / "out")[1]] == [
        None,
        False,
        True,
    ]


def die_on_two(number):
    return os._exit(1) if number == 2 else number


def test_a_dying_worker_costs_one_item():
    assert list(in_parallel(die_on_two, range(4), 2, lambda number: "died")) == [0, 1, "died", 3]


def test_the_replay_commands(desat, demo_file):
    _, (result,) = desat("differential", demo_file, "--local", "IA", "--remote", 4)
    assert (result["recorded"]["trips"], result["corrected"]["trips"]) == (True, False)
    assert set(result["recorded"]) == {"trips", "trip_s", "peak_operating"}
    assert (result["pickup"], result["slope"], result["ratio"]) == (1.5, 0.3, 1)
    assert desat("differential", demo_file, "--zone", "IB", "IC remote")[1][0]["corrected"]["trips"] is False
    _, (other,) = desat("differential", demo_file, "--local", 0, "--remote", 4, "--remote-record", demo_file)
    assert other["recorded"] == pytest.approx(result["recorded"])
    assert (
        desat("overcurrent", demo_file, "--channel", "IA", "--pickup", 5, "--curve", "iec-very", "--dial", 0.03)[1][0][
            "delay_s"
        ]
        > 0
    )


def test_a_report_needs_no_display_and_says_everything(demo, tmp_path):
    # Only on Linux does the project install a Chinese font; on Windows the tests draw with Matplotlib's.
    names = {0: "<b>Ток</b>", 1: "线路电流" if sys.platform == "linux" else "Ρεύμα"}
    analog = tuple(replace(channel, name=names.get(k, channel.name)) for k, channel in enumerate(demo.record.analog))
    write(replace(demo.record, analog=analog), tmp_path / "r.cfg")
    record, first = read(tmp_path / "r.cfg"), demo.channels[0].segments[-1]
    edits = Edits(notes="Burden to be measured").with_channel(
        0, ChannelEdits().with_span("reject", first.start_s, first.end_s)
    )
    review = Review(edits, differential=two_channels(1, End(5)), overcurrent=OvercurrentSettings(1, 45.0))
    save_review(review, record, tmp_path / "r.json", overwrite=False)
    command = (
        "-m",
        "desat.app",
        "report",
        tmp_path / "r.cfg",
        "--review",
        tmp_path / "r.json",
        "--author",
        "A. Analyst",
        "--appendix",
        "--out",
        tmp_path / "r.pdf",
    )
    assert process(*command).returncode == 0
    pages = PdfReader(tmp_path / "r.pdf").pages
    text = "".join("".join(page.extract_text() for page in pages).split())
    for phrase in (
        *names.values(),
        record.source.sha256,
        "Without saturation it does not trip",
        "Overcurrent.",
        "Three-phase fault",
        "A. Analyst",
        "kA",
        "X/R",
        "rejected",
        "Burden to be",
        "Method and limits",
    ):
        assert phrase.replace(" ", "") in text
    assert np.sum([len(page.images) for page in pages]) >= 8
    assert "--overwrite" in process(*command).stderr


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
@pytest.mark.parametrize(
    ("environment", "advice"), [({}, "no display"), ({"QT_QPA_PLATFORM": "absent"}, "apt-get install")]
)
def test_a_window_that_cannot_open_says_what_to_do(environment, advice):
    done = process("-m", "desat.app", "--demo", **environment)
    assert done.returncode == 1
    assert advice in done.stderr
    assert "Traceback" not in done.stderr


def test_faults_distance_and_earth_fault(desat, tmp_path):
    write(recorded(line_fault("BG", 0.4).local, residual=True)[0], path := tmp_path / "r.cfg")
    line = ("--z1", "3,40", "--z0", "25,120", "--length", 100)
    _, (result,) = desat("faults", path, *line)
    (fault,) = result["faults"]
    assert (fault["type"], fault["channels"], round(fault["distance_km"]["corrected"])) == ("BG", [0, 1, 2], 40)
    assert [(e["name"], e["state"], e["time_s"]) for e in result["events"]] == [("TRIP", 1, 0.13)]
    assert desat("distance", path, *line, "--reach", "0.3,0")[1][0]["corrected"]["trips"] is False
    _, (result,) = desat("earth-fault", path, "--set", "IA", "--neutral", "IN", "--invert-neutral")
    assert (result["corrected"]["trips"], "proves nothing" in result["notes"][0]) == (False, True)


def test_two_runs_that_plan_the_same_name_do_not_replace_each_other(demo_file, tmp_path):
    twin = files(tmp_path, stem="fault")
    options = batch.Options(Request(), "desat", {}, True)
    jobs = [batch.plan([str(path)], tmp_path / "out", options)[0][0] for path in (demo_file, twin)]
    assert jobs[0].output == jobs[1].output
    outputs = [batch.run(job)["output"] for job in jobs]
    assert [len(read(output).analog) for output in outputs] == [10, 2]


def test_a_killed_runs_temporary_files_are_cleared(desat, tmp_path):
    killed = "import os, sys; from desat.core import *; os.fsync = lambda file: os._exit(9)\n"
    killed += "write(read(sys.argv[1]), sys.argv[2])"
    assert process("-c", killed, files(tmp_path), tmp_path / "out" / "x.cfg").returncode == 9
    assert list((tmp_path / "out").glob(".desat-*"))
    desat("correct", tmp_path / "r.cfg", "--out", tmp_path / "out")
    assert not list((tmp_path / "out").glob(".desat-*"))


def test_workers_leave_with_a_parent_that_is_killed():
    script = (
        "import time; from desat.core.records.pool import in_parallel\n"
        "for _ in in_parallel(time.sleep, [0, 600, 600], 2, print): print(flush=True)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        workers = psutil.Process(parent.pid).children()
        parent.kill()
        # The pipe ends only when the workers, which hold it too, are gone.
        parent.communicate(timeout=60)
    assert len(workers) >= 2


def test_a_folder_as_the_remote_record_is_a_message(desat, demo_file, tmp_path):
    assert "is a folder" in desat("differential", demo_file, "--remote-record", tmp_path)[1][0]["error"]


def test_a_pipe_closed_on_windows_ends_quietly():
    script = (
        "import errno, sys; from desat.app.cli import commands, info\n"
        "def closed(options): raise OSError(errno.EINVAL, 'Invalid argument')\n"
        "info.info = closed; sys.exit(commands.run(['info', 'r.cfg']))"
    )
    done = process("-c", script)
    assert (done.returncode, done.stderr) == (1, "")


def test_a_runtime_that_cannot_load_is_shown_where_there_is_no_console(demo_file):
    script = (
        "import sys; sys.modules['onnxruntime'] = None\n"
        "from desat.app import __main__, qt_start\n"
        "qt_start.show_fatal = print; sys.argv[1:] = ['report', sys.argv[1], '--out', 'r.pdf']; __main__.gui()"
    )
    assert "Visual C++" in process("-c", script, demo_file).stdout


def test_ctrl_c_while_a_report_is_painted_ends_quietly(qapp, demo_file, tmp_path, monkeypatch, capsys):
    real, painted = pdf.render, []

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        painted.append(True)  # Qt's painter is open, so the interrupt must wait
        return real(*arguments)

    monkeypatch.setattr(pdf, "render", interrupted)
    assert run(["report", str(demo_file), "--out", str(tmp_path / "r.pdf")]) == 130
    assert (bool(painted), (tmp_path / "r.pdf").exists()) == (True, False)
    assert capsys.readouterr().err == "desat: interrupted.\n"
