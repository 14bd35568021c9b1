"""An immutable disturbance record."""

import datetime
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from desat.core.numerics import Floats, Mask, quantisation_step, read_only
from desat.core.records.sections import frozen_runs

NANOSECONDS_PER_DAY = 86_400 * 10**9


@dataclass(frozen=True)
class Instant:
    """A time as the recorder stated it, to the nanosecond and with no time zone."""

    date: datetime.date | None
    nanosecond_of_day: int = 0

    def seconds_since(self, other: "Instant") -> float:
        days = (self.date - other.date).days if self.date and other.date else 0
        return (days * NANOSECONDS_PER_DAY + self.nanosecond_of_day - other.nanosecond_of_day) / 1e9

    def later(self, seconds: float) -> "Instant":
        days, nanosecond = divmod(self.nanosecond_of_day + round(seconds * 1e9), NANOSECONDS_PER_DAY)
        try:
            return Instant(self.date and self.date + datetime.timedelta(days), nanosecond)
        except OverflowError:
            return Instant(None, nanosecond)

    def clock(self, decimals: int = 6) -> str:
        seconds, fraction = divmod(self.nanosecond_of_day, 10**9)
        minutes = min(seconds // 60, 24 * 60 - 1)  # a leap second reads 23:59:60
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds - 60 * minutes:02}." + f"{fraction:09}"[:decimals]

    def __str__(self) -> str:
        day = self.date.isoformat() if self.date else "unknown date"
        return f"{day} {self.clock(9 if self.nanosecond_of_day % 1000 else 6)}"


@dataclass(frozen=True, eq=False)
class AnalogChannel:
    """One analog channel: its raw numbers, and how they scale."""

    name: str
    unit: str
    raw: Floats = field(repr=False)
    """The stored numbers; NaN where a sample is missing."""
    multiplier: float = 1.0
    offset: float = 0.0
    phase: str = ""
    circuit: str = ""
    skew_us: float = 0.0
    raw_limits: tuple[float, float] = (0.0, 0.0)
    primary: float = 1.0
    secondary: float = 1.0
    side: str = ""
    """'P' or 'S': the side of the transformer that the values are on. Empty when the file does not say."""
    known_ratio: tuple[float, float, str] | None = None
    """The primary, the secondary and the side, as known from elsewhere. It is written where a side must be flagged."""

    def __post_init__(self) -> None:
        read_only(self.raw)

    @cached_property
    def values(self) -> Floats:
        """multiplier * raw + offset, in `unit`."""
        values: Floats = np.multiply(self.raw, self.multiplier, dtype=np.float64)
        if self.offset:
            values += self.offset
        return read_only(values)

    @cached_property
    def peak(self) -> float:
        return float(np.fmax.reduce(np.abs(self.values), initial=0))

    @cached_property
    def step(self) -> float:
        """The smallest difference between two of its values."""
        return quantisation_step(self.values)

    @property
    def has_ratio(self) -> bool:
        return bool(self.side) and all(1e-9 < rating < 1e9 for rating in (self.primary, self.secondary))


@dataclass(frozen=True, eq=False)
class StatusChannel:
    """One status channel."""

    name: str
    values: Mask = field(repr=False)
    phase: str = ""
    circuit: str = ""
    normal: int = 0

    def __post_init__(self) -> None:
        read_only(self.values)

    @cached_property
    def changes(self) -> bool:
        return bool(self.values.any() and not self.values.all())


@dataclass(frozen=True)
class Text:
    """An HDR or INF file, kept byte for byte."""

    data: bytes = b""
    encoding: str = "ascii"

    def __str__(self) -> str:
        return self.data.decode(self.encoding, "replace").lstrip("\ufeff").replace("\x1a", "").replace("\0", "")


@dataclass(frozen=True)
class Source:
    """The files that a record was read from, and their hash."""

    path: Path
    """The CFG, CFF, CEV or archive. For one of an archive's several records, ARCHIVE/MEMBER."""
    files: tuple[Path, ...]
    sha256: str
    """The checksum of the CFG's bytes followed by the DAT's, or of the CFF or CEV."""


@dataclass(frozen=True, eq=False)
class Stamps:
    """The DAT's own time column."""

    ticks: Floats = field(repr=False)
    multiplier: float = 1.0
    nanoseconds: bool = False

    @property
    def tick_s(self) -> float:
        return self.multiplier * (1e-9 if self.nanoseconds else 1e-6)


@dataclass(frozen=True, eq=False)
class Record:
    """A fault record, as it was read. It never changes."""

    time_s: Floats = field(repr=False)
    """Seconds from the first sample."""
    analog: tuple[AnalogChannel, ...]
    status: tuple[StatusChannel, ...] = ()
    station: str = ""
    device: str = ""
    frequency_hz: float = 0.0
    """The line frequency that the file states, or 0 if it states none."""
    start: Instant = Instant(None)
    trigger: Instant = Instant(None)
    rates: tuple[tuple[float, int], ...] = ()
    """(samples a second, last sample) for each segment; empty when only timestamps give the time."""
    stamps: Stamps | None = None
    breaks: tuple[int, ...] = ()
    """Samples that may not follow on from the one before, though `time_s` shows no gap."""
    numbers: Floats | None = field(default=None, repr=False)
    """The rows' own numbers, where they show that some are lost."""
    time_codes: tuple[str, ...] = ()
    revision: str = "1999"
    data_type: str = "BINARY"
    encoding: str = "ascii"
    header: Text = Text()
    info: Text = Text()
    warnings: tuple[str, ...] = ()
    source: Source | None = None

    def __post_init__(self) -> None:
        read_only(self.time_s)

    @property
    def name(self) -> str:
        return self.source.path.name if self.source else "record"

    @property
    def duration_s(self) -> float:
        return float(self.time_s[-1])

    @property
    def trigger_s(self) -> float:
        """The trigger in seconds from the first sample; 0 when it lies outside the record."""
        return min(self.trigger.seconds_since(self.start), self.duration_s) if self.has_trigger else 0.0

    @property
    def has_trigger(self) -> bool:
        return 0 <= self.trigger.seconds_since(self.start) <= self.duration_s + 1e-3

    @property
    def origin(self) -> str:
        """What `trigger_s` marks."""
        return "trigger" if self.has_trigger else "first sample"

    @cached_property
    def frozen(self) -> tuple[slice, ...]:
        """The samples that only repeat the one before, in every channel at once."""
        return frozen_runs(self.time_s, [channel.raw for channel in self.analog], self.frequency_hz or 50)

    @property
    def cuts(self) -> tuple[int, ...]:
        """Nothing is fitted or followed across these samples."""
        return (*self.breaks, *(at for run in self.frozen for at in range(run.start, run.stop + 1)))

    def ms(self, time_s: float) -> float:
        """Return a time in milliseconds from the record's `origin`."""
        return 1000 * (time_s - self.trigger_s)

    def label(self, index: int) -> str:
        """Return an analog channel's name, never blank."""
        return self.analog[index].name or f"Channel {index}"

    def nearest_sample(self, time_s: float) -> int:
        after = min(int(np.searchsorted(self.time_s, time_s)), len(self.time_s) - 1)
        return after - 1 if after and time_s - self.time_s[after - 1] < self.time_s[after] - time_s else after
