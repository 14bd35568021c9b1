"""The relay's own bits at its processing ticks, and what follows from them of the bits that it did not record."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from desat.core.numerics import Floats, runs
from desat.core.protection.logic.causes import Trip, trip_of
from desat.core.protection.logic.equations import OFF
from desat.core.protection.logic.rules import Latch, Logic, inputs_of
from desat.core.protection.logic.scheme import TRIP_CONDITION, Scheme, is_internal
from desat.core.records.record import Record

_LEAST_CONTRADICTION = 2
"""A rule must contradict its recorded bit for more ticks than this. A bit that is worked out later in the interval lags
by one."""


class RecordedLogic:
    """The status channels of a record, read as the bits of one relay."""

    def __init__(self, record: Record, scheme: Scheme, *, made_the_record: bool) -> None:
        self.scheme, self.record = scheme, record
        flags = {flag.name.strip().upper(): flag.values for flag in reversed(record.status)}
        self.is_the_relays = made_the_record or bool(flags.keys() & {*scheme.elements, *scheme.supervision})
        """A trip channel in another device's record says nothing of this relay."""
        trips = [flags.pop(name) for name in scheme.trip_bits if name in flags]
        self.has_trip_bit = bool(trips) and self.is_the_relays
        self._flags = flags | ({"TRIP": np.asarray(np.any(trips, axis=0))} if self.has_trip_bit else {})
        self.trip_s = self.first_s("TRIP")
        # One tick falls on the trip, so that the bits of that very interval are seen together.
        first_s = (self.trip_s or 0) % scheme.interval_s
        count = max(int((record.duration_s - first_s) / scheme.interval_s) + 1, 2)
        self.time_s = first_s + scheme.interval_s * np.arange(count)
        samples = np.searchsorted(record.time_s, self.time_s + 1e-7, "right") - 1
        self.bits: dict[str, Floats] = {name: values[samples] * 1.0 for name, values in self._flags.items()}
        self.first_states = {name: float(bit[0]) for name, bit in self.bits.items()} | {"TRIP": 0.0}

    def trip(self) -> Trip | None:
        """Return the relay's own trip, traced back through its recorded bits."""
        return None if self.trip_s is None else trip_of(self.as_recorded, self.scheme, self.trip_s)

    @property
    def inferred(self) -> dict[str, Floats]:
        """The bits that were not recorded, but whose state the recorded ones give away."""
        return self.latches | self.steady_inputs

    @property
    def known(self) -> dict[str, Floats]:
        """The recorded bits and the inferred ones."""
        return self.bits | self.inferred

    def first_s(self, name: str) -> float | None:
        """Return when a recorded bit first comes on, if ever. A trip that is on at the start is an earlier one."""
        values = self._flags.get(name, np.zeros(1, bool))
        rises = np.flatnonzero(values & ~np.concatenate([[name == "TRIP" and values[0]], values[:-1]]))
        return float(self.record.time_s[rises[0]]) if len(rises) else None

    def logic(self, given: Mapping[str, Floats]) -> Logic:
        """Return the relay's rules, run on these bits."""
        return Logic(self.time_s, self.scheme.rules, given, self.first_states, self.scheme.order)

    @cached_property
    def latches(self) -> dict[str, Floats]:
        """Those that were not recorded, but whose state the bits that they feed give away."""
        rules = self.scheme.rules
        return self._inferred([name for name in self._unrecorded if isinstance(rules.get(name), Latch)], self.bits)

    @cached_property
    def steady_inputs(self) -> dict[str, Floats]:
        """Other inputs that were not recorded, and that the record allows to have been only off, or only on."""
        modelled = {*self.scheme.rules, *self.scheme.elements, *self.scheme.supervision}
        names = [name for name in self._unrecorded if name not in modelled and not is_internal(name)]
        return self._inferred(names, self.bits | self.latches)

    @cached_property
    def as_recorded(self) -> Logic:
        return self.logic(self.bits | self.latches)

    @cached_property
    def _unrecorded(self) -> list[str]:
        return [name for name in self.scheme.feeding(TRIP_CONDITION) if name not in self.bits]

    def _inferred(self, names: list[str], known: Mapping[str, Floats]) -> dict[str, Floats]:
        inputs = {name: self._unrecorded_inputs(name) for name in self.bits if name in self.scheme.rules}
        found = {}
        for name in names:
            fed = [bit for bit, sources in inputs.items() if name in sources]
            states = (np.full(len(self.time_s), state) for state in (0.0, 1.0))
            possible = [state for state in states if not self._contradicts(self.logic({**known, name: state}), fed)]
            if len(possible) == 1:
                found[name] = possible[0]
        return found

    def _unrecorded_inputs(self, name: str) -> set[str]:
        found = [name]
        for bit in found:
            found += [
                new for new in inputs_of(self.scheme.rules.get(bit, OFF)) if new not in found and new not in self.bits
            ]
        return set(found[1:])

    def _contradicts(self, logic: Logic, fed: list[str]) -> bool:
        wrong = (np.abs(logic.result(name) - self.bits[name]) == 1 for name in fed)
        until = (
            len(self.time_s)
            if self.trip_s is None
            else int(np.searchsorted(self.time_s, self.trip_s + 8 * self.scheme.interval_s))
        )
        # Once a breaker opens, logic that is not modelled takes over.
        return any(run.stop - run.start > _LEAST_CONTRADICTION for ticks in wrong for run in runs(ticks[:until]))
