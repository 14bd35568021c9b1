"""Step 4: cut fit windows into segments, under the analyst's decisions, and put the corrected ones in place."""

from desat.core.correction.replace.decisions import Decisions, decisions_of
from desat.core.correction.replace.segments import assembled, overlapping, segments_of

__all__ = ["Decisions", "assembled", "decisions_of", "overlapping", "segments_of"]
