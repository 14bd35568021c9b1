"""Turn a maker's settings into a Relay. The rest of desat asks here, and knows no maker's names.

sel/       SEL's relays, from their own files of settings
generic/   single elements that the analyst sets up, and other makers' transformer relays from their sheets
"""

from desat.core.protection.makers.sel import has_relay, listed_settings, own_relay, recorded_trip
from desat.core.protection.makers.sel.choosing import SETTINGS_PATTERNS, settings_files
from desat.core.protection.makers.sel.nearby import settings_beside, settings_stamps

__all__ = [
    "SETTINGS_PATTERNS",
    "has_relay",
    "listed_settings",
    "own_relay",
    "recorded_trip",
    "settings_beside",
    "settings_files",
    "settings_stamps",
]
