"""What core promises to programs, and which way its folders depend on each other."""

import inspect
import re
import subprocess
import sys
from pathlib import Path

import desat.core

IMPORT_ALL = """
import importlib, pkgutil, sys, desat.core
for module in pkgutil.walk_packages(desat.core.__path__, "desat.core."):
    importlib.import_module(module.name)
desat.core.correct_current([n % 20 for n in range(200)], 1000, 50)
print(*sys.modules)
"""


def test_all_of_core_works_without_qt_or_training_code():
    loaded = subprocess.run(
        [sys.executable, "-c", IMPORT_ALL], capture_output=True, text=True, check=True
    ).stdout.split()
    assert {"desat.core.protection.replay", "onnxruntime"} <= set(loaded)
    unwanted = (
        "PySide6",
        "pyqtgraph",
        "torch",
        "numba",
        "desat.app",
        "desat.models.simulation",
        "desat.models.training",
    )
    assert not [name for name in loaded if name.startswith(unwanted)]


def test_the_public_names_and_arguments():
    promised = {
        "read": ["path", "encoding"],
        "analyse": ["record", "edits", "method"],
        "corrected_record": ["analysis", "originals", "markers"],
        "write": ["record", "path", "revision", "data_type", "overwrite"],
        "correct_current": ["values", "sample_rate", "frequency", "method"],
        "faults": ["analysis", "channel", "z1", "z0", "length_km", "remote"],
        "differential": ["analysis", "zone", "remote", "remote_zone", "shift_ms", "vector_group", "kv"],
        "earth_fault": ["analysis", "channel", "neutral"],
        "distance": ["analysis", "channel", "z1", "z0", "length_km", "zones"],
        "overcurrent": ["analysis", "channel", "pickup", "curve"],
        "incidents": ["paths", "lines", "jobs"],
        "fleet": ["paths", "jobs"],
        "relay": ["analysis", "settings", "changes"],
        "what_if": ["analysis", "margin", "burden_ohm", "ratio_times", "remanence", "worst_inception", "ct", "output"],
    }
    for name, arguments in promised.items():
        assert list(inspect.signature(getattr(desat.core, name)).parameters)[: len(arguments)] == arguments
    assert {getattr(desat.core, name).__name__ for name in desat.core.__all__} == {
        *promised,
        "Analysis",
        "Correction",
        "DesatError",
        "Record",
    }


def layers():
    """The order of core's files and folders, as the architecture page lists them."""
    page = (Path(__file__).resolve().parents[2] / "docs/architecture.md").read_text("utf-8")
    table = page.partition("## Layers")[2].partition("\n## ")[0]
    return [name.removesuffix(".py") for name in re.findall(r"(?m)^\| `([\w.]+)/?` \|", table)]


def test_no_folder_takes_a_public_name():
    """Importing it would put the module in the function's place."""
    assert not set(layers()) & set(desat.core.__all__)


def imports_within(package):
    """Pairs of the package's own files and folders: the importer, and what it imports."""
    folder = Path(desat.core.__file__).parents[1].joinpath(*package.split(".")[1:])
    pattern = re.compile(rf"^\s*from {package}(?:\.(\w+)| import (\w+))", re.MULTILINE)
    paths = (path for path in folder.rglob("*.py") if path != folder / "__init__.py")
    return {
        (path.relative_to(folder).parts[0].removesuffix(".py"), "".join(found))
        for path in paths
        for found in pattern.findall(path.read_text("utf-8"))
    }


def test_imports_follow_the_datas_path():
    order, pairs = layers(), imports_within("desat.core")
    assert {name for pair in pairs for name in pair} == set(order)
    assert not [(user, used) for user, used in pairs if order.index(used) > order.index(user)]


def test_only_the_makers_and_the_readers_know_a_makers_names():
    root = Path(desat.core.__file__).resolve().parents[1]
    own = ("core/protection/makers/", "core/records/formats/")
    sources = {
        path.relative_to(root).as_posix(): path for part in ("core", "app") for path in (root / part).rglob("*.py")
    }
    naming = re.compile(
        r"makers\.sel|formats\.sel|\bSEL\b|QuickSet|\.rdb|Siemens|\bABB\b|MiCOM|\bT60\b"
        r"|\b50P\d|\bTRCOMM\b|[RF]_TRIG|\b[PA]?[SM]V\d|\"MV\"|\bSOTF\b"
    )
    assert "core/protection/makers/sel/scheme.py" in sources
    knowing = [name for name, path in sources.items() if naming.search(path.read_text("utf-8"))]
    assert [name for name in knowing if not name.startswith(own)] == []


def test_each_step_of_the_correction_knows_nothing_of_those_after_it():
    order = [
        "assessment",
        "reasons",
        "detect",
        "results",
        "fit",
        "assess",
        "published_recipe",
        "relations",
        "joint",
        "replace",
        "correct_set",
        "correct_record",
    ]
    pairs = imports_within("desat.core.correction")
    assert {name for pair in pairs for name in pair} == set(order)
    assert not [(user, used) for user, used in pairs if order.index(used) > order.index(user)]


def test_the_windows_packages_import_only_downwards():
    """The files at the top of `app/window` wire the packages together, and no package imports one of them."""
    order = ["state", "controls", "plot", "panels", "pages"]
    pairs = {(user, used) for user, used in imports_within("desat.app.window") if user in order}
    assert {name for pair in pairs for name in pair} == set(order)
    assert not [(user, used) for user, used in pairs if order.index(used) > order.index(user)]
