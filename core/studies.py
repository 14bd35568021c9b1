"""The studies that a review calls for. The window and the report both ask here, so they cannot differ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from desat.core.analysis import Analysis
from desat.core.errors import DesatError
from desat.core.findings.duty import Duty, duty_of
from desat.core.findings.location import Location, line_in, locate
from desat.core.linked import Linked
from desat.core.protection.differential import replay_differential
from desat.core.protection.distance import replay_distance
from desat.core.protection.earth_fault import replay_earth_fault
from desat.core.protection.overcurrent import replay_overcurrent
from desat.core.protection.proposal import Proposal, propose_zone
from desat.core.protection.replay import Replay
from desat.core.protection.starting import starting_distance, starting_earth_fault, starting_overcurrent
from desat.core.review.model import Review
from desat.core.settings import CtData, LineData

ELEMENTS = {
    "differential": "Differential",
    "earth_fault": "Restricted earth fault",
    "distance": "Distance",
    "overcurrent": "Overcurrent",
}
"""By their names in a review."""
_STARTING = {"earth_fault": starting_earth_fault, "distance": starting_distance, "overcurrent": starting_overcurrent}


@dataclass(frozen=True, eq=False)
class Studies:
    analysis: Analysis
    review: Review
    others: Sequence[Linked] = ()

    @property
    def line(self) -> LineData | None:
        """As typed; failing that, as the record's own settings have it."""
        return self.review.line or line_in(self.analysis.record)

    def settings_of(self, name: str) -> Any:
        """The analyst's; failing that, some to begin from. None where the record offers nothing to set it up with."""
        if stored := getattr(self.review, name):
            return stored
        if name == "differential":
            return self.proposal and self.proposal.settings
        return _STARTING[name](self.analysis)

    @cached_property
    def proposal(self) -> Proposal | None:
        return propose_zone(self.analysis, self.others)

    def replay(self, name: str) -> Replay[Any]:
        """Raises `DesatError` where it cannot even be set up."""
        analysis, review = self.analysis, self.review
        if name == "differential":
            return self._differential()
        if name == "earth_fault" and review.earth_fault:
            return replay_earth_fault(analysis, review.earth_fault)
        if name == "overcurrent" and review.overcurrent:
            return replay_overcurrent(analysis, review.overcurrent)
        if name == "distance" and review.distance and self.line:
            return replay_distance(analysis, review.distance, self.line)
        raise DesatError(
            "Cannot be judged: enter the line's data." if name == "distance" else "Cannot be judged: it is not set up."
        )

    def _differential(self) -> Replay[Any]:
        if self.review.differential:
            return replay_differential(self.analysis, self.review.differential, self.others)
        if (proposal := self.proposal) is None:
            raise DesatError("Cannot be judged: a zone needs two sets of currents. Add the other end's record.")
        found = replay_differential(self.analysis, proposal.settings, self.others)
        return replace(
            found, cautions=(f"desat proposed this zone, with usual settings. {proposal.words}", *found.cautions)
        )

    def reported(self) -> list[str]:
        """The elements that the analyst set up; and a proposed zone, if the load confirms it."""
        names = [name for name in ELEMENTS if getattr(self.review, name)]
        if not self.review.differential and self.proposal and self.proposal.is_confirmed:
            names.insert(0, "differential")
        return [name for name in names if name not in self.review.left_out]

    def location(self) -> Location | None:
        """Of the main fault, as the distance element's set saw it. None without a fault or line data."""
        timeline, distance = self.analysis.timeline, self.review.distance
        group = self.analysis.set_of(distance.channel) if distance else None
        seen = next((own for own in timeline.faults if group and own.channels == group.phases), timeline.main)
        if seen is None or seen.kind != "fault" or self.line is None:
            return None
        far = next((own.analysis for own in self.others if own.analysis is not self.analysis), None)
        return locate(self.analysis, seen, self.line, far)

    def ct_key(self, index: int) -> int:
        """A set's CTs are alike, and share their data."""
        group = self.analysis.set_of(index)
        return group.phases[0] if group and index in group.phases else index

    def ct_data(self, index: int) -> CtData:
        return dict(self.review.cts).get(self.ct_key(index), CtData())

    def duty(self, index: int) -> Duty | str:
        return duty_of(self.analysis, index, self.ct_data(index))
