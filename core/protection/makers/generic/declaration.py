"""How an element is declared. Its command, its form, its check and its section of the report all follow from this.

Currents are RMS, in the unit of the (first) channel as recorded. A three-phase set is named by any of its channels.
"""

from collections.abc import Callable, Sequence
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, Literal

from desat.core.aligned import AlignedRecord
from desat.core.analysis import Analysis
from desat.core.circuits.model import PhaseSet
from desat.core.errors import out_of_range
from desat.core.location.line import LineData
from desat.core.protection.relay import Relay

Kind = Literal["number", "per cent", "current", "tick", "choice", "channel", "set", "zones", "text"]


@dataclass(frozen=True)
class Setting:
    """One setting of an element: its field in the form, and its option on the command line."""

    label: str
    kind: Kind = "number"
    limits: tuple[float, float] = (1e-9, 1e12)
    blank: str = ""
    """What None means, where it is allowed."""
    choices: Sequence[str] = ()
    flag: str = ""
    """The setting's option on the command line, where that is not its name."""
    applies: Callable[[Any], bool] = lambda settings: True
    named: Callable[[Any], tuple[str, str]] | None = None
    """Gives the label and the meaning of a blank, where they depend on the other settings."""

    def default(self, value: Any = MISSING) -> Any:
        return field(default=value, metadata={"setting": self})


@dataclass(frozen=True)
class Settings:
    """The base of every element's settings."""

    @classmethod
    def declared(cls) -> dict[str, Setting]:
        return {part.name: part.metadata["setting"] for part in fields(cls) if part.metadata}

    def channels(self) -> list[int]:
        """Return the open record's channels that the settings name."""
        return [getattr(self, name) for name, setting in self.declared().items() if setting.kind in ("channel", "set")]

    def problem(self) -> str | None:
        for name, setting in self.declared().items():
            value, label = getattr(self, name), setting.label.lower()
            if setting.choices and value not in setting.choices:
                return f"unknown {label} '{value}'. Choose from: {', '.join(setting.choices)}."
            low, high = setting.limits
            unit = ("%", 100) if setting.kind == "per cent" else ("", 1)
            is_number = setting.kind in ("number", "current", "per cent")
            if is_number and (problem := out_of_range(*unit, **{label: (value, low, high)})):
                return problem
        return None


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What an element may need beside its own record."""

    others: Sequence[AlignedRecord] = ()
    line: LineData | None = None


@dataclass(frozen=True)
class Element:
    """The declaration of an element that the analyst can set up."""

    name: str
    """The element's key in a review file. Its command has the same name, with hyphens."""
    title: str
    settings: type[Settings]
    relay: Callable[[Analysis, Any, Surroundings], Relay]
    starting: Callable[[Analysis, Surroundings], Settings | None]
    """desat's settings, for the analyst to begin from. None where the record cannot feed the element."""
    needs: str


def as_typed(choice: str) -> str:
    """Return a choice as it is typed on the command line."""
    return choice.lower().replace(" ", "-").removesuffix("-inverse")


def currents_of(analysis: Analysis) -> list[int]:
    """Return a record's current channels."""
    return [index for index, role in enumerate(analysis.circuits.roles) if role.kind == "current"]


def likeliest_sets(analysis: Analysis) -> list[PhaseSet]:
    """Return the sets of currents, with the one that saw the main event first."""
    main = analysis.timeline.main
    return sorted(analysis.circuits.current_sets, key=lambda group: not (main and main.channels == group.phases))
