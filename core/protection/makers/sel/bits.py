"""What is known of the SEL bits that desat does not model: which are harmless, and which settings bear on them."""

import re
from collections.abc import Collection
from dataclasses import dataclass

from desat.core.records.formats.sel_settings import RelaySettings

_OUTSIDE_SIGNALS = re.compile(
    # Contacts, received bits, and the commands of operators
    r"IN\d+|RMB\d[AB]|R\d[XY]|VB\d+|CCIN\d+|[LR]B\d+|PB\d+\w*|OC\d?|OC[STUWXY]|CC\d?|TRGTR|RSTTRGT|87DTTRX|SG\d|TOL\d|"
    # The breaker's state, which follows from its contacts, and the reclosing that follows from that
    r"52[AB]\w*|[3S]PO[ABC]?|SOTFE|79\w+|SH\d|BK\dLO|RUNNING|STOPPED|"
    # Automation logic, which serves the operators; and loss of potential
    r"A(SV|LT)\d+|AST\d+Q|I?LOP"
)


@dataclass(frozen=True)
class _Family:
    """Elements that desat does not model."""

    bits: str
    settings: str
    switches: tuple[str, ...] = ()
    """The first of these that the relay has switches the family off."""
    is_independent: bool = False
    """It measures no current."""


_FAMILIES = (
    _Family(r"27\w+|3P27", r"E?27\w*|EVOLT", ("E27", "EVOLT"), True),
    _Family(r"59\w+|3P59", r"E?59\w*|EVOLT", ("E59", "EVOLT"), True),
    _Family(r"81\w+|ORED81T", r"E?81\w*|27B81P", ("E81",), True),
    _Family(r"24\w+", r"E?24\w*", ("E24",), True),
    _Family(r"25\w+", r"E?25\w*", ("E25",), True),
    _Family(r"(WDG|BRG|AMB|OTH)TRIP|RTD\w*", r"E49RTD|\w*RTD\w*|TRTMP\d+", ("E49RTD",), True),
    _Family(r"87Q\w*", r"\w*87\w*|SLPQ\d|\w*TAP\w*|MVA|\w*CTC", ("E87Q",)),
    _Family(r"87\w+|TRIP87", r"\w*87\w*|APP", ("E87L", "E87M")),
    _Family(r"REF\w*|32I[EFR]\w*", r"\w*REF\w*|E32I\w*|32I\w*|50GP\d?", ("EREF", "E32I")),
    _Family(r"49\w+", r"E?49\w*|FLA\d?|SF|LR\w+", ("E49MOTOR", "E49")),
    _Family(r"OS[BT]\w*", r"EOOS\w*|OS\w+|[XR]1\w+", ("EOOS",)),
    _Family(r"FBF\w|BFT\w*", r"\w*BF\w*|50FP\w", ("EBFL1", "EBFL")),
    _Family(r"HBL\w+", r"E?HBL\w+"),
    _Family(r"HIF\w+", r"E?HIF\w*", ("EHIF",)),
    _Family(r"3?PWR\w+", r"E?PWR\w*|3PWR\w+", ("EPWR",)),
    _Family(r"(50|67)[STUWXY][PQG]\w+", r"E?(50|67)\w*", ("E50",)),
    _Family(r"51[ST]\d\d", r"E?51\w*", ("E51",)),
)
_TRIP_LOGIC = re.compile(r"TR\w*|MTU\d|ULTR\w*|TDUR\w*")
"""Settings that come after every element, and so bear on none."""
_MEASURING = re.compile(r"[CP]TR\w*|PHROT|NFREQ")
"""Settings that bear on every element."""


def _family(bit: str) -> _Family | None:
    return next((family for family in _FAMILIES if re.fullmatch(family.bits, bit)), None)


def is_independent(bit: str) -> bool:
    """Return whether a bit does not depend on the relay's currents."""
    if _OUTSIDE_SIGNALS.fullmatch(bit):
        return True
    return (family := _family(bit)) is not None and family.is_independent


def is_touched(bit: str, changed: Collection[str]) -> bool:
    """Return whether changing these settings could alter a bit. For one that desat does not know, any could."""
    if _OUTSIDE_SIGNALS.fullmatch(bit):
        return any(name.startswith(bit) or name == f"E{bit}" or (name, bit) == ("ESOTF", "SOTFE") for name in changed)
    if family := _family(bit):
        return any(re.fullmatch(family.settings, name) or _MEASURING.fullmatch(name) for name in changed)
    return any(not _TRIP_LOGIC.fullmatch(name) for name in changed)


def is_switched_off(bit: str, settings: RelaySettings) -> bool:
    """Return whether the settings switch off an element that desat does not model."""
    if _OUTSIDE_SIGNALS.fullmatch(bit):
        return False
    family, stem = _family(bit), re.sub(r"[TP]$", "", bit)
    if family and settings.text(*family.switches) in ("N", "OFF", "NONE", "0"):
        return True
    return bit[:2].isdigit() and settings.text(f"{stem}P", f"{stem}TP") == "OFF"
