"""Find and correct CT saturation in COMTRADE records. These names are the public API; submodules are not.

They load on first use, so that reading a record does not pay for the detector.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from desat.core.analysis import Analysis, analyse
    from desat.core.errors import DesatError
    from desat.core.export import corrected_record
    from desat.core.files.reader import read
    from desat.core.files.writer import write
    from desat.core.record import Record
    from desat.core.saturation.correct_set import correct_current
    from desat.core.saturation.results import Correction
    from desat.core.scripting.cures import what_if
    from desat.core.scripting.folders import fleet, incidents
    from desat.core.scripting.records import differential, distance, earth_fault, faults, overcurrent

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
    "what_if",
    "write",
]

_HOMES = {
    "Analysis": "analysis",
    "Correction": "saturation.results",
    "DesatError": "errors",
    "Record": "record",
    "analyse": "analysis",
    "correct_current": "saturation.correct_set",
    "corrected_record": "export",
    "differential": "scripting.records",
    "distance": "scripting.records",
    "earth_fault": "scripting.records",
    "faults": "scripting.records",
    "fleet": "scripting.folders",
    "incidents": "scripting.folders",
    "overcurrent": "scripting.records",
    "read": "files.reader",
    "what_if": "scripting.cures",
    "write": "files.writer",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
