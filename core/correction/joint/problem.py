"""Solve the joint fit. The package's docstring has the symbols.

At each sample the CTs' errors d = y + g - n B theta have the covariance

    C = n R n' + diag(u variances + noise^2) + (variance of a real current) P

where R is the covariance of r, and P projects on what the relations forbid. A round minimises the sum of d' inv(C) d
with the curves linearised, and then learns the variances again.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from desat.core.correction.joint.cores import SHARED_PER_SET, ct_terms, curve_pieces, with_lost_dc
from desat.core.correction.joint.event import LongEvent
from desat.core.correction.joint.primary import Waveform, between_pulses, waveform_of
from desat.core.numerics import Floats, Mask

_DC_LOSSES = (0.0, 0.006, 0.015, 0.035, 0.08, 0.17)
"""The shares of its DC that a recorder's input may lose in a cycle. They are tried in turn while the fit improves."""
_LEAST_IMPROVEMENT = 0.05
"""By how much a further loss must lower the cost for each sample."""
_TRIAL_CYCLES = 45.0
"""The losses are tried on no more than an event's first cycles."""
_TRIAL_ROUNDS = 3
_ROUNDS = 9
_FIRST_MISFIT = 0.01
"""The share of the peak by which the waveform is at first expected to miss."""
_LEAST_MISFIT = 0.002
_FIRST_DOUBT = 0.3
"""The share of the relations' sum by which a CT at its flux extreme is at first expected to err."""
_CURVE_ERROR = 0.12
"""The share of the excitation current that a curve is expected to miss."""
_FLUX_ERROR = 0.005
"""The error that is expected in the flux. It matters where the curve is steep."""
_OWN_DOUBT = 0.4
"""The share of its last estimate by which a CT's error may change, near its flux extreme. It lets a poor curve mend."""
_NEAR_EXTREME = 1.5
"""How fast that freedom falls away from the flux extreme, for each amplitude of the alternating flux."""
_FLUX_STEP = 0.015
"""The damping of a step: moving the flux by this much costs as much as one sample's usual error."""


@dataclass(frozen=True, eq=False)
class _Linearised:
    """One round's least-squares problem. Parameters: the waveform's, the CTs' linear ones, then each curve's."""

    weights: Floats
    """The inverse of C at each sample."""
    jacobians: list[Floats]
    """For each CT, the derivatives of y + g by the parameters in its `places`."""
    places: list[np.ndarray]
    curvature: Floats
    parameters: Floats


class JointProblem:
    """The state of the fit of one event, for one loss of DC in the recorder. Signals have a row for each CT."""

    def __init__(self, event: LongEvent, waveform: Waveform, dc_loss: float) -> None:
        self.event, self.waveform, self.dc_loss = event, waveform, dc_loss
        self.currents, self.integrals = with_lost_dc(event, dc_loss)
        self.terms = ct_terms(event, self.currents, self.integrals)
        self.forbidden = event.forbidden
        self.linear: Floats = np.zeros(self.terms[-1].places[-1] + 1)
        """The CTs' linear parameters."""
        self.missing, self.by_curve = event.missing, event.missing
        """The estimate of each CT's error, g + u, and the part of it that the curve gives, g."""
        self.flux, self.steepness = self.integrals, np.zeros(self.currents.shape)
        self.primary, self.healthy_errors = np.zeros((2, *self.currents.shape))
        self.curve_variance: Floats = np.zeros(self.currents.shape)
        self.waveform_variance = np.full(len(event.time), _FIRST_MISFIT**2)
        self.real_variance = np.zeros(len(event.time))
        """The variance of what breaks the relations and follows no flux."""
        self.cost, self.rounds = np.inf, 0

    def advanced_to(self, rounds: int) -> "JointProblem":
        """Go on until so many rounds are done, and return the problem itself."""
        while self.rounds < rounds:
            self._round()
            self.rounds += 1
        return self

    def _round(self) -> None:
        event, pairs = self.event, zip(self.integrals, self.terms, strict=True)
        self.flux = np.array([integral + terms.flux @ self.linear[terms.places] for integral, terms in pairs])
        highest, lowest = event.highest(self.flux), -event.highest(-self.flux)
        amplitudes = np.percentile(highest - lowest, 80, axis=1) / 2 + 1e-3
        self.curve_variance = self._expected_curve_errors(highest, lowest, amplitudes[:, None])
        covariance = self._covariance()
        # The first round takes the network's word for the errors. It gives the curves something to be fitted to.
        curves = [
            curve_pieces(flux * bool(self.rounds), size) for flux, size in zip(self.flux, amplitudes, strict=True)
        ]
        known = self.currents - self.steepness * (self.flux - self.integrals) + (0 if self.rounds else self.missing)
        self._last = solved = self._solved(np.linalg.inv(covariance), known, [pieces for pieces, _ in curves])

        first, parameters = len(self.waveform.precision), solved.parameters
        self.linear = parameters[first : first + len(self.linear)]
        self.primary = event.mixing @ (self.waveform.basis @ parameters[:first])
        total = known + [rows @ parameters[at] for rows, at in zip(solved.jacobians, solved.places, strict=True)]
        self.healthy_errors = np.array([terms.current @ self.linear[terms.places] for terms in self.terms])
        self.by_curve = total - self.healthy_errors - self.currents
        self.steepness = np.array(
            [
                rise @ parameters[at[len(at) - rise.shape[1] :]]
                for (_, rise), at in zip(curves, solved.places, strict=True)
            ]
        )
        errors = total - self.primary
        pulls = np.einsum("nkl,ln->kn", solved.weights, errors)
        self.missing = self.by_curve - self.curve_variance * pulls
        self._learn(solved.weights, pulls)
        surprise = parameters[:first] @ self.waveform.precision @ parameters[:first] + np.sum(parameters[first:] ** 2)
        self.cost = (np.linalg.slogdet(covariance)[1].sum() + np.vdot(errors, pulls) + surprise) / len(event.time)

    def _expected_curve_errors(self, highest: Floats, lowest: Floats, amplitudes: Floats) -> Floats:
        """Return the variance of u. It is large only near a flux extreme, and there only for an error of that sign."""
        event, swing = self.event, (highest - lowest) / 2 + 1e-3
        up, down = (
            np.exp(_NEAR_EXTREME * (flux - top) / swing)
            * np.clip(top / np.maximum(flux.max(1, keepdims=True), amplitudes), 0, 1) ** 2
            for flux, top in ((self.flux, highest), (-self.flux, -lowest))
        )
        if not self.rounds:
            broken = event.highest(np.abs(self.forbidden @ self.currents).max(0)) * ~(event.real | event.opening)
            return (_FIRST_DOUBT * broken * (up + down)) ** 2 + event.spread**2 + (self.missing / 2) ** 2
        freedom = _OWN_DOUBT * np.minimum(3 * np.where(self.missing > 0, up, down), 1) * ~(event.real | event.opening)
        own = (
            freedom**2 * scipy.ndimage.maximum_filter1d(self.missing**2, 3) / (1 if self.rounds < _TRIAL_ROUNDS else 2)
        )
        return (_CURVE_ERROR * self.by_curve) ** 2 + (_FLUX_ERROR * self.steepness) ** 2 + own

    def _covariance(self) -> Floats:
        event, diagonal = self.event, np.arange(len(self.currents))
        if event.is_inrush:
            misfit = between_pulses(event, self.pulses, is_settled=self.rounds >= _TRIAL_ROUNDS)
        else:
            misfit = (self.waveform_variance + self.waveform.misfit)[:, None, None] * np.eye(2)
        covariance = (
            event.mixing @ misfit @ event.mixing.T
            + (self.real_variance + event.opening)[:, None, None] * self.forbidden
        )
        covariance[:, diagonal, diagonal] += (self.curve_variance + event.noise**2 + event.real).T
        return covariance

    def _solved(self, weights: Floats, known: Floats, pieces: list[Floats]) -> _Linearised:
        """Return the solution of the normal equations, in which no curve's piece and no burden is negative."""
        basis, first, mixing = self.waveform.basis, len(self.waveform.precision), self.event.mixing
        edges = np.cumsum([first + len(self.linear), *(rows.shape[1] for rows in pieces)])
        places = [np.r_[first + terms.places, edges[k] : edges[k + 1]] for k, terms in enumerate(self.terms)]
        jacobians = [
            np.hstack([steepness[:, None] * terms.flux + terms.current, rows])
            for steepness, terms, rows in zip(self.steepness, self.terms, pieces, strict=True)
        ]
        curvature, target = np.eye(edges[-1]), np.zeros(edges[-1])
        mixed, pulls = weights @ mixing, np.einsum("nkl,ln->kn", weights, known)
        flat = basis.reshape(-1, first)
        weighted = np.einsum("nij,jnm->inm", mixing.T @ mixed, basis).reshape(-1, first)
        curvature[:first, :first] = self.waveform.precision + flat.T @ weighted
        target[:first] = (mixing.T @ pulls).ravel() @ flat
        for k, (rows, at) in enumerate(zip(jacobians, places, strict=True)):
            target[at] -= pulls[k] @ rows
            across = sum((rows * mixed[:, k, axis, None]).T @ basis[axis] for axis in range(2))
            curvature[at, :first] -= across
            for other in range(k + 1):
                block = (rows * weights[:, k, other, None]).T @ jacobians[other]
                curvature[np.ix_(at, places[other])] += block
                if other < k:
                    curvature[np.ix_(places[other], at)] += block.T
        curvature[:first, first:] = curvature[first:, :first].T
        linear, damping, damped = slice(first, edges[0]), self._damping(), curvature.copy()
        damped[linear, linear] += damping
        target[linear] += damping @ self.linear
        bounded = np.r_[first : first + SHARED_PER_SET * len(self.event.sets), edges[0] : edges[-1]]
        return _Linearised(weights, jacobians, places, curvature, _partly_non_negative(damped, target, bounded))

    def _damping(self) -> Floats:
        """Return the cost of moving the flux where the curves are steep. A whole step would overshoot their knees."""
        damping = np.zeros((len(self.linear), len(self.linear)))
        for steepness, terms in zip(self.steepness, self.terms, strict=True):
            shares = steepness / (steepness.sum() + 1e-9)
            centred = terms.flux - shares @ terms.flux
            damping[np.ix_(terms.places, terms.places)] += (centred * shares[:, None]).T @ centred
        return damping / _FLUX_STEP**2

    def _learn(self, weights: Floats, pulls: Floats) -> None:
        """Take one step of Fisher scoring for the variances of the waveform's misfit and of a real current."""

        def stepped(variance: Floats, directions: Floats, cycles: float) -> Floats:
            inner = directions.T @ weights @ directions
            score = ((directions.T @ pulls) ** 2).sum(0) - np.trace(inner, axis1=1, axis2=2)
            information = self.event.averaged((inner**2).sum((1, 2)), cycles) + 1e-9
            return np.maximum(variance + self.event.averaged(score, cycles) / np.abs(information), variance / 10)

        self.waveform_variance = stepped(self.waveform_variance, self.event.mixing, 1.5).clip(_LEAST_MISFIT**2, 1)
        self.real_variance = stepped(self.real_variance, self.forbidden, 1.0).clip(0, 1) * ~self.event.opening

    @property
    def pulses(self) -> Floats:
        """On inrush, the corrected currents without the load."""
        return self.currents + self.missing + self.healthy_errors - self.primary

    @property
    def left_over(self) -> Floats:
        """What still breaks the relations once the CTs are corrected."""
        return self.forbidden @ (self.currents + self.missing + self.healthy_errors) * ~self.event.opening

    def at_the_knee(self) -> Mask:
        """Return where each CT's flux is near its furthest from rest, on the side that its error has."""
        flux = np.sign(self.missing) * self.flux
        furthest = np.where(self.missing > 0, self.flux.max(1, keepdims=True), -self.flux.min(1, keepdims=True))
        half_swing = (self.event.highest(self.flux) + self.event.highest(-self.flux)) / 2
        return (flux > furthest - half_swing) & (flux > half_swing)

    def variance(self) -> Floats:
        """Return the posterior variance of `missing`: of u at each sample, and of the parameters through it."""
        solved, first = self._last, len(self.waveform.precision)
        # A piece of a curve that is held at zero has no doubt about it.
        free = np.flatnonzero(solved.parameters)
        factor = np.zeros((len(solved.parameters), len(free)))
        factor[free] = np.linalg.inv(np.linalg.cholesky(solved.curvature[np.ix_(free, free)])).T
        own = np.array([rows @ factor[at] for rows, at in zip(solved.jacobians, solved.places, strict=True)])
        errors = own - np.tensordot(self.event.mixing, self.waveform.basis @ factor[:first], 1)
        through = own - self.curve_variance[..., None] * (solved.weights @ errors.swapaxes(0, 1)).swapaxes(0, 1)
        left = self.curve_variance - self.curve_variance**2 * np.diagonal(solved.weights, axis1=1, axis2=2).T
        return np.maximum(left, 0) + (through**2).sum(2)


def _partly_non_negative(curvature: Floats, target: Floats, bounded: np.ndarray) -> Floats:
    """Return the x that minimises x' curvature x / 2 - target' x, with none of the `bounded` ones negative."""
    order = np.concatenate([np.setdiff1d(np.arange(len(target)), bounded), bounded])
    free, lower = len(target) - len(bounded), np.linalg.cholesky(curvature[np.ix_(order, order)])
    whitened = scipy.linalg.solve_triangular(lower, target[order], lower=True)
    held = scipy.optimize.nnls(lower[free:, free:].T, whitened[free:], maxiter=30 * len(bounded))[0]
    rest = scipy.linalg.solve_triangular(lower[:free, :free].T, whitened[:free] - lower[free:, :free].T @ held)
    return np.concatenate([rest, held])[order.argsort()]


def solve(event: LongEvent) -> JointProblem:
    """Return the finished fit of an event, with the recorder's loss of DC that suits it best."""
    opening = event if event.time[-1] <= _TRIAL_CYCLES else event.until(_TRIAL_CYCLES)
    waveform = waveform_of(opening)
    best = JointProblem(opening, waveform, _DC_LOSSES[0]).advanced_to(_TRIAL_ROUNDS)
    for dc_loss in _DC_LOSSES[1:] if event.is_broken else ():
        trial = JointProblem(opening, waveform, dc_loss).advanced_to(_TRIAL_ROUNDS)
        if not trial.cost < best.cost - _LEAST_IMPROVEMENT:
            break
        best = trial
    if opening is not event:
        best = JointProblem(event, waveform_of(event), best.dc_loss)
    return best.advanced_to(_ROUNDS)
