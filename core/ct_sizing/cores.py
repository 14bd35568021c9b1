"""Drive a set's fitted CTs with a primary current.

Over radians, with y a CT's output, yn the sum of the three, and flux in the fit's own unit:

    flux = Int(y + n yn) + X y + Xn yn        y = primary - curve(flux)

Each step is implicit (BDF2), since a saturated core is stiff. The curve is a table, so a step is one look-up.
"""

from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from desat.core.numerics import Floats

_FAR = 1e4
_SWEEPS = 2
"""Each step passes over the phases so many times, because the neutral lead couples them."""


@dataclass(frozen=True, eq=False)
class Curve:
    """Each branch has two rows: how far the flux has moved that way since before the fault, and the current."""

    up: Floats | None
    down: Floats | None

    def scaled(self, margin: float) -> "Curve":
        return Curve(*(None if branch is None else branch * [[margin], [1]] for branch in (self.up, self.down)))

    def shifted(self, flux: float) -> "Curve":
        """Return the curve with `flux` more remanence upwards."""
        up, down = (
            None if branch is None else branch + np.array([[by], [0]])
            for branch, by in ((self.up, -flux), (self.down, flux))
        )
        return replace(self, up=up, down=down)

    def table(self) -> Floats:
        """Return flux and current as two rows that rise throughout, carried on along the last slope."""
        sides = []
        for branch in (self.down, self.up):
            if branch is None:
                sides.append(np.array([[np.inf], [0.0]]))
                continue
            flux, current = branch[0], np.maximum.accumulate(np.maximum(branch[1], 0))
            slope = np.max(np.diff(current[-12:]) / np.diff(flux[-12:]))
            sides.append(
                np.array(
                    [[*flux, flux[-1] + _FAR * np.ptp(flux)], [*current, current[-1] + _FAR * np.ptp(flux) * slope]]
                )
            )
        both = np.hstack([-sides[0][:, ::-1], sides[1]])
        both[0] = np.maximum.accumulate(np.nan_to_num(both[0], posinf=1e15, neginf=-1e15))
        return both


@dataclass(frozen=True)
class Burden:
    """What a CT drives, as shares of a phase's resistance."""

    neutral_share: float
    reactance: float
    neutral_reactance: float

    def flux(self, step: float, currents: Floats, neutral: Floats) -> Floats:
        """Return the flux of cores that pass these currents. `step` is in radians."""
        driving = currents + self.neutral_share * neutral
        integral = (np.cumsum(driving, axis=-1) - driving / 2 - driving[..., :1] / 2) * step
        inductive = self.reactance * currents + self.neutral_reactance * neutral
        flux: Floats = integral + inductive - inductive[..., :1]
        return flux


def exciting_currents(
    step: float, primaries: Floats, neutral: Floats, curves: Sequence[Curve], burden: Burden
) -> Floats:
    """Return the exciting current of each of `curves`. `neutral` is the sum of all the set's primary currents."""
    demand = burden.flux(step, primaries, neutral).T.tolist()
    # The exciting current takes its own share off the flux that a perfect CT would have.
    weight, share = 2 * step / 3, burden.neutral_share
    mutual = weight * share + burden.neutral_reactance
    self_share = max(weight + burden.reactance + mutual, 0.3 * weight)
    tables = [(flux + self_share * current, current) for flux, current in (curve.table() for curve in curves)]
    looks = [
        (places.tolist(), current.tolist(), (np.diff(current) / (np.diff(places) + 1e-300)).tolist())
        for places, current in tables
    ]
    phases, found = range(len(curves)), []
    now, lost, lost_before = ([0.0] * len(curves) for _ in range(3))
    for wanted in demand:
        carried = [(4 * last - earlier) / 3 for last, earlier in zip(lost, lost_before, strict=True)]
        for _ in range(_SWEEPS if len(curves) > 1 else 1):
            for k in phases:
                places, currents, slopes = looks[k]
                target = wanted[k] - carried[k] - mutual * (sum(now) - now[k])
                at = bisect(places, target, 1, len(slopes)) - 1
                now[k] = currents[at] + slopes[at] * (target - places[at])
        total = share * sum(now)
        lost_before = lost
        lost = [past + weight * (current + total) for past, current in zip(carried, now, strict=True)]
        found.append(now.copy())
    return np.array(found).T
