"""Trace a trip back to the bits that made it; or find what an element that picked up was lacking."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from desat.core.measuring.quantities import and_listed
from desat.core.numerics import runs
from desat.core.protection.logic.equations import OFF, Term
from desat.core.protection.logic.rules import UNKNOWN, Latch, Logic, Timer, driver_of, inputs_of
from desat.core.protection.logic.scheme import TRIP_CONDITION, Scheme, is_internal, measured

_MOST_STEPS = 40


@dataclass(frozen=True)
class Step:
    """One bit or gate on a path through the logic."""

    name: str
    """The bit's name. It is empty for a gate within an equation."""
    gate: Literal["", "AND", "OR", "timer", "latch"] = ""
    inputs: tuple["Step", ...] = ()
    is_inverted: bool = False
    """The path needs it to be off."""

    def walk(self) -> Iterator["Step"]:
        yield self
        for step in self.inputs:
            yield from step.walk()

    @property
    def bits(self) -> list[str]:
        """Those that are on."""
        return list(dict.fromkeys(step.name for step in self.walk() if step.name and not step.is_inverted))


@dataclass(frozen=True)
class Trip:
    """When a relay tripped, and the path through its logic that made it."""

    time_s: float
    path: Step
    by: tuple[str, ...]
    """The elements and signals that an engineer would name. Empty where the recorded bits do not explain it."""
    unrecorded: tuple[str, ...] = ()
    """Then, the bits that could."""

    @property
    def cause_words(self) -> str:
        if self.by:
            return "by " + and_listed(self.by)
        candidates = f": it may be {and_listed(self.unrecorded[:6], 'or')}" if self.unrecorded else ""
        return f"by a cause that its recorded bits do not show{candidates}"


class _Tracer:
    def __init__(self, logic: Logic, scheme: Scheme) -> None:
        self.logic, self.scheme, self._steps = logic, scheme, 0

    def path(self, name: str, tick: int, above: tuple[str, ...] = ()) -> Step:
        """Return the path that leads to a bit that is on."""
        rule, self._steps = self.scheme.rules.get(name), self._steps + 1
        if (
            rule is None
            or name in above
            or self._steps > _MOST_STEPS
            or (name in self.scheme.elements and not isinstance(rule, Timer))
        ):
            return Step(name)
        term = driver_of(rule)
        earlier = np.flatnonzero(self.logic.value(term, name)[: tick + 1] == 1)
        if not len(earlier) or (isinstance(rule, Term) and earlier[-1] < tick - 1):
            return Step(name)
        inner = self.through(term, int(earlier[-1]), (*above, name))
        if isinstance(rule, Term) and not inner.name:
            return replace(inner, name=name)
        return Step(name, "" if isinstance(rule, Term) else "latch" if isinstance(rule, Latch) else "timer", (inner,))

    def through(self, term: Term, tick: int, above: tuple[str, ...]) -> Step:
        """Return the path that leads through a term that is true."""
        if term.operator == "name":
            late = int(self.logic.bit(term.text)[tick] != 1)
            return self.path(term.text, max(tick - late, 0), above)
        if term.operator == "RISES":
            return self.through(term.operands[0], tick, above)
        if term.operator not in ("AND", "OR"):
            inverted = term.operator in ("NOT", "FALLS") and term.operands[0].operator == "name"
            return Step(term.operands[0].text, is_inverted=True) if inverted else Step("")
        true = (operand for operand in term.operands if self.logic.value(operand, above[-1])[tick] == 1)
        steps = tuple(step for operand in true if (step := self.through(operand, tick, above)) != Step(""))
        return steps[0] if len(steps) == 1 else Step("", "AND" if term.operator == "AND" else "OR", steps)

    def principals(self, step: Step) -> list[str]:
        """Return the bits of a path that caused the trip.

        A latch or an input that was on all along only permits the trip.
        """
        if step.is_inverted:
            return []
        if step.name in self.scheme.elements or step.name in self.scheme.signals:
            return [step.name]
        if step.inputs:
            return list(dict.fromkeys(name for inner in step.inputs for name in self.principals(inner)))
        is_a_signal = step.name and step.name not in self.scheme.trip_equations and not is_internal(step.name)
        return [step.name] if is_a_signal and self.logic.bit(step.name).min() < 1 else []

    def lacking(self, term: Term, tick: int, element: str, above: tuple[str, ...] = ()) -> list[str] | None:
        """Return what keeps `term` off although `element` is on. None if the element has no way through it."""
        if term.operator == "name":
            rule = self.scheme.rules.get(term.text)
            if term.text == element or rule is None or term.text in above or len(above) > _MOST_STEPS:
                return [] if term.text == element else None
            inner = driver_of(rule)
            found = (
                self.lacking(inner, tick, element, (*above, term.text))
                if element in self.scheme.feeding(term.text)
                else None
            )
            is_timing = found == [] and isinstance(rule, Timer) and self.logic.bit(term.text)[tick] != 1
            return [f"{term.text} had not timed out"] if is_timing else found
        if term.operator not in ("AND", "OR", "RISES"):
            return None
        ways = {
            operand: found
            for operand in term.operands
            if (found := self.lacking(operand, tick, element, above)) is not None
        }
        if not ways:
            return None
        way = min(ways, key=lambda operand: len(ways[operand]))
        others = (operand for operand in term.operands if operand != way and term.operator == "AND")
        return ways[way] + [
            self._state_words(operand, tick) for operand in others if self.logic.value(operand)[tick] != 1
        ]

    def _state_words(self, term: Term, tick: int) -> str:
        state = (
            "is not known"
            if self.logic.value(term)[tick] == UNKNOWN
            else "was on"
            if term.operator == "NOT"
            else "was off"
        )
        return f"{and_listed(term.names()[:4], 'or')} {state}"


def trip_of(logic: Logic, scheme: Scheme, time_s: float) -> Trip:
    """Return the trip at `time_s`, traced to its causes."""
    tracer, tick = _Tracer(logic, scheme), int(np.abs(logic.time_s - time_s).argmin())
    condition = logic.bit(TRIP_CONDITION)
    # A relay may record a bit one interval before or after the trip that it makes.
    at = next((k for k in (tick, tick - 1, tick + 1) if 0 <= k < len(condition) and condition[k] == 1), None)
    if at is None:
        unknown = (name.rstrip("*") for name in unknown_causes(logic, scheme, tick))
        return Trip(time_s, Step("TRIP"), (), tuple(dict.fromkeys(unknown)))
    path = tracer.path(TRIP_CONDITION, at)
    return Trip(
        time_s, replace(path, name="TRIP"), tuple(scheme.signals.get(name, name) for name in tracer.principals(path))
    )


def lacking_words(logic: Logic, scheme: Scheme) -> list[str]:
    """Return what each element that picked up, and has a way to the trip, lacked while it was on."""
    tracer, found = _Tracer(logic, scheme), dict[str, list[str]]()
    for element in (name for name in scheme.feeding(TRIP_CONDITION) if name in scheme.elements):
        feeds_another = any(
            element in inputs_of(scheme.rules.get(name, OFF)) and logic.bit(name).max() == 1 for name in scheme.elements
        )
        if (spans := runs(logic.bit(element) == 1)) and not feeds_another:
            longest = max(spans, key=lambda run: run.stop - run.start)
            if lacked := tracer.lacking(
                Term("name", text=TRIP_CONDITION), (longest.start + longest.stop) // 2, element
            ):
                found.setdefault(and_listed(list(dict.fromkeys(lacked))), []).append(element)
    words = [f"{and_listed(elements)} picked up, but {lacked}." for lacked, elements in found.items()]
    return words + list(_unsupervised_words(tracer))


def _unsupervised_words(tracer: _Tracer) -> Iterator[str]:
    """Yield what held each element on the way to the trip whose own comparison was met, but which never picked up."""
    logic, scheme = tracer.logic, tracer.scheme
    for element in (name for name in scheme.feeding(TRIP_CONDITION) if name in scheme.elements):
        rule, bare = scheme.rules.get(element), measured(element)
        if isinstance(rule, Term) and logic.bit(element).max() < 1 and (spans := runs(logic.bit(bare) == 1)):
            longest = max(spans, key=lambda run: run.stop - run.start)
            if lacked := tracer.lacking(rule, (longest.start + longest.stop) // 2, bare):
                yield f"{element} saw the fault, but {and_listed(lacked)}."


def unknown_causes(logic: Logic, scheme: Scheme, tick: int | None = None) -> tuple[str, ...]:
    """Return the unknown bits that leave the trip open: at one tick, or at the first at which it is open."""
    tick = int((logic.bit(TRIP_CONDITION) == UNKNOWN).argmax()) if tick is None else tick
    found, roots = [TRIP_CONDITION], []
    for name in found:
        inputs = [] if name in logic.given else inputs_of(scheme.rules.get(name, OFF))
        # A timer or a latch may have been started by an input that is known by now.
        unknown = [new for new in dict.fromkeys(inputs) if logic.bit(new)[tick] == UNKNOWN]
        unknown = unknown or [new for new in dict.fromkeys(inputs) if (logic.bit(new)[:tick] == UNKNOWN).any()]
        found += [new for new in unknown if new not in found]
        roots += [name] if not unknown and name != TRIP_CONDITION else []
    return tuple(roots)
