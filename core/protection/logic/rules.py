"""Run a relay's rules at its processing interval. A bit is an array over the ticks: 0 off, 1 on, 0.5 unknown.

So AND is the least of its inputs, OR the greatest, and NOT their complement. A timer or latch is run twice, with
every unknown against it and for it, and is known where the two agree.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from desat.core.numerics import Floats, Mask, runs
from desat.core.protection.logic.equations import OFF, Term

UNKNOWN = 0.5
_MOST_ROUNDS, _LONGEST_CHAIN = 3000, 60
_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "NEG": np.negative, "ABS": np.abs, "SQRT": np.sqrt,
}  # fmt: skip
_COMPARISONS: dict[str, Callable[..., Any]] = {
    "<": np.less, ">": np.greater, "<=": np.less_equal, ">=": np.greater_equal, "=": np.equal, "<>": np.not_equal,
}  # fmt: skip


@dataclass(frozen=True)
class Timer:
    """A bit that follows its input after a pick-up time, and outlasts it by a drop-out time."""

    input: Term
    pickup_s: float | None
    """The pick-up time. None where it depends on the current, or is not known."""
    dropout_s: float = 0.0
    reset: Term | None = None
    """A sequencing timer has one, and adds its time up until then."""


@dataclass(frozen=True)
class Latch:
    """A bit that stays on from being set until it is reset."""

    set: Term
    reset: Term
    """Reset overrides set."""


Rule = Term | Timer | Latch


def inputs_of(rule: Rule) -> list[str]:
    """Return the names of the bits that a rule reads."""
    terms = [rule] if isinstance(rule, Term) else [part for part in vars(rule).values() if isinstance(part, Term)]
    return [name for term in terms for name in term.names()]


def driver_of(rule: Rule) -> Term:
    """Return the term that turns a rule's bit on."""
    return rule if isinstance(rule, Term) else rule.set if isinstance(rule, Latch) else rule.input


def delayed(bit: Floats) -> Floats:
    """Return a bit one tick later."""
    return np.concatenate([bit[:1], bit[:-1]])


@dataclass(eq=False)
class Logic:
    """A set of rules, run on some given bits. Each other bit is worked out when it is first asked for."""

    time_s: Floats
    rules: Mapping[str, Rule]
    given: Mapping[str, Floats]
    """Bits that are not worked out here."""
    first_states: Mapping[str, float] = field(default_factory=dict)
    order: Mapping[str, int] = field(default_factory=dict)
    """The place of each rule within one interval. A rule sees the result of a later one an interval late."""
    quantities: Mapping[str, Floats] = field(default_factory=dict)
    curves: Mapping[str, Callable[[Mask], Mask]] = field(default_factory=dict)
    """For each inverse-time bit: when it times out, given when it is picked up."""

    def __post_init__(self) -> None:
        self._known: dict[str, Floats] = {}
        """The bits that have been worked out, in the order in which they were finished."""
        self._open: list[str] = []
        """The bits that are being worked out, each waiting for the next."""
        self._guesses: dict[str, Floats] = {}
        """For each open bit that turned out to feed itself: what it is taken to have been a tick earlier."""
        self._sure_count = 0
        """How many of the known bits were finished before the first guess, and so cannot rest on one."""

    def ticks_at(self, time_s: Floats | float) -> Any:
        """Return the latest tick at each instant, or the first tick for an instant before it."""
        return np.maximum(np.searchsorted(self.time_s, time_s + 1e-7) - 1, 0)

    def bit(self, name: str) -> Floats:
        """Return a bit at every tick. One that is neither given nor has a rule is unknown."""
        if name in self.given:
            return self.given[name]
        if name in self._open:
            return self._guess(name)
        if name not in self.rules or len(self._open) > _LONGEST_CHAIN:
            return np.full(len(self.time_s), UNKNOWN)
        if name not in self._known:
            self._open.append(name)
            self._known[name] = self._settled(name)
            self._open.pop()
            self._guesses.pop(name, None)
        return self._known[name]

    def _guess(self, name: str) -> Floats:
        """Return the latest guess at a bit that feeds itself. The first is that it stays as it began."""
        if not self._guesses:
            self._sure_count = len(self._known)
        return self._guesses.setdefault(name, np.full(len(self.time_s), self.first_states.get(name, 0.0)))

    def _settled(self, name: str) -> Floats:
        """Work a bit out. If it feeds itself, as in X = A OR X, repeat that until it no longer changes.

        A relay feeds a bit back one tick late. So if a guess is right up to some tick, the result is right up to that
        tick too, and the next guess, which is the result one tick later, is right for one tick more. Each round thus
        gains at least one tick, and usually a whole stretch.
        """
        for _ in range(_MOST_ROUNDS):
            value = self.result(name)
            guess = self._guesses.get(name)
            if guess is None or np.array_equal(delayed(value), guess):
                return value
            self._guesses[name] = delayed(value)
            for rests_on_the_guess in list(self._known)[self._sure_count :]:
                del self._known[rests_on_the_guess]
        # It oscillates for longer than the rounds allow: from the first tick that still changes, it is not known.
        return np.where(np.cumsum(delayed(value) != guess) > 0, UNKNOWN, value)

    def result(self, name: str) -> Floats:
        """Return a bit as its rule gives it, even if the bit itself is given."""
        rule = self.rules[name]
        if isinstance(rule, Term):
            return self.value(rule, name)
        if isinstance(rule, Latch):
            sets, resets = self.value(rule.set, name), self.value(rule.reset, name)
            first = self.first_states.get(name, UNKNOWN)
            return (_latched(sets == 1, resets > 0, first == 1) * 1.0 + _latched(sets > 0, resets == 1, first > 0)) / 2
        running = self.value(rule.input, name)
        if rule.pickup_s is None and name not in self.curves:
            return np.minimum(running, UNKNOWN)
        resets = self.value(rule.reset or OFF, name)
        return (
            self._timed(name, rule, running == 1, resets > 0) * 1.0 + self._timed(name, rule, running > 0, resets == 1)
        ) / 2

    def _timed(self, name: str, timer: Timer, running: Mask, resets: Mask) -> Mask:
        if timer.pickup_s is None:
            return self.curves[name](running)
        time_s, timed = self.time_s, np.zeros(len(running), bool)
        if timer.reset:
            for run in runs(~resets):
                spent_s = np.cumsum(running[run] * np.gradient(time_s)[run])
                timed[run] = (spent_s > 0) & (spent_s >= timer.pickup_s - 1e-9)
            return timed
        for run in runs(running):
            was_timed = (run.start == 0 and self.first_states.get(name) == 1) or (
                run.start > 0 and timed[run.start - 1]
            )
            first = run.start if was_timed else int(np.searchsorted(time_s, time_s[run.start] + timer.pickup_s - 1e-6))
            if first < run.stop:
                held = int(np.searchsorted(time_s, time_s[run.stop - 1] + timer.dropout_s + 1e-6))
                timed[first : max(run.stop, held)] = True
        return timed

    def value(self, term: Term, within: str = "") -> Floats:
        """Return a term at every tick. `within` is the bit whose rule holds the term."""
        operator = term.operator
        if operator == "name":
            is_late = within in self.order and self.order.get(term.text, -1) > self.order[within]
            return (
                delayed(self.bit(term.text))
                if is_late and term.text not in self._open and term.text not in self.given
                else self.bit(term.text)
            )
        if operator in _COMPARISONS:
            left, right = map(self._number, term.operands)
            return np.where(np.isnan(left + right), UNKNOWN, _COMPARISONS[operator](left, right))
        if operator == "number" or operator in _ARITHMETIC:
            return np.where(np.isnan(number := self._number(term)), UNKNOWN, number != 0)
        operands = [self.value(operand, within) for operand in term.operands]
        if operator in ("AND", "OR"):
            return reduce(np.minimum if operator == "AND" else np.maximum, operands)
        if operator == "NOT":
            return 1 - operands[0]
        now = operands[0] if operator == "RISES" else 1 - operands[0]
        return np.minimum(now, 1 - delayed(now))

    def _number(self, term: Term, depth: int = 0) -> Floats:
        """Return a term's value as a number; NaN where it is not known."""
        if term.operator == "number":
            return np.full(len(self.time_s), float(term.text))
        if term.operator in _ARITHMETIC:
            with np.errstate(all="ignore"):
                return _ARITHMETIC[term.operator](*(self._number(operand, depth) for operand in term.operands))
        if term.text in self.quantities:
            return self.quantities[term.text]
        if term.holds_a_number and isinstance(rule := self.rules.get(term.text), Term):
            return self._number(rule, depth + 1) if depth < 3 else np.full(len(self.time_s), np.nan)
        return np.where((bit := self.value(term)) == UNKNOWN, np.nan, bit)


def _latched(sets: Mask, resets: Mask, first: bool) -> Mask:
    latest = np.maximum.accumulate(np.where(sets | resets, np.arange(len(sets)), -1))
    return np.where(latest < 0, first, ~resets[latest])
