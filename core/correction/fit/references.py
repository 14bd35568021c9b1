"""Other signals of the record that can vouch for a saturated current.

Seen from the bus, the source is a sinusoid behind a resistance and an inductance. So what a fault
adds to the current is a leaky integral of what it adds to the voltages, through every change of
stage. Another CT that does not saturate may carry the same current, or a part of it.

A reference signal's gains are always fitted, on the unsaturated samples of the fault itself. No relation
between two currents is assumed, so an internal fault cannot be made to look like an external one.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from desat.core.correction.fit.evidence import Evidence
from desat.core.correction.fit.staged import Layout
from desat.core.correction.fit.stages import Stage, samples_of
from desat.core.correction.fit.weights import network_variance
from desat.core.measuring.phasors import steady_phasors
from desat.core.measuring.resampling import SAMPLES_PER_CYCLE, interpolate, running_integral
from desat.core.numerics import Floats

VOLTAGES = "the voltages"
_LEAKS_CYCLES = np.array([0.35, 1.5, 6.0, 30.0])
_LEAST_CHANGE = 0.015
_QUIET_CYCLES = 3
_MOST_CURRENTS = 3
_FIRST_MISFIT = 0.01
_BIAS_ROW = 2
"""The one of a trial's common rows that takes up the network's bias."""
_OPENING_MARGIN, _MARGIN_BONUS = 0.5, 15.0
"""A bus's voltages explain the opening too, and place it better than the network does, if given this many cycles."""
# Logarithms of the evidence needed to lean on the voltages, and on another current.
_VOLTAGE_MARGIN, _CURRENT_MARGIN = 5.0, 25.0


@dataclass(frozen=True, eq=False)
class References:
    """On the samples of the evidence."""

    voltage_terms: Floats
    currents: dict[str, Floats]


def voltage_terms(grid: Floats, voltages: Floats, part: slice, cycles: Floats) -> Floats:
    """Return the voltages' terms.

    There are none unless the voltages are steady before `part` of the `grid`, and change in it.
    """
    quiet = slice(max(part.start + SAMPLES_PER_CYCLE // 2 - _QUIET_CYCLES * SAMPLES_PER_CYCLE, 0), part.start + 16)
    span, nothing = slice(quiet.start, part.stop), np.zeros((0, len(cycles)))
    time, count = grid[span] - grid[quiet.start], quiet.stop - quiet.start
    if count < 0.75 * SAMPLES_PER_CYCLE or part.stop <= quiet.stop:
        return nothing
    speed = _speed(voltages[:, quiet])
    waves = np.array([np.cos(2 * np.pi * speed * time), np.sin(2 * np.pi * speed * time), np.ones(len(time))])
    sizes = np.linalg.lstsq(waves[:, :count].T, voltages[:, quiet].T)[0].T
    changes = voltages[:, span] - sizes @ waves
    change, full = np.sqrt(2 * _highest_mean(changes**2)), np.hypot(*sizes[:, :2].T).max()
    if not change > _LEAST_CHANGE * full > 0:
        return nothing
    changes /= change
    growth = np.exp(time / _LEAKS_CYCLES[:, None, None])
    grown = changes * growth
    # The trapezoid rule, with its leading error taken off.
    leaky = (
        (np.cumsum(grown, 2) - grown / 2 - np.gradient(grown, axis=2) / 12) / growth * (2 * np.pi / SAMPLES_PER_CYCLE)
    )
    slips = 0.002 * (1 + full / change) * time * waves[:2]
    rows = np.concatenate([0.2 * changes, 0.7 * leaky.reshape(-1, len(time)), slips])
    if len(cycles) == part.stop - part.start:
        return rows[:, part.start - span.start :]
    return np.array([interpolate(cycles, grid[span], row) for row in rows])


def lead_on_voltages(track: Evidence, terms: Floats) -> float | None:
    """Return by how much the current leads what the voltages predict.

    Behind an inductive source the current lags the voltage's fall by a right angle. None without voltage terms.

    A CT that saturates sooner after each zero passes the same pulse earlier. So an estimate that is too small leads.
    """
    if not len(terms):
        return None
    missing = scipy.ndimage.uniform_filter1d(np.abs(track.missing), round(1 / (track.cycles[1] - track.cycles[0])))
    saturated = missing >= 0.5 * missing.max()
    signals = np.vstack([track.current + track.missing, terms[:3]])[:, saturated]
    current, *falls = steady_phasors(track.cycles[saturated], signals, 1.0)
    # Whatever the polarities, and whichever phase's voltage it is.
    leads = (np.angle((current / (1j * fall)) ** 2) / 2 for fall in falls if abs(fall) > 0.3 * np.abs(falls).max())
    return min(map(float, leads), key=abs, default=None)


def _highest_mean(squares: Floats) -> float:
    sums = np.cumsum(squares, 1)
    half = SAMPLES_PER_CYCLE // 2
    return float((sums[:, half:] - sums[:, :-half]).max() / half)


def _speed(voltages: Floats) -> float:
    """Return the frequency over the nominal one, from the first and the last whole cycle."""
    if (lag := voltages.shape[1] - SAMPLES_PER_CYCLE) < SAMPLES_PER_CYCLE // 2:
        return 1.0
    turned = voltages * np.exp(-2j * np.pi * np.arange(voltages.shape[1]) / SAMPLES_PER_CYCLE)
    angle = np.angle(np.vdot(turned[:, :SAMPLES_PER_CYCLE].sum(1), turned[:, lag:].sum(1)))
    return float(1 + np.clip(angle * SAMPLES_PER_CYCLE / (2 * np.pi * lag), -0.05, 0.05))


def best_layout(track: Evidence, stages: list[Stage], references: References, *, keep_stages: bool) -> Layout:
    """Return the description with the most evidence, judged by a linear fit to the network's estimate."""
    alone = Layout(stages, np.zeros((0, len(track.cycles))))
    if not (len(references.voltage_terms) or references.currents):
        return alone
    trial = _Trial(track)
    scored = [(trial.evidence(alone)[0], alone)]
    whole = stages if keep_stages else [replace(stages[0], end=stages[-1].end, is_open=False)]
    divisions = [stages] if keep_stages else [_joined(stages, _OPENING_MARGIN), _joined(stages, 0.0), stages, whole]
    shapes = [Layout(division, references.voltage_terms, (VOLTAGES,), division is not stages) for division in divisions]
    if len(references.voltage_terms):
        scored += [(trial.evidence(layout)[0] - _VOLTAGE_MARGIN, layout) for layout in shapes]
        scored[1] = scored[1][0] + _MARGIN_BONUS, scored[1][1]
    if references.currents:
        for start in (max(scored, key=lambda pair: pair[0])[1], replace(alone, stages=whole, led=not keep_stages)):
            score, layout = trial.with_currents(start, references.currents)
            if layout is not start:
                scored.append((score - _CURRENT_MARGIN, layout))
    return max(scored, key=lambda pair: pair[0])[1]


def waveform_alone(track: Evidence, layout: Layout) -> Floats:
    """Return the layout's waveforms through the network's estimate, with no word from the excitation curve.

    Deep in saturation no curve fits, and a fit that is held to one shrinks. This keeps the network's size.
    """
    trial = _Trial(track)
    rows = np.delete(trial.rows(layout), _BIAS_ROW, 0)
    weight = 1 / ((2 * track.spread) ** 2 + track.noise**2 + _FIRST_MISFIT**2)
    current: Floats = (
        np.linalg.solve((rows * weight) @ rows.T + np.eye(len(rows)), rows @ (weight * trial.target)) @ rows
    )
    return current


def _joined(stages: Sequence[Stage], margin: float) -> list[Stage]:
    """Return the stages with only the poles' opening and closing left.

    A stage counts as open from `margin` after its start.
    """
    joined = [stages[0]]
    for stage in stages[1:]:
        start = stage.start + margin * stage.is_open
        if stage.is_open == joined[-1].is_open or start > stage.end - 0.2:
            joined[-1] = replace(joined[-1], end=stage.end)
        else:
            joined[-1:] = [
                replace(joined[-1], end=start),
                replace(stage, start=start, follows_change=start == stage.start),
            ]
    return joined


class _Trial:
    def __init__(self, track: Evidence) -> None:
        self.track, self.target = track, track.current + track.missing
        self.variance = network_variance(track) + track.noise**2
        signed_spread = track.spread * np.tanh(track.missing / track.spread)
        self.common = np.array(
            [0.05 * running_integral(track.cycles, self.target), 0.003 + 0 * self.target, signed_spread]
        )

    def rows(self, layout: Layout) -> Floats:
        cycles, rows, live = self.track.cycles, [], np.zeros(len(self.target))
        for stage, samples in zip(layout.stages, samples_of(layout.stages, cycles), strict=True):
            if not stage.is_open:
                time, terms = cycles[samples] - stage.start, np.zeros((7, len(cycles)))
                waves = [np.cos(2 * np.pi * time), np.sin(2 * np.pi * time)]
                offsets = np.exp(-time / _LEAKS_CYCLES[:3, None])
                terms[:, samples] = [
                    *waves,
                    *(0.01 * time * wave for wave in waves),
                    *offsets * (0.02 if layout.led else 0.7),
                ]
                rows.append(terms)
                live[samples] = 1
        return np.concatenate([self.common, *rows, layout.terms * live])

    def evidence(self, layout: Layout) -> tuple[float, Floats, Floats]:
        """Return the logarithm of a layout's evidence, with the misfit learned; each sample's weight; and the rows."""
        rows, misfit = self.rows(layout), _FIRST_MISFIT**2
        for _ in range(3):
            weight = 1 / (self.variance + misfit)
            matrix = (rows * weight) @ rows.T + np.eye(len(rows))
            sizes = np.linalg.solve(matrix, rows @ (weight * self.target))
            errors = self.target - sizes @ rows
            misfit = max(float(weight**2 @ (errors**2 - self.track.noise**2) / (weight @ weight)), 0.001**2)
        score = np.log(weight).sum() - weight @ errors**2 - sizes @ sizes - np.linalg.slogdet(matrix)[1]
        return float(score) / 2, weight, rows

    def with_currents(self, layout: Layout, currents: dict[str, Floats]) -> tuple[float, Layout]:
        """Add the currents that explain most of what is left, one at a time."""
        score, weight, rows = self.evidence(layout)
        names, signals = list(currents), np.array([row / np.abs(row).max() for row in currents.values()])
        for _ in range(_MOST_CURRENTS):
            both = np.concatenate([signals, [self.target]])
            left = (
                both - np.linalg.solve((rows * weight) @ rows.T + np.eye(len(rows)), (rows * weight) @ both.T).T @ rows
            )
            gains = ((left[:-1] * weight) @ self.target) ** 2 / (((left[:-1] * weight) * signals).sum(1) + 1)
            best = int(gains.argmax())
            if names[best] in layout.references or gains[best] < _CURRENT_MARGIN:
                break
            terms = [signals[best], 0.05 * running_integral(self.track.cycles, signals[best])]
            wider = replace(
                layout, terms=np.concatenate([layout.terms, terms]), references=(*layout.references, names[best])
            )
            better, weight, rows = self.evidence(wider)
            if better < score + _CURRENT_MARGIN:
                break
            score, layout = better, wider
        return score, layout
