"""Reorder, merge and resize lanes, by dragging their axis or from a menu."""

from collections.abc import Callable

from desat.app.window.plot.stack import LEAST_LANE_HEIGHT, LaneStack
from desat.app.window.state import arranging
from desat.app.window.state.view import View

_EDGE_PIXELS = 5


class LaneMover:
    def __init__(self, view: View, stack: LaneStack) -> None:
        self._view, self._stack = view, stack

    def drag(self, start_y: float, y: float, finished: bool) -> None:
        lanes, mark = self._outcome(start_y, y)
        self._stack.marked = None if finished else mark
        self._stack.update()
        if finished and lanes != self._view.scene.lanes:
            self._view.change(lanes=lanes)

    def _outcome(self, start_y: float, y: float) -> tuple[arranging.Lanes, tuple[float, float] | None]:
        scene, drawn = self._view.scene, [lane for lane in self._stack.lanes if lane.lane.choice is not None]
        for painter in drawn:
            if abs(painter.top + painter.height - start_y) <= _EDGE_PIXELS and painter.lane.choice is not None:
                height = max(round(painter.height + y - start_y), LEAST_LANE_HEIGHT)
                return arranging.resized(scene.lanes, painter.lane.choice, height), (painter.top + height - 2, 4)
        grabbed = self._stack.lane_at(start_y)
        target = min(drawn, key=lambda painter: max(painter.top - y, y - painter.top - painter.height), default=None)
        if not grabbed or not target or target is grabbed or grabbed.lane.choice is None or target.lane.choice is None:
            return scene.lanes, None
        source, at, depth = grabbed.lane.choice, target.lane.choice, (y - target.top) / target.height
        if 0.25 < depth < 0.75 and arranging.can_share((scene.lanes[source], scene.lanes[at]), scene.traces):
            return arranging.merged(scene.lanes, source, at), (target.top, target.height)
        below = depth > 0.5
        return arranging.moved(scene.lanes, source, at + below), (target.top + below * target.height - 2, 4)

    def options(self) -> dict[str, Callable[[], arranging.Lanes] | None]:
        """Return what each lane command would do to the selected trace's lane; None where it cannot."""
        scene = self._view.scene
        lanes = scene.lanes
        at = next((k for k, lane in enumerate(lanes) if scene.selected in lane.traces), None)
        if at is None:
            return {}
        joins = at > 0 and arranging.can_share(lanes[at - 1 : at + 1], scene.traces)
        return {
            "lane_up": (lambda: arranging.moved(lanes, at, at - 1)) if at else None,
            "lane_down": (lambda: arranging.moved(lanes, at, at + 2)) if at + 1 < len(lanes) else None,
            "lane_merge": (lambda: arranging.merged(lanes, at, at - 1)) if joins else None,
            "lane_split": (lambda: arranging.split(lanes, at)) if len(lanes[at].traces) > 1 else None,
            "lane_hide": lambda: arranging.without(lanes, lanes[at].traces),
        }

    def run(self, command: str) -> None:
        if change := self.options().get(command):
            self._view.change(lanes=change())
