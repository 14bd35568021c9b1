"""How far a span of current can be trusted. Whatever rests on a current asks this, and no status or sentence."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Grade = Literal["accurate", "approximate"]
Reason = Literal[
    "ambiguous", "agreed", "no knee", "direct", "switched", "residual", "inherited", "unfollowed", "no better",
    "withheld", "no sinusoid", "rejected", "contradicted", "other phase", "flat top", "unbalanced",
    "adds differential", "beside a fault",
]  # fmt: skip
"""Why samples stay as recorded. `reasons.py` words each."""
_SHAPE_ERROR = 0.1
"""The share of an approximate current by which its shape is in doubt. Unlike a doubt of size, it lies on both sides."""


@dataclass(frozen=True)
class Assessment:
    """How far a segment's current can be trusted, and why it was left if it was."""

    grade: Grade | None
    """How good the estimate is. None where the samples may be wrong and stay as recorded."""
    reason: Reason | None = None
    """Beside a grade, it is the objection that the analyst overruled."""
    error_bound: float | None = None
    """The 90 % bound on the estimate's RMS error, as a share of the RMS current. None where it is not known."""
    size_range: tuple[float, float] = (1.0, 1.0)
    """What the current's size is multiplied by to hold the true one, 9 times in 10."""
    agreeing: str = ""
    """What else in the record shows the same distortion."""
    is_cut_short: bool = False
    """The analyst has left part of the error in the current, so the bound and the range include that part."""

    @property
    def is_estimated(self) -> bool:
        """The current is sound or rebuilt, so a figure can be given for it, with its range."""
        return self.grade is not None

    @property
    def is_accurate(self) -> bool:
        """Close enough for what rests on small differences: a CT's curve, or a residual current."""
        return self.grade == "accurate"

    @property
    def is_sure(self) -> bool:
        """The samples are surely wrong, whether or not they were replaced."""
        return self.reason in (None, "withheld", "no better", "unfollowed", "unbalanced")

    @property
    def is_bounded(self) -> bool:
        """There is an estimate with a range, even if the current may be healthy and stays as recorded."""
        is_slight = self.reason == "no better" and (self.error_bound or 1) <= _SHAPE_ERROR
        return (
            self.is_estimated or is_slight or self.reason in ("ambiguous", "agreed", "no knee", "switched", "flat top")
        )

    @property
    def is_forced(self) -> bool:
        return self.is_estimated and self.reason is not None

    @property
    def low_side(self) -> float:
        """The share of the band that lies below the estimate. Deep in saturation most of the doubt lies above it."""
        low, high = self.size_range
        return 1.0 if self.is_accurate else min((1 - low + _SHAPE_ERROR) / (high - 1 + _SHAPE_ERROR), 1.0)

    @property
    def name(self) -> str:
        """One word for it, in the window, the report and the export alike."""
        if self.grade is None:
            return "rejected" if self.reason == "rejected" else "review"
        return "forced" if self.is_forced else "corrected" if self.is_accurate else "approximate"


SOUND = Assessment("accurate", error_bound=0.0)
"""The assessment of samples in which nothing was found."""
_WORST_FIRST = ("review", "rejected", "forced", "approximate", "corrected")


def worst_of(assessments: Iterable[Assessment]) -> Assessment:
    """Return the least trustworthy of some assessments."""
    return min(assessments, key=lambda one: (_WORST_FIRST.index(one.name), -(one.error_bound or 0)), default=SOUND)
