"""Add, move and drop changes of stage. The network misplaces them when the CT is saturated at the time."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from desat.core.correction.fit import waveform
from desat.core.correction.fit.problem import Problem
from desat.core.correction.fit.solver import Estimate
from desat.core.correction.fit.staged import Slot, Staged
from desat.core.correction.fit.stages import SHORTEST_NEW_STAGE, Stage, split_at
from desat.core.numerics import Floats

_STEP_SPREAD = 0.3
"""The prior on the sinusoid that a new stage adds, as a share of the peak."""
_REACH = 0.8
"""Cycles to either side in which a better place for a boundary is sought."""
_LEAST_MOVE = 0.1
"""A boundary that moves by fewer cycles than this is not worth another fit."""
_SLIGHT_CHANGE = 0.1
"""Two stages that differ by less than this share of the current may be one."""
_AT_ODDS = 0.05
"""A misplaced boundary could explain a gap between the fit and the network of this share of the current."""
_DISPLACEMENT = 0.9
"""How many cycles a boundary is tried to either side. The network tends to put a hidden change in the loop before or
after."""
_OPENING_REACH = 1.2
"""Cycles before the network's opening in which an earlier current zero is sought."""
_OPENING_GAIN = 8.0
"""The fall in the weighted squares that an earlier opening must bring."""


def best_split(problem: Problem, primary: Staged, estimate: Estimate, track: int) -> tuple[float, list[Stage]] | None:
    """Return the logarithm of the evidence for a phase's best new boundary, and its stages with it."""
    slots = [
        slot for slot in primary.slots_of(track) if slot.stage.end - slot.stage.start > 2 * SHORTEST_NEW_STAGE + 0.1
    ]
    if not slots:
        return None
    gain, at = max(_scan(problem, estimate, slot) for slot in slots)
    return gain, split_at(primary.stages(track), at)


def _scan(problem: Problem, estimate: Estimate, slot: Slot) -> tuple[float, float]:
    """Return the best evidence for a new boundary within a stage, as a logarithm, and the cycle at which it lies.

    A boundary at time T adds two terms from T on: a cosine and a sine, each with the decaying offset that keeps the
    current continuous at T. A score test tells what they would gain at every T, without fitting again:

        Z   the two new terms, at each sample           W   the samples' weights
        J   the slopes of the present parameters        H   the present fit's curvature, J'WJ and the priors
        e   the errors, less what a step of the present parameters would still remove
        s   _STEP_SPREAD, the prior on the new terms' sizes

        g = Z'We                                        the score
        C = Z'WZ - Z'WJ inv(H) J'WZ                     its variance, less what the present parameters could take up
        K = I + s^2 C
        log evidence = (s^2 g' inv(K) g - log det K) / 2

    The first term is what the new terms explain, and the second is the price of two more parameters.
    """
    state, cycles = problem.states(estimate.parameters)[slot.track], problem.tracks[slot.track].cycles[slot.samples]
    time, weight = cycles - cycles[0], problem.weights[slot.track].rows[:, slot.samples] ** 2
    places = np.flatnonzero(
        (cycles > slot.stage.start + SHORTEST_NEW_STAGE) & (cycles < slot.stage.end - SHORTEST_NEW_STAGE)
    )

    # J'W and inv(H). Only the parameters that this stage's samples depend on can make up for a new term.
    block = next(block for block in state.blocks if block.samples == slot.samples)
    indexes = np.concatenate([block.indexes, problem.shared[slot.track]])
    by_shared = (state.shared_slopes[..., slot.samples] * weight[:, None]).sum(0)
    slopes = np.concatenate([block.slopes * weight.sum(0), by_shared])
    used = problem.free[indexes] & slopes.any(1)
    indexes, slopes = indexes[used], slopes[used] * problem.spread[indexes[used], None]
    inverse = np.linalg.inv(estimate.curvature[indexes[:, None], indexes])
    weighted_errors = (state.errors[:, slot.samples] * weight).sum(0) - (inverse @ estimate.gradient[indexes]) @ slopes

    # At each place, Z is `mixes` times three signals that are the same for all places.
    rate = min(float(np.exp(min(estimate.parameters[problem.waves][slot.parameters][waveform.LOG_DECAY], 1))), 1.0)
    signals = np.array([np.cos(2 * np.pi * time), np.sin(2 * np.pi * time), np.exp(-rate * time)])
    mixes = np.zeros((len(places), 2, 3))
    mixes[:, :, :2], mixes[:, :, 2] = np.eye(2), (-signals[:2] / signals[2])[:, places].T

    def against_new_terms(rows: Floats) -> Floats:
        """Return Z' times each row, for every place. A sum that runs backwards serves all places at once."""
        sums = np.cumsum((signals[:, None] * rows)[..., ::-1], axis=-1)[..., ::-1]
        return mixes @ sums[..., places].transpose(2, 0, 1)

    score, overlap = against_new_terms(weighted_errors[None]), against_new_terms(slopes)
    variance = against_new_terms(signals * weight.sum(0)) @ mixes.transpose(0, 2, 1)
    variance = variance - overlap @ inverse @ overlap.transpose(0, 2, 1)
    with_prior = variance * _STEP_SPREAD**2 + np.eye(2)
    explained = (score * np.linalg.solve(with_prior, score)).sum((1, 2)) * _STEP_SPREAD**2
    gains = (explained - np.linalg.slogdet(with_prior)[1]) / 2
    return float(gains.max()), float(cycles[places[gains.argmax()]])


def _handovers(primary: Staged, track: int) -> list[tuple[Slot, Slot]]:
    """Return each two currents that meet at a change of stage."""
    pairs = pairwise(primary.slots_of(track))
    return [(old, new) for old, new in pairs if old.stage.end == new.stage.start and new.stage.follows_change]


def relocated(problem: Problem, primary: Staged, estimate: Estimate, track: int) -> list[Stage] | None:
    """Move each change between two currents to where their fits hand over best. None if none moves."""
    state, cycles, moves = problem.states(estimate.parameters)[track], problem.tracks[track].cycles, {}
    waves, weights = estimate.parameters[problem.waves], problem.weights[track].rows
    for before, after in _handovers(primary, track):
        at = after.stage.start
        near = slice(
            *np.searchsorted(
                cycles, [max(at - _REACH, (before.stage.start + at) / 2), min(at + _REACH, (at + after.stage.end) / 2)]
            )
        )
        if near.stop - near.start < 3:
            continue
        currents = [waveform.current_at(waves[s.parameters], cycles[near] - s.stage.start) for s in (before, after)]
        now = np.where(cycles[near] < at, *currents)
        costs = [(((state.errors[:, near] + current - now) * weights[:, near]) ** 2).sum(0) for current in currents]
        # The current is continuous, so the two waveforms must also meet there.
        total = (
            np.cumsum(np.minimum(costs[0], 50) - np.minimum(costs[1], 50)) + ((currents[0] - currents[1]) / 0.05) ** 2
        )
        if abs((best := float(cycles[near][total.argmin()])) - at) > _LEAST_MOVE:
            moves[at] = best
    return _moved(primary.stages(track), moves)


def displaced(problem: Problem, primary: Staged, estimate: Estimate, track: int) -> list[list[Stage]]:
    """Return the stages with a hidden change a loop earlier, and later, if the fit is at odds with the network."""
    evidence, state = problem.tracks[track], problem.states(estimate.parameters)[track]
    gap = state.current - evidence.current - evidence.missing
    hidden = [pair for pair in _handovers(primary, track) if pair[1].stage.start > evidence.saturates_at]
    if not hidden or primary.layouts[track].led or np.linalg.norm(gap) < _AT_ODDS * np.linalg.norm(state.current):
        return []
    before, after = (slot.stage for slot in hidden[0])
    places = (after.start - _DISPLACEMENT, after.start + _DISPLACEMENT)
    room = (at for at in places if before.start + SHORTEST_NEW_STAGE < at < after.end - SHORTEST_NEW_STAGE)
    return [_moved(primary.stages(track), {after.start: at}) or [] for at in room]


def opened_sooner(problem: Problem, primary: Staged, estimate: Estimate, track: int) -> list[Stage] | None:
    """Return the stages with the pole opening at an earlier current zero.

    A pole stops at a current zero. Hidden by a tail, that may be an earlier one than the network's. None if not.
    """
    state, cycles, moves = problem.states(estimate.parameters)[track], problem.tracks[track].cycles, {}
    for before, after in pairwise(primary.stages(track)):
        if before.is_open or not after.is_open:
            continue
        near = slice(*np.searchsorted(cycles, [max(after.start - _OPENING_REACH, before.start + 0.5), after.start]))
        current, errors, weights = state.current[near], state.errors[:, near], problem.weights[track].rows[:, near]
        gains = (((errors * weights) ** 2 - ((errors - current) * weights) ** 2).sum(0))[::-1].cumsum()[::-1]
        zeros = np.flatnonzero(current[:-1] * current[1:] < 0)
        if len(zeros) and gains[(at := zeros[gains[zeros + 1].argmax()]) + 1] > _OPENING_GAIN:
            share = current[at] / (current[at] - current[at + 1])
            moves[after.start] = float(cycles[near][at] + share * (cycles[1] - cycles[0]))
    stages = _moved(primary.stages(track), moves)
    return stages and [replace(s, follows_change=True) if s.start in moves.values() else s for s in stages]


def merged(problem: Problem, primary: Staged, estimate: Estimate, track: int) -> list[Stage] | None:
    """Return the stages without the boundary across which the current changes least.

    None unless it hardly changes there.
    """
    waves, cycles, changes = estimate.parameters[problem.waves], problem.tracks[track].cycles, {}
    for before, after in _handovers(primary, track):
        at = after.stage.start
        # The longer stage's waveform is the one that can be carried into the other.
        shorter = min(before, after, key=lambda slot: slot.stage.end - slot.stage.start)
        near = cycles[shorter.samples][np.abs(cycles[shorter.samples] - at) < 1]
        old, new = (waveform.current_at(waves[s.parameters], near - s.stage.start) for s in (before, after))
        if (change := np.linalg.norm(new - old)) < _SLIGHT_CHANGE * (size := np.linalg.norm(new)):
            changes[change / size] = before.stage, after.stage
    if not changes:
        return None
    first, second = changes[min(changes)]
    return [
        replace(stage, end=second.end) if stage is first else stage
        for stage in primary.stages(track)
        if stage is not second
    ]


def _moved(stages: list[Stage], moves: dict[float, float]) -> list[Stage] | None:
    if not moves:
        return None
    return [replace(s, start=moves.get(s.start, s.start), end=moves.get(s.end, s.end)) for s in stages]
