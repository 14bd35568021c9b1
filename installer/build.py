"""Build the Windows setup program and the portable ZIP in dist/: python installer/build.py"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tomllib
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
BUNDLE, ICON = ROOT / "dist" / "desat", ROOT / "build" / "desat.ico"
_NOTICE = re.compile(r"(?i)licen[cs]e|copying|notice")
# onnxruntime needs these, and a managed laptop may lack them. Qt's wheel has a copy.
_RUNTIME = ("vcruntime140.dll", "vcruntime140_1.dll", "msvcp140.dll", "msvcp140_1.dll")


def make_bundle() -> None:
    import PyInstaller.__main__
    import PySide6
    from PySide6.QtGui import QImage, QPainter
    from PySide6.QtSvg import QSvgRenderer

    image = QImage(256, 256, QImage.Format.Format_ARGB32)
    image.fill(0)
    with QPainter(image) as painter:
        QSvgRenderer(str(ROOT / "resources" / "icon.svg")).render(painter)
    ICON.parent.mkdir(exist_ok=True)
    image.save(str(ICON))
    places = ("--distpath", str(BUNDLE.parent), "--workpath", str(ICON.parent))
    PyInstaller.__main__.run(["--noconfirm", "--log-level", "WARN", *places, str(ROOT / "app" / "bundle.spec")])
    for name in (name for name in _RUNTIME if not (BUNDLE / "_internal" / name).exists()):
        shutil.copy(Path(PySide6.__file__).with_name(name), BUNDLE / "_internal")
    _add_licences(BUNDLE / "licences")


def _carried(requirements: Iterable[str]) -> dict[str, metadata.Distribution]:
    """These packages, and all that they need."""
    found: dict[str, metadata.Distribution] = {}
    for wanted in map(Requirement, requirements):
        if wanted.marker is None or wanted.marker.evaluate({"extra": ""}):
            package = metadata.distribution(wanted.name)
            found |= {f"{package.name}-{package.version}": package} | _carried(package.requires or ())
    return found


def _add_licences(folder: Path) -> None:
    shutil.copytree(HERE / "licences", folder)
    shutil.copy(ROOT / "LICENSE", folder / "desat.txt")
    shutil.copy(Path(sys.base_prefix) / "LICENSE.txt", folder / "Python.txt")
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    for name, package in _carried(project["dependencies"]).items():
        (folder / name).mkdir()
        notices = [own for own in package.files or () if _NOTICE.search(own.name) and own.suffix not in (".py", ".pyc")]
        for number, notice in enumerate(notices, 1):
            shutil.copy(str(notice.locate()), folder / name / f"{number}-{notice.name}")
        if not notices:
            (folder / name / "METADATA.txt").write_text(package.read_text("METADATA") or "", "utf-8")


def make_packages() -> None:
    version = (ROOT / "core" / "version.py").read_text("utf-8").split('"')[1]
    usual = os.pathsep.join([os.environ["PATH"], os.path.expandvars(r"%ProgramFiles(x86)%\NSIS")])
    if not (makensis := shutil.which("makensis", path=usual)):
        sys.exit("makensis was not found. Install NSIS 3.")
    if not (BUNDLE / "desat.exe").exists():
        sys.exit(f"{BUNDLE} holds no Windows bundle. Build that first, with Windows Python.")
    setup = BUNDLE.parent / f"desat-{version}-setup.exe"
    # NSIS for Windows has only 32-bit stubs, which a 64-bit Wine cannot run.
    target = "x86-unicode" if sys.platform == "win32" else "amd64-unicode"
    names = {"TARGET": target, "VERSION": version, "BUNDLE": BUNDLE, "ICON": ICON, "OUTPUT": setup}
    subprocess.run([makensis, "-V2", *(f"-D{key}={own}" for key, own in names.items()), HERE / "desat.nsi"], check=True)
    portable = shutil.make_archive(str(BUNDLE.parent / f"desat-{version}-portable"), "zip", BUNDLE.parent, BUNDLE.name)
    print(setup, portable, sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("bundle", "packages"), help="the packages can be made on any system")
    only = parser.parse_args().only
    if only != "packages":
        if sys.platform != "win32":
            sys.exit("The bundle must be built with Windows Python: PyInstaller builds only for its own system.")
        make_bundle()
    if only != "bundle":
        make_packages()
