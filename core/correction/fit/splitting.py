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
_REACH, _LEAST_MOVE = 0.8, 0.1
_SLIGHT_CHANGE = 0.1
_AT_ODDS, _DISPLACEMENT = 0.05, 0.9
_OPENING_REACH, _OPENING_GAIN = 1.2, 8.0


def best_split(problem: Problem, primary: Staged, estimate: Estimate, track: int) -> tuple[float, list[Stage]] | None:
    """The logarithm of the evidence for a phase's best new boundary, and its stages with it."""
    slots = [
        slot for slot in primary.slots_of(track) if slot.stage.end - slot.stage.start > 2 * SHORTEST_NEW_STAGE + 0.1
    ]
    if not slots:
        return None
    gain, at = max(_scan(problem, estimate, slot) for slot in slots)
    return gain, split_at(primary.stages(track), at)


def _scan(problem: Problem, estimate: Estimate, slot: Slot) -> tuple[float, float]:
    """A score test at every sample: from there on, add a sinusoid and the offset that keeps the current continuous."""
    state, cycles = problem.states(estimate.parameters)[slot.track], problem.tracks[slot.track].cycles[slot.samples]
    time, weight = cycles - cycles[0], problem.weights[slot.track].rows[:, slot.samples] ** 2
    # Only the parameters that this stage's samples depend on can make up for a new term.
    block = next(block for block in state.blocks if block.samples == slot.samples)
    indexes = np.concatenate([block.indexes, problem.shared[slot.track]])
    by_shared = (state.shared_slopes[..., slot.samples] * weight[:, None]).sum(0)
    slopes = np.concatenate([block.slopes * weight.sum(0), by_shared])
    used = problem.free[indexes] & slopes.any(1)
    indexes, slopes = indexes[used], slopes[used] * problem.spread[indexes[used], None]
    inverse = np.linalg.inv(estimate.curvature[indexes[:, None], indexes])
    rate = min(float(np.exp(min(estimate.parameters[problem.waves][slot.parameters][waveform.LOG_DECAY], 1))), 1.0)
    basis = np.array([np.cos(2 * np.pi * time), np.sin(2 * np.pi * time), np.exp(-rate * time)])
    pull = (state.errors[:, slot.samples] * weight).sum(0) - (inverse @ estimate.gradient[indexes]) @ slopes
    places = np.flatnonzero(
        (cycles > slot.stage.start + SHORTEST_NEW_STAGE) & (cycles < slot.stage.end - SHORTEST_NEW_STAGE)
    )
    continuous = np.zeros((len(places), 2, 3))
    continuous[:, :, :2], continuous[:, :, 2] = np.eye(2), (-basis[:2] / basis[2])[:, places].T

    def onwards(rows: Floats) -> Floats:
        """Sums from each place to the stage's end, of each new term with each row."""
        sums = np.cumsum((basis[:, None] * rows)[..., ::-1], axis=-1)[..., ::-1]
        return continuous @ sums[..., places].transpose(2, 0, 1)

    shared, gradient = onwards(slopes), onwards(pull[None])
    curvature = onwards(basis * weight.sum(0)) @ continuous.transpose(0, 2, 1) - shared @ inverse @ shared.transpose(
        0, 2, 1
    )
    curvature = curvature * _STEP_SPREAD**2 + np.eye(2)
    explained = (gradient * np.linalg.solve(curvature, gradient)).sum((1, 2)) * _STEP_SPREAD**2
    gains = (explained - np.linalg.slogdet(curvature)[1]) / 2
    return float(gains.max()), float(cycles[places[gains.argmax()]])


def _handovers(primary: Staged, track: int) -> list[tuple[Slot, Slot]]:
    """Each two currents that meet at a change of stage."""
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
    """The stages with a hidden change a loop earlier, and a loop later, if the fit is at odds with the network."""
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
    """A pole stops at a current zero. Hidden by a tail, that may be an earlier one than the network's. None if not."""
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
    """Without the boundary across which the current changes least. None unless it hardly changes there."""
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
