"""All of one relay's rules, with what is known of the bits that no rule gives."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from desat.core.protection.logic.equations import OFF
from desat.core.protection.logic.rules import Rule, inputs_of

TRIP_CONDITION = "TRIP*"
"""All that starts a trip. No relay has a bit of this name."""


def measured(bit: str) -> str:
    """Return the name of an element's bare comparison, before anything supervises it."""
    return bit + "*"


def is_internal(bit: str) -> bool:
    """Return whether a name is desat's own, and so means nothing to the relay's owner."""
    return "*" in bit


@dataclass(eq=False)
class Scheme:
    """A relay's logic. A bit that has no rule and is not measured is unknown, unless the record may give it."""

    rules: dict[str, Rule] = field(default_factory=dict)
    elements: list[str] = field(default_factory=list)
    """The bits of the protection elements that are switched on, timed ones included."""
    supervision: list[str] = field(default_factory=list)
    """Measured bits that only permit other elements, such as a direction."""
    interval_s: float = 0.0
    """The processing interval: the time between two runs of the logic."""
    order: Mapping[str, int] = field(default_factory=dict)
    """When each variable is worked out, within one interval."""
    signals: Mapping[str, str] = field(default_factory=dict)
    """Bits that an engineer would name as a trip's cause although they are no elements, with the words for each."""
    trip_equations: tuple[str, ...] = ()
    trip_bits: tuple[str, ...] = ()
    """The names under which a record may hold the relay's own trip."""
    unknown_settings: dict[str, str] = field(default_factory=dict)
    """For each bit that a setting makes unknown, that setting."""
    is_independent: Callable[[str], bool] = lambda bit: False
    """Whether a bit does not depend on this relay's currents, as a contact does not."""
    is_touched: Callable[[str], bool] = lambda bit: False
    """Whether a changed setting could bear on a bit that is not modelled."""
    notes: list[str] = field(default_factory=list)

    def feeding(self, name: str) -> list[str]:
        """Return a bit's name, and that of every bit that it depends on."""
        found, seen = [name], {name}
        for bit in found:
            new = [other for other in dict.fromkeys(inputs_of(self.rules.get(bit, OFF))) if other not in seen]
            found += new
            seen.update(new)
        return found

    def may_be_taken_from_the_record(self, bit: str, *, same_samples: bool) -> bool:
        """Return whether a recorded bit that is not modelled would have been the same in this run."""
        return not self.is_touched(bit) and (same_samples or self.is_independent(bit))
