"""An attempt, judged and put in the record's units: what segments are cut from."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from desat.core.arrays import Floats, Mask, runs, shifted
from desat.core.saturation.attempts import LEAST_ERROR, Attempt, Suspect
from desat.core.saturation.detect.episodes import pulsing, seed_level
from desat.core.saturation.fit.terms import core_fit, stage_fits
from desat.core.saturation.judge.measures import measures_of
from desat.core.saturation.judge.verdict import verdict_on
from desat.core.saturation.rebuild import Rebuilt, rebuild
from desat.core.saturation.results import Episode

_LEAST_SEGMENT_ERROR = 0.008
_PLAIN_ERROR = 0.15
_UNREMARKABLE_SHARE = 0.05
_UNEXPLAINED_BANDS, _EXPLAINED_SHARE = 2.0, 0.33
"""An error that the excitation curve does not explain must stand out this much further."""
_TRUSTED_BELOW = 0.01
_UNFOLLOWED = "The CT is still saturated where the fit ends, and too little is left to rebuild the rest."


@dataclass(frozen=True, eq=False)
class Judged:
    episode: Episode
    wrong: Mask
    """Within the episode: the samples to replace, or to leave for review."""
    objection: str | None
    boundaries_s: tuple[float, ...] | None = None
    """The fit's, where they are better than the detector's."""


def judged(attempt: Attempt) -> Judged | None:
    """None where there is nothing to show."""
    suspect, fit, frequency_hz = attempt.suspect, attempt.fit, attempt.suspect.reading.currents.frequency_hz
    rebuilt, band = rebuild(attempt)
    found, peak = measures_of(attempt, band), suspect.evidence.peak
    verdict = verdict_on(attempt, found)
    wrong = standing_out(rebuilt, suspect)
    if verdict.objection:
        slight = found.share < _UNREMARKABLE_SHARE and not wrong.any()
    else:
        slight = found.size * peak < LEAST_ERROR * suspect.reading.currents.peaks[suspect.phase]
    if (verdict.dismissed or (slight and not suspect.clipped.any())) and not suspect.added.any():
        return None
    episode = Episode(
        shifted(suspect.samples, suspect.reading.samples.start),
        fitted=peak * rebuilt.fitted,
        rebuilt=peak * rebuilt.current,
        band=peak * rebuilt.band,
        flux=np.interp(suspect.cycles, fit.cycles, fit.flux / (np.abs(fit.flux).max() or 1)),
        trusted=(np.abs(rebuilt.missing) < _TRUSTED_BELOW) & ~suspect.added,
        fits=stage_fits(suspect.evidence, fit, suspect.stages, band, frequency_hz),
        cause="inrush" if not fit.stages else "clipping" if suspect.cause == "clipping" else "saturation",
        expected_error=verdict.expected_error,
        witnesses=fit.witnesses,
        core=None if suspect.cause == "clipping" else core_fit(suspect.evidence, fit),
    )
    if verdict.objection:
        return Judged(episode, flagged_samples(suspect), verdict.objection)
    changes = tuple(model.stage.start / frequency_hz for model in fit.stages[1:] if model.stage.follows_change)
    return Judged(episode, wrong, None, changes if fit.stages and not fit.led else None)


def flagged_samples(suspect: Suspect) -> Mask:
    """Where the fit is in doubt the detector says where the trouble is: one span, not one for each cycle."""
    detection, cycles = suspect.reading.detections[suspect.phase], suspect.cycles
    flagged: Mask = np.interp(cycles, detection.cycles, detection.saturated) > seed_level(suspect.brief.sensitivity) / 2
    flagged = suspect.clipped | (flagged & (suspect.cause != "clipping"))
    for before, after in pairwise(runs(flagged)):
        flagged[before.stop : after.start] = cycles[after.start] - cycles[before.stop] < 1
    return flagged | suspect.added


def standing_out(rebuilt: Rebuilt, suspect: Suspect) -> Mask:
    """A slight error that its own uncertainty could explain may be no error: those samples stay."""
    wrong, certain, recorded = rebuilt.wrong.copy(), suspect.added | suspect.clipped, suspect.recorded
    for run in runs(rebuilt.wrong):
        wrong[run] = certain[run].any() or _stands_out(rebuilt, recorded, run)
    return wrong


def _stands_out(rebuilt: Rebuilt, recorded: Floats, run: slice) -> bool:
    missing, worst = rebuilt.missing[run], int(np.abs(rebuilt.missing[run]).argmax())
    error = min(abs(missing[worst]), np.abs(rebuilt.current[run] - recorded[run]).max())
    explained = rebuilt.by_curve[run] @ missing > _EXPLAINED_SHARE * missing @ missing
    band = rebuilt.band[run][worst] * (1 if explained else _UNEXPLAINED_BANDS)
    return bool(error >= _LEAST_SEGMENT_ERROR and error > min(band, _PLAIN_ERROR))


def unfollowed(found: Judged, suspect: Suspect, limit: int) -> Judged | None:
    """Inrush can outlast an episode, and its CT stays saturated. That rest, up to sample `limit`, needs review."""
    reading, episode, part = suspect.reading, found.episode, suspect.part
    if episode.cause != "inrush" or found.objection:
        return None
    missing = episode.rebuilt / suspect.evidence.peak - suspect.recorded
    if np.abs(missing[suspect.cycles > suspect.cycles[-1] - 1]).max() < LEAST_ERROR:
        return None
    goes_on = np.append(pulsing(reading.detections[suspect.phase])[part.stop :], False)
    own = reading.samples_of(slice(min(part.stop, len(reading.grid) - 1), part.stop + int(goes_on.argmin())))
    samples = slice(episode.samples.stop, min(own.stop + reading.samples.start, limit))
    if samples.stop <= samples.start:
        return None
    recorded, nothing = reading.currents.values[suspect.phase][samples], np.zeros(0)
    wrong = np.ones(len(recorded), bool)
    return Judged(Episode(samples, nothing, recorded, 0 * recorded, nothing, ~wrong, (), "inrush"), wrong, _UNFOLLOWED)
