"""Turn a joint fit into each channel's corrected current, with its band and its grade."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from desat.core.correction.assess.learned import largest_error, largest_loop_error
from desat.core.correction.assess.measures import worst_loop
from desat.core.correction.assess.unexplained import HEALTHY_CT_ERROR
from desat.core.correction.assess.windows import AssessedWindow, left_for_review
from desat.core.correction.assessment import Assessment, Grade
from desat.core.correction.detect import Stretch
from desat.core.correction.fit.stages import Stage
from desat.core.correction.fit.terms import basic_fit, stage_fit
from desat.core.correction.joint.cores import BURDEN_SPREAD, NEUTRAL_SPREAD, SHARED_PER_SET
from desat.core.correction.joint.event import LongEvent, long_events
from desat.core.correction.joint.problem import JointProblem, solve
from desat.core.correction.relations import CurrentSet, Relation
from desat.core.correction.results import SATURATED_ERROR, CoreFit, FitWindow, StageFit
from desat.core.errors import Progress
from desat.core.measuring.resampling import interpolate
from desat.core.numerics import NORMAL_90, Floats, Mask, runs, shifted

_REAL_CURRENT = 0.012
"""The RMS share of the peak from which a sum that follows no flux is a real current, or a failure of the fit."""
_REAL_SHARE = 0.3
"""The share of the recorded sum that it must also be."""
_OFF_CURVE = 0.7
"""The share of the CTs' errors that their curves may leave unexplained, over three cycles, and still be saturation."""
_AT_THE_KNEE = 0.5
"""The weight of that part near a CT's highest flux, where the least error in the flux misplaces a steep curve."""
_LEAST_EXPLAINED = 0.4
"""The share of the recorded sums, by RMS, that must lie in cycles which the fit explains. If not, it is dropped."""
_BALANCED = 0.17
"""The staged fit satisfies the relations if their sums are then under this share of the change that it made, by RMS."""
_MOST_UNEXPLAINED_CYCLES = 4
"""If more cycles are unexplained, the event holds a real fault, or the fit has lost its way."""
_LONGEST_FAULT_CYCLES = 25
"""The staged fit follows an event of up to this length well."""
_BEGINS_FROM = 0.03
"""A CT's correction fades in as its error in a cycle grows from this share of the peak to `SATURATED_ERROR`."""
_ENDS_AT = 0.01
"""The share of the peak under which a CT's error is over."""
_FADE_FROM = 0.003
"""Within a cycle, a sample is changed from this error on, as a share of the peak."""
_FADE_TO = 0.008
"""From this error on it is changed in full, so a seam leaves no step."""
_PULSE_DEPTH = 0.03
"""The error from which the primary current is interpolated between thinned samples, and not the error itself."""
_POSTERIOR_FACTOR = 1.5
"""The factor on the fit's own standard deviation, which takes each sample's errors to be independent."""
_HIDDEN_DOUBT = 0.2
"""The share of a CT's lost offset that is in doubt, where the relations cannot see it."""
_WIDEST_BAND = 1.0
"""An estimate whose band is wider than this many times the change that it makes is left for review."""
_STATED_CYCLES = 5.0
"""The stated amplitude, offset and time constant are fitted to the event's first cycles."""


@dataclass(eq=False)
class JointPart:
    """What the joint fits account for in one stretch of one set. Masks count from the stretch's first sample."""

    stretch: Stretch
    windows: list[tuple[int, AssessedWindow]]
    """Each with its phase. A CT that did not saturate has none."""
    settled: Mask
    """A row for each phase: the samples that are corrected or shown to be healthy. No other fit changes them."""
    unsettled: Mask
    """A row for each phase: the other samples in which its curve says that it is saturated."""
    on_inrush: Mask
    """The samples of a saturated inrush, settled or not. The staged fit would erase a fault among them."""

    def completed(self, staged: list[tuple[int, AssessedWindow]]) -> list[tuple[int, AssessedWindow]]:
        """Return these windows and the staged fit's, with any saturated cycle that neither took left for review."""
        first = self.stretch.samples.start
        found = list(self.windows)
        for phase, one in staged:
            taken = self.settled[phase] | self.on_inrush & (one.fit_window.cause == "inrush")
            found.append((phase, one.outside(taken, first)))
        for phase, unsettled in enumerate(self.unsettled):
            shaded = np.zeros(len(unsettled), bool)
            for one in (one for at, one in found if at == phase):
                shaded[shifted(one.fit_window.samples, -first)] |= one.shaded
            for run in (shifted(run, first) for run in runs(unsettled) if not shaded[run].any()):
                found.append((phase, left_for_review(self.stretch, phase, run, "saturation", "beside a fault")))
        return found


def fit_jointly(
    relations: Sequence[Relation], staged: Callable[[CurrentSet], Floats], progress: Progress
) -> dict[Stretch, JointPart]:
    """Fit each long event in a three-wire circuit, and return what that accounts for in each set's stretch.

    `staged` returns the changes that the staged fit would make to a set's samples, with NaN where it leaves them
    for review. It is slow on a long event, so it
    is asked only where the joint fit is not accurate, or the saturation is soon over.
    """
    parts: dict[Stretch, JointPart] = {}
    events = list(long_events(relations))
    for count, event in enumerate(events):
        progress(count / len(events))
        problem = solve(event)
        saturated, explained = _saturated(event, problem.missing), _explained(problem)
        windows = _windows(problem, saturated, event.on_samples(explained))
        if _is_taken(problem, windows, saturated, explained, staged):
            _add(problem, windows, explained, parts)
    return parts


def _is_taken(
    problem: JointProblem,
    windows: dict[int, AssessedWindow],
    saturated: Floats,
    explained: Mask,
    staged: Callable[[CurrentSet], Floats],
) -> bool:
    """Return whether the joint fit of an event stands. If not, the staged fit has the whole event."""
    event = problem.event
    if not event.is_broken:
        # CTs in delta, or with a long neutral lead, can saturate and still add up to nothing.
        return not windows
    if not _explains_enough(problem, explained):
        return False
    if windows and not saturated[:, event.broken].any():
        # The sum is the only evidence, so it must be broken where the fit has a CT saturated.
        return False
    is_accurate = all(window.assessment.is_accurate for window in windows.values())
    is_sure = is_accurate and (event.time[-1] > _LONGEST_FAULT_CYCLES or event.is_cut_short)
    unexplained = ~explained & (_once_saturated(problem, explained) if event.is_inrush else ~event.real)
    if unexplained.sum() > _MOST_UNEXPLAINED_CYCLES * event.per_cycle:
        # On inrush that may be a fault, which the staged fit would erase. Only a long start is worth having in parts.
        return event.is_inrush or is_sure
    return is_sure or not _balances(event, staged)


def _once_saturated(problem: JointProblem, explained: Mask) -> Mask:
    """Return the samples from the first whole cycle of saturation that the fit has explained."""
    is_saturated = problem.event.highest(np.abs(problem.missing).max(0)) > SATURATED_ERROR
    return np.cumsum(explained & is_saturated) > problem.event.per_cycle


def _add(
    problem: JointProblem, windows: dict[int, AssessedWindow], explained: Mask, parts: dict[Stretch, JointPart]
) -> None:
    """Add an event's fit to `parts`. `windows` are by the CT's row in the event."""
    event, errors = problem.event, np.abs(problem.by_curve)
    for k, flux in enumerate(problem.flux):
        stretch, phase = event.sets[k // 3].stretch, k % 3
        nothing = np.zeros((7, len(stretch.cycles)), bool)
        part = parts.setdefault(stretch, JointPart(stretch, [], nothing[:3], nothing[3:6], nothing[6]))
        if k in windows:
            part.windows.append((phase, windows[k].outside(part.settled[phase], stretch.samples.start)))
        # Whatever else flows, a CT is healthy at a flux at which it has been seen to be.
        seen = flux[explained & (errors[k] < _BEGINS_FROM)]
        is_beyond = (flux < seen.min(initial=np.inf)) | (flux > seen.max(initial=-np.inf)) | (errors[k] >= _BEGINS_FROM)
        is_healthy = (event.highest(is_beyond.astype(float)) == 0) & event.is_broken
        part.settled[phase, event.samples] |= event.on_samples(explained | is_healthy)
        part.unsettled[phase, event.samples] |= event.on_samples((errors[k] > SATURATED_ERROR) & ~explained)
        part.on_inrush[event.samples] |= event.on_samples(_once_saturated(problem, explained)) & event.is_inrush


def _explained(problem: JointProblem) -> Mask:
    """Return the samples at which the relations hold once the curves' currents are added."""
    event, left = problem.event, problem.left_over
    real, broken, size, off = (
        np.sqrt(np.abs(event.averaged((rows**2).sum(0), cycles)))
        for rows, cycles in (
            # A real current alternates. What is left of an offset is the fit's own error.
            (left - event.averaged(left), 1),
            (problem.forbidden @ event.recorded, 1),
            (problem.missing, 3),
            ((problem.missing - problem.by_curve) * np.where(problem.at_the_knee(), _AT_THE_KNEE, 1), 3),
        )
    )
    least = _REAL_CURRENT + event.noise
    is_unexplained = (real > np.maximum(least, _REAL_SHARE * broken)) | (off > np.maximum(least, _OFF_CURVE * size))
    if not event.is_broken:
        is_unexplained |= problem.waveform_variance > least**2
    explained: Mask = event.highest(is_unexplained.astype(float)) == 0
    return explained & ~event.real


def _explains_enough(problem: JointProblem, explained: Mask) -> bool:
    """Return whether saturation accounts for a fair part of what breaks the relations."""
    broken = (problem.forbidden @ problem.event.recorded) ** 2
    return bool(broken[:, explained].sum() > _LEAST_EXPLAINED**2 * broken[:, ~problem.event.real].sum())


def _balances(event: LongEvent, staged: Callable[[CurrentSet], Floats]) -> bool:
    """Return whether the staged fit, which does not know the relations, corrects it all and satisfies them."""
    changes = np.vstack([staged(member)[:, event.samples] for member in event.sets]) / event.units[:, None]
    if np.isnan(changes).any():
        return False
    changes = np.array([np.interp(event.time, event.sample_time, row) for row in changes])
    left = (event.forbidden @ (event.recorded + changes))[:, ~(event.real | event.opening)]
    return bool(np.linalg.norm(left) < _BALANCED * np.linalg.norm(changes))


def _windows(problem: JointProblem, saturated: Floats, settled: Mask) -> dict[int, AssessedWindow]:
    """Return the assessed window of each CT that has samples to change, by its row in the event."""
    if not saturated.any():
        return {}
    missing = _as_the_recorder_shows(problem, saturated)
    bands = _bands(problem, missing)
    found = {k: _window(problem, k, missing[k], bands[k], saturated[k] > 0, settled) for k in range(len(missing))}
    return {k: window for k, window in found.items() if window}


def _saturated(event: LongEvent, missing: Floats) -> Floats:
    """Return how much of its correction each CT gets at each sample: none until it has plainly saturated."""
    errors = event.highest(np.abs(scipy.ndimage.uniform_filter1d(missing, 3)))
    shares = np.zeros(missing.shape)
    for share, error in zip(shares, errors, strict=True):
        for run in (run for run in runs(error > _ENDS_AT) if error[run].max() >= SATURATED_ERROR):
            share[run] = np.interp(np.maximum.accumulate(error[run]), [_BEGINS_FROM, SATURATED_ERROR], [0, 1])
    return shares


def _as_the_recorder_shows(problem: JointProblem, saturated: Floats) -> Floats:
    """Return what is added to each recorded current.

    A CT that has not plainly saturated is taken at its word, so the saturated ones make up what it leaves in the sums.
    """
    left = problem.forbidden @ ((1 - saturated) * problem.missing) - problem.event.averaged(problem.left_over)
    freedom = saturated * (problem.curve_variance + _FADE_FROM**2)
    spread = problem.forbidden @ (freedom.T[:, :, None] * problem.forbidden) + _FADE_FROM**2 / 4 * np.eye(len(left))
    missing = saturated * problem.missing + freedom * np.linalg.solve(spread, left.T[..., None])[..., 0].T
    kept = 1 - problem.dc_loss / problem.event.per_cycle
    return np.asarray(scipy.signal.lfilter([1, -1], [1, -kept], missing))


def _bands(problem: JointProblem, missing: Floats) -> Floats:
    """Return half the width of each corrected current's 90 % band."""
    event = problem.event
    # An error that the CTs make together, in opposite directions, does not show in the sums.
    hidden = event.averaged(problem.missing - problem.forbidden @ problem.missing)
    variance = _POSTERIOR_FACTOR**2 * problem.variance() + problem.real_variance + (_HIDDEN_DOUBT * hidden) ** 2
    variance += (missing - problem.missing) ** 2 / 4 + event.noise**2
    return np.hypot(NORMAL_90 * np.sqrt(variance), HEALTHY_CT_ERROR * (event.recorded + missing))


def _window(
    problem: JointProblem, k: int, missing: Floats, band: Floats, saturated: Mask, settled: Mask
) -> AssessedWindow | None:
    """Return CT k's assessed window on the record's own samples, unless none of them is to be changed."""
    event, unit = problem.event, float(problem.event.units[k])
    stretch, phase = event.sets[k // 3].stretch, k % 3
    time, recorded = event.sample_time, stretch.values(phase)[event.samples] / unit

    def on_samples(signal: Floats) -> Floats:
        return np.interp(time, event.time, signal)

    # A collapse is too sharp to interpolate, but the primary current is not.
    primary, error = interpolate(time, event.time, event.recorded[k] + missing), on_samples(missing)
    error += np.minimum(np.abs(error) / _PULSE_DEPTH, 1) * (primary - recorded - error)
    size = on_samples(np.abs(missing if event.is_inrush else scipy.ndimage.uniform_filter1d(missing, 3)))
    fade = np.interp(size, [_FADE_FROM, _FADE_TO], [0, 1]) * (on_samples(saturated.astype(float)) > 0) * settled
    for run in runs(fade > 0):
        fade[run] *= size[run].max() > _ENDS_AT + 3 * event.noise
    if not fade.any():
        return None
    current, band, wrong = recorded + fade * error, on_samples(band), fade > 0
    assessment = _assessment(current, recorded, band, wrong, float(time[1] - time[0]))
    offset = stretch.currents.offsets[phase]
    flux, index = np.sign(unit) * problem.flux[k], event.sets[k // 3].channels[phase]
    window = FitWindow(
        shifted(event.samples, stretch.samples.start),
        fitted=offset + unit * primary,
        rebuilt=offset + unit * current,
        band=abs(unit) * band,
        flux=on_samples(flux / np.abs(flux).max()),
        trusted=~wrong & settled,
        fits=() if event.is_inrush else _first_stage(event, k, missing, stretch.currents.frequency_hz),
        cause="inrush" if event.is_inrush else "saturation",
        expected_error=(assessment.error_bound or 0) / NORMAL_90,
        references=tuple(name for one in event.relations if index in one.channels for name in one.partners_of(index)),
        core=_core(problem, k),
        basis="relation",
    )
    return AssessedWindow(window, wrong, wrong, assessment)


def _assessment(current: Floats, recorded: Floats, band: Floats, wrong: Mask, step_cycles: float) -> Assessment:
    """Grade an estimate by its band, over the cycles that it changes, and by the same limits as any other fit."""
    changed = scipy.ndimage.maximum_filter1d(wrong, int(1 / step_cycles) | 1)
    bound = float(np.linalg.norm(band[wrong]) / np.linalg.norm(current[changed]))
    is_close = bound <= largest_error() and worst_loop(band * wrong, current, step_cycles) <= largest_loop_error()
    grade: Grade = "accurate" if is_close else "approximate"
    if np.linalg.norm(band[wrong]) > _WIDEST_BAND * np.linalg.norm(current - recorded):
        return Assessment(None, "no better", bound)
    return Assessment(grade, None, bound, (1 / (1 + bound), 1 + bound))


def _first_stage(event: LongEvent, k: int, missing: Floats, frequency_hz: float) -> tuple[StageFit, ...]:
    """Return the amplitude, offset and time constant of the corrected current's first cycles."""
    first, unit = (event.time > 0) & (event.time < _STATED_CYCLES), event.units[k]
    stage = Stage(event.onset, event.onset + _STATED_CYCLES, is_open=False, follows_change=True)
    model = basic_fit(stage, event.time[first], np.sign(unit) * (event.recorded[k] + missing)[first])
    return (stage_fit(model, abs(unit), frequency_hz),)


def _core(problem: JointProblem, k: int) -> CoreFit:
    """Return the knee, the burden and the excitation curve that the fit found for one CT."""
    unit, at = float(problem.event.units[k]), SHARED_PER_SET * (k // 3)
    burden, neutral = (problem.linear[at : at + SHARED_PER_SET] * [BURDEN_SPREAD, NEUTRAL_SPREAD]).tolist()
    knees, curves = list[float | None](), list[Floats | None]()
    for sign in (1, -1):
        flux, current = sign * unit * (problem.flux[k] - problem.flux[k, 0]), sign * unit * problem.by_curve[k]
        order = np.argsort(flux)[np.count_nonzero(flux < 0) :]
        # The last step leaves the samples a little off the curve, which must rise.
        rising = np.minimum.accumulate(np.maximum(current[order], 0)[::-1])[::-1]
        saturates = len(order) > 1 and rising[-1] > SATURATED_ERROR * abs(unit)
        knees.append(float(np.interp(SATURATED_ERROR * abs(unit), rising, flux[order])) if saturates else None)
        fluxes = np.linspace(0, flux.max(), 96)
        curves.append(np.array([fluxes, np.interp(fluxes, flux[order], rising)]) if saturates else None)
    off = float(np.linalg.norm(problem.missing[k] - problem.by_curve[k]) / np.linalg.norm(problem.missing[k]))
    return CoreFit(knees[0], knees[1], burden, neutral, problem.dc_loss, off, (burden, 0.0), curves[0], curves[1])
