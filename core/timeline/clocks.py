"""Put two records' clocks on one time axis."""

import re
from dataclasses import dataclass

from desat.core.record import Record

_CODE = re.compile(r"([-+]?)(\d{1,2})(?:[hH:](\d{1,2}))?[tTsSdDzZ]?|(ut|utc|z)", re.IGNORECASE)
_C37_232_NAME = re.compile(r"\d{6,8},\d{4,15},([^,]{1,8}),")


@dataclass(frozen=True)
class Lead:
    seconds: float
    """How long after the first record's first sample the second's is."""
    basis: str


def _offset_s(code: str) -> float | None:
    if not (found := _CODE.fullmatch(code.strip())):
        return None
    return 0.0 if found[4] else (-1 if found[1] == "-" else 1) * (3600.0 * int(found[2]) + 60 * int(found[3] or 0))


def _stated_offset_s(record: Record) -> float | None:
    """An offset of 0 beside a clock marked as unreliable is a placeholder."""
    codes = record.time_codes
    return None if not codes or (codes[0] == "0" and codes[2].upper() == "F") else _offset_s(codes[0])


def _named_offset_s(record: Record) -> float | None:
    return _offset_s(found[1]) if (found := _C37_232_NAME.match(record.name)) else None


def lead_of(near: Record, far: Record) -> Lead:
    """By the 2013 time codes, by the codes in IEEE C37.232 file names, or by the clocks as they stand.

    Recorders often state a wrong code, so the first of these that makes the records overlap is taken.
    """
    plain, leads = far.start.seconds_since(near.start), []
    stated, named = ([offset(record) for record in (near, far)] for offset in (_stated_offset_s, _named_offset_s))
    either = [own if own is not None else other for own, other in zip(stated, named, strict=True)]
    for (here, there), basis in ((stated, "time codes"), (named, "file names' time codes"), (either, "time codes")):
        if here is not None and there is not None:
            leads.append(Lead(round(plain - there + here, 9), f"the clocks and their {basis}"))
    leads.append(Lead(plain, "the clocks"))
    return next((lead for lead in leads if -far.duration_s < lead.seconds < near.duration_s), leads[0])
