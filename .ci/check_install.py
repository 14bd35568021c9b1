"""Install desat into a clean environment outside the checkout, and run the window and every command.

python .ci/check_install.py wheel | git | PATH-TO-A-DESAT-PROGRAM
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PACKAGES = ("app", "core", "models", "resources")
WINDOW_TIMEOUT_S = 120


def built_wheel(scratch: Path) -> Path:
    """From a copy, so that leftovers of an earlier build cannot hide a missing file."""
    copy = scratch / "source"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "dist", "*.egg-info", "__pycache__"))
    tree = {f"desat/{p.relative_to(copy).as_posix()}" for name in PACKAGES for p in (copy / name).rglob("*.*")}
    subprocess.run(
        [sys.executable, "-m", "build", "--wheel", "--outdir", scratch, copy], check=True, stdout=subprocess.DEVNULL
    )
    (wheel,) = scratch.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        absent = tree - set(archive.namelist()) - {"desat/app/bundle.spec"}
    if absent:
        sys.exit(f"The wheel lacks: {', '.join(sorted(absent))}")
    return wheel


def installed(requirement: str, scratch: Path) -> Path:
    venv.create(scratch / "environment", with_pip=True)
    programs = scratch / "environment" / "bin"
    subprocess.run([programs / "pip", "install", "-q", "-c", ROOT / "constraints.txt", requirement], check=True)
    return programs / "desat"


def check_commands(desat: Path, scratch: Path) -> None:
    def run(*arguments: str) -> str:
        return subprocess.run([desat, *arguments], cwd=scratch, check=True, stdout=subprocess.PIPE, text=True).stdout

    for folder in ("records/a", "records/b"):
        shutil.copytree(ROOT / "resources", scratch / folder, ignore=shutil.ignore_patterns("__*"))
    record = "records/a/simulated-demo.cfg"
    assert json.loads(run("info", record, "--json"))["samples"] == 1440
    results = [
        json.loads(line) for line in run("correct", "records", "--out", "out", "--jobs", "2", "--json").splitlines()
    ]
    assert [result["status"] for result in results] == ["corrected", "corrected", "clean", "corrected", "corrected"] * 2
    line = ("--z1", "1,12", "--z0", "8,36", "--length", "30")
    assert json.loads(run("faults", record, *line, "--json"))["faults"][0]["type"] == "ABC"
    assert "in zone 1" in run("distance", record, "--set", "IA", *line)
    assert "the relay does not trip" in run("earth-fault", record, "--set", "IA", "--neutral", "IN", "--invert-neutral")
    configuration = scratch / "records/b/simulated-demo.cfg"
    configuration.write_bytes(configuration.read_bytes().replace(b"Simulated", "Подстанция Северная".encode("cp1251")))
    assert json.loads(run("info", str(configuration), "--json"))["encoding"] == "cp1251"
    assert "corrected" in run("correct", record, "--out", "paper", "--method", "paper")
    assert "Without saturation it does not trip" in run(
        "differential", record, "--local", "IA", "--remote", "IA remote"
    )
    assert "Without saturation it trips" in run(
        "overcurrent", record, "--channel", "IB", "--pickup", "5", "--curve", "iec-very", "--dial", "0.02"
    )
    blinded = "records/a/simulated-blinded-relay.cfg"
    assert "Slow trip" in run("relay", blinded)
    transformer = "records/a/simulated-transformer.cfg"
    assert "caused the trip" in run("relay", transformer, "--settings", "records/a/simulated-transformer-relay.txt")
    nameplate = ("--mva", "40", "--kv", "110", "20", "--vector-group", "Dyn11")
    assert "external (through) fault" in run("transformer", transformer, "--make", "abb-ret670", *nameplate)
    (scratch / "bad.rdb").write_bytes(bytes.fromhex("d0cf11e0a1b11ae1"))
    refusal = subprocess.run([desat, "relay", blinded, "--settings", "bad.rdb"], cwd=scratch, capture_output=True)
    assert b"is not a QuickSet database" in refusal.stderr
    assert "corrected" in run("correct", record, "--out", "shaped", "--rate", "1000", "--pre-fault", "5")
    run("report", record, "--out", "report.pdf")
    assert (scratch / "report.pdf").read_bytes().startswith(b"%PDF")
    run("report", record, "--out", "report.docx")
    assert "word/document.xml" in zipfile.ZipFile(scratch / "report.docx").namelist()
    assert json.loads(run("what-if", record, "--margin", "2", "--json"))["margin_needed"] > 2
    assert "fault" in run("incidents", "records/a")
    assert "saturated in 1 of 1" in run("fleet", "records/a")


def check_window(program: Path, scratch: Path) -> None:
    """The demo appears among the recent records once it has opened."""
    platform = {} if os.environ.get("DISPLAY") else {"QT_QPA_PLATFORM": "offscreen"}
    environment = {**os.environ, **platform, "XDG_CONFIG_HOME": str(scratch / "settings")}
    settings, deadline = scratch / "settings/desat/desat.ini", time.monotonic() + WINDOW_TIMEOUT_S
    with subprocess.Popen([program, "--demo"], cwd=scratch, env=environment) as window:
        try:
            while not (settings.exists() and "simulated-demo" in settings.read_text()):
                assert window.poll() is None, "the window ended early"
                assert time.monotonic() < deadline, "the demo did not open"
                time.sleep(0.2)
            window.send_signal(signal.SIGINT)
            assert window.wait(WINDOW_TIMEOUT_S) == 0, "the window did not end cleanly"
        finally:
            window.kill()


def main(source: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        os.environ["DESAT_CACHE"] = str(scratch / "cache")
        if source in ("wheel", "git"):
            desat = installed(str(built_wheel(scratch)) if source == "wheel" else f"git+{ROOT.as_uri()}", scratch)
        else:
            desat = Path(source).resolve()
        check_commands(desat, scratch)
        check_window(desat.with_name("desat-gui"), scratch)
    print(f"{source}: the window and every command work")


if __name__ == "__main__":
    main(sys.argv[1])
