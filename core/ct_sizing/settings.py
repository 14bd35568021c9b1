"""The present CT's data, and what is to be otherwise."""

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
    """Times the knee; or what the whole burden is divided by."""
    burden_ohm: float | None = None
    ratio_times: float = 1.0
    """A tap with so many times the turns: the knee rises by it, and the current falls."""
    remanence: float | None = None
    """A share of the knee, in the direction in which the CT saturated. None keeps what it had."""
    worst_inception: bool = False

    def problem(self) -> str | None:
        return out_of_range(
            margin=(self.margin, 0.01, 1000),
            burden=(self.burden_ohm, 1e-4, 1e4),
            ratio=(self.ratio_times, 0.05, 20),
            remanence=(self.remanence, -0.95, 0.95),
        )

    def words(self) -> str:
        parts = [f"{self.margin:.3g} times the margin"] * (self.margin != 1 or self == WhatIf())
        parts += [f"a burden of {self.burden_ohm:g} Ω"] if self.burden_ohm else []
        parts += [f"{self.ratio_times:g} times the ratio"] * (self.ratio_times != 1)
        parts += [] if self.remanence is None else [f"{100 * self.remanence:.0f} % remanence"]
        return ", ".join(parts + ["the worst inception angle"] * self.worst_inception)
