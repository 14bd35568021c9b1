"""Fit one fit window, adding refinements and stages only where the evidence for them is clear."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from desat.core.correction.fit.evidence import Evidence
from desat.core.correction.fit.flux import Excitation
from desat.core.correction.fit.inrush import Inrush, openings
from desat.core.correction.fit.outcome import PhaseFit, phase_fits
from desat.core.correction.fit.problem import Primary, Problem
from desat.core.correction.fit.splitting import best_split, displaced, merged, opened_sooner, relocated
from desat.core.correction.fit.staged import Layout, Staged
from desat.core.correction.fit.stages import Stage, split_at
from desat.core.correction.fit.weights import network_weight
from desat.core.numerics import Floats, shifted

# Logarithms of the evidence needed: to add a refinement, to try a new stage, and to keep it.
_REFINE_MARGIN, _TRY_MARGIN, _KEEP_MARGIN = 4.0, 8.0, 16.0
_SLIGHT_MARGIN = 32.0
"""A boundary that hardly changes the current is kept only if it raises the score by this much.

Such a one may only be following the network's bias.
"""
_BAD_CURVE_ERROR, _BAD_STAGE_MISFIT, _SAME_BOUNDARY = 0.1, 0.015, 0.3
_MOST_NEW_STAGES, _MANY_STAGES = 3, 15
_MOST_ROUNDS, _SETTLED = 4, 0.01
_INRUSH_REACHES = (4.0, 11.0)
"""Cycles past the first saturation."""
_SHORT_CYCLES = 5.5
_DC_LOSS_SPREADS = (0.002, 0.03)
"""The prior on the recorder's loss of DC: in a short fit window, which cannot tell a lost DC from a decaying one, and
in a longer one."""


class _Candidate:
    """One description of the primary currents, fitted; refined only if that is asked for."""

    def __init__(self, problem: Problem, start: Floats) -> None:
        self.problem = problem
        self.estimate = problem.reweighed(problem.solve(problem.linearised(start)), everything=True)

    @classmethod
    def afresh(cls, tracks: Sequence[Evidence], primary: Primary, guides: Sequence[Floats]) -> "_Candidate":
        long = tracks[0].cycles[-1] - tracks[0].cycles[0] > _SHORT_CYCLES
        problem = Problem(tracks, primary, Excitation(tracks, guides, _DC_LOSS_SPREADS[int(long)]), guides)
        return cls(problem, problem.start)

    def restaged(self, layouts: Sequence[Layout]) -> "_Candidate":
        """Return a candidate with other stages, starting from what this one has found."""
        old, parameters = self.problem, self.estimate.parameters
        primary = Staged(old.tracks, layouts, old.guides, (_staged(self), parameters[old.waves], old.free[old.waves]))
        problem = Problem(old.tracks, primary, old.excitation, old.guides)
        problem.resume(old)
        return _Candidate(problem, np.concatenate([parameters[: old.waves.start], primary.start]))

    def score(self) -> float:
        return self.problem.log_evidence(self.estimate)

    def missing(self) -> list[Floats]:
        states = self.problem.states(self.estimate.parameters)
        return [state.current - track.current for state, track in zip(states, self.problem.tracks, strict=True)]

    def refine(self) -> None:
        """Solve and reweigh in turn, until nothing more is freed and the current stays where it is."""
        for round_number in range(_MOST_ROUNDS):
            freed, before = round_number < 2 and self._free_supported(), self.missing()
            self.estimate = self.problem.solve(self.estimate)
            moved = max(np.abs(new - old).max() for new, old in zip(self.missing(), before, strict=True))
            if (not freed and moved < _SETTLED) or round_number == _MOST_ROUNDS - 1:
                return
            self.estimate = self.problem.reweighed(self.estimate, everything=not round_number)

    def _free_supported(self) -> bool:
        """Free each refinement whose evidence clears a margin, strongest first, and return whether any did."""
        free, first, refined = self.problem.free, self.problem.waves.start, False
        candidates = [
            shifted(terms, first) for terms in self.problem.primary.refinements() if not free[first + terms.start]
        ]
        for group in self.estimate.supported(free, candidates, _REFINE_MARGIN):
            free[group], refined = True, True
        return refined


def fit_faults(tracks: Sequence[Evidence], layouts: Sequence[Layout], *, may_change_stages: bool) -> list[PhaseFit]:
    """Return the best fit of each phase that a search over stages and refinements finds."""
    best = _first_candidate(tracks, layouts)
    if may_change_stages:
        best = _searched(best)
        # While the fit is far off, its residuals point to the wrong places, and the network's hunch is the better lead.
        hinted = [_hinted(layout, best, k) for k, layout in enumerate(layouts)]
        if hinted != list(layouts) and not _has_too_many_stages(best):
            second = _searched(_first_candidate(tracks, hinted))
            best = second if second.score() > best.score() + _KEEP_MARGIN else best
    else:
        best.refine()
    # The curve's knots and weights came from the network. If the curve then fits badly, place them by the fit.
    curve_error = max(weights.curve_error for weights in best.problem.weights)
    if curve_error > _BAD_CURVE_ERROR and not _has_too_many_stages(best):
        guides = best.missing()
        second = _Candidate.afresh(tracks, Staged(tracks, _staged(best).layouts, guides), guides)
        second.refine()
        best = max(best, second, key=_Candidate.score)
    if may_change_stages and not _has_too_many_stages(best):
        best = _pruned(_with_change_displaced(best))
    return phase_fits(best.problem, best.estimate)


def _first_candidate(tracks: Sequence[Evidence], layouts: Sequence[Layout]) -> _Candidate:
    primary = Staged(tracks, layouts, [track.missing for track in tracks])
    return _Candidate.afresh(tracks, primary, _first_guides(tracks, primary))


def _hinted(layout: Layout, best: _Candidate, track: int) -> Layout:
    """Return the layout with a boundary at its hint, unless the search has found that one or a close fit."""
    weights, hint = best.problem.weights[track], layout.hint
    close = weights.curve_error < _BAD_CURVE_ERROR and weights.stage_misfit < _BAD_STAGE_MISFIT
    if hint is None or close or any(abs(stage.start - hint) < _SAME_BOUNDARY for stage in _staged(best).stages(track)):
        return layout
    return replace(layout, stages=split_at(layout.stages, hint))


def fit_inrush(tracks: Sequence[Evidence]) -> list[PhaseFit]:
    """Return the best fit of each phase as a transformer's inrush."""
    best = max((_inrush_until(tracks, opened) for opened in openings(tracks)), key=_Candidate.score)
    return phase_fits(best.problem, best.estimate)


def _inrush_until(tracks: Sequence[Evidence], opened: Sequence[float]) -> _Candidate:
    """Return the fit of an inrush that ends when the poles open.

    The network loses the height of the pulses a few cycles into saturation, so the fit works forwards from there.
    """
    cycles, known = tracks[0].cycles, None
    onset = min(track.saturates_at for track in tracks)
    reaches = (int(np.searchsorted(cycles, onset + reach)) for reach in _INRUSH_REACHES if onset + reach < max(opened))
    for stop in [*(stop for stop in reaches if stop < 0.8 * len(cycles)), len(cycles)]:
        shortened = [track.until(stop) for track in tracks]
        primary = Inrush(shortened, opened, known)
        candidate = _Candidate.afresh(shortened, primary, _first_guides(shortened, primary))
        candidate.refine()
        known = candidate.estimate.parameters[candidate.problem.waves]
    return candidate


def _first_guides(tracks: Sequence[Evidence], primary: Primary) -> list[Floats]:
    """Return the first estimates of the missing currents.

    Deep in saturation the first waveform is a better estimate than the network's, as far as it fits.
    """
    guides = []
    for k, track in enumerate(tracks):
        gap = primary.evaluate(primary.start, k, primary.free)[0] - track.current - track.missing
        trust = network_weight(track, 0.01) ** 2
        misfit = trust @ gap**2 / trust.sum()
        guides.append(track.missing + gap * track.spread**2 / (track.spread**2 + misfit + 1e-6))
    return guides


def _staged(candidate: _Candidate) -> Staged:
    assert isinstance(candidate.problem.primary, Staged)
    return candidate.problem.primary


def _has_too_many_stages(candidate: _Candidate) -> bool:
    """Return whether the search should stop for the number of stages.

    With this many stages a further search takes seconds, and mends a small part of the fit window at best.
    """
    return len(_staged(candidate).slots) > _MANY_STAGES


def _searched(trial: _Candidate) -> _Candidate:
    """Add a boundary to each phase that wants one, for as long as that explains the data better than refinements."""
    best = None
    for _ in range(_MOST_NEW_STAGES + 1):
        trial = _settled(trial)
        problem, primary = trial.problem, _staged(trial)
        layouts = list(primary.layouts)
        for k, layout in enumerate(primary.layouts):
            if not (layout.led or problem.weights[k].only_noise_is_left()):
                split = best_split(problem, primary, trial.estimate, k)
                layouts[k] = replace(layout, stages=split[1]) if split and split[0] > _TRY_MARGIN else layout
        trial.refine()
        if best is not None and not trial.score() > best.score() + _KEEP_MARGIN:
            break
        best = trial
        if layouts == list(primary.layouts) or _has_too_many_stages(best):
            break
        trial = trial.restaged(layouts)
    assert best is not None
    return best


def _with_change_displaced(best: _Candidate) -> _Candidate:
    """Return the best fit after trying each hidden change a loop earlier and later.

    A change that saturation hides may be placed a whole loop off, where no small move improves the fit.
    """
    primary, guides = _staged(best), best.problem.guides
    for k in range(len(primary.layouts)):
        for stages in displaced(best.problem, primary, best.estimate, k):
            layouts = _with_stages(_staged(best), [stages if at == k else None for at in range(len(guides))])
            trial = _settled(_Candidate.afresh(primary.tracks, Staged(primary.tracks, layouts, guides), guides))
            trial.refine()
            best = trial if trial.score() > best.score() else best
    return best


def _with_stages(primary: Staged, stages: Sequence[list[Stage] | None]) -> list[Layout]:
    """Return the layouts with new stages. None keeps a phase's own."""
    return [replace(layout, stages=new or layout.stages) for layout, new in zip(primary.layouts, stages, strict=True)]


def _pruned(best: _Candidate) -> _Candidate:
    """Return the fit without the boundaries that it does not need.

    A boundary that was kept while the fit was still rough may not be needed once it is close.
    """
    primary = _staged(best)
    fewer = [
        None if layout.led else merged(best.problem, primary, best.estimate, k)
        for k, layout in enumerate(primary.layouts)
    ]
    if not any(fewer):
        return best
    trial = _settled(best.restaged(_with_stages(primary, fewer)))
    trial.refine()
    return trial if trial.score() > best.score() - _SLIGHT_MARGIN else best


def _settled(candidate: _Candidate) -> _Candidate:
    for move in (opened_sooner, relocated, relocated):
        primary = _staged(candidate)
        moved = [move(candidate.problem, primary, candidate.estimate, k) for k in range(len(primary.layouts))]
        if any(moved) and (trial := candidate.restaged(_with_stages(primary, moved))).score() > candidate.score():
            candidate = trial
        elif move is relocated:
            break
    return candidate
