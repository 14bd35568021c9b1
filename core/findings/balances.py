"""Kirchhoff's check of a correction, in words."""

from desat.core.analysis import Analysis
from desat.core.correction.relations.balance import CurrentBalance
from desat.core.measuring.quantities import capitalised, number


def balance_words(analysis: Analysis, balance: CurrentBalance) -> str:
    """Return a relation's sum before and after the correction, and whether that is an independent check."""
    before, after = (number(100 * share, 2) for share in (balance.recorded_share, balance.corrected_share))
    sentences = [
        f"{capitalised(balance.relation.name)} should be zero.",
        f"Recorded: {before} % of the RMS current. Corrected: {after} %.",
        "The fit used this relation, so it is not an independent check."
        if balance.is_used
        else "The fit did not use this relation, so it is an independent check.",
    ]
    for start_s, end_s in balance.real_current_s:
        span = " to ".join(f"{analysis.origin.ms(time_s):.0f}" for time_s in (start_s, end_s))
        sentences.append(f"From {span} ms the sum is a primary current, which these figures exclude.")
    return " ".join(sentences)
