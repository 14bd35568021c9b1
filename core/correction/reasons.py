"""A segment's assessment in words."""

from desat.core.correction.assessment import Assessment, Reason

_OBJECTIONS: dict[Reason, str] = {
    "ambiguous": "A healthy current of another shape could explain the record too.",
    "agreed": "The same distortion shows in {agreeing}, so it may be in the primary current.",
    "no knee": "The distortion does not lie at the core's flux extremes, so it may be in the primary current.",
    "direct": "The current hardly alternates here, so the primary current cannot be estimated.",
    "switched": "The current stops within a cycle and a half, so a fuse or a test set may have forced it down.",
    "residual": "A residual of saturated phases that is not their sum: its distortion may be theirs, not its own.",
    "inherited": "It is the sum of the phases, and one of them was left as recorded here.",
    "unfollowed": (
        "The CT is still saturated where the fit ends, and too few healthy samples remain to correct the rest."
    ),
    "no better": "The estimate could be off by {percent:.0f} % RMS, so it may be no closer than the record.",
    "withheld": "The estimate could be off by {percent:.0f} % RMS, and only accurate ones were asked for.",
    "no sinusoid": "The published recipe corrects only a saturated fault current.",
    "contradicted": (
        "The current holds harmonics that its voltage does not, so they are probably made in the CT circuit. Look for "
        "an open CT neutral, a conducting protector, "
        "the spill current of summed CTs or a recorder's limit; or a converter."
    ),
    "other phase": (
        "The current rises in this phase, but the voltage falls in another. Look for a second earth in the CT circuit, "
        "or for phases that are labelled differently."
    ),
    "flat top": "The current has a flat top. A recorder's limit gives one, but so does a converter's current limit.",
    "unbalanced": (
        "Currents that must add up to zero do not, in a pulse at this CT's highest flux. The CT saturated, but no fit "
        "accounts for it."
    ),
    "adds differential": (
        "The correction would add differential current where the recorded currents balance. Either the current is "
        "healthy, or another CT saturated with this one."
    ),
    "beside a fault": (
        "The CT is saturated here, but saturation does not explain all of the residual or differential current. The "
        "rest may be an earth fault or an internal fault, which a correction could hide."
    ),
    "rejected": "The analyst rejected the correction.",
}
_GROUNDS = {
    "saturation": "The CT saturated: the excitation current follows the core's flux, and the fit matches the rest.",
    "inrush": "The CT saturated on transformer inrush, which was corrected from the shape of its pulses.",
    "clipping": (
        "The recorder clipped at full scale; the CT did not saturate. The fit to the other samples fills the gap."
    ),
    "relation": "The CT saturated: currents that must add up to zero do not, and their sum follows this CT's flux.",
    "sum": "Recomputed from the corrected phases, because it is their sum.",
    "paper": "Corrected by the published recipe, which makes no flux check.",
}
_APPROXIMATE = "The current is surely wrong here, but too little of it is left for more than an approximate estimate."
_CUT_SHORT = (
    "The analyst has shortened the correction and left a step, so the stated error includes what was left as recorded."
)
_PROBLEMS = {
    "clipping": "The recorder seems to have clipped. ",
    "inrush": "The current looks like transformer inrush. ",
}


def reason_words(assessment: Assessment, cause: str, basis: str, references: tuple[str, ...]) -> str:
    """Return why a segment was corrected, or was not. `basis` is that of its fit window."""
    if assessment.reason:
        percent = 100 * (assessment.error_bound or 0)
        objection = _OBJECTIONS[assessment.reason].format(agreeing=assessment.agreeing, percent=percent)
        if assessment.is_forced:
            return f"Forced through by the analyst despite this: {objection}"
        return objection if assessment.reason in ("rejected", "flat top") else _PROBLEMS.get(cause, "") + objection
    if assessment.is_cut_short:
        return _CUT_SHORT
    if basis in ("sum", "paper"):
        return _GROUNDS[basis]
    grounds = _GROUNDS[cause if basis == "fit" else basis] if assessment.is_accurate else _APPROXIMATE
    return f"{grounds} The fit also uses {' and '.join(references)}." if references else grounds
