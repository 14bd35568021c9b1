"""Choose the settings that apply to a record: its header's and the analyst's files', of the right relay and group."""

import re
from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from desat.core.errors import DesatError
from desat.core.measuring.quantities import and_listed
from desat.core.protection.relay import RelayChoices, SettingsFile
from desat.core.records.formats.sel_files import settings_paths, settings_text
from desat.core.records.formats.sel_settings import (
    Listing,
    RelaySettings,
    active_group,
    listing_of,
    settings_in,
    settings_of,
)
from desat.core.records.record import Record

SETTINGS_PATTERNS = "*.txt *.TXT *.rdb *.hdr *.HDR *.cev *.CEV"
"""The names of the files that can hold settings, for a file dialog."""


def settings_files(record: Record, paths: Iterable[str | PathLike[str]]) -> tuple[SettingsFile, ...]:
    """Read files of settings, and QuickSet folders. Of a database's relays, the record's own is taken."""
    names = [record.device, record.station, settings_in(str(record.header)).text("RID")]
    files = [file for path in paths for file in settings_paths(Path(path))]
    return tuple(SettingsFile(file.name, settings_text(file, names)) for file in files)


def header_listing(record: Record) -> Listing | None:
    """Return the settings in the record's own header. Other devices' headers hold text that only looks like them."""
    listing = listing_of(str(record.header), record.name)
    return listing if listing.model or any(setting.name == "TR" for _, setting in listing.rows) else None


def chosen_settings(record: Record, choices: RelayChoices) -> RelaySettings:
    """Return the header's settings, overridden by those of the files. Raises `DesatError` if they do not agree."""
    header = header_listing(record)
    files = [listing_of(file.text, file.name) for file in choices.files]
    if files:
        _check_models(record, [*filter(None, [header]), *files])
    groups = sorted({group for listing in files for group in listing.groups}) or (header.groups if header else [])
    group, note = _group(record, groups, choices.group, of_files=any(listing.groups for listing in files))
    given = settings_of(files, group)
    settings = settings_of([header], group).joined(given) if header else given
    return replace(settings, problems=(*filter(None, [note]), *settings.problems))


def _check_models(record: Record, listings: list[Listing]) -> None:
    device = re.search(r"SEL-(\d{3}[A-Z]?)", record.device)
    stated = [(record.name, device[1])] if device else []
    stated += [(listing.source, listing.model) for listing in listings if listing.model]
    for source, model in stated[1:]:
        first_source, first = stated[0]
        if not (model.startswith(first) or first.startswith(model)):
            raise DesatError(f"{source}: holds an SEL-{model}'s settings, but {first_source} is an SEL-{first}'s.")


def _group(record: Record, groups: list[int], chosen: int | None, *, of_files: bool) -> tuple[int | None, str]:
    """Return the group to read, and a note where it is not plain which that must be."""
    in_use = (int(flag.name[2]) for flag in record.status if re.fullmatch(r"SG\d", flag.name) and flag.values[0])
    shown = active_group(str(record.header)) or next(in_use, None)
    held = and_listed([str(group) for group in groups])
    if not groups:
        return shown, ""
    if shown in groups:
        return shown, f"Group {shown} was read: the record shows that it was active." if groups[1:] or chosen else ""
    if chosen in groups:
        other = f", although the record shows group {shown}" if shown else ""
        return chosen, f"Group {chosen} was read, as chosen{other}."
    if chosen or (shown and of_files):
        why = "was chosen" if chosen else "the record shows to have been active"
        raise DesatError(f"{record.name}: the settings have no group {chosen or shown}, which {why}. They have {held}.")
    is_plain = not groups[1:] and not shown
    return groups[0], "" if is_plain else f"Group {groups[0]} was read, of {held}. Check that it was the active one."
