"""The changes of a record's status channels, and which of them is the trip."""

from collections.abc import Sequence

import numpy as np

from desat.core.events.model import StatusChange
from desat.core.records.formats.signal_names import is_unused, names_an_element, signal_of
from desat.core.records.record import Record


def trip_among(changes: Sequence[StatusChange], opened_s: float) -> float | None:
    """Return the time of the trip that the breaker followed: the first output before it opened, or any trip."""
    trips = [change for change in changes if change.signal == "trip" and change.state]
    outputs = [trip for trip in trips if trip.time_s < opened_s and not names_an_element(trip.name)]
    return next((trip.time_s for trip in outputs or trips), None)


def status_changes(record: Record) -> tuple[StatusChange, ...]:
    """Return every change of a status channel, in time order."""
    changes = []
    for index, flag in enumerate(record.status):
        if flag.changes and not is_unused(flag.name):
            signal, samples = signal_of(flag.name), np.flatnonzero(flag.values[1:] != flag.values[:-1]) + 1
            states = zip(record.time_s[samples].tolist(), flag.values[samples].tolist(), strict=True)
            changes += [StatusChange(at, flag.name, int(state), index, signal) for at, state in states]
    return tuple(sorted(changes, key=lambda change: change.time_s))
