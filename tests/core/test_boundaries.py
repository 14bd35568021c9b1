"""What core promises to programs."""

import inspect
import subprocess
import sys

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
    assert {"desat.core.protection.differential", "onnxruntime"} <= set(loaded)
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
