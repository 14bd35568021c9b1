"""The relay's own bits at its processing ticks, and what follows from them of the bits that it did not record."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from desat.core.numerics import Floats, runs
from desat.core.records.formats.sel_settings import settings_in
from desat.core.records.record import Record
from desat.core.trip_logic.equations import OFF
from desat.core.trip_logic.logic import Latch, Logic, inputs_of
from desat.core.trip_logic.scheme import TRIP_CONDITION, Scheme

_TRIP_BITS = ("TRIP", "TRP", "3PT")
_LEAST_CONTRADICTION = 2
"""Ticks. A bit that is worked out later in the interval lags by one."""


class RecordedLogic:
    def __init__(self, record: Record, scheme: Scheme) -> None:
        self.scheme, self.record = scheme, record
        flags = {flag.name.strip().upper(): flag.values for flag in reversed(record.status)}
        self.is_the_relays = "TR" in settings_in(str(record.header)) or bool(flags.keys() & set(scheme.elements))
        """A TRIP channel in another device's record says nothing of this relay."""
        self._flags = flags if self.is_the_relays else {k: v for k, v in flags.items() if k not in _TRIP_BITS}
        if trip := next((name for name in _TRIP_BITS if name in self._flags), None):
            self._flags["TRIP"] = self._flags[trip]
        self.trip_s = self.first_s("TRIP")
        # One tick falls on the trip, so that the bits of that very interval are seen together.
        first_s = (self.trip_s or 0) % scheme.interval_s
        self.time_s = first_s + scheme.interval_s * np.arange(
            max(int((record.duration_s - first_s) / scheme.interval_s) + 1, 2)
        )
        samples = np.searchsorted(record.time_s, self.time_s + 1e-7, "right") - 1
        self.bits: dict[str, Floats] = {name: values[samples] * 1.0 for name, values in self._flags.items()}

    def first_s(self, name: str) -> float | None:
        """When a recorded bit first comes on, if ever. A trip that is on at the start is an earlier one."""
        values = self._flags.get(name, np.zeros(1, bool))
        rises = np.flatnonzero(values & ~np.concatenate([[name == "TRIP" and values[0]], values[:-1]]))
        return float(self.record.time_s[rises[0]]) if len(rises) else None

    def logic(self, given: Mapping[str, Floats], scheme: Scheme | None = None, **more: Any) -> Logic:
        scheme, first_states = (
            scheme or self.scheme,
            {name: float(bit[0]) for name, bit in self.bits.items()},
        )
        return Logic(self.time_s, scheme.rules, given, first_states | {"TRIP": 0.0}, scheme.order, **more)

    @cached_property
    def latches(self) -> dict[str, Floats]:
        """Those that were not recorded, but whose state the bits that they feed give away."""
        rules = self.scheme.rules
        return self._inferred([name for name in self._unrecorded if isinstance(rules.get(name), Latch)], self.bits)

    @cached_property
    def steady_inputs(self) -> dict[str, Floats]:
        """Other inputs that were not recorded, and that the record allows to have been only off, or only on."""
        elements, rules = set(self.scheme.elements), self.scheme.rules
        names = [name for name in self._unrecorded if name not in rules and name not in elements and "*" not in name]
        return self._inferred([name for name in names if not name.startswith("32")], self.bits | self.latches)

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
