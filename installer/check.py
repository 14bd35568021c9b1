"""Install, use, upgrade and remove the setup in dist/, and run the portable ZIP: python installer/check.py

It changes the Start menu and the registry of the user who runs it, so use a machine that does not have desat.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
_LISTING = r"Software\Microsoft\Windows\CurrentVersion\Uninstall\desat"
_PATIENCE_S = 120


def registered(key: str, name: str = "") -> str | None:
    assert sys.platform == "win32"
    import winreg

    try:
        with winreg.OpenKey(winreg.HKEY_CURRENT_USER, key) as opened:
            return str(winreg.QueryValueEx(opened, name)[0])
    except FileNotFoundError:
        return None


def wait_until_gone(path: Path) -> None:
    """The uninstaller returns at once, and works on from a copy of itself."""
    deadline = time.monotonic() + _PATIENCE_S
    while path.exists() or registered(_LISTING, "DisplayName"):
        assert time.monotonic() < deadline, f"{path} was not removed"
        time.sleep(0.5)


def use(folder: Path, scratch: Path) -> None:
    def run(*arguments: str) -> bytes:
        command = [str(folder / "desat.exe"), *arguments]
        return subprocess.run(command, cwd=scratch, check=True, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE).stdout

    record = "records/simulated-transformer.cfg"
    assert json.loads(run("correct", record, "--out", "out", "--overwrite", "--json"))["status"] == "corrected"
    assert b"fault" in run("incidents", "records", "--jobs", "2")
    assert b"by 51PT" in run("relay", "records/simulated-blinded-relay.cfg")
    russian = scratch / "records" / "simulated-feeder.cfg"
    russian.write_bytes(russian.read_bytes().replace(b"Simulated", "Подстанция Северная".encode("cp1251")))
    assert json.loads(run("info", str(russian), "--json"))["encoding"] == "cp1251"
    run("report", record, "--out", "report.docx", "--overwrite")
    assert (folder / "licences" / "LGPL-3.txt").exists()


def check_refusal_while_running(setup: Path, folder: Path, scratch: Path) -> None:
    settings, deadline = Path(os.environ["APPDATA"]) / "desat" / "desat.ini", time.monotonic() + _PATIENCE_S
    record = scratch / "records" / "simulated-demo.cfg"
    with subprocess.Popen([folder / "desat-gui.exe", record]) as window:
        try:
            while not (settings.exists() and scratch.name in settings.read_text("utf-8")):
                assert window.poll() is None, "the window ended early"
                assert time.monotonic() < deadline, "the window did not open the record"
                time.sleep(0.5)
            assert subprocess.run([setup, "/S"]).returncode == 2
        finally:
            window.kill()


def main(scratch: Path) -> None:
    (setup,), (portable,) = (ROOT.glob(f"dist/desat-*-{name}") for name in ("setup.exe", "portable.zip"))
    if registered(_LISTING, "DisplayName"):
        sys.exit("desat is installed for this user. The check would remove it.")
    shutil.copytree(ROOT / "resources", scratch / "records", ignore=shutil.ignore_patterns("__*"))
    owner, roaming = registered(r"Software\Classes\.cfg"), Path(os.environ["APPDATA"])
    subprocess.run([setup, "/S"], check=True)
    folder = Path(registered(_LISTING, "InstallLocation") or "")
    shortcut = roaming / "Microsoft/Windows/Start Menu/Programs/desat.lnk"
    assert shortcut.exists()
    assert registered(r"Software\Classes\.cfg\OpenWithProgids", "desat.Record") == ""
    assert registered(r"Software\Classes\.cfg") == owner
    use(folder, scratch)
    check_refusal_while_running(setup, folder, scratch)
    stale, review = folder / "_internal" / "outdated.dll", folder / "kept.desat-review.json"
    for path in (stale, review):
        path.touch()
    subprocess.run([setup, "/S"], check=True)
    assert not stale.exists()
    use(folder, scratch)
    subprocess.run([folder / "uninstall.exe", "/S"], check=True)
    wait_until_gone(folder / "_internal")
    assert list(folder.iterdir()) == [review]
    assert (roaming / "desat" / "desat.ini").exists()
    assert not shortcut.exists()
    assert registered(r"Software\Classes\.cfg\OpenWithProgids", "desat.Record") is None
    review.unlink()
    shutil.unpack_archive(portable, scratch / "portable")
    use(scratch / "portable" / "desat", scratch)
    print("The setup installs, upgrades and removes, and the portable ZIP runs.")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
