"""A relay as the replay sees it: which currents feed it, what it measures, and the rules that lead to its trip."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from desat.core.analysis import Case
from desat.core.numerics import Floats, Mask
from desat.core.protection.elements.alpha_plane import AlphaPlane
from desat.core.protection.elements.differential import Balance, Terminal
from desat.core.protection.elements.distance import Impedances
from desat.core.protection.elements.overcurrent import Timing
from desat.core.protection.elements.phasors import Input
from desat.core.protection.logic.evidence import RecordedLogic
from desat.core.protection.logic.scheme import Scheme

Cases = Mapping[Input, Case]
"""Which version of each input a run takes."""
Readings = AlphaPlane | Balance | Impedances | Timing
"""What an element measured, in one of the forms that can be plotted."""


class Hold(NamedTuple):
    """What kept an element out although it saw the fault."""

    element: str
    cause: str
    delay_s: float | None = None
    """For how long the element was blocked, if it operated in the end."""


@dataclass(frozen=True, eq=False)
class Measured:
    """What a relay's elements make of one version of the currents, at each of its ticks."""

    bits: Mapping[str, Floats]
    readings: Readings | None = None
    holds: tuple[Hold, ...] = ()
    curves: Mapping[str, Callable[[Mask], Mask]] = field(default_factory=dict)
    """For each inverse-time bit: when it times out, given when it is picked up."""
    quantities: Mapping[str, Floats] = field(default_factory=dict)
    """The analog values that equations may compare."""
    measurable: Mask | None = None
    """Where the samples allow a measurement. None for everywhere."""
    picked_up: Mask | None = None
    """Where its measuring condition is met, whatever its timers. It is given where the settings may not suit."""
    is_still_timing: bool = False
    """The record ends while an element is on its way to tripping."""


@dataclass(frozen=True)
class SettingRow:
    """One of a relay's settings, as its maker writes it."""

    name: str
    value: str
    comment: str = ""


@dataclass(frozen=True, eq=False)
class Relay:
    """All that the replay needs of a relay. A generic element is a relay with one element."""

    title: str
    description: str
    caveat: str
    """What the model leaves out."""
    time_s: Floats
    """The instants at which the relay runs its elements and its logic."""
    ends: tuple[tuple[Input, ...], ...]
    """Its currents, by set."""
    scheme: Scheme
    measure: Callable[[Cases], Measured]
    model: str = ""
    """The maker's name for it, where its settings give one."""
    recorded: RecordedLogic | None = None
    """The bits that the record holds."""
    as_set: "Relay | None" = None
    """The same relay before the analyst's changes. None if there are none."""
    changes: tuple[tuple[str, str], ...] = ()
    zone: tuple[Terminal, ...] = ()
    """The zone of the relay's differential element, if it has one."""
    compensation_names: tuple[tuple[str, str], ...] = ()
    """For each terminal, what the maker calls the settings of its matrix and of its factor."""
    saturation_logic: str = ""
    """The maker's logic for external faults that is not modelled. It could hold the relay where desat's model trips."""
    settings: tuple[SettingRow, ...] = ()
    trip_settings: tuple[SettingRow, ...] = ()
    """The settings that the path to the relay's trip rests on."""
    advice: str = "Check the settings."
    """What to change if it operates on load."""
    cautions: tuple[str, ...] = ()

    @property
    def inputs(self) -> tuple[Input, ...]:
        """All of its currents."""
        return tuple(source for end in self.ends for source in end)


@dataclass(frozen=True)
class SettingsFile:
    """A file of settings. Its text is kept, so that a review stands by itself."""

    name: str
    text: str


@dataclass(frozen=True)
class RelayChoices:
    """What the analyst gave for the relay that made a record, or should have acted on it."""

    files: tuple[SettingsFile, ...] = ()
    changes: tuple[tuple[str, str], ...] = ()
    group: int | None = None
    """The settings group to use where the record does not show which was active."""
