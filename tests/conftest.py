import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from desat.core.analysis import analyse
from desat.core.correction.detect.network import load_session
from desat.core.records.formats.reader import read
from desat.resources import DEMO_RECORD

os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
if sys.platform == "win32":
    # Offscreen, Qt finds no fonts there. Matplotlib's are at hand wherever the tests run.
    os.environ.setdefault("QT_QPA_FONTDIR", str(Path(find_spec("matplotlib").origin).parent / "mpl-data/fonts/ttf"))
load_session()


@pytest.fixture(autouse=True)
def own_cache(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("DESAT_CACHE", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture
def demo_file(tmp_path):
    """A copy that a test may damage."""
    folder = tmp_path / "evidence"
    folder.mkdir()
    for part in DEMO_RECORD.parent.glob(f"{DEMO_RECORD.stem}.*"):
        shutil.copy(part, folder / f"fault{part.suffix}")
    return folder / "fault.cfg"


@pytest.fixture(scope="session")
def demo():
    return analyse(read(DEMO_RECORD))
