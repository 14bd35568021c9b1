"""What each lane shows, as plain data."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from desat.app.decimation import Decimator
from desat.app.window.view import Scene
from desat.core.arrays import Floats
from desat.core.phasors import sequence_components

Style = Literal["recorded", "corrected"]


@dataclass(frozen=True, eq=False)
class Trace:
    data: Decimator
    colour: str
    style: Style = "recorded"
    factor: float = 1.0
    skew_s: float = 0.0


@dataclass(frozen=True, eq=False)
class Lane:
    title: tuple[tuple[str, str], ...]
    """Pieces of text, each with its colour."""
    traces: tuple[Trace, ...]
    channels: tuple[int, ...] = ()
    """The analog channels whose segments are shaded and edited here."""
    is_status: bool = False
    limits: tuple[float, float] | None = None

    @property
    def key(self) -> str:
        return " ".join(text for text, _ in self.title)


class Lanes:
    """Builds lanes, and keeps each record's decimators between redraws."""

    def __init__(self) -> None:
        self._decimators: dict[object, Decimator] = {}
        self._used: dict[object, Decimator] = {}

    def of(self, scene: Scene) -> list[Lane]:
        self._decimators, self._used = self._used, {}
        record, lanes = scene.analysis.record, []
        for members in _groups(scene):
            title = [(record.label(index), scene.colours.channel(scene.analysis, index)) for index in members]
            traces = tuple(trace for index in members for trace in self._traces(scene, index))
            lanes.append(Lane((*title, (scene.unit_and_side(members[0]), scene.colours.faint)), traces, members))
            if scene.channel in members and scene.channel is not None:
                lanes += [
                    lane
                    for name in TRACES
                    if name in scene.traces and (lane := self._derived(scene, scene.channel, name))
                ]
        for flag in (record.status[index] for index in scene.status):
            data = self._kept(flag, record.time_s, lambda flag=flag: flag.values.astype(np.float32))  # type: ignore[misc]
            lanes.append(Lane(((flag.name, scene.colours.ink),), (Trace(data, scene.colours.faint),), is_status=True))
        return lanes

    def _kept(self, key: object, time_s: Floats, values: Callable[[], Floats]) -> Decimator:
        self._used[key] = self._decimators.get(key) or Decimator(time_s, values())
        return self._used[key]

    def _traces(self, scene: Scene, index: int) -> Iterator[Trace]:
        record, correction = scene.analysis.record, scene.analysis.channels[index]
        channel, colour = record.analog[index], scene.colours.channel(scene.analysis, index)
        scale = (scene.factor(index), channel.skew_us * 1e-6)
        yield Trace(self._kept(channel, record.time_s, lambda: channel.values), colour, "recorded", *scale)
        if correction.status == "corrected":
            data = self._kept(correction, record.time_s, correction.rebuilt_only)
            yield Trace(data, colour if scene.overlaid else scene.colours.ink, "corrected", *scale)

    def _derived(self, scene: Scene, index: int, name: str) -> Lane | None:
        record, correction, colours = scene.analysis.record, scene.analysis.channels[index], scene.colours
        colour, title = colours.channel(scene.analysis, index), f"{record.label(index)}: {name.lower()}"
        factor, unit = (scene.factor(index), scene.unit(index)) if name in _IN_AMPERES else (1.0, _UNITS.get(name, ""))
        limits = {"Saturation probability": (0.0, 1.0), "Phasor angle": (-180.0, 180.0), "THD": (0.0, 100.0)}.get(name)
        if name == "Sequence components":
            return self._sequence_lane(scene, index)
        if name in _WORKINGS:
            data = self._kept((correction, name), record.time_s, lambda: _WORKINGS[name](scene, index))
            return Lane(((title, colour), (unit, colours.faint)), (Trace(data, colour, factor=factor),), limits=limits)
        traces = []
        for style, values in _versions(scene, index):
            key = (correction, name, style, scene.reference)
            data = self._kept(key, record.time_s, lambda values=values: _MEASURES[name](scene, index, values))  # type: ignore[misc]
            traces.append(Trace(data, colour if style == "recorded" else colours.ink, style, factor))
        return Lane(((title, colour), (unit, colours.faint)), tuple(traces), limits=limits)

    def _sequence_lane(self, scene: Scene, index: int) -> Lane | None:
        analysis, group = scene.analysis, scene.analysis.set_of(index)
        if group is None or len(group.phases) < 3:
            return None
        corrections, colours = (
            tuple(analysis.channels[k] for k in group.phases),
            [scene.colours.phase(p) for p in "NAB"],
        )
        recorded: list[tuple[Style, list[Floats]]] = [
            ("recorded", [analysis.record.analog[k].values for k in group.phases])
        ]
        changed = any(correction.status == "corrected" for correction in corrections)
        traces = []
        for style, phases in recorded + ([("corrected", [c.values for c in corrections])] if changed else []):
            for order, colour in enumerate(colours):

                def magnitude(phases: list[Floats] = phases, order: int = order) -> Floats:
                    skews = (analysis.record.analog[k].skew_us for k in group.phases)
                    return np.asarray(np.abs(sequence_components(*map(scene.meter.phasors, phases, skews))[order]))

                data = self._kept((corrections, style, order), analysis.record.time_s, magnitude)
                traces.append(Trace(data, colour, style, scene.factor(index)))
        names = zip(("zero", "positive", "negative"), colours, strict=True)
        return Lane(
            ((f"{group.name}:", scene.colours.ink), *names, (scene.unit(index), scene.colours.faint)), tuple(traces)
        )


def _groups(scene: Scene) -> list[tuple[int, ...]]:
    lanes: dict[object, tuple[int, ...]] = {}
    for index in scene.analog:
        key = (scene.analysis.set_of(index) if scene.overlaid else None) or index
        lanes[key] = tuple(sorted((*lanes.get(key, ()), index)))
    return list(lanes.values())


def _versions(scene: Scene, index: int) -> Iterator[tuple[Style, Floats]]:
    yield "recorded", scene.analysis.record.analog[index].values
    if scene.analysis.channels[index].status == "corrected":
        yield "corrected", scene.analysis.channels[index].values


def _probability(scene: Scene, index: int) -> Floats:
    cycles = scene.analysis.record.time_s * scene.analysis.frequency_hz
    probability = np.full(len(cycles), np.nan)
    for detection in scene.analysis.channels[index].detections:
        inside = slice(*np.searchsorted(cycles, [detection.cycles[0], detection.cycles[-1]]))
        probability[inside] = np.interp(cycles[inside], detection.cycles, detection.saturated)
    return probability


def _missing(scene: Scene, index: int) -> Floats:
    recorded = scene.analysis.record.analog[index].values
    missing = recorded * 0
    for segment in scene.analysis.channels[index].segments:
        if segment.event:
            missing[segment.samples] = segment.rebuilt - recorded[segment.samples]
    return missing


def _flux(scene: Scene, index: int) -> Floats:
    flux = np.full(len(scene.analysis.record.time_s), np.nan)
    for event in scene.analysis.channels[index].events:
        if len(event.flux):
            flux[event.samples] = event.flux
    return flux


def _angle(scene: Scene, index: int, values: Floats) -> Floats:
    analysis = scene.analysis
    phasors = scene.meter.phasors(values, analysis.record.analog[index].skew_us)
    if scene.reference is not None:
        reference = analysis.channels[scene.reference].values, analysis.record.analog[scene.reference].skew_us
        phasors = phasors * scene.meter.phasors(*reference).conj()
    return np.asarray(np.degrees(np.angle(phasors)))


_WORKINGS = {"Saturation probability": _probability, "Missing current": _missing, "Estimated flux": _flux}
_MEASURES: dict[str, Callable[[Scene, int, Floats], Floats]] = {
    "True RMS": lambda scene, index, values: scene.meter.rms(values),
    "Phasor magnitude": lambda scene, index, values: np.abs(scene.meter.phasors(values)),
    "Phasor angle": _angle,
    "Second harmonic": lambda scene, index, values: np.abs(scene.meter.phasors(values, order=2)),
    "Third harmonic": lambda scene, index, values: np.abs(scene.meter.phasors(values, order=3)),
    "THD": lambda scene, index, values: 100 * scene.meter.thd(values),
}
_IN_AMPERES = ("Missing current", "True RMS", "Phasor magnitude", "Second harmonic", "Third harmonic")
_UNITS = {"Phasor angle": "°", "THD": "%", "Estimated flux": "of its peak"}
TRACES = (*_WORKINGS, *_MEASURES, "Sequence components")
