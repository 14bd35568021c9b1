"""Another record beside the open one, such as a line's far end, on its time axis."""

from dataclasses import dataclass

from desat.core.analysis import Analysis

_WORTH_PROPOSING_CYCLES = 0.25


@dataclass(frozen=True, eq=False)
class AlignedRecord:
    """Another record, with its place on the open record's time axis."""

    analysis: Analysis
    lead_s: float = 0.0
    """How long after the open record's first sample this one's is."""
    shift_ms: float = 0.0
    """The analyst's part of that."""
    basis: str = ""
    inception_shift_ms: float | None = None
    """The shift that would align the two faults' inceptions."""
    unasked: bool = False
    """It came with an incident; the analyst did not choose it."""

    @property
    def alignment(self) -> str:
        if self.shift_ms and self.shift_ms == self.inception_shift_ms:
            return "Aligned by the faults' inceptions."
        return self.advice or (
            f"Shifted {self.shift_ms:g} ms by the analyst." if self.shift_ms else f"Aligned by {self.basis}."
        )

    @property
    def advice(self) -> str | None:
        cycle_ms = 1000 / self.analysis.frequency_hz
        if (
            self.inception_shift_ms is None
            or abs(self.inception_shift_ms - self.shift_ms) < _WORTH_PROPOSING_CYCLES * cycle_ms
        ):
            return None
        basis = f"the analyst's shift of {self.shift_ms:g} ms" if self.shift_ms else self.basis
        return (
            f"By {basis}, the fault begins {self.shift_ms - self.inception_shift_ms:.1f} ms later in "
            f"{self.analysis.record.name}. A shift of {self.inception_shift_ms:.1f} ms aligns the inceptions."
        )
