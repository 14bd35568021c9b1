"""desat's main fault beside the summary that the relay wrote of it."""

from desat.core.analysis import Analysis
from desat.core.findings.sentences import type_words
from desat.core.measuring.quantities import quantity
from desat.core.records.formats.relay_header import relay_summary

_CURRENTS_AGREE = 0.25
"""The relay measures at one instant, and desat at the highest."""


def relay_check_words(analysis: Analysis) -> str:
    """Return how the relay's own summary compares with desat's findings. Empty where the record has no summary."""
    stated, main = relay_summary(str(analysis.record.header)), analysis.timeline.main
    if stated is None:
        return ""
    parts = [
        (f"{type_words(stated.type)} fault" if stated.type else ""),
        quantity(stated.amperes, "A") if stated.amperes else "",
    ]
    parts.append("" if stated.share is None else f"at {100 * stated.share:.0f} % of the line")
    words = f"The relay's own summary: {', '.join(filter(None, parts))}."
    if main is None or main.kind != "fault":
        return f"{words} desat DISAGREES: it finds no fault in these samples."
    differences = []
    if stated.type and main.type and stated.type not in [stage.type for stage in main.stages]:
        differences.append(f"the type is {type_words(main.type)}")
    if stated.amperes and main.current and main.scale.label == "A primary":
        sizes = [stage.current.recorded for stage in main.stages if stage.current] or [main.current.recorded]
        if all(abs(stated.amperes / size - 1) > _CURRENTS_AGREE for size in sizes):
            differences.append(
                f"the recorded current reaches {quantity(main.current.recorded, 'A')} (the relay reads one instant)"
            )
    return words + (f" desat DISAGREES: by the samples, {' and '.join(differences)}." if differences else "")
