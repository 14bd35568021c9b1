"""The present CT's data, and changes to simulate."""

from dataclasses import dataclass

from desat.core.errors import out_of_range


@dataclass(frozen=True)
class CtData:
    """A CT's nameplate and burden, on the secondary side."""

    knee_v: float | None = None
    accuracy_class: str = ""
    burden_ohm: float | None = None
    """The resistance of the relay and the leads, as the fault's loop sees them."""
    winding_ohm: float = 0.0
    rated_a: float | None = None
    """The rated secondary current, where the ratio does not give it."""

    def problem(self) -> str | None:
        return out_of_range(
            knee=(self.knee_v, 0.1, 1e5),
            burden=(self.burden_ohm, 1e-4, 1e4),
            winding=(self.winding_ohm, 0, 1e4),
            rated_current=(self.rated_a, 0.01, 100),
        )


@dataclass(frozen=True)
class WhatIf:
    """Another CT, or another moment, for the same fault."""

    margin: float = 1.0
    """The factor by which the knee is multiplied, or the whole burden divided."""
    burden_ohm: float | None = None
    ratio_times: float = 1.0
    """A tap with so many times the turns: the knee rises by it, and the current falls."""
    remanence: float | None = None
    """A share of the knee, in the direction in which the CT saturated. None keeps what it had."""
    worst_inception: bool = False
    accuracy_class: str = ""
    knee_v: float | None = None
    """Either of these names a new CT, which then takes the place of the fitted one."""
    winding_ohm: float | None = None
    """The new CT's. None keeps the present one's."""
    channel: int | None = None
    """Any channel of the set that the new CT replaces. None for those that saturated, or else all."""

    @property
    def names_a_new_ct(self) -> bool:
        """Whether the CT is given by its nameplate."""
        return bool(self.accuracy_class or self.knee_v)

    def problem(self) -> str | None:
        if self.accuracy_class and self.knee_v:
            return "give the new CT's class or its knee, not both."
        if self.winding_ohm is not None and not self.names_a_new_ct:
            return "a new winding needs a new class or knee."
        return out_of_range(
            new_knee=(self.knee_v, 0.1, 1e5),
            new_winding=(self.winding_ohm, 0, 1e4),
            multiple_of_the_knee=(self.margin, 0.01, 1000),
            burden=(self.burden_ohm, 1e-4, 1e4),
            ratio=(self.ratio_times, 0.05, 20),
        ) or out_of_range("%", 100, remanence=(self.remanence, -0.95, 0.95))

    def words(self) -> str:
        """Return the change as a phrase that can follow 'with'."""
        parts = {
            f"a {self.accuracy_class} CT": self.accuracy_class,
            f"a knee of {self.knee_v or 0:g} V": self.knee_v,
            f"{self.margin:.3g} times the knee voltage": self.margin != 1,
            f"a winding of {self.winding_ohm or 0:g} Ω": self.winding_ohm is not None,
            f"a burden of {self.burden_ohm or 0:g} Ω": self.burden_ohm,
            f"{self.ratio_times:g} times the ratio": self.ratio_times != 1,
            f"{100 * (self.remanence or 0):.0f} % remanence": self.remanence is not None or self.names_a_new_ct,
            "the worst inception angle": self.worst_inception,
        }
        return ", ".join(words for words, applies in parts.items() if applies) or "the same CTs"
