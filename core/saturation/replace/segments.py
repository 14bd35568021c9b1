"""Segments from an episode, and a correction from its segments."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from desat.core.arrays import Floats, Mask, runs, shifted
from desat.core.saturation.judge.episodes import JudgedEpisode
from desat.core.saturation.replace.decisions import Decisions
from desat.core.saturation.results import Correction, Segment


def segments_of(
    found: JudgedEpisode, wrong: Mask, decisions: Decisions, time_s: Floats, clipped: Mask
) -> list[Segment]:
    """`wrong` counts from the episode's first sample; `decisions` and `clipped` from the record's."""
    episode, segments = found.episode, []
    for own in decisions.within(episode.samples).spans_of(wrong, under_review=not found.assessment.is_estimated):
        run = shifted(own, episode.samples.start)
        cause = "clipping" if clipped[run].all() else episode.cause
        times, accepted = (
            (float(time_s[run.start]), float(time_s[run.stop - 1])),
            decisions.meets(decisions.accepted, run),
        )
        segments.append(Segment(*times, run, decisions.applied_to(found.assessment, run), cause, accepted, episode))
    return segments


def overlapping(wrong: Mask, marked: Mask) -> Mask:
    """The marked samples, and the whole of each run of `wrong` that touches one."""
    touched = marked.copy()
    for run in runs(wrong):
        touched[run] |= marked[max(run.start - 1, 0) : run.stop + 1].any()
    return touched


def assembled(recorded: Floats, segments: Iterable[Segment], original: Floats | None = None) -> Correction:
    """Replace the corrected segments, and nothing else. `original` is the channel where it differs from `recorded`."""
    original = recorded if original is None else original
    ordered = sorted(segments, key=lambda segment: segment.start_s)
    if not ordered:
        return Correction("clean", "", original)
    # One peak for every share, which no decision of the analyst's changes.
    trusted = [np.abs(own.rebuilt).max() for own in ordered if own.status != "review" and len(own.rebuilt)]
    peak = max([float(np.nanmax(np.abs(recorded))), *trusted]) or 1.0
    ordered = [replace(own, error_share=_largest_change(own, recorded) / peak) for own in ordered]
    left = [segment for segment in ordered if not segment.assessment.is_estimated]
    reason = " ".join(dict.fromkeys(segment.reason for segment in left))
    if len(left) == len(ordered):
        return Correction("review", reason, original, tuple(ordered))
    values = original.copy()
    for segment in ordered:
        if segment.assessment.is_estimated:
            values[segment.samples] = segment.rebuilt
    forced = dict.fromkeys(segment.reason for segment in ordered if segment.assessment.is_forced)
    notes = [*forced, *([f"{len(left)} segment(s) left as recorded. {reason}"] if left else [])]
    return Correction("corrected", " ".join(notes), values, tuple(ordered))


def _largest_change(segment: Segment, recorded: Floats) -> float:
    return float(np.nanmax(np.abs(segment.rebuilt - recorded[segment.samples]), initial=0)) if segment.episode else 0.0
