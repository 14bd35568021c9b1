"""The cores' flux, and the excitation curve that like CTs share: the missing current is a function of the flux alone.

Flux is in units of burden resistance x the set's peak current x radian. The package's docstring has the equations.

The parameters lie in one vector. Those that the set's CTs share come first, and then each phase's own:

    shared    BURDEN, DC_LOSS, NEUTRAL, NEUTRAL_BURDEN | the curve's size at each knot
    phase A   drift | its slow walk | a knee for each sign that saturates | a gain for each such sign
    phase B   the same, and so on

`Excitation.indexes[phase]` picks the shared ones and one phase's own out of that vector. `_Places` says where each kind
lies among those that were picked.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from desat.core.correction.fit.evidence import Evidence
from desat.core.measuring.resampling import running_integral
from desat.core.numerics import Floats

BURDEN, DC_LOSS, NEUTRAL, NEUTRAL_BURDEN = range(4)
_SHARED = 4
_KNOT_LEVELS = np.array([0.0007, 0.003, 0.012, 0.04, 0.12, 0.35])
"""Missing currents, as shares of the peak, at whose fluxes the curve may bend. Each is about four times the last."""
_WALK_SPREAD = 0.001
"""Flux that the recorder's offset and noise may add in each step of the walk, beyond a steady drift."""
_WALK_CYCLES = 1.5
"""The length of a step. A shorter one could stand in for the curve itself."""
_PIECE_SPREAD = 10.0
"""The prior on what one knot adds to the current, in multiples of the peak. It is so wide that it only keeps the solve
sound."""
_KNEE_SPREAD = 0.3
"""Flux by which a knee may move from its first guess."""
_UNLIKENESS = 0.1
"""The logarithm of the factor by which one CT's curve may be steeper than the other phases'."""
_LARGEST_LOG_GAIN = 5
"""A trial step may go far, and must not overflow."""
_LEAST_SATURATION = 0.008
"""A missing current under this share of the peak is within the network's own error."""
_GOOD_START = 0.3
"""The share of the missing current that a first curve may leave unexplained, without another being tried."""
_TOE_REACH = 0.7
"""One more knot is put below the lowest, by this share of the flux beyond that one."""
_CAUTIONS = np.array([[1, 1, 1, 1, 1], [1, 0.01, 1, 1, 0.03], [0.003, 0.01, 1, 0.003, 0.03]])
"""Factors on the priors of the four shared parameters and of the drift, for each try at a first curve.

The second try leaves less room for drift, and the third takes the burden for resistive too.
"""


@dataclass(frozen=True, eq=False)
class _Core:
    """What stays fixed for one phase while the fit runs."""

    scale: float
    """Its peak over the set's."""
    integral: Floats
    terms: Floats
    """The signals that the flux gains from each of the four shared parameters, from the drift, and from the walk."""
    lost_neutral: Floats
    signs: Floats
    """The directions in which it saturates."""
    missing: Floats
    spread: Floats
    weight: Floats


class _Places(NamedTuple):
    """Where one phase's own parameters lie, after the shared ones."""

    drifts: slice
    """The steady drift, and the steps of the walk."""
    knees: range
    gains: range
    """The logarithm of the curve's steepness, over the set's."""


class Excitation:
    """The part of the fit's model that turns each phase's flux into its exciting current."""

    def __init__(self, tracks: Sequence[Evidence], guides: Sequence[Floats], dc_loss_spread: float) -> None:
        """Start the curve out matched to `guides`, the best estimates so far of the missing currents."""
        peak = max(track.peak for track in tracks)
        self.phase_share = _phase_share(tracks, guides)
        self.cores = [_core(track, guide, peak, self.phase_share) for track, guide in zip(tracks, guides, strict=True)]
        *shared_spread, drift_spread = spreads = np.array([1.5, dc_loss_spread, 0.5, 0.15, 0.02])
        first = _best_first_curve(self.cores, spreads)
        self.misfit = first.misfit
        self.knots, self.sizes = first.knots[:, None], slice(_SHARED, _SHARED + len(first.knots))

        # Each parameter has a starting value, and a prior's mean and spread.
        start, mean = [*first.shared, *first.sizes], [0.0] * self.sizes.stop
        spread = [*shared_spread, *first.size_spread]
        self.indexes, self._places = list[NDArray[np.intp]](), list[_Places]()
        for track, core, drift, knees in zip(tracks, self.cores, first.drifts, first.knees, strict=True):
            steps, signs, before = len(core.terms) - _SHARED - 1, len(core.signs), len(start)
            own = [
                (drift, 0.0, drift_spread),
                *[(0.0, 0.0, _WALK_SPREAD + 1.4 * track.noise)] * steps,
                *[(knee, knee, _KNEE_SPREAD) for knee in knees],
                *[(0.0, 0.0, _UNLIKENESS)] * signs,
            ]
            for column, values in zip((start, mean, spread), zip(*own, strict=True), strict=True):
                column += values
            self.indexes.append(np.concatenate([np.arange(self.sizes.stop), np.arange(before, len(start))]))
            drifts = slice(self.sizes.stop, self.sizes.stop + 1 + steps)
            first_gain = drifts.stop + signs
            self._places.append(_Places(drifts, range(drifts.stop, first_gain), range(first_gain, first_gain + signs)))
        self.start, self.mean, self.spread = np.array(start), np.array(mean), np.array(spread)

    def flux(self, parameters: Floats, track: int) -> Floats:
        """Return one phase's flux at each sample."""
        core, values = self.cores[track], parameters[self.indexes[track]]
        sizes = np.concatenate([values[:_SHARED], values[self._places[track].drifts]])
        flux: Floats = core.integral + sizes @ core.terms + values[DC_LOSS] * values[NEUTRAL] * core.lost_neutral
        return flux

    def evaluate(self, parameters: Floats, track: int) -> tuple[Floats, Floats, Floats]:
        """Return one phase's exciting current, its derivative by each of `indexes[track]`, and by the flux."""
        core, places, values = self.cores[track], self._places[track], parameters[self.indexes[track]]
        flux, sizes = self.flux(parameters, track), values[self.sizes]
        slopes, current, steepness = np.zeros((len(values), len(flux))), np.zeros(len(flux)), np.zeros(len(flux))
        for sign, knee_at, gain_at in zip(core.signs, places.knees, places.gains, strict=True):
            beyond = np.maximum(sign * flux - values[knee_at] - self.knots, 0)
            gain = np.exp(min(values[gain_at], _LARGEST_LOG_GAIN)) / core.scale
            pieces, rise = (sign * gain) * beyond * beyond, (2 * gain * sizes) @ beyond
            slopes[self.sizes] += pieces
            slopes[knee_at] = -sign * rise
            # The current is proportional to the gain, so it is its own derivative by the gain's logarithm.
            slopes[gain_at] = sizes @ pieces
            current += slopes[gain_at]
            steepness += rise
        # All the other parameters act through the flux.
        slopes[:_SHARED] = core.terms[:_SHARED] * steepness
        slopes[places.drifts] = core.terms[_SHARED:] * steepness
        slopes[[DC_LOSS, NEUTRAL]] += values[[NEUTRAL, DC_LOSS], None] * (core.lost_neutral * steepness)
        return current, slopes, steepness * core.scale

    def branches(self, parameters: Floats, track: int) -> dict[int, Floats]:
        """Return the curve for each sign that saturates: fluxes from its foot outwards, and the current at each."""
        core, places, values = self.cores[track], self._places[track], parameters[self.indexes[track]]
        flux, found = self.flux(parameters, track), {}
        for sign, knee_at, gain_at in zip(core.signs, places.knees, places.gains, strict=True):
            foot = values[knee_at] + self.knots.min()
            fluxes = np.linspace(foot, max((sign * flux)[core.weight > 0].max(initial=foot), foot + 1e-3), 48)
            pieces = np.maximum(fluxes - values[knee_at] - self.knots, 0) ** 2
            currents = values[self.sizes] @ pieces * np.exp(min(values[gain_at], _LARGEST_LOG_GAIN))
            found[int(sign)] = np.array([fluxes - sign * flux[0], currents]) / core.scale
        return found


def last_saturation(time: Floats, missing: Floats) -> float:
    """Return the last instant at which the missing current is a tenth of its largest."""
    size = np.abs(missing)
    return float(time[len(size) - 1 - int((size[::-1] >= 0.1 * size.max()).argmax())])


def _phase_share(tracks: Sequence[Evidence], guides: Sequence[Floats]) -> float:
    """Return how much of the neutral current is the saturated phases' own. That part only scales the flux."""
    pairs = [
        (t.current * t.peak, t.neutral * t.peak, np.abs(g).max())
        for t, g in zip(tracks, guides, strict=True)
        if t.neutral is not None
    ]
    return sum(w * (phase @ neutral) for phase, neutral, w in pairs) / (
        sum(w * (phase @ phase) for phase, _, w in pairs) or 1
    )


def _core(track: Evidence, guide: Floats, peak: float, phase_share: float) -> _Core:
    time, scale = track.cycles - track.cycles[0], track.peak / peak
    current, missing = scale * (track.current + guide * track.clipped), scale * guide * ~track.clipped

    def integrals(signal: Floats) -> tuple[Floats, Floats]:
        # The trapezoid rule's leading error, which matters at a dozen samples a cycle.
        once = running_integral(time, signal)
        once[1:-1] -= (signal[2:] - signal[:-2]) * (time[1] / 24)
        return 2 * np.pi * once, 2 * np.pi * running_integral(time, once)

    integral, lost = integrals(current)
    neutral = 0 * time if track.neutral is None else scale * (track.neutral - phase_share * track.current)
    neutral_integral, lost_neutral = (neutral, neutral) if track.neutral is None else integrals(neutral)
    walk = np.minimum(np.maximum(time / _WALK_CYCLES - np.arange(time[-1] // _WALK_CYCLES + 1)[:, None], 0), 1)
    terms = np.concatenate([[current, lost, neutral_integral, neutral, scale * time], scale * walk])
    signs = np.array([sign for sign in (1.0, -1.0) if _saturates(sign * track.missing * ~track.clipped, track.spread)])
    # Long after the last saturation the integral has drifted too far to say anything.
    weight = (time < last_saturation(time, missing) + 1.5) / (
        scale * (track.noise + track.spread) + 0.1 * np.abs(missing)
    )
    return _Core(scale, integral, terms, lost_neutral, signs, missing, scale * track.spread, weight * ~track.clipped)


def _saturates(missing: Floats, spread: Floats) -> bool:
    """Return whether the missing current shows saturation in this direction.

    Saturation comes in pulses. A slow error of this sign is the recorder's answer to pulses of the other.
    """
    if missing.max() > max(_LEAST_SATURATION, -0.4 * missing.min()):
        return True
    peak = int((missing - spread).argmax())
    around = np.maximum(missing[max(peak - 12, 0) : peak + 13], 0)
    return bool(missing[peak] - spread[peak] > _LEAST_SATURATION and np.median(around) < 0.5 * missing[peak])


@dataclass(frozen=True)
class _FirstCurve:
    misfit: float
    shared: Floats
    drifts: Floats
    knees: list[Floats]
    knots: Floats
    sizes: Floats
    size_spread: Floats


def _best_first_curve(cores: list[_Core], spread: Floats) -> _FirstCurve:
    """Return the first good curve as the priors are narrowed in turn, or else the least bad."""
    attempts = []
    for caution in _CAUTIONS:
        attempts.append(_first_curve(cores, spread * caution))
        if attempts[-1].misfit < _GOOD_START:
            break
    return min(attempts, key=lambda attempt: attempt.misfit)


def _first_curve(cores: list[_Core], spread: Floats) -> _FirstCurve:
    """Return a curve to start from: guess the flux, place the knots, and fit their sizes by least squares."""
    shared, drifts, knees = _flux_guess(cores, spread)
    excesses = [
        core.signs[:, None] * (core.integral + np.append(shared, drift) @ core.terms[: _SHARED + 1]) - knee[:, None]
        for core, drift, knee in zip(cores, drifts, knees, strict=True)
    ]
    counted = [core.weight > 0 for core in cores]
    knots = _knots(
        np.concatenate([excess[:, kept].ravel() for excess, kept in zip(excesses, counted, strict=True)]),
        np.concatenate(
            [np.outer(core.signs, core.missing[kept]).ravel() for core, kept in zip(cores, counted, strict=True)]
        ),
    )
    pieces = np.concatenate(
        [
            (core.signs[:, None] * np.maximum(excess - knots[:, None, None], 0) ** 2).sum(1) * kept
            for core, excess, kept in zip(cores, excesses, counted, strict=True)
        ],
        axis=1,
    )
    weight = np.concatenate([core.weight for core in cores])
    size_spread = _PIECE_SPREAD / (np.abs(pieces).max(axis=1, initial=0) + 1e-6)
    pieces, target = pieces * weight, np.concatenate([core.missing for core in cores]) * weight
    sizes = np.linalg.solve(pieces @ pieces.T + np.diag(size_spread**-2), pieces @ target)
    misfit = float(np.linalg.norm(target - sizes @ pieces) / (np.linalg.norm(target) + 1e-12))
    return _FirstCurve(misfit, shared, drifts, knees, knots, sizes, size_spread)


def _knots(excess: Floats, missing: Floats) -> Floats:
    """Return the knots of an excitation curve.

    The curve rises, so the k-th least flux goes with the k-th least current.
    """
    if not len(missing):
        return np.zeros(0)
    sizes, fluxes = np.sort(missing), np.sort(excess)
    ranks = np.searchsorted(sizes, _KNOT_LEVELS[: max(np.count_nonzero(0.7 * sizes[-1] > _KNOT_LEVELS), 1)])
    ranks[0] = max(ranks[0] - 1, 0)
    places = set(fluxes[np.minimum(ranks, len(fluxes) - 1)].tolist())
    # One more below the knee, for what the estimate is too coarse to show.
    places.add(max(min(places) - _TOE_REACH * (fluxes[-1] - min(places)), min(fluxes[0], min(places))))
    return np.array(sorted(places))


def _flux_guess(cores: list[_Core], spread: Floats) -> tuple[Floats, Floats, list[Floats]]:
    """Return first guesses at the shared parameters, at each phase's drift, and at each phase's knees.

    Past the knee, the flux is nearly knee + a log|m| + b sqrt|m| + c |m|, where m is the missing current. That is
    linear in all the unknowns, which lie in this order:

        the four shared parameters | a, b, c | a drift for each phase | a knee for each phase and sign
    """
    shape_at = slice(_SHARED, _SHARED + 3)
    first_knee = shape_at.stop + len(cores)
    knee_at = first_knee + np.cumsum([0, *(len(core.signs) for core in cores)])
    prior = np.concatenate([spread[:_SHARED], [1, 1, 1], [spread[-1]] * len(cores), [100] * (knee_at[-1] - first_knee)])
    matrix, vector = np.diag(prior**-2), np.zeros(len(prior))
    for at, core in enumerate(cores):
        size, sign = np.abs(core.missing) + 1e-9, np.sign(core.missing)
        sides = core.signs[:, None] == sign
        weight = sides.any(0) * (core.weight > 0) * (size > 0.004) / (0.02 + 0.2 * core.spread / size)
        rows = np.zeros((len(prior), len(size)))
        rows[:_SHARED], rows[shape_at.stop + at] = -core.terms[:_SHARED], -core.terms[_SHARED]
        rows[shape_at] = sign * np.array([np.log(size), np.sqrt(size), size])
        rows[knee_at[at] : knee_at[at + 1]] = sides * sign
        rows *= weight
        matrix += rows @ rows.T
        vector += rows @ (core.integral * weight)
    guess = np.linalg.solve(matrix, vector)
    guess[[BURDEN, DC_LOSS]] = np.maximum(guess[[BURDEN, DC_LOSS]], 0)
    shared, shape, drifts = np.split(guess[:first_knee], [shape_at.start, shape_at.stop])
    largest, knees = max(np.abs(core.missing).max() for core in cores), []
    for at, core in enumerate(cores):
        flux = (core.integral + np.append(shared, drifts[at]) @ core.terms[: _SHARED + 1])[core.weight > 0]
        knees.append(guess[knee_at[at] : knee_at[at + 1]])
        for side, sign in enumerate(core.signs):
            # A slight error may be no saturation, and a knee fitted to it would bend the curve of all.
            if (reached := max(float((sign * core.missing).max()), 1e-3)) < 0.3 * largest:
                knees[-1][side] = (sign * flux).max(initial=-1) - shape @ [np.log(reached), np.sqrt(reached), reached]
    return shared, drifts, knees
