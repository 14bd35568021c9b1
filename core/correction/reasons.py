"""A segment's assessment in words."""

from desat.core.correction.assessment import Assessment, Reason

_OBJECTIONS: dict[Reason, str] = {
    "ambiguous": "A healthy current of another shape could explain the record too.",
    "agreed": "The same distortion shows in {agreeing}, so it may be in the primary current.",
    "no knee": "The distortion does not lie at the core's flux extremes, so it may be in the primary current.",
    "direct": "The current hardly alternates here, so no fit can tell what flowed.",
    "switched": "The current stops within a cycle and a half, so a fuse or a test set may have forced it down.",
    "residual": "A residual of saturated phases that is not their sum: its distortion may be theirs, not its own.",
    "inherited": "It is the sum of the phases, and one of them was left as recorded here.",
    "unfollowed": "The CT is still saturated where the fit ends, and too little is left to rebuild the rest.",
    "no better": "The estimate could be off by {percent:.0f} % RMS, so it may be no closer than the record.",
    "withheld": "The estimate could be off by {percent:.0f} % RMS, and only accurate ones were asked for.",
    "no sinusoid": "The published recipe rebuilds only a saturated fault current.",
    "rejected": "The analyst rejected the correction.",
}
_GROUNDS = {
    "saturation": "The CT saturated: the missing current follows the core's flux, and the fit matches the rest.",
    "inrush": "The CT saturated on transformer inrush, which was rebuilt from the shape of its pulses.",
    "clipping": "The recorder's range ran out; the CT is not at fault. The fit to the other samples fills the gap.",
    "sum": "Recomputed from the corrected phases, because it is their sum.",
    "paper": "Replaced by the published recipe, which makes no flux check.",
}
_APPROXIMATE = "The current is surely wrong here, but too little of it is left for more than an approximate estimate."
_PROBLEMS = {"clipping": "The recorder clipped. ", "inrush": "The current looks like transformer inrush. "}


def reason_words(assessment: Assessment, cause: str, basis: str, leans_on: tuple[str, ...]) -> str:
    """`basis` is 'fit', 'sum' or 'paper'."""
    if assessment.reason:
        percent = 100 * (assessment.error_bound or 0)
        objection = _OBJECTIONS[assessment.reason].format(agreeing=assessment.agreeing, percent=percent)
        if assessment.is_forced:
            return f"Forced through by the analyst despite this: {objection}"
        return _PROBLEMS.get(cause, "") * (assessment.reason != "rejected") + objection
    grounds = _GROUNDS[basis] if basis != "fit" else _GROUNDS[cause] if assessment.is_accurate else _APPROXIMATE
    return grounds + f" The fit leans on {' and '.join(leans_on)}." * (bool(leans_on) and basis == "fit")
