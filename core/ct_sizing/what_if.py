"""What the recorder would have shown behind other CTs: the fitted cores, driven by the rebuilt currents."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from desat.core.analysis import Analysis
from desat.core.correction.results import CoreFit, FitWindow
from desat.core.ct_sizing.cores import Burden, Curve, exciting_currents
from desat.core.ct_sizing.duty import curve_obstacle
from desat.core.ct_sizing.inception import USUAL_X_OVER_R, at_worst_inception, time_constant_s
from desat.core.ct_sizing.settings import CtData, WhatIf
from desat.core.errors import DesatError
from desat.core.measuring.resampling import interpolate, running_integral
from desat.core.numerics import Floats

ALLOWED_ERROR = 0.05
"""A CT is large enough if its error stays under this share of the set's peak."""
STEPS_PER_CYCLE = 64
_LEAD_CYCLES, _TRAIL_CYCLES, _LONGEST_CYCLES = 1, 4, 60


@dataclass(frozen=True, eq=False)
class FittedSet:
    """The CTs of one set, through one fit window."""

    analysis: Analysis
    channels: tuple[int, ...]
    """Every phase of the set."""
    cores: dict[int, CoreFit]
    """The fitted cores of the CTs that saturated."""
    samples: slice

    @cached_property
    def cycles(self) -> Floats:
        return self.analysis.record.time_s[self.samples] * self.analysis.frequency_hz

    @cached_property
    def _grid(self) -> Floats:
        return np.arange(self.cycles[0], self.cycles[-1] + 1 / STEPS_PER_CYCLE, 1 / STEPS_PER_CYCLE)

    @cached_property
    def _core(self) -> CoreFit:
        return next(iter(self.cores.values()))

    @cached_property
    def burden(self) -> Burden:
        return Burden(self._core.neutral_share, *self._core.reactances)

    def primaries(self, currents: Mapping[int, Floats]) -> Floats:
        """Return the primary currents on the grid, with the DC that the recorder's input lost."""
        rows = (np.nan_to_num(currents[index][self.samples]) for index in self.channels)
        whole = (row + self._core.dc_loss * running_integral(self.cycles, row) for row in rows)
        return np.array([interpolate(self._grid, self.cycles, current) for current in whole])

    @cached_property
    def rebuilt(self) -> Floats:
        return self.primaries({index: self.analysis.channels[index].values for index in self.channels})

    def _fluxes(self, rows: Floats) -> Floats:
        return self.burden.flux(2 * np.pi / STEPS_PER_CYCLE, rows, rows.sum(0) * (len(rows) == 3))

    @cached_property
    def curves(self) -> dict[int, Curve]:
        """Of every phase. A knee that was not reached is put as near as the record allows, like the one that was."""
        recorded = self._fluxes(self.primaries({k: self.analysis.record.analog[k].values for k in self.channels}))
        seen = [
            curve for core in self.cores.values() for curve in (core.curve_up, core.curve_down) if curve is not None
        ]
        model = max(seen, key=lambda curve: curve[1, -1])

        def branch(fitted: Floats | None, reached: float) -> Floats:
            return fitted if fitted is not None else model + np.array([[max(reached - _foot(model), 0)], [0]])

        cores = (self.cores.get(index) for index in self.channels)
        return {
            index: Curve(
                branch(core.curve_up if core else None, flux.max()),
                branch(core.curve_down if core else None, -flux.min()),
            )
            for index, core, flux in zip(self.channels, cores, recorded, strict=True)
        }

    def known_curves(self) -> dict[int, Curve]:
        return {index: Curve(core.curve_up, core.curve_down) for index, core in self.cores.items()}

    def errors(self, primaries: Floats, curves: Mapping[int, Curve]) -> dict[int, Floats]:
        """Return what each CT fails to pass, as the recorder would show it."""
        rows, neutral = primaries[[self.channels.index(k) for k in curves]], primaries.sum(0) * (len(primaries) == 3)
        exciting = exciting_currents(2 * np.pi / STEPS_PER_CYCLE, rows, neutral, list(curves.values()), self.burden)
        fading = np.exp(self._core.dc_loss * (self._grid - self._grid[0]))
        shown = (
            current - self._core.dc_loss * running_integral(self._grid, current * fading) / fading
            for current in exciting
        )
        return {index: np.interp(self.cycles, self._grid, error) for index, error in zip(curves, shown, strict=True)}

    @cached_property
    def margin_needed(self) -> float:
        """The least at which no error passes ALLOWED_ERROR. It falls as the margin rises, so bisection finds it."""
        allowed, low, high = ALLOWED_ERROR * np.abs(self.rebuilt).max(), 0.25, 400.0
        for _ in range(11):
            middle = np.sqrt(low * high)
            errors = self.errors(self.rebuilt, {k: curve.scaled(middle) for k, curve in self.known_curves().items()})
            low, high = (middle, high) if np.abs(list(errors.values())).max() > allowed else (low, middle)
        return float(np.sqrt(low * high))


def _foot(branch: Floats) -> float:
    """Return the flux at which saturation begins to show."""
    return float(np.interp(0.02 * branch[1].max(), np.maximum.accumulate(branch[1]), branch[0]))


def _knee(branch: Floats) -> float:
    return float(np.interp(0.1 * branch[1].max(), np.maximum.accumulate(branch[1]), branch[0]))


@dataclass(frozen=True, eq=False)
class Simulated:
    """The true currents of a what-if, and what the changed CTs would have shown."""

    true: dict[int, Floats]
    """Every current behind a perfect CT."""
    shown: dict[int, Floats]
    """The simulated samples of each channel that would have been recorded differently."""
    worst_error: float | None
    """The largest simulated error, as a share of its set's peak. None where a CT that saturated, or every CT, could not
    be modelled."""
    cautions: tuple[str, ...]
    is_reliable: bool = True
    """Whether every CT that was in error could be modelled. If not, no relay can be replayed behind them."""


class FittedCts:
    """All that a record shows of its CTs' cores."""

    def __init__(self, analysis: Analysis) -> None:
        self.analysis, self.unknown = analysis, dict[int, str]()
        groups = [group.phases for group in analysis.circuits.current_sets]
        groups += [
            (k,)
            for k, correction in enumerate(analysis.channels)
            if correction.detections and not any(k in g for g in groups)
        ]
        self.sets = [fitted for group in groups for fitted in self._fitted(group)]

    def _fitted(self, channels: tuple[int, ...]) -> Iterator[FittedSet]:
        analysis, spans = self.analysis, dict[int, dict[int, FitWindow]]()
        for index in channels:
            for segment in (
                segment for segment in analysis.channels[index].segments if segment.cause in ("saturation", "inrush")
            ):
                if obstacle := curve_obstacle(segment):
                    self.unknown |= {index: obstacle} if segment.is_notable else {}
                elif fit_window := segment.fit_window:
                    spans.setdefault(fit_window.samples.start, {})[index] = fit_window
        starts, time_s, cycle_s = sorted(spans), analysis.record.time_s, 1 / analysis.frequency_hz
        for start, following in zip(starts, [*starts[1:], len(time_s)], strict=False):
            # A better CT saturates later, so the drive goes on to the fault's end.
            end_s = float(time_s[max(window.samples.stop for window in spans[start].values()) - 1])
            ends = [seen.end_s or np.inf for seen in analysis.timeline.seen_by(channels[0]) if seen.start_s < end_s]
            end_s = min(max([end_s, *ends]) + _TRAIL_CYCLES * cycle_s, time_s[start] + _LONGEST_CYCLES * cycle_s)
            first = int(np.searchsorted(time_s, time_s[start] - _LEAD_CYCLES * cycle_s - 1e-9))
            first = first if start == starts[0] and time_s[start] >= _LEAD_CYCLES * cycle_s else start
            cores = {index: window.core for index, window in spans[start].items() if window.core}
            yield FittedSet(
                analysis, channels, cores, slice(first, min(int(np.searchsorted(time_s, end_s)), following))
            )

    def margin_needed(self, index: int | None = None) -> float | None:
        """Return how many times the knee would have been enough.

        For the set of one channel, or for all. None if nothing saturated, or a saturated CT's curve is unknown.
        """
        sets = [group for group in self.sets if index is None or index in group.channels]
        group = None if index is None else self.analysis.set_of(index)
        hidden = any(index in (None, k) or (group and k in group.phases) for k in self.unknown)
        return None if hidden else max((group.margin_needed for group in sets), default=None)

    def simulate(self, change: WhatIf, cts: Mapping[int, CtData] | None = None) -> Simulated:
        """Return what changed CTs would have shown. `cts` are by each set's first phase."""
        analysis, label = self.analysis, self.analysis.record.label
        if problem := change.problem():
            raise DesatError(f"{analysis.record.name}: {problem}")
        true = {
            k: correction.values
            for k, correction in enumerate(analysis.channels)
            if analysis.circuits.roles[k].kind == "current"
        }
        cautions = [f"{label(k)} stays as it was recorded. {why}" for k, why in self.unknown.items()]
        if change.worst_inception and self.sets:
            true = at_worst_inception(analysis, true, *self.weakest())
            cautions.append("Only the currents begin at the worst angle; the voltages and signals are as recorded.")
            if time_constant_s(analysis, self.weakest()[0]) is None:
                cautions.append(f"No offset shows the network's X/R, so {USUAL_X_OVER_R} was taken.")
        shown, worst = {k: current.copy() for k, current in true.items() if k not in self.unknown}, 0.0
        for fitted in self.sets:
            margin = self._margin(change, (cts or {}).get(fitted.channels[0], CtData()))
            harsher = margin < 1 or change.worst_inception or change.remanence is not None
            curves = {
                k: curve for k, curve in (fitted.curves if harsher else fitted.known_curves()).items() if k in shown
            }
            curves = {k: self._with_remanence(fitted, k, curve, change).scaled(margin) for k, curve in curves.items()}
            primaries = fitted.primaries(true) if change.worst_inception else fitted.rebuilt
            for index, error in fitted.errors(primaries, curves).items() if curves else ():
                shown[index][fitted.samples] -= error
                worst = max(worst, float(np.abs(error).max() / np.abs(primaries).max()))
            cautions += self._limits(fitted, change, harsher)
        if not self.sets:
            cautions.append("No CT's curve shows in this record. Give a class or a knee to try a CT by its nameplate.")
        known = self.sets and not self.unknown
        return Simulated(
            true, with_sums(analysis, shown), worst if known else None, tuple(dict.fromkeys(cautions)), not self.unknown
        )

    def weakest(self) -> tuple[int, int]:
        """Return the channel that saturated most, and which way it did so first."""
        cores, channels = self.sets[0].cores, self.analysis.channels
        index = max(cores, key=lambda k: max(segment.error_share for segment in channels[k].segments))
        up, down = (
            np.inf if curve is None else _knee(curve) for curve in (cores[index].curve_up, cores[index].curve_down)
        )
        return index, 1 if up <= down else -1

    def _margin(self, change: WhatIf, data: CtData) -> float:
        """Return what a change multiplies the flux by that the core can take."""
        if change.burden_ohm and not data.burden_ohm:
            raise DesatError(f"{self.analysis.record.name}: another burden needs the present one. Enter it under CT.")
        # More turns raise the knee and lower the current, but they lengthen the winding too.
        times = change.margin * change.ratio_times**2
        if not data.burden_ohm:
            return times
        new_ohm = (change.burden_ohm or data.burden_ohm) + data.winding_ohm * change.ratio_times
        return times * (data.burden_ohm + data.winding_ohm) / new_ohm

    def _with_remanence(self, fitted: FittedSet, index: int, curve: Curve, change: WhatIf) -> Curve:
        if change.remanence is None or index not in fitted.cores or curve.up is None or curve.down is None:
            return curve
        up, down = _knee(curve.up), _knee(curve.down)
        return curve.shifted((1 if up <= down else -1) * change.remanence * (up + down) / 2 - (down - up) / 2)

    def _limits(self, fitted: FittedSet, change: WhatIf, harsher: bool) -> Iterator[str]:
        for index in fitted.channels if harsher else ():
            name, core = self.analysis.record.label(index), fitted.cores.get(index)
            if core is None:
                yield f"{name} never saturated, so the least knee that the record allows was taken."
            elif core.curve_up is None or core.curve_down is None:
                yield (
                    f"{name} saturated one way only, so its knee cannot be determined from its remanence. "
                    "The other knee was put as near as the record allows, which is the worst case."
                )


def with_sums(analysis: Analysis, shown: dict[int, Floats]) -> dict[int, Floats]:
    """Return the currents that differ from the record, with each channel that sums the phases following them."""
    analog = analysis.record.analog
    for index, total in analysis.circuits.sums.items():
        if analysis.channels[index].detections == () and any(k in shown for k in total.phases):
            moved = sum(shown[k] - analog[k].values for k in total.phases if k in shown)
            shown[index] = analog[index].values + total.gain * moved
    return {k: current for k, current in shown.items() if not np.array_equal(current, analog[k].values, equal_nan=True)}


def as_analysis(analysis: Analysis, simulated: Simulated) -> Analysis:
    """Return an analysis for a replay: its 'recorded' currents are the simulated ones, and its 'corrected' ones the
    true.
    """
    analog = [
        replace(channel, raw=simulated.shown[k], multiplier=1.0, offset=0.0) if k in simulated.shown else channel
        for k, channel in enumerate(analysis.record.analog)
    ]
    channels = tuple(
        replace(
            correction,
            values=simulated.true.get(k, correction.values),
            segments=tuple(s for s in correction.segments if not s.assessment.is_estimated),
        )
        for k, correction in enumerate(analysis.channels)
    )
    other = replace(analysis, record=replace(analysis.record, analog=tuple(analog)), channels=channels)
    vars(other)["timeline"] = analysis.timeline  # the same events, and far the slowest part
    return other
