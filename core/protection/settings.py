"""What an analyst sets for a replay. Currents are RMS, in the unit of the (local) channel as recorded."""

from dataclasses import dataclass

# t = dial * (scale / (multiple ** power - 1) + constant), from IEC 60255-151 and IEEE C37.112.
INVERSE_CURVES = {
    "IEC standard inverse": (0.14, 0.02, 0.0),
    "IEC very inverse": (13.5, 1.0, 0.0),
    "IEC extremely inverse": (80.0, 2.0, 0.0),
    "IEC long-time inverse": (120.0, 1.0, 0.0),
    "IEEE moderately inverse": (0.0515, 0.02, 0.114),
    "IEEE very inverse": (19.61, 2.0, 0.491),
    "IEEE extremely inverse": (28.2, 2.0, 0.1217),
}
INSTANTANEOUS = "Instantaneous"
CURVES = (INSTANTANEOUS, *INVERSE_CURVES)


@dataclass(frozen=True)
class DifferentialSettings:
    local: int
    remote: int
    pickup: float | None = None
    """None takes 0.3 of the CT's rating, or a tenth of the largest current where no rating is stated."""
    slope: float = 0.3
    invert_remote: bool = False
    """For a remote CT that measures out of the zone."""
    remote_factor: float | None = None
    """Turns remote values into local ones. None takes it from the units and ratios."""
    remote_record: str | None = None
    shift_ms: float = 0.0
    """Moves the remote end later."""


@dataclass(frozen=True)
class OvercurrentSettings:
    channel: int
    pickup: float
    curve: str = INSTANTANEOUS
    dial: float = 0.1
