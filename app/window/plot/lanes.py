"""What each lane shows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, Signal

from desat.app.decimation import Decimator
from desat.app.window.plot.derived import DERIVED, SEQUENCE, sequence_magnitude
from desat.app.window.state.jobs import Worker
from desat.app.window.state.scene import Scene
from desat.core.errors import Progress
from desat.core.numerics import Floats
from desat.core.review.model import Trace
from desat.core.review.traces import Series

_BLANK = Decimator(np.zeros(1), np.full(1, np.nan))
_LEAST_SCALE = 0.02
"""A lane spans at least this share of its set's peak, so that noise never fills it."""


@dataclass(frozen=True, eq=False)
class Curve:
    data: Decimator
    colour: str
    is_corrected: bool = False
    factor: float = 1.0
    delay_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Lane:
    title: tuple[tuple[str, str], ...]
    """Pieces of text, each with its colour."""
    curves: tuple[Curve, ...]
    unit: str = ""
    traces: tuple[Trace, ...] = ()
    choice: int | None = None
    """Its place among the scene's lanes; None for a derived one."""
    limits: tuple[float, float] | None = None
    family: object = None
    """Lanes of one family have one scale."""
    least: float = 0.0

    @property
    def key(self) -> str:
        return " ".join(text for text, _ in self.title)

    @property
    def channels(self) -> list[int]:
        """The open record's own, whose segments are edited here."""
        return [trace.channel for trace in self.traces if not trace.record]


class Lanes(QObject):
    """Builds lanes, keeps their data between redraws, and computes derived traces off the GUI thread."""

    computed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.worker = Worker(self)
        self._known: dict[object, tuple[object, Decimator]] = {}
        self._used: dict[object, tuple[object, Decimator]] = {}
        self._wanted: dict[object, Callable[[], Floats]] = {}

    def of(self, scene: Scene) -> tuple[list[Lane], list[Lane]]:
        """Return the analog lanes and the status bars."""
        self._known, self._used, self._wanted = self._used, {}, {}
        lanes, bars = [], []
        for at, choice in enumerate(scene.lanes):
            if traces := tuple(filter(scene.traces.has, choice.traces)):
                lanes.append(self._lane(scene, traces, at))
            if scene.channel is not None and scene.selected in traces:
                lanes += [self._derived(scene, scene.channel, name) for name in DERIVED if name in scene.derived]
                lanes += self._sequence(scene, scene.channel) if SEQUENCE in scene.derived else []
        for flag in filter(None, map(scene.traces.flag, scene.status)):
            data = self._now(flag.recorded, flag, partial(flag.recorded.astype, np.float32))
            bars.append(Lane(((flag.name, scene.colours.ink),), (Curve(data, "", delay_s=flag.lead_s),)))
        if self._wanted:
            self.worker.start("Computing traces", partial(_compute, self._wanted, scene.meter.time_s), self._adopt)
        return lanes, bars

    def _now(self, source: object, series: Series, values: Callable[[], Floats]) -> Decimator:
        """Return a trace's decimator.

        The source is kept, so that its id stays its own.
        """
        key = id(source)
        self._used[key] = self._known.get(key) or (source, Decimator(series.meter.time_s, values()))
        return self._used[key][1]

    def _soon(self, key: object, values: Callable[[], Floats]) -> Decimator:
        if key not in self._known:
            self._wanted[key] = values
            return _BLANK
        self._used[key] = self._known[key]
        return self._used[key][1]

    def _adopt(self, found: dict[object, Decimator]) -> None:
        self._used |= {key: (key, data) for key, data in found.items()}
        self.computed.emit()

    def _lane(self, scene: Scene, traces: tuple[Trace, ...], at: int) -> Lane:
        series, colours = [scene.traces[trace] for trace in traces], [scene.colour(trace) for trace in traces]
        # Two CTs of one phase need a colour each.
        spare = (
            colour for colour in (scene.colours.cursor, *map(scene.colours.phase, "BCNA")) if colour not in colours
        )
        colours = [next(spare, colour) if colour in colours[:k] else colour for k, colour in enumerate(colours)]
        curves = [
            curve
            for one, colour in zip(series, colours, strict=True)
            for curve in self._curves(one, colour, colour if len(traces) > 1 else scene.colours.ink)
        ]
        scale, group = series[0].scale, series[0].group
        # The legend names the side, unless the lanes differ in it.
        sides = (
            ""
            if scene.common_side
            else " and ".join(dict.fromkeys(one.scale.side_word for one in series if one.scale.side))
        )
        title = (*zip((one.name for one in series), colours, strict=True), (sides, scene.colours.faint))
        if group is None or any(one.group is not group for one in series):
            return Lane(title, tuple(curves), scale.unit, traces, at)
        analysis = scene.traces.records[traces[0].record].analysis
        peak = scale.factor * max(analysis.record.analog[index].peak for index in group.phases)
        family = (traces[0].record, group.phases, scale.unit, scale.side)
        return Lane(
            title,
            tuple(curves),
            scale.unit,
            traces,
            at,
            family=family,
            least=_LEAST_SCALE * peak * (series[0].letter != "N"),
        )

    def _curves(self, series: Series, colour: str, corrected_colour: str) -> Iterator[Curve]:
        placing = (series.scale.factor, series.lead_s + series.skew_us * 1e-6)
        yield Curve(self._now(series.recorded, series, lambda: series.recorded), colour, False, *placing)
        if (correction := series.correction) and correction.status == "corrected":
            yield Curve(self._now(correction, series, correction.rebuilt_only), corrected_colour, True, *placing)
        elif correction is None and series.corrected is not series.recorded:
            yield Curve(self._now(series.corrected, series, lambda: series.corrected), corrected_colour, True, *placing)

    def _derived(self, scene: Scene, index: int, name: str) -> Lane:
        derived, correction, colours = DERIVED[name], scene.analysis.channels[index], scene.colours
        colour, scale = scene.colour(Trace(index)), scene.scale(index)
        factor, unit = (scale.factor, scale.unit) if derived.unit is None else (1.0, derived.unit)
        curves = []
        for corrected in (False, True) if derived.both_ways and correction.status == "corrected" else (False,):
            data = self._soon(
                (correction, name, corrected, scene.reference), partial(derived.compute, scene, index, corrected)
            )
            curves.append(Curve(data, colours.ink if corrected else colour, corrected, factor))
        title = f"{scene.analysis.record.label(index)}: {name if name[:2].isupper() else name[0].lower() + name[1:]}"
        return Lane(((title, colour),), tuple(curves), unit, limits=derived.limits)

    def _sequence(self, scene: Scene, index: int) -> list[Lane]:
        group = scene.analysis.set_of(index)
        if group is None or not group.is_whole:
            return []
        corrections, scale = tuple(scene.analysis.channels[k] for k in group.phases), scene.scale(index)
        colours, curves = [scene.colours.phase(letter) for letter in "NAB"], []
        for corrected in (False, True) if any(c.status == "corrected" for c in corrections) else (False,):
            for order, colour in enumerate(colours):
                compute = partial(sequence_magnitude, scene, group, corrected, order)
                curves.append(
                    Curve(self._soon((corrections, group, corrected, order), compute), colour, corrected, scale.factor)
                )
        names = zip(("zero", "positive", "negative"), colours, strict=True)
        return [Lane(((f"{group.name}:", scene.colours.ink), *names), tuple(curves), scale.unit)]


def _compute(wanted: dict[object, Callable[[], Floats]], time_s: Floats, progress: Progress) -> dict[object, Decimator]:
    found: dict[object, Decimator] = {}
    for key, values in wanted.items():
        progress(len(found) / len(wanted))
        found[key] = Decimator(time_s, values())
    return found
