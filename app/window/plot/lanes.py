"""What each lane shows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, Signal

from desat.app.decimation import Decimator
from desat.app.window.jobs import Worker
from desat.app.window.plot.derived import DERIVED, SEQUENCE, sequence_magnitude
from desat.app.window.view import Scene
from desat.core.arrays import Floats
from desat.core.errors import Progress

_BLANK = Decimator(np.zeros(1), np.full(1, np.nan))


@dataclass(frozen=True, eq=False)
class Trace:
    data: Decimator
    colour: str
    is_corrected: bool = False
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


class Lanes(QObject):
    """Builds lanes, keeps their data between redraws, and computes derived traces off the GUI thread."""

    computed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self.worker = Worker(self)
        self._known: dict[object, Decimator] = {}
        self._used: dict[object, Decimator] = {}
        self._wanted: dict[object, Callable[[], Floats]] = {}

    def of(self, scene: Scene) -> list[Lane]:
        self._known, self._used, self._wanted = self._used, {}, {}
        record, lanes = scene.analysis.record, []
        for members in _groups(scene):
            title = [(record.label(index), scene.colours.channel(scene.analysis, index)) for index in members]
            traces = tuple(trace for index in members for trace in self._traces(scene, index))
            lanes.append(Lane((*title, (scene.unit_and_side(members[0]), scene.colours.faint)), traces, members))
            if scene.channel is not None and scene.channel in members:
                lanes += [self._derived(scene, scene.channel, name) for name in DERIVED if name in scene.traces]
                lanes += self._sequence(scene, scene.channel) if SEQUENCE in scene.traces else []
        for flag in (record.status[index] for index in scene.status):
            data = self._now(flag, record.time_s, partial(flag.values.astype, np.float32))
            lanes.append(Lane(((flag.name, scene.colours.ink),), (Trace(data, scene.colours.faint),), is_status=True))
        if self._wanted:
            self.worker.start("Computing traces", partial(_compute, self._wanted, record.time_s), self._adopt)
        return lanes

    def _now(self, key: object, time_s: Floats, values: Callable[[], Floats]) -> Decimator:
        self._used[key] = self._known.get(key) or Decimator(time_s, values())
        return self._used[key]

    def _soon(self, key: object, values: Callable[[], Floats]) -> Decimator:
        if key not in self._known:
            self._wanted[key] = values
            return _BLANK
        self._used[key] = self._known[key]
        return self._used[key]

    def _adopt(self, found: dict[object, Decimator]) -> None:
        self._used |= found
        self.computed.emit()

    def _traces(self, scene: Scene, index: int) -> Iterator[Trace]:
        record, correction = scene.analysis.record, scene.analysis.channels[index]
        channel, colour = record.analog[index], scene.colours.channel(scene.analysis, index)
        scale = (scene.factor(index), channel.skew_us * 1e-6)
        yield Trace(self._now(channel, record.time_s, lambda: channel.values), colour, False, *scale)
        if correction.status == "corrected":
            data = self._now(correction, record.time_s, correction.rebuilt_only)
            yield Trace(data, colour if scene.overlaid else scene.colours.ink, True, *scale)

    def _derived(self, scene: Scene, index: int, name: str) -> Lane:
        derived, correction, colours = DERIVED[name], scene.analysis.channels[index], scene.colours
        colour = colours.channel(scene.analysis, index)
        factor, unit = (scene.factor(index), scene.unit(index)) if derived.unit is None else (1.0, derived.unit)
        traces = []
        for corrected in (False, True) if derived.both_ways and correction.status == "corrected" else (False,):
            data = self._soon(
                (correction, name, corrected, scene.reference), partial(derived.compute, scene, index, corrected)
            )
            traces.append(Trace(data, colours.ink if corrected else colour, corrected, factor))
        title = f"{scene.analysis.record.label(index)}: {name if name.isupper() else name[0].lower() + name[1:]}"
        return Lane(((title, colour), (unit, colours.faint)), tuple(traces), limits=derived.limits)

    def _sequence(self, scene: Scene, index: int) -> list[Lane]:
        group = scene.analysis.set_of(index)
        if group is None or len(group.phases) < 3:
            return []
        corrections = tuple(scene.analysis.channels[k] for k in group.phases)
        colours, traces = [scene.colours.phase(letter) for letter in "NAB"], []
        for corrected in (False, True) if any(c.status == "corrected" for c in corrections) else (False,):
            for order, colour in enumerate(colours):
                data = self._soon(
                    (corrections, corrected, order), partial(sequence_magnitude, scene, group.phases, corrected, order)
                )
                traces.append(Trace(data, colour, corrected, scene.factor(index)))
        names = zip(("zero", "positive", "negative"), colours, strict=True)
        title = ((f"{group.name}:", scene.colours.ink), *names, (scene.unit(index), scene.colours.faint))
        return [Lane(title, tuple(traces))]


def _compute(wanted: dict[object, Callable[[], Floats]], time_s: Floats, progress: Progress) -> dict[object, Decimator]:
    found: dict[object, Decimator] = {}
    for key, values in wanted.items():
        progress(len(found) / len(wanted))
        found[key] = Decimator(time_s, values())
    return found


def _groups(scene: Scene) -> list[tuple[int, ...]]:
    lanes: dict[object, tuple[int, ...]] = {}
    for index in scene.analog:
        key = (scene.analysis.set_of(index) if scene.overlaid else None) or index
        lanes[key] = tuple(sorted((*lanes.get(key, ()), index)))
    return list(lanes.values())
