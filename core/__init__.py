"""Find and correct CT saturation in COMTRADE records. These names are the public API; submodules are not.

They load on first use, so that reading a record does not pay for the detector.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from desat.core.analysis import Analysis, analyse
    from desat.core.correction.correct_set import correct_current
    from desat.core.correction.results import Correction
    from desat.core.errors import DesatError
    from desat.core.export.corrected import corrected_record
    from desat.core.records.formats.reader import read
    from desat.core.records.formats.writer import write
    from desat.core.records.record import Record
    from desat.core.scripting.ct_sizing import what_if
    from desat.core.scripting.folders import fleet, incidents
    from desat.core.scripting.records import faults
    from desat.core.scripting.relay import relay
    from desat.core.scripting.replays import differential, distance, earth_fault, overcurrent

__all__ = [
    "Analysis",
    "Correction",
    "DesatError",
    "Record",
    "analyse",
    "correct_current",
    "corrected_record",
    "differential",
    "distance",
    "earth_fault",
    "faults",
    "fleet",
    "incidents",
    "overcurrent",
    "read",
    "relay",
    "what_if",
    "write",
]

_HOMES = {
    "analysis": ("Analysis", "analyse"),
    "errors": ("DesatError",),
    "export.corrected": ("corrected_record",),
    "records.formats.reader": ("read",),
    "records.formats.writer": ("write",),
    "records.record": ("Record",),
    "correction.correct_set": ("correct_current",),
    "correction.results": ("Correction",),
    "scripting.ct_sizing": ("what_if",),
    "scripting.folders": ("fleet", "incidents"),
    "scripting.records": ("faults",),
    "scripting.relay": ("relay",),
    "scripting.replays": ("differential", "distance", "earth_fault", "overcurrent"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
