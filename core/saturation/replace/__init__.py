"""Step 4: cut judged episodes into segments, under the analyst's decisions, and put the corrected ones in place."""

from desat.core.saturation.replace.decisions import Decisions, decisions_of
from desat.core.saturation.replace.segments import assembled, overlapping, segments_of

__all__ = ["Decisions", "assembled", "decisions_of", "overlapping", "segments_of"]
